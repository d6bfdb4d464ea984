"""A preset with a known change comes back from a survey, and keeps its physics beyond that survey."""

from dataclasses import replace

import numpy as np
import pytest
from support.scenes import predicted, receivers_at, setup_for, site_at, town, write_regions, write_terrain
from support.surveys import around, saved, survey_of

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.calibration.calibrate import calibrate
from ample.ample_plugin.calibration.presets import Base
from ample.ample_plugin.measurements.survey import Limit
from ample.ample_plugin.models.model_file import load_preset
from ample.ample_plugin.models.parts.part import Coefficient
from ample.ample_plugin.models.settings import settings_of
from ample.ample_plugin.paths.scene import Maps

pytest.importorskip("scipy")
SITE, IN_TOWN = site_at(0, 0, frequency_mhz=900), site_at(200, 200)


def loss_db(model, site, east_m, north_m=0, rx_height_m=1.5, band="path_loss_db", **options):
    return predicted(setup_for(model, **options), site, receivers_at(east_m, north_m, rx_height_m), band)


def tuned(survey, base=None, maps=None, log=None, kriging=False, **settings):
    return calibrate(survey, maps or Maps(), log or Log(), "tuned", kriging=kriging, base=Base(base, settings))


def estimates(model):
    return {label: each for part in model.parts for label, each in part.estimates.items()}


@pytest.fixture
def regions(tmp_path):
    return write_regions(tmp_path / "map.tif", *town())


@pytest.mark.parametrize(("count", "within_db"), [(20, 4), (20_000, 0.4)])
def test_an_offset_and_a_slope_on_hata_come_back_and_carry_to_another_mast(rng, tmp_path, count, within_db):
    def true_db(site, east_m, north_m=0):
        return loss_db("hata-urban", site, east_m, north_m) + 7 - 5 * np.log10(np.hypot(east_m, north_m) / 3000)

    east_m, north_m, _ = around(rng, count, 1000, 9000)
    values_db = true_db(SITE, east_m, north_m) + rng.normal(0, 6, count)
    model = saved(tuned(survey_of([SITE], east_m, north_m, values_db), "hata-urban").model, tmp_path)
    for site in (SITE, replace(SITE, height_m=80, frequency_mhz=450)):
        distances_m = np.array([1500, 3000, 6000])
        assert loss_db(model, site, distances_m) == pytest.approx(true_db(site, distances_m), abs=within_db)


def test_before_and_after_open_the_log(rng):
    (east_m, north_m, _), log = around(rng, 2000, 1000, 9000), Log()
    values_db = loss_db("hata-urban", SITE, east_m, north_m) + 8 + rng.normal(0, 6, 2000)
    result = tuned(survey_of([SITE], east_m, north_m, values_db), "hata-urban", log=log)
    assert result.errors(result.untuned_db) == pytest.approx((8, 10), abs=0.3)
    assert result.errors(result.held_out_db) == pytest.approx((0, 6), abs=0.3)
    assert log.notes[0].startswith("Before: 'hata-urban' has a mean error of +")


def test_a_map_retunes_the_weights_for_each_group_and_none_is_negative(rng, regions, tmp_path):
    general = load_preset("general")
    east_m, north_m = rng.uniform(5, 395, (2, 3000))
    season, truths_db = rng.choice(["summer", "winter"], 3000), {}
    for name, weights in (("summer", {"buildings": 1.4}), ("winter", {"buildings": 0.7, "trees": -1})):
        part = general.parts[0].retuned({key: Coefficient(value) for key, value in weights.items()})
        truths_db[name] = loss_db(replace(general, parts=(part,)), IN_TOWN, east_m, north_m, regions=regions)
    values_db = np.where(season == "summer", *truths_db.values()) + rng.normal(0, 1, 3000)
    survey = survey_of([IN_TOWN], east_m, north_m, values_db, fields={"split": season}, cell_m=0)
    model = saved(tuned(survey, maps=Maps(regions)).model, tmp_path)
    again_db = loss_db(model, IN_TOWN, east_m, north_m, regions=regions, group="summer")
    assert np.std(again_db - truths_db["summer"]) < 0.7
    assert min(part.estimates["Trees"].value for part in model.parts if "Trees" in part.estimates) == 0


@pytest.mark.parametrize("environment", ["open", "urban"])
def test_with_no_map_the_level_picks_the_environment_and_no_weight_moves(rng, environment):
    (east_m, north_m, distance_m), log = around(rng, 600, 100, 3000), Log()
    bend_db = 4 * np.log10(distance_m / 500) ** 2 - 1
    values_db = loss_db("general", SITE, east_m, north_m, settings={"environment": environment}) + bend_db
    survey = survey_of([SITE], east_m, north_m, values_db + rng.normal(0, 2, 600))
    model = tuned(survey, log=log).model
    assert settings_of(*model.parts) == {"environment": environment}
    assert f"taken as '{environment}'" in " ".join(log.warnings)
    assert [estimates(model)[label].value for label in ("Terrain", "Buildings")] == [1, 1]
    assert settings_of(*tuned(survey, environment="suburban").model.parts) == {"environment": "suburban"}
    unknown_power = replace(survey, kind="level", value_db=-survey.value_db)
    assert settings_of(*tuned(unknown_power).model.parts) == {"environment": "suburban"}


