"""Several models scored on the same measurements."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.log import MINOR, Log, Message, percent
from ..base.optional import optional
from ..measurements.survey import Survey, numbered
from ..measurements.traces import Traces, trace_survey
from ..models.model import RANGED, Model
from ..models.parameters import K_FACTOR, PATH_LOSS, SPREAD_UNITS
from ..paths.scene import Maps
from ..prediction.doubts import is_outside
from ..prediction.power import own_power_dbm
from ..sites.antenna import antenna_of
from ..sites.budget import assumed_spacing, with_spacing
from ..sites.rules import CURRENT_RULES, Rules
from .metrics import Errors, ahre_percent, pmde, summarise
from .predictions import Prediction, is_relative, predict, suitable_presets

ALL = "all"
SAME_DATA, SAME_SITES = "these measurements", "these sites"
PATTERN_CHOICES = ("auto", "included", "removed")
_LEAST_PATTERN_SHARE = 0.3  # of its attenuation that must show in path losses for them to count as holding it
_OFFSET_ROUNDS = 20
_LEAST_NAMED_SHARE = 0.01


class Scores(NamedTuple):
    errors: Errors
    ahre_percent: float
    pmde: float


@dataclass(frozen=True)
class Entry:
    name: str
    model: Model
    error: Array  # predicted less measured, in the comparison's unit
    scores: dict[str, Scores]  # by condition: `ALL`, and those of 'los' and 'nlos' that have samples
    seconds_per_point: float
    fitted_on: str  # `SAME_DATA`, `SAME_SITES` or ''
    outside_range: str  # such as 'distance 40%'
    warnings: list[Message]

    @property
    def rmse(self) -> float:
        return self.scores[ALL].errors.rmse


@dataclass(frozen=True)
class Comparison:
    traces: Traces  # the samples that every model was scored on
    measured: Array  # as a loss where levels were measured
    unit: str  # 'dB', or 'log10' for a spread
    entries: list[Entry]  # the lowest RMSE first
    shifted: Array  # by site: its mean error was removed
    absolute: bool  # False if some site's power is unknown
    with_pattern: bool

    def table(self) -> dict[str, list[Any]]:
        rows = [
            {
                "model": entry.name,
                "parameter": self.traces.survey.parameter,
                "condition": condition,
                "samples": scores.errors.points,
                "unit": self.unit,
                "rmse": round(scores.errors.rmse, 3),
                "mae": round(scores.errors.mae, 3),
                "mean_error": round(scores.errors.mean, 3) + 0.0,
                "ahre_percent": round(scores.ahre_percent, 2),
                "pmde": round(scores.pmde, 3),
                "time_per_point_us": round(1e6 * entry.seconds_per_point, 2),
                "offsets_removed": int(self.shifted.any()),
                "fitted_on": entry.fitted_on,
                "outside_range": entry.outside_range,
            }
            for entry in self.entries
            for condition, scores in entry.scores.items()
        ]
        return {name: [row[name] for row in rows] for name in rows[0]}


def compare(
    survey: Survey,
    maps: Maps,
    models: Mapping[str, Model],
    log: Log,
    condition: str = "auto",
    remove_offsets: bool = False,
    pattern: str = "auto",
) -> Comparison:
    """With no `models`, every preset that suits the survey is scored."""
    traces = _traced(survey, maps, condition, log.part(0, 0.1))
    power_dbm = _powers_dbm(traces.survey, CURRENT_RULES, log)
    shifted = np.isnan(power_dbm) | remove_offsets
    with_pattern = _holds_pattern(traces, pattern, log)
    for name, model in models.items():
        if is_relative(model) and not shifted.all():
            raise AmpleError(
                f"The model '{name}' was fitted with no known power, so it has no absolute path loss. Tick "
                "REMOVE_OFFSETS to compare the models' shapes."
            )
    predictions = _predictions(traces, models, condition, with_pattern, log.part(0.1, 0.85))
    scored = np.all([np.isfinite(each.value_db) for each in predictions.values()], axis=0)
    kept = traces.survey.without(~scored, "for which some model has no value", log, "Leave that model out.")
    sites = np.unique(traces.survey.site[scored])
    traces, power_dbm, shifted = (
        replace(traces.take(np.flatnonzero(scored)), survey=kept),
        power_dbm[sites],
        shifted[sites],
    )
    unit, per_db = ("log10", 0.1) if survey.parameter in SPREAD_UNITS else ("dB", 1.0)
    measured = per_db * (np.nan_to_num(power_dbm)[kept.site] + kept.sign * kept.value_db)
    absolute, device, entries = not np.isnan(power_dbm).any(), numbered(kept.device), []
    for done, (name, each) in enumerate(predictions.items()):
        log.progress(0.85 + 0.15 * done / len(predictions))
        # A model turns levels into losses by the rules that it was fitted under.
        own_db = np.nan_to_num(power_dbm - _powers_dbm(kept, each.model.equipment.rules, Log()))[kept.site]
        error = _without_offsets(per_db * (each.value_db[scored] + own_db) - measured, kept.site, shifted, device)
        scores = _scores(measured, error, traces.los, has_thresholds=absolute and survey.parameter == PATH_LOSS)
        cautions = _fitted_on(each.model, kept), _outside_range(each.model, traces), each.warnings
        entries.append(Entry(name, each.model, error.astype(np.float32), scores, each.seconds_per_point, *cautions))
    entries.sort(key=lambda entry: entry.rmse)
    result = Comparison(traces, measured, unit, entries, shifted, absolute, with_pattern)
    _report(result, log)
    return result


def _traced(survey: Survey, maps: Maps, condition: str, log: Log) -> Traces:
    """One tracing sorts the samples into LOS and NLOS for all models, whatever heights each assumes."""
    traces = trace_survey(survey, maps, log)
    if condition != "auto":
        traces = replace(traces, los=np.full(len(traces.los), condition == "los"))
    elif not traces.is_traced:
        log.map_gap("With no region map and no terrain to trace, every path counts as NLOS. CONDITION can force LOS.")
    if survey.parameter != K_FACTOR or traces.los.all():
        return traces
    if not traces.los.any():
        raise AmpleError(
            "The K-factor exists in line of sight only, and no path is clear. Give a region map (REGIONS), or set "
            "CONDITION to los."
        )
    log.info(f"The K-factor exists in line of sight only: {percent(traces.los.sum(), len(traces.los))} of the samples.")
    return traces.take(np.flatnonzero(traces.los))


def _powers_dbm(survey: Survey, rules: Rules, log: Log) -> Array:
    """What turns each site's levels into losses; NaN where it is unknown."""
    if survey.kind == "path-loss":
        return np.zeros(len(survey.sites))
    for spacing in (assumed_spacing(site, rules) for site in survey.sites if survey.kind == "rsrp"):
        if spacing:
            log.say(*spacing)
    sites = (with_spacing(site, rules) for site in survey.sites)
    return np.array([own_power_dbm(site, antenna_of(site, log), survey.kind) for site in sites], float)


