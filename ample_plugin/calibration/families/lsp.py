"""The families of the large-scale parameters. They fit the path loss beside them in the same way."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from ...base.log import Log
from ...measurements.traces import Traces
from ...models.model_file import load_preset
from ...models.parameters import K_FACTOR, PARAMETERS, PATH_LOSS
from ...models.parts.weighted_sum import WeightedSum
from ...models.terms import parse_term
from ...models.terms.dominant_path import usual_losses
from ...models.traits import Trait
from ..linear.design import Prior
from ..linear.form import LinearForm
from ..standard.departure import Effect
from ..standard.form import FREQUENCY, OFFSET, SLOPE, StandardForm
from ..standard.scenario import scenario_of
from . import ample_3d, indoor, log_distance
from .ample import class_priors
from .family import Family, lacks_regions

DEFAULT = "ample-lsp"
_INTERCEPT = replace(log_distance.INTERCEPT, mean=10)
_DISTANCE = Prior(("log_distance",), 0, 3)
_LOSS_DISTANCE = Prior(("log_distance",), 3, 6)
_FREQUENCY = Prior(("log_frequency",), 0, 0.5, shrunk=True)
# How far masts of one area differ in their offset (dB) and in their exponent, in LOS and in NLOS. The clear paths of a
# mast lie in a few streets, whose reflectors set its delay and azimuth spreads.
_MAST_SD = {
    PATH_LOSS: ((1.5, 0.3), (1.5, 0.3)),
    K_FACTOR: ((2.5, 0.3), (2.5, 0.3)),
    "delay_spread_ns": ((2.3, 0.6), (1.0, 0.25)),
    "asa_deg": ((2.3, 0.6), (1.0, 0.25)),
    "zsa_deg": ((1.0, 0.25), (1.0, 0.25)),
}
_INDOOR_CLEAR_LOSS_SD_DB = 2.5  # a corridor guides the signal of one access point, and a room does not
_MAST_SHARE = 0.2  # the same for the other terms, as a fraction of how far areas differ
_SPREAD_SCALE = 0.3  # in dB, buildings change a spread about a third as much as the path loss


def _constant(traces: Traces) -> list[Prior]:
    """With a frequency term where the data has several bands. Path loss always has one, if only free space's."""
    if traces.survey.parameter == PATH_LOSS:
        return [log_distance.INTERCEPT, log_distance.FREQUENCY]
    return [_INTERCEPT, _FREQUENCY] if _has_bands(traces) else [_INTERCEPT]


def _has_bands(traces: Traces) -> bool:
    return bool(traces.frequency_mhz.max() > indoor.BAND_RATIO * traces.frequency_mhz.min())


def _distance(traces: Traces) -> Prior:
    return _LOSS_DISTANCE if traces.survey.parameter == PATH_LOSS else _DISTANCE


def _thesis(traces: Traces) -> list[LinearForm]:
    """An exponent for each class, and no wall term (L. Zhou, PhD thesis, Sheffield, 2026, chapter 5)."""
    return [LinearForm([*_constant(traces), *class_priors(traces, _distance(traces), 1.0)])]


def standard_sums(scenario: str, parameter: str) -> dict[bool, WeightedSum]:
    """By whether the path is clear."""
    parts = load_preset(f"3gpp-{scenario}").parts_of(parameter)
    return {part.holds(True): part for part in parts if isinstance(part, WeightedSum)}


def _from_standard(scenario: str | None, traces: Traces) -> list[StandardForm]:
    scenario = scenario or scenario_of(traces, Log()).name
    standard = standard_sums(scenario, traces.survey.parameter)
    return [StandardForm(standard, {los: _effects(traces, scenario, los) for los in standard})]


