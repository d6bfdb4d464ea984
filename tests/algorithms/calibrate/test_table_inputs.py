"""Plain tables, stated units and the recorded kind of value, from the user's file to the result."""

import csv
import json
import math

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer
from support.small_runs import algorithm

from ample.ample_plugin.geo.grid import Window
from ample.ample_plugin.regions.region_map import RegionMap

UNITS_M = {"m": 1, "ft": 0.3048, "ftUS": 1200 / 3937, "US survey foot": 1200 / 3937, "metres": 1, "in": 0.0254}
UNITS_M.update({"dm": 0.1, "cm": 0.01, "mm": 0.001, "km": 1000, "yd": 0.9144})
ENCODINGS = ("name", "brackets", "cell", "column")
DEGREE_M = 110_574.3  # of latitude, at the equator


def save(path, rows):
    """As a plain table or, with the suffix .geojson, as a layer."""
    if path.suffix == ".geojson":
        points = [{"type": "Point", "coordinates": [row["lon"], row["lat"]]} for row in rows]
        features = [{"type": "Feature", "properties": row, "geometry": at} for row, at in zip(rows, points)]
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return path
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path


def encoded(name, length_m, unit, encoding):
    """The column's name, and its cells."""
    value = length_m / UNITS_M[unit]
    title = {"name": f"{name}_{unit.replace(' ', '_')}", "brackets": f"{name} ({unit})"}.get(encoding, name)
    stated = {f"{name}_unit": unit} if encoding == "column" else {}
    return title, {title: f"{value:.9f} {unit}" if encoding == "cell" else value, **stated}


def column(results, name):
    return [feature[name] for feature in results["OUTPUT"].getFeatures()]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_the_same_heights_in_any_unit_give_the_same_loss(run, tmp_path, encoding):
    """The receivers are near enough for the heights to set the distance, and free space is known by hand."""
    rng = np.random.default_rng(ENCODINGS.index(encoding))
    for index, (tx_unit, rx_unit) in enumerate(zip(UNITS_M, rng.permutation(list(UNITS_M)).tolist())):
        tx_m, rx_m, north_m = rng.uniform(40, 150), rng.uniform(1, 30, 3).tolist(), rng.uniform(10, 40, 3).tolist()
        site = {
            "id": "A",
            "lon": 9.0,
            "lat": 0.0,
            "frequency_mhz": 900,
            **encoded("height", tx_m, tx_unit, encoding)[1],
        }
        heights = [encoded("rx_height", each_m, rx_unit, encoding) for each_m in rx_m]
        rows = [{"lon": 9.0, "lat": own_m / DEGREE_M, **cells} for own_m, (_, cells) in zip(north_m, heights)]
        layers = {
            name: save(tmp_path / f"{name}{index}{rng.choice(['.csv', '.geojson'])}", own)
            for name, own in (("SITES", [site]), ("INPUT", rows))
        }
        results = run("predictpoints", **layers, RX_HEIGHT_FIELD=heights[0][0], PRESET="free-space", OUTPUT="memory:")
        expected_db = 20 * np.log10(4 * math.pi * np.hypot(north_m, tx_m - np.array(rx_m)) * 900 / 299.792458)
        assert column(results, "ample_path_loss_db") == pytest.approx(expected_db, abs=0.02), (tx_unit, rx_unit)


@pytest.fixture
def survey(tmp_path):
    """A path loss of 40 + 30 log10(d), from 40.8 dBm EIRP: 10 dBm in each of 1,200 subcarriers."""
    rng = np.random.default_rng(0)
    east_m, north_m = rng.uniform(100, 900, (2, 150))
    levels = -30 - 30 * np.log10(np.hypot(east_m, north_m)) + rng.normal(0, 1, 150)
    cells = zip((9 + east_m / 111_319.5).tolist(), (north_m / DEGREE_M).tolist(), levels.tolist())
    site = {"id": "A", "lon": 9, "lat": 0, "height_m": 10, "frequency_mhz": 1800, "eirp_dbm": 40.8, "bandwidth_mhz": 20}
    rows = [{"lon": lon, "lat": lat, "site_id": "A", "rsrp": level} for lon, lat, level in cells]
    return rows, site


