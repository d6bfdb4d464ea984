"""`profile`: its parts, and their sum against `predictpoints`."""

import re
from dataclasses import replace

import numpy as np
import pytest
from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsProcessingException, QgsVectorLayer

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.models.equipment import Equipment, MeasuredSite
from ample.ample_plugin.models.model_file import load_preset, save_model
from ample.ample_plugin.prediction.profile import trace_profile
from ample.ample_plugin.regions import classes
from ample.tests.support import scenes

TX = {"TX": scenes.typed_point(200.3, 200.6), "TX_HEIGHT_M": 30, "FREQUENCY_MHZ": 2100}


@pytest.fixture(scope="module")
def maps(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    y, x = np.mgrid[:40, :40] * 10.0
    ground_m = 100 + 12 * np.sin(x / 45) * np.cos(y / 60)
    return scenes.write_regions(folder / "map.tif", *scenes.town()), scenes.write_terrain(
        folder / "dem.tif", ground_m, 10
    )


def point_layer(east_m, north_m, fields="", values=()):
    layer = QgsVectorLayer(f"Point?crs={scenes.CRS}{fields}", "points", "memory")
    feature = QgsFeature(layer.fields())
    feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(scenes.ORIGIN[0] + east_m, scenes.ORIGIN[1] + north_m)))
    feature.setAttributes(list(values))
    layer.dataProvider().addFeatures([feature])
    return layer


def test_stretches_of_the_worked_example(run, tmp_path):
    codes = np.full((3, 402), classes.OPEN, np.uint8)
    codes[:, 101:131], codes[:, 201:261] = classes.BUILDING, classes.FOLIAGE
    link = {**TX, "TX": scenes.typed_point(1, 1.5), "RX": scenes.typed_point(401, 1.5)}
    regions = scenes.write_regions(tmp_path / "map.tif", codes).path
    results = run("profile", **link, PRESET="uma", CONDITION="nlos", REGIONS=regions, OUTPUT="TEMPORARY_OUTPUT")
    rows = list(results["OUTPUT"].getFeatures())
    assert [row["class"] for row in rows] == ["first metre", "open", "building", "open", "foliage", "open"]
    assert [row["to_m"] for row in rows] == pytest.approx([1, 100, 130, 200, 260, 400], abs=0.05)
    assert [row.geometry().length() for row in rows] == pytest.approx([1, 99, 30, 70, 60, 140], abs=0.05)
    by_hand_db = [59.79 + 6.251, 1.64 * 20, 1.8 * 1.1394 + 0.28, 1.64 * 1.8709 + 0.28, 2.71 * 1.1394, 1.64 * 1.8709]
    assert [row["added_db"] for row in rows] == pytest.approx(by_hand_db, abs=0.01)
    assert results["PATH_LOSS_DB"] == pytest.approx(110.68, abs=0.01)
    # The ray is 20.76 m high at the far edge of the 20 m roof, where the first Fresnel zone's radius is 3.54 m.
    assert results["FRESNEL_CLEARANCE"] == pytest.approx(0.77 / 3.54, abs=0.01)
    assert results["LEVEL_DBM"] is None


def test_a_floor_plan_has_no_clearance(run, tmp_path):
    codes = np.full((20, 20), classes.FLOOR, np.uint8)
    codes[:, 10] = classes.WALL
    link = {**TX, "TX": scenes.typed_point(2, 10), "RX": scenes.typed_point(18, 10), "TX_HEIGHT_M": 2.5}
    results = run("profile", **link, PRESET="indoor", REGIONS=scenes.write_regions(tmp_path / "map.tif", codes).path)
    assert (results["LOS"], results["FRESNEL_CLEARANCE"], results["CLEARANCE_M"]) == (0, None, None)


@pytest.mark.parametrize("preset", ["general", "uma", "suburban-868"])
def test_parts_and_stretches_add_up_to_the_prediction(maps, preset):
    setup, site = scenes.setup_for(preset, *maps), scenes.site_at(200.3, 200.6)
    east_m, north_m = np.append(np.random.default_rng(0).uniform(1, 399, (2, 8)), [[201.5, 200.9], [200.6, 201.7]], 1)
    receivers = scenes.receivers_at(east_m, north_m, setup.rx_height_m)
    for lon_deg, lat_deg, expected_db in zip(
        receivers.lon_deg, receivers.lat_deg, scenes.predicted(setup, site, receivers)
    ):
        profile = trace_profile(setup, site, lon_deg, lat_deg, Log())
        assert sum(part.added_db for part in profile.shares) == pytest.approx(expected_db, abs=0.001)
        assert sum(stretch.added_db for stretch in profile.stretches) == pytest.approx(expected_db, abs=0.001)
        assert all(stretch.to_m >= stretch.from_m for stretch in profile.stretches)


def test_a_calibrated_site_matches_predictpoints_and_shows_its_offset(run, maps, tmp_path):
    site = scenes.site_at(200.3, 200.6)
    measured = MeasuredSite(site.lon_deg, site.lat_deg, 30, 2100, {"path_loss_db": 4.25}, pointing_deg=(10, 0, 0))
    save_model(replace(load_preset("uma"), equipment=Equipment(sites={"<b>": measured})), tmp_path / "model.json")
    fields = "&field=id:string" + "".join(
        f"&field={name}:double" for name in ("height_m", "frequency_mhz", "eirp_dbm", "azimuth")
    )
    sites = point_layer(200.3, 200.6, fields, ["<b>", 30, 2100, 58, 10])
    shared = {"SITES": sites, "MODEL": tmp_path / "model.json", "REGIONS": maps[0].path, "TERRAIN": maps[1].path}
    [row] = run("predictpoints", INPUT=point_layer(370, 330), **shared, OUTPUT="TEMPORARY_OUTPUT")[
        "OUTPUT"
    ].getFeatures()
    results = run("profile", RX=scenes.typed_point(370, 330), **shared, REPORT=tmp_path / "link.html")
    for name in ("PATH_LOSS_DB", "LEVEL_DBM", "LOS", "SIGMA_DB"):
        assert results[name] == pytest.approx(row[f"ample_{name.lower()}"], abs=0.001)
    html = (tmp_path / "link.html").read_text("utf-8")
    assert re.search(r"measured offset</td>.*?>4\.25<", html)
    assert "&lt;b&gt;" in html


def test_a_link_with_no_map_has_a_plot(run, tmp_path):
    pytest.importorskip("matplotlib")
    results = run("profile", **TX, RX=scenes.typed_point(200.3, 9200.6), PRESET="general", PLOT=tmp_path / "link.png")
    assert results["DISTANCE_M"] == pytest.approx(9000, abs=2)
    assert (tmp_path / "link.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("east_m", "message"), [(900, "has no data"), (200.3, "is 0 m from"), (300_000, "200 km")])
def test_a_misplaced_receiver_is_refused(run, maps, tmp_path, east_m, message):
    receiver = scenes.typed_point(east_m, 200.6)
    with pytest.raises(QgsProcessingException, match=message):
        run("profile", **TX, RX=receiver, PRESET="uma", REGIONS=maps[0].path, REPORT=tmp_path / "link.html")
    assert not list(tmp_path.iterdir())
