"""`pathloss` and `predictpoints` in QGIS."""

import csv

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import NULL, QgsPointXY, QgsProcessingException, QgsRasterLayer, QgsVectorLayer
from support.map_sources import EAST, NORTH, UTM, box, layer_file, line, raster_file
from support.networks import read_raster
from support.scenes import predicted, setup_for

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.geo.crs import WGS84, transform, transform_geometry
from ample.ample_plugin.paths.links import Links, Receivers
from ample.ample_plugin.regions.region_map import RegionMap
from ample.ample_plugin.sites.site import Site

SITE = {"id": "a", "height_m": 30, "frequency_mhz": 868}


def point(x, y):
    return f"POINT({EAST + x} {NORTH + y})"


def column(layer, name):
    return [None if feature[name] == NULL else feature[name] for feature in layer.getFeatures()]


def open_ground_db(distance_m):
    """`suburban-868` over open ground; UTM's metres are 0.04% short here."""
    return 81.54 + 17.1 * np.log10(np.asarray(distance_m) / 0.9996)


@pytest.fixture
def regions(tmp_path):
    """400 m of open ground, with a building in the north-east corner."""
    codes = np.ones((200, 200))
    codes[:10, 190:] = 2
    return raster_file(tmp_path / "regions.tif", codes, cell_m=2, dtype=np.int16)


@pytest.fixture
def heatmap(run, regions, tmp_path):
    usual = {"TX": f"{EAST + 101},{NORTH + 101} [{UTM}]", "TX_HEIGHT_M": 30, "FREQUENCY_MHZ": 868, "REGIONS": regions}
    return lambda **changes: run(
        "pathloss", **{**usual, "PRESET": "suburban-868", "OUTPUT": tmp_path / "loss.tif", **changes}
    )


@pytest.fixture
def at_features(run, regions, tmp_path):
    def predict(features, sites=None, **parameters):
        layers = {"INPUT": features, "SITES": sites or [(point(100, 100), SITE)]}
        files = {name: layer_file(tmp_path / f"{name}.geojson", rows, WGS84) for name, rows in layers.items()}
        return run("predictpoints", **files, REGIONS=regions, PRESET="suburban-868", OUTPUT="memory:", **parameters)

    return predict


def test_the_heatmap_has_named_bands_and_opens_later_with_its_legend(heatmap):
    path = heatmap()["OUTPUT"]
    dataset, layer = gdal.Open(path), QgsRasterLayer(path)
    assert [dataset.GetRasterBand(band).GetDescription() for band in (1, 2)] == ["path_loss_db", "los"]
    assert (dataset.RasterXSize, dataset.RasterYSize) == (200, 200)
    assert layer.dataProvider().sample(QgsPointXY(EAST + 301, NORTH + 101), 1)[0] == pytest.approx(
        open_ground_db(200), abs=0.02
    )
    assert "100 to 110 dB" in [label for label, _ in layer.renderer().legendSymbologyItems()]
    assert 0.5 < layer.renderer().opacity() < 0.9


def test_the_level_has_power_and_pattern_and_the_loss_has_neither(heatmap, tmp_path):
    results = heatmap(
        POWER_DBM=30, GAIN_DBI=12, AZIMUTH_DEG=90, LEVEL=tmp_path / "level.tif", SIGMA=tmp_path / "sigma.tif"
    )
    east_and_west = 149, [90, 10]
    loss_db = open_ground_db(80)
    assert read_raster(results["OUTPUT"])[east_and_west] == pytest.approx([loss_db, loss_db], abs=0.02)
    assert read_raster(results["LEVEL"])[east_and_west] == pytest.approx([42 - loss_db, 12 - loss_db], abs=0.02)
    assert read_raster(results["SIGMA"])[east_and_west] == pytest.approx([6.97, 6.97], abs=0.01)


def test_a_site_of_a_layer_is_the_same_as_a_typed_one(heatmap, tmp_path):
    sites = layer_file(tmp_path / "sites.geojson", [(point(9, 9), SITE), (point(101, 101), {**SITE, "id": "b"})], WGS84)
    chosen = heatmap(TX=None, SITES=sites, SITE_ID="B", OUTPUT=tmp_path / "site.tif")
    assert read_raster(chosen["OUTPUT"]) == pytest.approx(read_raster(heatmap()["OUTPUT"]), abs=0.02)
    with pytest.raises(QgsProcessingException, match="SITE_ID to one of: a, b"):
        heatmap(TX=None, SITES=sites)


