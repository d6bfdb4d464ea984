"""Buildings in parts, and heights that the input lacks."""

import pytest
from support.map_sources import EAST, NORTH, UTM, Made, box, corners, extent, layer_file, osm_file, raster_file

from ample.ample_plugin.regions.classes import BUILDING, BUILT_UP, FOLIAGE, OPEN

OUTLINE, PART = {"building": "yes"}, {"building:part": "yes"}
AREA = {"EXTENT": extent(-10, -10, 200, 60), "CELL_SIZE_M": 1}


@pytest.fixture(params=["regionsfromosm", "regionsfromvectors"])
def draw(request, run, tmp_path):
    """A map of boxes, each with its tags."""

    def drawn(*boxes, **values):
        if request.param == "regionsfromosm":
            values["INPUT"] = osm_file(tmp_path / "a.osm", [(corners(*edges), tags) for edges, tags in boxes])
        else:
            values["BUILDINGS"] = layer_file(tmp_path / "a.geojson", [(box(*edges), tags) for edges, tags in boxes])
        return Made(run(request.param, **AREA, **values, OUTPUT=tmp_path / "map.tif")["OUTPUT"])

    return drawn


def test_parts_replace_their_outline(draw):
    made = draw(
        ((0, 0, 60, 40), {**OUTLINE, "height": "150"}),
        ((0, 0, 50, 40), {**PART, "height": "12"}),
        ((5, 5, 20, 20), {**PART, "height": "150", "min_height": "12"}),
        ((25, 5, 35, 20), {**PART, "building:levels": "10", "building:min_level": "8"}),
        ((100, 0, 160, 40), {**OUTLINE, "height": "30"}),
        ((100, 0, 110, 40), {**PART, "height": "6"}),
    )
    heights_m = [made.at(x, 10)[1] for x in (10, 30, 45, 55, 105, 130)]
    assert heights_m == [150, 30, 12, 12, 6, 30]


def test_a_bridge_between_towers_leaves_the_street_open_and_an_archway_does_not(draw):
    made = draw(
        ((0, 0, 60, 20), {**OUTLINE, "height": "80"}),
        ((0, 0, 20, 20), {**PART, "height": "80"}),
        ((40, 0, 60, 20), {**PART, "height": "80"}),
        ((20, 0, 40, 20), {**PART, "height": "45", "min_height": "40"}),
        ((80, 0, 90, 20), {**OUTLINE, "building:levels": "2", "building:min_level": "1"}),
        ((100, 0, 110, 20), {**OUTLINE, "height": "20", "min_height": "4"}),
        ((130, 0, 160, 20), {**OUTLINE, "height": "20"}),
        ((140, 5, 150, 15), {**PART, "height": "35", "min_height": "20"}),
    )
    assert [made.at(x, 10) for x in (30, 85)] == [(OPEN, 0)] * 2
    assert [made.at(x, 10)[1] for x in (10, 105, 135, 145)] == [80, 20, 20, 35]


def test_a_roof_adds_to_storeys_but_not_to_a_height(draw):
    forms = [{"roof:levels": "1"}, {"roof:levels": "1", "roof:height": "4.5"}, {"roof:levels": "1", "height": "7"}]
    made = draw(
        *(
            ((20 * at, 0, 20 * at + 10, 10), {**OUTLINE, "building:levels": "2", **tags})
            for at, tags in enumerate(forms)
        )
    )
    assert [made.at(x, 5)[1] for x in (5, 25, 45)] == [9, 10.5, 7]


def test_a_default_height_fills_only_the_unknown_ones(draw):
    made = draw(((0, 0, 10, 10), OUTLINE), ((20, 0, 30, 10), {**OUTLINE, "height": "3"}), DEFAULT_BUILDING_HEIGHT_M=7)
    assert [made.at(x, 5) for x in (5, 15, 25)] == [(BUILDING, 7), (OPEN, 0), (BUILDING, 3)]


def test_a_closed_row_of_trees_is_a_ring(run, tmp_path):
    extract = osm_file(tmp_path / "a.osm", [(corners(0, 0, 40, 40), {"natural": "tree_row"})])
    made = Made(
        run("regionsfromosm", INPUT=extract, **AREA, DEFAULT_TREE_HEIGHT_M=14, OUTPUT=tmp_path / "a.tif")["OUTPUT"]
    )
    assert [made.at(1, 20), made.at(20, 20)] == [(FOLIAGE, 14), (OPEN, 0)]


def test_land_cover_takes_default_heights(run, tmp_path):
    cover = raster_file(tmp_path / "cover.tif", [[10, 50, 30]], 10)
    heights = {"DEFAULT_BUILDING_HEIGHT_M": 6, "DEFAULT_TREE_HEIGHT_M": 22}
    made = Made(
        run("regionsfromlandcover", INPUT=cover, LEGEND="worldcover", **heights, OUTPUT=tmp_path / "a.tif")["OUTPUT"]
    )
    assert [made.at(x, 5) for x in (5, 15, 25)] == [(FOLIAGE, 22), (BUILT_UP, 6), (OPEN, 0)]


@pytest.mark.parametrize("radius_m", [30, 500])
@pytest.mark.parametrize("tagged, words", [(1, "10 m high, the default"), (5, "3 m high, the median")])
def test_a_median_needs_enough_known_heights(run, tmp_path, tagged, words, radius_m):
    houses = [(box(10 * at, 0, 10 * at + 6, 6), {"height": 3 if at < tagged else None}) for at in range(20)]
    made = run(
        "regionsfromvectors", BUILDINGS=layer_file(tmp_path / "a.geojson", houses), **AREA, OUTPUT=tmp_path / "a.tif"
    )
    mast = {"TX": f"{EAST + 100},{NORTH + 20} [{UTM}]", "TX_HEIGHT_M": 30, "FREQUENCY_MHZ": 2100, "RADIUS_M": radius_m}
    assert (
        words
        in run("pathloss", PRESET="free-space", REGIONS=made["OUTPUT"], **mast, OUTPUT=tmp_path / "b.tif").warnings
    )
    assert ("median" in made.warnings) == ("median" in words)
