"""Calibration: fit each candidate family, keep the best on held-out error, and say how good it is."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.log import Log
from ..base.optional import require
from ..measurements.survey import Survey
from ..measurements.traces import Traces, trace_survey, trace_terms
from ..models.model import PATH_LOSS, Model
from ..models.terms import term_label
from ..paths.scene import Maps
from .azimuths import wrong_azimuths
from .families import families
from .families.family import Family, Prior
from .fitted_model import make_model
from .kriging.kriged_result import with_kriging
from .linear.blending import blended_fit
from .linear.design import Design, Samples, make_samples
from .linear.fit import Fit, fit
from .result import BASELINE, Calibration, Score
from .validation import FOLDS, Fitter, HeldOut, hold_out, rmse_db, share_inside, with_workable_blocks

AUTO = "auto"
# How much sites differ beyond the terms, where one mast can't show it: as a share of the spread at the measured one.
_UNSEEN_SITE_SHARE = 0.6
_WEAK_PATTERN = 0.3
_FLAT_EXPONENT, _TELLING_SPAN_DB = 1.3, 3.0  # corridors and street canyons guide the signal, and reach about 1.5
_BETTER_SHARE = 0.002  # a later family must be better by this much, so that of equals the simplest stays


class _Trial(NamedTuple):
    score: Score
    priors: list[Prior]
    held_out: HeldOut
    merit_db: float  # lower is better


def calibrate(
    survey: Survey, maps: Maps, log: Log, family: str = AUTO, split_los: bool = True, kriging: bool = False
) -> Calibration:
    require("scipy.sparse", "Calibration")
    if family == "ldhe" and maps.terrain is None and survey.receivers.elevation_m is not None:
        lacking = np.isnan(survey.receivers.elevation_m)
        survey = survey.without(lacking, "with no ground elevation", log, "Fill in that field, or give a DEM.")
    return calibrate_traces(
        trace_survey(survey, maps, log.part(0, 0.15)), log.part(0.15, 1), family, split_los, kriging
    )


def calibrate_traces(
    traces: Traces,
    log: Log,
    family: str = AUTO,
    split_los: bool = True,
    kriging: bool = False,
    rivals: Mapping[str, Family] | None = None,
) -> Calibration:
    """`rivals` are the families to score, `family` and the baseline among them, in place of the usual ones."""
    if traces.survey.parameter == "k_factor_db" and traces.is_traced:
        traces = traces.take(np.flatnonzero(traces.los))
    traces = with_workable_blocks(traces)
    candidates = rivals or _candidates(traces, family)
    samples = make_samples(traces, split_los, log)
    forms = [(name, priors) for name, candidate in candidates.items() for priors in candidate.forms(traces)]
    columns = trace_terms(
        traces, (t for _, priors in forms for prior in priors for t in prior.terms), log.part(0, 0.25)
    )
    trials: dict[str, _Trial] = {}
    for done, (name, priors) in enumerate(forms):
        log.progress(0.25 + (0.25 if kriging else 0.7) * done / len(forms))
        trial = _try(name, candidates[name], priors, Design(samples, priors, columns))
        trials[name] = _best([trials[name], trial]) if name in trials else trial
    chosen = _best(list(trials.values())) if family == AUTO else trials[family]
    design = Design(samples, chosen.priors, columns)
    fitter = _fitter(candidates[chosen.score.family])
    fitted = fitter(design, np.arange(len(traces.survey)))
    result = _result(design, fitted, chosen, trials)
    cautions = candidates[chosen.score.family].cautions(traces)
    result = replace(result, model=replace(result.model, cautions=cautions))
    if kriging:
        result = with_kriging(result, design, fitted, fitter, log.part(0.5, 1))
    _report(result, log)
    if samples.attenuation_db.any() and not fitted.free[design.pattern] and fitted.unknowns[design.pattern]:
        log.assumed(
            f"The data can't fix how much of the antennas' pattern survives scattering, so "
            f"{fitted.unknowns[design.pattern]:.0%} is assumed. Measure in more directions from the mast."
        )
    return result


def _candidates(traces: Traces, family: str) -> dict[str, Family]:
    known = families(traces.survey.parameter)
    if family == AUTO:
        names = [name for name, each in known.items() if not each.lacks(traces) and each.in_auto(traces)]
    elif known[family].lacks(traces):
        raise AmpleError(f"The family '{family}' needs {known[family].lacks(traces)}. Give that, or choose another.")
    else:
        names = [family]
    return {name: known[name] for name in [BASELINE, *names]}


def _fitter(family: Family) -> Fitter:
    return blended_fit if family.blended else fit


def _try(name: str, family: Family, priors: list[Prior], design: Design) -> _Trial:
    held_out = hold_out(design, _fitter(family))
    by_mast = held_out.by_mast_db, held_out.by_mast_refitted_db
    new_db, refitted_db = (None if values is None else rmse_db(design.samples, values) for values in by_mast)
    score = Score(name, family.title, rmse_db(design.samples, held_out.by_block_db), new_db, refitted_db)
    # A model is used at measured sites and at new ones, so both count. What a few masts show is much chance,
    # their offsets above all.
    new_share = (1 - 1 / len(np.unique(design.samples.traces.mast))) / 2
    merit_db = score.rmse_db * (1 - new_share) + (refitted_db or 0) * new_share
    return _Trial(score, priors, held_out, merit_db * (1 - family.preference))


def _best(trials: list[_Trial]) -> _Trial:
    best = trials[0]
    for trial in trials[1:]:
        if trial.merit_db < best.merit_db * (1 - _BETTER_SHARE):
            best = trial
    return best


def _sigmas_db(samples: Samples, fitted: Fit, held_out: HeldOut) -> list[tuple[float, float]]:
    """For each branch, the spread at a measured site and at a new one."""
    sigmas_db = []
    for index, own_db in enumerate(fitted.sigma_db):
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


def _result(design: Design, fitted: Fit, chosen: _Trial, trials: dict[str, _Trial]) -> Calibration:
    samples, traces, survey = design.samples, design.samples.traces, design.samples.traces.survey
    rows = np.arange(len(survey))
    sigmas_db = _sigmas_db(samples, fitted, chosen.held_out)
    held_out_db, sigma_db = chosen.held_out.by_block_db, np.array(sigmas_db)[samples.branch, 0]
    interval_share = share_inside(survey, samples.loss_db - held_out_db, sigma_db)
    scores = [trial.score for trial in sorted(trials.values(), key=lambda trial: trial.merit_db)]
    validation = _validation(survey, chosen.score, trials[BASELINE].score, interval_share)
    model = make_model(design, fitted, chosen.score.family, chosen.score.title, sigmas_db, validation)

    def as_value_db(loss_db: Array) -> Array:
        return None if loss_db is None else survey.value_db + survey.sign * (loss_db - samples.loss_db)

    residual_db = samples.loss_db - design.predict(fitted.unknowns, rows)
    propagation = fitted.unknowns.copy()
    propagation[[design.pattern, design.power]] = propagation[design.sites.start :] = 0
    fitted_loss_db = design.predict(propagation, rows)
    with_pattern_db = residual_db + fitted.unknowns[design.pattern] * samples.attenuation_db
    return Calibration(
        model=model,
        traces=traces,
        score=chosen.score,
        scores=scores,
        rmse_db=chosen.score.rmse_db,
        interval_share=interval_share,
        held_out_db=as_value_db(held_out_db),
        held_out_sigma_db=sigma_db,
        new_site_db=as_value_db(chosen.held_out.by_mast_db),
        baseline_db=as_value_db(trials[BASELINE].held_out.by_block_db),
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


def _report(result: Calibration, log: Log) -> None:
    survey, score, model = result.traces.survey, result.score, result.model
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
    held = _held_labels(model)
    if held:
        log.assumed(f"{prefix}The data can't fix these, so they are held at assumed values: {'; '.join(held)}.")
    if model.radios and not model.radios.absolute:
        log.caution(
            "No site has a known power, so each got a fitted one. The model predicts the received level, but no "
            "absolute path loss."
        )
    if model.radios and model.radios.pattern_in_path_loss:
        log.caution(
            "The measured path loss still holds the antenna pattern. It was taken out, and applies to levels only."
        )
    if model.radios and model.radios.pattern_scale < _WEAK_PATTERN:
        log.suspect(
            f"The measurements show only {model.radios.pattern_scale:.0%} of the antennas' pattern, so this model "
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


def _held_labels(model: Model) -> list[str]:
    terms = list(model.branches[0].coefficients)
    if model.radios and not model.radios.absolute:  # the fitted powers take the constant's place, which is said apart
        terms = [term for term in terms if not term.startswith("intercept")]
    held = [term_label(term) for term in terms if all(each.coefficients[term].held for each in model.branches)]
    return [label[:1].lower() + label[1:] for label in held]
