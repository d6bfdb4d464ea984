"""The main job, installed outside the checkout: from a wheel, from a git URL and from the ZIP."""

import json
import os
import shutil
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProject
from qgis.PyQt.QtGui import QImage

from ample.processing_provider.command.demo import PRESET, SITE_ID
from ample.tools.package import ROOT, shipped_files

OFFLINE = ["--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir", "--disable-pip-version-check", "-q"]


def pip(command, *arguments):
    subprocess.run([sys.executable, "-m", "pip", command, *OFFLINE, *arguments], check=True)


def install(requirement, folder):
    """The `ample` command of a new Python that has no QGIS, for a user whose home is `folder / "home"`."""
    venv.create(folder, symlinks=True)
    (folder / "home").mkdir()
    packages = next(folder.glob("lib/python*/site-packages"))
    pip("install", "--no-compile", "--target", packages, requirement)
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "XDG_", "QGIS_C"))}
    environment = {**kept, "HOME": str(folder / "home"), "PATH": os.pathsep.join([str(folder / "bin"), kept["PATH"]])}
    python = folder / "bin" / "python"
    assert subprocess.run([python, "-c", "import qgis"], env=environment, capture_output=True).returncode == 1

    def command(*arguments, cwd, **variables):
        words = [python, packages / "bin" / "ample", *arguments]
        return subprocess.run(words, cwd=cwd, env={**environment, **variables}, capture_output=True, text=True)

    command.home = folder / "home"
    return command


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A repository of the working tree as it is now."""
    folder = tmp_path_factory.mktemp("clone") / "my-checkout"
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "build", "dist", "demo", "*.egg-info"))
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "Test"]):
        subprocess.run([*git, *step], cwd=folder, check=True)
    return folder


@pytest.fixture(scope="module")
def wheel(clone, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    pip("wheel", "--wheel-dir", folder, clone)
    return next(folder.glob("ample_qgis-*-py3-none-any.whl"))


@pytest.fixture(scope="module")
def command(wheel, tmp_path_factory):
    return install(wheel, tmp_path_factory.mktemp("venv"))


@pytest.fixture(scope="module")
def demo(command, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "my démo"
    folder.mkdir()
    finished = command("demo", cwd=folder)
    assert finished.returncode == 0, finished.stderr
    assert "pathloss.png" in finished.stdout
    return folder


def loss_db(path):
    return gdal.Open(str(path)).ReadAsArray()[0]


def check_demo(finished, folder, demo):
    assert finished.returncode == 0, finished.stderr
    assert {path.name for path in folder.iterdir()} == {path.name for path in demo.iterdir()}
    np.testing.assert_array_equal(loss_db(folder / "pathloss.tif"), loss_db(demo / "pathloss.tif"))


def test_the_demos_job_as_a_command_gives_the_demos_heatmap(command, demo, tmp_path):
    output = tmp_path / "loss.tif"
    inputs = [f"SITES={demo}/town.gpkg|layername=sites", f"REGIONS={demo}/regions.tif", f"TERRAIN={demo}/terrain.tif"]
    job = ["ample:pathloss", "--", *inputs, f"SITE_ID={SITE_ID}", f"PRESET={PRESET}", f"OUTPUT={output}"]
    finished = command("--json", "run", *job, cwd=tmp_path)
    assert finished.returncode == 0, finished.stderr
    np.testing.assert_array_equal(
        loss_db(json.loads(finished.stdout)["results"]["OUTPUT"]), loss_db(demo / "pathloss.tif")
    )


def test_the_wheel_holds_what_the_zip_does(wheel):
    with zipfile.ZipFile(wheel) as archive:
        held = {Path(name) for name in archive.namelist() if ".dist-info/" not in name}
    assert held == {"ample" / file for file in shipped_files()}


def test_from_the_wheel_the_demo_leaves_a_heatmap_a_picture_and_a_project(demo, qgis_app):
    assert 95 < np.median(loss_db(demo / "pathloss.tif")) < 160  # free space over the median 700 m is 96 dB
    picture = QImage(str(demo / "pathloss.png"))
    assert len({picture.pixel(x, picture.height() // 2) for x in range(picture.width())}) > 50
    project = QgsProject()
    assert project.read(str(shutil.copytree(demo, demo.with_name("moved")) / "ample-demo.qgz"))
    layers = project.mapLayers().values()
    assert all(layer.isValid() and "/moved/" in layer.source() for layer in layers)
    assert {"Path loss", "Buildings", "Sites", "Regions", "Terrain"} <= {layer.name() for layer in layers}


def test_the_command_leaves_the_users_profile_alone(command, demo):
    assert [path for path in command.home.rglob("*") if "qgis" in str(path.relative_to(command.home)).lower()] == []


def test_the_demo_replaces_no_file_of_the_users(command, tmp_path):
    (tmp_path / "terrain.tif").write_text("mine")
    finished = command("demo", cwd=tmp_path)
    assert finished.returncode == 1
    assert finished.stderr == f"The demo would replace terrain.tif in {tmp_path}. Run it in an empty folder.\n"
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_missing_qgis_is_named(command, tmp_path):
    finished = command("list", cwd=tmp_path, PATH=str(tmp_path))
    assert finished.returncode == 1 and finished.stderr.startswith("QGIS's qgis_process was not found.")


def test_from_a_git_url(clone, demo, tmp_path):
    installed = install(f"git+{clone.as_uri()}", tmp_path / "venv")
    check_demo(installed("demo", "out", cwd=tmp_path), tmp_path / "out", demo)


def test_from_the_zip(plugin_zip, demo, tmp_path):
    shutil.unpack_archive(plugin_zip, tmp_path / "unpacked")
    words = [sys.executable, "-m", "ample.processing_provider.command.cli", "demo", "out"]
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "unpacked")}  # and no longer the checkout
    finished = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)
    check_demo(finished, tmp_path / "out", demo)
