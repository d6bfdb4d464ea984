"""What a calibration of the large-scale parameters takes from 3GPP beside the medians, and how it compares with it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...base.log import Log
from ...measurements.traces import Traces, trace_columns
from ...models.model import Model
from ...models.model_file import load_preset
from ...models.parameters import K_FACTOR, SPREAD_UNITS
from ...models.parts.part import Part, median_db
from ...models.variation import Variation
from ...paths.needs import Needs
from ...paths.paths import Paths
from ...sites.site import Transmitter
from ..families.lsp import standard_sums
from ..result import Calibration
from ..standard.scenario import SCENARIOS, scenario_of
from ..validation import share_inside

_STANDARD_LINKS = 10  # the standard's deviation weighs as much as this many links
_OTHER_UNIT_RATIO = 15  # ray-traced spreads lie within a factor of 6 of the standard's; a radian is 57 degrees


def settle_scenario(traces: Traces, declared: str | None, log: Log) -> str:
    found = scenario_of(traces, log)
    name = declared or found.name
    why = "as SCENARIO says" if declared else f"since {found.reason}. SCENARIO sets another"
    log.info(f"The fit starts from 3GPP's scenario {SCENARIOS[name]}, {why}.")
    if (name == "inh") != (found.name == "inh"):
        log.suspect(f"SCENARIO is '{name}', but {found.reason}. Check it, or clear it to have it derived.")
    elif name != found.name and not found.other_share:
        log.caution(
            f"SCENARIO is '{name}', but the map suggests '{found.name}', since {found.reason}. Whatever the links "
            f"don't show keeps the value of '{name}'. Clear SCENARIO unless you mean that."
        )
    elif found.other_share and not declared:
        log.caution(
            f"{found.other_share:.0%} of the masts are of another scenario than {SCENARIOS[name]}, by their heights "
            "and surroundings. Calibrate each kind apart, or set SCENARIO.",
            found.other_share,
        )
    return name


def beside_standard(result: Calibration, scenario: str, log: Log) -> Calibration:
    """With the standard's own errors, and with deviations that lean on the standard's where links are few."""
    traces, survey = result.traces, result.traces.survey
    standard = standard_sums(scenario, survey.parameter)

    def work(paths: Paths, tx: Transmitter) -> dict[bool | str, Array]:
        median = {"median": median_db(paths, tuple(standard.values()), tx)}
        return median | {los: part.spread_db(paths, tx, False) for los, part in standard.items()}

    columns = trace_columns(traces, Needs(), work, log)
    if survey.parameter in SPREAD_UNITS:
        _check_unit(survey.parameter, survey.value_db, columns["median"], log)
    parts, sigma_db = [], np.empty(len(survey))
    for part in result.model.parts:
        los = part.holds(True)
        rows = np.flatnonzero((traces.los == los) & (part.group is None or survey.group == part.group))
        parts.append(_with_deviations(part, result, rows, float(columns[los].mean())))
        sigma_db[rows] = parts[-1].sigma_db
    share = share_inside(survey, result.residual_db, sigma_db)
    result = replace(
        result, base=f"3gpp-{scenario}", untuned_db=columns["median"], held_out_sigma_db=sigma_db, interval_share=share
    )
    base_db = result.errors(result.untuned_db).rmse_db
    kept = [part.condition.upper() for part in parts if all(c.standard_error is None for c in part.estimates.values())]
    outcome = f" The data bears out no departure from it in {' or '.join(dict.fromkeys(kept))}." * bool(kept)
    log.info(f"{survey.parameter}: '{result.base}' has an RMSE of {base_db:.2f} dB on these links.{outcome}")
    figures = {"base": result.base, "base_rmse_db": round(base_db, 3), "share_in_90_percent_interval": round(share, 3)}
    validation = {survey.parameter: {**result.model.validation[survey.parameter], **figures}}
    return replace(result, model=replace(result.model, parts=tuple(parts), validation=validation))


def _check_unit(parameter: str, value_db: Array, standard_db: Array, log: Log) -> None:
    own, usual = (10 ** (np.median(each) / 10) for each in (value_db, standard_db))
    if max(own / usual, usual / own) > _OTHER_UNIT_RATIO:
        unit = SPREAD_UNITS[parameter]
        others = "microseconds, picoseconds" if unit == "ns" else "radians"
        log.suspect(
            f"'{parameter}' has a median of {own:.3g} {unit}, where 3GPP has {usual:.3g}. Check that the field holds "
            f"{unit}, and not {others} or a logarithm."
        )


def _with_deviations(part: Part, result: Calibration, rows: Array, standard_db: float) -> Part:
    survey = result.traces.survey

    def deviation_db(predicted_db: Array) -> float:
        squares = survey.weight[rows] @ np.square(survey.value_db - predicted_db)[rows]
        return math.sqrt((squares + _STANDARD_LINKS * standard_db**2) / (survey.weight[rows].sum() + _STANDARD_LINKS))

    measured_db = deviation_db(result.held_out_db)
    # One mast can't show that another varies less than the standard says.
    new_db = max(measured_db, standard_db if result.new_site_db is None else deviation_db(result.new_site_db))
    distance_m = result.traces.distance_m[rows]
    span_m = (float(f"{distance_m.min():.4g}"), float(f"{distance_m.max():.4g}")) if len(rows) else None
    sigmas_db = {"sigma_db": round(measured_db, 2), "new_site_sigma_db": round(new_db, 2), "sigma_terms": {}}
    return replace(part, distance_m=span_m, **sigmas_db)  # type: ignore[arg-type]


def with_standard_k_factor(model: Model, scenario: str) -> Model:
    """For a model that has none. It varies independently of the fitted parameters."""
    standard, fitted = load_preset(f"3gpp-{scenario}"), model.variation["los"]
    distances_m = {**fitted.distances_m, K_FACTOR: standard.variation["los"].distances_m[K_FACTOR]}
    correlations = np.eye(len(distances_m))
    correlations[:-1, :-1] = fitted.correlations
    variation = {**model.variation, "los": Variation(distances_m, tuple(map(tuple, correlations.tolist())))}
    return replace(model, parts=(*model.parts, *standard.parts_of(K_FACTOR)), variation=variation)
