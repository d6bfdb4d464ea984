"""The report on an optimisation: the changes in the order of their gains, and whether to trust them."""

from __future__ import annotations

from ...base.log import Log, digest_of
from ...planning.optimisation.limits import NO_TILT, Limits
from ...planning.optimisation.optimise import Optimised
from ..coverage import MAX_SITE_ROWS, describe_run
from ..page import Page, number
from .changes import add_figures, add_maps


def write_optimisation_report(path: str, result: Optimised, limits: Limits, demand_name: str | None, log: Log) -> None:
    layout, trials = result.changes.layout, result.trials
    page = Page("Sector optimisation", f"{len(layout.sectors):,} antennas on {len(layout.masts):,} masts")
    details = [trials.summary(), layout.meaning] if trials else [layout.meaning]
    page.verdict(result.summary(), details, "neutral" if not trials else "good" if trials.survives else "caution")
    add_figures(page, result.changes)
    page.warnings(digest_of(each for each in log.messages if each.text not in details))
    if result.steps:
        page.section(
            "Changes",
            "Each gain is in percentage points, once the changes above it are made. The gains are those of the places "
            "that the search used, so their sum can differ a little from the headline, which counts every cell.",
        )
        rows, running = [], 0.0
        for order, step in enumerate(result.steps, 1):
            running += step.gain_percent
            gains = (number(gain, 2, signed=True) for gain in (step.gain_percent, running))
            rows.append([order, step.site.id, step.text, *gains])
        page.table(["Order", "Site", "Change", "Gain", "In all"], rows, max_rows=MAX_SITE_ROWS)
        add_maps(page, result.changes)
    page.section("Limits")
    page.facts(
        [
            ("Tilt", "kept" if limits.tilt == NO_TILT else f"{limits.min_tilt_deg:g}° to {limits.max_tilt_deg:g}°"),
            ("Azimuth", f"up to {limits.max_turn_deg:g}° either way"),
            ("Power", f"up to {limits.max_power_down_db:g} dB down and {limits.max_power_up_db:g} dB up"),
            ("Antennas to change", "any number" if limits.max_changes is None else f"at most {limits.max_changes:,}"),
            ("Fixed antennas", f"{len(limits.fixed_ids):,}"),
        ]
    )
    describe_run(page, layout, demand_name, log, details)
    page.write(path)