def test_a_radius_past_the_map_is_warned_of(heatmap):
    assert "95% of the circle lies outside the region map" in heatmap(RADIUS_M=1000).warnings  # 1 - 0.16 / pi
    assert "outside the region map" not in heatmap().log


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"TX": f"{EAST + 900},{NORTH} [{UTM}]"}, "off the map"),
        ({"TX": f"{EAST + 390},{NORTH + 390} [{UTM}]", "TX_HEIGHT_M": 3}, "below the 10 m roof"),
        ({"TX": f"{EAST},{NORTH} [EPSG:4326]"}, "not a place in its CRS"),
        ({"TX": None}, "either a position"),
        ({"FREQUENCY_MHZ": 2.1}, "If you meant GHz, give 2100"),
        ({"FREQUENCY_MHZ": "2,1"}, "'2,1', which is not a number|FREQUENCY_MHZ"),
        ({"FREQUENCY_MHZ": None, "PRESET": "uma"}, "FREQUENCY_MHZ. is missing"),
        ({"TX_HEIGHT_M": -5}, "height of the transmitter is -5"),
        ({"PRESET": None}, "No model is chosen"),
        ({"REGIONS": None}, "needs a region map"),
        ({"CELL_SIZE_M": 0.01}, r"= [\d,]{13} cells.*CELL_SIZE_M"),
        ({"LEVEL": "TEMPORARY_OUTPUT"}, "needs a power"),
    ],
)
def test_bad_input_gets_a_clear_error_and_spares_the_old_output(heatmap, tmp_path, changes, words):
    (tmp_path / "loss.tif").write_text("old")
    with pytest.raises(QgsProcessingException, match=words):
        heatmap(**changes)
    assert (tmp_path / "loss.tif").read_text() == "old"
    assert {path.name for path in tmp_path.iterdir()} <= {"loss.tif", "regions.tif", "regions.tif.aux.xml"}


def test_rasters_that_are_no_region_maps_are_refused(heatmap, tmp_path):
    photo = tmp_path / "photo.tif"
    gdal.GetDriverByName("GTiff").Create(str(photo), 9, 9, 3, gdal.GDT_Byte, ["PHOTOMETRIC=RGB"])
    for path, words in (
        (photo, "is a colour picture"),
        (raster_file(tmp_path / "bare.tif", np.ones((200, 200)), 2, crs=None), "has no coordinate system"),
        (raster_file(tmp_path / "dem.tif", np.full((200, 200), 812.5), 2), r"no class codes \(812.5\)"),
    ):
        with pytest.raises(QgsProcessingException, match=words):
            heatmap(REGIONS=path)


@pytest.mark.parametrize("shape", [point(200, 100), line((100, 150), (100, 250)), box(190, 90, 210, 110)])
def test_points_lines_and_polygons_get_the_value_of_a_point_on_them(at_features, shape):
    results = at_features([(each, {"name": "x"}) for each in (shape, shape, None)])
    assert column(results["OUTPUT"], "ample_path_loss_db")[0] == pytest.approx(open_ground_db(100), abs=0.01)
    assert column(results["OUTPUT"], "ample_los") == [1, 1, None]
    assert column(results["OUTPUT"], "name") == ["x"] * 3
    assert "1 with no geometry" in results.warnings


def test_features_off_the_map_get_no_value_and_most_of_them_is_an_error(at_features):
    on, off = (point(200, 100), {"name": "on"}), (point(900, 0), {"name": "off"})
    assert column(at_features([on, off])["OUTPUT"], "ample_site_id") == ["a", None]
    with pytest.raises(QgsProcessingException, match="2 of 3 features can't be used: 2 off the maps"):
        at_features([on, off, off])


def test_a_feature_takes_its_strongest_site_unless_a_field_names_one(at_features):
    sites = [(point(100, 100), {**SITE, "eirp_dbm": 20}), (point(300, 100), {**SITE, "id": "b", "eirp_dbm": 30})]
    features = [(point(110, 100), {"cell": "b"}), (point(180, 100), {"cell": "a"})]
    strongest = at_features(features, sites)["OUTPUT"]
    assert column(strongest, "ample_site_id") == ["a", "b"]
    assert column(strongest, "ample_level_dbm") == pytest.approx([20, 30] - open_ground_db([10, 120]), abs=0.01)
    named = at_features(features, sites, SITE_FIELD="cell")["OUTPUT"]
    assert column(named, "ample_path_loss_db") == pytest.approx(open_ground_db([190, 80]), abs=0.01)


def test_a_receiver_above_the_roof_is_in_sight(at_features):
    features = [(point(390, 390), {"h": height}) for height in ("25", "2", None)]
    results = at_features(features, RX_HEIGHT_FIELD="h")
    assert column(results["OUTPUT"], "ample_los") == [1, 0, 0]
    assert "1.2 m is assumed" in results.warnings


