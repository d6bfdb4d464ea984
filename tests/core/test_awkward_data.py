"""Surveys and maps that would give a plausible but wrong number, unless their oddity is seen."""

from dataclasses import replace

import numpy as np
import pytest
from support.scenes import predicted, receivers_at, setup_for, site_at, town, write_regions, write_terrain
from support.surveys import around, fitted, survey_of

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.calibration.calibrate import calibrate
from ample.ample_plugin.geo.crs import WGS84
from ample.ample_plugin.geo.grid import Grid
from ample.ample_plugin.measurements.survey import Limit
from ample.ample_plugin.measurements.traces import trace_survey
from ample.ample_plugin.paths.links import Links, Receivers
from ample.ample_plugin.paths.scene import Maps
from ample.ample_plugin.sites.site import Site

pytest.importorskip("scipy")


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_path_loss_along_one_road_keeps_no_assumed_pattern_and_levels_name_theirs(rng):
    site, east_m = site_at(0, 0, azimuth_deg=20), rng.uniform(300, 2000, 400)
    loss_db = 40 + 30 * np.log10(east_m) + rng.normal(0, 6, 400)
    model = calibrate(survey_of([site], east_m, 0 * east_m, loss_db), Maps(), Log(), "ld").model
    assert predicted(setup_for(model), site, receivers_at(1000, 0)) == pytest.approx(130, abs=1)
    log = Log()
    calibrate(survey_of([site], east_m, 0 * east_m, 50 - loss_db, "level"), Maps(), log, "ld")
    assert "70% is assumed" in " ".join(log.warnings)


