"""Fits and predictions where receivers lack an elevation, or stand higher than the survey's."""

from dataclasses import replace

import numpy as np
import pytest
from support.scenes import predicted, receivers_at, setup_for, site_at
from support.surveys import around, fitted, survey_of

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.calibration.calibrate import calibrate
from ample.ample_plugin.paths.scene import Maps

pytest.importorskip("scipy")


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
