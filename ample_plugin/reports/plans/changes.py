"""The report on two plans: what is won and lost between them."""

from __future__ import annotations

from dataclasses import fields

from ...base.log import Log
from ...planning.coverage.changes import LEVEL_CHANGE, LOST, OUTCOME, SINR_CHANGE, WON, Changes
from ...planning.coverage.servers import SINR
from ...planning.coverage.totals import Totals
from ...prediction.predictor import LEVEL
from ...sites.site import Site
from ..coverage import MAX_SITE_ROWS, amount, area, describe_run, share
from ..figures import BLUE, RED
from ..maps import Atlas
from ..page import MISSING, Page, number

OUTCOME_LABELS = ("Never covered", "Lost", "Won", "Still covered")
OUTCOME_COLOURS = ("#4d4d4d", RED, BLUE, "#cfe8cf")
CHANGE_BREAKS_DB = (-10, -6, -3, -1, 1, 3, 6, 10)
_SAME_PLACE_DEG = 1e-6


def write_changes_report(path: str, changes: Changes, demand_name: str | None, log: Log) -> None:
    counts = (len(totals.layout.sectors) for totals in (changes.before, changes.after))
    page = Page("Two plans compared", "{:,} antennas before, and {:,} after".format(*counts))
    before, after = changes.percents(bool(changes.demand_total))
    tone = "good" if after > before else "caution" if after < before else "neutral"
    page.verdict(changes.summary(), [changes.layout.meaning], tone)  # type: ignore[arg-type]
    add_figures(page, changes)
    page.warnings(log.digest)
    add_maps(page, changes)
    _site_table(page, changes)
    describe_run(page, changes.layout, demand_name, log)
    page.write(path)


def add_figures(page: Page, changes: Changes) -> None:
    figures, rows = [], [["Covered area", *map(share, changes.percents(False))]]
    for label, outcome in (("won", WON), ("lost", LOST)):
        size = area(changes.layout, changes.km2[outcome], changes.area_km2)
        figures.append((f"Area {label}", f"{size} {changes.layout.area_unit[0]}"))
        if changes.demand_total:
            figures.append((f"Demand {label}", amount(changes.demand[outcome], changes.demand_total)))
    page.key_figures(sorted(figures, key=lambda figure: figure[0][0]))
    if changes.demand_total:
        rows.append(["Covered demand", *map(share, changes.percents(True))])
    both = changes.before, changes.after
    if any(totals.status_km2[1].any() for totals in both):
        for label, indoors in (("Covered outdoors, in reach", False), ("Covered indoors, in reach", True)):
            rows.append([label, *(share(totals.covered_percent_of(indoors)) for totals in both)])
    for label, band in (("level (dBm)", LEVEL), (f"{changes.layout.study.service.ratio_name} (dB)", SINR)):
        rows.append([f"Median {label}", *(number(own.median(band) if own.served_km2.any() else None) for own in both)])
    page.table(["", "Before", "After"], rows)


def add_maps(page: Page, changes: Changes) -> None:
    page.section("Where it changes")
    atlas, outcomes = Atlas(page, changes.layout, changes.pictures), changes.pictures.bands[OUTCOME]
    atlas.categories(outcomes, OUTCOME_LABELS, OUTCOME_COLOURS, "Coverage", "Won and lost, with the new plan's masts.")
    for band, name in ((LEVEL_CHANGE, "level"), (SINR_CHANGE, changes.layout.study.service.ratio_name)):
        caption = f"The best server's {name}, after less before, where both plans reach. Blue is better."
        atlas.steps(band, CHANGE_BREAKS_DB, "RdBu", "Change (dB)", caption)


def _site_table(page: Page, changes: Changes) -> None:
    old, new = map(_by_id, (changes.before, changes.after))
    rows, most_km2 = [], max(km2 for _, km2 in (*old.values(), *new.values()))
    for name in {**old, **new}:
        text = _difference(old[name][0], new[name][0]) if name in old and name in new else None
        covered = (area(changes.layout, own[name][1], most_km2) if name in own else None for own in (old, new))
        rows.append([name, ("Added" if name in new else "Removed") if text is None else text, *covered])
    page.section("Sites", "The covered area counts for its best server. The sites that differ come first.")
    rows.sort(key=lambda row: not row[1])
    unit, _ = changes.layout.area_unit
    page.table(["Site", "Change", f"Covers before ({unit})", f"Covers after ({unit})"], rows, max_rows=MAX_SITE_ROWS)


def _by_id(totals: Totals) -> dict[str, tuple[Site, float]]:
    return {sector.site.id: (sector.site, totals.covered_km2[sector.code]) for sector in totals.layout.sectors}


def _difference(old: Site, new: Site) -> str:
    parts = ["moved"] * (max(abs(old.lon_deg - new.lon_deg), abs(old.lat_deg - new.lat_deg)) > _SAME_PLACE_DEG)
    for name in (field.name for field in fields(Site) if field.compare and field.name not in ("lon_deg", "lat_deg")):
        before, after = (_shown(getattr(site, name)) for site in (old, new))
        if before != after:
            parts.append(f"{name} {before} to {after}")
    return ", ".join(parts)


def _shown(value: object) -> str:
    return MISSING if value is None else f"{value:g}" if isinstance(value, float) else str(value)
