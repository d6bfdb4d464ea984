"""What a calibration found, for its report and its residuals."""

from __future__ import annotations

from dataclasses import dataclass

from ..base.arrays import Array
from ..measurements.traces import Traces
from ..models.model import Model
from .azimuths import WrongAzimuth
from .families.family import Family

BASELINE = "ld"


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
    scores: list[Score]  # of every family that was tried, the best first; `BASELINE` is always among them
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

    @property
    def baseline(self) -> Score:
        return next(score for score in self.scores if score.family == BASELINE)

    @property
    def residual_db(self) -> Array:
        """Measured less predicted, held out. It means nothing for a censored sample."""
        return self.traces.survey.value_db - self.held_out_db
