"""The report on a network's coverage."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..base.log import Log
from ..planning.coverage.servers import BEST_SERVER, FASTEST_SF, PROBABILITY, SINR, THROUGHPUT
from ..planning.coverage.totals import STATUS, Totals
from ..planning.layout import Layout
from ..planning.service import UPLINK
from ..planning.tile import FLOOR_PLAN
from ..prediction.predictor import LEVEL
from ..sites.budget import eirp_dbm
from ..sites.noise import LORA_SNR_DB
from .figures import BLUE, COLOURS, GREEN, GREY, ORANGE, SEQUENTIAL, legend, panels
from .maps import Atlas
from .page import MISSING, Number, Page, number

MAX_SITE_ROWS = 3000
_TOO_WEAK = "#5b2a86"
_SERVER_COLOURS = (*COLOURS[:-1], "#f0e442", "#332288", "#882255", "#999933", "#aaffc3", "#663300", "#ffd8b1")


def write_coverage_report(path: str, totals: Totals, demand_name: str | None, log: Log) -> None:
    layout, (unit, _) = totals.layout, totals.layout.area_unit
    service, covered_km2 = layout.study.service, float(totals.covered_km2.sum())
    page = Page("Network coverage", f"{len(layout.sectors):,} antennas on {len(layout.masts):,} masts")
    headline = (
        f"At {layout.criterion}, {area(layout, covered_km2, totals.area_km2)} {unit} are covered: "
        f"{share(totals.covered_percent)} of {layout.scope}"
    )
    figures = [
        ("Covered area", share(totals.covered_percent), f"of {area(layout, totals.area_km2, totals.area_km2)} {unit}"),
        (
            "Expected above the threshold",
            share(100 * totals.expected_km2 / totals.area_km2),
            "the mean probability over that area",
        ),
        ("Median level", number(totals.median(LEVEL), 0, "dBm"), "of the best server"),
        (
            f"Median {service.ratio_name}",
            number(totals.median(SINR), 0, "dB"),
            "noise alone" if service.link == UPLINK else f"at a load of {service.load:.0%}",
        ),
    ]
    if totals.demand:
        headline += f", and {share(totals.covered_demand_percent)} of the demand"
        amounts = (amount(value, totals.demand) for value in (totals.covered_demand.sum(), totals.demand))
        figures.insert(1, ("Covered demand", share(totals.covered_demand_percent), " of ".join(amounts)))
    if totals.status_km2[1].any():
        figures[1 + bool(totals.demand)] = ("Indoors", share(totals.covered_percent_of(True)), "covered, in reach")
        figures.insert(
            1 + bool(totals.demand), ("Outdoors", share(totals.covered_percent_of(False)), "covered, in reach")
        )
    unjudged = ["Interference is not part of that test: see the SINR."] if service.min_sinr_db is None else []
    page.verdict(headline + ".", [layout.meaning, *unjudged])
    page.key_figures(figures)
    atlas = Atlas(page, layout, totals.pictures)
    _status(page, atlas, totals)
    page.warnings(log.digest)
    page.section("Level and SINR")
    _signal_maps(atlas, totals)
    page.figure(
        lambda figure: _draw_shares(figure, totals),
        "The share of the area in reach where the median prediction is above each value.",
        height_in=3.2,
    )
    _site_table(page, totals)
    _equipment_table(page, layout)
    describe_run(page, layout, demand_name, log)
    page.write(path)


def share(percent: float | None) -> Number:
    return number(percent, 1, "%")


def area(layout: Layout, km2: float, whole_km2: float) -> Number:
    """In the layout's unit, with the decimals that suit the whole."""
    _, per_km2 = layout.area_unit
    return number(km2 * per_km2, int(np.clip(3 - np.floor(np.log10(max(whole_km2 * per_km2, 1e-9))), 0, 6)))


def amount(value: float, whole: float) -> Number:
    return number(value, 0 if whole >= 1000 else 1 if whole >= 10 else 3)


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
            ("Radius and cell size", f"{layout.study.radius_m:,.6g} m and {layout.study.cell_size_m:.3g} m"),
            ("Standard deviation", f"{service.sigma_db:g} dB" if service.sigma_db else "the model's own"),
            ("Building entry loss", service.entry_loss),
        ]
    )
    said = {layout.meaning, *shown}
    page.bullets(note for note in log.notes if note not in said)


def _site_table(page: Page, totals: Totals) -> None:
    page.section(
        "Sites",
        "A cell counts for its best server, so of two carriers on one antenna the stronger takes all. 'Alone' is what "
        "a site would cover with no other on the air.",
    )
    unit, _ = totals.layout.area_unit
    header = ["Site", f"Best server ({unit})", f"Of that, covered ({unit})", f"Alone ({unit})"]
    rows, most_km2 = [], float(totals.served_km2.max())
    for sector in totals.layout.sectors:
        site, sums_km2 = sector.site, (totals.served_km2, totals.covered_km2, totals.covered_alone_km2)
        row = [site.id, *(area(totals.layout, km2[sector.code], most_km2) for km2 in sums_km2)]
        rows.append(row + ([amount(totals.covered_demand[sector.code], totals.demand)] if totals.demand else []))
    page.table(header + ["Covered demand"] * bool(totals.demand), rows, max_rows=MAX_SITE_ROWS)


