"""A finished fit of the path loss, set against its base and checked for what can't be true."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..models.parameters import PATH_LOSS
from .checks.levels import implausible_levels
from .checks.positions import wrong_positions
from .checks.slopes import falls
from .families.tuned import TUNED
from .fitting import Fit
from .result import Calibration


def reviewed(result: Calibration, fit: Fit, borrows: bool) -> Calibration:
    """With the base's own errors beside it, and whatever puts it in doubt."""
    samples, presets, survey = fit.samples, fit.samples.presets, result.traces.survey
    error_db = samples.loss_db - presets.untuned.loss_db - samples.attenuation_db * (survey.kind != "path-loss")
    weight = survey.weight * ~survey.censored
    power_db = np.bincount(survey.site, weight * error_db) / np.maximum(np.bincount(survey.site, weight), 1e-9)
    error_db -= (power_db * ~samples.power_known)[survey.site]
    # With a site's own offset left in, and a fitted power put in where none is known.
    measured_db = result.measured_loss_db + fit.site_offsets_db[survey.site]
    misplaced = wrong_positions(samples, measured_db)
    doubts = implausible_levels(samples, measured_db, {name for wrong in misplaced for name in wrong.site_ids})
    if falling := falls(result.model.parts):
        doubts.append(
            f"The fitted loss falls with distance: {'; '.join(falling)}. The model will show coverage where there is "
            f"none. Use the family 'auto' or '{TUNED}', which don't allow that."
        )
    result = replace(
        result,
        base=presets.base.model.name,
        untuned_db=survey.value_db - survey.sign * error_db,
        wrong_positions=misplaced,
        doubts=doubts,
        environment=presets.assumption * (borrows or result.score.family == TUNED and presets.base_has_environment),
    )
    figures = {"base": result.base, "base_rmse_db": round(result.errors(result.untuned_db).rmse_db, 3)}
    validation = {PATH_LOSS: {**result.model.validation[PATH_LOSS], **figures}}
    return replace(result, model=replace(result.model, validation=validation))
