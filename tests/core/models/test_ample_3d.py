"""The terms of AMPLE 3D against hand calculations, as heatmaps against links, and as a family."""

import numpy as np
import pytest
from support.scenes import (
    cell_receivers,
    predicted,
    receivers_at,
    setup_for,
    site_at,
    town,
    write_regions,
    write_terrain,
)

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.calibration.calibrate import calibrate
from ample.ample_plugin.measurements.survey import Columns, make_survey
from ample.ample_plugin.models.model import Model
from ample.ample_plugin.models.parameters import PATH_LOSS
from ample.ample_plugin.models.parts.part import Coefficient
from ample.ample_plugin.models.parts.weighted_sum import WeightedSum
from ample.ample_plugin.paths.scene import Maps
from ample.ample_plugin.prediction.heatmap import predict_heatmap
from ample.ample_plugin.regions.classes import BUILDING, BUILT_UP, FOLIAGE, OPEN, WATER
from ample.ample_plugin.tables.table import Table

CLUTTER = {
    "building_shadow": 5,
    "building_shadow_far": 12,
    "building_shadow_frequency": 3,
    "building_rows": 8,
    "building_share": 10,
    "building_density": 6,
    "indoor": 8,
    "foliage_depth": 16,
    "class_share:water": -3,
}
RELIEF = {"depression": 20, "ground_rise": -3, "effective_height": -0.5}
EVERYTHING = {"intercept": 30, "log_distance_3d": 3, **CLUTTER, **RELIEF}
PROPAGATION = {**EVERYTHING, "depression": 0}  # a fit leaves the antenna out of the path loss


def model_of(values):
    coefficients = {term: Coefficient(value) for term, value in values.items()}
    return Model("test", "ample-3d", parts=(WeightedSum(coefficients=coefficients),))


def strip(path, *pieces, cell_m=1.0):
    """Open ground, crossed by bands (class, height, from, to) whose ends are metres east of the mast of `along`."""
    east_m = (np.arange(int(1320 / cell_m)) + 0.5) * cell_m - 60
    codes, heights_m = np.full((int(120 / cell_m), len(east_m)), OPEN, np.uint8), np.zeros(len(east_m), np.float32)
    for code, height_m, from_m, to_m in pieces:
        band = (east_m > from_m) & (east_m < to_m)
        codes[:, band], heights_m[band] = code, height_m
    return write_regions(path / "map.tif", codes, np.broadcast_to(heights_m, codes.shape), cell_m)


def along(term, regions, distances_m, mast_m=30, rx_m=1.5, frequency_mhz=2000, **options):
    setup = setup_for(model_of({term: 1}), regions, **options)
    return predicted(setup, site_at(60, 60.2, mast_m, frequency_mhz), receivers_at(np.add(distances_m, 60), 60.2, rx_m))


def weight(x_m, d_m):
    return (x_m / d_m) ** 2 * np.exp((x_m - d_m) / 150)


def test_a_shadow_is_as_deep_as_the_receiver_lies_below_the_line_over_the_roof(tmp_path):
    regions = strip(tmp_path, (BUILDING, 20, 100, 110))
    # From 30 m, the line over the roof's far edge is 16.4 m high at 150 m, and reaches the receiver's 1.5 m at 314 m.
    shadow = 14.86 / (14.86 + 5)
    assert along("building_shadow", regions, [90, 150, 320]) == pytest.approx([0, shadow, 0], abs=0.003)
    assert along("building_shadow_far", regions, [150]) == pytest.approx(shadow * 150 / 450, abs=0.003)
    assert along("building_shadow_frequency", regions, [150], frequency_mhz=200) == pytest.approx(-shadow, abs=0.003)


