"""Scores the preset `general` on what its fit left out, beside its peers, and rewrites its tables in the docs."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..ample_plugin.base.arrays import Array
from ..ample_plugin.base.log import Log
from ..ample_plugin.calibration.validation import Z_90
from ..ample_plugin.models.model_file import load_preset
from ..ample_plugin.models.parameters import PATH_LOSS
from ..ample_plugin.models.parts.part import median_db
from ..ample_plugin.models.settings import with_settings
from ..tools.presets import general
from ..tools.presets.general_sets import Place, places
from .support.doc_sections import table, write_section
from .support.general_checks import write_checks
from .support.harness import report

_TOWN_PEERS, _TERRAIN_PEERS = ("3gpp-uma", "uma"), ("itu-p1812", "itm", "free-space")
_COLORADO_TARGETS_DB = {"plains": 7.5, "mountains": 18.5}


def main() -> None:
    sets = general.hold_out([general.Traced(place) for place in places()])
    in_colorado = [each for each in sets if each.traced.place.city in _COLORADO_TARGETS_DB]
    _cities([each for each in sets if each.traced.place.city not in _COLORADO_TARGETS_DB])
    _colorado(in_colorado)
    write_checks(load_preset("general"))


def _cities(sets: list[general.HeldOut]) -> None:
    rows = []
    for each in sets:
        traced, place = each.traced, each.traced.place
        errors_db = [each.errors_db, traced.free_space_db - place.loss_db]
        errors_db += [_errors_db(place, name) for name in _TOWN_PEERS if place.data.regions]
        shapes_db: list[float | None] = [float(traced.without_offsets(values).std()) for values in errors_db]
        absolute = [*_mean_and_rmse_db(each.errors_db), _inside_percent(each)] if place.absolute else [None] * 3
        rows.append([place.name, len(each.errors_db), *absolute, *[*shapes_db, None, None][:4]])
        report(f"{place.name}, offsets removed", shapes_db[0] or math.nan, "dB")
    shapes = [f"Offsets removed: {name}" for name in ("`general`", "free space", *(f"`{n}`" for n in _TOWN_PEERS))]
    write_section("general", table(["Set", "Samples", "Mean error", "RMSE", "Inside, %", *shapes], rows, 1))


def _colorado(sets: list[general.HeldOut]) -> None:
    for each in sets:
        area, (mean_db, rmse_db) = each.traced.place.city, _mean_and_rmse_db(each.errors_db)
        report(f"Colorado, {area}: size of the mean error", abs(mean_db), "dB", at_most=9)
        report(f"Colorado, {area}: RMSE", rmse_db, "dB", at_most=_COLORADO_TARGETS_DB[area])
        report(f"Colorado, {area}: inside the 90% interval", _inside_percent(each), "%", at_most=96, at_least=85)
    rows: list[list[object]] = [
        ["`general`", *(x for each in sets for x in (*_mean_and_rmse_db(each.errors_db), _inside_percent(each)))]
    ]
    for name in _TERRAIN_PEERS:
        scores = (_mean_and_rmse_db(_errors_db(each.traced.place, name)) for each in sets)
        rows.append([f"`{name}`", *(x for score in scores for x in (*score, None))])
    areas = (each.traced.place.city.capitalize() for each in sets)
    titles = [title for area in areas for title in (f"{area}: mean error", "RMSE", "Inside, %")]
    write_section("colorado", table(["Preset", *titles], rows, 1))


def _errors_db(place: Place, preset: str) -> Array:
    """Only the standards take a polarisation, and only Colorado's is known."""
    model = with_settings(load_preset(preset), {"polarisation": "horizontal"}, Log())
    parts, maps = model.parts_of(PATH_LOSS), replace(general.MAPS, needs=model.needs)
    found = place.measure(maps, lambda site, paths: {"loss_db": median_db(paths, parts, site.transmitter)})
    return found["loss_db"] - place.loss_db


def _mean_and_rmse_db(errors_db: Array) -> tuple[float, float]:
    return float(errors_db.mean()), math.sqrt(np.square(errors_db).mean())


def _inside_percent(held_out: general.HeldOut) -> float:
    return 100 * float(np.mean(np.abs(held_out.errors_db) <= Z_90 * held_out.sigma_db))
