"""The report on a network's coverage."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.log import Log
from ..geo.grid import Grid
from ..planning.coverage.servers import SINR
from ..planning.coverage.totals import Totals
from ..planning.layout import Layout
from ..planning.service import UPLINK
from ..prediction.predictor import LEVEL
from ..sites.site import Site
from .figures import BLUE, GREY, INK, SEQUENTIAL, legend, panels, short
from .page import Number, Page, number

_MAX_SITE_ROWS = 3000
_MAX_LABELS = 25
_UNCOVERED_RAMP = 70


def write_coverage_report(path: str, totals: Totals, demand_name: str | None, log: Log) -> None:
    layout = totals.layout
    service, covered_km2 = layout.study.service, float(totals.covered_km2.sum())
    page = Page("Network coverage", f"{len(layout.sectors):,} antennas on {len(layout.masts):,} masts")
    headline = (
        f"{area(covered_km2, totals.area_km2)} km² are covered: {share(totals.covered_percent)} of {scope(layout)}"
    )
    figures = [
        ("Covered area", share(totals.covered_percent), f"of {area(totals.area_km2, totals.area_km2)} km²"),
        (
            "Expected above the threshold",
            share(100 * totals.expected_km2 / totals.area_km2),
            "the mean probability over that area",
        ),
        ("Median level", number(totals.median(LEVEL), 0, "dBm"), "of the best server"),
        (
            "Median SNR" if service.link == UPLINK else "Median SINR",
            number(totals.median(SINR), 0, "dB"),
            "noise alone" if service.link == UPLINK else f"at a load of {service.load:.0%}",
        ),
    ]
    if totals.demand:
        headline += f", and {share(totals.covered_demand_percent)} of the demand"
        amounts = (amount(value, totals.demand) for value in (totals.covered_demand.sum(), totals.demand))
        figures.insert(1, ("Covered demand", share(totals.covered_demand_percent), " of ".join(amounts)))
    page.verdict(headline + ".", [meaning(layout), "Interference is not part of that test: see the SINR."])
    page.key_figures(figures)
    page.figure(
        lambda figure: _draw_map(figure, totals),
        "The probability of exceeding the threshold. Yellow is covered; white is out of reach or off the maps.",
        height_in=map_height_in(layout.grid),
    )
    page.warnings(log.warnings)
    page.section("Level and SINR")
    page.figure(
        lambda figure: _draw_shares(figure, totals),
        "The share of the area in reach where the median prediction is above each value.",
        height_in=3.2,
    )
    _site_table(page, totals)
    describe_run(page, layout, demand_name, log)
    page.write(path)


def share(percent: float | None) -> Number:
    return number(percent, 1, "%")


def area(km2: float, whole_km2: float) -> Number:
    """With the decimals that suit the whole."""
    return number(km2, int(np.clip(3 - np.floor(np.log10(max(whole_km2, 1e-9))), 0, 6)))


def amount(value: float, whole: float) -> Number:
    return number(value, 0 if whole >= 1000 else 1)


def scope(layout: Layout) -> str:
    return "the extent" if layout.has_extent else "the area in reach"


def meaning(layout: Layout) -> str:
    return layout.study.service.describe(layout.study.setup.level_kind, [sector.site for sector in layout.sectors])


def describe_run(page: Page, layout: Layout, demand_name: str | None, log: Log, shown: Sequence[str] = ()) -> None:
    setup, service = layout.study.setup, layout.study.service
    regions, terrain = (
        Path(found.path).name if found else "none" for found in (setup.maps.regions, setup.maps.terrain)
    )
    page.section("Inputs and assumptions")
    page.facts(
        [
            ("Region map", regions),
            ("Terrain", terrain),
            ("Demand", demand_name or "none"),
            ("Receiver", f"{setup.rx_height_m:g} m above the ground, {setup.rx_gain_dbi:g} dBi"),
            ("Standard deviation", f"{service.sigma_db:g} dB" if service.sigma_db else "the model's own"),
            ("Building entry loss", service.entry_loss),
        ]
    )
    said = {meaning(layout), *shown}
    page.bullets(note for note in log.notes if note not in said)


def _site_table(page: Page, totals: Totals) -> None:
    page.section(
        "Sites",
        "A cell counts for its best server, so of two carriers on one antenna the stronger takes all. 'Alone' is what "
        "a site would cover with no other on the air.",
    )
    header = ["Site", "MHz", "Height (m)", "Azimuth (°)", "Best server (km²)", "Of that, covered (km²)", "Alone (km²)"]
    rows, most_km2 = [], float(totals.served_km2.max())
    for sector in totals.layout.sectors:
        site, sums_km2 = sector.site, (totals.served_km2, totals.covered_km2, totals.covered_alone_km2)
        row = [site.id, Number(f"{site.frequency_mhz:g}"), Number(f"{site.height_m:g}"), number(site.azimuth_deg, 0)]
        row += [area(km2[sector.code], most_km2) for km2 in sums_km2]
        rows.append(row + ([amount(totals.covered_demand[sector.code], totals.demand)] if totals.demand else []))
    page.table(header + ["Covered demand"] * bool(totals.demand), rows, max_rows=_MAX_SITE_ROWS)


def map_height_in(grid: Grid) -> float:
    return float(np.clip(7.5 * grid.height / grid.width, 3, 6.5))


def map_km(grid: Grid, columns: Array, rows: Array) -> tuple[Array, Array]:
    """Pixel positions on a plot whose origin is the grid's lower left corner."""
    across_km, down_km = np.linalg.norm(grid.ground_matrix(grid.width / 2, grid.height / 2), axis=0) / 1000
    return columns * across_km, (grid.height - rows) * down_km