def test_the_shadow_of_a_building_taller_than_the_mast_ends(tmp_path):
    # 18.5 m, less 1 m in 50: 8.7 m at 600 m, and nothing from 1,035 m.
    values = along("building_shadow", strip(tmp_path, (BUILDING, 20, 100, 110)), [600, 1040], mast_m=10)
    assert values == pytest.approx([8.7 / 13.7, 0], abs=0.003)


@pytest.mark.parametrize("cell_m", [0.5, 1, 2])
def test_buildings_weigh_most_near_the_receiver(tmp_path, cell_m):
    starts_m = np.arange(40, 400, 30)
    regions = strip(tmp_path, *((BUILDING, 20, x, x + 10) for x in starts_m), (WATER, 0, 390, 410), cell_m=cell_m)
    share, rows = (weight(starts_m + 10, 420) - weight(starts_m, 420)).sum(), weight(starts_m, 420).sum()
    assert along("building_share", regions, [420]) == pytest.approx(share, abs=0.002)
    # The line over the last roof is 30 - 10 x 420 / 380 = 18.95 m high there.
    assert along("building_rows", regions, [420]) == pytest.approx(17.45 / 19.45 * rows / (rows + 2), abs=0.003)
    assert along("class_share:water", regions, [420]) == pytest.approx(weight(410, 420) - weight(390, 420), abs=0.002)


def test_depth_indoors_counts_from_the_wall_and_not_on_the_roof(tmp_path):
    regions = strip(tmp_path, (BUILDING, 20, 100, 140))
    assert along("indoor", regions, [99, 110, 130, 141]) == pytest.approx([0, 0.5, 0.75, 0], abs=0.003)
    for term in CLUTTER:
        assert along(term, regions, [130], rx_m=23) == 0


@pytest.mark.parametrize("cell_m", [0.5, 1, 3])
def test_density_is_a_weighted_share_of_the_ground_within_24_m(tmp_path, cell_m):
    regions = strip(tmp_path, (BUILDING, 40, 90, 300), cell_m=cell_m)
    distances_m = np.array([300, 312, 330]) + cell_m / 2
    # Under a triangle of half-width 24 m, the share beyond x is (1 - x / 24)^2 / 2. The shadow is 38 m deep.
    shares = np.maximum(1 - (distances_m - 300) / 24, 0) ** 2 / 2
    assert along("building_density", regions, distances_m) == pytest.approx(shares * 38 / 40, abs=0.06)


def test_foliage_counts_for_the_run_of_the_ray_below_the_canopy(tmp_path):
    regions = strip(tmp_path, (FOLIAGE, 12, 500, 1200))
    # A level ray, deep in the wood, has the full 150 m.
    assert along("foliage_depth", regions, [490, 1190], mast_m=1.5) == pytest.approx([0, 150 / 180], abs=0.003)
    # From 300 m the ray falls through the 10.5 m above the receiver in 41.9 m.
    depth_m = 1 / (1 / 150 + 1 / 41.9)
    assert along("foliage_depth", regions, [1190], mast_m=300) == pytest.approx(depth_m / (depth_m + 30), abs=0.003)
    assert along("foliage_depth", regions, [1190], rx_m=13) == 0
    low, high = (along("foliage_depth", regions, [800], frequency_mhz=mhz) for mhz in (500, 5000))
    assert high / low == pytest.approx(10**0.284, abs=0.001)


def test_built_up_land_cover_stands_for_a_town_with_no_indoors(tmp_path):
    regions = strip(tmp_path, (BUILT_UP, 8, 120, 1260), cell_m=30)
    expected = {
        "building_shadow": 6.5 / 11.5,
        "building_share": 0.35,
        "building_density": 0.35 * 6.5 / 8.5,
        "indoor": 0,
    }
    for term, value in expected.items():
        assert along(term, regions, [100, 1100]) == pytest.approx([0, value], abs=0.01)


def test_a_forced_condition_sets_the_shadow(tmp_path):
    regions = strip(tmp_path, (BUILDING, 20, 100, 110))
    assert along("building_shadow", regions, [90, 150], condition="los").tolist() == [0, 0]
    assert along("building_shadow", regions, [90, 150], condition="nlos") == pytest.approx([0.5, 0.748], abs=0.003)


