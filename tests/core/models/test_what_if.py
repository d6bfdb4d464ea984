"""`general` when a planner changes the link: obstacles, heights, and the two ends swapped."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.models.model_file import load_model, save_model
from ample.ample_plugin.paths.links import Links
from ample.ample_plugin.paths.obstacles import obstacles_of
from ample.ample_plugin.prediction.heatmap import predict_heatmap
from ample.ample_plugin.prediction.profile import trace_profile
from ample.ample_plugin.regions import classes
from ample.tests.support import scenes


def free_space_db(distance_m, frequency_mhz):
    return 32.448 + 20 * np.log10(frequency_mhz * distance_m / 1000)


def strip(folder, *things):
    """Each thing is a class, its start and end in metres from the mast at (10, 5), and its height."""
    codes, heights_m = np.full((5, 1100), classes.OPEN, np.uint8), np.zeros((5, 1100), np.float32)
    for code, from_m, to_m, height_m in things:
        cells = np.s_[:, (from_m + 10) // 2 : (to_m + 10) // 2]
        codes[cells], heights_m[cells] = code, height_m
    return scenes.write_regions(folder / "strip.tif", codes, heights_m, 2)


def link(regions, tx_m, rx_m, distance_m=2000, frequency_mhz=5800):
    setup = scenes.setup_for("general", regions, rx_height_m=rx_m)
    site = scenes.site_at(10, 5, tx_m, frequency_mhz)
    return trace_profile(setup, site, *map(float, scenes.lon_lat(10 + distance_m, 5)), Log())


def test_a_block_in_the_middle_costs_about_a_knife_edge(tmp_path):
    """The roof is 27.6 m above the ray, and the Fresnel radius 5.08 m: v = 7.68, and J(v) = 30.5 dB."""
    found = link(strip(tmp_path, (classes.BUILDING, 990, 1010, 40)), 15, 10)
    assert found.path_loss_db - found.free_space_db == pytest.approx(30.5, abs=5)
    assert found.section.clearance[0] == pytest.approx(-27.6 / 5.08, abs=0.02)


def test_obstacles_are_measured_against_the_ray(tmp_path):
    """The ray falls from 30 to 10 m, and passes the wood from 13 to 11 m. The earth's bulge adds 0.02 m there."""
    regions = strip(tmp_path, (classes.BUILDING, 990, 1010, 40), (classes.FOLIAGE, 1700, 1900, 20))
    maps = scenes.setup_for("general", regions).maps
    links = Links(maps, scenes.site_at(10, 5, 30), scenes.receivers_at(2010, 5, 10), Log())
    found = obstacles_of(links.paths(*links.batches()[0]))
    assert (found.building_m2[0], found.tree_m2[0]) == pytest.approx((20 * 20.06, 200 * 8.02), rel=0.005)
    assert found.intrusion[0] == pytest.approx(9.01 * np.sqrt(2008 / (1903 * 105)), rel=0.01)


def test_a_wood_in_the_ray_blocks_a_fixed_link(tmp_path):
    """Its far edge is 9 m above the ray, where the Fresnel radius is 2.22 m. Over it, a knife edge costs 28 dB."""
    found = link(strip(tmp_path, (classes.FOLIAGE, 1700, 1900, 20)), 30, 10)
    assert 25 <= found.path_loss_db - found.free_space_db <= 38
    assert found.section.clearance[0] == pytest.approx(-9 / 2.22, abs=0.05)


@pytest.mark.parametrize(("roof_m", "rx_m"), [(3, 5), (3, 6), (12, 15)])
def test_a_clear_link_between_roofs_is_free_space(tmp_path, roof_m, rx_m):
    houses = [(classes.BUILDING, at_m, at_m + 20, roof_m) for at_m in (-10, 400, 1200, 1900, 1990)]
    found = link(strip(tmp_path, *houses), 20, rx_m)
    assert found.section.clearance[0] > 0.9
    assert found.path_loss_db == pytest.approx(free_space_db(2000, 5800), abs=0.1) and found.sigma_db <= 4


