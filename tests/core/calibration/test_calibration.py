"""Data made from known coefficients gives them back."""

from dataclasses import replace

import numpy as np
import pytest
from support.scenes import predicted, receivers_at, setup_for, site_at, town, write_regions
from support.surveys import around, fitted, points_at, survey_of

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.calibration.calibrate import calibrate, calibrate_traces
from ample.ample_plugin.measurements.survey import Columns, Limit, make_survey
from ample.ample_plugin.measurements.traces import trace_survey
from ample.ample_plugin.paths.scene import Maps
from ample.ample_plugin.sample.drive_test import shadowing_db

pytest.importorskip("scipy")
SITE = site_at(0, 0, frequency_mhz=1000)


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def fit_ld(survey, family="ld", log=None):
    return calibrate(survey, Maps(), log or Log(), family)


def test_log_distance_is_plain_least_squares_and_one_frequency_is_held(rng):
    east_m, north_m, distance_m = around(rng, 800)
    loss_db = 35 + 33 * np.log10(distance_m) + rng.normal(0, 7, 800)
    log = Log()
    result = fit_ld(survey_of([SITE], east_m, north_m, loss_db, cell_m=0), log=log)
    slope, intercept = np.polyfit(10 * np.log10(distance_m), loss_db, 1)
    assert fitted(result)["log_distance"].value == pytest.approx(slope, abs=0.002)
    assert fitted(result)["intercept"].value == pytest.approx(intercept, abs=0.05)
    assert (fitted(result)["log_frequency"].value, fitted(result)["log_frequency"].held) == (2, True)
    assert "frequency exponent" in " ".join(log.warnings)
    assert result.rmse_db == pytest.approx(7, abs=0.4)
    assert result.score.new_site_rmse_db is None


def test_ample_comes_back_and_its_intervals_cover_the_truth_under_correlated_shadowing(tmp_path, rng):
    regions, site = write_regions(tmp_path / "map.tif", *town(), cell_m=2), site_at(400, 400, frequency_mhz=1000)
    east_m, north_m = rng.uniform(5, 795, (2, 1200))
    traces = trace_survey(survey_of([site], east_m, north_m, 100 + east_m / 99, cell_m=0), Maps(regions), Log())
    truth = {"intercept": 40, "exponent:open": 2.6, "exponent:building": 3.4, "exponent:foliage": 3.1}
    exponents = {name: truth.get(f"exponent:{name}", 2.2) for name in traces.class_db}
    median_db = 40 + sum(exponents[name] * values for name, values in traces.class_db.items())
    covered, estimates = [], []
    for _ in range(25):
        survey = replace(traces.survey, value_db=median_db + shadowing_db(east_m, north_m, rng, 4))
        found = fitted(calibrate_traces(replace(traces, survey=survey), Log(), "ample", split_los=False))
        free = [name for name in truth if not found[name].held]
        covered += [abs(found[name].value - truth[name]) <= 1.96 * found[name].standard_error for name in free]
        estimates.append([found[name].value for name in truth])
    assert len(covered) >= 75
    assert np.mean(covered) >= 0.9
    assert np.mean(estimates, axis=0)[1:] == pytest.approx(list(truth.values())[1:], abs=0.35)


def test_the_exponents_interval_covers_the_truth_along_a_dense_route(rng):
    turn = np.linspace(0, 14, 1500)
    east_m, north_m = (30 + 60 * turn) * np.sin(turn), (30 + 60 * turn) * np.cos(turn)
    covered = []
    for _ in range(40):
        loss_db = 35 + 30 * np.log10(np.hypot(east_m, north_m)) + shadowing_db(east_m, north_m, rng, 7, 50, 150)
        found = fitted(fit_ld(survey_of([SITE], east_m, north_m, loss_db)))["log_distance"]
        covered.append(found.held or abs(found.value - 3) <= 1.96 * found.standard_error)
    assert np.mean(covered) >= 0.9


def test_the_published_preset_comes_back_with_los_and_nlos_apart(tmp_path, rng):
    regions, site = write_regions(tmp_path / "map.tif", *town()), site_at(200, 200, frequency_mhz=1000)
    east_m, north_m = rng.uniform(5, 395, (2, 1500))
    loss_db = predicted(setup_for("uma", regions), site, receivers_at(east_m, north_m))
    result = calibrate(survey_of([site], east_m, north_m, loss_db, cell_m=0), Maps(regions), Log(), "ample")
    names = "intercept", "exponent:building", "exponent:open", "exponent:foliage", "walls"
    assert [fitted(result, "nlos")[name].value for name in names] == pytest.approx(
        [59.79, 1.8, 1.64, 2.71, 0.28], abs=0.02
    )
    assert fitted(result, "los")["exponent:open"].value == pytest.approx(1.14, abs=0.02)
    again_db = predicted(setup_for(result.model, regions), site, receivers_at(east_m, north_m))
    assert again_db == pytest.approx(loss_db, abs=0.1)