def test_a_bare_hill_and_no_map_give_no_clutter(tmp_path):
    ground_m = np.zeros((12, 132))
    ground_m[:, 30:34] = 100
    terrain = write_terrain(tmp_path / "dem.tif", ground_m, cell_m=10)
    for term in CLUTTER:
        for regions, dem in ((None, None), (None, terrain), (strip(tmp_path), terrain)):
            assert not along(term, regions, [100, 400, 1200], terrain=dem).any()


def test_relief_on_a_slope_and_on_a_knoll(tmp_path):
    east_m = np.arange(300) * 10 + 5.0
    ground_m = np.tile(500 - 0.1 * east_m, (100, 1))
    ground_m[49:52, 149:152] += 10
    terrain, site = write_terrain(tmp_path / "dem.tif", ground_m, cell_m=10), site_at(705, 505, 20)
    receivers = receivers_at([405, 1105, 1505, 2605], 505)
    values = {term: predicted(setup_for(model_of({term: 1}), None, terrain), site, receivers) for term in RELIEF}
    assert values["depression"][:2] == pytest.approx([0, 58.5 / np.hypot(400, 58.5)], abs=0.002)
    assert values["ground_rise"] == pytest.approx([0, 0, 0.5, 0], abs=0.02)
    # The antenna stands 60, 100 and 210 m above the last three; the ratio stops at 10.
    assert values["effective_height"] == pytest.approx(10 * np.log10([1, 3, 5, 10]), abs=0.03)


@pytest.fixture(scope="module")
def hilly_town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    y, x = np.mgrid[:21, :21] * 20
    ground_m = 300 + 12 * np.sin(x / 70) * np.cos(y / 95)
    return write_regions(folder / "map.tif", *town()), write_terrain(folder / "dem.tif", ground_m, cell_m=20)


@pytest.mark.parametrize(("hilly", "cell_size_m"), [(False, None), (True, None), (True, 3), (False, 0.5)])
def test_a_heatmap_agrees_with_single_links(hilly_town, hilly, cell_size_m):
    setup = setup_for(model_of(EVERYTHING), hilly_town[0], hilly_town[1] if hilly else None)
    site = site_at(203.7, 191.2)
    heatmap = predict_heatmap(setup, site, [PATH_LOSS], Log(), cell_size_m=cell_size_m)
    rows, columns = np.random.default_rng(0).integers(0, heatmap.grid.width - 1, (2, 4000))
    links_db = predicted(setup, site, cell_receivers(heatmap.grid, rows, columns))
    difference_db = np.abs(heatmap.bands[PATH_LOSS][rows, columns] - links_db)
    assert np.nanmean(difference_db) <= 0.1
    assert np.nanpercentile(difference_db, 95) <= 0.5


def test_a_link_does_not_depend_on_how_much_of_the_map_is_read(hilly_town):
    setup, site = setup_for(model_of(CLUTTER), hilly_town[0]), site_at(203.7, 191.2)
    east_m, north_m = np.random.default_rng(1).uniform(5, 395, (2, 12))
    alone_db = [predicted(setup, site, receivers_at(*place))[0] for place in zip(east_m, north_m)]
    assert predicted(setup, site, receivers_at(east_m, north_m)) == pytest.approx(alone_db, abs=0.03)


