"""A calibration's conclusion, in plain words."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..calibration.families.tuned import TUNED
from ..calibration.messages import doubts_of
from ..calibration.result import BASELINE, Calibration, Errors
from ..models.parameters import PATH_LOSS, SPREAD_UNITS
from ..models.parts.borrowed import LENDER
from .calibration_plots import draw_before_and_after
from .page import Page, Tone, number
from .surveys import TITLES

# A smaller share of log-distance's error is no gain that a planner would notice.
_REAL_GAIN_SHARE = 0.02
_FEW_MASTS = 5
_HONEST_INTERVAL_SHARE = 0.85


def write_verdict(page: Page, result: Calibration) -> None:
    score, baseline = result.score, result.baseline
    headline = f"Expect an error of about {_error(result, result.rmse_db)} at the measured sites"
    if score.new_site_rmse_db is None:
        headline += ". The error at a new site is not known."
    else:
        headline += f", and {_error(result, score.new_site_rmse_db)} at a new site."
    details = [
        *doubts_of(result),
        "These are root mean square errors (RMSE), in places that the fit had not seen." + _against_base(result),
        f"{_against_baseline(result)} {_worth_of_map(result)}".strip(),
        _what_if(result),
        _kriging(result),
        _new_sites(result),
        *_cautions(result),
    ]
    page.verdict(headline, filter(None, details), _tone([result]))
    if result.base:
        _before_and_after(page, result)
        return

    def beside(baseline_db: float | None) -> str:
        return "log-distance" if score.family == BASELINE and not result.kriged else f"log-distance: {_db(baseline_db)}"

    new_site = "one mast only" if score.new_site_rmse_db is None else beside(baseline.new_site_rmse_db)
    page.key_figures(
        [
            ("At the measured sites", _db(result.rmse_db), beside(baseline.rmse_db)),
            ("At a new site", _db(score.new_site_rmse_db), new_site),
            _interval(result),
        ]
    )


def _against_base(result: Calibration) -> str:
    if not result.base:
        return ""
    before = result.errors(result.untuned_db)
    fitted = "" if result.model.equipment.absolute else ", once each site's power is fitted"
    no_gain = " The calibration gains nothing on it." * (_side(result.rmse_db, before.rmse_db) <= 0)
    return f" Before the calibration, '{result.base}' had an error of {_db(before.rmse_db)}{fitted}.{no_gain}"


def _before_and_after(page: Page, result: Calibration) -> None:
    before, after = (result.errors(each) for each in (result.untuned_db, result.held_out_db))
    is_absolute = result.model.equipment.absolute

    def mean(errors: Errors) -> str:
        return f"mean error {number(errors.mean_db, 1, 'dB', signed=True)}" if is_absolute else "with fitted powers"

    new_db = result.score.new_site_rmse_db
    page.key_figures(
        [
            (f"Before: {result.base}", _db(before.rmse_db), mean(before)),
            ("After: measured sites", _db(after.rmse_db), mean(after)),
            ("After: a new site", _db(new_db), "one mast only" if new_db is None else "whole masts held out"),
            _interval(result),
        ]
    )
    caption = (
        "Each sample against its prediction, by the untuned preset and by the calibrated model with the sample's block "
        "held out. On the line the two agree. A mean error is measured less predicted."
    )
    page.figure(partial(draw_before_and_after, result), caption, 4.2)


def _interval(result: Calibration) -> tuple[str, str, str]:
    return "Inside the 90% interval", number(100 * result.interval_share, 0, "%"), "of the held-out samples"


def write_summary(page: Page, results: Sequence[Calibration]) -> None:
    """The verdict on several parameters."""
    base = results[0].base
    rival, gains = (f"'{base}'", _beats_base) if base else ("log-distance", _gains)
    better = [_title(result) for result in results if gains(result)]
    others = [_title(result) for result in results if not gains(result)]
    details = [
        "Errors are root mean square errors (RMSE), in places that the fit had not seen. For a spread they are in dB "
        "of its value: 3 dB is a factor of two."
    ]
    if better and others:
        details.append(f"There is no clear gain for: {', '.join(others)}.")
    if base:
        details.append(f"The fit starts from {rival}, and keeps its values where the data bears out no others.")
    if all(result.score.new_site_rmse_db is None for result in results):
        details.append("Only one mast was measured, so the error at a new site is not known. Expect it to be larger.")
    headline = f"The model clearly beats {rival} for: {', '.join(better)}."
    page.verdict(
        headline if better else f"The model is no clear gain over {rival} for any parameter.", details, _tone(results)
    )
    header = ["Parameter", base or "Family", "Measured sites (dB)", "Log-distance", "New site (dB)", "Log-distance"]
    rows = []
    for result in results:
        start = number(result.errors(result.untuned_db).rmse_db, 2) if base else result.score.title
        rows.append([_title(result), start, *(number(db, 2) for db in _errors_db(result))])
    page.table(header, rows)


def _beats_base(result: Calibration) -> bool:
    """At a new site, where there are several masts to tell."""
    return _side(result.score.new_site_rmse_db or result.rmse_db, result.errors(result.untuned_db).rmse_db) > 0


def _errors_db(result: Calibration) -> list[float | None]:
    return [result.rmse_db, result.baseline.rmse_db, result.score.new_site_rmse_db, result.baseline.new_site_rmse_db]


def _title(result: Calibration) -> str:
    return TITLES[result.traces.survey.parameter]


def _db(value_db: float | None) -> str:
    return number(value_db, 1, "dB")


def _error(result: Calibration, error_db: float) -> str:
    is_spread = result.traces.survey.parameter in SPREAD_UNITS
    return _db(error_db) + f" (a factor of {10 ** (min(error_db, 100) / 10):.1f})" * is_spread


def _side(own_db: float | None, baseline_db: float | None) -> int:
    """1 if clearly better than the baseline, -1 if clearly worse, else 0."""
    if own_db is None or baseline_db is None or abs(own_db - baseline_db) <= max(_REAL_GAIN_SHARE * baseline_db, 0.05):
        return 0
    return 1 if own_db < baseline_db else -1


def _gap(own_db: float, other_db: float) -> str:
    """Between the figures as they are printed."""
    return _db(abs(round(own_db, 1) - round(other_db, 1)))


def _gains(result: Calibration) -> bool:
    """Better at the measured sites, and not at the cost of new ones."""
    score, baseline = result.score, result.baseline
    return _side(score.rmse_db, baseline.rmse_db) > 0 and _side(score.new_site_rmse_db, baseline.new_site_rmse_db) >= 0


def _loses(result: Calibration) -> bool:
    errors_db = _errors_db(result)
    return min(_side(*errors_db[:2]), _side(*errors_db[2:])) < 0


def _tone(results: Sequence[Calibration]) -> Tone:
    if any(result.wrong_azimuths or doubts_of(result) or _loses(result) for result in results):
        return "caution"
    return "good" if all(map(_gains, results)) else "neutral"


def _against_baseline(result: Calibration) -> str:
    score, baseline = result.score, result.baseline
    if score.family == BASELINE:
        reason = "no other family was tried" if len(result.scores) == 1 else "no other family did clearly better"
        return f"The model is {'log-distance' if _borrows(result) else 'plain log-distance'}: {reason}."

    def versus(own_db: float, baseline_db: float) -> str:
        gap = _gap(own_db, baseline_db)
        relation = ("about the same as", f"{gap} better than", f"{gap} worse than")[_side(own_db, baseline_db)]
        return f"{relation} log-distance ({_db(baseline_db)})"

    subject = "Before kriging, the model" if result.kriged else "The model"
    text = f"{subject} ({score.title}) is {versus(score.rmse_db, baseline.rmse_db)} at the measured sites"
    if score.new_site_rmse_db is not None and baseline.new_site_rmse_db is not None:
        text += f", and {versus(score.new_site_rmse_db, baseline.new_site_rmse_db)} at a new one"
    return f"{text}."


def _worth_of_map(result: Calibration) -> str:
    """Against the best family that needs none, which log-distance may not be."""
    plain = [score for score in result.scores if not score.uses_map]
    if not result.traces.maps.regions or len(plain) == len(result.scores):
        return ""
    score, rival = result.score, min(plain, key=lambda score: score.rmse_db)
    beyond = " beyond telling which paths are clear" * any(part.condition == "nlos" for part in result.model.parts)
    if score.uses_map and _side(score.rmse_db, rival.rmse_db) > 0:
        gap = _gap(score.rmse_db, rival.rmse_db)
        return f"Against the best family without the map's terms ({rival.title}), it gains {gap}." * (
            rival.family != BASELINE
        )
    if score.uses_map and all(_side(score.new_site_rmse_db, each.new_site_rmse_db) > 0 for each in plain):
        return "The map helps at a new site only."
    return f"The map adds nothing here{beyond}."


def _borrows(result: Calibration) -> bool:
    return any(part.borrows for part in result.model.parts)


def _what_if(result: Calibration) -> str:
    lender = result.base if result.score.family == TUNED else LENDER if _borrows(result) else None
    if lender:
        return f"At heights, frequencies and terrain that were not measured it follows '{lender}', with a wider spread."
    return "It holds for heights, frequencies and terrain like those that were measured." * bool(result.base)


def _kriging(result: Calibration) -> str:
    if not result.kriged:
        return ""
    return (
        f"Correcting it from nearby measurements (kriging) takes the error from {_db(result.score.rmse_db)} to "
        f"{_db(result.rmse_db)}. That holds near the measured routes only, and not for a site that is new or moved."
    )


def _new_sites(result: Calibration) -> str:
    score, masts = result.score, len(np.unique(result.traces.mast))
    if score.new_site_rmse_db is None:
        return "Only one mast was measured, so nothing tests the model at another. Expect a larger error there."
    text = f"The figure for a new site rests on only {masts} masts, so take it as rough. " * (masts < _FEW_MASTS)
    # Measuring a site can't make it better than the measured ones: a lower figure would be chance.
    refitted_db = max(score.new_site_refitted_rmse_db or np.inf, score.rmse_db)
    if _side(refitted_db, score.new_site_rmse_db) > 0:
        text += f"Measuring a new site's mean error would bring it down to about {_db(refitted_db)}."
    return text.strip()


def _cautions(result: Calibration) -> list[str]:
    cautions = [
        f"Check the antenna of site '{wrong.site_id}': it is recorded as pointing to {wrong.recorded_deg:g}°, but its "
        f"measurements fit {wrong.fitted_deg:g}°. Correct it, and calibrate again."
        for wrong in result.wrong_azimuths[:3]
    ]
    if len(result.wrong_azimuths) > 3:
        cautions.append(f"{len(result.wrong_azimuths) - 3:,} more such antennas are listed below.")
    if result.interval_share < _HONEST_INTERVAL_SHARE:
        cautions.append("Large errors are more common than the model's stated spread implies: allow a wider margin.")
    if not result.model.equipment.absolute and result.traces.survey.parameter == PATH_LOSS:
        cautions.append("No site's power was known, so the model predicts received levels, but no absolute path loss.")
    return cautions
