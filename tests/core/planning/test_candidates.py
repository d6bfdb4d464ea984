"""Hilltops and roofs on maps that were made with them."""

import numpy as np
import pytest
from support.scenes import CRS, ORIGIN, write_regions, write_terrain

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.geo.crs import WGS84, transform
from ample.ample_plugin.planning.selection.candidates import Search, find_candidates
from ample.ample_plugin.regions import classes


def places(found):
    return [tuple(np.rint(np.subtract(transform(one.lon_deg, one.lat_deg, WGS84, CRS), ORIGIN))) for one in found]


def test_hilltops_highest_first(tmp_path):
    east_m, north_m = np.meshgrid(np.arange(5, 3000, 10), np.arange(2995, 0, -10))
    hills = [(505, 2205, 60), (2005, 905, 90), (2305, 905, 70), (1505, 2505, 4)]  # the third is too near the second
    ground_m = east_m / 100 + sum(h * np.exp(-((east_m - x) ** 2 + (north_m - y) ** 2) / 60**2) for x, y, h in hills)
    ground_m[100:110, 100:110] = -32768
    terrain = write_terrain(tmp_path / "dem.tif", ground_m, 10)
    found = find_candidates(None, terrain, Search(spacing_m=400, mast_height_m=18), Log())
    assert places(found) == [(2005, 905), (505, 2205)]
    assert found[1].height_m == 18 and found[1].rise_m == pytest.approx(60, abs=2)
    with pytest.raises(AmpleError, match="MIN_RISE_M"):
        find_candidates(None, terrain, Search(spacing_m=400, min_rise_m=100), Log())


def test_roofs_get_a_pole_in_their_middle(tmp_path):
    codes, heights_m = np.full((300, 300), classes.OPEN, np.uint8), np.zeros((300, 300), np.float32)
    for row, column, code, height_m in [(20, 30, 2, 25), (200, 200, 2, 40), (100, 250, 2, 6), (250, 20, 3, 45)]:
        codes[row : row + 11, column : column + 11], heights_m[row : row + 11, column : column + 11] = code, height_m
    regions = write_regions(tmp_path / "town.tif", codes, heights_m, 2)
    found = find_candidates(regions, None, Search(spacing_m=100), Log())
    assert places(found) == [(411, 189), (71, 549)]
    assert [one.height_m for one in found] == [43, 28]
    assert find_candidates(regions, None, Search(max_count=1, spacing_m=100), Log()) == found[:1]
    with pytest.raises(AmpleError, match="TERRAIN"):
        find_candidates(regions, None, Search(roofs=False), Log())


def test_on_a_floor_plan_each_room_gets_a_candidate_and_the_outside_none(tmp_path):
    codes = np.full((120, 120), classes.FLOOR, np.uint8)
    # An L of three rooms, 5 m square, with an open entrance.
    for row, column in ((10, 10), (60, 10), (60, 60)):
        codes[row : row + 51, [column, column + 50]] = codes[[row, row + 50], column : column + 51] = classes.WALL
    codes[110, 15:24] = classes.FLOOR
    regions = write_regions(tmp_path / "plan.tif", codes, cell_m=0.1)
    found = find_candidates(regions, None, Search(ceiling_height_m=2.8), Log())
    cells = np.transpose(regions.grid.locate(*np.transpose([(each.lon_deg, each.lat_deg) for each in found])))
    assert len(found) == 3 and {(each.kind, each.height_m) for each in found} == {("ceiling", 2.8)}
    for middle in ((35, 35), (35, 85), (85, 85)):
        assert np.abs(cells - middle).max(axis=1).min() < 3
    log = Log()
    assert len(find_candidates(regions, None, Search(max_count=2), log)) == 2
    assert "only 2 are kept" in log.warnings[0]
    with pytest.raises(AmpleError, match="walls on all sides"):
        find_candidates(write_regions(tmp_path / "bare.tif", codes[:9], cell_m=0.1), None, Search(), Log())
