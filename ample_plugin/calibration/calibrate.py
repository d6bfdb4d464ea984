"""Calibration: fit each candidate family, keep the best on held-out error, and say how good it is."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.log import Log
from ..base.optional import require
from ..measurements.survey import Survey
from ..measurements.traces import Traces, trace_survey, trace_terms
from ..models.model_file import load_preset
from ..models.parameters import K_FACTOR, PATH_LOSS
from ..models.parts.borrowed import LENDER
from ..models.terms import parse_term
from ..models.traits import Trait
from ..paths.scene import Maps
from .checks.azimuths import wrong_azimuths
from .checks.slopes import falls
from .families import families
from .families.family import Family
from .families.tuned import TUNED
from .fitted_model import make_model
from .fitting import Fit, Form
from .kriging.kriged_result import with_kriging
from .linear.form import LinearForm
from .messages import report_calibration
from .presets import USUAL_BASE, Base, trace_presets
from .result import BASELINE, Calibration, Score
from .review import reviewed
from .samples import Samples, check_counts, make_samples
from .tuning.borrowing import BorrowingForm
from .validation import FOLDS, HeldOut, hold_out, rmse_db, share_inside, with_workable_blocks

AUTO = "auto"
# How much sites differ beyond the terms, where one mast can't show it: as a share of the spread at the measured one.
_UNSEEN_SITE_SHARE = 0.6
_BETTER_SHARE = 0.002  # a later family must be better by this much, so that of equals the simplest stays
_PROVEN_SHARE = 0.02  # what added terms must gain at a new site, to be worth their time
_THIN_SAMPLES, _THIN_DISTANCE_RATIO = 100, 3.0


class _Trial(NamedTuple):
    score: Score
    family: Family
    form: Form
    held_out: HeldOut
    merit_db: float  # lower is better


def calibrate(
    survey: Survey,
    maps: Maps,
    log: Log,
    family: str = AUTO,
    split_los: bool = True,
    kriging: bool = False,
    base: Base = USUAL_BASE,
) -> Calibration:
    require("scipy.sparse", "Calibration")
    check_counts(survey)
    needs_elevation = family != AUTO and families(survey.parameter)[family].needs_elevation
    if needs_elevation and maps.terrain is None and survey.receivers.elevation_m is not None:
        lacking = np.isnan(survey.receivers.elevation_m)
        survey = survey.without(lacking, "with no ground elevation", log, "Fill in that field, or give a DEM.")
    if family in (AUTO, TUNED):  # the base must see the map as it does in a prediction
        maps = replace(
            maps, default_heights_m={**load_preset(base.preset or LENDER).default_heights_m, **maps.default_heights_m}
        )
    traces = trace_survey(survey, maps, log.part(0, 0.15))
    return calibrate_traces(traces, log.part(0.15, 1), family, split_los, kriging, base=base)


def calibrate_traces(
    traces: Traces,
    log: Log,
    family: str = AUTO,
    split_los: bool = True,
    kriging: bool = False,
    rivals: Mapping[str, Family] | None = None,
    base: Base = USUAL_BASE,
) -> Calibration:
    """`rivals` are the families to score as they are, `family` and the baseline among them, with no base."""
    if traces.survey.parameter == K_FACTOR and traces.is_traced:
        traces = traces.take(np.flatnonzero(traces.los))
    traces = with_workable_blocks(traces)
    candidates = rivals or _candidates(traces, family, base)
    samples, is_sound = make_samples(traces, split_los, log), family == AUTO and not rivals
    if not rivals:
        samples = replace(samples, presets=trace_presets(traces, base, samples.plain_loss_db, log.part(0, 0.15)))
    forms = [(name, form) for name, each in candidates.items() for form in _forms(each, traces, is_sound)]
    plain = [(BASELINE, form) for form in candidates[BASELINE].forms(traces) if is_sound]
    columns = trace_terms(traces, (term for _, form in forms for term in form.terms), log.part(0.15, 0.25))
    tried = []
    for done, (name, form) in enumerate(plain + forms):
        log.progress(0.25 + (0.25 if kriging else 0.7) * done / len(plain + forms))
        tried.append(_try(name, candidates[name], form, samples, columns))
    baseline = next(trial for trial in tried if trial.score.family == BASELINE)
    trials = {
        name: _best([trial for trial in tried[len(plain) :] if trial.score.family == name]) for name in candidates
    }
    if family == AUTO:
        trials = {name: _if_proven(trial, trials, log) for name, trial in trials.items()}
    while True:
        chosen = _best(list(trials.values())) if family == AUTO else trials[family]
        fitter = chosen.form.fitter(samples, columns)
        fit = fitter(np.arange(len(traces.survey)))
        result = _result(fit, chosen, baseline, list(trials.values()))
        if not (is_sound and (falling := falls(result.model.parts))):
            break
        log.info(f"The family '{chosen.score.family}' is ruled out, since its loss falls with distance: {falling[0]}.")
        del trials[chosen.score.family]
    if not rivals:
        result = reviewed(result, fit, is_sound)
    if kriging:
        result = with_kriging(
            result, fit, fitter, {term: columns[term] for term in chosen.form.terms}, log.part(0.5, 1)
        )
    report_calibration(result, fit.assumptions(), log)
    return result


def _candidates(traces: Traces, family: str, base: Base) -> dict[str, Family]:
    known = families(traces.survey.parameter)
    if family == AUTO:
        names = [name for name, each in known.items() if not each.lacks(traces) and each.in_auto(traces)]
        names += [TUNED] if base.preset else []
    elif known[family].lacks(traces):
        raise AmpleError(f"The family '{family}' needs {known[family].lacks(traces)}. Give that, or choose another.")
    else:
        names = [family]
    return {name: known[name] for name in [BASELINE, *names]}


def _forms(family: Family, traces: Traces, is_sound: bool) -> Sequence[Form]:
    """As published, or made sound for questions that the survey didn't ask: bounded, and borrowing outdoors."""
    if not is_sound:
        return family.forms(traces)

    def sound(form: LinearForm) -> Form:
        return replace(form, is_bounded=True) if traces.is_floor_plan else BorrowingForm(form)

    return [
        sound(form) if isinstance(form, LinearForm) else form for form in (family.sound_forms or family.forms)(traces)
    ]