def test_a_clear_street_is_near_3gpps(tmp_path):
    """TR 38.901, UMi in line of sight, short of its breakpoint: 32.4 + 21 log 300 + 20 log 3.5."""
    assert link(strip(tmp_path), 8, 1.5, 300, 3500).path_loss_db == pytest.approx(95.3, abs=6)


def test_troposcatter_bounds_a_far_shadow():
    """By P.452, 150 km at 1 GHz with 14.5 mrad between the horizons costs 192.8 dB. Diffraction gives over 260."""
    site, receivers = scenes.site_at(0, 0, 10, 1000), scenes.receivers_at(0, 150_000, 10)
    assert scenes.predicted(scenes.setup_for("general"), site, receivers) == pytest.approx(192.8, abs=0.5)


def test_a_saved_copy_keeps_its_constants_and_environment(tmp_path):
    setup = scenes.setup_for("general", settings={"environment": "urban"})
    save_model(setup.model, tmp_path / "copy.json")
    text = (tmp_path / "copy.json").read_text()
    assert all(name in text for name in ("urban", "buildings_db", "clutter_db"))
    link = scenes.site_at(0, 0), scenes.receivers_at(800, 0)
    copy = scenes.setup_for(load_model(tmp_path / "copy.json"))
    assert scenes.predicted(copy, *link) == scenes.predicted(setup, *link)


