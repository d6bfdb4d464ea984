"""The report of a comparison of models."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..base.log import Kind, Log
from ..comparison.compare import ALL, SAME_DATA, Comparison, Entry
from ..models.parameters import PATH_LOSS
from . import figures
from .page import Page, number
from .surveys import CONDITION_TITLES, TITLES, by_distance, counted, describe_data, label_distance_axes

_PLOTTED, _RANKED = 5, 30
_CLOSE_SHARE = 0.03  # of the RMSE: a lead that other places could well reverse
_BIASED_SHARE = 0.5


def write_comparison_report(path: str, result: Comparison, log: Log) -> None:
    survey = result.traces.survey
    page = Page(
        f"Model comparison: {TITLES[survey.parameter]}",
        f"{counted(len(result.entries), 'model')} on the same {counted(len(survey), 'sample')} of {survey.name}",
    )
    _verdict(page, result)
    page.section("Scores", _reading(result))
    if len(result.entries) > 1:
        height_in = 0.9 + 0.26 * min(len(result.entries), _RANKED)
        page.figure(partial(_draw_ranking, result), "RMSE over all samples. Shorter is better.", height_in)
    _table(page, result, ALL)
    if len(result.entries[0].scores) > 2:
        for condition in ("los", "nlos"):
            count = result.entries[0].scores[condition].errors.points
            page.subsection(f"{CONDITION_TITLES[condition]}: {counted(count, 'sample')}")
            _table(page, result, condition)
    page.note(
        "RMSE: root mean square error. MAE: mean absolute error. AHRE: the share of samples on the wrong side of a "
        "threshold, averaged over losses of 80-100 dB in line of sight and 100-120 dB out of it; it needs absolute "
        "path loss. PMDE: how far the distributions of predictions and measurements differ, from 0 to 2. Time "
        "includes reading the maps and tracing."
    )
    page.section("The leading models" if len(result.entries) > _PLOTTED else "The models against the measurements")
    pattern = " The loss includes the antenna pattern." if result.with_pattern else ""
    page.figure(partial(_draw_distance, result), f"Lines are medians in bands of distance.{pattern}", 4.4)
    page.figure(
        partial(_draw_errors, result), "The steeper a curve, and the nearer its middle to zero, the better.", 3.8
    )
    page.section("Measurements")
    describe_data(page, result.traces)
    page.warnings(log.digest)
    page.section("Notes on each model")
    page.facts((entry.name, _notes(entry)) for entry in result.entries)
    page.write(path)


def _notes(entry: Entry) -> str:
    """The table has the shares outside the model's ranges already."""
    warnings = [each.text for each in entry.warnings if each.kind is not Kind.EXTRAPOLATED]
    return " ".join([entry.model.description, *warnings])


def _amount(result: Comparison, value: float, signed: bool = False) -> str:
    return number(value, 1, "dB", signed) if result.unit == "dB" else f"{number(value, 2, '', signed)} in log10"


def _verdict(page: Page, result: Comparison) -> None:
    best, *others = result.entries
    verb = "fits these measurements best, with" if others else "has"
    headline = f"'{best.name}' {verb} an RMSE of {_amount(result, best.rmse)}."
    details = []
    if best.fitted_on:
        details.append(_flattery(result, best))
        unseen = next((entry for entry in others if not entry.fitted_on), None)
        if unseen:
            details.append(
                f"The best of the models not fitted here is '{unseen.name}', with {_amount(result, unseen.rmse)}."
            )
    elif others:
        close = (
            ": too close to choose between them on this data" if others[0].rmse < best.rmse * (1 + _CLOSE_SHARE) else ""
        )
        details.append(f"Next is '{others[0].name}', with {_amount(result, others[0].rmse)}{close}.")
    if best.outside_range:
        details.append(f"Some samples lie outside what '{best.name}' was made for: {best.outside_range}.")
    bias = best.scores[ALL].errors.mean
    if abs(bias) > _BIASED_SHARE * best.rmse:
        details.append(
            f"On average '{best.name}' is {_amount(result, abs(bias))} too {'high' if bias > 0 else 'low'}. "
            "A calibration would remove that."
        )
    if result.shifted.any():
        where = "each site" if result.shifted.all() else "the sites whose power is unknown"
        details.append(
            f"Every model's mean error was removed at {where}. So this ranks the models' shapes: with no measurements "
            "to set their level, their errors would be larger."
        )
    page.verdict(headline, details, "caution" if best.fitted_on else "neutral")


