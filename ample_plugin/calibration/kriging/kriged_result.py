"""Adding kriging to a calibration: its held-out error, and the corrections for the model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...base.log import Log
from ..fitting import Fit, Fitter
from ..result import Calibration
from ..validation import FOLDS, block_folds, share_inside
from .kriging import held_out_corrections, left, site_corrections

_LEAST_TRUST = 0.3  # blocks test the gaps, and right at a measurement the correction is always worth something
_POWERS = np.arange(0, 1.51, 0.05)


def with_kriging(result: Calibration, fit: Fit, fitter: Fitter, columns: Mapping[str, Array], log: Log) -> Calibration:
    survey, model = result.traces.survey, result.model
    kriged = held_out_corrections(fit.samples, fitter, columns, log.part(0, 0.5))
    weight, fold = survey.weight * ~survey.censored, block_folds(survey)

    def trust(rows: Array) -> float:
        """The share of the correction that these samples bear out. With few places, the covariance may be wrong."""
        correction_db = (weight * kriged.loss_db)[rows]
        borne_out = correction_db @ (survey.sign * result.residual_db)[rows]
        return float(np.clip(borne_out / max(correction_db @ kriged.loss_db[rows], 1e-9), _LEAST_TRUST, 1))

    trusted = np.array([trust(fold != index) for index in range(FOLDS)])[fold]
    held_out_db = result.held_out_db + survey.sign * trusted * kriged.loss_db
    error_db = survey.value_db - held_out_db
    rmse_db = float(np.sqrt(np.average(error_db**2, weights=weight)))
    # The covariance's own account of what it explains is tuned, by one number, to match the held-out errors.
    scaled = (error_db / np.maximum(result.held_out_sigma_db, 1e-6)) ** 2
    power = float(min(_POWERS, key=lambda p: abs(np.average(scaled / left(kriged.explained, p), weights=weight) - 1)))
    sigma_db = result.held_out_sigma_db * np.sqrt(left(kriged.explained, power))
    interval_share = share_inside(survey, error_db, sigma_db)
    corrections = site_corrections(fit, columns, trust(slice(None)), power, log.part(0.5, 1))
    sites = {name: replace(site, correction=corrections[name]) for name, site in model.equipment.sites.items()}
    figures = {"kriged_rmse_db": round(rmse_db, 3), "kriged_share_in_90_percent_interval": round(interval_share, 3)}
    model = replace(
        model,
        name=f"{model.name}, kriged",
        equipment=replace(model.equipment, sites=sites),
        validation={survey.parameter: {**model.validation[survey.parameter], **figures}},
    )
    return replace(
        result,
        model=model,
        rmse_db=rmse_db,
        interval_share=interval_share,
        held_out_db=held_out_db,
        held_out_sigma_db=sigma_db,
        kriged=True,
    )
