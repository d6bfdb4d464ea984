"""Every algorithm that makes a raster refuses one that is too large."""

import re

import pytest
from osgeo import gdal
from support.map_sources import EAST, NORTH, extent
from support.small_runs import OUTLINES, contents, destinations, saved

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize(
    "name",
    [name for name in OUTLINES if name.startswith(("regions", "osm"))] + ["pathloss", "lsp", "coverage", "selectsites"],
)
def test_a_size_past_the_limit_is_refused_with_its_count_before_the_work(attempt, small_inputs, tmp_path, name):
    values = {**saved(small_inputs[name], tmp_path), "CELL_SIZE_M": 0.1, "RADIUS_M": 100_000}
    values.update(REGIONS=None, TERRAIN=None, EXTENT=extent(-1e5, -1e5, 1e5, 1e5))
    if "PRESET" in values:
        values["PRESET"] = "3gpp-uma"
    if name in ("regionsfromimage", "regionsfromlandcover"):  # these stay within their raster
        values["INPUT"] = gdal.Translate(
            str(tmp_path / "wide.tif"), str(values["INPUT"]), outputBounds=(EAST, NORTH + 9e4, EAST + 9e4, NORTH)
        ).GetDescription()
    refused = attempt(name, **values, **destinations(name, tmp_path / "out"))
    assert re.search(r"(?s)\d,\d{3},\d{3},\d{3} cells.*(CELL_SIZE_M|larger cells)", refused.error)
    assert refused.progress <= 40 and not contents(tmp_path / "out")
