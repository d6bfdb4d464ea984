"""`regionsfromvectors` and `regionsfromosm`."""

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import QgsProcessingException, QgsRasterLayer
from support.map_sources import UTM, Made, box, corners, dxf_file, extent, layer_file, line, ring

from ample.ample_plugin.geo.crs import WGS84, transform_geometry
from ample.ample_plugin.regions.classes import BUILDING, CORRIDOR, DOOR, FLOOR, FOLIAGE, LANE, OPEN, WALL, WATER


@pytest.fixture
def make(run, tmp_path):
    """Lists of features become layers."""

    def made(algorithm="regionsfromvectors", crs=UTM, **parameters):
        for name, value in parameters.items():
            if isinstance(value, list):
                parameters[name] = layer_file(tmp_path / f"{name.lower()}.geojson", value, crs)
        results = run(algorithm, OUTPUT=tmp_path / "map.tif", **parameters)
        return Made(results["OUTPUT"]), results

    return made


def test_courtyards_overlaps_and_invalid_polygons(make, tmp_path):
    buildings = [
        (box(15, 0, 40, 10), {"h": "30 m"}),
        (f"POLYGON({ring(*corners(0, 0, 20, 30))},{ring(*corners(5, 15, 15, 25))})", {"h": "12,5"}),
        (f"POLYGON({ring((50, 0), (70, 20), (70, 0), (50, 20), (50, 0))})", {"h": None}),
        (None, {"h": "5"}),
    ]
    made, results = make(BUILDINGS=buildings, HEIGHT_FIELD="H")
    places = [(2, 2), (10, 20), (17, 5), (52, 10), (68, 10), (60, 18)]
    expected = [(BUILDING, 12.5), (OPEN, 0), (BUILDING, 30), (BUILDING, 0), (BUILDING, 0), (OPEN, 0)]
    assert [made.at(*place) for place in places] == expected
    assert "Repaired 1 invalid" in results.log
    assert "1 without a geometry" in results.warnings
    assert "22% of the building area is unknown" in results.warnings  # 200 of 900 square metres
    legend = QgsRasterLayer(str(tmp_path / "map.tif"))
    assert [entry.label for entry in legend.renderer().classes()] == ["open", "building"]


@pytest.mark.parametrize("crs", [WGS84, "EPSG:3857", "+proj=utm +zone=33 +datum=WGS84 +units=us-ft"])
def test_cells_are_ground_metres_in_any_crs(make, crs):
    made, _ = make(crs=crs, BUILDINGS=[(box(0, 0, 100, 60), {})], LANES=[(line((0, 80), (100, 80)), {})], CELL_SIZE_M=2)
    assert made.grid.cell_size_m == pytest.approx(2, rel=0.001)
    assert made.area_m2(BUILDING) == pytest.approx(6000, rel=0.002)
    assert np.count_nonzero(made.codes[:, 20] == LANE) * 2 == pytest.approx(6, abs=2)


def test_height_units_and_other_tags(make):
    tagged = [
        (box(0, 0, 9, 9), {"n": 10, "other_tags": '"name"=>"a \\"b\\"","height"=>"40 ft"'}),
        (box(10, 0, 19, 9), {"n": 4, "other_tags": '"building:levels"=>"2"'}),
    ]
    for parameters, expected_m in [
        ({}, [12.19, 6]),
        ({"HEIGHT_FIELD": "n", "HEIGHT_UNIT": "ft"}, [3.05, 1.22]),
        ({"HEIGHT_FIELD": "n", "HEIGHT_UNIT": "levels", "LEVEL_HEIGHT_M": 4}, [40, 16]),
    ]:
        made, _ = make(BUILDINGS=tagged, **parameters)
        assert [made.at(x, 5)[1] for x in (5, 15)] == expected_m


@pytest.mark.parametrize(
    "field, unit, expected_m",
    [
        ("height_ft", "m", 15.24),
        ("Roof (feet)", "m", 15.24),
        ("HeightFt", "m", 15.24),
        ("loft", "m", 50),
        ("height_m", "ft", 15.24),
    ],
)
def test_a_height_field_may_state_its_unit(make, field, unit, expected_m):
    made, _ = make(BUILDINGS=[(box(0, 0, 9, 9), {field: 50})], HEIGHT_FIELD=field, HEIGHT_UNIT=unit)
    assert made.at(5, 5)[1] == expected_m


