"""The warning about a fitted loss that hardly grows with distance."""

import numpy as np
import pytest
from support.scenes import site_at
from support.surveys import around, survey_of

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.calibration.calibrate import calibrate
from ample.ample_plugin.paths.scene import Maps

pytest.importorskip("scipy")


@pytest.mark.parametrize("exponent", [0.8, 1.8])
def test_a_loss_that_hardly_grows_with_distance_is_warned_of(rng, exponent):
    (east_m, north_m, distance_m), log = around(rng, 300), Log()
    level_dbm = -60 - 10 * exponent * np.log10(distance_m) + rng.normal(0, 1, 300)
    calibrate(survey_of([site_at(0, 0)], east_m, north_m, level_dbm, "level"), Maps(), log, "ld")
    assert ("grows by only 8 dB" in " ".join(log.warnings)) == (exponent < 1)
    assert "constant" not in " ".join(log.warnings)
