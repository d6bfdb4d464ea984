"""The large-scale parameters: their errors at a transmitter that was left out, and the speed of `lsp`."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ..ample_plugin.base.arrays import Array
from ..ample_plugin.base.log import Log
from ..ample_plugin.calibration.families.lsp import DEFAULT
from ..ample_plugin.calibration.lsp.calibrate import calibrate_lsp
from ..ample_plugin.calibration.result import Calibration
from ..ample_plugin.calibration.samples import make_samples
from ..ample_plugin.comparison.predictions import predict
from ..ample_plugin.measurements.traces import trace_terms
from ..ample_plugin.models.model_file import load_preset
from ..ample_plugin.models.parameters import SPREAD_UNITS
from ..ample_plugin.paths.scene import Maps
from ..ample_plugin.reports.surveys import TITLES
from ..tools.datasets import DataSet
from ..tools.presets.lsp import SCENARIOS
from .heatmap import heatmap_parameters
from .support.doc_sections import table, write_section
from .support.harness import best_time_s, report, run

_FAMILIES = ("constant", "ld", "ample", DEFAULT)
_TOLERANCE = 1.03
_DRAWS = 20


class Row(NamedTuple):
    """RMSE in dB, or in log10 for a spread."""

    name: str
    parameter: str
    condition: str
    links: int
    standard: float
    five_gcm: float
    constant: float
    log_distance: float
    thesis: float
    default: float
    one_mast: float
    tenth: float
    tenths: Array  # by draw


def main() -> None:
    parameters = heatmap_parameters(4000, "lsp-uma")
    one_s, five_s = (best_time_s(partial(run, name, **parameters), 2) for name in ("pathloss", "lsp"))
    report("lsp / pathloss, lsp-uma, 4,000 x 4,000 cells", five_s / one_s, "x", at_most=3)
    report("The same with a seed", best_time_s(lambda: run("lsp", **parameters, SEED=1), 1) / one_s, "x")
    accuracy()


def accuracy() -> None:
    rows = [row for name, scenario in SCENARIOS.items() for row in _rows(scenario.read(), name)]
    for label, field in (("all links", "default"), ("one transmitter", "one_mast"), ("a tenth of the links", "tenth")):
        worst = max(getattr(row, field) / row.standard for row in rows)
        report(f"The worst row / 3GPP, fitted on {label}", worst, "x", at_most=_TOLERANCE)
    draws = np.array([row.tenths / row.standard for row in rows])
    report("Single draws of a tenth that are over 3% worse than 3GPP", 100 * np.mean(draws > _TOLERANCE), "%")
    report("The worst single draw / 3GPP", draws.max(), "x")
    titles = ["Set", "Parameter", "Paths", "Links", "3GPP", "5GCM", "Constant", "Log-distance", "Thesis", "Default"]
    cells = ([row.name, TITLES[row.parameter], *row[2:4], *map(_figure, row[4:-1])] for row in rows)
    write_section("lsp", table([*titles, "One transmitter", "A tenth"], cells))


def _figure(value: float) -> str:
    return "" if np.isnan(value) else f"{value:#.3g}"


def _rows(found: DataSet, scenario: str) -> list[Row]:
    surveys, rows = found.lsp_surveys(), []
    presets = [load_preset(name) for name in (f"3gpp-{scenario}", f"5gcm-{scenario}-abg")]
    for results in zip(*(calibrate_lsp(surveys, Maps(found.regions), Log(), family)[1] for family in _FAMILIES)):
        traces, survey = results[0].traces, results[0].traces.survey
        predicted_db = [
            predict(each, traces, "auto", False, Log()).value_db
            if survey.parameter in each.parameters
            else np.full(len(survey), np.nan)
            for each in presets
        ]
        predicted_db += [result.new_site_db for result in results]
        one_mast, tenths = _thin_squares(results[-1])
        squares = np.array(
            [*np.square(np.array(predicted_db) - survey.value_db), one_mast, tenths.mean(axis=0), *tenths]
        )
        parts = {"LOS": traces.los, "NLOS": ~traces.los, "all": np.ones(len(survey), bool)}
        for condition, members in list(parts.items())[: 1 if traces.los.all() else 3]:
            errors = np.sqrt(squares[:, members].mean(axis=1)) / (10 if survey.parameter in SPREAD_UNITS else 1)
            figures = *errors[:-_DRAWS], errors[-_DRAWS:]
            rows.append(Row(found.name, survey.parameter, condition, members.sum(), *figures))
    return rows


def _thin_squares(result: Calibration) -> tuple[Array, Array]:
    """Each link's squared error: by fits to one other transmitter, and by draws of a tenth of the others' links."""
    traces, (form,) = result.traces, result.family.forms(result.traces)
    fitter = form.fitter(make_samples(traces, True, Log()), trace_terms(traces, form.terms, Log()))
    masts, links, rng = np.unique(traces.mast), np.arange(len(traces.survey)), np.random.default_rng(2026)

    def squares(fitted: Array, tested: Array) -> Array:
        return tested * np.square(fitter(links[fitted]).loss_db(links, offsets=False) - traces.survey.value_db)

    one_mast = sum(squares(traces.mast == mast, traces.mast != mast) for mast in masts) / (len(masts) - 1)
    draws = rng.random((_DRAWS, len(links))) < 0.1
    tenths = [sum(squares(drawn & (traces.mast != mast), traces.mast == mast) for mast in masts) for drawn in draws]
    return one_mast, np.array(tenths)