def test_clear_paths_keep_their_own_slope_beside_blocked_ones_that_fix_none(tmp_path, rng):
    codes = np.ones((400, 400), np.uint8)
    codes[:, 340:345] = 2
    east_m, north_m = np.append(rng.uniform(210, 330, 200), rng.uniform(346, 360, 400)), rng.uniform(170, 230, 600)
    distance_db = 10 * np.log10(np.hypot(east_m - 200, north_m - 200))
    loss_db = np.where(east_m < 340, 40 + 2 * distance_db, 120 + rng.normal(0, 15, 600))
    survey = survey_of([site_at(200, 200, 10)], east_m, north_m, loss_db, cell_m=0, block_m=20)
    result = calibrate(survey, Maps(write_regions(tmp_path / "map.tif", codes)), Log(), "ld")
    assert fitted(result, "nlos")["log_distance"].held
    assert fitted(result, "los")["log_distance"].value == pytest.approx(2, abs=0.01)


def test_a_class_that_the_paths_barely_cross_is_held_at_the_common_exponent(tmp_path, rng):
    codes = np.ones((400, 400), np.uint8)
    codes[20:23, 20:23] = 3
    east_m, north_m = rng.uniform(5, 395, (2, 600))
    loss_db = 40 + 27 * np.log10(np.hypot(east_m - 200, north_m - 200)) + rng.normal(0, 6, 600)
    log, maps = Log(), Maps(write_regions(tmp_path / "map.tif", codes))
    found = fitted(calibrate(survey_of([site_at(200, 200)], east_m, north_m, loss_db), maps, log, "ample"))
    assert found["exponent:foliage"].held
    assert found["exponent:foliage"].value == found["exponent:water"].value == found["exponent:open"].value
    assert "exponent in foliage" in " ".join(log.warnings)


@pytest.mark.parametrize("kind", ["truncated", "censored"])
def test_with_the_weakest_third_missing_only_the_likelihood_finds_the_exponent(rng, kind):
    east_m, north_m, distance_m = around(rng, 6000)
    level_dbm = -(35 + 30 * np.log10(distance_m) + rng.normal(0, 8, 6000))
    floor_dbm = np.quantile(level_dbm, 1 / 3)
    rows = level_dbm > floor_dbm if kind == "truncated" else slice(None)
    logged = [replace(SITE, eirp_dbm=0)], east_m[rows], north_m[rows], np.maximum(level_dbm, floor_dbm)[rows], "level"
    assert fitted(fit_ld(survey_of(*logged)))["log_distance"].value < 2.6
    result = fit_ld(survey_of(*logged, limit=Limit(floor_dbm, kind)))
    assert fitted(result)["log_distance"].value == pytest.approx(3, abs=0.1)
    assert result.model.parts[0].sigma_db == pytest.approx(8, abs=0.4)


def test_many_frequencies_fix_alpha_beta_gamma(rng):
    east_m, north_m, distance_m = around(rng, 1500)
    frequency_mhz = rng.choice([700, 1800, 3500, 5800], 1500)
    slant_db = 10 * np.log10(np.hypot(distance_m, 28.5))
    loss_db = 3.4 * slant_db + 19.2 + 23 * np.log10(frequency_mhz / 1000) + rng.normal(0, 1, 1500)
    result = fit_ld(survey_of([SITE], east_m, north_m, loss_db, fields={"frequency": frequency_mhz}), "abg")
    values = [fitted(result)[name].value for name in ("log_distance_3d", "intercept", "log_frequency")]
    assert values == pytest.approx([3.4, 19.2, 2.3], rel=0.02)


def test_close_in_keeps_its_anchor(rng):
    east_m, north_m, distance_m = around(rng, 300)
    loss_db = 32.448 + 27 * np.log10(np.hypot(distance_m, 28.5))
    found = fitted(fit_ld(survey_of([SITE], east_m, north_m, loss_db, cell_m=0), "ci"))
    assert [coefficient.value for coefficient in found.values()] == pytest.approx([1, 2.7], abs=0.002)


def test_a_breakpoint_makes_auto_choose_intervals(rng):
    east_m, north_m, distance_m = around(rng, 1500)
    loss_db = 40 + 20 * np.log10(distance_m) + 25 * np.log10(np.maximum(distance_m / 200, 1)) + rng.normal(0, 2, 1500)
    result = fit_ld(survey_of([SITE], east_m, north_m, loss_db), "auto")
    assert result.model.family == "mild"
    assert predicted(setup_for(result.model), SITE, receivers_at([50, 1000], 0)) == pytest.approx([74, 117.5], abs=0.7)


