"""P.1812 and Longley-Rice on maps. Their formulas are tested in `models`."""

import numpy as np
import pytest
from support import scenes

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.geo.grid import Window
from ample.ample_plugin.models.formulas.p1812.loss import Conditions, losses
from ample.ample_plugin.models.formulas.p1812.zones import zones_of
from ample.ample_plugin.models.parts.longley_rice import LongleyRice
from ample.ample_plugin.paths.links import Receivers
from ample.ample_plugin.paths.profiles.terrain import TerrainProfiles
from ample.ample_plugin.paths.sweep import Sweep
from ample.ample_plugin.prediction.heatmap import predict_heatmap
from ample.ample_plugin.regions import classes

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
both = pytest.mark.parametrize("name", ["itm", "itu-p1812"])
LOSS = "path_loss_db"


def free_space_db(distance_m, frequency_mhz):
    return 20 * np.log10(distance_m * frequency_mhz) - 27.55


@pytest.fixture(scope="module")
def hills(tmp_path_factory):
    """12 km square in cells of 60 m, with woods, villages and a sea."""
    folder, rng = tmp_path_factory.mktemp("hills"), np.random.default_rng(3)
    waves = np.hypot(*np.meshgrid(np.fft.fftfreq(200), np.fft.fftfreq(200))) + 0.01
    ground_m, cover = (np.fft.ifft2(np.fft.fft2(rng.normal(size=(200, 200))) / waves**2.2).real for _ in range(2))
    ground_m, cover = np.maximum(120 + 120 * (ground_m - ground_m.mean()) / ground_m.std(), 0), cover / cover.std()
    kinds = [classes.WATER, classes.FOLIAGE, classes.BUILT_UP]
    codes = np.select([ground_m == 0, cover > 0.7, cover < -1], kinds, classes.OPEN).astype(np.uint8)
    return scenes.write_regions(folder / "r.tif", codes, None, 60), scenes.write_terrain(folder / "t.tif", ground_m, 60)


@both
@pytest.mark.parametrize(
    "radius_m, cell_m, position_m",
    [(17_000, None, (10, 11_990)), (17_000, 100, (6000, 6000)), (3000, 30, (5010, 7025))],
)
def test_a_heatmap_follows_its_links(hills, name, radius_m, cell_m, position_m, rng):
    setup = scenes.setup_for(name, *hills, settings={"time_percent": 10.0, "location_percent": 90.0})
    site = scenes.site_at(*position_m, 40, 450)
    heatmap = predict_heatmap(setup, site, [LOSS], Log(), radius_m, cell_m)
    loss_db = heatmap.bands[LOSS]
    known = np.isfinite(loss_db)
    assert known.mean() > (0.77 if radius_m == 3000 else 0.9999) and np.ptp(loss_db[known]) > 60
    rows, columns = rng.choice(np.argwhere(known), 600).T
    links_db = scenes.predicted(setup, site, scenes.cell_receivers(heatmap.grid, rows, columns))
    assert np.percentile(np.abs(loss_db[rows, columns] - links_db), 95) < 1


@both
def test_no_tile_changes_a_cell(hills, name):
    setup, site, grid = scenes.setup_for(name, *hills), scenes.site_at(5010, 7025, 40, 450), hills[0].grid

    def swept(tile):
        sweep, values = Sweep(setup.maps, site, grid, grid, 17_000, 1.5, Log(), within=tile), np.zeros(tile[:1:-1])
        (part,) = setup.model.parts
        list(sweep.each(lambda paths, cells: values.put(cells, part.values(paths, site.transmitter)), Log()))
        return values

    assert np.abs(swept(Window(120, 30, 40, 50)) - swept(Window(0, 0, 200, 200))[30:80, 120:160]).max() < 0.02