def _effects(traces: Traces, scenario: str, los: bool) -> list[Effect]:
    """The simplest come first, since each kind is judged by what it adds to those before it."""
    parameter = traces.survey.parameter
    (offset_sd, slope_sd), is_power = _MAST_SD[parameter][not los], parameter in (PATH_LOSS, K_FACTOR)
    if parameter == PATH_LOSS and los and traces.is_floor_plan:
        offset_sd = _INDOOR_CLEAR_LOSS_SD_DB
    # A spread varies so much from street to street that it needs the stronger evidence.
    scale, margin = (2, 1) if is_power else (1, 2)
    area_slope_sd = 0.5 if parameter == "zsa_deg" else scale
    effects = [
        Effect(OFFSET, "offset", 10 * scale, offset_sd, margin),
        Effect(SLOPE, "distance", area_slope_sd, slope_sd, margin, _expected_sign(traces, los)),
    ]
    if parameter == PATH_LOSS and los and scenario in ("uma", "umi") and traces.los.any():
        term = f"beyond_urban_breakpoint:{traces.distance_3d_m[traces.los].max():.4g}"
        effects.append(Effect(term, "distance", scale, slope_sd, margin))
    if parameter in (PATH_LOSS, "zsa_deg"):
        effects.append(Effect("depression", "distance", 10, 10 * _MAST_SHARE, margin))
    if _has_bands(traces):
        effects.append(Effect(FREQUENCY, "frequency", _FREQUENCY.sd, _FREQUENCY.sd * _MAST_SHARE, margin))
    for prior in _map_priors(traces):
        if not (los and Trait.ZERO_IN_LOS in parse_term(prior.terms[0]).traits):
            effects.append(Effect(prior.terms[0], "map", prior.sd, prior.sd * _MAST_SHARE, margin, assumed=prior.mean))
    if parameter == PATH_LOSS and not los:  # the spreads gain nothing from the way round
        effects += [Effect(term, "way", sd, sd * _MAST_SHARE, margin) for term, sd in _ways_round(traces).items()]
    return effects


def _ways_round(traces: Traces) -> dict[str, float]:
    """The term that this map allows, if any, and how far its coefficient may lie from 0."""
    if traces.is_floor_plan:
        return {f"dominant_path:{usual_losses()}": 1.0}
    return {} if ample_3d.FAMILIES["ample-streets"].lacks(traces) else {ample_3d.STREETS.terms[0]: ample_3d.STREETS.sd}


def _expected_sign(traces: Traces, los: bool) -> int:
    """Of the slope against distance, where the geometry sets it.

    Farther out, the reflections gain on the direct path, and all paths arrive nearer the horizon. Indoors, their
    delays then spread too.
    """
    parameter = traces.survey.parameter
    if parameter in (K_FACTOR, "zsa_deg") or (parameter == PATH_LOSS and los):
        return -1
    return int(parameter == "delay_spread_ns" and traces.is_floor_plan)


def _map_priors(traces: Traces) -> list[Prior]:
    """The standard's NLOS holds the usual buildings already, but no foliage, entry loss or hill."""
    indoors = traces.is_floor_plan
    obstacles = [replace(each, mean=0) for each in ((indoor.PARTITIONS,) if indoors else ample_3d.BUILDINGS)]
    by_frequency = ample_3d.BY_FREQUENCY.terms
    if traces.survey.parameter == PATH_LOSS:
        further = [indoor.CORRIDOR] if indoors else [ample_3d.INDOOR, ample_3d.FOLIAGE]
        further += ample_3d.TERRAIN if traces.maps.terrain else ()
        return [*(each for each in obstacles if each.terms != by_frequency or _has_bands(traces)), *further]
    shadows = (each for each in obstacles if Trait.ZERO_IN_LOS in parse_term(each.terms[0]).traits)
    return [replace(each, sd=each.sd * _SPREAD_SCALE) for each in shadows if each.terms != by_frequency]


def lsp_families(scenario: str | None = None) -> dict[str, Family]:
    """With no scenario, each survey's own is derived."""
    lsp = PARAMETERS[1:]
    return {
        "ld": Family(
            "log-distance", lambda traces: [LinearForm([*_constant(traces), _distance(traces)])], parameters=lsp
        ),
        "constant": Family("a constant", lambda traces: [LinearForm(_constant(traces))], parameters=lsp),
        "ample": Family("AMPLE-LSP as in the thesis", _thesis, lacks_regions, lsp),
        DEFAULT: Family(
            "AMPLE-LSP from 3GPP",
            partial(_from_standard, scenario),
            lacks_regions,
            lsp,
            nlos_floor=True,
            method="It starts from TR 38.901, and keeps only the departures that should hold at another transmitter.",
        ),
    }


FAMILIES = lsp_families()
