"""The summary of an address qualification."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..base.arrays import group_rows
from ..base.log import Digest, percent
from ..models.model import Model
from ..planning.links.addresses import Qualified
from ..planning.links.verdicts import Verdict
from .figures import BLUE, GREY, SKY, legend, panels
from .page import Number, Page, number

_MEANINGS = {
    Verdict.YES: "It works, even if the assumed heights are wrong.",
    Verdict.LIKELY: "It works as mapped, but that hangs on assumed heights, or on a gap in the maps.",
    Verdict.UNLIKELY: "It is blocked as mapped, but may work if the assumed heights are wrong.",
    Verdict.BLOCKED: "The longest pole does not clear the way to any site that is strong enough.",
    Verdict.TOO_WEAK: "No site would give the level, even over a clear path.",
    Verdict.OUT_OF_RANGE: "No site is within the radius.",
    Verdict.OFF_THE_MAPS: "The region map or the terrain has no data there.",
    Verdict.NO_PLACE: "The feature has no geometry.",
}


def addresses_page(qualified: Qualified, name: str, model: Model, warnings: Digest) -> Page:
    verdicts, install = qualified.verdicts, qualified.install
    total, counts = len(verdicts), np.bincount(verdicts, minlength=len(Verdict))
    page = Page("Address qualification", f"{total:,} addresses of '{name}', by the model '{model.name}'")
    answers = qualified.counts.items()
    page.key_figures((answer.capitalize(), number(count, 0), percent(count, total)) for answer, count in answers)
    rows: list[Any] = [
        (each.answer, each.reason, counts[each], Number(percent(counts[each], total)), meaning)
        for each, meaning in _MEANINGS.items()
        if counts[each]
    ]
    page.table(("Answer", "Reason", "Addresses", "Share", "Meaning"), rows)
    if (verdicts >= Verdict.LIKELY).any():
        page.figure(
            lambda figure: _draw_poles(figure, qualified), "The addresses that a pole of each length serves.", 3
        )
    page.section(
        "By site", "The addresses for which each site is the best. A backup is a second site that works as mapped."
    )
    has_backup, best_site, rows = qualified.second["verdict"] >= Verdict.LIKELY, qualified.best["site"], []
    for index, own in group_rows(np.where(verdicts >= Verdict.UNLIKELY, best_site, -1).astype(int)).items():
        if index >= 0:
            each = np.bincount(verdicts[own], minlength=len(Verdict))[: Verdict.BLOCKED : -1]
            rows.append((qualified.sites[index].id, *each, int(has_backup[own].sum())))
    header = "Site", "Yes", "Survey, likely", "Survey, unlikely", "With a backup"
    page.table(header, sorted(rows, key=lambda row: -row[1] - row[2]))
    page.section("What counts as working")
    page.facts(
        [
            ("Level", f"A median of at least {number(install.threshold_dbm, 1, 'dBm')}, from the site to the address"),
            ("Clearance", f"{install.clear_radii:.0%} of the first Fresnel zone, at k = {install.k_factor:.3g}"),
            ("Antenna above the roof", f"{install.above_roof_m:g} m, and on a pole up to {install.max_pole_m:g} m"),
            ("Assumed heights", f"They may be wrong by {install.height_error:.0%}. The map's own are taken as true."),
        ]
    )
    page.warnings(warnings)
    return page


def _draw_poles(figure: Any, qualified: Qualified) -> None:
    [axes], install = panels(figure), qualified.install
    lengths_m = np.linspace(install.above_roof_m, install.max_pole_m, 201)
    for name, label, colour in (
        ("pole_m", "As mapped", SKY),
        ("safe_pole_m", "Even if assumed heights are wrong", BLUE),
    ):
        served = np.searchsorted(np.sort(qualified.best[name]), lengths_m + 1e-6)
        axes.plot(lengths_m, served, color=colour, label=label, drawstyle="steps-post", marker="o", markevery=[0, -1])
    axes.axhline(len(qualified.verdicts), color=GREY, linestyle="--", linewidth=1, label="All addresses")
    axes.set_ylim(bottom=0)
    axes.set_xlabel("Antenna above the roof (m)")
    axes.set_ylabel("Addresses")
    legend(axes, loc="lower center", bbox_to_anchor=(0.5, 1.0), ncol=3)
