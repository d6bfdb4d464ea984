"""Presets on a survey's paths: the base that a calibration starts from, and `general`, which it is checked against."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array, group_rows
from ..base.errors import AmpleError
from ..base.log import Log, percent
from ..measurements.traces import Traces, trace_columns
from ..models.model import RANGED, Model
from ..models.model_file import load_preset
from ..models.parameters import PATH_LOSS
from ..models.parts.borrowed import LENDER
from ..models.parts.corrections import Floor
from ..models.parts.general import General
from ..models.parts.part import Part, median_db, standard_deviation_db
from ..models.settings import ENVIRONMENTS, SETTINGS, settings_of, with_settings
from ..paths.needs import Needs
from ..paths.paths import Paths
from ..prediction.doubts import is_outside
from ..sites.site import Transmitter

INDOOR_BASE = "indoor"
_USUAL_ENVIRONMENT = "suburban"


class Base(NamedTuple):
    """What the user chose to start from. With no preset, it is `general`, or `indoor` on a floor plan."""

    preset: str | None = None
    settings: Mapping[str, Any] = MappingProxyType({})
    least_exponent: float | None = None  # in place of the usual floor under a fitted distance exponent


USUAL_BASE = Base()


@dataclass(frozen=True)
class TracedPreset:
    """Arrays hold one value per sample."""

    model: Model
    parts: tuple[Part, ...]  # of the path loss, without its floors
    loss_db: Array
    sum_db: Array  # of `parts`
    sigma_db: Array  # NaN if it states none
    components: dict[tuple[Part, str], Array]  # of the coefficients that these maps let a survey tune


@dataclass(frozen=True)
class Presets:
    untuned: TracedPreset  # the base, as a prediction with the same settings would run it
    base: TracedPreset  # the same, in the environment that fits the survey
    expected_db: Array  # what `general` gives in that environment; on a floor plan, what the base gives
    general: General | None = None  # in that environment; None on a floor plan
    hills_db: Array = None
    assumption: str = ""  # how the environment was chosen, where the user didn't
    least_exponent: float | None = None  # as in `Base`

    @property
    def base_has_environment(self) -> bool:
        return "environment" in settings_of(*self.base.parts)


def _load_base(chosen: Base, traces: Traces, log: Log) -> Model:
    settings = chosen.settings
    base = load_preset(chosen.preset or (INDOOR_BASE if traces.is_floor_plan else LENDER))
    if base.needs.regions and not traces.maps.regions:
        raise AmpleError(f"The base '{base.name}' needs a region map (REGIONS). Give one, or choose another BASE.")
    if quantiles := [name.upper() for name in settings if SETTINGS[name].is_quantile]:
        raise AmpleError(
            f"A calibration fits the median. Clear {', '.join(quantiles)}, and give that when you predict."
        )
    for key, values in traces.surveyed.items():
        # A part's own range binds every model that holds the part.
        for lowest, highest in (part.ranges[key] for part in base.parts if key in part.ranges):
            if values.max() < lowest or values.min() > highest:
                raise AmpleError(
                    f"The base '{base.name}' holds for a {RANGED[key][0]} of {lowest:,.7g} to {highest:,.7g} "
                    f"{RANGED[key][1]}, and the whole survey lies outside that. Choose another BASE."
                )
        if chosen.preset and key in base.ranges and (outside := is_outside(values, *base.ranges[key])).any():
            share = percent(outside.sum(), len(values))
            log.extrapolated(f"{share} of the samples lie outside the {RANGED[key][0]} range of '{base.name}'.")
    # `general` takes the environment, whatever the base is.
    own = {
        k: v for k, v in settings.items() if k != "environment" or traces.maps.regions or k in settings_of(*base.parts)
    }
    return with_settings(base, own, log, traces.maps.regions is not None)


def trace_presets(traces: Traces, chosen: Base, measured_db: Array, log: Log) -> Presets:
    """`measured_db` is each sample's path loss, and NaN where that isn't known."""
    return replace(_traced_presets(traces, chosen, measured_db, log), least_exponent=chosen.least_exponent)


def _traced_presets(traces: Traces, chosen: Base, measured_db: Array, log: Log) -> Presets:
    base, environment = _load_base(chosen, traces, log), chosen.settings.get("environment")
    if traces.is_floor_plan:
        (untuned,), _ = _trace(traces, [base], None, log)
        return Presets(untuned, untuned, untuned.loss_db)
    lender = base if base.name == LENDER else load_preset(LENDER)
    general = next(part for part in lender.parts if isinstance(part, General))
    has_regions, is_known = traces.maps.regions is not None, not np.isnan(measured_db).all()
    if has_regions:
        # The environment serves only what other families borrow, so it is the one that is most like the map.
        traced, hills_db = _trace(traces, list(dict.fromkeys([base, lender])), general, log)
        expected_db = traced[-1].loss_db
        excess_db = (measured_db if is_known else expected_db) - traces.free_space_db - hills_db
        environment = _nearest({name: _uniform_db(traces, general, name) for name in ENVIRONMENTS}, excess_db)
        return Presets(traced[0], traced[0], expected_db, replace(general, environment=environment), hills_db)
    lenders = {name: _in_environment(lender, name) for name in ([environment] if environment else ENVIRONMENTS)}
    (untuned, *traced), _ = _trace(traces, [base, *lenders.values()], None, log.part(0, 0.6))
    options_db, assumption = {name: each.loss_db for name, each in zip(lenders, traced)}, ""
    if not environment:
        environment = _nearest(options_db, measured_db) if is_known else _USUAL_ENVIRONMENT
        why = "which fits the survey's level best" if is_known else "since no known power shows the survey's level"
        assumption = f"The surroundings are taken as '{environment}', {why}. ENVIRONMENT sets them."
    general = replace(general, environment=environment)
    (moved,), hills_db = _trace(traces, [_in_environment(base, environment)], general, log.part(0.6, 1))
    return Presets(untuned, moved, options_db[environment], general, hills_db, assumption)


def _in_environment(model: Model, environment: str) -> Model:
    return with_settings(model, {"environment": environment}, Log())


def _nearest(options_db: Mapping[str, Array], loss_db: Array) -> str:
    return min(options_db, key=lambda name: abs(np.nanmedian(loss_db - options_db[name])))


def _uniform_db(traces: Traces, general: General, environment: str) -> Array:
    survey, loss_db, general = traces.survey, np.empty(len(traces.survey)), replace(general, environment=environment)
    for index, rows in group_rows(survey.site).items():
        site, heights_m = survey.sites[index], survey.receivers.height_m[rows]
        loss_db[rows] = general.uniform_db(traces.distance_m[rows], site.height_m, heights_m, site.frequency_mhz)
    return loss_db


def _trace(traces: Traces, models: list[Model], general: General | None, log: Log) -> tuple[list[TracedPreset], Array]:
    """Also the loss that `general` gives to hills. Only the first model gets components."""
    whole = [model.parts_of(PATH_LOSS) for model in models]
    sums = [tuple(part for part in parts if not isinstance(part, Floor)) for parts in whole]
    tunable = [(part, k) for part in sums[0] for k, each in part.tunable.items() if getattr(traces.maps, each.shown_by)]

    def work(paths: Paths, tx: Transmitter) -> dict[Any, Array]:
        found: dict[Any, Array] = {"hills": general.hills_db(paths, tx) if general else 0.0}
        for index, parts in enumerate(whole):
            found[index, "loss"], found[index, "sum"] = (median_db(paths, each, tx) for each in (parts, sums[index]))
            found[index, "sigma"] = standard_deviation_db(parts, paths, tx, False)
        for part, name in tunable:
            found[part, name] = part.component(paths, tx, name) * np.where(
                paths.los, part.holds(True), part.holds(False)
            )
        return found

    columns = trace_columns(traces, Needs.of_all(part.needs for parts in whole for part in parts), work, log)
    components = {key: columns[key] for key in tunable if columns[key].any()}
    traced = [
        TracedPreset(
            model, sums[i], columns[i, "loss"], columns[i, "sum"], columns[i, "sigma"], {} if i else components
        )
        for i, model in enumerate(models)
    ]
    return traced, columns["hills"]