@pytest.fixture
def calibrate(run, tmp_path, survey):
    def calibrated(**parameters):
        sites = save(tmp_path / "site.csv", [survey[1]])
        return run("calibrate", **{"SITES": sites, "FAMILY": "ld", "OUTPUT": tmp_path / "model.json", **parameters})

    return calibrated


def imported(run, tmp_path, rows):
    path = run("importmeasurements", INPUT=save(tmp_path / "log.csv", rows), OUTPUT=tmp_path / "log.gpkg")["OUTPUT"]
    return {"INPUT": path, "VALUE_FIELD": "level_dbm"}


def loss_at_500_m(run, tmp_path, site):
    layers = {"SITES": save(tmp_path / "s.csv", [site]), "MODEL": tmp_path / "model.json"}
    receivers = save(tmp_path / "r.csv", [{"lon": 9, "lat": 500 / DEGREE_M}])
    return column(run("predictpoints", INPUT=receivers, **layers, OUTPUT="memory:"), "ample_path_loss_db")[0]


def test_calibration_takes_the_kind_that_was_imported(run, calibrate, tmp_path, survey):
    rows, site = survey
    measured = imported(run, tmp_path, rows)
    assert "was imported as rsrp, but the kind of value (VALUE_KIND) is level" in (
        calibrate(**measured, VALUE_KIND="level").warnings
    )
    assert "VALUE_KIND" not in calibrate(**measured).warnings
    assert loss_at_500_m(run, tmp_path, site) == pytest.approx(10 + 30 + 30 * math.log10(500), abs=0.5)
    scored = {**measured, "SITES": tmp_path / "site.csv", "MODELS": [str(tmp_path / "model.json")], "OUTPUT": "memory:"}
    assert run("compare", **scored)["RMSE"] < 1.5
    assert "was imported as rsrp" in run("compare", **scored, VALUE_KIND="level").warnings


def test_the_dock_guesses_the_kind_that_was_imported(run, tmp_path, survey):
    from ample.processing_provider.frame.layers import read_points
    from ample.ui.tabs.field_guesses import guess_fields, guess_kind

    layer = QgsVectorLayer(imported(run, tmp_path, survey[0])["INPUT"])
    rows, names = read_points(layer, None, None, layer.getFeatures()), layer.fields().names()
    assert guess_kind(guess_fields(names, rows)["VALUE_FIELD"], names, rows) == "rsrp"


def test_rows_of_another_kind_stay_out_of_the_fit(run, calibrate, tmp_path, survey):
    rows, site = survey
    gsm = [{**row, "rsrp": row["rsrp"] + 31, "tech": "GSM"} for row in rows[:100]]
    results = calibrate(**imported(run, tmp_path, [*gsm, *({**row, "tech": "LTE"} for row in rows)]))
    assert "100 of 250 rows are left out" in results.warnings
    assert loss_at_500_m(run, tmp_path, site) == pytest.approx(121, abs=0.5)


def test_a_plain_table_is_calibrated_in_its_own_units(run, calibrate, tmp_path, survey):
    rows, site = survey
    own = [{**row, "site_id": -1, "tx_id": "A", "rx_height_ft": 10, "frequency_ghz": 1.8} for row in rows]
    path = save(tmp_path / "drive.csv", own)
    path.write_text(f"Drive of May\n{path.read_text()}")
    with pytest.raises(QgsProcessingException, match="VALUE_KIND.* is missing"):
        calibrate(INPUT=path, VALUE_FIELD="RSRP")
    assert (
        "By its name, 'rsrp' is of the kind rsrp" in calibrate(INPUT=path, VALUE_FIELD="rsrp", VALUE_KIND="level").log
    )
    log = calibrate(INPUT=path, VALUE_FIELD="RSRP", VALUE_KIND="rsrp").log
    assert all(text in log for text in ("'tx_id' is used", "'rx_height_ft' is converted", "'frequency_ghz' is conv"))
    assert loss_at_500_m(run, tmp_path, site) == pytest.approx(121, abs=0.5)


