"""What a calibrated model says of heights, bands, hills and places that its survey did not have."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support.scenes import predicted, receivers_at, setup_for, site_at, write_regions, write_terrain
from support.surveys import around, fitted, saved, survey_of

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.calibration.calibrate import calibrate
from ample.ample_plugin.calibration.presets import Base
from ample.ample_plugin.models.model_file import load_model, save_model
from ample.ample_plugin.paths.scene import Maps

pytest.importorskip("scipy")
SITE, URBAN = site_at(0, 0, frequency_mhz=1800), {"environment": "urban"}


def at(model, east_m=1000, rx_height_m=1.5, band="path_loss_db", log=None, options=None, **changes):
    setup = setup_for(model, **options or {})
    return predicted(setup, replace(SITE, **changes), receivers_at(east_m, 0, rx_height_m), band, log)


@pytest.fixture(scope="module")
def straight(tmp_path_factory):
    """A line with so little noise that `general`, which bends, loses to it."""
    rng = np.random.default_rng(0)
    east_m, north_m, distance_m = around(rng, 800, 20, 1500)
    survey = survey_of([SITE], east_m, north_m, 40 + 32 * np.log10(distance_m) + rng.normal(0, 1, 800))
    model = calibrate(survey, Maps(), Log(), base=Base(None, URBAN)).model
    assert model.family == "ld"
    return saved(model, tmp_path_factory.mktemp("straight"))


@pytest.mark.parametrize("change", [{"height_m": 15}, {"height_m": 60}, {"rx_height_m": 6}, {"frequency_mhz": 3600}])
def test_auto_takes_heights_and_frequency_from_general_and_says_so(straight, change):
    log, options = Log(), {"settings": URBAN}
    lent_db = at("general", options=options, **change) - at("general", options=options)
    assert at(straight) == pytest.approx(136, abs=0.2)
    assert abs(lent_db) > 1
    assert at(straight, log=log, **change) - at(straight) == pytest.approx(lent_db, abs=0.5)
    assert "is that of 'general'" in " ".join(log.warnings)


def test_auto_takes_a_ridge_from_general(straight, tmp_path):
    ground_m = np.zeros((20, 120))
    ground_m[:, 58:62] = 80
    terrain, site = write_terrain(tmp_path / "dem.tif", ground_m, 10), site_at(50, 100, frequency_mhz=1800)
    before_db, behind_db = predicted(setup_for(straight, terrain=terrain), site, receivers_at([350, 1050], 100))
    assert before_db == pytest.approx(40 + 32 * np.log10(300), abs=1)
    assert behind_db > 136 + 10


def test_auto_tunes_the_preset_on_a_survey_too_narrow_to_show_a_slope(rng):
    east_m, north_m = rng.uniform(900, 1200, 300), rng.uniform(-150, 150, 300)
    survey = survey_of([SITE], east_m, north_m, 40 + 32 * np.log10(east_m) + rng.normal(0, 6, 300))
    assert calibrate(survey, Maps(), Log()).model.family == "tuned"


def test_a_published_family_borrows_nothing(rng):
    east_m, north_m, distance_m = around(rng, 200)
    model = calibrate(survey_of([SITE], east_m, north_m, 40 + 32 * np.log10(distance_m)), Maps(), Log(), "ld").model
    assert at(model, height_m=60, rx_height_m=10) == pytest.approx(136, abs=0.01)


@pytest.mark.parametrize("family", ["auto", "tuned"])
@pytest.mark.parametrize("slopes", [(-10, -10), (35, -15), (8, 8)])
def test_whatever_the_survey_shows_the_loss_grows_with_distance_and_falls_with_height(rng, family, slopes):
    east_m, north_m, distance_m = around(rng, 400, 50, 2000)
    values_db = 130 + np.where(distance_m < 300, *slopes) * np.log10(distance_m / 300) + rng.normal(0, 3, 400)
    model = calibrate(survey_of([SITE], east_m, north_m, values_db), Maps(), Log(), family).model
    distances_m = np.geomspace(200, 20_000, 60)
    for rx_height_m in (1.5, 25):
        losses_db = [at(model, distances_m, rx_height_m, height_m=height_m) for height_m in (30, 60)]
        assert np.diff(losses_db, axis=1).min() > -0.05
        assert np.diff(losses_db, axis=0).max() < 0.5  # the slant distance grows a little


@pytest.mark.parametrize(
    ("family", "values_db", "words"),
    [
        ("ld", lambda d: 150 - 10 * np.log10(d), "the distance exponent is -1"),
        ("mild", lambda d: 60 + 30 * np.log10(d) - 15 * (d > 200), "it drops by 15 dB at 200 m"),
    ],
)
def test_a_published_family_that_falls_is_warned_of(family, values_db, words):
    distance_m, turn, log = np.geomspace(20, 2000, 400), np.arange(400) * 2.4, Log()
    survey = survey_of([SITE], distance_m * np.sin(turn), distance_m * np.cos(turn), values_db(distance_m), cell_m=0)
    calibrate(survey, Maps(), log, family)
    assert f"falls with distance: {words}" in " ".join(log.warnings)


def test_auto_rules_out_a_negative_class_exponent(rng, tmp_path):
    codes = np.ones((400, 400), np.uint8)
    codes[:, 230:] = 4
    regions, site, log = write_regions(tmp_path / "map.tif", codes), site_at(200, 200), Log()
    east_m, north_m = rng.uniform(5, 395, (2, 600))
    distance_m = np.hypot(east_m - 200, north_m - 200)
    dry_m = distance_m * 30 / np.maximum(east_m - 200, 30)
    values_db = 60 + 30 * np.log10(dry_m) - 15 * np.log10(distance_m / dry_m) + rng.normal(0, 0.5, 600)
    result = calibrate(survey_of([site], east_m, north_m, values_db), Maps(regions), log)
    assert "'ample' is ruled out" in " ".join(log.notes)
    assert "ample" not in [score.family for score in result.scores]


def test_an_unknown_vertical_pattern_counts_in_the_level_and_not_in_the_path_loss(rng, tmp_path):
    regions, site = write_regions(tmp_path / "map.tif", np.ones((400, 400), np.uint8), cell_m=4), site_at(800, 800)
    site, (east_m, north_m, distance_m) = replace(site, eirp_dbm=40), around(rng, 1500, 10, 790)
    slant_m = np.hypot(distance_m, 28.5)
    level_dbm = -30 * np.log10(slant_m) - 20 * 28.5 / slant_m + rng.normal(0, 0.5, 1500)
    result = calibrate(
        survey_of([site], 800 + east_m, 800 + north_m, level_dbm, "level"), Maps(regions), Log(), "ample-3d"
    )
    assert "depression" not in fitted(result)
    setup, near = (
        setup_for(saved(result.model, tmp_path), regions),
        receivers_at(838, 800),
    )  # 47.5 m away, at a sine of 0.6
    assert predicted(setup, site, near) == pytest.approx(90.3, abs=0.5)
    assert predicted(setup, site, near, "level_dbm") == pytest.approx(40 - 90.3 - 12, abs=0.5)
    aimed = replace(site, vertical_beamwidth_deg=10, electrical_tilt_deg=36.9)
    assert predicted(setup, aimed, near, "level_dbm") == pytest.approx(40 - 90.3, abs=0.5)


@pytest.fixture(scope="module", params=["ld", "tuned"])
def patch(request, tmp_path_factory):
    """A survey east of the mast, with 2 dB of noise. The base states 8 dB."""
    rng = np.random.default_rng(0)
    east_m, north_m = rng.uniform(1000, 1400, 500), rng.uniform(-200, 200, 500)
    survey = survey_of([SITE], east_m, north_m, 35 + 35 * np.log10(east_m) + rng.normal(0, 2, 500), block_m=100)
    model = calibrate(survey, Maps(), Log(), request.param, base=Base("cost231-urban")).model
    return saved(model, tmp_path_factory.mktemp("patch"))


def test_the_spread_grows_with_the_gap_to_the_survey(patch):
    inside_db, edge_db, *far_db = at(patch, [1200, 1530, 2000, -1200], band="sigma_db")
    assert (inside_db, *far_db) == pytest.approx((2, 8, 8), abs=0.2)
    assert 3 < edge_db < 7.5


@pytest.mark.parametrize(("key", "surveyed"), [("height_m", 30), ("rx_height_m", 1.5), ("frequency_mhz", 1800)])
def test_the_spread_grows_with_heights_and_frequency(patch, key, surveyed):
    near_db, far_db = (at(patch, 1200, band="sigma_db", **{key: surveyed * ratio})[0] for ratio in (1.2, 3))
    assert 2.5 < near_db < 5.5
    assert far_db == pytest.approx(8, abs=0.01)


def test_a_new_mast_keeps_the_narrow_spread_only_where_the_survey_was(patch):
    site = site_at(2400, 0, id="new", frequency_mhz=1800)
    sigma_db = predicted(setup_for(patch), site, receivers_at([1200, 3600], 0), "sigma_db")
    assert sigma_db == pytest.approx([2 * 1.17, 8], abs=0.2)


def test_the_file_is_small_and_a_damaged_footprint_is_refused(patch, tmp_path):
    save_model(patch, path := tmp_path / "model.json")
    assert path.stat().st_size < 5000
    content = json.loads(path.read_text())
    next(part for part in content["parts"] if part["kind"] == "surveyed")["footprint"]["rows"] += 1
    path.write_text(json.dumps(content))
    with pytest.raises(AmpleError, match="footprint"):
        load_model(path)


def test_a_raised_receiver_gains_only_where_it_leaves_the_clutter(rng, tmp_path):
    """At 20 m it is over a typical town, but still 15 m under a block: a knife edge alone takes 22 dB from it."""
    heights_m = np.zeros((120, 120))
    heights_m[:50, 80:82] = 40
    regions = write_regions(tmp_path / "map.tif", 1 + (heights_m > 0), heights_m, 10)
    site, (east_m, north_m) = site_at(600, 600, 30, 1800), rng.uniform(20, 1180, (2, 600))
    values_db = 40 + 32 * np.log10(np.hypot(east_m - 600, north_m - 600)) + rng.normal(0, 1, 600)
    model = saved(calibrate(survey_of([site], east_m, north_m, values_db), Maps(regions), Log()).model, tmp_path)
    assert model.family != "tuned"
    low_db, high_db = (
        predicted(setup_for(model, regions=regions), site, receivers_at(1000, [200, 1000], height_m))
        for height_m in (1.5, 20)
    )
    free_space_db = 32.45 + 20 * np.log10(1800 * 0.566)
    assert min(low_db) > max(high_db) - 1 and min(high_db) < free_space_db + 15
    assert max(high_db) > free_space_db + 22