def test_an_unfiltered_osm_layer_gives_only_its_buildings(make):
    areas = [(box(0, 0, 10, 10), {"building": "yes", "other_tags": ""}), (box(0, 0, 50, 50), {"building": None})]
    made, results = make(BUILDINGS=areas)
    assert np.count_nonzero(made.codes == BUILDING) == 100
    assert "no 'building' tag" in results.warnings


def test_roads_bridge_rivers_and_tunnels_are_left_out(make):
    roads = [(line((0, 20), (100, 20)), {"highway": "primary"}), (line((0, 70), (100, 70)), {"tunnel": "yes"})]
    river = [(line((50, 0), (50, 100)), {"width": 12})]
    made, _ = make(LANES=roads, WATER=river, FOLIAGE=[(box(0, 0, 200, 200), {})], EXTENT=extent(0, 0, 100, 100))
    assert np.bincount(made.codes.ravel())[[LANE, WATER, FOLIAGE]].tolist() == [1000, 12 * 90, 88 * 90]
    assert made.heights_m is None


def test_a_class_field_with_own_classes_and_a_mapping(make, tmp_path):
    (tmp_path / "classes.csv").write_text("value;class;height_m\nW1;forest;17,5\nplot;ignore;\n")
    values = ["Houses", "Vineyard", "W1", "plot", "4"]
    features = [(box(10 * n, 0, 10 * n + 10, 10), {"use": use, "z": 2 * (n < 2)}) for n, use in enumerate(values)]
    made, _ = make(INPUT=features, CLASS_FIELD="use", CLASS_HEIGHT_FIELD="z", MAPPING=tmp_path / "classes.csv")
    assert [made.at(10 * n + 5, 5) for n in range(5)] == [
        (BUILDING, 2),
        (32, 2),
        (FOLIAGE, 17.5),
        (OPEN, 0),
        (WATER, 0),
    ]
    assert made.user_classes == {32: "Vineyard"}


def test_a_dxf_plan_in_millimetres(make, tmp_path):
    drawn = [
        ("A-DOOR", [(8000, 4000), (8000, 5000)]),
        ("A-WALL", corners(0, 0, 20000, 10000)),
        ("A-WALL", [(8000, 0), (8000, 10000)]),
        ("Corridor", corners(8000, 0, 10000, 10000)),
        ("Trees", corners(-9000, 0, -5000, 4000)),
        ("Furniture", corners(2000, 2000, 4000, 3000)),
    ]
    plan = dxf_file(tmp_path / "plan.dxf", drawn)
    with pytest.raises(QgsProcessingException, match="20,000 x 10,000 units.*DRAWING_UNIT"):
        make(INPUT=plan)
    made, results = make(INPUT=plan, DRAWING_UNIT="mm")
    assert made.grid.extent[:4] == pytest.approx((-1, -1, 21, 11))
    assert made.grid.cell_size_m == pytest.approx(0.1, rel=1e-4)
    assert "'Furniture' (1)" in results.warnings
    made, _ = make(INPUT=plan, DRAWING_UNIT="mm", ORIGIN=f"500000,5500000 [{UTM}]")
    places = [(8.05, 2), (8.05, 4.5), (9, 5), (2.05, 2.5), (20.05, 5)]
    assert [made.at(*place)[0] for place in places] == [WALL, DOOR, CORRIDOR, FLOOR, WALL]


def test_a_plan_with_only_own_classes_is_indoors(make, tmp_path):
    (tmp_path / "layers.csv").write_text("layer,class\n0,steel\n")
    plan = dxf_file(tmp_path / "plan.dxf", [("0", corners(0, 0, 20, 10))])
    with pytest.raises(QgsProcessingException, match="No layer of the drawing is named after a class"):
        make(INPUT=plan)
    made, results = make(INPUT=plan, MAPPING=tmp_path / "layers.csv")
    assert np.unique(made.codes).tolist() == [FLOOR, 32]
    assert "taken to be in metres, so it measures 20.0 x 10.0 m" in results.warnings


