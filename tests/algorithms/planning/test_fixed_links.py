"""`linkmatrix` and `qualifyaddresses`, from a user's files to styled layers."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsRenderContext, QgsVectorLayer

from ample.processing_provider.frame.layers import plain
from ample.tests.support import scenes
from ample.tests.support.map_sources import layer_file


@pytest.fixture
def town(tmp_path):
    """A wall of 12 m, and behind it a house of 6 m and one of 15 m. The sites' heights are in feet."""
    heights_m = np.zeros((10, 200))
    heights_m[:, 140], heights_m[:3, 150:152], heights_m[7:, 150:152] = 12, 6, 15
    places = {"<b>West": (50, 50), "Mid": (700, 50), "East": (1950, 40)}
    rows = [
        "{},{:.8f},{:.8f},{},5800,20,16".format(name, *map(float, scenes.lon_lat(*at)), 20 if name == "East" else 45)
        for name, at in places.items()
    ]
    (tmp_path / "sites.csv").write_text("\n".join(["id,lon,lat,height_ft,frequency_mhz,power_dbm,gain_dbi", *rows]))
    regions = scenes.write_regions(tmp_path / "map.tif", 1 + (heights_m > 0), heights_m, 10)
    return {"SITES": tmp_path / "sites.csv", "REGIONS": regions.path, "PRESET": "general"}


def legend_labels(path):
    layer, context = QgsVectorLayer(str(path)), QgsRenderContext()
    renderer = layer.renderer().clone()
    labels = {item.ruleKey(): item.label() for item in renderer.legendSymbolItems()}
    renderer.startRender(context, layer.fields())
    keys = [renderer.legendKeysForFeature(feature, context) for feature in layer.getFeatures()]
    renderer.stopRender(context)
    return [labels[key] for (key,) in keys]


def test_the_matrix_has_a_styled_line_for_each_pair(run, town, tmp_path):
    results = run("linkmatrix", **town, OUTPUT=tmp_path / "links.gpkg", REPORT=tmp_path / "links.html")
    assert [results[f"{name}_COUNT"] for name in ("PAIR", "WORKING", "ISLAND", "CRITICAL")] == [3, 1, 2, 0]
    rows = list(QgsVectorLayer(str(tmp_path / "links.gpkg")).getFeatures())
    assert [(row["site_a"], row["site_b"]) for row in rows] == [
        ("<b>West", "Mid"),
        ("<b>West", "East"),
        ("Mid", "East"),
    ]
    assert rows[0]["distance_m"] == pytest.approx(650, abs=0.1) and plain(rows[0]["margin_db"]) is None
    assert tuple(rows[0].geometry().asPolyline()[1]) == pytest.approx(tuple(map(float, scenes.lon_lat(700, 50))))
    assert legend_labels(tmp_path / "links.gpkg") == ["clear", "blocked", "blocked"]
    page = (tmp_path / "links.html").read_text("utf-8")
    assert "falls into 2 islands" in page and "&lt;b&gt;West" in page and "<b>West" not in page


def test_outlines_keep_their_fields_and_take_their_roofs(run, town, tmp_path):
    def outline(east_m, north_m):
        x, y = scenes.ORIGIN[0] + east_m, scenes.ORIGIN[1] + north_m
        return f"POLYGON(({x} {y},{x + 8} {y},{x + 8} {y + 8},{x} {y + 8},{x} {y}))"

    homes = {"high": (1505, 10), "low": (1505, 80), "not on the map": (1600, 80), "far away": (9000, 0)}
    path = layer_file(
        tmp_path / "homes.geojson", [(outline(*at), {"name": name}) for name, at in homes.items()], scenes.CRS
    )
    lines = town["SITES"].read_text().splitlines()
    town["SITES"].write_text("\n".join(lines[:-1]))
    given = {**town, "INPUT": path, "RX_GAIN_DBI": 23, "OUTPUT": tmp_path / "homes.gpkg"}
    results = run("qualifyaddresses", **given, THRESHOLD_DBM=-70, REPORT=tmp_path / "homes.html")
    assert [results[f"{name}_COUNT"] for name in ("YES", "SURVEY", "NO", "OFF_MAP")] == [1, 1, 1, 1]
    rows = list(QgsVectorLayer(str(given["OUTPUT"])).getFeatures())
    assert [(row["name"], row["ample_qualified"], plain(row["ample_roof_m"])) for row in rows] == list(
        zip(homes, ("yes", "no", "survey needed", "off the maps"), (15, 6, 0, None))
    )
    assert (rows[0]["ample_site_id"], rows[0]["ample_second_site_id"], rows[0]["ample_pole_m"]) == ("Mid", "<b>West", 1)
    assert legend_labels(given["OUTPUT"]) == ["Yes", "No, blocked", "Survey needed, unlikely", "Off the maps"]
    with pytest.raises(QgsProcessingException, match="THRESHOLD_DBM"):
        run("qualifyaddresses", **given)


def test_a_default_height_is_a_guess_until_it_is_measured(run, town, tmp_path):
    """The house has no height. From a roof of 14 m the way is clear, and from one of 7 m the wall of 12 m blocks it."""

    def outline(east_m, width_m):
        x, y = scenes.ORIGIN[0] + east_m, scenes.ORIGIN[1]
        return f"POLYGON(({x} {y},{x + width_m} {y},{x + width_m} {y + 100},{x} {y + 100},{x} {y}))"

    things = [(outline(0, 10), {"height": 3}), (outline(1400, 10), {"height": 12}), (outline(1500, 20), {})]
    buildings = layer_file(tmp_path / "buildings.geojson", things, scenes.CRS)
    guessed, measured = tmp_path / "guessed.tif", tmp_path / "measured.tif"
    run("regionsfromvectors", BUILDINGS=buildings, CELL_SIZE_M=5, DEFAULT_BUILDING_HEIGHT_M=14.1, OUTPUT=guessed)
    (tmp_path / "home.csv").write_text("lon,lat\n{:.8f},{:.8f}".format(*map(float, scenes.lon_lat(1510, 50))))
    town["SITES"].write_text("\n".join(town["SITES"].read_text().splitlines()[:-1]))

    def counts(regions):
        given = {**town, "REGIONS": regions, "INPUT": tmp_path / "home.csv", "OUTPUT": "TEMPORARY_OUTPUT"}
        results = run("qualifyaddresses", **given, THRESHOLD_DBM=-90)
        return results["YES_COUNT"], results["SURVEY_COUNT"]

    assert counts(guessed) == (0, 1)
    heights_m = np.zeros((10, 200))
    heights_m[:, 149:153] = 14
    surface = scenes.write_terrain(tmp_path / "surface.tif", heights_m, 10).path
    run("addheights", REGIONS=guessed, SURFACE=surface, KEEP_KNOWN=True, OUTPUT=measured)
    assert counts(measured) == (1, 0)


def test_the_roofs_of_an_environment_are_said_to_be_missing_from_the_clearance(run, town, tmp_path):
    for environment, is_said in (("urban", True), ("open", False)):
        given = {"SITES": town["SITES"], "PRESET": "general", "ENVIRONMENT": environment}
        run("linkmatrix", **given, OUTPUT="TEMPORARY_OUTPUT", REPORT=tmp_path / "links.html")
        assert ("shown as clear may be blocked" in (tmp_path / "links.html").read_text("utf-8")) == is_said
