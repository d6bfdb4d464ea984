"""The settings of P.1812 and Longley-Rice, and field strength, through the toolbox."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException
from support import scenes
from support.networks import read_raster
from support.small_runs import saved

both = pytest.mark.parametrize("preset", ["itm", "itu-p1812"])
MAST = {"TX": scenes.typed_point(0, 0), "TX_HEIGHT_M": 100, "FREQUENCY_MHZ": 600}


@both
def test_a_rarer_time_gives_less_loss_and_a_profile_shows_why(run, preset, tmp_path):
    link = {**MAST, "PRESET": preset, "RX": scenes.typed_point(120_000, 0), "REPORT": tmp_path / "report.html"}
    median, rare = run("profile", **link), run("profile", **link, TIME_PERCENT=1, ENVIRONMENT="urban")
    assert 129.6 < rare["PATH_LOSS_DB"] < median["PATH_LOSS_DB"] - 10  # free space is the first
    assert "1% of the time" in link["REPORT"].read_text("utf-8")
    assert "ENVIRONMENT is not used" in rare.warnings and "TIME_PERCENT" not in rare.warnings


def test_p1812_refuses_a_percentage_that_it_does_not_cover(run, tmp_path):
    with pytest.raises(QgsProcessingException, match="TIME_PERCENT from 1 to 50, not 90"):
        run("pathloss", **MAST, PRESET="itu-p1812", TIME_PERCENT=90, OUTPUT=tmp_path / "loss.tif")


@pytest.mark.parametrize("power", [{"ERP_W": 1000}, {"POWER_DBM": 50, "GAIN_DBI": 12.15, "RX_GAIN_DBI": 9}])
def test_a_kilowatt_of_erp_gives_106_9_db_at_a_kilometre(run, power, tmp_path):
    """The figure that ITU-R P.1546 gives for free space."""
    outputs = {"OUTPUT": tmp_path / "loss.tif", "FIELD_STRENGTH": tmp_path / "field.tif"}
    area = {"RADIUS_M": 1100, "CELL_SIZE_M": 10, "RX_HEIGHT_M": 100}
    run("pathloss", **MAST, PRESET="free-space", **area, **power, **outputs)
    left_m, cell_m, _, top_m, _, _ = gdal.Open(str(outputs["FIELD_STRENGTH"])).GetGeoTransform()
    row, column = (top_m - scenes.ORIGIN[1]) // cell_m, (scenes.ORIGIN[0] + 1000 - left_m) // cell_m
    assert read_raster(outputs["FIELD_STRENGTH"])[int(row), int(column)] == pytest.approx(106.9, abs=0.07)


@pytest.mark.parametrize(
    "given, words",
    [
        ({}, "Field strength needs a power"),
        ({"ERP_W": 1, "GAIN_DBI": 3}, "clear GAIN_DBI"),
        ({"ERP_W": 1, "LEVEL_KIND": "rsrp", "BANDWIDTH_MHZ": 10}, "not from RSRP"),
    ],
)
def test_field_strength_needs_one_total_power(run, given, words, tmp_path):
    with pytest.raises(QgsProcessingException, match=words):
        run("pathloss", **MAST, PRESET="itm", **given, OUTPUT=tmp_path / "a.tif", FIELD_STRENGTH=tmp_path / "b.tif")


@both
def test_coverage_takes_one_margin_for_the_place(run, preset, small_inputs, tmp_path):
    network = {**saved(small_inputs["coverage"], tmp_path), "PRESET": preset, "ENTRY_LOSS": "none"}
    with pytest.raises(QgsProcessingException, match="would each add a margin"):
        run("coverage", **network, LOCATION_PERCENT=95)
    median_dbm, most_dbm = (
        read_raster(run("coverage", **network, **given, LEVEL=tmp_path / f"{len(given)}.tif")["LEVEL"])
        for given in ({"TIME_PERCENT": 50}, {"LOCATION_PERCENT": 95, "RELIABILITY_PERCENT": 50})
    )
    assert np.nanmedian(median_dbm - most_dbm) > 1