class Land:
    """A seeded square of 400 cells, and random links across it."""

    def __init__(self, folder, cell_m, relief_m, environment):
        self.folder, self.cell_m, self.rng = folder, cell_m, np.random.default_rng(cell_m + relief_m)
        self.settings = {"environment": environment} if environment else {}
        self.codes, self.heights_m = scenes.town()
        self.heights_m[self.codes == classes.FOLIAGE] = 12
        ground = gaussian_filter(self.rng.normal(size=(400 * cell_m // 30 + 1,) * 2), 6 if cell_m < 10 else 14)
        self.ground_m = 1000 + relief_m * ground / ground.std() if relief_m else None
        self.setup = self.setup_with(self.codes, self.heights_m, self.ground_m, "first")

    def setup_with(self, codes, heights_m, ground_m, name):
        regions = terrain = None
        if not self.settings:
            regions = scenes.write_regions(self.folder / f"{name}.tif", codes, heights_m, self.cell_m)
        if ground_m is not None:
            terrain = scenes.write_terrain(self.folder / f"{name}-dem.tif", ground_m, 30)
        return scenes.setup_for("general", regions, terrain, settings=self.settings)

    def links(self, count):
        streets = np.argwhere(self.codes[20:-20, 20:-20] != classes.BUILDING) + 20
        for _ in range(count):
            places = streets[self.rng.choice(len(streets), 2)] + self.rng.uniform(0.05, 0.95, (2, 2))
            heights_m = self.rng.choice([1.5, 3, 6, 12, 30, 60], 2)
            ends = [(x * self.cell_m, (400 - y) * self.cell_m, h) for (y, x), h in zip(places, heights_m)]
            yield *ends, float(self.rng.choice([150, 450, 900, 2100, 5800]))

    def excess_db(self, one, other, frequency_mhz, setup=None):
        """Over free space, which itself grows a little as a mast rises above a near receiver."""
        setup, site = setup or self.setup, scenes.site_at(*one, frequency_mhz)
        links = Links(setup.maps, site, scenes.receivers_at(*other), Log())
        paths = links.paths(*links.batches()[0])
        loss_db = setup.model.parts[0].values(paths, site.transmitter)
        return float(loss_db[0] - free_space_db(paths.distance_3d_m[0], frequency_mhz))


@pytest.fixture(
    scope="module",
    params=[(2, 0, None), (3, 15, None), (30, 25, "open"), (30, 200, "open"), (30, 0, "urban"), (30, 25, "suburban")],
    ids=str,
)
def land(request, tmp_path_factory):
    return Land(tmp_path_factory.mktemp("land"), *request.param)


def test_swapping_the_ends_changes_nothing(land):
    for one, other, frequency_mhz in land.links(15):
        there_db = land.excess_db(one, other, frequency_mhz)
        assert land.excess_db(other, one, frequency_mhz) == pytest.approx(there_db, abs=0.25)


def test_a_higher_mast_does_not_hurt(land):
    gains_db = []
    for one, other, frequency_mhz in land.links(15):
        higher = *one[:2], one[2] * land.rng.uniform(1.05, 3)
        gains_db.append(land.excess_db(one, other, frequency_mhz) - land.excess_db(higher, other, frequency_mhz))
    assert min(gains_db) > -0.05 and max(gains_db) > 2


def test_a_new_obstacle_does_not_help(land):
    """A building or a wood where there is a map, and else a hill, which may smooth rough ground a little."""
    if land.ground_m is None and land.settings:
        pytest.skip("there is no map to put it on")
    costs_db = []
    for index, (one, other, frequency_mhz) in enumerate(land.links(8)):
        x, y = np.add(one[:2], np.subtract(other, one)[:2] * land.rng.uniform(0.2, 0.8))
        codes, heights_m, ground_m = land.codes.copy(), land.heights_m.copy(), land.ground_m
        if land.settings:
            north, east = (np.mgrid[: len(ground_m), : len(ground_m)] + 0.5) * 30
            reach = np.hypot(east - x, 30 * len(ground_m) - north - y) / min(
                300, 0.1 * np.hypot(x - one[0], y - one[1])
            )
            ground_m = ground_m + land.rng.uniform(20, 150) * np.maximum(1 - reach, 0)
        else:
            north, east = (np.mgrid[399:-1:-1, :400] + 0.5) * land.cell_m
            new = (np.hypot(east - x, north - y) < 8) & (codes == classes.OPEN)
            codes[new], heights_m[new] = (classes.BUILDING, classes.FOLIAGE)[index % 2], land.rng.uniform(5, 60)
        changed = land.setup_with(codes, heights_m, ground_m, str(index))
        costs_db.append(land.excess_db(one, other, frequency_mhz, changed) - land.excess_db(one, other, frequency_mhz))
    assert min(costs_db) > (-1 if land.settings else -0.001) and max(costs_db) > 0.5


@pytest.mark.parametrize(("cell_m", "rx_m"), [(1, 1.5), (8, 14), (30, 1.5)])
def test_a_heatmap_agrees_with_links_for_any_cell_and_height(tmp_path, cell_m, rx_m):
    setup = scenes.setup_for(
        "general", scenes.write_regions(tmp_path / "m.tif", *scenes.town(), cell_m), rx_height_m=rx_m
    )
    site = scenes.site_at(200.3 * cell_m, 200.6 * cell_m, 22)
    heatmap = predict_heatmap(setup, site, ["path_loss_db"], Log())
    rows, columns = np.random.default_rng(0).integers(0, 400, (2, 800))
    links_db = scenes.predicted(setup, site, scenes.cell_receivers(heatmap.grid, rows, columns, rx_m))
    assert np.percentile(np.abs(heatmap.bands["path_loss_db"][rows, columns] - links_db), 95) < 1


@pytest.mark.parametrize("east_m", [11.2, 11.45])
def test_a_receiver_exactly_on_a_wall_has_a_value(tmp_path, east_m):
    """Rounding may put it a hair short of the cell that it counts in."""
    codes = np.full((20, 100), classes.OPEN, np.uint8)
    codes[:, 75:] = classes.BUILDING
    setup = scenes.setup_for("general", scenes.write_regions(tmp_path / "m.tif", codes))
    heatmap = predict_heatmap(setup, scenes.site_at(east_m, 10.3), ["path_loss_db"], Log(), 400, 2)
    assert np.isfinite(heatmap.bands["path_loss_db"]).all()