def _holds_pattern(traces: Traces, choice: str, log: Log) -> bool:
    """Whether the values include the antennas' patterns. It is told from the data, so that no model has a say."""
    survey = traces.survey
    if survey.parameter != PATH_LOSS or (survey.kind == "path-loss" and choice == "removed"):
        return False
    attenuation_db = traces.attenuation_db(log)
    if not attenuation_db.any() or survey.kind != "path-loss" or choice == "included":
        return bool(attenuation_db.any())
    pattern, *others, loss = (
        values - _means(values, survey.site)[survey.site]
        for values in (attenuation_db, np.log10(traces.distance_m), traces.los * 1.0, survey.value_db)
    )
    share = np.linalg.lstsq(np.column_stack([pattern, *others]), loss, rcond=None)[0][0]
    if share < _LEAST_PATTERN_SHARE:
        log.info("The measured path loss doesn't follow the antenna patterns, so no model is given them (PATTERN).")
        return False
    log.assumed(
        "The measured path loss follows the antenna patterns, so they are added to every model. If they were taken "
        "out already, set PATTERN to removed."
    )
    return True


def _predictions(
    traces: Traces, chosen: Mapping[str, Model], condition: str, with_pattern: bool, log: Log
) -> dict[str, Prediction]:
    models, found = chosen or suitable_presets(traces), {}
    if not chosen:
        log.info("No model was chosen, so the presets that suit these frequencies and distances are compared.")
    if condition == "auto" and not traces.is_traced:
        condition = "nlos"
    for done, (name, model) in enumerate(models.items()):
        try:
            part = log.part(done / len(models), (done + 1) / len(models))
            found[name] = predict(model, traces, condition, with_pattern, part)
        except AmpleError as error:
            if chosen:
                raise AmpleError(f"'{name}' can't be scored. {error}") from error
            log.ignored(f"'{name}' is left out. {error}")
    if not found:
        raise AmpleError("No preset suits these measurements. Choose models (MODELS) or presets (PRESETS) yourself.")
    return found


