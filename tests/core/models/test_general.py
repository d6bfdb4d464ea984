"""The preset `general`: what must hold on any map, and its size beside the standard formulas."""

import weakref

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.models.parts.part import median_db
from ample.ample_plugin.paths.links import Links
from ample.ample_plugin.prediction.heatmap import predict_heatmap
from ample.ample_plugin.regions import classes
from ample.tests.support import scenes


def free_space_db(distance_m, frequency_mhz):
    return 32.448 + 20 * np.log10(frequency_mhz * distance_m / 1000)


def over_uniform_land_db(folder, code, distance_m, frequency_mhz, tx_height_m=30):
    """The loss over free space."""
    regions = scenes.write_regions(folder / f"{code}.tif", np.full((3, 810), code, np.uint8), cell_m=25)
    site, receivers = scenes.site_at(37, 37, tx_height_m, frequency_mhz), scenes.receivers_at(37 + distance_m, 37)
    return scenes.predicted(scenes.setup_for("general", regions), site, receivers) - free_space_db(
        distance_m, frequency_mhz
    )


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    y, x = np.mgrid[:40, :40] * 30.0
    terrain = scenes.write_terrain(folder / "dem.tif", 100 + 15 * np.sin(x / 130) * np.cos(y / 170), 30)
    return scenes.write_regions(folder / "map.tif", *scenes.town(), cell_m=3), terrain


@pytest.mark.parametrize(("frequency_mhz", "tx_m", "rx_m"), [(30, 3, 0.2), (150, 30, 1.5), (6000, 200, 40)])
def test_it_is_never_below_free_space(town, frequency_mhz, tx_m, rx_m):
    setup, site = (
        scenes.setup_for("general", *town, rx_height_m=rx_m),
        scenes.site_at(601.5, 601.5, tx_m, frequency_mhz),
    )
    loss_db = predict_heatmap(setup, site, ["path_loss_db"], Log()).bands["path_loss_db"]
    rows, columns = np.mgrid[:400, :400]
    assert (loss_db > free_space_db(np.maximum(3 * np.hypot(rows - 199, columns - 200), 1), frequency_mhz) - 0.05).all()


def test_a_heatmap_agrees_with_links(town):
    setup, site = scenes.setup_for("general", *town), scenes.site_at(601, 602)
    heatmap = predict_heatmap(setup, site, ["path_loss_db"], Log())
    rows, columns = np.random.default_rng(0).integers(0, 400, (2, 1500))
    links_db = scenes.predicted(setup, site, scenes.cell_receivers(heatmap.grid, rows, columns))
    assert np.abs(heatmap.bands["path_loss_db"][rows, columns] - links_db).mean() < 0.3


# Hata's loss over free space at 1, 5 and 20 km from a 30 m mast, by hand.
HATA_DB = {
    450: {"suburban": [24.7, 35.4, 44.6], "urban": [33.0, 43.7, 52.9]},
    900: {"suburban": [25.0, 35.6, 44.8], "urban": [34.9, 45.5, 54.7]},
}


@pytest.mark.parametrize("frequency_mhz", HATA_DB)
def test_land_cover_puts_a_town_between_hatas_two_kinds(tmp_path, frequency_mhz):
    codes, distance_m = (classes.WATER, classes.OPEN, classes.FOLIAGE, classes.BUILT_UP), np.array([1e3, 5e3, 2e4])
    losses_db = np.array([over_uniform_land_db(tmp_path, code, distance_m, frequency_mhz) for code in codes])
    assert (HATA_DB[frequency_mhz]["suburban"] < losses_db[-1]).all()
    assert (losses_db[-1] < HATA_DB[frequency_mhz]["urban"]).all()
    assert (np.diff(losses_db, axis=0) > 3).all()


@pytest.mark.parametrize("frequency_mhz", HATA_DB)
@pytest.mark.parametrize("environment", ["suburban", "urban"])
def test_with_no_map_the_environment_follows_hata(environment, frequency_mhz):
    setup, distance_m = scenes.setup_for("general", settings={"environment": environment}), np.array([1e3, 5e3, 2e4])
    loss_db = scenes.predicted(setup, scenes.site_at(0, 0, 30, frequency_mhz), scenes.receivers_at(distance_m, 0))
    loss_db -= free_space_db(distance_m, frequency_mhz)
    assert loss_db == pytest.approx(HATA_DB[frequency_mhz][environment], abs=5)
    assert loss_db == pytest.approx(setup.model.parts[0].uniform_db(distance_m, 30, 1.5, frequency_mhz), abs=0.05)


def test_a_higher_mast_loses_less_in_a_town(tmp_path):
    low_db, high_db = (over_uniform_land_db(tmp_path, classes.BUILT_UP, 3000, 900, tx_m)[0] for tx_m in (30, 150))
    assert low_db - high_db == pytest.approx(11.8, abs=4)  # Hata's


