"""Class names, height texts, and burning shapes into cells."""

import math

import numpy as np
import pytest
from osgeo import ogr
from support.map_sources import EAST, NORTH, UTM, Made, box, corners, line, osm_file

from ample.ample_plugin.base.errors import AmpleError, Cancelled
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.geo.grid import Extent, Window
from ample.ample_plugin.regions import writing
from ample.ample_plugin.regions.class_names import ClassNames
from ample.ample_plugin.regions.classes import (
    BUILDING,
    DOOR,
    FLOOR,
    FOLIAGE,
    GLASS,
    LANE,
    LIGHT_WALL,
    OPEN,
    WALL,
    WATER,
)
from ample.ample_plugin.regions.vector.build import MapOptions, regions_from_shapes
from ample.ample_plugin.regions.vector.cad import cad_layer_class
from ample.ample_plugin.regions.vector.osm import regions_from_osm
from ample.ample_plugin.regions.vector.shapes import Shape
from ample.ample_plugin.regions.vector.thin_lines import cells_along
from ample.ample_plugin.tables.numbers import length_m


def draw(folder, shapes, log=None, **options):
    made = [Shape(bytes(ogr.CreateGeometryFromWkt(wkt).ExportToWkb()), UTM, *rest) for wkt, *rest in shapes]
    regions_from_shapes(str(folder / "map.tif"), made, MapOptions(**options), {}, log or Log())
    return Made(folder / "map.tif")


def from_osm(folder, ways, bounds=None):
    log = Log()
    regions_from_osm(
        str(folder / "map.tif"), str(osm_file(folder / "a.osm", ways, bounds)), None, None, 3, FOLIAGE, log
    )
    return Made(folder / "map.tif"), log


def runs(codes):
    return codes[np.r_[True, codes[1:] != codes[:-1]]].tolist()


def test_lengths_as_people_type_them():
    expected = {
        "18": 18, "12.13 m": 12.13, "12,5m": 12.5, "40 ft": 12.192, "40′": 12.192, "7'4\"": 2.2352, "3 floors": 9,
        "10-12": 11, "10;14": 14, "~8 Meters": 8, "１２米": 12, "950 cm": 9.5, "1.2E+01": 12, " ": 0, "N/A": 0, None: 0,
    }  # fmt: skip
    assert {text: length_m(text) for text in expected} == pytest.approx(expected)
    assert length_m("2.5", "levels", 4) == 10
    assert length_m("10 m", "ft") == 10
    assert [length_m(12.5), length_m(40, "ft"), length_m(2.5, "levels", 4)] == pytest.approx([12.5, 12.192, 10])
    for text in ("tall", "-3", -9999, "1,200", "12 kg", "1.2.3", "2020-01-05", "10;x", math.inf, "9" * 500):
        assert math.isnan(length_m(text)), text


def test_class_names_and_own_classes():
    names = ClassNames()
    codes = names.codes(["Roads", "light_wall", 2.0, "13", "Vineyard", "vineyard ", "Dune", 32, "ignore"], "The field")
    assert codes == {
        "Roads": 5, "light_wall": 15, 2.0: 2, "13": 13, "ignore": 0, 32: 32, "Dune": 33, "Vineyard": 34, "vineyard ": 34
    }  # fmt: skip
    assert names.user_classes == {32: "class 32", 33: "Dune", 34: "Vineyard"}
    for bad in (7, 256, -1, 2.5, "", None):
        with pytest.raises(AmpleError, match="neither a class name nor a class code"):
            names.code(bad, "The field")
    with pytest.raises(AmpleError, match="more than 224 classes"):
        names.codes([f"plot {number}" for number in range(230)], "The field")


def test_cad_layer_names():
    expected = {
        "A-WALL-FULL": WALL, "ExteriorWalls": WALL, "A-DOOR": DOOR, "A-GLAZ": GLASS, "Light_Wall": LIGHT_WALL,
        "A-DOOR-IDEN": None, "Outdoor furniture": None, "wallpaper": None, "0": None, "2": None, "Buildings": BUILDING,
    }  # fmt: skip
    assert {name: cad_layer_class(name) for name in expected} == expected


def test_thin_lines_step_only_through_cell_sides():
    random = np.random.default_rng(1)
    ends = np.vstack([random.uniform(0, 40, (100, 4)), random.integers(0, 80, (200, 4)) / 2, [[0, 0, 30, 30]]])
    for x0, y0, x1, y1 in ends:
        columns, rows = cells_along(np.array([x0, x1]), np.array([y0, y1]), Window(0, 0, 41, 41))
        assert (np.abs(np.diff(columns)) + np.abs(np.diff(rows)) == 1).all()
        cells = set(zip(columns, rows))
        assert {(int(x0), int(y0)), (int(x1), int(y1))} <= cells
        off_line = np.abs((columns + 0.5 - x0) * (y1 - y0) - (rows + 0.5 - y0) * (x1 - x0))
        assert (off_line <= 0.7072 * math.hypot(x1 - x0, y1 - y0)).all()
        columns, rows = cells_along(np.array([x1, x0]), np.array([y1, y0]), Window(10, 15, 12, 9))
        assert set(zip(columns + 10, rows + 15)) == {(c, r) for c, r in cells if 10 <= c < 22 and 15 <= r < 24}


def test_building_area_is_unbiased(tmp_path):
    random = np.random.default_rng(2)
    places = np.indices((20, 20)).reshape(2, -1).T * 30 + random.uniform(0, 10, (400, 2))
    made = draw(tmp_path, [(box(x, y, x + 7.3, y + 9.1), BUILDING) for x, y in places], cell_size_m=2)
    assert made.area_m2(BUILDING) == pytest.approx(400 * 7.3 * 9.1, rel=0.02)


