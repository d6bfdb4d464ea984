"""`regionsfromlandcover` and `addheights`."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException
from support.map_sources import Made, box, extent, layer_file, raster_file

from ample.ample_plugin.regions.classes import BUILDING, BUILT_UP, FOLIAGE, LANE, NO_DATA, OPEN, WATER


@pytest.fixture
def make(run, tmp_path):
    """Arrays become rasters of 1 m cells."""

    def made(algorithm, **parameters):
        for name, value in parameters.items():
            if isinstance(value, (list, np.ndarray)):
                parameters[name] = raster_file(tmp_path / f"{name.lower()}.tif", value)
        results = run(algorithm, **{"OUTPUT": tmp_path / "map.tif", **parameters})
        return Made(results["OUTPUT"]), results

    return made


@pytest.mark.parametrize(
    ("legend", "values", "expected"),
    [
        ("worldcover", [10, 40, 50, 80, 95, 0], [FOLIAGE, OPEN, BUILT_UP, WATER, FOLIAGE, NO_DATA]),
        ("nlcd", [42, 82, 23, 11, 52, 0], [FOLIAGE, OPEN, BUILT_UP, WATER, OPEN, NO_DATA]),
        ("corine", [312, 211, 112, 523, 122, 999], [FOLIAGE, OPEN, BUILT_UP, WATER, LANE, NO_DATA]),
        ("corine", [24, 12, 2, 44, 4, 48], [FOLIAGE, OPEN, BUILT_UP, WATER, LANE, NO_DATA]),
    ],
)
def test_legends_on_oblong_pixels(make, tmp_path, legend, values, expected):
    cover = raster_file(tmp_path / "cover.tif", [values], (20, 30), dtype=np.int16)
    made, _ = make("regionsfromlandcover", INPUT=cover, LEGEND=legend)
    assert made.codes.tolist() == [expected]
    assert made.grid.geotransform[1::4] == (20, -30)


def test_a_mapping_overrides_the_legend_and_unmapped_codes_are_reported(make, tmp_path):
    (tmp_path / "codes.csv").write_text("Code,Class,Height (ft)\n20,Foilage,10\n7,trees,\n")
    made, results = make(
        "regionsfromlandcover", INPUT=[[20, 7, 80, 3]], LEGEND="worldcover", MAPPING=tmp_path / "codes.csv"
    )
    assert [made.at(x + 0.5, 0.5) for x in range(4)] == [(32, 3.05), (FOLIAGE, 0), (WATER, 0), (NO_DATA, 0)]
    assert made.user_classes == {32: "Foilage"}
    assert "If you meant 'foliage'" in results.warnings
    assert "3 (25%)" in results.warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("code,class\n1,open\n1,water\n", "twice"),
        ("code,class\nforest,open\n", "'forest'.*whole number"),
        ("code,class\n2,open\n3,open\n1,\n", "no class"),
        ("code,class,height_m\n1,foliage,tall\n", "'tall'"),
        ("a,b,c\n1,2,3\n", "columns"),
    ],
)
def test_bad_mappings(make, tmp_path, text, message):
    (tmp_path / "codes.csv").write_text(text)
    with pytest.raises(QgsProcessingException, match=message):
        make("regionsfromlandcover", INPUT=[[1]], MAPPING=tmp_path / "codes.csv")


@pytest.mark.parametrize("cell_m", [1, 30])
def test_coarse_cells_are_no_buildings(make, tmp_path, cell_m):
    (tmp_path / "codes.csv").write_text("code,class\n1,open\n2,building\n")
    cover = raster_file(tmp_path / "cover.tif", [[1, 2]], cell_m)
    _, results = make("regionsfromlandcover", INPUT=cover, MAPPING=tmp_path / "codes.csv")
    assert ("solid block" in results.warnings) == (cell_m == 30)


def test_outlines_replace_the_built_up_cells_around_them(make, tmp_path):
    cover = raster_file(tmp_path / "cover.tif", [[50] * 30] * 5 + [[10] * 30] * 5, 10)
    buildings = layer_file(tmp_path / "b.geojson", [(box(20, 60, 33, 71), {"height": 9})])
    made, _ = make("regionsfromlandcover", INPUT=cover, LEGEND="worldcover", BUILDINGS=buildings)
    assert made.grid.shape == (100, 300)
    places = [(25, 65), (80, 65), (90, 65), (25, 45)]
    assert [made.at(*place) for place in places] == [(BUILDING, 9), (OPEN, 0), (BUILT_UP, 0), (FOLIAGE, 0)]
    assert np.count_nonzero(made.codes == BUILDING) == 13 * 11


def test_zion(make, data):
    cover = data / "maps" / "zion-nlcd2011.tif"
    made, results = make("regionsfromlandcover", INPUT=cover, LEGEND="nlcd")
    # The file's own counts of code 11; of 22 and 23; and of 41, 42, 43 and 90.
    expected = [1_209, 3_173 + 195, 196_044 + 564_668 + 6_825 + 6_422]
    assert np.bincount(made.codes.ravel())[[WATER, BUILT_UP, FOLIAGE]].tolist() == expected
    assert not results.warnings
    with pytest.raises(QgsProcessingException, match="fit the legend 'nlcd'"):
        make("regionsfromlandcover", INPUT=cover, LEGEND="corine")


def test_bad_land_cover(make, tmp_path):
    rgb = "-ot Byte -b 1 -b 1 -b 1 -colorinterp red,green,blue"
    gdal.Translate(str(tmp_path / "photo.tif"), str(raster_file(tmp_path / "a.tif", [[10]])), options=rgb)
    for parameters, message in [
        ({"LEGEND": None}, "meaning of the codes is missing"),
        ({"INPUT": tmp_path / "photo.tif"}, "colour picture"),
        ({"INPUT": raster_file(tmp_path / "bare.tif", [[10]], crs=None)}, "no coordinate system"),
        ({"INPUT": raster_file(tmp_path / "void.tif", [[9]], no_data=9)}, "no data anywhere"),
        ({"INPUT": raster_file(tmp_path / "dem.tif", [[812.5, 814]])}, "812.5"),
        ({"EXTENT": extent(900, 900, 999, 999)}, "covers none of the extent"),
        ({"OUTPUT": tmp_path / "missing" / "map.tif"}, "folder of the output"),
    ]:
        with pytest.raises(QgsProcessingException, match=message):
            make("regionsfromlandcover", **{"INPUT": tmp_path / "a.tif", "LEGEND": "worldcover", **parameters})
    assert not (tmp_path / "map.tif").exists()


def test_heights_from_a_surface_and_a_coarser_sloping_terrain(make, tmp_path):
    codes, standing_m = np.full((40, 60), OPEN), np.zeros((40, 60))
    codes[:, 10:20], standing_m[:, 10:20] = BUILDING, 21
    codes[:, 30:50], standing_m[:, 30:40] = FOLIAGE, 14
    standing_m[:, 22:25] = 4  # a lorry
    surface_m = 300 + 0.2 * (np.arange(60) + 0.5) + standing_m
    surface_m[:10, 10:20] = -32768  # a void without its NoData tag
    terrain = raster_file(tmp_path / "dem.tif", np.tile(300 + 0.2 * (np.arange(6) * 10 + 5), (4, 1)), 10)
    made, results = make("addheights", SURFACE=surface_m, TERRAIN=terrain, REGIONS=codes)
    assert np.array_equal(made.codes, codes)
    assert [made.at(*place)[1] for place in ((15, 5), (15, 35), (23, 5), (35, 5), (45, 5))] == [21, 0, 0, 14, 0.1]
    assert "8% of the cells that need a height lie in voids" in results.warnings  # 100 of 1,200 cells


def test_a_bare_slope_in_a_coarse_surface_makes_no_trees(make, tmp_path):
    ground_m = np.tile(np.arange(6) * 15.0, (2, 1))
    terrain = raster_file(tmp_path / "dem.tif", ground_m, 30)
    surface = raster_file(tmp_path / "dsm.tif", ground_m + [0, 0, 0, 0, 12, 12], 30)
    regions = raster_file(tmp_path / "woods.tif", np.full((6, 18), FOLIAGE), 10)
    made, _ = make("addheights", SURFACE=surface, TERRAIN=terrain, REGIONS=regions)
    assert made.heights_m[3] == pytest.approx([0.1] * 12 + [12] * 6)


def test_a_fine_surface_gives_a_coarse_cell_the_height_of_what_stands_in_it(make, tmp_path):
    regions = raster_file(tmp_path / "coarse.tif", [[BUILT_UP, FOLIAGE]], 30)
    heights_m = np.zeros((30, 60))
    heights_m[:, :10], heights_m[:, 20:30] = 10, 20
    made, _ = make("addheights", SURFACE=heights_m, REGIONS=regions)
    assert made.heights_m.tolist() == [[15, 0]]


def test_content_units_and_known_heights(make, tmp_path):
    make("addheights", SURFACE=[[0, 10, 0, 0]], REGIONS=[[1, 2, 2, 3]], OUTPUT=tmp_path / "first.tif")
    common = {"SURFACE": raster_file(tmp_path / "s.tif", [[0, 50, 50, 50]]), "REGIONS": tmp_path / "first.tif"}
    for parameters, expected_m in [
        ({"KEEP_KNOWN": True}, [0, 10, 50, 50]),
        ({"CONTENT": "foliage"}, [0, 10, 0, 50]),
        ({"CONTENT": "buildings", "HEIGHT_UNIT": "ft"}, [0, 15.24, 15.24, 0]),
    ]:
        assert make("addheights", **common, **parameters)[0].heights_m[0] == pytest.approx(expected_m)


def test_heights_alone_make_a_map(make, tmp_path):
    made, _ = make("addheights", SURFACE=[[0, 1, 12, -9999]])
    assert (made.codes.tolist(), made.heights_m.tolist()) == ([[OPEN, OPEN, BUILDING, NO_DATA]], [[0, 0, 12, 0]])
    made, results = make("addheights", SURFACE=raster_file(tmp_path / "roofs.tif", [[0, 12]], no_data=0))
    assert made.codes.tolist() == [[OPEN, BUILDING]]
    assert "taken as open ground" in results.warnings
    made, _ = make("addheights", SURFACE=raster_file(tmp_path / "coarse.tif", [[0, 12]], 100))
    assert made.codes.tolist() == [[OPEN, BUILT_UP]]


def test_munich(make, data):
    path = data / "ray-traced" / "munich-uma" / "building_height.tif"
    heights_m = gdal.Open(str(path)).ReadAsArray()
    made, _ = make("addheights", SURFACE=path)
    assert np.array_equal(made.codes, np.where(heights_m >= 2, BUILDING, OPEN))
    assert np.array_equal(made.heights_m, np.where(heights_m >= 2, heights_m, 0))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"SURFACE": [[520, 540]]}, "above sea level"),
        ({"SURFACE": [[500, 500, 500]], "TERRAIN": [[500, 520, 520]]}, "swapped"),
        ({"SURFACE": [[545, 560]], "TERRAIN": [[500, 500]]}, "datum"),
        ({"SURFACE": [[500, 501]], "TERRAIN": [[500, 501]]}, "not the bare terrain"),
        ({"SURFACE": [[0, 9]], "REGIONS": [[2, 1]]}, "shows nothing"),
    ],
)
def test_bad_heights(make, tmp_path, parameters, message):
    with pytest.raises(QgsProcessingException, match=message):
        make("addheights", **parameters)
    assert not (tmp_path / "map.tif").exists()