@pytest.mark.parametrize("cell_m", [1, 30])
@pytest.mark.parametrize("code", [classes.BUILDING, classes.FOLIAGE, classes.BUILT_UP, classes.WATER])
def test_the_cell_under_the_mast_hardly_matters(tmp_path, code, cell_m):
    codes, site = np.full((101, 101), classes.OPEN, np.uint8), scenes.site_at(50.5 * cell_m, 50.5 * cell_m)
    receivers = scenes.receivers_at((50.5 + np.array([2, 5, 15, 50])) * cell_m, 51.2 * cell_m)
    losses_db = []
    for codes[50, 50] in (classes.OPEN, code):
        regions = scenes.write_regions(tmp_path / f"{codes[50, 50]}.tif", codes, cell_m=cell_m)
        losses_db.append(scenes.predicted(scenes.setup_for("general", regions), site, receivers))
    assert losses_db[1] == pytest.approx(losses_db[0], abs=1)


def test_a_ridge_casts_a_deep_shadow_to_its_own_side_only(tmp_path):
    north_m = np.arange(200)[::-1, None] * 50.0 + np.zeros(200)
    terrain = scenes.write_terrain(tmp_path / "dem.tif", 400 * np.exp(-(((north_m - 7000) / 400) ** 2)), 50)
    setup, site = scenes.setup_for("general", None, terrain), scenes.site_at(5000, 5000, 30, 900)
    north_db, south_db = scenes.predicted(setup, site, scenes.receivers_at(5000, np.array([9000, 1000])))
    assert north_db > south_db + 25


def test_a_building_cell_holds_no_wall_loss(tmp_path):
    codes = np.full((3, 400), classes.OPEN, np.uint8)
    codes[:, 300:320] = classes.BUILDING
    setup = scenes.setup_for("general", scenes.write_regions(tmp_path / "map.tif", codes))
    inside_db, behind_db = scenes.predicted(setup, scenes.site_at(1, 1.5), scenes.receivers_at([319.5, 320.5], 1.5))
    assert inside_db == pytest.approx(behind_db, abs=0.5)


def test_each_missing_map_is_named(town):
    for maps, words in (
        ((None, None), "no map at all"),
        ((town[0], None), "no DEM"),
        ((None, town[1]), "no region map"),
    ):
        log = Log()
        scenes.setup_for("general", *maps, log=log)
        assert sum(words in warning for warning in log.warnings) == 1


def test_a_block_of_paths_is_freed_without_the_collector(town):
    setup, site = scenes.setup_for("general", *town), scenes.site_at(601, 602)
    links = Links(setup.maps, site, scenes.receivers_at(900, 700), Log())
    paths = links.paths(*links.batches()[0])
    median_db(paths, setup.model.parts, site.transmitter)
    alive = weakref.ref(paths)
    del paths
    assert alive() is None


@pytest.mark.parametrize(("height_m", "alike"), [(0, classes.OPEN), (12, classes.BUILDING)])
def test_a_class_of_ones_own_takes_the_stand_in_that_the_log_names(tmp_path, height_m, alike):
    losses_db, log = [], Log()
    for code in (alike, 32):
        codes = np.full((3, 60), classes.OPEN, np.uint8)
        codes[:, 40:45] = code
        heights_m = (codes == code) * np.float32(height_m)
        regions = scenes.write_regions(tmp_path / f"{code}.tif", codes, heights_m, 10, user_classes={32: "orchard"})
        setup, site = scenes.setup_for("general", regions), scenes.site_at(15, 15)
        assert "orchard" not in " ".join(log.warnings)
        losses_db.append(scenes.predicted(setup, site, scenes.receivers_at(475, 15), log=log))
    assert losses_db[0] == pytest.approx(losses_db[1])
    assert "no class 'orchard'" in " ".join(log.warnings)


@pytest.mark.parametrize(("dem_cell_m", "cell_m"), [(68, None), (68, 25), (60, None)])
def test_in_mountains_a_heatmap_agrees_with_links(tmp_path, dem_cell_m, cell_m):
    """Links sample a DEM at half steps, unless its cells are those that they are traced on, as at 60 m."""
    ground = gaussian_filter(np.random.default_rng(0).normal(size=(150, 150)), 3)
    terrain = scenes.write_terrain(tmp_path / "dem.tif", 1500 + 120 * ground / ground.std(), dem_cell_m)
    setup, site = scenes.setup_for("general", None, terrain), scenes.site_at(4510, 4490, 60, 3500)
    heatmap = predict_heatmap(setup, site, ["path_loss_db"], Log(), 4000, cell_m or 60)
    loss_db = heatmap.bands["path_loss_db"]
    rows, columns = np.random.default_rng(0).choice(np.argwhere(np.isfinite(loss_db)), 3000).T
    links_db = scenes.predicted(setup, site, scenes.cell_receivers(heatmap.grid, rows, columns))
    assert np.percentile(np.abs(loss_db[rows, columns] - links_db), 99) < 1
