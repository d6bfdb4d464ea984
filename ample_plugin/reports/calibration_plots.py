"""The plots of a calibration report."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.arrays import Array, group_rows
from ..calibration.checks.azimuths import WrongAzimuth
from ..calibration.result import BASELINE, Calibration
from ..geo.crs import WGS84, transform
from ..measurements.survey import numbered
from ..models.parameters import K_FACTOR, PATH_LOSS
from . import figures
from .surveys import CONDITION_TITLES, by_distance, label_distance_axes

_MAP_SQUARES = 110  # across the map: each shows the mean of its samples, so that none hides another
_MOST_NAMED_MASTS = 12
_BEARING_STEP_DEG = 15


def seen_rows(result: Calibration) -> Array:
    """A censored sample has no value, and so no error."""
    return np.flatnonzero(~result.traces.survey.censored)


def draw_before_and_after(result: Calibration, figure: Any) -> None:
    survey, seen = result.traces.survey, seen_rows(result)
    some = seen[figures.thinned(len(seen), 4000)]
    quantity = {"level": "level (dBm)", "rsrp": "RSRP (dBm)"}.get(survey.kind, "path loss (dB)")
    if survey.parameter != PATH_LOSS:
        quantity = f"value ({'dB' if survey.parameter == K_FACTOR else '10 log10'})"
    sides = (f"Before: {result.base}", result.untuned_db, figures.ORANGE), ("After", result.held_out_db, figures.BLUE)
    shown_db = np.concatenate([values[some] for values in (survey.value_db, result.untuned_db, result.held_out_db)])
    limits_db = np.percentile(shown_db, [0.1, 99.9]) + np.array([-3, 3])
    panels = figures.panels(figure, 2, sharey=True)
    for axes, (title, predicted_db, colour) in zip(panels, sides):
        alpha, size = (0.25, 7) if len(some) > 1000 else (0.7, 16)
        axes.scatter(predicted_db[some], survey.value_db[some], size, colour, alpha=alpha, linewidths=0)
        axes.plot(limits_db, limits_db, color=figures.INK, linewidth=1)
        axes.set(xlim=limits_db, ylim=limits_db, xlabel=f"Predicted {quantity}")
        axes.set_title(title, fontsize=11, loc="left")
    panels[0].set_ylabel(f"Measured {quantity}")


def draw_distance(result: Calibration, figure: Any) -> None:
    (axes,) = figures.panels(figure)
    traces, seen = result.traces, seen_rows(result)
    clear = traces.los[seen]
    sets = {"nlos": seen[~clear], "los": seen[clear]} if traces.is_traced else {"any": seen}
    for colour, (condition, rows) in zip(figures.COLOURS, sets.items()):
        if len(rows):
            some = rows[figures.thinned(len(rows), max(6000 * len(rows) // len(seen), 300))]
            alpha = 0.25 if len(seen) > 1000 else 0.6
            axes.scatter(traces.distance_m[some], result.measured_loss_db[some], 7, colour, alpha=alpha, linewidths=0)
            columns = result.measured_loss_db[rows], result.fitted_loss_db[rows]
            middle_m, measured_db, fitted_db = by_distance(traces.distance_m[rows], *columns)
            title = f"{CONDITION_TITLES[condition]}: " if condition != "any" else ""
            dots = {"color": colour, "markeredgecolor": "white", "markersize": 7, "zorder": 4}
            axes.plot(middle_m, measured_db, "o", label=f"{title}measured".capitalize(), **dots)
            axes.plot(middle_m, fitted_db, color="white", linewidth=4)
            axes.plot(middle_m, fitted_db, color=colour, linewidth=2, label=f"{title}model".capitalize())
    relative = not result.model.equipment.absolute
    label_distance_axes(axes, traces.survey.parameter, "dB", relative)
    figures.legend(axes, loc="upper left")


def draw_errors(result: Calibration, figure: Any) -> None:
    signed, absolute = figures.panels(figure, 2, sharey=True)
    seen = seen_rows(result)
    baseline_db = result.baseline_db if result.score.family != BASELINE or result.kriged else None
    curves = (
        ("Measured sites", result.held_out_db),
        ("New site", result.new_site_db),
        ("Log-distance, measured sites", baseline_db),
    )
    reach_db = 0.1
    for index, (label, predicted_db) in enumerate(curves):
        if predicted_db is not None:
            error_db = (result.traces.survey.value_db - predicted_db)[seen]
            look = {"color": figures.COLOURS[index], "linestyle": "--" if index == 2 else "-", "label": label}
            figures.plot_cdf(signed, error_db, **look)
            figures.plot_cdf(absolute, np.abs(error_db), **look)
            reach_db = max(reach_db, np.percentile(np.abs(error_db), 99.5))
    signed.set(xlim=(-reach_db, reach_db), xlabel="Measured less predicted (dB)", ylabel="Samples at or below (%)")
    absolute.set(xlim=(0, reach_db), xlabel="Size of the error (dB)")
    figures.legend(absolute, loc="lower right")


def draw_map(result: Calibration, figure: Any) -> None:
    (axes,) = figures.panels(figure)
    survey, seen = result.traces.survey, seen_rows(result)
    x_m, y_m = survey.x_m[seen], survey.y_m[seen]
    side_m = max(np.ptp(x_m), np.ptp(y_m), 1) / _MAP_SQUARES
    square, weight = numbered(x_m // side_m, y_m // side_m), survey.weight[seen]
    x_m, y_m, error_db = (
        np.bincount(square, weight * values) / np.bincount(square, weight)
        for values in (x_m, y_m, result.residual_db[seen])
    )
    unit, unit_m = ("km", 1000) if side_m * _MAP_SQUARES > 3000 else ("m", 1)
    left_m, bottom_m, reach_db = x_m.min(), y_m.min(), max(2 * result.rmse_db, 0.1)
    is_loss = survey.parameter == PATH_LOSS
    dots = axes.scatter(
        (x_m - left_m) / unit_m,
        (y_m - bottom_m) / unit_m,
        16 if len(x_m) > 400 else 50,
        -survey.sign * error_db if is_loss else error_db,
        cmap="RdBu" if is_loss else figures.DIVERGING,
        vmin=-reach_db,
        vmax=reach_db,
        edgecolors=figures.GREY,
        linewidths=0.25,
    )
    label = "← weaker than predicted      Signal (dB)      stronger →" if is_loss else "Measured less predicted (dB)"
    figure.colorbar(dots, ax=axes, extend="both", shrink=0.85, aspect=28, label=label)
    masts = group_rows(result.traces.mast)
    for rows in masts.values():
        sites = [survey.sites[index] for index in np.unique(survey.site[rows])]
        east_m, north_m = transform(sites[0].lon_deg, sites[0].lat_deg, WGS84, survey.crs)
        place = float(east_m - left_m) / unit_m, float(north_m - bottom_m) / unit_m
        axes.plot(*place, "^", color=figures.INK, markeredgecolor="white", markersize=11 if len(masts) < 50 else 5)
        if len(masts) <= _MOST_NAMED_MASTS:
            names = figures.short(", ".join(dict.fromkeys(site.id.split("@")[0] for site in sites)), 24)
            backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1.5}
            axes.annotate(names, place, (9, 5), textcoords="offset points", fontsize=9, bbox=backing)
    axes.set_aspect("equal", "datalim")
    axes.set(xlabel=f"East ({unit})", ylabel=f"North ({unit})")


def draw_azimuths(result: Calibration, wrong: Sequence[WrongAzimuth], figure: Any) -> None:
    traces, survey = result.traces, result.traces.survey
    ids = [site.id for site in survey.sites]
    for axes, each in zip(figures.panels(figure, rows=len(wrong)), wrong):
        rows = np.flatnonzero((survey.site == ids.index(each.site_id)) & ~survey.censored)
        # The fitted loss has no pattern in it, so what is left is the antenna's doing.
        gain_db = result.fitted_loss_db[rows] - survey.sign * survey.value_db[rows]
        gain_db -= np.median(gain_db)
        bearing_deg, some = traces.bearing_deg[rows] % 360, figures.thinned(len(rows), 3000)
        axes.scatter(bearing_deg[some], gain_db[some], 6, figures.GREY, alpha=0.4, linewidths=0)
        bands = group_rows(bearing_deg // _BEARING_STEP_DEG).values()
        medians = np.transpose([(np.median(bearing_deg[band]), np.median(gain_db[band])) for band in bands])
        axes.plot(*medians, "o", color=figures.INK, markersize=4, label="Measured")
        axes.axvline(
            each.recorded_deg % 360, color=figures.RED, linestyle="--", label=f"Recorded: {each.recorded_deg:g}°"
        )
        axes.axvline(each.fitted_deg, color=figures.BLUE, label=f"Fits best: {each.fitted_deg:g}°")
        axes.set(xlim=(0, 360), xticks=range(0, 361, 45), ylabel="Relative signal (dB)")
        axes.set_xlabel(f"Bearing from {figures.short(each.site_id)} (degrees from north)")
        figures.legend(axes, loc="upper left", bbox_to_anchor=(1, 1))