def _try(name: str, family: Family, form: Form, samples: Samples, columns: Mapping[str, Array]) -> _Trial:
    held_out = hold_out(samples, form.fitter(samples, columns))
    by_mast = held_out.by_mast_db, held_out.by_mast_refitted_db
    new_db, refitted_db = (None if values is None else rmse_db(samples, values) for values in by_mast)
    uses_map, title = any(Trait.SURROUNDINGS in parse_term(term).traits for term in form.terms), family.title
    if name == TUNED:
        base = samples.presets.base.model
        uses_map, title = Trait.SURROUNDINGS in base.traits, f"'{base.name}', tuned"
    score = Score(name, title, rmse_db(samples, held_out.by_block_db), new_db, refitted_db, uses_map)
    # A model is used at measured sites and at new ones, so both count. What a few masts show is much chance,
    # their offsets above all.
    new_share = (1 - 1 / len(np.unique(samples.traces.mast))) / 2
    merit_db = score.rmse_db * (1 - new_share) + (refitted_db or 0) * new_share
    preference = family.preference + family.thin_preference * _is_thin(samples.traces)
    return _Trial(score, family, form, held_out, merit_db * (1 - preference))


def _if_proven(trial: _Trial, trials: Mapping[str, _Trial], log: Log) -> _Trial:
    """A family that extends another ranks no better than that one, unless it clearly wins at a new site."""
    simpler = trials.get(trial.family.extends)
    if simpler is None:
        return trial
    own, other = trial.score, simpler.score
    if own.new_site_refitted_rmse_db is not None and other.new_site_refitted_rmse_db is not None:
        if own.new_site_refitted_rmse_db < other.new_site_refitted_rmse_db * (1 - _PROVEN_SHARE):
            return trial
    elif own.rmse_db < other.rmse_db * (1 - _PROVEN_SHARE):
        log.info(
            f"The family '{own.family}' fits this mast better than '{other.family}' ({own.rmse_db:.1f} against "
            f"{other.rmse_db:.1f} dB RMSE), but one mast can't show that it holds at a new site. To use it, choose "
            "it as the FAMILY, or measure a second mast."
        )
    return trial._replace(merit_db=max(trial.merit_db, simpler.merit_db))


