"""The families of the large-scale parameters. `LSP_FAMILIES` fit the path loss beside them in the same way."""

from __future__ import annotations

from dataclasses import replace

from ...measurements.traces import Traces
from ...models.parameters import K_FACTOR, MAX_SPREAD_DEG, PARAMETERS, PATH_LOSS
from ...models.terms import parse_term
from ...models.traits import Trait
from ..linear.blending import blended_fit
from ..linear.design import FLAT_SD_DB, Prior
from ..linear.form import LinearForm
from . import ample_3d, indoor, log_distance
from .ample import class_priors
from .family import Family, lacks_regions

SHRUNK = "ample-lsp"
# In dB, the others vary about a third as much as the path loss, and nothing is assumed of their slopes.
_SCALE = 0.3
_INTERCEPT = replace(log_distance.INTERCEPT, mean=10)
_DISTANCE = Prior(("log_distance",), 0, 3)
_LOSS_DISTANCE = Prior(("log_distance",), 3, 6)
_FREQUENCY = Prior(("log_frequency",), 0, 0.5, shrunk=True)


def _constant(traces: Traces) -> list[Prior]:
    """With a frequency term where the data has several bands. Path loss always has one, if only free space's."""
    if traces.survey.parameter == PATH_LOSS:
        return [log_distance.INTERCEPT, log_distance.FREQUENCY]
    has_bands = traces.frequency_mhz.max() > indoor.BAND_RATIO * traces.frequency_mhz.min()
    return [_INTERCEPT, _FREQUENCY] if has_bands else [_INTERCEPT]


def _distance(traces: Traces) -> Prior:
    return _LOSS_DISTANCE if traces.survey.parameter == PATH_LOSS else _DISTANCE


def _thesis(traces: Traces) -> list[LinearForm]:
    """An exponent for each class, and no wall term (L. Zhou, PhD thesis, Sheffield, 2026, chapter 5)."""
    return [LinearForm([*_constant(traces), *class_priors(traces, _distance(traces), 1.0)])]


def _shrunk(traces: Traces) -> list[LinearForm]:
    """LOS and NLOS share nothing."""
    priors = [replace(prior, apart_sd=FLAT_SD_DB) if prior.shrunk else prior for prior in _all_terms(traces)]
    return [LinearForm(priors, blended_fit)]


def _all_terms(traces: Traces) -> list[Prior]:
    parameter, indoors = traces.survey.parameter, traces.is_floor_plan
    obstacles = (indoor.PARTITIONS,) if indoors else ample_3d.BUILDINGS
    if parameter == PATH_LOSS:
        further = [Prior(("depression",), 0, 10, shrunk=True), *obstacles]
        further += [indoor.CORRIDOR] if indoors else [ample_3d.INDOOR, ample_3d.FOLIAGE]
        further += ample_3d.TERRAIN if traces.maps.terrain else ()
        return [*_constant(traces), indoor.SLANT_DISTANCE, *further]
    further = []
    if parameter in MAX_SPREAD_DEG:
        further.append(Prior(("depression",), 0, 20 * _SCALE, shrunk=True))
    if parameter != K_FACTOR and not traces.los.all():
        shadows = (each for each in obstacles if Trait.ZERO_IN_LOS in parse_term(each.terms[0]).traits)
        further += [replace(each, mean=0, sd=each.sd * _SCALE) for each in shadows if each != ample_3d.BY_FREQUENCY]
    return [*_constant(traces), _DISTANCE, *further]


_LSP = PARAMETERS[1:]
_BLEND = "It blends a constant, log-distance and the map's terms, by their errors at a transmitter that is left out."
LSP_FAMILIES = {
    "ld": Family("log-distance", lambda traces: [LinearForm([*_constant(traces), _distance(traces)])], parameters=_LSP),
    "constant": Family("a constant", lambda traces: [LinearForm(_constant(traces))], parameters=_LSP),
    "ample": Family("AMPLE-LSP as in the thesis", _thesis, lacks_regions, _LSP),
    SHRUNK: Family("AMPLE-LSP, shrunk", _shrunk, lacks_regions, _LSP, nlos_floor=True, method=_BLEND),
}
FAMILIES = LSP_FAMILIES