@pytest.mark.parametrize(("cell_m", "half_cells"), [(1, 0), (1, 5), (30, 0)])
@pytest.mark.parametrize("code", [FOLIAGE, BUILDING, BUILT_UP, WATER])
def test_what_the_mast_clears_at_its_foot_does_not_count(tmp_path, code, cell_m, half_cells):
    codes, heights_m = town(size=200, buildings=25)
    site, losses_db = site_at(100.5 * cell_m, 99.5 * cell_m), []
    distance_m = np.hypot(*(np.mgrid[:200, :200] - 100)) * cell_m
    for foot_code in (OPEN, code):
        foot = (slice(100 - half_cells, 101 + half_cells),) * 2
        codes[foot], heights_m[foot] = foot_code, 8 * (foot_code != OPEN)
        regions = write_regions(tmp_path / f"{foot_code}.tif", codes, heights_m, cell_m)
        heatmap = predict_heatmap(setup_for(model_of(EVERYTHING), regions), site, [PATH_LOSS], Log(), 300 * cell_m)
        losses_db.append(heatmap.bands[PATH_LOSS])
    assert np.abs(losses_db[1] - losses_db[0])[distance_m > 4 * half_cells].max() < 1


@pytest.mark.parametrize("mast_m", [2, 300])
def test_terms_stay_bounded_over_50_km_of_mountains(tmp_path, mast_m):
    rng = np.random.default_rng(0)
    codes = rng.choice(np.array([OPEN, BUILDING, FOLIAGE, WATER, BUILT_UP], np.uint8), (20, 520))
    codes[10, 5] = OPEN
    regions = write_regions(tmp_path / "map.tif", codes, rng.uniform(0, 400, codes.shape), cell_m=100)
    terrain = write_terrain(tmp_path / "dem.tif", rng.uniform(0, 3000, codes.shape), cell_m=100)
    limits = {"ground_rise": (-1, 1), "effective_height": (0, 10)}
    for term in {**CLUTTER, **RELIEF}:
        setup = setup_for(model_of({term: 1}), regions, terrain)
        values = predict_heatmap(setup, site_at(550, 950, mast_m), [PATH_LOSS], Log(), 60_000).bands[PATH_LOSS]
        lowest, highest = limits.get(term, (0, 1.02))
        assert lowest <= values.min() < values.max() <= highest


def survey_of(regions, east_m, north_m):
    """Made from `PROPAGATION`, with 4 dB of noise."""
    site, receivers = site_at(203.7, 191.2), receivers_at(east_m, north_m)
    loss_db = predicted(setup_for(model_of(PROPAGATION), regions), site, receivers)
    loss_db += np.random.default_rng(2).normal(0, 4, len(loss_db))
    points = Table.of_points("drive", receivers.lon_deg, receivers.lat_deg, {"loss": loss_db.tolist()})
    return make_survey(points, [site], Columns("loss"), "path-loss", Log(), cell_m=0)


@pytest.mark.parametrize(("corners_m", "count", "most_db"), [((5, 395), 3000, 0.6), ((250, 310), 60, 6)])
def test_the_family_finds_the_truth_and_stays_sane_on_one_corner(hilly_town, corners_m, count, most_db):
    pytest.importorskip("scipy")
    rng, regions = np.random.default_rng(1), hilly_town[0]
    result = calibrate(survey_of(regions, *rng.uniform(*corners_m, (2, count))), Maps(regions), Log(), "ample-3d")
    everywhere, site = receivers_at(*rng.uniform(5, 395, (2, 2000))), site_at(203.7, 191.2)
    fitted_db, true_db = (
        predicted(setup_for(model, regions), site, everywhere) for model in (result.model, model_of(PROPAGATION))
    )
    assert np.sqrt(np.mean((fitted_db - true_db) ** 2)) < most_db


def test_auto_takes_the_family_where_heights_matter_and_it_needs_a_map(hilly_town):
    pytest.importorskip("scipy")
    survey = survey_of(hilly_town[0], *np.random.default_rng(1).uniform(5, 395, (2, 800)))
    assert calibrate(survey, Maps(*hilly_town), Log()).model.family == "ample-3d"
    with pytest.raises(AmpleError, match=r"needs a region map \(REGIONS\) or a DEM"):
        calibrate(survey, Maps(), Log(), "ample-3d")