def _is_thin(traces: Traces) -> bool:
    """Whether most predictions will lie beyond the survey, where its held-out errors say little."""
    near_m, far_m = np.percentile(traces.distance_m, [5, 95])
    return bool(traces.survey.weight.sum() < _THIN_SAMPLES or far_m < _THIN_DISTANCE_RATIO * near_m)


def _best(trials: list[_Trial]) -> _Trial:
    best = trials[0]
    for trial in trials[1:]:
        if trial.merit_db < best.merit_db * (1 - _BETTER_SHARE):
            best = trial
    return best


def _sigmas_db(fit: Fit, held_out: HeldOut) -> list[tuple[float, float]]:
    """For each branch, the spread at a measured site and at a new one."""
    samples, sigmas_db = fit.samples, []
    for index, own_db in enumerate(fit.sigma_db):
        rows = samples.branch == index
        # Under a limit the logged samples spread less than the true ones, whose sigma the likelihood gives.
        measured_db = float(np.fmax(rmse_db(samples, held_out.by_block_db, rows), own_db))
        new_db = measured_db * math.hypot(1, _UNSEEN_SITE_SHARE)
        if held_out.by_mast_db is not None:
            worse = rmse_db(samples, held_out.by_mast_db, rows) / max(
                rmse_db(samples, held_out.by_block_db, rows), 1e-9
            )
            new_db = measured_db * float(np.fmax(worse, 1))
        sigmas_db.append((measured_db, new_db))
    return sigmas_db


def _result(fit: Fit, chosen: _Trial, baseline: _Trial, trials: list[_Trial]) -> Calibration:
    samples, traces, survey = fit.samples, fit.samples.traces, fit.samples.traces.survey
    rows = np.arange(len(survey))
    sigmas_db = _sigmas_db(fit, chosen.held_out)
    held_out_db, sigma_db = chosen.held_out.by_block_db, np.array(sigmas_db)[samples.branch, 0]
    interval_share = share_inside(survey, samples.loss_db - held_out_db, sigma_db)
    scores = [trial.score for trial in sorted(trials, key=lambda trial: trial.merit_db)]
    validation = _validation(survey, chosen.score, baseline.score, interval_share)
    model = replace(make_model(fit, chosen.score, sigmas_db, validation), cautions=chosen.family.cautions(traces))

    def as_value_db(loss_db: Array) -> Array:
        return None if loss_db is None else survey.value_db + survey.sign * (loss_db - samples.loss_db)

    residual_db, fitted_loss_db = samples.loss_db - fit.loss_db(rows), fit.propagation_db(rows)
    with_pattern_db = residual_db + fit.pattern_scale * samples.attenuation_db
    return Calibration(
        model=model,
        traces=traces,
        family=chosen.family,
        score=chosen.score,
        scores=scores,
        baseline=baseline.score,
        rmse_db=chosen.score.rmse_db,
        interval_share=interval_share,
        held_out_db=as_value_db(held_out_db),
        held_out_sigma_db=sigma_db,
        new_site_db=as_value_db(chosen.held_out.by_mast_db),
        baseline_db=as_value_db(baseline.held_out.by_block_db),
        measured_loss_db=fitted_loss_db + residual_db,
        fitted_loss_db=fitted_loss_db,
        wrong_azimuths=wrong_azimuths(samples, with_pattern_db) if survey.parameter == PATH_LOSS else [],
    )


def _validation(survey: Survey, score: Score, baseline: Score, interval_share: float) -> dict[str, Any]:
    figures = {name: round(value, 3) for name, value in asdict(score).items() if isinstance(value, float)}
    return {
        "method": f"{FOLDS} folds of square blocks; and whole masts, where there are several",
        "estimator": f"maximum likelihood, {survey.limit.kind} at {survey.limit.value_db:g}"
        if survey.limit
        else "least squares",
        "block_m": survey.block_m,
        "cell_m": survey.cell_m,
        "samples": len(survey),
        "fingerprint": survey.fingerprint,
        **figures,
        "log_distance_rmse_db": round(baseline.rmse_db, 3),
        "share_in_90_percent_interval": round(interval_share, 3),
    }
