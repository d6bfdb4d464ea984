"""What a calibration says in the log: its errors, what it assumed, and what looks wrong in the survey."""

from __future__ import annotations

import numpy as np

from ..base.log import MINOR, Log
from ..models.parameters import PATH_LOSS
from .checks.positions import WrongPosition
from .checks.slopes import falls
from .result import Calibration

_WEAK_PATTERN = 0.3
_FLAT_EXPONENT, _TELLING_SPAN_DB = 1.3, 3.0  # corridors and street canyons guide the signal, and reach about 1.5


def report_calibration(result: Calibration, assumptions: list[str], log: Log) -> None:
    survey, score, equipment = result.traces.survey, result.score, result.model.equipment
    prefix = "" if survey.parameter == PATH_LOSS else f"{survey.parameter}: "
    if result.base:
        log.info(before_and_after(result))
    log.info(
        f"{prefix}Family '{score.family}': {score.rmse_db:.2f} dB RMSE in held-out blocks of {survey.block_m:g} m at "
        f"the measured sites (log-distance: {result.baseline.rmse_db:.2f} dB)."
    )
    if result.kriged:
        log.info(
            f"With kriging: {result.rmse_db:.2f} dB in the same blocks. Far from the measurements it gains nothing."
        )
    if score.new_site_rmse_db is None:
        log.caution(
            "Only one mast was measured, so the error at a new site is not known. Expect it to be larger. "
            "Measure a second mast to learn it."
        )
    else:
        log.info(f"{prefix}{score.new_site_rmse_db:.2f} dB RMSE at a mast that was held out whole.")
    if result.environment:
        log.assumed(prefix + result.environment)
    for assumption in assumptions:
        log.assumed(prefix + assumption, MINOR)  # a prediction warns when it goes beyond the survey
    if not equipment.absolute:
        log.caution(
            "No site has a known power, so each got a fitted one. The model predicts the received level, but no "
            "absolute path loss. "
            "Give the sites' power_dbm for that."
        )
    if equipment.pattern_in_path_loss:
        log.caution(
            "The measured path loss still holds the antenna pattern. It was taken out, and applies to levels only.",
            MINOR,
        )
    if equipment.steep_loss_db:
        log.info(
            f"Antennas with no vertical pattern lose {equipment.steep_loss_db:.0f} dB times the sine of the angle down "
            "to the receiver. That counts in levels, and not in the path loss."
        )
    if equipment.pattern_scale < _WEAK_PATTERN:
        log.suspect(
            f"The measurements show only {equipment.pattern_scale:.0%} of the antennas' pattern, so this model "
            "draws sectors nearly as omnis. Check the azimuths and tilts."
        )
    distance_db = 10 * np.log10(result.traces.distance_m.astype(float))
    if survey.parameter == PATH_LOSS and np.ptp(distance_db) > _TELLING_SPAN_DB:
        exponent = np.polyfit(distance_db, result.fitted_loss_db, 1)[0]
        if exponent < _FLAT_EXPONENT and not falls(result.model.parts):
            log.suspect(
                f"The fitted loss grows by only {10 * exponent:.0f} dB per decade of distance, against 20 in free "
                "space, so it is optimistic farther out. Wrong site positions do this, and so do logs that miss weak "
                "signals, such as those of the serving cell alone. "
                "Check both, or use the family 'tuned'."
            )
    for doubt in doubts_of(result):
        log.suspect(doubt)
    for wrong in result.wrong_azimuths:
        log.suspect(
            f"Site '{wrong.site_id}' has the azimuth {wrong.recorded_deg:g}°, but its measurements fit "
            f"{wrong.fitted_deg:g}° ({wrong.fitted_rmse_db:.1f} against {wrong.recorded_rmse_db:.1f} dB RMSE). Check "
            "the record, and calibrate again."
        )


def before_and_after(result: Calibration) -> str:
    before, after = (result.errors(each) for each in (result.untuned_db, result.held_out_db))
    if not result.model.equipment.absolute:
        return (
            f"Before: '{result.base}' has an RMSE of {before.rmse_db:.1f} dB on this survey, once each site's power is "
            f"fitted. After: {after.rmse_db:.1f} dB, on places that were held out."
        )
    return (
        f"Before: '{result.base}' has a mean error of {before.mean_db:+.1f} dB (measured less predicted) and an RMSE "
        f"of {before.rmse_db:.1f} dB on this survey. After: {after.mean_db:+.1f} and {after.rmse_db:.1f} dB, on places "
        "that were held out."
    )


def doubts_of(result: Calibration) -> list[str]:
    """The warnings that put the whole model in doubt."""
    return [*map(_misplaced, result.wrong_positions), *result.doubts]


def _misplaced(wrong: WrongPosition) -> str:
    names, is_one = ", ".join(f"'{name}'" for name in wrong.site_ids), len(wrong.site_ids) == 1
    subject, their = (f"Site {names} seems", "its") if is_one else (f"Sites {names} seem", "their")
    return (
        f"{subject} to be in the wrong place: {their} measurements fit a mast {wrong.moved_m / 1000:.1f} km away, near "
        f"longitude {wrong.lon_deg:.4f}, latitude {wrong.lat_deg:.4f} ({wrong.fitted_rmse_db:.1f} against "
        f"{wrong.recorded_rmse_db:.1f} dB RMSE). Check the position and the rows' site ids, and calibrate again."
    )
