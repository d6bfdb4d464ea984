"""The large-scale parameters: their errors at a transmitter that was left out, and the speed of `lsp`."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ..ample_plugin.base.arrays import Array
from ..ample_plugin.base.log import Log
from ..ample_plugin.calibration.calibrate import calibrate
from ..ample_plugin.calibration.families.lsp import SHRUNK
from ..ample_plugin.calibration.lsp.calibrate import calibrate_lsp
from ..ample_plugin.comparison.predictions import predict
from ..ample_plugin.measurements.traces import trace_survey, trace_terms
from ..ample_plugin.models.model_file import load_preset
from ..ample_plugin.models.parameters import K_FACTOR, PATH_LOSS, SPREAD_UNITS
from ..ample_plugin.models.terms.indoor import MATERIAL_NAMES
from ..ample_plugin.paths.scene import Maps
from ..ample_plugin.reports.surveys import TITLES
from ..tools.datasets import DataSet, office
from ..tools.presets.lsp import SCENARIOS
from .heatmap import heatmap_parameters
from .support.doc_sections import table, write_section
from .support.harness import best_time_s, report, run

_FAMILIES = ("constant", "ld", "ample", SHRUNK)
_TOLERANCE = 1.03


class Row(NamedTuple):
    """RMSE in dB, or in log10 for a spread."""

    name: str
    parameter: str
    condition: str
    links: int
    standard: float
    constant: float
    log_distance: float
    thesis: float
    default: float

    @property
    def ratio(self) -> float:
        return self.default / min(self.constant, self.log_distance)

    @property
    def verdict(self) -> str:
        own = "gains" if self.ratio < 1 / _TOLERANCE else "**worse**" if self.ratio > _TOLERANCE else "adds nothing"
        return own + "; **3GPP is better**" * (self.standard <= self.default)


def main() -> None:
    parameters = heatmap_parameters(4000, "lsp-uma")
    one_s, five_s = (best_time_s(partial(run, name, **parameters), 2) for name in ("pathloss", "lsp"))
    report("lsp / pathloss, lsp-uma, 4,000 x 4,000 cells", five_s / one_s, "x", at_most=3)
    report("The same with a seed", best_time_s(lambda: run("lsp", **parameters, SEED=1), 1) / one_s, "x")
    accuracy()


def accuracy() -> None:
    rows = [row for name, scenario in SCENARIOS.items() for row in _rows(scenario.read(), f"3gpp-{name}")]
    for row in rows:
        label = f"{row.name}, {row.parameter}"
        if (row.parameter, row.condition) == (PATH_LOSS, "NLOS"):
            report(f"{label}, NLOS: gain over log-distance", row.log_distance - row.default, "dB", at_least=1)
        if row.condition == "all" or row.parameter == K_FACTOR:
            report(f"{label} / 3GPP", row.default / row.standard, "x", at_most=1)
            report(f"{label} / log-distance or a constant", row.ratio, "x", at_most=_TOLERANCE)
    titles = ["Set", "Parameter", "Paths", "Links", "3GPP", "Constant", "Log-distance", "Thesis", "Default", "Verdict"]
    cells = ([row.name, TITLES[row.parameter], *row[2:], row.verdict] for row in rows)
    write_section("lsp", table(titles, ([f"{c:#.3g}" if isinstance(c, float) else c for c in row] for row in cells)))
    write_section("indoors", _indoors())


def _rows(found: DataSet, standard: str) -> list[Row]:
    surveys, rows = found.lsp_surveys(), []
    for results in zip(*(calibrate_lsp(surveys, Maps(found.regions), Log(), family)[1] for family in _FAMILIES)):
        traces, survey = results[0].traces, results[0].traces.survey
        predicted_db = [predict(load_preset(standard), traces, "auto", False, Log()).value_db]
        predicted_db += [result.new_site_db for result in results]
        errors = (np.array(predicted_db) - survey.value_db) / (10 if survey.parameter in SPREAD_UNITS else 1)
        parts = {"LOS": traces.los, "NLOS": ~traces.los, "all": np.ones(len(survey), bool)}
        for condition, members in list(parts.items())[: 1 if traces.los.all() else 3]:
            rows.append(Row(found.name, survey.parameter, condition, members.sum(), *map(_rms, errors[:, members])))
    return rows


def _indoors() -> str:
    """Errors of path loss, by the number of walls and doors on the path."""
    found = office()
    survey, maps = found.survey(), Maps(found.regions)
    traces = trace_survey(survey, maps, Log())
    walls = sum(trace_terms(traces, [f"crossings:{name}" for name in MATERIAL_NAMES], Log()).values())
    parts = {"LOS": traces.los, "NLOS": ~traces.los, "1 wall": walls == 1, "2": walls == 2, "3 or more": walls > 2}
    predicted_db = {
        f"Family `{family}`": calibrate(survey, maps, Log(), family).new_site_db
        for family in ("ld", "ample", "multi-wall", "ample-indoor")
    }
    for name in ("3gpp-inh", "multi-wall"):
        predicted_db[f"Preset `{name}`"] = predict(load_preset(name), traces, "auto", False, Log()).value_db
    errors_db = {name: values - survey.value_db for name, values in predicted_db.items()}
    rows = (
        [name, *(f"{_rms(own[p]):.1f} ({own[p].mean():+.1f})" for p in parts.values())]
        for name, own in errors_db.items()
    )
    return table(["Model", *parts], rows)


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))