def test_heights_above_sea_level_are_fitted_and_clamped(rng):
    east_m, north_m, distance_m = around(rng, 600)
    ground_m, site = rng.uniform(20, 200, 600), replace(SITE, ground_elevation_m=300)
    loss_db = 70 + 30 * np.log10(distance_m) - 15 * np.log10(ground_m + 1.5) + rng.normal(0, 0.5, 600)
    model = fit_ld(survey_of([site], east_m, north_m, loss_db, fields={"elevation": ground_m}, cell_m=0), "ldhe").model
    log, receivers = Log(), replace(receivers_at([1000] * 3, 0), elevation_m=np.array([98.5, 200, 3000]))
    assert predicted(setup_for(model), site, receivers, log=log) == pytest.approx([130, 125.4, 125.4], abs=0.3)
    assert "takes the nearest value" in " ".join(log.warnings)
    with pytest.raises(AmpleError, match="needs ground elevations"):
        fit_ld(survey_of([SITE], east_m, north_m, loss_db), "ldhe")


def test_two_devices_8_db_apart_leave_the_slope_alone(rng):
    east_m, north_m, distance_m = around(rng, 1000)
    is_loud = rng.random(1000) < np.where(distance_m > 200, 0.8, 0.2)
    level_dbm = -20 - 30 * np.log10(distance_m) + 8 * is_loud + rng.normal(0, 2, 1000)
    result = fit_ld(
        survey_of([SITE], east_m, north_m, level_dbm, "level", fields={"device": np.where(is_loud, "x", "y")})
    )
    assert fitted(result)["log_distance"].value == pytest.approx(3, abs=0.05)
    assert result.model.equipment.device_offsets_db == pytest.approx({"x": 4, "y": -4}, abs=0.25)


def test_groups_are_fitted_apart_and_one_must_be_named(rng):
    east_m, north_m, distance_m = around(rng, 600)
    season = rng.choice(["summer", "winter"], 600)
    loss_db = 40 + np.where(season == "summer", 35, 28) * np.log10(distance_m)
    model = fit_ld(survey_of([SITE], east_m, north_m, loss_db, fields={"split": season})).model
    assert predicted(setup_for(model, group="summer"), SITE, receivers_at(1000, 0)) == pytest.approx(145, abs=0.1)
    winter = replace(SITE, attributes={"Split": "winter"})
    assert predicted(setup_for(model), winter, receivers_at(1000, 0)) == pytest.approx(124, abs=0.1)
    with pytest.raises(AmpleError, match="summer, winter"):
        predicted(setup_for(model), SITE, receivers_at(1000, 0))


class TestUnknownPower:
    """Two masts that radiate 10 and 20 dBm, with a loss of 40 + 30 log10(d)."""

    sites = site_at(0, 0, id="a"), site_at(3000, 0, id="b")

    def model(self, sites):
        east_m, north_m, distance_m = around(np.random.default_rng(0), 600, farthest_m=1000)
        is_b = np.arange(600) % 2
        level_dbm = 10 + 10 * is_b - 40 - 30 * np.log10(distance_m)
        fields = {"site": np.array(["a", "b"])[is_b]}
        return fit_ld(
            survey_of(sites, east_m + 3000 * is_b, north_m, level_dbm, "level", fields=fields, cell_m=0)
        ).model

    def at_100_m(self, setup, site, band, log=None):
        return predicted(setup, site, receivers_at(3000 if site.id == "b" else 0, 100), band, log)[0]

    def test_levels_are_right_and_path_loss_is_absent(self):
        setup, log = setup_for(self.model(self.sites)), Log()
        assert [self.at_100_m(setup, site, "level_dbm") for site in self.sites] == pytest.approx([-90, -80], abs=0.05)
        assert np.isnan(self.at_100_m(setup, self.sites[0], "path_loss_db", log))
        assert "Use the received level" in " ".join(log.warnings)

    def test_a_new_site_borrows_the_mean_power_or_a_named_one(self):
        setup = setup_for(self.model(self.sites))
        new = site_at(0, 0, id="new"), site_at(0, 0, id="new", same_radio_as="b")
        assert [self.at_100_m(setup, site, "level_dbm") for site in new] == pytest.approx([-85, -80], abs=0.05)

    def test_a_reference_power_makes_it_absolute(self):
        setup, site = setup_for(self.model(self.sites), reference_power_dbm=15), site_at(0, 0, id="new", eirp_dbm=30)
        assert self.at_100_m(setup, site, "path_loss_db") == pytest.approx(100, abs=0.05)
        assert self.at_100_m(setup, site, "level_dbm") == pytest.approx(-70, abs=0.05)

    def test_one_known_power_anchors_the_other(self):
        model = self.model([replace(self.sites[0], eirp_dbm=10), self.sites[1]])
        assert model.equipment.fitted_powers_dbm == pytest.approx({"b": 20}, abs=0.05)
        assert self.at_100_m(setup_for(model), self.sites[1], "path_loss_db") == pytest.approx(100, abs=0.05)


