"""One visit to the real QGIS desktop, whose steps are in `walk.py`."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from ample.processing_provider.command.launcher import QgisProfile
from ample.tools.desktop import has_desktop, visit

WALK = Path(__file__).with_name("walk.py")
PARTS = sorted(WALK.parent.glob("steps_*.py"), key=lambda path: WALK.read_text("utf-8").index(path.stem))
STEPS = re.findall(r"^@step\ndef (\w+)", "".join(path.read_text("utf-8") for path in PARTS), re.MULTILINE)

pytestmark = pytest.mark.skipif(not has_desktop(), reason="it needs the commands qgis and xvfb-run")


@pytest.fixture(scope="module")
def visited(tmp_path_factory):
    return visit(WALK, tmp_path_factory.mktemp("desktop"))


@pytest.mark.parametrize("name", STEPS)
def test_step(visited, name):
    assert name in visited.steps, f"QGIS ended before this step:\n{visited.output}"
    assert "error" not in visited.steps[name], visited.steps[name]["error"]


def test_qgis_ends_cleanly_and_leaves_no_files(visited):
    assert visited.exit_code == 0, visited.output
    assert "Traceback" not in visited.output
    assert list(Path(visited.steps["install_from_the_zip"]["value"]).rglob("*.tif")) == []


def test_the_copied_command_gives_the_same_heatmap(visited, tmp_path):
    command, shown = visited.steps["copy_the_command"]["value"]
    program, *arguments = shlex.split(command)
    finished = QgisProfile(tmp_path).run(arguments, cwd=tmp_path, capture_output=True, text=True)
    assert Path(program).name.startswith("qgis_process") and finished.returncode == 0, finished.stderr
    np.testing.assert_array_equal(*(gdal.Open(str(path)).ReadAsArray() for path in (tmp_path / "level.tif", shown)))
