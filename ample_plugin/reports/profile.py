"""The report on one link, and its side view."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..calibration.validation import Z_90
from ..models.model import Model
from ..models.terms.distance import free_space_1m_db
from ..prediction.profile import Profile, Section
from ..regions import classes
from .figures import BLUE, GREY, INK, ORANGE, RED, legend, panels
from .page import Page, number

PLOT_HEIGHT_IN = 5.6
CLEAR_RADII = 0.6  # of the first Fresnel zone: with this much room, obstacles cost nothing
_KM_FROM_M = 5000
_MOST_STRETCHES = 300


def profile_page(profile: Profile, model: Model, warnings: Sequence[str]) -> Page:
    site, absolute = profile.site, not np.isnan(profile.path_loss_db)
    page = Page("Link profile", f"From {site.label}, {site.frequency_mhz:g} MHz, by the model '{model.name}'")
    excess = f"{number(profile.path_loss_db - profile.free_space_db, 1, 'dB', True)} against free space"
    spread = number(Z_90 * profile.sigma_db, 0, "dB")
    page.key_figures(
        [
            (
                "Path loss",
                number(profile.path_loss_db, 1, "dB"),
                excess if absolute else "the model has no known power",
            ),
            ("Received level", number(profile.level_dbm, 1, "dBm"), "" if profile.budget_db else "no power was given"),
            ("Distance", _length(profile.distance_m), f"at a bearing of {number(profile.bearing_deg, 0, '°')}"),
            ("Uncertainty", number(profile.sigma_db, 1, "dB"), f"nine in ten within {spread}" * (profile.sigma_db > 0)),
        ]
    )
    _verdict(page, profile)
    page.figure(
        lambda figure: draw_profile(figure, profile),
        "Above: the side view, with the ground raised by the earth's bulge, so that the ray is straight. Below: the "
        "loss of a receiver at the same height above the ground, on its way from the mast.",
        PLOT_HEIGHT_IN,
    )
    total = "Path loss" if absolute else "Sum, which lacks an unknown constant"
    page.section("What each term adds", "Each term is a quantity of the path, times the model's coefficient.")
    rows: list[Any] = [
        (share.label, number(share.quantity, 2), number(share.coefficient, 3), number(share.added_db, 2))
        for share in profile.shares
    ]
    rows.append((total, "", "", number(profile.total_db, 2)))
    page.table(("Term", "Quantity", "Coefficient", "Adds (dB)"), rows, {len(rows) - 1})
    if profile.budget_db:
        page.section("From power to level")
        rows = [(label, number(value, 2)) for label, value in profile.budget_db.items()]
        page.table(("Item", "Value"), [*rows, ("Received level (dBm)", number(profile.level_dbm, 2))], {len(rows)})
    _stretches(page, profile)
    page.section("The link")
    page.facts(
        [
            ("Transmitter", _place(site.lon_deg, site.lat_deg, site.height_m)),
            (
                "Receiver",
                _place(profile.receiver.lon_deg[0], profile.receiver.lat_deg[0], profile.receiver.height_m[0]),
            ),
            ("Model", f"{model.name}. {model.description}"),
        ]
    )
    page.warnings(warnings)
    return page


def draw_profile(figure: Any, profile: Profile) -> None:
    side, loss = panels(figure, rows=2, sharex=True, gridspec_kw={"height_ratios": (2.2, 1)})
    unit, unit_m = ("km", 1000) if profile.distance_m >= _KM_FROM_M else ("m", 1)
    _draw_section(side, profile.section, unit_m)
    at = profile.curve_m / unit_m
    loss.plot(at, profile.curve_db, color=BLUE, linewidth=1.4, label="Predicted")
    loss.plot(at[-1], profile.curve_db[-1], "o", color=BLUE, markersize=5)
    if not np.isnan(profile.path_loss_db):
        section = profile.section
        antenna_m = np.interp(profile.curve_m, section.distance_m, section.ground_m) + profile.receiver.height_m[0]
        free_db = 20 * np.log10(np.hypot(profile.curve_m, antenna_m - section.ray_m[0]))
        free_db += free_space_1m_db(profile.site.frequency_mhz)
        loss.plot(at, free_db, color=GREY, linestyle="--", linewidth=1.2, label="Free space", zorder=1.5)
        legend(loss, loc="lower right", ncol=2)
    loss.set_ylabel("Relative loss (dB)" if np.isnan(profile.path_loss_db) else "Path loss (dB)")
    loss.set_xlabel(f"Distance from the transmitter ({unit})")
    loss.set_xlim(-0.015 * at[-1], 1.015 * at[-1])


def _draw_section(axes: Any, section: Section, unit_m: float) -> None:
    at, ground_m, ray_m, radius_m = section.distance_m / unit_m, section.ground_m, section.ray_m, section.fresnel_m
    partition = np.isin(section.codes, classes.PARTITIONS)
    solid_m = np.where(partition, 0, section.solid_m)
    top_m = max((ground_m + solid_m + section.canopy_m).max(), (ray_m + radius_m).max())
    span_m = top_m - ground_m.min()
    top_m, bottom_m = top_m + 0.06 * span_m, ground_m.min() - 0.08 * span_m
    # Each sample stands for its cell, so walls are upright.
    edges = np.repeat(np.concatenate([at[:1], (at[1:] + at[:-1]) / 2, at[-1:]]), 2)[1:-1]
    base_m, built_up = np.interp(edges, at, ground_m), section.codes == classes.BUILT_UP
    for label, height_m, colour in (
        ("Buildings", solid_m * ~built_up, "#7a6f69"),
        ("Built-up area", solid_m * built_up, "#c9a9a0"),
        ("Walls and doors", partition * (top_m - ground_m), "#555555"),
        ("Trees", section.canopy_m, "#7fb872"),
    ):
        if height_m.any():
            axes.fill_between(edges, base_m, base_m + np.repeat(height_m, 2), color=colour, linewidth=0, label=label)
    axes.fill_between(at, bottom_m, ground_m, facecolor="#e3dac4", linewidth=0, label="Ground")
    axes.plot(at, ground_m, color="#a3946e", linewidth=0.8)
    water = np.repeat(section.codes == classes.WATER, 2)
    if water.any():
        axes.plot(edges, np.where(water, base_m, np.nan), color="#56b4e9", linewidth=3, label="Water")
    axes.fill_between(at, ray_m - radius_m, ray_m + radius_m, color=ORANGE, alpha=0.3, lw=0, label="First Fresnel zone")
    axes.plot(at[[0, -1]], ray_m[[0, -1]], color=RED, linewidth=1.3, label="Direct ray")
    for end, marker in ((0, "^"), (-1, "o")):
        axes.plot(at[[end, end]], (ground_m[end], ray_m[end]), color=INK, linewidth=1.6)
        axes.plot(at[end], ray_m[end], marker, color=INK, markersize=6)
    axes.set_ylim(bottom_m, top_m)
    axes.set_ylabel("Height above sea level (m)" if section.has_terrain else "Height (m)")
    legend(axes, loc="lower center", bbox_to_anchor=(0.5, 1.0), ncol=7, columnspacing=1.1, handlelength=1.4)


def _verdict(page: Page, profile: Profile) -> None:
    section = profile.section
    radii, at_m = section.clearance
    details = []
    if radii < 0:
        index = np.searchsorted(section.distance_m, at_m)
        what = "a wall" if section.codes[index] in classes.PARTITIONS else "the ground"
        if what == "the ground" and section.solid_m[index]:
            what = "a building" if section.codes[index] != classes.BUILT_UP else "a built-up area"
        elif section.canopy_m[index] and section.ray_m[index] >= section.ground_m[index]:
            what = "trees"
        details.append(f"The worst obstacle is {what}, {_length(at_m)} from the transmitter.")
    elif radii < CLEAR_RADII:
        details.append(
            f"At {_length(at_m)} from the transmitter the ray has only {radii:.0%} of the first Fresnel zone's radius "
            f"free. A fixed link wants {CLEAR_RADII:.0%}."
        )
    elif radii >= CLEAR_RADII:
        details.append(f"At least {CLEAR_RADII:.0%} of the first Fresnel zone is free of ground, roofs and trees.")
    if classes.is_in_building(section.codes[-1], section.solid_m[-1], profile.receiver.height_m[0]):
        details.append("The receiver is in a building. Add an entry loss, unless the model was calibrated indoors.")
    elif radii >= 0 and not profile.los:
        details.append("It counts as blocked because of CONDITION, the lack of a map, or the built-up area around it.")
    elif profile.los and (section.ray_m < section.ground_m + section.solid_m)[1:-1].any():
        details.append("It counts as in sight because of CONDITION.")
    in_trees = (section.canopy_m > 0) & (section.ray_m < section.ground_m + section.canopy_m)
    in_trees &= section.ray_m >= section.ground_m
    if in_trees.any():
        details.append(f"The ray runs through trees for {_length(np.gradient(section.distance_m)[in_trees].sum())}.")
    tone: Any = "caution" if not profile.los else "good" if radii >= CLEAR_RADII else "neutral"
    if profile.los and in_trees.any():
        page.verdict("Through trees", details, "caution")
    else:
        page.verdict("In line of sight" if profile.los else "No line of sight", details, tone)


def _stretches(page: Page, profile: Profile) -> None:
    page.section(
        "What each stretch adds",
        "How much more a receiver loses at the end of a stretch than at its start; it is negative where the receiver "
        "comes out of a shadow. The first metre carries the constants and the corrections.",
    )
    rows = [
        (s.name, s.from_m, s.to_m, s.height_m or None, number(s.added_db, 2, signed=True), number(s.total_db, 2))
        for s in profile.stretches
    ]
    header = "Class", "From (m)", "To (m)", "Height (m)", "Adds (dB)", "Total (dB)"
    page.table(header, rows, {len(rows) - 1}, _MOST_STRETCHES)


def _length(length_m: float) -> str:
    return number(length_m / 1000, 2, "km") if length_m >= _KM_FROM_M else number(length_m, int(length_m < 20), "m")


def _place(lon_deg: float, lat_deg: float, height_m: float) -> str:
    return f"Longitude {lon_deg:.6f}, latitude {lat_deg:.6f}, {height_m:g} m above the ground"