def test_sectors_on_the_corners_of_a_roof_are_held_out_together(rng):
    sites = [site_at(5000 * (k // 3) + 12 * (k % 3), 12 * (k % 3), id=str(k)) for k in range(6)]
    (east_m, north_m, distance_m), own = around(rng, 600, 100, 1500), np.arange(600) % 6
    loss_db = 40 + 30 * np.log10(distance_m) + 10 * (own // 3) + rng.normal(0, 4, 600)
    survey = survey_of(sites, east_m + 5000 * (own // 3), north_m, loss_db, fields={"site": own})
    assert calibrate(survey, Maps(), Log(), "ld").score.new_site_rmse_db == pytest.approx(np.hypot(10, 4), abs=0.8)


def test_bands_that_share_a_pci_are_told_apart_by_frequency_or_else_warned_of(rng):
    sites = [site_at(0, 0, id=str(mhz), frequency_mhz=mhz, pci=7) for mhz in (800, 2600)]
    (east_m, north_m, distance_m), frequency_mhz = around(rng, 100), rng.choice([800, 2600], 100)
    rows, told, untold = (sites, east_m, north_m, 40 + 30 * np.log10(distance_m)), Log(), Log()
    survey = survey_of(*rows, log=told, fields={"site": 7, "frequency": frequency_mhz}, cell_m=0)
    assert [int(survey.sites[index].id) for index in survey.site] == frequency_mhz.tolist()
    survey_of(*rows, log=untold, fields={"site": 7})
    assert not told.warnings
    assert "In 100% of the rows, several sites" in untold.warnings[0]


def test_a_far_clear_view_is_kept_with_a_power_and_doubted_aloud_without(rng):
    east_m, north_m, distance_m = around(rng, 500, 80, 800)
    level_dbm = 55 - 38.9 - 33 * np.log10(distance_m) + rng.normal(0, 6, 500)
    east_m[:50], north_m[:50] = rng.uniform(2500, 3000, 50), 0
    level_dbm[:50] = 55 - 38.9 - 20 * np.log10(east_m[:50])
    assert len(survey_of([site_at(0, 0, eirp_dbm=55)], east_m, north_m, level_dbm, "level", cell_m=0)) == 500
    log = Log()
    survey_of([site_at(0, 0)], east_m, north_m, level_dbm, "level", log)
    assert "Give the power" in " ".join(log.warnings)


def test_a_condition_that_was_hardly_ever_heard_gets_no_line_of_its_own(tmp_path, rng):
    maps, site = Maps(write_regions(tmp_path / "map.tif", *town(), cell_m=5)), site_at(1000, 1000, eirp_dbm=0)
    east_m, north_m, distance_m = around(rng, 1500, 20, 900)
    level_dbm = np.maximum(-35 - 30 * np.log10(distance_m) + rng.normal(0, 8, 1500), -102)
    survey = survey_of([site], east_m + 1000, north_m + 1000, level_dbm, "level", limit=Limit(-102, "censored"))
    assert np.count_nonzero(~trace_survey(survey, maps, Log()).los) > 100
    (branch,) = calibrate(survey, maps, Log(), "ld").model.branches
    assert (branch.coefficients["log_distance"].value, branch.sigma_db) == pytest.approx((3, 8), rel=0.07)


def test_a_group_that_is_mostly_censored_keeps_its_spread(rng):
    (east_m, north_m, distance_m), deep = around(rng, 1500, 20, 3000), np.arange(1500) % 3 == 0
    level_dbm = np.maximum(-35 - 30 * np.log10(distance_m) - 25 * deep + rng.normal(0, 8, 1500), -100)
    options = {"fields": {"split": np.where(deep, "deep", "top")}, "limit": Limit(-100, "censored")}
    survey = survey_of([site_at(0, 0, eirp_dbm=0)], east_m, north_m, level_dbm, "level", **options)
    branches = calibrate(survey, Maps(), Log(), "ld").model.branches
    assert [branch.sigma_db for branch in branches] == pytest.approx([8, 8], abs=1.2)


@pytest.mark.parametrize("exponent", [0.8, 1.8])
def test_a_loss_that_hardly_grows_with_distance_is_warned_of(rng, exponent):
    (east_m, north_m, distance_m), log = around(rng, 300), Log()
    level_dbm = -60 - 10 * exponent * np.log10(distance_m) + rng.normal(0, 1, 300)
    calibrate(survey_of([site_at(0, 0)], east_m, north_m, level_dbm, "level"), Maps(), log, "ld")
    assert ("grows by only 8 dB" in " ".join(log.warnings)) == (exponent < 1)
    assert "constant" not in " ".join(log.warnings)


def test_missing_elevations_are_counted_in_a_fit_and_in_a_prediction(rng):
    east_m, north_m, distance_m = around(rng, 300)
    ground_m, site, log = rng.uniform(20, 200, 300), site_at(0, 0, ground_elevation_m=300), Log()
    loss_db = 70 + 30 * np.log10(distance_m) - 15 * np.log10(ground_m + 1.5)
    ground_m[:3] = np.nan
    survey = survey_of([site], east_m, north_m, loss_db, fields={"elevation": ground_m}, cell_m=0)
    assert fitted(calibrate(survey, Maps(), log, "ldhe"))["log_distance"].value == pytest.approx(3, abs=0.01)
    assert "3 with no ground elevation" in " ".join(log.warnings)
    receivers = replace(receivers_at([900, 1000], 0), elevation_m=np.array([100, np.nan]))
    for each in (site, site_at(0, 0, id="b")):
        predicted(setup_for("free-space"), each, receivers, log=log)
    assert "50% of the points have no usable ground elevation" in " ".join(log.warnings)
    assert "Site 'b': no ground_elevation_m" in " ".join(log.warnings)


def test_street_shadows_are_not_kriged_onto_roofs(rng):
    site, (east_m, north_m, distance_m) = site_at(0, 0), around(rng, 150, 100, 600)
    loss_db = 40 + 30 * np.log10(distance_m) + 10 * np.sign(east_m) + rng.normal(0, 1, 150)
    survey, log = survey_of([site], east_m, north_m, loss_db), Log()
    kriged, plain = (setup_for(calibrate(survey, Maps(), Log(), "ld", kriging=on).model) for on in (True, False))
    for band in ("path_loss_db", "sigma_db"):
        with_db, without_db = (
            predicted(s, site, receivers_at([300] * 2, 0, [2, 15]), band, log) for s in (kriged, plain)
        )
        assert abs(with_db[0] - without_db[0]) > 3
        assert with_db[1] == pytest.approx(without_db[1], abs=0.001)
    assert "50% of the points get no kriged correction" in " ".join(log.warnings)


@pytest.mark.parametrize(
    ("west_deg", "columns", "lon_deg"),
    [(179, 200, 179.99), (179, 200, -179.99), (-180, 36_000, 179.99), (0, 36_000, -70)],
)
def test_a_dem_in_degrees_is_read_across_the_antimeridian_and_up_to_360(tmp_path, west_deg, columns, lon_deg):
    def ground_m(at_deg):
        return 500 + 2000 * np.clip((at_deg - lon_deg + 180) % 360 - 180, -0.2, 0.2)

    grid = Grid((west_deg, 0.01, 0, -16.9, 0, -0.01), columns, 20, WGS84)
    heights_m = np.tile(ground_m(west_deg + 0.01 * (np.arange(columns) + 0.5)), (20, 1))
    terrain = write_terrain(tmp_path / "dem.tif", heights_m, grid=grid)
    regions = write_regions(tmp_path / "map.tif", np.ones((20, 200), np.uint8), grid=replace(grid, width=200))
    at_deg = (lon_deg + np.array([-0.06, 0.03, 0.06]) + 180) % 360 - 180
    site, receivers = Site("a", lon_deg, -17, 30, 900), Receivers(at_deg, np.full(3, -17.0), np.full(3, 1.5))
    for maps in [Maps(None, terrain), Maps(regions, terrain)][: 2 if columns == 200 else 1]:
        found = Links(maps, site, receivers, Log()).measure(lambda paths: {"m": paths.rx_elevation_m}, Log())
        assert found["m"] == pytest.approx([380, 560, 620], abs=2)


def test_a_map_much_coarser_than_its_dem_is_warned_of(tmp_path):
    terrain = write_terrain(tmp_path / "dem.tif", np.zeros((100, 100)), cell_m=30)
    for cell_m in (30, 300):
        regions = write_regions(tmp_path / f"{cell_m}.tif", np.ones((3000 // cell_m,) * 2, np.uint8), cell_m=cell_m)
        log = Log()
        predicted(setup_for("general", regions, terrain), site_at(500, 500), receivers_at(2000, 2000), log=log)
        assert ("narrow ridges are lost" in " ".join(log.warnings)) == (cell_m == 300)


def test_a_dem_in_state_plane_feet_with_no_unit_is_warned_of(tmp_path):
    grid, log = Grid((2_000_000, 100, 0, 800_000, 0, -100), 50, 50, "EPSG:2264"), Log()
    setup = setup_for("general", terrain=write_terrain(tmp_path / "dem.tif", np.full((50, 50), 400), grid=grid))
    lon_deg, lat_deg = grid.to_lon_lat(np.array([10.0, 40.0]), np.array([10.0, 40.0]))
    predicted(setup, Site("a", lon_deg[0], lat_deg[0], 30, 900), Receivers(lon_deg, lat_deg, np.full(2, 1.5)), log=log)
    assert "heights are taken as metres" in " ".join(log.warnings)