def test_a_street_level_offset_does_not_take_a_clear_link_under_free_space(rng, tmp_path):
    east_m, north_m, _ = around(rng, 500, 300, 3000)
    values_db = loss_db("general", SITE, east_m, north_m, settings={"environment": "urban"}) - 12
    survey = survey_of([SITE], east_m, north_m, values_db + rng.normal(0, 4, 500))
    model = saved(tuned(survey, environment="urban").model, tmp_path)
    free_space_db = 32.45 + 20 * np.log10(900)
    assert loss_db(model, replace(SITE, height_m=60), 1000, rx_height_m=50) == pytest.approx(free_space_db, abs=0.1)


def test_lost_signals_do_not_flatten_it(rng):
    east_m, north_m, distance_m = around(rng, 3000, 1000, 20_000)
    level_dbm = -loss_db("hata-urban", SITE, east_m, north_m) - 5 * np.log10(distance_m / 1000) + rng.normal(0, 7, 3000)
    limit = Limit(float(np.quantile(level_dbm, 0.35)), "censored")
    survey = survey_of([replace(SITE, eirp_dbm=0)], east_m, north_m, level_dbm, "level", limit=limit)
    model = tuned(survey, "hata-urban").model
    assert loss_db(model, SITE, 15_000) - loss_db("hata-urban", SITE, 15_000) == pytest.approx(5.9, abs=1)


def test_kriging_corrects_a_shadow_that_the_base_lacks(rng, tmp_path):
    east_m, north_m = rng.uniform(-500, 500, (2, 500))
    values_db = loss_db("general", SITE, east_m, north_m) + 10 * (east_m > 0) + rng.normal(0, 1, 500)
    model = saved(tuned(survey_of([SITE], east_m, north_m, values_db), kriging=True).model, tmp_path)
    assert np.diff(loss_db(model, SITE, [-300, 300])) == pytest.approx(10, abs=1.5)


def test_with_any_kind_of_base_the_saved_model_gives_what_was_fitted(rng, regions, tmp_path):
    east_m, north_m = rng.uniform(5, 395, (2, 200))
    terrain = write_terrain(tmp_path / "dem.tif", np.add.outer(np.arange(40.0), np.zeros(40)) / 4, 10)
    values_db = loss_db("3gpp-uma", IN_TOWN, east_m, north_m, regions=regions) + rng.normal(3, 4, 200)
    survey = survey_of([IN_TOWN], east_m, north_m, values_db, cell_m=0)
    for name in ("general", "free-space", "uma", "3gpp-rma", "lsp-uma", "itu-p1812"):
        result = tuned(survey, name, Maps(regions, terrain))
        model = saved(result.model, tmp_path)
        again_db = loss_db(model, IN_TOWN, east_m, north_m, regions=regions, terrain=terrain)
        assert again_db == pytest.approx(result.fitted_loss_db, abs=0.05), name
        assert model.parameters == ("path_loss_db",)
        sigma_db = loss_db(model, IN_TOWN, east_m, north_m, band="sigma_db", regions=regions, terrain=terrain)
        assert np.sqrt(np.mean(sigma_db**2)) == pytest.approx(result.rmse_db, rel=0.1), name


@pytest.mark.parametrize(
    ("base", "settings", "words"),
    [
        ("uma", {}, "needs a region map"),
        ("itm", {"time_percent": 10}, "fits the median"),
        ("itm", {}, "holds for a distance of 1,000"),
    ],
)
def test_a_base_that_can_not_be_tuned_is_refused(rng, base, settings, words):
    east_m, north_m, distance_m = around(rng, 50, 20, 900)
    with pytest.raises(AmpleError, match=words):
        tuned(survey_of([SITE], east_m, north_m, 40 + 30 * np.log10(distance_m)), base, **settings)


def test_a_street_level_offset_that_stays_on_a_high_link_gets_a_warning(rng, tmp_path):
    east_m, north_m, _ = around(rng, 300, 300, 3000)
    values_db = loss_db("general", SITE, east_m, north_m) + 12 + rng.normal(0, 1, 300)
    model = saved(tuned(survey_of([SITE], east_m, north_m, values_db), environment="open").model, tmp_path)
    log = Log()
    predicted(setup_for(model), SITE, receivers_at([1000] * 4, 0, np.array([1.5, 2, 4, 25])), log=log)
    assert [text[:3] for text in log.warnings if "still get the 12 dB" in text] == ["25%"]
