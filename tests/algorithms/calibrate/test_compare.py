import csv
from pathlib import Path

import pytest
from qgis.core import QgsProcessingException


@pytest.fixture(scope="module")
def recife(data):
    def layer(name):
        uri = (data / "recife-gsm1800" / name).resolve().as_uri()
        return f"delimitedtext://{uri}?type=csv&xField=lon&yField=lat&crs=EPSG:4326"

    values = {"VALUE_FIELD": "path_loss_db", "VALUE_KIND": "path-loss"}
    return {"INPUT": layer("measurements.csv"), "SITES": layer("sites.csv"), **values}


def test_a_calibrated_model_is_reported_and_then_compared(run, recife, tmp_path):
    model, table = tmp_path / "own.json", tmp_path / "scores.csv"
    fit = run("calibrate", **recife, FAMILY="ld", OUTPUT=model, REPORT=tmp_path / "fit.html")
    verdict = Path(fit["REPORT"]).read_text(encoding="utf-8").partition("<h2>")[0]
    assert "BTS_03" in verdict and "pointing to 120°" in verdict

    presets = ["free-space", "cost231-urban"]
    result = run("compare", **recife, MODELS=[str(model)], PRESETS=presets, OUTPUT=table, REPORT=tmp_path / "c.html")
    with open(table, encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["condition"] == "all"]
    assert [(row["model"], row["fitted_on"]) for row in rows] == [
        ("own", "these measurements"),
        ("cost231-urban", ""),
        ("free-space", ""),
    ]
    # On its own data a model does a little better than it did held out.
    assert result["BEST"] == "own" and fit["RMSE_DB"] - 0.5 < result["RMSE"] < fit["RMSE_DB"]
    assert "flatters" in result.warnings and "flatters" in Path(result["REPORT"]).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"PRESETS": ["uma"]}, "'uma' can't be scored.*needs a region map"),
        ({"PRESETS": ["hata-open"], "PARAMETER": "asa_deg"}, "has no asa_deg"),
        ({"MODELS": ["absent.json"]}, "absent.json, and there is no such file"),
        ({"VALUE_KIND": None}, "VALUE_KIND.*is missing"),
    ],
)
def test_bad_input_leaves_no_file(run, recife, tmp_path, changes, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("compare", **{**recife, **changes}, OUTPUT=tmp_path / "scores.csv", REPORT=tmp_path / "c.html")
    assert not list(tmp_path.iterdir())
