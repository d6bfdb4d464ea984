"""From a new sites layer and candidates to a choice and its coverage, through QGIS."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsRasterLayer, QgsVectorLayer, QgsVectorLayerUtils
from support.networks import read_raster
from support.scenes import lon_lat, write_terrain

# Free space at 2,000 MHz loses 86.43 dB in 250 m.
SERVICE = {"PRESET": "free-space", "THRESHOLD_DBM": -86.43, "RELIABILITY_PERCENT": 50, "RADIUS_M": 400}
RADIO = {"TX_HEIGHT_M": 1.5, "FREQUENCY_MHZ": 2000, "POWER_DBM": 0}


def write_layer(path, *features, kind="Point"):
    """Each feature is its metres east and north (lists of them for a line or a ring), and its attributes."""
    listed = []
    for east_m, north_m, properties in features:
        points = np.transpose(lon_lat(east_m, north_m)).tolist()
        geometry = {"type": kind, "coordinates": [points] if kind == "Polygon" else points}
        listed.append({"type": "Feature", "geometry": geometry, "properties": properties})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": listed}))
    return path


def rows(path, *names):
    return [tuple(feature[name] for name in names) for feature in QgsVectorLayer(str(path)).getFeatures()]


def test_coverage_with_named_servers_demand_and_a_report(run, tmp_path):
    name = "<b>=mast & 'co'</b>"
    sites = write_layer(tmp_path / "sites.geojson", (0, 0, {"name": name}), (1000, 0, {"name": "Z"}))
    district = ([0, 400, 400, 0, 0], [0, 0, 400, 400, 0], {"People": "1000"})
    demand = write_layer(tmp_path / "district.geojson", district, kind="Polygon")
    files = {key: tmp_path / f"{key}.tif" for key in ("BEST_SERVER", "PROBABILITY")}
    files.update(REPORT=tmp_path / "report.html", SITE_TOTALS=tmp_path / "totals.gpkg")
    results = run("coverage", SITES=sites, DEMAND=demand, DEMAND_FIELD="people", **SERVICE, **RADIO, **files)
    disc_km2 = math.pi * 0.25**2
    assert results["COVERED_KM2"] == pytest.approx(2 * disc_km2, rel=0.005)
    assert results["COVERED_DEMAND_PERCENT"] == pytest.approx(100 * disc_km2 / 4 / 0.16, rel=0.005)
    first, second = rows(files["SITE_TOTALS"], "id", "covered_alone_km2", "covered_demand")
    assert first == (name, pytest.approx(disc_km2, rel=0.005), pytest.approx(307, abs=2)) and second[2] == 0
    layer = QgsRasterLayer(str(files["BEST_SERVER"]))
    assert [(entry.value, entry.label) for entry in layer.renderer().classes()] == [(1, name), (2, "Z")]
    assert np.nanmax(read_raster(files["PROBABILITY"])) == 1
    page = files["REPORT"].read_text("utf-8")
    assert "&lt;b&gt;=mast" in page and name not in page and "8 dB is assumed" in page


def test_a_choice_is_a_sites_layer(run, tmp_path):
    candidates = [(east_m, 0, {"id": f"C{east_m}", "price": price}) for east_m, price in ((0, 1), (900, 5), (1100, 2))]
    existing = write_layer(tmp_path / "old.geojson", (50, 0, {"Site Name": "old", "EIRP (dBm)": 0}))
    homes = write_layer(tmp_path / "homes.geojson", (0, 100, {}), (1000, 0, {}), (1000, 50, {}), (1000, 350, {}))
    chosen, report = tmp_path / "chosen.gpkg", tmp_path / "choice.html"
    goal = {"TARGET_PERCENT": 75, "COST_FIELD": "price", "EXISTING": existing, "DEMAND": homes}
    sites = write_layer(tmp_path / "candidates.geojson", *candidates)
    results = run("selectsites", SITES=sites, **goal, **SERVICE, **RADIO, OUTPUT=chosen, REPORT=report)
    assert (results["SELECTED_COUNT"], results["COVERED_PERCENT"]) == (1, 75)
    assert rows(chosen, "id", "ample_status", "ample_covered_percent") == [
        ("old", "existing", 25),
        ("C1100", "new", 75),
    ]
    assert "1 new mast and 1 existing cover 75.0% of the demand" in report.read_text("utf-8")
    assert run("coverage", SITES=chosen, DEMAND=homes, **SERVICE)["COVERED_DEMAND_PERCENT"] == 75


def test_a_new_layer_has_a_form_that_fills_in_and_checks(run, tmp_path):
    path = run("newsites", FREQUENCY_MHZ=868, OUTPUT=tmp_path / "sites.gpkg")["OUTPUT"]
    layer = QgsVectorLayer(path)
    assert layer.featureCount() == 0 and [tab.name() for tab in layer.editFormConfig().tabs()][0] == "Site"
    layer.startEditing()
    for expected in ("S1", "S2"):
        feature = QgsVectorLayerUtils.createFeature(layer)
        assert (feature["id"], feature["height_m"], feature["frequency_mhz"]) == (expected, 30, 868)
        layer.addFeature(feature)
    frequency = layer.fields().indexOf("frequency_mhz")
    assert QgsVectorLayerUtils.validateAttribute(layer, feature, frequency)[0]
    feature["frequency_mhz"] = 2.1
    assert not QgsVectorLayerUtils.validateAttribute(layer, feature, frequency)[0]
    layer.rollBack()


def test_masts_with_sectors_on_given_places_and_on_hills(run, tmp_path):
    places = write_layer(tmp_path / "places.geojson", (0, 0, {"town": "Aby"}))
    sites = run("newsites", INPUT=places, ID_FIELD="town", SECTORS=3, OUTPUT=tmp_path / "sites.gpkg")["OUTPUT"]
    assert rows(sites, "id", "azimuth_deg") == [("Aby-1", 0), ("Aby-2", 120), ("Aby-3", 240)]
    ground_m = np.zeros((40, 40))
    ground_m[12, 25] = 50
    dem = write_terrain(tmp_path / "dem.tif", ground_m, 30).path
    hills = run("candidatesites", TERRAIN=dem, **RADIO, OUTPUT=tmp_path / "hills.gpkg")["OUTPUT"]
    assert rows(hills, "id", "kind", "height_m", "frequency_mhz") == [("C1", "hilltop", 1.5, 2000)]


@pytest.mark.parametrize(
    ("algorithm", "changes", "message"),
    [
        ("coverage", {"POWER_DBM": None}, "needs a power for site 'A'"),
        ("coverage", {"LINK": "uplink", "THRESHOLD_DBM": None}, "SENSITIVITY_DBM, or SPREADING_FACTOR"),
        ("coverage", {"DEVICE_POWER_DBM": 14}, "LINK is 'downlink'"),
        ("coverage", {"THRESHOLD_DBM": 100}, "from -180 to 0"),
        ("coverage", {"EXTENT": "0,1,0,1 [EPSG:4326]"}, "No site reaches"),
        ("coverage", {"DEMAND_FIELD": "people"}, "DEMAND is no vector layer"),
        ("selectsites", {}, "There is no goal"),
        ("selectsites", {"COUNT": 1, "MIN_SERVERS": 2}, "MIN_SERVERS is 2"),
        ("selectsites", {"BUDGET": 5}, "COST_FIELD"),
        ("selectsites", {"COUNT": 1, "EXISTING_FIELD": "id"}, "holds 'a'"),
    ],
)
def test_bad_input_leaves_nothing(run, tmp_path, algorithm, changes, message):
    sites = write_layer(tmp_path / "sites.geojson", (0, 0, {"id": "A"}))
    output = {"LEVEL": tmp_path / "level.tif"} if algorithm == "coverage" else {"OUTPUT": tmp_path / "chosen.gpkg"}
    with pytest.raises(QgsProcessingException, match=message):
        run(algorithm, SITES=sites, **{**SERVICE, **RADIO, **changes}, **output)
    assert list(Path(tmp_path).iterdir()) == [sites]