def test_rsrp_is_per_resource_element(rng):
    east_m, north_m, distance_m = around(rng, 200)
    rsrp_dbm = 46 - 30.79 - 40 - 30 * np.log10(distance_m)  # 1,200 subcarriers in 20 MHz
    site = replace(SITE, eirp_dbm=46, bandwidth_mhz=20)
    result = fit_ld(survey_of([site], east_m, north_m, rsrp_dbm, "rsrp", cell_m=0))
    assert fitted(result)["intercept"].value == pytest.approx(40, abs=0.02)
    with pytest.raises(AmpleError, match="bandwidth_mhz or rs_power_dbm"):
        fit_ld(survey_of([replace(SITE, eirp_dbm=46)], east_m, north_m, rsrp_dbm, "rsrp"))


@pytest.mark.parametrize(("recorded_deg", "named"), [(250, []), (120, [250])])
def test_a_sector_is_fitted_and_a_wrong_azimuth_is_named(rng, recorded_deg, named):
    east_m, north_m, distance_m = around(rng, 1500)
    off_deg = (np.degrees(np.arctan2(east_m, north_m)) - 250 + 180) % 360 - 180
    level_dbm = (
        -10 - 30 * np.log10(distance_m) - 0.8 * np.minimum(12 * (off_deg / 65) ** 2, 30) + rng.normal(0, 3, 1500)
    )
    result = fit_ld(survey_of([replace(SITE, azimuth_deg=recorded_deg)], east_m, north_m, level_dbm, "level"))
    assert [wrong.fitted_deg for wrong in result.wrong_azimuths] == named
    assert result.model.equipment.pattern_scale == pytest.approx(0 if named else 0.8, abs=0.03)


def test_path_loss_without_a_pattern_leaves_the_levels_their_full_one(rng):
    east_m, north_m, distance_m = around(rng, 500)
    loss_db = 40 + 30 * np.log10(distance_m) + rng.normal(0, 3, 500)
    result = fit_ld(survey_of([replace(SITE, azimuth_deg=90)], east_m, north_m, loss_db))
    assert (result.model.equipment.pattern_scale, result.model.equipment.pattern_in_path_loss) == (1, False)
    assert not result.wrong_azimuths


def test_rows_match_the_nearest_site_with_their_pci_and_a_reused_one_is_left_out(rng):
    sites = [site_at(0, 0, id="near", pci=7), site_at(40_000, 0, id="far", pci=7)]
    east_m, north_m, distance_m = around(rng, 500, farthest_m=600)
    level_dbm = -25 - 30 * np.log10(distance_m) + rng.normal(0, 4, 500)
    east_m[:30], north_m[:30], level_dbm[:30] = rng.uniform(1800, 2400, 30), 0, rng.uniform(-100, -63, 30)
    log = Log()
    survey = survey_of(sites, east_m, north_m, level_dbm, "level", log, fields={"site": 7}, cell_m=0)
    assert ([site.id for site in survey.sites], len(survey)) == (["near"], 470)
    assert "30 far away yet implausibly strong" in " ".join(log.warnings)


def test_rows_are_averaged_in_db_by_cell():
    survey = survey_of([SITE], np.array([101.0, 103, 104, 300]), np.ones(4), [90, 100, 110, 120], cell_m=5)
    assert survey.value_db.tolist() == [100, 120]


def moved(points, move):
    return points.of_points(points.name, *move(*points.lon_lat_deg()), points.columns)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda p: moved(p, lambda lon, lat: (lon - 90, lat)), "km from their sites. Check that both layers"),
        (lambda p: moved(p, lambda lon, lat: (lat, lon)), "are swapped"),
        (lambda p: replace(p, columns={**p.columns, "site": ["z"] * 200}), "No value of 'site'"),
        (lambda p: replace(p, columns={**p.columns, "value": [-v for v in p.columns["value"]]}), "not path loss"),
        (lambda p: replace(p, columns={**p.columns, "value": [None] * 200}), "200 of 200 rows"),
        (lambda p: moved(p, lambda lon, lat: (np.repeat(lon[:5], 40), np.repeat(lat[:5], 40))), "too few"),
    ],
)
def test_bad_measurements_get_a_clear_error(rng, change, words):
    east_m, north_m, distance_m = around(rng, 200)
    points = change(points_at(east_m, north_m, value=40 + 30 * np.log10(distance_m), site="a"))
    with pytest.raises(AmpleError, match=words):
        fit_ld(make_survey(points, [SITE], Columns("value", "site"), "path-loss", Log()))
