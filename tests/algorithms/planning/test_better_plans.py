"""From a sites layer to an optimised one, its coverage and the comparison of the two, through QGIS."""

from pathlib import Path

import pytest
from qgis.core import QgsVectorLayer
from support.small_runs import sites


def test_the_optimised_layer_gives_the_claim(run, small_inputs, tmp_path, monkeypatch):
    monkeypatch.setattr("ample.ample_plugin.reports.figures.optional", lambda module: None)  # plots are slow
    before = sites("<b>A", DIR=100, tilt=0, owner="us").save(tmp_path / "sites.geojson")
    service = {"REGIONS": small_inputs["coverage"]["REGIONS"], "PRESET": "uma", "RADIO": "lte", "MIN_SINR_DB": 3}
    named, report = {"SITE_COLUMNS": "azimuth_deg=DIR"}, tmp_path / "report.html"
    claim = run("optimisesectors", SITES=before, **service, **named, OUTPUT=tmp_path / "plan.gpkg", REPORT=report)
    assert claim["COVERED_PERCENT"] > claim["BEFORE_PERCENT"] + 1 and "&lt;b&gt;A" in report.read_text("utf-8")
    names = set(QgsVectorLayer(claim["OUTPUT"]).fields().names())
    assert {"owner", "ample_change"} <= names and not {"tilt", "DIR"} & names  # they would hold the old values
    checked = run("coverage", SITES=claim["OUTPUT"], **service, AREAS=tmp_path / "areas.gpkg")
    assert checked["COVERED_PERCENT"] == pytest.approx(claim["COVERED_PERCENT"], abs=0.01)
    areas = QgsVectorLayer(checked["AREAS"])
    assert sum(area.geometry().area() for area in areas.getFeatures()) / 1e6 == pytest.approx(
        checked["COVERED_KM2"], 0.002
    )
    both = run("compareplans", BEFORE=before, AFTER=claim["OUTPUT"], **service, **named, REPORT=report)
    assert [both["BEFORE_PERCENT"], both["AFTER_PERCENT"]] == pytest.approx(
        [claim["BEFORE_PERCENT"], claim["COVERED_PERCENT"]], abs=0.01
    )
    assert "electrical_tilt_deg 0 to" in Path(both["REPORT"]).read_text("utf-8")


def test_a_template_gives_the_power_and_the_sensitivity(run, tmp_path):
    masts = sites(power_dbm=None, frequency_mhz=868).save(tmp_path / "sites.geojson")
    area = {"PRESET": "free-space", "RADIUS_M": 100, "CELL_SIZE_M": 20}
    results = run("coverage", SITES=masts, RADIO="meshtastic", **area, FASTEST_SF=tmp_path / "factor.tif")
    assert "take 22." in results.log and "-131.5 dBm (LoRa SF11)" in results.log
    assert "SF7" in (tmp_path / "factor.qml").read_text("utf-8")


@pytest.mark.parametrize("column", ["height", "height_m"])
def test_a_converted_column_leaves_its_unit_behind(run, tmp_path, column):
    before = tmp_path / "sites.csv"
    before.write_text(f"lon,lat,{column},{column}_unit,frequency_mhz,eirp_dbm,azimuth_deg\n9,50,100,ft,900,50,0\n")
    area = {"PRESET": "free-space", "RADIUS_M": 100, "CELL_SIZE_M": 20, "MAX_CHANGES": 0}
    plan = QgsVectorLayer(run("optimisesectors", SITES=before, **area, OUTPUT=tmp_path / "plan.gpkg")["OUTPUT"])
    assert next(plan.getFeatures())["height_m"] == pytest.approx(30.48)
    assert f"{column}_unit" not in plan.fields().names()
