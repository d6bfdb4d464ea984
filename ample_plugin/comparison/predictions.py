"""The models of a comparison, and what each predicts for a survey's samples."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..base.arrays import Array, group_rows
from ..base.errors import AmpleError
from ..base.log import Kind, Log, Message
from ..measurements.survey import Survey
from ..measurements.traces import Traces
from ..models.model import Model
from ..models.model_file import load_model, load_preset, preset_names
from ..models.parameters import SPREAD_UNITS
from ..prediction.at_points import predict_points
from ..prediction.predictor import LEVEL
from ..prediction.setup import Setup, make_setup

MAX_MODELS = 100


@dataclass(frozen=True)
class Prediction:
    model: Model
    value_db: Array  # for each sample; a loss, even where levels were measured. NaN where the model has none.
    seconds_per_point: float  # with reading the maps and tracing
    warnings: list[Message]


class _ModelLog(Log):
    """Keeps one model's messages apart from the run's."""

    def __init__(self, whole: Log) -> None:
        super().__init__()
        self._whole = whole

    def is_cancelled(self) -> bool:
        return self._whole.is_cancelled()

    def show_progress(self, fraction: float) -> None:
        self._whole.show_progress(fraction)


def load_models(paths: Sequence[str], presets: Sequence[str], parameter: str) -> dict[str, Model]:
    """By a name for each: a file's is the file's own, or its whole path where that is taken."""
    if len(paths) + len(presets) > MAX_MODELS:
        raise AmpleError(f"{len(paths) + len(presets)} models were given. Compare up to {MAX_MODELS} at a time.")
    models = {name: load_preset(name) for name in presets}
    stems = [Path(path).stem for path in dict.fromkeys(paths)]
    for path, stem in zip(dict.fromkeys(paths), stems):
        name = stem if stems.count(stem) == 1 and stem not in presets else path
        models[name] = replace(load_model(path), name=name)
    for name, model in models.items():
        if parameter not in model.parameters:
            raise AmpleError(
                f"The model '{name}' has no {parameter}, only {', '.join(model.parameters)}. Leave it out, or change "
                "PARAMETER."
            )
    return models


def suitable_presets(traces: Traces) -> dict[str, Model]:
    """Those that can run on these maps, and were made for some of these frequencies and most of these distances."""

    def suits(model: Model) -> bool:
        lowest_mhz, highest_mhz = model.ranges.get("frequency_mhz", (0, np.inf))
        nearest_m, farthest_m = model.ranges.get("distance_m", (0, np.inf))
        return bool(
            traces.survey.parameter in model.parameters
            and (traces.maps.regions or not model.needs.regions)
            and ((traces.frequency_mhz >= lowest_mhz) & (traces.frequency_mhz <= highest_mhz)).any()
            and nearest_m <= traces.distance_m.max()
            and np.median(traces.distance_m) <= farthest_m
        )

    return {name: model for name in preset_names() if suits(model := load_preset(name))}


def is_relative(model: Model) -> bool:
    return not model.equipment.absolute


def predict(model: Model, traces: Traces, condition: str, with_pattern: bool, log: Log) -> Prediction:
    """A model that was fitted with no known power gives its loss up to a constant."""
    survey, own_log = traces.survey, _ModelLog(log)
    plain = replace(model, equipment=replace(model.equipment, absolute=True))
    setup = make_setup(
        plain, own_log, traces.maps.regions, traces.maps.terrain, condition=condition, level_kind="level"
    )
    # From sites that radiate 0 dBm, the level is the loss with its sign turned, antenna pattern included.
    sites = [replace(site, eirp_dbm=0.0) for site in survey.sites]
    band = LEVEL if with_pattern else survey.parameter
    values, started_s = np.empty(len(survey), np.float32), time.perf_counter()
    for own_setup, rows in _by_group(setup, survey):
        found = predict_points(own_setup, sites, survey.receivers.take(rows), [band], own_log, survey.site[rows])
        values[rows] = found.bands[band]
    seconds_per_point = (time.perf_counter() - started_s) / len(survey)
    value_db = -values if with_pattern else 10 * np.log10(values) if band in SPREAD_UNITS else values
    # What the run has said of the maps comes again, with shares that differ by the area that each model reads.
    warnings = [each for each in own_log.messages if each.kind not in (Kind.NOTE, Kind.MAP_GAP)]
    warnings = [each for each in warnings if each not in log.messages]
    return Prediction(model, value_db, seconds_per_point, warnings)


def _by_group(setup: Setup, survey: Survey) -> list[tuple[Setup, Array]]:
    groups, field = setup.model.groups, setup.model.split_field or ""
    on_sites = all(field.lower() in map(str.lower, site.attributes) for site in survey.sites)
    if len(groups) < 2 or (on_sites and not survey.split_field):
        return [(setup, np.arange(len(survey)))]
    members = group_rows(survey.group)
    if not members.keys() <= set(groups):
        raise AmpleError(
            f"It was fitted apart by '{field}'. Set SPLIT_FIELD to a field whose values are all among "
            f"{', '.join(groups)}."
        )
    return [(replace(setup, group=group), rows) for group, rows in members.items()]
