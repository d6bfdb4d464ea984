"""The tracer, against hand calculations and its own symmetries."""

import numpy as np
import pytest
from support.scenes import lon_lat, predicted, receivers_at, setup_for, site_at, town, write_regions, write_terrain

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.models.terms import term_values
from ample.ample_plugin.paths.links import Links, Receivers
from ample.ample_plugin.paths.rays import running_max
from ample.ample_plugin.paths.scene import Maps
from ample.ample_plugin.regions.classes import BUILDING, FLOOR, FOLIAGE, OPEN, WALL

TERMS = ["exponent:open", "exponent:building", "exponent:foliage", "exponent:water", "walls"]


def traced(regions, site, receivers, terrain=None):
    def work(paths):
        terms = {name: term_values(paths, site, name) for name in TERMS} if regions else {}
        return {"los": paths.los, "distance_m": paths.distance_m, **terms}

    return Links(Maps(regions, terrain), site, receivers, Log()).measure(work, Log())


def scattered(count=400, seed=2):
    return np.random.default_rng(seed).uniform(1, 399, (2, count))


@pytest.fixture
def worked_example(tmp_path):
    codes = np.full((5, 420), OPEN, np.uint8)
    codes[:, 110:140], codes[:, 210:270] = BUILDING, FOLIAGE
    return write_regions(tmp_path / "map.tif", codes)


def test_worked_example(worked_example):
    site, receiver = site_at(10, 2.5), receivers_at(410, 2.5)
    terms = traced(worked_example, site, receiver)
    assert [terms[name][0] for name in TERMS] == pytest.approx([23.7417, 1.1394, 1.1394, 0, 2], abs=0.001)
    setup = setup_for("uma", worked_example, condition="nlos")
    assert predicted(setup, site, receiver) == pytest.approx(110.68, abs=0.01)


def test_a_path_that_ends_inside_crosses_one_wall_and_has_no_sight(worked_example):
    terms = traced(worked_example, site_at(10, 2.5), receivers_at([109.9, 110.1, 139.9, 140.1], 2.5))
    assert terms["walls"].tolist() == [0, 1, 1, 2]
    assert terms["los"].tolist() == [1, 0, 0, 0]


def test_a_roof_shadows_as_far_as_similar_triangles_say_and_foliage_not_at_all(worked_example):
    # From 30 m over a 10 m roof that ends 130 m away, the line is down to 1.5 m at 130 * 28.5 / 20 = 185.25 m.
    los = traced(worked_example, site_at(10, 2.5), receivers_at(10 + np.array([183, 187, 230, 265]), 2.5))["los"]
    assert los.tolist() == [0, 1, 1, 1]


def test_closer_than_a_metre_is_the_value_at_a_metre(worked_example):
    loss_db = predicted(setup_for("suburban-868", worked_example), site_at(10, 2.5), receivers_at([10, 10.4, 11], 2.5))
    assert loss_db == pytest.approx(81.54, abs=0.001)


def test_the_earth_hides_what_lies_beyond_the_radio_horizon(tmp_path):
    # sqrt(2 * 8495 km * 30 m) + sqrt(2 * 8495 km * 1.5 m) = 22.58 + 5.05 km
    terrain = write_terrain(tmp_path / "dem.tif", np.zeros((9, 320)), cell_m=100)
    los = traced(None, site_at(500, 450), receivers_at([500 + 27_300, 500 + 28_000], 450), terrain)["los"]
    assert los.tolist() == [1, 0]


def test_a_hillside_casts_no_shadow_on_itself(tmp_path):
    y, x = np.mgrid[:60, :60] * 30.0
    terrain = write_terrain(tmp_path / "dem.tif", 500 + 0.4 * x + 0.3 * y, cell_m=30)
    east_m, north_m = 100 + scattered() * 4
    assert traced(None, site_at(913, 877, 5), receivers_at(east_m, north_m), terrain)["los"].all()


def test_no_line_slips_through_a_thin_slanted_wall(tmp_path):
    row, column = np.mgrid[:80, :80]
    codes = np.where((row - column == 0) | (row - column == 1), WALL, FLOOR).astype(np.uint8)
    east_m, north_m = scattered(2000) / 5
    behind = east_m + north_m > 82
    los = traced(write_regions(tmp_path / "map.tif", codes), site_at(30.3, 20.6, 2.8), receivers_at(east_m, north_m))
    assert not los["los"][behind].any()
    assert los["los"][east_m + north_m < 76].all()


@pytest.mark.parametrize("seed", range(3))
def test_the_class_terms_add_up_to_log_distance(tmp_path, seed):
    east_m, north_m = scattered(seed=seed)
    terms = traced(
        write_regions(tmp_path / "map.tif", *town(seed=seed)), site_at(203.7, 191.2), receivers_at(east_m, north_m)
    )
    expected_db = 10 * np.log10(np.hypot(east_m - 203.7, north_m - 191.2))
    assert sum(terms[name] for name in TERMS[:4]) == pytest.approx(expected_db, abs=0.002)
    assert min(terms[name].min() for name in TERMS) > -0.001


@pytest.mark.parametrize(
    ("change", "move"),
    [
        (np.fliplr, lambda x, y: (400 - x, y)),
        (np.flipud, lambda x, y: (x, 400 - y)),
        (np.rot90, lambda x, y: (400 - y, x)),
    ],
)
def test_mirroring_or_turning_the_map_changes_nothing(tmp_path, change, move):
    codes, heights_m = town()
    before = traced(
        write_regions(tmp_path / "a.tif", codes, heights_m), site_at(203.7, 191.2), receivers_at(*scattered())
    )
    turned = write_regions(tmp_path / "b.tif", change(codes), change(heights_m))
    after = traced(turned, site_at(*move(203.7, 191.2)), receivers_at(*move(*scattered())))
    for name in [*TERMS, "los"]:
        assert np.mean(np.abs(after[name] - before[name]) < 0.01) > 0.99


def test_smaller_cells_change_little(tmp_path):
    codes, heights_m = town()
    finer = [np.kron(band, np.ones((2, 2), band.dtype)) for band in (codes, heights_m)]
    maps = write_regions(tmp_path / "a.tif", codes, heights_m), write_regions(tmp_path / "b.tif", *finer, cell_m=0.5)
    coarse, fine = (traced(regions, site_at(203.7, 191.2), receivers_at(*scattered())) for regions in maps)
    assert np.mean(coarse["los"] == fine["los"]) > 0.97
    assert np.abs(coarse["exponent:building"] - fine["exponent:building"]).mean() < 0.02


def test_receivers_off_the_map_or_nowhere_are_not_traced(worked_example):
    lon_deg, lat_deg = lon_lat([50, 500], [2, 2])
    receivers = Receivers(np.append(lon_deg, [np.nan, -170]), np.append(lat_deg, [np.nan, -40]), np.full(4, 1.5))
    assert np.isnan(traced(worked_example, site_at(10, 2.5), receivers)["walls"]).tolist() == [False, True, True, True]


@pytest.mark.parametrize("shape", [(3, 5), (9000, 1), (9000, 2), (5000, 3), (40, 1024), (37, 1001)])
def test_the_running_maximum_is_numpys_and_passes_over_gaps(shape):
    rng = np.random.default_rng(0)
    values = np.where(rng.random(shape) < 0.1, np.nan, rng.normal(size=shape).cumsum(axis=1)).astype(np.float32)
    np.testing.assert_array_equal(running_max(values), np.fmax.accumulate(values, axis=1))