def _means(values: Array, labels: Array) -> Array:
    return np.bincount(labels, values) / np.bincount(labels)


def _without_offsets(error: Array, site: Array, shifted: Array, device: Array) -> Array:
    """Take off the mean error of each `shifted` site, and each device's difference from the average device."""
    if device.any():
        by_device = np.zeros(device.max() + 1)
        # Devices and sites are fitted in turn, so that a phone isn't charged with the site that it happened to measure.
        for _ in range(_OFFSET_ROUNDS):
            by_device = _means(error - _means(error - by_device[device], site)[site], device)
        error = error - by_device[device] + by_device[device].mean()
    return error - (_means(error, site) * shifted)[site]


def _scores(measured: Array, error: Array, los: Array, has_thresholds: bool) -> dict[str, Scores]:
    def score(rows: Array) -> Scores:
        pair = measured[rows] + error[rows], measured[rows]
        return Scores(
            summarise(error[rows]), ahre_percent(*pair, los[rows]) if has_thresholds else math.nan, pmde(*pair)
        )

    overall = score(slice(None))
    conditions = {"los": los, "nlos": ~los}
    return {
        ALL: overall,
        **{key: overall if rows.all() else score(rows) for key, rows in conditions.items() if rows.any()},
    }


def _fitted_on(model: Model, survey: Survey) -> str:
    validation = model.validation.get(survey.parameter)
    if isinstance(validation, dict) and validation.get("fingerprint") == survey.fingerprint:
        return SAME_DATA
    return SAME_SITES if any(map(model.equipment.measured, survey.sites)) else ""


def _outside_range(model: Model, traces: Traces) -> str:
    shares, heights_m = [], {"tx_height_m": traces.tx_height_m, "rx_height_m": traces.survey.receivers.height_m}
    measured = {"distance_m": traces.distance_m, "frequency_mhz": traces.frequency_mhz, **heights_m}
    for quantity in (quantity for quantity in measured if quantity in model.ranges):
        lowest, highest = model.ranges[quantity]
        if quantity == "distance_m":
            highest = np.where(traces.los, *(model.farthest_m(traces.survey.parameter, los) for los in (True, False)))
        outside = is_outside(measured[quantity], lowest, highest)
        if outside.mean() >= _LEAST_NAMED_SHARE:
            shares.append(f"{RANGED[quantity][0]} {percent(outside.sum(), len(outside))}")
    return ", ".join(shares)


def _report(result: Comparison, log: Log) -> None:
    survey = result.traces.survey
    if result.shifted.any():
        which = "every site" if result.shifted.all() else f"{result.shifted.sum():,} of {len(survey.sites):,} sites"
        needed = " (RSRP needs rs_power_dbm, or a power and bandwidth_mhz)" if survey.kind == "rsrp" else ""
        why = "as asked" if result.absolute else f"since the power is unknown{needed}"
        log.caution(
            f"Each model's mean error was removed at {which}, {why}. There the scores judge a model's shape, not its "
            "level."
        )
    if len(np.unique(survey.device)) > 1:
        log.info("Each device's mean difference from the others was removed.")
    if optional("scipy.optimize") is None:
        log.caution("PMDE is left out, because this QGIS can't import the Python package scipy.", MINOR)
    for entry in result.entries:
        outside = f" Outside its range: {entry.outside_range}." if entry.outside_range else ""
        log.info(f"{entry.name}: RMSE {entry.rmse:.2f} {result.unit}.{outside}")
        if entry.fitted_on == SAME_DATA:
            log.caution(
                f"'{entry.name}' is scored on the measurements that it was fitted to, so its score flatters it. "
                "Score it on another survey."
            )
        elif entry.fitted_on == SAME_SITES:
            log.caution(
                f"'{entry.name}' was calibrated at these sites. If any of these rows were used for that, its score "
                "flatters it. "
                "Score it on rows that it has not seen."
            )
