"""Held-out errors of every family and preset on every set. It writes the tables of docs/accuracy.md."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..ample_plugin.base.arrays import Array
from ..ample_plugin.base.log import Log
from ..ample_plugin.calibration.calibrate import AUTO, calibrate_traces
from ..ample_plugin.calibration.families import families
from ..ample_plugin.calibration.linear.design import Prior
from ..ample_plugin.calibration.linear.form import LinearForm
from ..ample_plugin.calibration.samples import Samples, make_samples
from ..ample_plugin.calibration.validation import hold_out, rmse_db
from ..ample_plugin.comparison.predictions import predict, suitable_presets
from ..ample_plugin.measurements.traces import Traces, trace_survey, trace_terms
from ..ample_plugin.models.model_file import load_preset, preset_names
from ..ample_plugin.paths.scene import Maps
from ..tools import datasets
from .support.doc_sections import table, write_section
from .support.harness import report

_FAMILIES = ("ci", "abg", "ld", "mild", "ldh", "ldhe", "ample", "ample-3d", "ample-streets", "tuned", "auto")
_DUKE, _RECIFE, _RURAL = "duke-cbrs", "recife-gsm1800", "lebanon-lora868, rural"
_PATCH_FAMILIES = ("ld", "ample", "ample-3d", "ample-streets")
_PATCH_CELLS, _PATCH_DRAWS = 200, 100
_BASIC_TERMS = ("intercept", "log_distance_3d", "log_frequency")
# Fitted on these sets, or for indoors: they are scored in sections of their own.
_OWN_SECTION = ("general", "lsp-uma", "lsp-umi", "lsp-inh", "multi-wall", "indoor", "small-cell")


class Figures(NamedTuple):
    one_sum_db: float
    blocks_db: float
    new_mast_db: float | None
    refitted_db: float | None
    kriged_db: float
    inside_percent: float
    kriged_inside_percent: float


_TITLES = ("Blocks, one sum", "Blocks", "New mast", "New mast, refitted", "Kriged", "Inside, %", "Inside, kriged, %")


def main() -> None:
    sets = {name: load() for name, load in datasets.SETS.items()}
    sets[_RURAL] = replace(datasets.lebanon("rural"), cell_m=0)
    traced = {name: trace_survey(sets[name].survey(), Maps(sets[name].regions), Log()) for name in sorted(sets)}
    scored = {name: _score_families(traces) for name, traces in traced.items()}
    patches = {family: _patch_errors_db(traced[_DUKE], family) for family in _PATCH_FAMILIES}
    write_section("families", "\n\n".join(_family_table(name, traced[name], scored[name]) for name in traced))
    write_section("terms", _term_table({name: traces for name, traces in traced.items() if traces.is_traced}))
    write_section("presets", _preset_table(traced))
    rows = ([f"`{family}`", *np.percentile(errors_db, [50, 90, 100])] for family, errors_db in patches.items())
    write_section("patch", table(["Family", "Median", "90th percentile", "Worst"], rows))
    _report_targets(scored)
    report(f"{_DUKE}, ample-3d from one patch, median", float(np.median(patches["ample-3d"])), "dB", at_most=10.5)


def _score_families(traces: Traces) -> dict[str, Figures]:
    scored = {}
    for family in (name for name in _FAMILIES if name == AUTO or not families()[name].lacks(traces)):
        plain, kriged = (calibrate_traces(traces, Log(), family, kriging=kriging) for kriging in (False, True))
        one_sum = calibrate_traces(traces, Log(), family, split_los=False) if traces.is_traced else plain
        scored[family] = Figures(
            one_sum.rmse_db,
            plain.rmse_db,
            plain.score.new_site_rmse_db,
            plain.score.new_site_refitted_rmse_db,
            kriged.rmse_db,
            100 * plain.interval_share,
            100 * kriged.interval_share,
        )
    return scored


def _family_table(name: str, traces: Traces, scored: dict[str, Figures]) -> str:
    survey, masts = traces.survey, len(np.unique(traces.mast))
    cells = f"in {survey.cell_m:g} m cells" if survey.cell_m else "not averaged"
    words = f"{len(survey):,} samples, {cells}; {survey.block_m:g} m blocks; {masts} mast{'s' * (masts > 1)}."
    first = 0 if traces.is_traced else 1  # with no map, there is only ever one sum
    rows = (
        [f"`{family}`", *each[first:-2], *(f"{share:.1f}" for share in each[-2:])] for family, each in scored.items()
    )
    return f"### {name}\n\n{words}\n\n{table(['Family', *_TITLES[first:]], rows)}"


def _term_table(traced: dict[str, Traces]) -> str:
    columns = [_term_cells(traces) for traces in traced.values()]
    terms = dict.fromkeys(term for cells in columns for term in cells)
    return table(["Term", *traced], ([f"`{term}`", *(cells.get(term) for cells in columns)] for term in terms))


def _term_cells(traces: Traces) -> dict[str, str]:
    """How far the errors of `ample-3d` rise without each term that varies in the set."""
    samples, form, columns = _problem(traces, "ample-3d")
    priors = list(form.priors)

    def errors_db(kept: list[Prior]) -> Array:
        held_out = hold_out(samples, replace(form, priors=kept).fitter(samples, columns))
        return np.array([rmse_db(samples, each) for each in (held_out.by_block_db, held_out.by_mast_refitted_db)])

    whole_db = errors_db(priors)
    return {
        prior.terms[0]: " / ".join(
            f"{round(rise_db, 2) + 0.0:+.2f}" for rise_db in errors_db([p for p in priors if p != prior]) - whole_db
        )
        for prior in priors
        if prior.terms[0] in columns and prior.terms[0] not in _BASIC_TERMS and np.ptp(columns[prior.terms[0]])
    }


def _problem(traces: Traces, family: str) -> tuple[Samples, LinearForm, dict[str, Array]]:
    (form,) = families()[family].forms(traces)
    assert isinstance(form, LinearForm)
    return make_samples(traces, False, Log()), form, trace_terms(traces, form.terms, Log())


def _preset_table(traced: dict[str, Traces]) -> str:
    columns = [_preset_cells(traces) for traces in traced.values()]
    names = (name for name in preset_names() if name not in _OWN_SECTION)
    return table(["Preset", *traced], ([f"`{name}`", *(cells.get(name) for cells in columns)] for name in names))


def _preset_cells(traces: Traces) -> dict[str, str]:
    """The RMSE once each site's offset and a share of the pattern are fitted, and the mean of those offsets."""
    survey, samples, suitable = traces.survey, make_samples(traces, False, Log()), suitable_presets(traces)
    fitted = np.column_stack([samples.attenuation_db, np.eye(len(survey.sites))[survey.site]])
    cells = {}
    for name in (name for name in preset_names() if name not in _OWN_SECTION):
        model = load_preset(name)
        if traces.maps.regions is None and model.needs.regions:
            continue
        error_db = samples.loss_db - predict(model, traces, "auto", False, Log()).value_db
        weights = np.linalg.lstsq(fitted, error_db, rcond=None)[0]
        cells[name] = f"{np.std(error_db - fitted @ weights):.2f}"
        if samples.power_known.all():
            cells[name] += f" ({-np.mean(error_db - weights[0] * samples.attenuation_db):+.0f})"
        cells[name] += "" if name in suitable else " †"
    return cells