def test_a_link_reads_the_ground_the_clutter_and_the_sea_that_lie_on_it(tmp_path):
    """From a wooded hill, over 38 km of sea, to a shore with a lake and a village on its cliff."""
    distance_m = 100.0 * np.arange(451)
    ground_m = np.interp(distance_m, [0, 1500, 3000, 41_000, 42_000, 45_000], [60, 150, 0, 0, 120, 110])
    codes = np.where(ground_m < 1, classes.WATER, classes.OPEN).astype(np.uint8)
    codes[10:20], codes[425:430], codes[445:] = classes.FOLIAGE, classes.WATER, classes.BUILT_UP
    maps = (
        scenes.write_regions(tmp_path / "r.tif", np.tile(codes, (5, 1)), None, 100),
        scenes.write_terrain(tmp_path / "t.tif", np.tile(ground_m, (5, 1)), 100),
    )
    site, receiver = scenes.site_at(50, 250, 30, 100), scenes.receivers_at(45_050, 250, 5)
    clutter_m = 15.0 * (codes == classes.FOLIAGE) + 10 * (codes == classes.BUILT_UP)
    profile = TerrainProfiles.single(distance_m, ground_m, 30, 5, clutter_m)
    zones = zones_of(profile, ground_m[None] < 1, ground_m[None] < 100)
    expected_db = {
        "itu-p1812": losses(profile, zones, np.array([site.lat_deg]), Conditions(100, 1, True, 45, 325)).combined_db,
        "itm": LongleyRice(time_percent=1).over(profile, 100).loss_db,
    }
    for name, expected in expected_db.items():
        setup = scenes.setup_for(name, *maps, settings={"time_percent": 1.0})
        assert scenes.predicted(setup, site, receiver) == pytest.approx(expected, abs=0.05)


@both
def test_the_ends_can_be_swapped(hills, name):
    setup, ends = scenes.setup_for(name, *hills), [(1230, 2430, 30), (10_830, 7230, 10)]
    there_db, back_db = (
        scenes.predicted(setup, scenes.site_at(*one, 450), scenes.receivers_at(*other))
        for one, other in (ends, ends[::-1])
    )
    assert there_db == pytest.approx(back_db, abs=0.05) and there_db > free_space_db(10_733, 450) + 10


@both
def test_with_no_map_it_is_free_space_near_the_mast_and_says_what_is_out_of_range(name):
    log = Log()
    setup, distance_m = scenes.setup_for(name, log=log), np.array([0, 5, 100, 150_000])
    loss_db = scenes.predicted(setup, scenes.site_at(0, 0, 31.5, 900), scenes.receivers_at(distance_m, 0), log=log)
    assert loss_db[:3] == pytest.approx(free_space_db(np.hypot(distance_m[:3], 30), 900), abs=0.1)
    assert 40 < loss_db[3] - free_space_db(150_000, 900) < 80  # troposcatter; diffraction alone would give over 150
    assert any("75% of the points lie outside the model's distance range" in text for text in log.warnings)
    assert any("flat" in text for text in log.warnings)


@both
def test_with_elevations_and_no_dem_the_ground_slopes_evenly(name):
    """So a receiver 300 m above or below the mast is no more hidden than one on the level."""
    site = scenes.site_at(0, 0, 100, 2100, ground_elevation_m=500)
    receivers = Receivers(*scenes.lon_lat([8000] * 3, [0] * 3), np.full(3, 30.0), np.array([200.0, 500, 800]))
    assert scenes.predicted(scenes.setup_for(name), site, receivers) == pytest.approx(
        free_space_db(8000, 2100), abs=0.2
    )


def test_p1812_takes_a_wall_beside_the_receiver_as_25_m_away(tmp_path):
    """By hand, from 5 m to 5 m over 500 m at 3 GHz: a wall of 15 m has v = 10 sqrt(2 (1/475 + 1/25) / 0.1) = 9.18
    at 25 m from one end. That is 32.1 dB, and Bullington adds 10. Nearer, v stays within 3% of that."""
    codes = np.full((5, 300), classes.OPEN, np.uint8)
    codes[:, 248] = classes.BUILDING
    regions = scenes.write_regions(tmp_path / "r.tif", codes, 15 * (codes == classes.BUILDING), 2)
    distance_m = np.array([500, 510, 521])
    loss_db = scenes.predicted(
        scenes.setup_for("itu-p1812", regions), scenes.site_at(1, 5, 5, 3000), scenes.receivers_at(1 + distance_m, 5, 5)
    )
    assert loss_db - free_space_db(distance_m, 3000) == pytest.approx(42.1, abs=0.4)


