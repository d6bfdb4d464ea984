"""The rules that plugins.qgis.org checks on upload. `./run lint` runs its security scan."""

import ast
import configparser
import re
import zipfile
from pathlib import PurePosixPath

import pytest

from ample.tools.package import ROOT

REQUIRED = ("name", "description", "about", "version", "qgisMinimumVersion", "author", "email", "tracker", "repository")


@pytest.fixture(scope="module")
def files(plugin_zip):
    with zipfile.ZipFile(plugin_zip) as archive:
        assert archive.testzip() is None
        assert not any(entry.external_attr >> 16 & 0o111 for entry in archive.infolist()), "an executable file"
        return {name: archive.read(name) for name in archive.namelist()}


def test_it_is_one_folder_with_a_licence_and_under_25_mb(plugin_zip, files):
    assert {PurePosixPath(name).parts[0] for name in files} == {"ample"}
    assert b"def classFactory(" in files["ample/__init__.py"]
    assert b"GNU GENERAL PUBLIC LICENSE" in files["ample/LICENSE"]
    assert plugin_zip.stat().st_size <= 25_000_000


def test_it_has_no_tests_scripts_hidden_files_or_binaries(files):
    unwanted = r"/\.|\.\.|/(tests|benchmarks|tools|__pycache__|__MACOSX)/|\.(pyc|sh|bat|cmd|ps1|exe|dll|so|pkl)$"
    assert [name for name in files if re.search(unwanted, name)] == []
    text = {name: content for name, content in files.items() if not name.endswith(".png")}
    assert [name for name, content in text.items() if b"\0" in content or content.startswith(b"#!")] == []


def test_the_metadata_is_complete(files):
    parser = configparser.ConfigParser()  # as the repository reads it, where a lone % is an error
    parser.read_string(files["ample/metadata.txt"].decode("utf-8"))
    metadata = dict(parser["general"])
    assert [key for key in REQUIRED if not metadata.get(key.lower())] == []
    assert all(re.fullmatch(r"https://[\w.-]+/\S*", metadata[key]) for key in ("homepage", "tracker", "repository"))
    assert "/" not in metadata["author"]
    assert f"ample/{metadata['icon']}" in files
    assert metadata["hasprocessingprovider"] == "yes"
    assert f'\nversion = "{metadata["version"]}"\n' in (ROOT / "pyproject.toml").read_text()


def test_the_code_parses_on_python_39_and_evaluates_no_text(files):
    for name in (name for name in files if name.endswith(".py")):
        calls = [
            node for node in ast.walk(ast.parse(files[name], name, feature_version=(3, 9))) if hasattr(node, "func")
        ]
        # discovery.py imports only the plugin's own listed modules, and says why it must do so by that name.
        forbidden = {"eval", "exec"} if name.endswith("base/discovery.py") else {"eval", "exec", "__import__"}
        assert not {getattr(call.func, "id", "") for call in calls} & forbidden, name
