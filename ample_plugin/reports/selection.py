"""The report on a choice of sites."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.log import Log
from ..base.optional import optional
from ..geo.grid import Grid
from ..planning.layout import Layout
from ..planning.selection.demand_points import DemandPoints
from ..planning.selection.selection import MastOption, Selection
from .coverage import describe_run, share
from .figures import BLUE, GREY, INK, ORANGE, RED, legend, panels
from .maps import map_axes, map_height_in, map_km, mark_masts, sites_km
from .page import Number, Page, number

_MAX_DOTS, _MAX_SQUARES, _POINTS_PER_SQUARE = 5000, 200_000, 6
_COVERED, _MISSED = (0.34, 0.71, 0.91), (0.96, 0.76, 0.52)


def summary(selection: Selection, layout: Layout, has_demand: bool) -> str:
    count, existing = len(selection.steps), len(selection.existing)
    masts = f"{count:,} new mast{'s' * (count != 1)}" + (f" and {existing:,} existing" if existing else "")
    covers = "covers" if count == 1 and not existing else "cover"
    times = f" from at least {selection.request.min_servers} masts" if selection.request.min_servers > 1 else ""
    return f"{masts} {covers} {selection.percent:.1f}% of {'the demand' if has_demand else layout.scope}{times}."


def write_selection_report(
    path: str,
    selection: Selection,
    layout: Layout,
    points: DemandPoints,
    demand_name: str | None,
    has_costs: bool,
    log: Log,
) -> None:
    steps, existing, target = selection.steps, selection.existing, selection.request.target_percent
    page = Page("Site selection", f"From {len(selection.options) - len(existing):,} candidate masts")
    tone: Any = "neutral" if target is None else "good" if selection.percent >= target - 1e-6 else "caution"
    page.verdict(summary(selection, layout, bool(demand_name)), [layout.meaning, selection.solution.summary], tone)
    figures = [
        ("New masts", number(len(steps), 0), f"beside {len(existing):,} existing"),
        ("Covered", share(selection.percent), f"{share(selection.start_percent)} without them"),
        ("With every candidate", share(selection.limit_percent), "the most that these can give"),
        ("Greedy choice", share(selection.greedy_percent), f"with {len(selection.solution.greedy):,} new masts"),
    ]
    if has_costs:
        figures.insert(1, ("Cost", Number(f"{sum(step.option.cost for step in steps):,.9g}"), "of the new masts"))
    page.key_figures(figures)
    page.figure(
        lambda figure: _draw_curve(figure, selection),
        "Coverage as the chosen masts are built, most useful first, and what further ones would add. The best choice "
        "for another number of masts may be a different set.",
        height_in=3.6,
    )
    page.figure(
        lambda figure: _draw_map(figure, selection, layout, points),
        f"The chosen masts, and the {'demand' if demand_name else 'area'} that they cover.",
        height_in=map_height_in(layout.grid),
    )
    page.warnings(log.digest)
    page.section("Chosen masts", "Interference plays no part in the choice. Run 'Network coverage' on it for the SINR.")
    before = [selection.start_percent, *(step.percent for step in steps)]
    rows = [
        [rank, _name(option), Number(f"{option.sites[0].lon_deg:.5f}, {option.sites[0].lat_deg:.5f}")]
        + [Number(f"{option.sites[0].height_m:g}"), share(percent - before[rank - 1]), share(percent)]
        + [Number(f"{option.cost:,.9g}")] * has_costs
        for rank, (option, percent) in enumerate(steps, 1)
    ]
    header = ["Order", "Antennas", "Longitude, latitude", "Height (m)", "Adds", "Covered so far"]
    page.table(header + ["Cost"] * has_costs, rows, max_rows=len(rows))
    describe_run(page, layout, demand_name, log, shown=[selection.solution.summary])
    page.write(path)


def _name(option: MastOption) -> str:
    return ", ".join(site.id for site in option.sites)


def _draw_curve(figure: Any, selection: Selection) -> None:
    (axes,), count = panels(figure), len(selection.steps)
    percents = [selection.start_percent, *(step.percent for step in selection.steps + selection.further)]
    style = {"marker": "o", "markersize": 5 if len(percents) < 60 else 0, "clip_on": False}
    if selection.further:
        axes.plot(range(count, len(percents)), percents[count:], color=GREY, label="Further masts", **style)
    axes.plot(percents[: count + 1], color=BLUE, label="Chosen masts", **style)
    axes.axhline(selection.limit_percent, color=INK, linestyle=":", label="Every candidate")
    if selection.request.target_percent is not None:
        axes.axhline(selection.request.target_percent, color=ORANGE, linestyle="--", label="Target")
    axes.set(xlabel="New masts", ylabel="Covered (%)", xlim=(0, max(len(percents) - 1, 1)), ylim=(0, 101))
    axes.xaxis.set_major_locator(optional("matplotlib.ticker").MaxNLocator(integer=True))
    legend(axes, loc="best")


def _draw_map(figure: Any, selection: Selection, layout: Layout, points: DemandPoints) -> None:
    axes = map_axes(figure, layout.grid)
    _draw_demand(axes, layout.grid, points, selection.covered)
    for fill, label in ((_COVERED, "Covered"), (_MISSED, "Not covered")):
        axes.scatter([], [], s=40, color=fill, marker="s", label=label)
    candidates = [option.sites[0] for option in selection.options]
    axes.scatter(*sites_km(layout.grid, candidates), s=6, c=INK, linewidths=0, label="Candidates")
    chosen = [step.option for step in selection.steps]
    for options, colour, label in ((selection.existing, "white", "Existing"), (chosen, RED, "Chosen")):
        if options:
            mark_masts(
                axes, layout.grid, [option.sites[0] for option in options], list(map(_name, options)), colour, label
            )
    legend(axes, loc="upper left", bbox_to_anchor=(1.01, 1))


def _draw_demand(axes: Any, grid: Grid, points: DemandPoints, covered: Array) -> None:
    """Few points are dots. Many are gathered in squares, large enough that a sample leaves no holes."""
    shown = points.weight > 0
    if np.count_nonzero(shown) <= _MAX_DOTS:
        x_km, y_km = map_km(grid, points.column[shown] + 0.5, points.row[shown] + 0.5)
        axes.scatter(x_km, y_km, s=14, c=np.where(covered[shown, None], _COVERED, _MISSED), linewidths=0)
        return
    least_cells = _POINTS_PER_SQUARE * points.cells_each if points.cells_each > 1 else 1
    side = int(np.ceil(np.sqrt(max(grid.width * grid.height / _MAX_SQUARES, least_cells))))
    height, width = grid.height // side + 1, grid.width // side + 1
    square = points.row // side * width + points.column // side
    served, whole = (np.bincount(square, points.weight * part, height * width) for part in (covered, 1))
    shares = (served / np.where(whole > 0, whole, 1))[:, None]
    colours = np.where(whole[:, None] > 0, (shares * _COVERED + (1 - shares) * _MISSED).clip(0, 1), 1)
    box = np.ravel(map_km(grid, np.array([0, width * side]), np.array([height * side, 0])))
    axes.imshow(colours.reshape(height, width, 3), extent=box, interpolation="nearest")
