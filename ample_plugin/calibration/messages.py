"""What a calibration says in the log: its errors, what it assumed, and what looks wrong in the survey."""

from __future__ import annotations

import numpy as np

from ..base.log import Log
from ..models.parameters import PATH_LOSS
from .result import Calibration

_WEAK_PATTERN = 0.3
_FLAT_EXPONENT, _TELLING_SPAN_DB = 1.3, 3.0  # corridors and street canyons guide the signal, and reach about 1.5


def report_calibration(result: Calibration, assumptions: list[str], log: Log) -> None:
    survey, score, equipment = result.traces.survey, result.score, result.model.equipment
    prefix = "" if survey.parameter == PATH_LOSS else f"{survey.parameter}: "
    log.info(
        f"{prefix}Family '{score.family}': {score.rmse_db:.2f} dB RMSE in held-out blocks of {survey.block_m:g} m at "
        f"the measured sites (log-distance: {result.baseline.rmse_db:.2f} dB)."
    )
    if result.kriged:
        log.info(
            f"With kriging: {result.rmse_db:.2f} dB in the same blocks. Far from the measurements it gains nothing."
        )
    if score.new_site_rmse_db is None:
        log.caution("Only one mast was measured, so the error at a new site is not known. Expect it to be larger.")
    else:
        log.info(f"{prefix}{score.new_site_rmse_db:.2f} dB RMSE at a mast that was held out whole.")
    for assumption in assumptions:
        log.assumed(prefix + assumption)
    if not equipment.absolute:
        log.caution(
            "No site has a known power, so each got a fitted one. The model predicts the received level, but no "
            "absolute path loss."
        )
    if equipment.pattern_in_path_loss:
        log.caution(
            "The measured path loss still holds the antenna pattern. It was taken out, and applies to levels only."
        )
    if equipment.pattern_scale < _WEAK_PATTERN:
        log.suspect(
            f"The measurements show only {equipment.pattern_scale:.0%} of the antennas' pattern, so this model "
            "draws sectors nearly as omnis. Check the azimuths and tilts."
        )
    distance_db = 10 * np.log10(result.traces.distance_m.astype(float))
    if survey.parameter == PATH_LOSS and np.ptp(distance_db) > _TELLING_SPAN_DB:
        exponent = np.polyfit(distance_db, result.fitted_loss_db, 1)[0]
        if exponent < _FLAT_EXPONENT:
            log.suspect(
                f"The fitted loss grows by only {10 * exponent:.0f} dB per decade of distance, against 20 in free "
                "space, so it is optimistic farther out. Wrong site positions do this, and so do logs that miss weak "
                "signals, such as those of the serving cell alone."
            )
    for wrong in result.wrong_azimuths:
        log.suspect(
            f"Site '{wrong.site_id}' has the azimuth {wrong.recorded_deg:g}°, but its measurements fit "
            f"{wrong.fitted_deg:g}° ({wrong.fitted_rmse_db:.1f} against {wrong.recorded_rmse_db:.1f} dB RMSE). Check "
            "the record, and calibrate again."
        )
