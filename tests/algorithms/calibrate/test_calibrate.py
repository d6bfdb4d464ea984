"""`calibrate` in QGIS, on the real drive tests."""

import json
import re

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer
from support.networks import read_raster

from ample.ample_plugin.models.model_file import load_model
from ample.ample_plugin.models.settings import settings_of


def layer(path, subset=""):
    loaded = QgsVectorLayer(
        f"{path.as_uri()}?delimiter=,&xField=lon&yField=lat&crs=EPSG:4326", path.stem, "delimitedtext"
    )
    assert loaded.setSubsetString(subset)
    return loaded


def coefficients(results):
    with open(results["OUTPUT"], encoding="utf-8") as file:
        branch = json.load(file)["parameters"]["path_loss_db"][0]
    return {name.partition(":")[0]: coefficient["value"] for name, coefficient in branch["coefficients"].items()}


@pytest.fixture
def calibrate(run, data, tmp_path):
    def run_on(name, subset="", **parameters):
        layers = {"INPUT": layer(data / name / "measurements.csv", subset), "SITES": layer(data / name / "sites.csv")}
        usual = {"VALUE_FIELD": "path_loss_db", "VALUE_KIND": "path-loss", "OUTPUT": tmp_path / "model.json"}
        return run("calibrate", **layers, **{**usual, **parameters})

    return run_on


def test_lebanon_gives_the_reference_fits(calibrate):
    rural = {"subset": "area = 'rural'", "AVERAGE_CELL_M": 0, "RX_HEIGHT_FIELD": "height_m"}
    assert coefficients(calibrate("lebanon-lora868", FAMILY="ld", **rural))["log_distance"] == pytest.approx(
        2.90, abs=0.005
    )
    heights = calibrate("lebanon-lora868", FAMILY="ldh", **rural)
    assert 10 * coefficients(heights)["log_rx_height"] == pytest.approx(-6.27, abs=0.02)
    assert "mast height exponent" in heights.warnings
    assert heights["RMSE_DB"] < heights["LOG_DISTANCE_RMSE_DB"]


def test_recife_names_the_sector_whose_azimuth_is_wrong(calibrate, tmp_path):
    results = calibrate(
        "recife-gsm1800", FAMILY="ld", REPORT=tmp_path / "report.html", RESIDUALS=tmp_path / "errors.gpkg"
    )
    assert results.warnings.count("but its measurements fit") == 1
    fitted_deg = re.search(r"'BTS_03' has the azimuth 120°, but its measurements fit (\d+)°", results.warnings)[1]
    assert int(fitted_deg) == pytest.approx(280, abs=10)  # as the notes to the data have it
    assert f"{fitted_deg}°" in (tmp_path / "report.html").read_text(encoding="utf-8")
    residuals = QgsVectorLayer(results["RESIDUALS"])
    errors_db = np.array([feature["residual_db"] for feature in residuals.getFeatures()])
    assert np.sqrt(np.mean(errors_db**2)) == pytest.approx(results["RMSE_DB"], abs=0.01)
    assert results["RMSE_DB"] == pytest.approx(9.85, abs=0.15)  # by plain least squares, on the same blocks
    assert residuals.renderer().type() == "graduatedSymbol"


def test_a_tuned_preset_is_reported_before_and_after_and_keeps_its_setting(calibrate, tmp_path):
    report = tmp_path / "report.html"
    results = calibrate("lebanon-lora868", "area = 'urban'", FAMILY="tuned", BASE="hata-urban", REPORT=report)
    assert results["RMSE_DB"] < results["BASE_RMSE_DB"] - 3
    assert "Before: hata-urban" in report.read_text(encoding="utf-8")
    results = calibrate("lebanon-lora868", "area = 'urban'", FAMILY="tuned", ENVIRONMENT="urban")
    assert settings_of(*load_model(results["OUTPUT"]).parts) == {"environment": "urban"}
    assert "surroundings are taken" not in results.warnings


def test_duke_from_rsrp_with_no_known_power_to_a_heatmap(calibrate, run, data, tmp_path):
    package = data / "duke-cbrs" / "map.gpkg"
    shapes = {name.upper(): f"{package}|layername={name}" for name in ("buildings", "foliage", "water")}
    regions = run(
        "regionsfromvectors", **shapes, HEIGHT_FIELD="height_m", CELL_SIZE_M=1, OUTPUT=tmp_path / "regions.tif"
    )
    protocol = {"AVERAGE_CELL_M": 5, "BLOCK_M": 100, "RX_HEIGHT_M": 2, "REGIONS": regions["OUTPUT"]}
    results = calibrate("duke-cbrs", "in_map = 1", VALUE_FIELD="rsrp_dbm", VALUE_KIND="rsrp", **protocol)
    assert results["CHOSEN_FAMILY"] == "ample-3d"
    assert results["RMSE_DB"] <= 8.1
    assert results["LOG_DISTANCE_RMSE_DB"] <= 9.25

    site = {"SITES": layer(data / "duke-cbrs" / "sites.csv"), "SITE_ID": "E", "REGIONS": regions["OUTPUT"]}
    files = {"OUTPUT": tmp_path / "loss.tif", "LEVEL": tmp_path / "level.tif"}
    heatmap = run("pathloss", MODEL=results["OUTPUT"], RADIUS_M=200, **site, **files)
    assert np.isnan(read_raster(heatmap["OUTPUT"])).all()
    assert "Use the received level" in heatmap.warnings
    assert -120 < np.nanmedian(read_raster(heatmap["LEVEL"])) < -90


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"VALUE_KIND": "level"}, "holds no levels in dBm"),
        ({"FAMILY": "ample"}, "needs a region map"),
        ({"LIMIT": 150}, "both its value"),
        ({"SITE_FIELD": "area"}, "No value of 'area'"),
        ({"subset": "path_loss_db > 999"}, "has no features"),
    ],
)
def test_bad_input_gets_a_clear_error_and_no_model(calibrate, tmp_path, changes, words):
    with pytest.raises(QgsProcessingException, match=words):
        calibrate("lebanon-lora868", **changes)
    assert not list(tmp_path.iterdir())
