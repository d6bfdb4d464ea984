"""The fits of El Khaled, Ajib and Mcheick, recovered from links that are made up to follow them."""

import numpy as np
import pytest
from support.models import branch
from support.scenes import predicted, receivers_at, setup_for, site_at
from support.surveys import survey_of

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.calibration.calibrate import calibrate
from ample.ample_plugin.calibration.presets import Base
from ample.ample_plugin.paths.scene import Maps

pytest.importorskip("scipy")
SITE = site_at(0, 0)


def fitted(distance_m, loss_db, family, least_exponent=None):
    turn = np.arange(len(distance_m)) * 2.4
    survey = survey_of([SITE], distance_m * np.sin(turn), distance_m * np.cos(turn), loss_db, cell_m=0)
    return calibrate(survey, Maps(), Log(), family, base=Base(least_exponent=least_exponent)).model


def scattered_links(exponent):
    """Up to 18 km long, with the paper's RMSE of 11 dB. The errors are made to leave the least-squares line alone."""
    distance_m, error_db = np.geomspace(500, 18_000, 200), np.random.default_rng(0).normal(0, 11, 200)
    distance_db = 10 * np.log10(distance_m)
    error_db -= np.polyval(np.polyfit(distance_db, error_db, 1), distance_db)
    return distance_m, 130 + exponent * distance_db + error_db


def exponent_of(model):
    return branch(model, "path_loss_db", False).coefficients["log_distance"].value


@pytest.mark.parametrize("exponent", [0.133, 0.093, 0.255])  # Table 3: all links, those in sight, and 5.8 GHz
def test_an_exponent_below_the_usual_floor_is_recovered_once_that_is_lowered(exponent):
    links = scattered_links(exponent)
    assert exponent_of(fitted(*links, "ld")) >= 0.5
    assert exponent_of(fitted(*links, "ld", 0)) == pytest.approx(exponent, abs=0.02)


def test_the_lowered_floor_still_holds():
    assert exponent_of(fitted(*scattered_links(-0.2), "ld", 0.1)) == pytest.approx(0.1)


def test_mild_finds_the_papers_ten_intervals():
    edges_m = np.arange(1000, 11_001, 1000)
    distance_m = np.arange(1005, 11_000, 10.0)

    def loss_db(at_m):
        return 60 + 20 * np.log10(at_m) + 6 * np.searchsorted(edges_m, at_m)

    model = fitted(distance_m, loss_db(distance_m) + np.random.default_rng(0).normal(0, 0.5, 1000), "mild")
    assert sum(term.startswith("intercept_within") for term in branch(model, "path_loss_db", False).coefficients) == 10
    middles_m = edges_m[:-1] + 500
    assert predicted(setup_for(model), SITE, receivers_at(middles_m, 0)) == pytest.approx(loss_db(middles_m), abs=0.3)