def _flattery(result: Comparison, entry: Entry) -> str:
    if entry.fitted_on != SAME_DATA:
        return "It was calibrated at these sites. If any of these rows were used for that, the figure flatters it."
    validation = entry.model.validation[result.traces.survey.parameter]
    held_out_db = validation.get("kriged_rmse_db", validation.get("rmse_db"))
    text = "But it was fitted to these same measurements, so that figure flatters it."
    if not isinstance(held_out_db, (int, float)):
        return text
    held_out = _amount(result, held_out_db if result.unit == "dB" else held_out_db / 10)
    return f"{text} Its calibration found {held_out} in places that were held out."


def _reading(result: Comparison) -> str:
    text = "An error is the prediction less the measurement"
    if result.traces.survey.parameter == PATH_LOSS:
        return (
            f"{text}, as a loss. So a negative mean error is optimistic: the model promises more signal than there is."
        )
    return f"{text}." if result.unit == "dB" else f"{text}, in log10 of the spread: 0.3 is a factor of two."


def _table(page: Page, result: Comparison, condition: str) -> None:
    decimals, unit = (2 if result.unit == "dB" else 3), f" ({result.unit})"
    entries = sorted(result.entries, key=lambda entry: entry.scores[condition].errors.rmse)
    header = ["Model", f"RMSE{unit}", f"MAE{unit}", f"Mean error{unit}", "AHRE (%)", "PMDE"]
    rows = []
    for entry in entries:
        errors, ahre_percent, pmde = entry.scores[condition]
        sizes = number(errors.rmse, decimals), number(errors.mae, decimals), number(errors.mean, decimals, signed=True)
        rows.append([entry.name + "*" * bool(entry.fitted_on), *sizes, number(ahre_percent), number(pmde, 2)])
        if condition == ALL:
            rows[-1] += [number(1e6 * entry.seconds_per_point), entry.outside_range]
    if condition == ALL:
        header += ["Time per point (µs)", "Samples outside its range"]
    if all(np.isnan(entry.scores[condition].ahre_percent) for entry in entries):
        header, *rows = ([*row[:4], *row[5:]] for row in (header, *rows))
    page.table(header, rows, marked=[0] * (len(rows) > 1))
    if condition == ALL and any(entry.fitted_on for entry in entries):
        page.note("* Calibrated on these measurements or at these sites, so not an independent test.")


def _draw_ranking(result: Comparison, figure: Any) -> None:
    (axes,) = figures.panels(figure)
    entries = result.entries[:_RANKED]
    places = np.arange(len(entries))
    colours = [figures.GREY if entry.fitted_on else figures.BLUE for entry in entries]
    axes.barh(places, [entry.rmse for entry in entries], height=0.7, color=colours)
    for place, entry in enumerate(entries):
        label = number(entry.rmse, 1 if result.unit == "dB" else 2) + " (fitted here)" * bool(entry.fitted_on)
        axes.annotate(label, (entry.rmse, place), (4, 0), textcoords="offset points", va="center", fontsize=9)
    axes.set_yticks(places)
    axes.set_yticklabels([figures.short(entry.name) for entry in entries])
    axes.set_ylim(len(entries) - 0.4, -0.6)
    axes.margins(x=0.18)
    axes.grid(False, axis="y")
    axes.set_xlabel(f"RMSE ({result.unit})")


def _draw_distance(result: Comparison, figure: Any) -> None:
    (axes,) = figures.panels(figure)
    distance_m, measured, entries = result.traces.distance_m, result.measured, result.entries[:_PLOTTED]
    rows = figures.thinned(len(measured))
    axes.scatter(distance_m[rows], measured[rows], 5, figures.GREY, alpha=0.35, linewidths=0)
    middle_m, median, *predicted = by_distance(distance_m, measured, *(measured + entry.error for entry in entries))
    axes.plot(middle_m, median, "o", color=figures.INK, markersize=4, label="Measured", zorder=3)
    for index, (entry, values) in enumerate(zip(entries, predicted)):
        axes.plot(middle_m, values, label=figures.short(entry.name), **figures.series(index))
    label_distance_axes(axes, result.traces.survey.parameter, result.unit, not result.absolute)
    figures.legend(axes, loc="upper left", bbox_to_anchor=(1, 1))


def _draw_errors(result: Comparison, figure: Any) -> None:
    (axes,) = figures.panels(figure)
    entries = result.entries[:_PLOTTED]
    axes.axvline(0, color=figures.GREY, linewidth=1)
    for index, entry in enumerate(entries):
        figures.plot_cdf(axes, entry.error, label=figures.short(entry.name), **figures.series(index))
    reach = max(max(np.percentile(np.abs(entry.error), 99) for entry in entries), 0.01)
    axes.set(xlim=(-reach, reach), xlabel=f"Predicted less measured ({result.unit})", ylabel="Samples at or below (%)")
    figures.legend(axes, loc="upper left", bbox_to_anchor=(1, 1))