def as_given(value: float | None) -> Number:
    return Number(MISSING if value is None else f"{round(value, 4):.9g}".replace("-", "−"))


def _equipment_table(page: Page, layout: Layout) -> None:
    page.subsection("Equipment")
    header = ["Site", "Latitude", "Longitude", "Height (m)", "MHz", "Width (MHz)", "EIRP (dBm)", "Azimuth (°)"]
    rows = []
    for sector in layout.sectors:
        site = sector.site
        rows.append(
            [
                site.id,
                number(site.lat_deg, 5),
                number(site.lon_deg, 5),
                *map(as_given, (site.height_m, site.frequency_mhz, sector.carrier.bandwidth_mhz)),
                number(eirp_dbm(site, sector.predictor.antenna)),
                *map(as_given, (site.azimuth_deg, site.electrical_tilt_deg, site.mechanical_tilt_deg)),
                Path(site.antenna).name if site.antenna else "omni" if site.azimuth_deg is None else "sector",
            ]
        )
    page.table([*header, "Electrical tilt (°)", "Mechanical tilt (°)", "Antenna"], rows, max_rows=MAX_SITE_ROWS)


def _status(page: Page, atlas: Atlas, totals: Totals) -> None:
    service, bands = totals.layout.study.service, totals.pictures.bands
    labels, colours = ["Covered", f"{service.ratio_name} too low", "Too weak"], [GREEN, ORANGE, _TOO_WEAK]
    kept = [0, 2] if service.min_sinr_db is None else [0, 1, 2]
    labels, colours = [labels[each] for each in kept], [colours[each] for each in kept]
    index = np.where(np.isnan(bands[LEVEL]), np.nan, np.minimum(2 - bands[STATUS], len(kept) - 1))
    atlas.categories(index, labels, colours, "Service", "What is covered. Grey is out of reach or off the maps.")
    rows, is_floor_plan = [], totals.layout.findings.counts[FLOOR_PLAN]
    for what, amounts in (
        (f"area ({totals.layout.area_unit[0]})", totals.status_km2),
        ("demand", totals.status_demand),
    ):
        for where, own in zip(("Floor" if is_floor_plan else "Outdoor", "Indoor"), amounts):
            if own.any():
                whole = (amount if what == "demand" else partial(area, totals.layout))(own.sum(), amounts.sum())
                rows.append([f"{where} {what}", whole, *(share(100 * own[2 - each] / own.sum()) for each in kept)])
    if totals.status_km2[1].any() or service.min_sinr_db is not None:
        page.table(["", "In reach", *labels], rows)


def _signal_maps(atlas: Atlas, totals: Totals) -> None:
    layout, bands = totals.layout, totals.pictures.bands
    service, ids = layout.study.service, [sector.site.id for sector in layout.sectors]
    needed_dbm = min(sector.needed_dbm for sector in layout.sectors)
    lowest_dbm = 10 * round(max(totals.median(LEVEL) - 30, needed_dbm - 10) / 10)
    breaks = range(lowest_dbm, lowest_dbm + 61, 10)
    atlas.steps(LEVEL, breaks, "plasma", "Level (dBm)", "The median level of the best server.")
    caption = "The chance that the level exceeds the threshold, given the model's error."
    sure = service.reliability_percent / 100
    atlas.steps(PROBABILITY, sorted({0.1, 0.3, 0.5, 0.7, 0.9, sure}), SEQUENTIAL, "Probability", caption)
    servers = np.where(bands[BEST_SERVER] > 0, bands[BEST_SERVER] - 1, np.nan)
    colours = [_SERVER_COLOURS[index % len(_SERVER_COLOURS)] for index in range(len(ids))]
    atlas.categories(servers, ids, colours, "Best server", "The strongest antenna at each place.")
    caption = "The best server's level over " + ("noise." if service.link == UPLINK else "interference and noise.")
    atlas.steps(
        SINR, range(-20 if service.spreading_factor else -5, 26, 5), SEQUENTIAL, f"{service.ratio_name} (dB)", caption
    )
    if FASTEST_SF in bands:
        labels = [*(f"SF{factor}" for factor in LORA_SNR_DB), "None"]
        index = np.where(bands[FASTEST_SF] == 0, len(LORA_SNR_DB), bands[FASTEST_SF] - min(LORA_SNR_DB))
        atlas.categories(index, labels, SEQUENTIAL, "Fastest", "The fastest spreading factor that works reliably.")
    elif THROUGHPUT in bands:
        caption = "The throughput of one user who has the whole carrier."
        atlas.steps(THROUGHPUT, (1, 2, 5, 10, 20, 50, 100, 200), SEQUENTIAL, "Mbit/s", caption)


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
