"""The report of a calibration: the verdict first, then the evidence."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..base.arrays import Array, group_rows
from ..base.log import Log
from ..calibration.families.tuned import TUNED
from ..calibration.result import BASELINE, Calibration
from ..calibration.validation import FOLDS
from ..models.parameters import PATH_LOSS, SPREAD_UNITS
from ..models.parts.part import Coefficient, Part
from . import calibration_plots as plots
from .calibration_verdict import write_summary, write_verdict
from .page import Number, Page, number
from .surveys import CONDITION_TITLES, TITLES, counted, describe_data

_Z_95 = 1.96
_MOST_PLOTTED_ANTENNAS = 3
Heading = Callable[[str], None]


def write_calibration_report(path: str, results: Sequence[Calibration], log: Log) -> None:
    """`results` has one calibration for each fitted parameter."""
    survey = results[0].traces.survey
    what = ", ".join(TITLES[result.traces.survey.parameter] for result in results)
    page = Page("Calibration report", f"{what}, from {counted(survey.rows_read, 'row')} of {survey.name}")
    if len(results) > 1:
        write_summary(page, results)
    for result in results:
        heading: Heading = page.section
        if len(results) > 1:
            page.section(TITLES[result.traces.survey.parameter])
            heading = page.subsection
        write_verdict(page, result)
        for part in (_antennas, _coefficients, _families, _errors, _breakdown):
            part(page, heading, result)
        heading("Measurements")
        describe_data(page, result.traces)
    page.warnings(log.digest)
    page.section(
        "How the errors were measured",
        f"The area was cut into squares of {survey.block_m:g} m, dealt into {FOLDS} sets so that no two neighbours "
        "share one. Each set was predicted by a fit to the others. For a new site, whole masts were left out in the "
        "same way, with all their sectors. The saved model is fitted to all the samples. Its errors hold for places, "
        "heights and frequencies like those that were measured.",
    )
    page.write(path)


def _antennas(page: Page, heading: Heading, result: Calibration) -> None:
    if not result.wrong_azimuths:
        return
    heading("Antennas to check")
    page.text(
        "These sectors are strongest in another direction than their record says: the record is wrong, or the feeders "
        "are crossed. The model was fitted with the recorded azimuth, so its errors include this one."
    )
    page.table(
        ["Site", "Recorded azimuth", "Its RMSE (dB)", "Azimuth that fits", "Its RMSE (dB)"],
        (
            [
                each.site_id,
                number(each.recorded_deg, 0, "°"),
                each.recorded_rmse_db,
                number(each.fitted_deg, 0, "°"),
                each.fitted_rmse_db,
            ]
            for each in result.wrong_azimuths
        ),
    )
    shown = result.wrong_azimuths[:_MOST_PLOTTED_ANTENNAS]
    caption = "Signal by direction, with the effect of distance taken out. It should peak at the azimuth."
    page.figure(partial(plots.draw_azimuths, result, shown), caption, 3.0 * len(shown))


def _coefficients(page: Page, heading: Heading, result: Calibration) -> None:
    model, survey = result.model, result.traces.survey
    heading(f"The model: {result.score.title}")
    in_db = " The sum is 10 log10 of the spread." * (survey.parameter in SPREAD_UNITS)
    page.text(f"The confidence intervals allow for neighbouring samples having much the same error.{in_db}")
    groups: list[str | None] = [*model.groups] or [None]
    for group in groups:
        if group is not None:
            page.text(f"Where {model.split_field} is {group}:")
        _coefficient_table(page, [part for part in model.parts if part.group in (group, None)])
    if any(coefficient.held for part in model.parts for coefficient in part.estimates.values()):
        page.note("Held: the measurements don't determine this coefficient, so it keeps an assumed, untested value.")
    if result.score.family == TUNED:
        page.note(f"The added terms correct '{result.base}'. The other rows are its own coefficients.")
    equipment = model.equipment
    if equipment.steep_loss_db:
        page.note(
            f"Antennas with no vertical pattern lose {number(equipment.steep_loss_db, 0, 'dB')} times the sine of the "
            "angle down to the receiver. That counts in levels, and not in the path loss."
        )
    if not equipment.absolute:
        page.note("With no known power, the constant has a meaning only together with the sites' fitted powers.")
    if survey.parameter == PATH_LOSS and equipment.pattern_scale != 1:
        page.note(f"{equipment.pattern_scale:.0%} of the antenna patterns' attenuation shows in the measurements.")


def _coefficient_table(page: Page, parts: Sequence[Part]) -> None:
    """A column for each branch that was fitted. A part that the branches share shows in all of them."""
    fitted = sorted((part for part in parts if part.new_site_sigma_db is not None), key=lambda part: part.condition)
    branches = {
        first.condition: [
            first,
            *(p for p in parts if "any" in (p.condition, first.condition) or p.condition == first.condition),
        ]
        for first in fitted
    }
    estimates = [{label: each for part in own for label, each in part.estimates.items()} for own in branches.values()]
    header = ["Term", *(label for condition in branches for label in (CONDITION_TITLES[condition], "95% interval"))]
    rows: list[list[Any]] = [
        [label, *(cell for own in estimates for cell in _estimate(own.get(label)))]
        for label in dict.fromkeys(label for own in estimates for label in own)
    ]
    for label, name in (("at a measured site", "sigma_db"), ("at a new site", "new_site_sigma_db")):
        cells = (cell for own in branches.values() for cell in (getattr(own[0], name), ""))
        rows.append([f"Spread {label} (dB)", *cells])
    page.table(header, rows)


def _estimate(coefficient: Coefficient | None) -> tuple[str, str]:
    if coefficient is None:
        return "", ""
    value, error = coefficient.value, coefficient.standard_error
    decimals = 3 if 0 < max(abs(value), error or 0) < 0.05 else 2
    if error is None:
        return number(value, decimals), Number("held" if coefficient.held else "fixed")
    ends = (number(value + side * _Z_95 * error, decimals) for side in (-1, 1))
    return number(value, decimals), Number(" to ".join(ends))


def _families(page: Page, heading: Heading, result: Calibration) -> None:
    if len(result.scores) < 2:
        return
    heading("Families tried")
    columns = 3 if result.score.new_site_rmse_db is None else 5
    scores = result.scores
    if round(result.baseline.rmse_db, 2) not in (round(each.rmse_db, 2) for each in scores if each.family == BASELINE):
        scores = [*scores, replace(result.baseline, title=f"{result.baseline.title}, as published")]
    header = ["Family", "Name", "Measured sites (dB)", "New site (dB)", "New site, mean error removed (dB)"]
    rows = [
        [
            score.title,
            score.family,
            *(number(db, 2) for db in (score.rmse_db, score.new_site_rmse_db, score.new_site_refitted_rmse_db)),
        ]
        for score in scores
    ]
    page.table(header[:columns], [row[:columns] for row in rows], marked=[scores.index(result.score)])
    choice = result.family.method or (
        "The automatic choice weighs both measured and new sites, and leans to families that are safe away "
        "from the data."
    )
    page.note(f"Held-out RMSE{', without kriging' * result.kriged}. The saved model is in bold. {choice}")


def _errors(page: Page, heading: Heading, result: Calibration) -> None:
    survey = result.traces.survey
    heading("The fit and its errors")
    taken_out = "Power, antenna pattern and offsets" if survey.parameter == PATH_LOSS else "The sites' offsets"
    caption = f"Small dots are samples; large dots and lines are medians by distance. {taken_out} are taken out."
    if survey.limit:
        caption += " Signals beyond the receiver's limit are missing, so far out the model should lie above the dots."
    page.figure(partial(plots.draw_distance, result), caption, 4.4)
    half_db, most_db = np.percentile(np.abs(result.residual_db[plots.seen_rows(result)]), [50, 90])
    caption = (
        f"Held-out errors. At the measured sites, half are within {number(half_db, 1, 'dB')}, and nine in ten within "
        f"{number(most_db, 1, 'dB')}. {_sign(result)}"
    )
    page.figure(partial(plots.draw_errors, result), caption, 3.5)
    caption = (
        "The mean held-out error at each place. Triangles are masts. Patches of one colour are what the model misses."
    )
    page.figure(partial(plots.draw_map, result), caption, 6.0)


def _sign(result: Calibration) -> str:
    survey = result.traces.survey
    if survey.parameter != PATH_LOSS:
        return "A positive error is a value above the prediction."
    return f"A positive error is {'more loss' if survey.sign > 0 else 'a stronger signal'} than predicted."


def _breakdown(page: Page, heading: Heading, result: Calibration) -> None:
    traces, survey, equipment = result.traces, result.traces.survey, result.model.equipment
    heading("Errors by site" + " and device" * bool(equipment.device_offsets_db))
    seen, residual_db = plots.seen_rows(result), result.residual_db
    header = ["Samples", "Mean error (dB)", "RMSE (dB)"]

    def members(labels: Array) -> dict[Any, Array]:
        return {label: seen[places] for label, places in group_rows(labels[seen]).items()}

    def rmse(error_db: Array, rows: Array) -> float:
        return float(np.sqrt(np.average(np.square(error_db[rows]), weights=survey.weight[rows])))

    def errors(rows: Array) -> list[Any]:
        mean_db = np.average(residual_db[rows], weights=survey.weight[rows])
        return [len(rows), number(mean_db, signed=True), rmse(residual_db, rows)]

    sites = sorted(members(survey.site).items(), key=lambda item: -rmse(residual_db, item[1]))
    records = [equipment.sites[survey.sites[index].id] for index, _ in sites]
    new_db = None if result.new_site_db is None else survey.value_db - result.new_site_db
    further = {
        "RMSE as a new site (dB)": [None if new_db is None else rmse(new_db, rows) for _, rows in sites],
        "Own offset (dB)": [record.offsets_db.get(survey.parameter) for record in records],
        f"Fitted power ({'dBm' if equipment.absolute else 'dB, relative'})": [
            record.fitted_power_dbm for record in records
        ],
    }
    further = {label: values for label, values in further.items() if any(values)}
    rows = [[survey.sites[index].id, *errors(own), *more] for (index, own), *more in zip(sites, *further.values())]
    page.table(["Site", *header, *further], rows, max_rows=60)
    if equipment.device_offsets_db:
        rows = [
            [device or "(not named)", *errors(own), number(equipment.device_offsets_db.get(device), signed=True)]
            for device, own in members(survey.device).items()
        ]
        page.table(["Device", *header, "Reads stronger by (dB)"], rows, max_rows=60)
    if traces.is_traced:
        rows = [[CONDITION_TITLES["los" if los else "nlos"], *errors(own)] for los, own in members(traces.los).items()]
        page.table(["Path", *header], rows)
    if survey.split_field:
        page.table(
            [survey.split_field, *header], [[group, *errors(own)] for group, own in members(survey.group).items()]
        )
    page.note(
        f"Held-out errors, with the fitted offsets applied. {_sign(result)} The worst site comes first."
        + " A site's own offset is added to the model's sum for that site only." * ("Own offset (dB)" in further)
    )
