"""Kriging, on a made-up field of shadows that the test knows everywhere."""

from dataclasses import replace

import numpy as np
import pytest
from support.scenes import cell_receivers, predicted, receivers_at, setup_for, site_at
from support.surveys import survey_of

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.calibration.calibrate import calibrate
from ample.ample_plugin.models.equipment import Equipment
from ample.ample_plugin.models.model_file import load_model, save_model
from ample.ample_plugin.paths.scene import Maps
from ample.ample_plugin.prediction.heatmap import predict_heatmap
from ample.ample_plugin.sample.drive_test import shadowing_db

pytest.importorskip("scipy")
SITE, SISTER = site_at(0, 0, id="a"), site_at(0, 0, id="b", frequency_mhz=800)


def true_loss_db(east_m, north_m):
    return (
        40 + 30 * np.log10(np.hypot(east_m, north_m)) + shadowing_db(east_m, north_m, np.random.default_rng(1), 7, 120)
    )


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """The sister carrier was measured in the west only."""
    rng = np.random.default_rng(0)
    east_m, north_m = rng.uniform(-400, 400, (2, 1200))
    is_sister = (east_m < 0) & (rng.random(1200) < 0.3)
    loss_db = true_loss_db(east_m, north_m) - 8.4 * is_sister + rng.normal(0, 2, 1200)
    survey = survey_of([SITE, SISTER], east_m, north_m, loss_db, fields={"site": np.where(is_sister, "b", "a")})
    found = calibrate(survey, Maps(), Log(), "ld", kriging=True)
    path = tmp_path_factory.mktemp("kriged") / "model.json"
    save_model(found.model, path)
    return replace(found, model=load_model(path))


def without_corrections(model):
    sites = {name: replace(site, correction=None) for name, site in model.equipment.sites.items()}
    return replace(model, equipment=replace(model.equipment, sites=sites))


def test_it_helps_in_held_out_blocks_and_its_intervals_are_honest(result):
    assert result.rmse_db < 0.8 * result.score.rmse_db
    assert 0.87 <= result.interval_share <= 0.93


@pytest.mark.parametrize(("site", "shift_db"), [(SITE, 0), (SISTER, -8.4)])
def test_the_saved_model_finds_the_shadows_even_for_a_sister_that_was_not_measured_there(result, site, shift_db):
    east_m, north_m = np.random.default_rng(2).uniform(50, 380, (2, 300))
    error_db = predicted(setup_for(result.model), site, receivers_at(east_m, north_m)) - true_loss_db(east_m, north_m)
    assert np.sqrt(np.mean((error_db - shift_db) ** 2)) < 4


def test_it_fades_with_distance_and_the_uncertainty_grows(result):
    setups, receivers = map(setup_for, (result.model, without_corrections(result.model))), receivers_at([200, 900], 50)
    (kriged_db, kriged_sigma_db), (plain_db, plain_sigma_db) = (
        [predicted(setup, SITE, receivers, band) for band in ("path_loss_db", "sigma_db")] for setup in setups
    )
    assert (kriged_db[1], kriged_sigma_db[1]) == (plain_db[1], plain_sigma_db[1])
    assert kriged_sigma_db[0] < 0.65 * plain_sigma_db[0]


@pytest.mark.parametrize(
    "site", [site_at(20, 0), site_at(0, 0, height_m=40), site_at(0, 0, azimuth_deg=90), site_at(0, 0, id="new")]
)
def test_a_moved_or_new_site_gets_no_correction_and_the_new_site_error(result, site):
    receivers, branch = receivers_at([200, -100], 50), result.model.parts[0]
    plain_db = predicted(setup_for(replace(result.model, equipment=Equipment())), site, receivers)
    assert predicted(setup_for(result.model), site, receivers) == pytest.approx(plain_db)
    sigma_db = predicted(setup_for(result.model), site, receivers, "sigma_db")
    if site.height_m == SITE.height_m:
        assert sigma_db == pytest.approx(branch.new_site_sigma_db)
    assert sigma_db.min() > branch.new_site_sigma_db - 0.01
    assert branch.new_site_sigma_db > branch.sigma_db


def test_a_heatmap_agrees_with_single_links(result):
    heatmap = predict_heatmap(setup_for(result.model), SITE, ["path_loss_db", "sigma_db"], Log(), 600, 5)
    rows, columns = np.random.default_rng(0).integers(40, 200, (2, 500))
    for band, values in heatmap.bands.items():
        at_links = predicted(setup_for(result.model), SITE, cell_receivers(heatmap.grid, rows, columns), band)
        assert values[rows, columns] == pytest.approx(at_links, abs=0.05)