def test_p1812_adds_its_location_margin_on_land_only(tmp_path):
    codes = np.full((5, 200), classes.OPEN, np.uint8)
    codes[:, 150:] = classes.WATER
    regions, log = scenes.write_regions(tmp_path / "r.tif", codes, None, 100), Log()
    link = scenes.site_at(50, 250, 30, 600), scenes.receivers_at([10_050, 19_050], 250)
    median_db, usual_db, broadcast_db = (
        scenes.predicted(scenes.setup_for("itu-p1812", regions, settings=settings), *link, log=log)
        for settings in ({}, {"location_percent": 95.0}, {"location_percent": 95.0, "location_sigma_db": 5.5})
    )
    # By hand: 1.645 deviations, of 0.85 * (0.52 + 0.0144) * 100^0.28 = 1.649 dB or of 5.5 dB.
    assert [*(usual_db - median_db), *(broadcast_db - median_db)] == pytest.approx([2.713, 0, 9.047, 0], abs=0.01)
    assert any(text.startswith("50% of the points are at sea") for text in log.warnings)


def test_itm_passes_on_its_own_warnings(tmp_path):
    """A wall of 100 m stands 200 m before the second receiver, on a plateau where the air is thin."""
    ground_m, log = np.full((5, 200), 3000.0), Log()
    ground_m[:, 148] += 100
    setup = scenes.setup_for("itm", terrain=scenes.write_terrain(tmp_path / "t.tif", ground_m, 100))
    scenes.predicted(setup, scenes.site_at(50, 250, 30, 30), scenes.receivers_at([5050, 15_050], 250), log=log)
    starts = "50% of the points have a horizon or a ray steeper", "50% of the points have a horizon under a tenth"
    starts += "100% of the points have a surface refractivity", "100% of the points are near the limits"
    assert [start for start in starts if not any(text.startswith(start) for text in log.warnings)] == []


@both
def test_any_input_gives_a_number(name, tmp_path, rng):
    codes, heights_m = scenes.town(120, buildings=12)
    regions = scenes.write_regions(tmp_path / "r.tif", codes, heights_m, 2)
    terrain = scenes.write_terrain(tmp_path / "t.tif", rng.exponential(30, (30, 30)) ** 1.5, 8)
    for index in range(12):
        settings = {"time_percent": rng.choice([1.0, 50.0]), "conductivity_s_m": rng.choice([0.001, 10.0])}
        settings |= {"polarisation": rng.choice(["vertical", "horizontal"]), "delta_n": rng.choice([1.0, 150.0])}
        maps = regions if index % 2 else None, terrain if index % 3 else None
        setup = scenes.setup_for(name, *maps, rx_height_m=rng.choice([0.1, 3000]), settings=settings)
        site = scenes.site_at(121, 121, float(rng.choice([0.1, 2000])), float(rng.choice([30, 100_000])))
        loss_db = predict_heatmap(setup, site, [LOSS], Log(), 115, 6).bands[LOSS]
        assert np.isfinite(loss_db[10:-10, 10:-10]).all()


def test_links_sample_a_dem_that_is_off_the_grid_as_heatmaps_do(tmp_path, rng):
    setup = scenes.setup_for("itm", terrain=scenes.write_terrain(tmp_path / "t.tif", rng.normal(500, 15, (90, 90)), 70))
    site = scenes.site_at(3100, 3100, 200, 900)
    heatmap = predict_heatmap(setup, site, [LOSS], Log(), 3000)
    rows, columns = rng.choice(np.argwhere(np.isfinite(heatmap.bands[LOSS])), 300).T
    links_db = scenes.predicted(setup, site, scenes.cell_receivers(heatmap.grid, rows, columns))
    assert np.percentile(np.abs(heatmap.bands[LOSS][rows, columns] - links_db), 90) < 1


@both
def test_a_receiver_keeps_a_summit_that_falls_between_the_cells(name, tmp_path):
    """From a peak of 100 m, the ray clears a ridge of 42 m by 10 m or more: over four Fresnel radii at 20 GHz."""
    ground_m = np.zeros((21, 41))
    ground_m[10, 30], ground_m[:, 19:22] = 100, 42
    setup = scenes.setup_for(name, terrain=scenes.write_terrain(tmp_path / "t.tif", ground_m, 70))
    site, receiver = scenes.site_at(735, 735, 10, 20_000), scenes.receivers_at(2135, 735, 10)
    assert scenes.predicted(setup, site, receiver) == pytest.approx(free_space_db(1403.6, 20_000), abs=0.3)
