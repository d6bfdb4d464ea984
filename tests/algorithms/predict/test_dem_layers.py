"""What QGIS adds to a DEM's file, and the parameters that say what the file doesn't."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsRasterLayer, QgsRasterRange
from support.scenes import typed_point, write_regions, write_terrain

LINK = {"PRESET": "general", "FREQUENCY_MHZ": 900, "TX_HEIGHT_M": 30, "TX": typed_point(500, 500)}
GROUND_M = np.tile(300 + 40 * np.exp(-(((np.arange(100) - 50) / 6) ** 2)), (20, 1))


@pytest.fixture
def link(attempt, tmp_path):
    def trace(terrain, **values):
        return attempt("profile", **LINK, RX=typed_point(4500, 500), TERRAIN=terrain, OUTPUT="memory:", **values)

    trace.plain_db = trace(write_terrain(tmp_path / "plain.tif", GROUND_M, 50).path)["PATH_LOSS_DB"]
    return trace


@pytest.mark.parametrize("marked_by", ["mask", "value", "range"])
def test_voids_are_filled_and_counted_however_they_are_marked(link, tmp_path, marked_by):
    holed_m = GROUND_M.copy()
    holed_m[8:12, 88:92] = 0
    terrain = write_terrain(tmp_path / "dem.tif", holed_m, 50).path
    if marked_by == "mask":
        dataset = gdal.Open(terrain, gdal.GA_Update)
        dataset.GetRasterBand(1).DeleteNoDataValue()
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        dataset.GetRasterBand(1).GetMaskBand().WriteArray((holed_m > 0) * 255)
        del dataset
    else:
        terrain = QgsRasterLayer(terrain, "dem")
        terrain.dataProvider().setUserNoDataValue(1, [QgsRasterRange(0 if marked_by == "value" else np.nan, 0)])
    found = link(terrain)
    assert found["PATH_LOSS_DB"] == pytest.approx(link.plain_db, abs=0.01)
    assert "16 void pixels" in found.warnings


def test_a_layer_with_open_options_is_read(link, tmp_path):
    regions = write_regions(tmp_path / "map.tif", np.ones((20, 100), np.uint8), cell_m=50).path
    terrain, regions = (
        QgsRasterLayer(f"{path}|option:NUM_THREADS=2", "a") for path in (tmp_path / "plain.tif", regions)
    )
    assert link(terrain)["PATH_LOSS_DB"] == link.plain_db
    assert link(terrain, REGIONS=regions).error == ""


def test_the_unit_and_the_sea_can_be_stated(link, tmp_path):
    feet = write_terrain(tmp_path / "feet.tif", GROUND_M / 0.3048, 50).path
    assert link(feet)["PATH_LOSS_DB"] > link.plain_db + 5
    assert link(feet, TERRAIN_UNIT="ft")["PATH_LOSS_DB"] == pytest.approx(link.plain_db, abs=0.01)
    low = write_terrain(tmp_path / "low.tif", GROUND_M - 400, 50).path
    assert link(low, BELOW_SEA_LEVEL="land")["PATH_LOSS_DB"] == pytest.approx(link.plain_db, abs=0.01)
    assert link(low, BELOW_SEA_LEVEL="sea")["PATH_LOSS_DB"] < link.plain_db - 5


def test_candidates_and_heights_read_the_unit_too(attempt, tmp_path):
    y, x = np.mgrid[:60, :60]
    ground_m = 200 + 8 * np.exp(-((x - 30) ** 2 + (y - 30) ** 2) / 20)
    paths = [write_terrain(tmp_path / f"{at}.tif", 10 * (ground_m + at * (x == 9)), 5).path for at in (0, 12)]
    for path in paths:
        dataset = gdal.Open(path, gdal.GA_Update)
        dataset.GetRasterBand(1).SetUnitType("dm")
        del dataset
    assert "No hilltop" in attempt("candidatesites", TERRAIN=paths[0], SPACING_M=100, OUTPUT="memory:").error
    made = attempt("addheights", TERRAIN=paths[0], SURFACE=paths[1], OUTPUT=tmp_path / "map.tif")
    assert gdal.Open(made["OUTPUT"]).ReadAsArray()[1, 0, 9] == pytest.approx(12, abs=0.01)


def test_a_heatmap_is_refused_as_terrain(attempt, link, tmp_path):
    heatmap = attempt("pathloss", **LINK, RADIUS_M=500, OUTPUT=tmp_path / "loss.tif")["OUTPUT"]
    assert "is a prediction" in link(heatmap).error