def sites_km(grid: Grid, sites: Sequence[Site]) -> tuple[Array, Array]:
    return map_km(grid, *grid.locate(*np.reshape([(site.lon_deg, site.lat_deg) for site in sites], (-1, 2)).T))


def map_axes(figure: Any, grid: Grid) -> Any:
    (axes,), (width_km, height_km) = panels(figure), map_km(grid, grid.width, 0)
    axes.set(xlim=(0, width_km), ylim=(0, height_km), xlabel="km", ylabel="km", aspect="equal", anchor="C")
    axes.grid(False)
    return axes


def mark_masts(axes: Any, grid: Grid, sites: Sequence[Site], names: Sequence[str], colour: str, label: str) -> None:
    x_km, y_km = sites_km(grid, sites)
    few = len(sites) <= _MAX_LABELS
    size, width = (55, 0.8) if few else (9, 0.3)
    axes.scatter(x_km, y_km, s=size, c=colour, marker="^", edgecolors=INK, linewidths=width, label=label)
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
    for name, place in zip(names if few else (), zip(x_km, y_km)):
        axes.annotate(short(name, 18), place, (6, 5), textcoords="offset points", fontsize=8, bbox=backing)


def _draw_map(figure: Any, totals: Totals) -> None:
    layout, (height, width) = totals.layout, np.array(totals.picture.shape) * totals.stride
    axes, reliability = map_axes(figure, layout.grid), layout.study.service.reliability_percent
    box = np.ravel(map_km(layout.grid, np.array([0, width]), np.array([height, 0])))
    # The top of the ramp is kept for what is covered.
    shades = np.where(100 * totals.picture >= reliability, 100, 100 * totals.picture * _UNCOVERED_RAMP / reliability)
    image = axes.imshow(shades, SEQUENTIAL, vmin=0, vmax=100, extent=box, interpolation="nearest")
    steps = np.linspace(0, _UNCOVERED_RAMP, 41)
    values = [*(steps[1:] + steps[:-1]) / 2, 100]
    bounds = [*steps * reliability / _UNCOVERED_RAMP, 100]
    options = {"boundaries": bounds, "values": values, "spacing": "proportional", "ticks": [0, 25, 50, reliability]}
    figure.colorbar(image, ax=axes, shrink=0.8, label="Probability (%)", **options)
    names = [", ".join(sector.site.id for sector in mast) for mast in layout.masts]
    mark_masts(axes, layout.grid, [mast[0].site for mast in layout.masts], names, "white", "Sites")


def _draw_shares(figure: Any, totals: Totals) -> None:
    level_axes, sinr_axes = panels(figure, 2, sharey=True)
    for axes, band, label in ((level_axes, LEVEL, "Best level (dBm)"), (sinr_axes, SINR, "SINR (dB)")):
        above = 100 * np.cumsum(totals.histograms_km2[band][::-1])[::-1] / totals.histograms_km2[band].sum()
        shown = np.flatnonzero((above > 0.1) & (above < 99.9))
        steps = slice(max(shown[0] - 2, 0), shown[-1] + 3) if len(shown) else slice(None)
        axes.plot(totals.steps(band)[steps], above[steps], color=BLUE)
        axes.set(xlabel=label, ylim=(0, 100))
    level_axes.set_ylabel("Area above it (%)")
    needed_dbm = {round(sector.needed_dbm, 1) for sector in totals.layout.sectors}
    if len(needed_dbm) == 1:
        level_axes.axvline(needed_dbm.pop(), color=GREY, linestyle="--", label="Threshold")
        legend(level_axes)
