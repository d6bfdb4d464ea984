"""Makes the checkout importable as `ample`, whatever its folder is called."""

import importlib.util
import os
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from osgeo import gdal

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ["PROJ_NETWORK"] = "OFF"  # conda turns it on, and PROJ then downloads datum grids
ROOT = Path(__file__).resolve().parents[1]
spec = importlib.util.spec_from_file_location("ample", ROOT / "__init__.py")
sys.modules["ample"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["ample"])

# As in the desktop: GDAL's exceptions are off in QGIS 3.22, and on in 3.44.
if int(gdal.VersionInfo()) >= 3070000:
    gdal.UseExceptions()


def pytest_configure(config):
    """Before any test is collected: a download that names no mirror of its own goes to one on 127.0.0.1."""
    from ample.tools.mirror import offline

    stack = ExitStack()
    stack.enter_context(offline())
    config.add_cleanup(stack.close)


@pytest.fixture(scope="session")
def data():
    """The folder of real data. It belongs to others, so it is not in the repository."""
    folder = os.environ.get("AMPLE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("the real data is absent: set AMPLE_DATA to its folder")
    return Path(folder)


@pytest.fixture(scope="session")
def sample(tmp_path_factory):
    """The files of the sample town. They are shared, so don't change them."""
    from ample.ample_plugin.base.log import Log
    from ample.ample_plugin.sample.project import write_sample

    return write_sample(tmp_path_factory.mktemp("sample"), Log())
