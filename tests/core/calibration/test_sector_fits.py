"""Fits to sectors: the assumed pattern, and which sectors are held out together."""

import numpy as np
import pytest
from support.scenes import predicted, receivers_at, setup_for, site_at
from support.surveys import around, survey_of

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.calibration.calibrate import calibrate
from ample.ample_plugin.paths.scene import Maps

pytest.importorskip("scipy")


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