ONE = [(box(0, 0, 10, 10), {"name": "Town hall", "kind": 9})]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({}, "No layer is chosen"),
        ({"BUILDINGS": []}, "no features to draw"),
        ({"BUILDINGS": [(line((0, 0), (9, 9)), {})]}, "Give it polygons"),
        ({"BUILDINGS": ONE, "HEIGHT_FIELD": "height"}, "not a field"),
        ({"BUILDINGS": ONE, "HEIGHT_FIELD": "name"}, "'Town hall'.*holds heights"),
        ({"BUILDINGS": ONE, "EXTENT": extent(5000, 0, 5100, 100)}, "no features to draw"),
        ({"BUILDINGS": ONE, "CELL_SIZE_M": "0,5"}, "CELL_SIZE_M"),
        ({"BUILDINGS": ONE, "EXTENT": extent(0, 0, 1e5, 1e5), "CELL_SIZE_M": 0.1}, "1,000,000,000,000 cells"),
        ({"INPUT": ONE}, "CLASS_FIELD"),
        ({"INPUT": ONE, "CLASS_FIELD": "kind"}, "class '9'"),
    ],
)
def test_bad_input_leaves_the_old_output(make, tmp_path, parameters, message):
    (tmp_path / "map.tif").write_text("old")
    with pytest.raises(QgsProcessingException, match=message):
        make(**parameters)
    assert (tmp_path / "map.tif").read_text() == "old"


def test_a_missing_or_wrong_crs(make, tmp_path):
    source = layer_file(tmp_path / "a.geojson", ONE)
    gdal.VectorTranslate(str(tmp_path / "degrees.shp"), str(source), dstSRS=WGS84, reproject=False)
    with pytest.raises(QgsProcessingException, match="not a place in its coordinate system"):
        make(BUILDINGS=tmp_path / "degrees.shp")
    gdal.VectorTranslate(str(tmp_path / "bare.shp"), str(source))
    (tmp_path / "bare.prj").unlink()
    with pytest.raises(QgsProcessingException, match="no coordinate system"):
        make(BUILDINGS=tmp_path / "bare.shp")


def test_duke_buildings_keep_their_area(make, data):
    source = ogr.Open(str(data / "duke-cbrs" / "map.gpkg"))
    outlines = ogr.Geometry(ogr.wkbMultiPolygon)
    for feature in source.GetLayerByName("buildings"):
        for polygon in feature.GetGeometryRef():
            outlines.AddGeometry(polygon)
    transform_geometry(outlines, WGS84, "EPSG:32617")
    made, _ = make(BUILDINGS=f"{data}/duke-cbrs/map.gpkg|layername=buildings")
    assert np.count_nonzero(made.codes == BUILDING) == pytest.approx(outlines.UnionCascaded().GetArea(), rel=0.003)


def test_helsinki(make, data):
    made, results = make("regionsfromosm", INPUT=data / "maps" / "helsinki.osm.pbf", CELL_SIZE_M=2)
    assert made.grid.crs.count("UTM zone 35N")
    # The cathedral, the bay of Kaisaniemi, and the railway yard.
    columns, rows = made.grid.locate(np.array([24.9521, 24.9467, 24.9410]), np.array([60.1704, 60.1767, 60.1750]))
    assert made.codes[rows.astype(int), columns.astype(int)].tolist() == [BUILDING, WATER, OPEN]
    assert "of the building area is unknown" in results.warnings


def test_an_interrupted_download(make, data, tmp_path):
    (tmp_path / "cut.osm.pbf").write_bytes((data / "maps" / "kotka.osm.pbf").read_bytes()[:-100])
    with pytest.raises(QgsProcessingException, match="cut short"):
        make("regionsfromosm", INPUT=tmp_path / "cut.osm.pbf")


def test_files_that_are_no_extract(make, tmp_path):
    (tmp_path / "page.osm").write_text("<html>Too many requests</html>")
    (tmp_path / "empty.osm").write_text('<osm version="0.6"></osm>')
    (tmp_path / "cut.osm").write_text('<osm version="0.6"><node id="1" lat="1" lon="1"/><way id="2"><nd re')
    for name, message in (("page", "not an OpenStreetMap"), ("empty", "has no buildings"), ("cut", "cut short")):
        with pytest.raises(QgsProcessingException, match=message):
            make("regionsfromosm", INPUT=tmp_path / f"{name}.osm")
