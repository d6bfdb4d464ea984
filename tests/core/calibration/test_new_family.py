"""A family need not be a linear fit: validation only asks it to predict, and the model is whatever parts it gives."""

from dataclasses import dataclass

import numpy as np
import pytest
from support import scenes
from support.surveys import around, survey_of

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.calibration.calibrate import calibrate_traces
from ample.ample_plugin.calibration.families import families
from ample.ample_plugin.calibration.families.family import Family
from ample.ample_plugin.calibration.fitting import Fit
from ample.ample_plugin.calibration.result import BASELINE
from ample.ample_plugin.measurements.traces import trace_survey
from ample.ample_plugin.models.parts.part import Part
from ample.ample_plugin.paths.scene import Maps

RING_M = 500


@dataclass(frozen=True, eq=False)
class Rings(Part):
    losses_db: tuple = ()

    def values(self, paths, tx):
        return np.float32(self.losses_db).take((paths.distance_m // RING_M).astype(int), mode="clip")


@dataclass(frozen=True)
class RingFit(Fit):
    losses_db: tuple

    def propagation_db(self, rows):
        return np.take(self.losses_db, (self.samples.traces.distance_m[rows] // RING_M).astype(int))

    def parts(self):
        return [[Rings(losses_db=self.losses_db)]]


class RingMedians:
    terms = ()

    def fitter(self, samples, columns):
        def fit(rows):
            ring = samples.traces.distance_m[rows] // RING_M
            losses_db = tuple(np.median(samples.loss_db[rows][ring == index]) for index in range(4))
            return RingFit(samples, np.ones(1), 0, 0, np.zeros(1), np.zeros(1), losses_db)

        return fit


def test_medians_by_ring_are_validated_chosen_and_used():
    rng, site, truth_db = np.random.default_rng(1), scenes.site_at(0, 0), np.array([100, 130, 110, 140])
    east_m, north_m, distance_m = around(rng, 2000, 200, 1990)
    values_db = truth_db[(distance_m // RING_M).astype(int)] + rng.normal(0, 2, 2000)
    traces = trace_survey(survey_of([site], east_m, north_m, values_db, cell_m=0), Maps(), Log())
    rivals = {BASELINE: families()[BASELINE], "rings": Family("Medians by ring", lambda traces: [RingMedians()])}
    result = calibrate_traces(traces, Log(), rivals=rivals)
    assert (result.model.family, result.rmse_db) == ("rings", pytest.approx(2, abs=0.15))
    receivers = scenes.receivers_at(np.array([300, 750, 1250, 1750]), 0)
    assert scenes.predicted(scenes.setup_for(result.model), site, receivers) == pytest.approx(truth_db, abs=0.5)
