"""Fits where most of a condition or a group lies below the receiver's limit."""

import numpy as np
import pytest
from support.scenes import site_at, town, write_regions
from support.surveys import around, survey_of

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.calibration.calibrate import calibrate
from ample.ample_plugin.measurements.survey import Limit
from ample.ample_plugin.measurements.traces import trace_survey
from ample.ample_plugin.paths.scene import Maps

pytest.importorskip("scipy")


def test_a_condition_that_was_hardly_ever_heard_gets_no_line_of_its_own(tmp_path, rng):
    maps, site = Maps(write_regions(tmp_path / "map.tif", *town(), cell_m=5)), site_at(1000, 1000, eirp_dbm=0)
    east_m, north_m, distance_m = around(rng, 1500, 20, 900)
    level_dbm = np.maximum(-35 - 30 * np.log10(distance_m) + rng.normal(0, 8, 1500), -102)
    survey = survey_of([site], east_m + 1000, north_m + 1000, level_dbm, "level", limit=Limit(-102, "censored"))
    assert np.count_nonzero(~trace_survey(survey, maps, Log()).los) > 100
    branch, _surveyed = calibrate(survey, maps, Log(), "ld").model.parts
    assert (branch.coefficients["log_distance"].value, branch.sigma_db) == pytest.approx((3, 8), rel=0.07)


def test_a_group_that_is_mostly_censored_keeps_its_spread(rng):
    (east_m, north_m, distance_m), deep = around(rng, 1500, 20, 3000), np.arange(1500) % 3 == 0
    level_dbm = np.maximum(-35 - 30 * np.log10(distance_m) - 25 * deep + rng.normal(0, 8, 1500), -100)
    options = {"fields": {"split": np.where(deep, "deep", "top")}, "limit": Limit(-100, "censored")}
    survey = survey_of([site_at(0, 0, eirp_dbm=0)], east_m, north_m, level_dbm, "level", **options)
    *branches, _surveyed = calibrate(survey, Maps(), Log(), "ld").model.parts
    assert [branch.sigma_db for branch in branches] == pytest.approx([8, 8], abs=1.2)
