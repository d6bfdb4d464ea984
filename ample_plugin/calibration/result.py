"""What a calibration found, for its report and its residuals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..measurements.traces import Traces
from ..models.model import Model
from .checks.azimuths import WrongAzimuth
from .checks.positions import WrongPosition
from .families.family import Family

BASELINE = "ld"


class Errors(NamedTuple):
    mean_db: float  # measured less predicted
    rmse_db: float


@dataclass(frozen=True)
class Score:
    """Held-out RMSE without kriging. The last two are None where there is only one mast to learn from."""

    family: str
    title: str
    rmse_db: float  # in blocks that were held out, at sites that were measured
    new_site_rmse_db: float | None  # at a mast that was held out whole
    new_site_refitted_rmse_db: float | None  # the same with its mean error taken off, as if its power were known
    uses_map: bool = False  # for more than telling which paths are clear


@dataclass(frozen=True)
class Calibration:
    """One parameter's fit. Arrays hold a value per sample of `traces.survey`."""

    model: Model  # with this parameter alone
    traces: Traces
    family: Family
    score: Score  # of that family
    scores: list[Score]  # of every family that was tried, the best first
    baseline: Score  # of `BASELINE` as published
    rmse_db: float  # the headline: `score.rmse_db`, or the same with kriging if that was asked for
    interval_share: float  # of the held-out samples that lie inside their 90% interval
    # In the units of `survey.value_db`, which they predict.
    held_out_db: Array  # with its block held out, and kriged if asked
    held_out_sigma_db: Array
    new_site_db: Array  # with its mast held out; None if there is one mast
    baseline_db: Array  # as `held_out_db`, by `BASELINE` without kriging
    # As path loss, for plots: power, pattern and offsets are taken out. Relative unless `model.equipment.absolute`.
    measured_loss_db: Array
    fitted_loss_db: Array
    wrong_azimuths: list[WrongAzimuth]
    kriged: bool = False
    # These are for a calibration of the path loss alone.
    base: str = ""  # the preset that it started from
    untuned_db: Array = None  # by that preset, in the units of `survey.value_db`; an unknown power is fitted
    environment: str = ""  # a sentence on the surroundings that were assumed
    wrong_positions: Sequence[WrongPosition] = ()
    doubts: Sequence[str] = ()  # warnings that put the whole model in doubt

    def errors(self, predicted_db: Array) -> Errors:
        survey = self.traces.survey
        error_db, weight = survey.value_db - predicted_db, survey.weight * ~survey.censored
        return Errors(float(np.average(error_db, weights=weight)), math.sqrt(np.average(error_db**2, weights=weight)))

    @property
    def residual_db(self) -> Array:
        """Measured less predicted, held out. It means nothing for a censored sample."""
        return self.traces.survey.value_db - self.held_out_db