def test_helsinki_from_its_extract_to_a_heatmap_with_qgis_process(qgis_process, data, tmp_path):
    regions, loss = tmp_path / "regions.tif", tmp_path / "loss.tif"
    assert (
        qgis_process("ample:regionsfromosm", INPUT=data / "maps" / "helsinki.osm.pbf", OUTPUT=regions).returncode == 0
    )
    mast = {"TX": "24.9443,60.1712 [EPSG:4326]", "TX_HEIGHT_M": 30, "PRESET": "uma", "REGIONS": regions, "OUTPUT": loss}
    assert qgis_process("ample:pathloss", **mast, FREQUENCY_MHZ=2100).results == {"OUTPUT": str(loss)}
    loss_db = read_raster(loss)
    assert loss_db.shape == read_raster(regions).shape
    assert np.nanmin(loss_db) == pytest.approx(59.86 + 9.2 * np.log10(2.1), abs=0.02)
    assert 110 < np.nanmedian(loss_db) < 130
    refused = qgis_process("ample:pathloss", **mast, FREQUENCY_MHZ="2,1")
    assert (refused.returncode, "Traceback" in refused.stderr) == (1, False)
    assert "Use a decimal point" in refused.stderr


def test_line_of_sight_agrees_with_the_ray_tracer(run, data, tmp_path):
    folder = data / "ray-traced" / "munich-uma"
    uri = "?delimiter=,&xField=x&yField=y&crs=EPSG:32632"
    links, sites = (
        QgsVectorLayer((folder / name).as_uri() + uri, name, "delimitedtext") for name in ("links.csv", "sites.csv")
    )
    links.setSubsetString("frequency_mhz = 2100")
    regions = run("addheights", SURFACE=folder / "building_height.tif", OUTPUT=tmp_path / "regions.tif")["OUTPUT"]
    maps = {"INPUT": links, "SITES": sites, "REGIONS": regions}
    layer = run("predictpoints", **maps, SITE_FIELD="tx_id", FREQUENCY_MHZ=2100, PRESET="uma", OUTPUT="memory:")[
        "OUTPUT"
    ]
    assert np.mean(np.array(column(layer, "los"), int) == column(layer, "ample_los")) >= 0.99


def test_walls_and_loss_agree_with_exact_intersections(run, data, tmp_path):
    folder, crs = data / "duke-cbrs", "EPSG:32617"
    buildings = f"{folder / 'map.gpkg'}|layername=buildings"
    regions = run("regionsfromvectors", BUILDINGS=buildings, CELL_SIZE_M=1, OUTPUT=tmp_path / "regions.tif")["OUTPUT"]
    package, built = ogr.Open(str(folder / "map.gpkg")), ogr.Geometry(ogr.wkbMultiPolygon)
    for feature in package.GetLayer("buildings"):
        built = built.Union(feature.GetGeometryRef().Buffer(0))
    assert transform_geometry(built, WGS84, crs)
    with (folder / "measurements.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["in_map"] == "1" and row["site_id"] == "E"]
    places = np.random.default_rng(0).permutation(np.unique([(float(r["lon"]), float(r["lat"])) for r in rows], axis=0))
    mast = np.ravel(transform(-78.9370607, 36.0030713, WGS84, crs))
    ends = np.column_stack(transform(*places[:300].T, WGS84, crs))

    walls, exact_db = [], []
    for end in ends:
        inside = ogr.CreateGeometryFromWkt(f"LINESTRING({mast[0]} {mast[1]},{end[0]} {end[1]})").Intersection(built)
        parts = ogr.ForceToMultiLineString(inside)
        spans_m = np.reshape(
            [np.hypot(*(np.array(p.GetPoints())[[0, -1]] - mast).T) for p in parts if p.Length()], (-1, 2)
        )
        length_m = np.hypot(*(end - mast))
        walls.append(np.count_nonzero((spans_m > 1e-6) & (spans_m < length_m - 1e-6)))
        building_db = 10 * np.abs(np.diff(np.log10(np.maximum(spans_m, 1)))).sum()
        exact_db.append(81.54 + 17.1 * np.log10(length_m) + (1.07 - 1.71) * building_db + 0.01 * walls[-1])

    site, receivers = Site("E", -78.9370607, 36.0030713, 30, 868), Receivers(*places[:300].T, np.full(300, 1.2))
    setup = setup_for("suburban-868", RegionMap.open(regions))
    counted = Links(setup.maps, site, receivers, Log()).measure(lambda paths: {"walls": paths.boundaries((2,))}, Log())
    ratio, error_db = (
        counted["walls"].mean() / np.mean(walls),
        np.abs(predicted(setup, site, receivers) - exact_db).mean(),
    )
    assert ratio == pytest.approx(1, abs=0.07)
    assert error_db <= 0.25