def _patch_errors_db(traces: Traces, family: str) -> list[float]:
    """The RMSE on the rest, of fits to the samples nearest to a random one. Sites outside a patch get no offset."""
    samples, form, columns = _problem(traces, family)
    survey, fitter, errors_db = traces.survey, form.fitter(samples, columns), []
    for centre in np.random.default_rng(0).integers(len(survey), size=_PATCH_DRAWS):
        order = np.argsort(np.hypot(survey.x_m - survey.x_m[centre], survey.y_m - survey.y_m[centre]), kind="stable")
        patch, rest = np.split(order, [_PATCH_CELLS])
        error_db = fitter(patch).loss_db(rest) - samples.loss_db[rest]
        errors_db.append(float(np.sqrt(np.mean(error_db**2))))
    return errors_db


def _report_targets(scored: dict[str, dict[str, Figures]]) -> None:
    duke = scored[_DUKE]
    report(f"{_DUKE}, ld", duke["ld"].one_sum_db, "dB", at_most=9.25)
    report(f"{_DUKE}, ample", duke["ample"].one_sum_db, "dB", at_most=8.8)
    report(f"{_DUKE}, ample-3d", duke["ample-3d"].blocks_db, "dB", at_most=8.1)
    report(f"{_DUKE}, ample-3d, kriged", duke["ample-3d"].kriged_db, "dB", at_most=6.0)
    for name, most_db in (("munich-umi", 10.5), ("munich-uma", 7.9), (_DUKE, 7.87)):
        for family in ("ample-streets", AUTO):
            report(f"{name}, {family}, new mast, refitted", scored[name][family].refitted_db or np.nan, "dB", most_db)
    report(f"{_RECIFE}, ld, kriged", scored[_RECIFE]["ld"].kriged_db, "dB", at_most=6.9)
    for family in ("ld", "mild", "ldh", "ldhe"):
        report(f"{_RURAL}, {family}", scored[_RURAL][family].blocks_db, "dB")
    for name, figures in scored.items():
        family = "ample-3d" if "ample-3d" in figures else "ld"
        own, baseline = figures[family], figures["ld"]
        if family != "ld" and own.refitted_db and baseline.refitted_db:
            report(f"{name}, new mast, refitted: ample-3d less ld", own.refitted_db - baseline.refitted_db, "dB", 0)
        for how, share in (("", own.inside_percent), (", kriged", own.kriged_inside_percent)):
            report(f"{name}, {family}{how}: inside 90% intervals", share, "%", at_most=93, at_least=87)