def test_a_plain_table_serves_as_positions_and_as_demand(run, tmp_path, survey):
    homes = save(tmp_path / "homes.csv", [{"name": "a", "lon": 9, "lat": 0.001, "people": 3}])
    homes.write_text(homes.read_text() + "b,9,0.008,1\n")
    assert column(run("newsites", INPUT=homes, ID_FIELD="name", FREQUENCY_MHZ=900, OUTPUT="memory:"), "id") == [
        "a",
        "b",
    ]
    # Free space gives -38 dBm at 111 m, and -56 dBm at 885 m.
    service = {"PRESET": "free-space", "THRESHOLD_DBM": -48, "RELIABILITY_PERCENT": 50, "LEVEL_KIND": "level"}
    area = {"SITES": save(tmp_path / "site.csv", [survey[1]]), "RADIUS_M": 1000, "CELL_SIZE_M": 50}
    results = run("coverage", **area, **service, DEMAND=homes, DEMAND_FIELD="people")
    assert results["COVERED_DEMAND_PERCENT"] == 75


def test_every_algorithm_that_takes_sites_lets_their_columns_be_named(plugin, small_inputs):
    takers = [name for name in small_inputs if algorithm(name).parameterDefinition("SITES")]
    assert len(takers) > 8
    assert [name for name in takers if not algorithm(name).parameterDefinition("SITE_COLUMNS")] == []


@pytest.mark.parametrize("suffix", [".csv", ".geojson"])
def test_named_columns_reach_the_result(run, tmp_path, suffix):
    site = {"lon": 9, "lat": 0, "HT": 100, "QRG": 900, "P": 20, "landlord": "Shell"}
    layers = {
        "SITES": save(
            tmp_path / f"sites{suffix}", [site, {**site, "lon": 9.5}, {**site, "lon": 10, "landlord": "Total"}]
        ),
        "INPUT": save(tmp_path / "homes.csv", [{"code": "007", "lon": 10, "lat": 1000 / DEGREE_M}]),
    }
    named = "height_ft=HT, frequency_mhz=QRG, power_w=P"
    results = run("predictpoints", **layers, SITE_COLUMNS=named, PRESET="free-space", OUTPUT="memory:")
    assert (column(results, "code"), column(results, "ample_site_id")) == (["007"], ["3"])
    assert column(results, "ample_level_dbm") == pytest.approx([43.01 - 91.53], abs=0.02)


def test_a_new_site_takes_the_offset_of_the_radio_that_it_names(run, calibrate, tmp_path, survey):
    rows, site = survey
    other = {**site, "id": "B", "lon": 9.5}
    weaker = [{**row, "lon": row["lon"] + 0.5, "site_id": "B", "rsrp": row["rsrp"] - 10} for row in rows]
    calibrate(**imported(run, tmp_path, rows + weaker), SITES=save(tmp_path / "two.csv", [site, other]))
    like_a, like_b = (loss_at_500_m(run, tmp_path, {**site, "id": "new", "same_radio_as": name}) for name in "AB")
    assert (like_a, like_b) == pytest.approx((121, 131), abs=0.5)
    with pytest.raises(QgsProcessingException, match="same_radio_as of site 'new' is 'C'"):
        loss_at_500_m(run, tmp_path, {**site, "id": "new", "same_radio_as": "C"})
    with pytest.raises(QgsProcessingException, match="same_radio_as of site 'new' is 'C'"):
        run("predictpoints", INPUT=tmp_path / "r.csv", SITES=tmp_path / "s.csv", PRESET="free-space", OUTPUT="memory:")


@pytest.mark.parametrize("encoding", [*ENCODINGS, "unknown"])
def test_a_buildings_height_in_any_encoding(run, tmp_path, encoding):
    field, cells = (
        ("height_cubits", {"height_cubits": 30.48})
        if encoding == "unknown"
        else encoded("height", 30.48, "ft", encoding)
    )
    outline = {"type": "Polygon", "coordinates": [[[9, 0], [9.0003, 0], [9.0003, 0.0003], [9, 0.0003], [9, 0]]]}
    (tmp_path / "house.geojson").write_text(json.dumps({"type": "Feature", "properties": cells, "geometry": outline}))
    results = run(
        "regionsfromvectors", BUILDINGS=tmp_path / "house.geojson", HEIGHT_FIELD=field, OUTPUT=tmp_path / "r.tif"
    )
    regions = RegionMap.open(results["OUTPUT"])
    assert regions.read(Window(0, 0, regions.grid.width, regions.grid.height))[1].max() == pytest.approx(
        30.48, abs=0.05
    )
    assert ("is no known unit" in results.warnings) == (encoding == "unknown")