def test_blocks_leave_no_seams(tmp_path, monkeypatch):
    random = np.random.default_rng(3)
    shapes = [(line(*random.uniform(0, 60, (3, 2)).tolist()), code) for code in (WALL, WALL, WALL, DOOR, GLASS) * 3]
    whole = draw(tmp_path, shapes)
    monkeypatch.setattr(writing, "BLOCK_CELLS", 256)
    assert np.array_equal(draw(tmp_path, shapes).codes, whole.codes)


def test_a_wall_thinner_than_a_cell_survives(tmp_path):
    made = draw(tmp_path, [(box(5.01, 0, 5.06, 10), WALL)], cell_size_m=0.25)
    assert all(runs(row) == [FLOOR, WALL, FLOOR] for row in made.codes[5:-5])


def test_a_wall_with_two_faces_counts_once_and_its_door_goes_through(tmp_path):
    shapes = [(line((5.15, 4), (5.15, 5)), DOOR), *((line((x, 0), (x, 10)), WALL) for x in (5, 5.3, 6.3))]
    made = draw(tmp_path, shapes)
    through_wall, through_door = (made.codes[int(made.grid.to_pixel(EAST, NORTH + y)[1])] for y in (2, 4.5))
    assert runs(through_wall) == [FLOOR, WALL, FLOOR, WALL, FLOOR]
    assert runs(through_door) == [FLOOR, DOOR, FLOOR, WALL, FLOOR]
    assert runs(draw(tmp_path, shapes, wall_thickness_m=0).codes[20]).count(WALL) == 3


def test_a_garden_wall_makes_no_floor(tmp_path):
    made = draw(tmp_path, [(box(0, 0, 10, 10), BUILDING), (line((20, 0), (20, 10)), WALL)])
    assert made.at(15, 5)[0] == OPEN


def test_size_is_checked_first_and_work_can_be_cancelled(tmp_path):
    wide = Extent(EAST, NORTH, EAST + 200_000, NORTH + 200_000, UTM)
    with pytest.raises(AmpleError, match="4,000,000,000,000 cells.*larger cells"):
        draw(tmp_path, [(box(0, 0, 9, 9), BUILDING)], extent=wide, cell_size_m=0.1)
    log = Log()
    log.is_cancelled = lambda: True
    with pytest.raises(Cancelled):
        draw(tmp_path, [(box(0, 0, 9, 9), BUILDING)], log)


def test_osm_tags(tmp_path):
    buildings = [
        {"building": "yes", "height": "48.5 m", "building:levels": "2"},
        {"building": "house", "building:levels": "2.5"},
        {"building": "yes", "height": "high"},
        {"building": "yes", "layer": "-1", "building:levels": "4"},
        {"building": "yes", "location": "underground"},
        {"building": "yes", "layer": "-1"},
        {"building": "roof"},
        {"building": "no"},
    ]
    ways = [(corners(20 * n, 0, 20 * n + 10, 10), tags) for n, tags in enumerate(buildings)]
    ways += [
        ([(0, 30), (200, 30)], {"highway": "primary", "lanes": "4"}),
        ([(0, 60), (200, 60)], {"highway": "primary", "tunnel": "yes"}),
        ([(0, 80), (200, 80)], {"waterway": "stream", "width": "8"}),
        (corners(0, 100, 200, 200), {"leisure": "park"}),
        (corners(50, 120, 90, 160), {"leisure": "pitch"}),
    ]
    made, log = from_osm(tmp_path, ways, (-10, -10, 150, 190))
    found = [made.at(20 * n + 5, 5) for n in range(8)]
    assert found == [(BUILDING, 48.5), (BUILDING, 7.5), (BUILDING, 0), (BUILDING, 12), *[(OPEN, 0)] * 4]
    assert np.bincount(made.codes[:, 25])[[LANE, WATER]].tolist() == [14, 8]
    assert [made.at(x, 140)[0] for x in (20, 70)] == [FOLIAGE, OPEN]
    assert made.grid.shape == pytest.approx((200, 160), abs=2)
    assert "'high'" in log.warnings[0]
    assert "25% of the building area is unknown" in log.warnings[1]


COAST = {"natural": "coastline"}
HOUSE = (corners(10, 10, 20, 20), {"building": "yes"})


def test_the_sea_lies_right_of_the_coastline(tmp_path):
    island = (corners(700, 400, 800, 500), COAST)
    ways = [HOUSE, ([(500, -50), (500, 600)], COAST), ([(500, 600), (500, 980)], COAST), island]
    made, _ = from_osm(tmp_path, ways, (0, 0, 1000, 1000))
    assert [made.at(*place)[0] for place in ((400, 500), (600, 500), (750, 450))] == [OPEN, WATER, OPEN]
    assert made.area_m2(WATER) == pytest.approx(500 * 1000 - 100 * 100, rel=0.01)


@pytest.mark.parametrize("second", [[(500, 520), (500, 1100)], [(500, 1100), (500, 500)]], ids=["gap", "reversed"])
def test_a_broken_coastline_floods_nothing(tmp_path, second):
    made, log = from_osm(tmp_path, [HOUSE, ([(500, -50), (500, 500)], COAST), (second, COAST)], (0, 0, 1000, 1000))
    assert made.area_m2(WATER) == 0
    assert "the sea can't be told from the land" in log.warnings[0]
