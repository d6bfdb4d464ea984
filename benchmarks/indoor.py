"""Indoors: the errors at an access point that was left out, and the cost of the search. It writes docs/accuracy.md."""

from __future__ import annotations

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from ..ample_plugin.base.arrays import Array
from ..ample_plugin.base.log import Log
from ..ample_plugin.calibration.calibrate import calibrate_traces
from ..ample_plugin.comparison.predictions import predict
from ..ample_plugin.measurements.traces import Traces, trace_survey, trace_terms
from ..ample_plugin.models.model_file import load_preset
from ..ample_plugin.models.terms.indoor import MATERIAL_NAMES
from ..ample_plugin.paths.scene import Maps
from ..tools.datasets import DataSet, office
from .support.doc_sections import table, write_section
from .support.harness import best_time_s, report, run

_FAMILIES = ("ld", "multi-wall", "ample-indoor", "indoor")
_PRESETS = ("3gpp-inh", "multi-wall", "indoor")
_MOST_WALLS = 6


def main() -> None:
    found = office()
    _accuracy(found)
    _speed(found)


def _accuracy(found: DataSet) -> None:
    traces = trace_survey(found.survey(), Maps(found.regions), Log())
    walls = sum(trace_terms(traces, [f"crossings:{name}" for name in MATERIAL_NAMES], Log()).values())
    parts = {"LOS": traces.los, "NLOS": ~traces.los, "1 wall": walls == 1}
    parts |= {str(count): walls == count for count in range(2, _MOST_WALLS)}
    parts[f"{_MOST_WALLS} or more"] = walls >= _MOST_WALLS
    predicted_db = {f"Family `{family}`": _left_out_db(traces, family) for family in _FAMILIES}
    for name in _PRESETS:
        predicted_db[f"Preset `{name}`"] = predict(load_preset(name), traces, "auto", False, Log()).value_db
    errors_db = {name: values - traces.survey.value_db for name, values in predicted_db.items()}
    rows = (
        [name, *(f"{_rms(own[p]):.1f} ({own[p].mean():+.1f})" for p in parts.values())]
        for name, own in errors_db.items()
    )
    write_section("indoors", table(["Model", *parts], rows))
    for name, most_db in (("Family `indoor`", 6), ("Preset `indoor`", None)):
        report(f"office-a, {name}, NLOS", _rms(errors_db[name][~traces.los]), "dB", at_most=9)
        worst_db = max(abs(errors_db[name][walls == count].mean()) for count in np.unique(walls))
        report(f"office-a, {name}, the worst mean error by walls", worst_db, "dB", at_most=most_db)


def _left_out_db(traces: Traces, family: str) -> Array:
    """Even the choice among the family's forms is made without the access point that is scored."""
    predicted_db = np.empty(len(traces.survey))
    for mast in np.unique(traces.mast):
        own, others = np.flatnonzero(traces.mast == mast), np.flatnonzero(traces.mast != mast)
        model = calibrate_traces(traces.take(others), Log(), family).model
        predicted_db[own] = predict(model, traces.take(own), "auto", False, Log()).value_db
    return predicted_db


def _speed(found: DataSet) -> None:
    site = found.sites[0]
    assert found.regions
    with tempfile.TemporaryDirectory() as folder:
        heatmap = partial(
            run,
            "pathloss",
            REGIONS=found.regions.path,
            TX=f"{site.lon_deg},{site.lat_deg} [EPSG:4326]",
            FREQUENCY_MHZ=2400,
            OUTPUT=Path(folder, "loss.tif"),
        )
        own_s, straight_s = (best_time_s(partial(heatmap, PRESET=name), 3) for name in ("indoor", "multi-wall"))
    report("A heatmap of office-a, indoor", own_s, "s")
    report("The same / multi-wall", own_s / straight_s, "x")


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))
