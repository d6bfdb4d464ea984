"""A link from the side, its clearance, and the loss along it."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..base.arrays import Array
from ..models.terms.distance import free_space_1m_db
from ..prediction.clearance import CLEAR_RADII
from ..prediction.profile import Profile, Section
from ..regions import classes
from .figures import BLUE, GREY, INK, ORANGE, RED, legend, panels
from .page import number

PLOT_HEIGHT_IN = 6.6
KM_FROM_M = 5000
# Shares of the picture. The panels have fixed places, so that a viewer can tell a distance from a pixel.
ENDS_ACROSS = (0.1, 0.975)
_BESIDE_ENDS = 0.013
_PANELS = ((0.585, 0.355), (0.295, 0.255), (0.075, 0.185))  # each one's bottom and height
_PANELS_INDOORS = ((0.365, 0.575), (0.075, 0.255))


def draw_profile(figure: Any, profile: Profile) -> None:
    places = _PANELS_INDOORS if profile.is_indoors else _PANELS
    every = panels(figure, rows=len(places), sharex=True)
    left, width = ENDS_ACROSS[0] - _BESIDE_ENDS, ENDS_ACROSS[1] - ENDS_ACROSS[0]
    for axes, (bottom, height) in zip(every, places):
        axes.set_position((left, bottom, width + 2 * _BESIDE_ENDS, height))
        axes.set_in_layout(False)
    unit, unit_m = ("km", 1000) if profile.distance_m >= KM_FROM_M else ("m", 1)
    _draw_section(every[0], profile.section, unit_m)
    if not profile.is_indoors:
        _draw_clearance(every[1], profile.section, unit_m)
    _draw_loss(every[-1], profile, unit_m)
    every[-1].set_xlabel(f"Distance from the transmitter ({unit})")
    every[-1].set_xlim(np.array([-_BESIDE_ENDS, width + _BESIDE_ENDS]) / width * profile.distance_m / unit_m)


def _draw_section(axes: Any, section: Section, unit_m: float) -> None:
    ground_m, ray_m = section.ground_m, section.ray_m
    solid_m = np.where(np.isin(section.codes, classes.PARTITIONS), 0, section.solid_m)
    top_m = max((ground_m + solid_m + section.canopy_m).max(), (ray_m + section.fresnel_m).max())
    span_m = top_m - ground_m.min()
    _draw_link(axes, section, unit_m, ground_m, ray_m, (ground_m.min() - 0.08 * span_m, top_m + 0.06 * span_m))
    axes.set_ylabel("Height above sea level (m)" if section.has_terrain else "Height (m)")
    legend(axes, loc="lower center", bbox_to_anchor=(0.5, 1.0), ncol=7, columnspacing=1.1, handlelength=1.4)


def _draw_clearance(axes: Any, section: Section, unit_m: float) -> None:
    """The same, sheared so that the ray is level, and scaled to the Fresnel zone and to what comes nearest to it."""
    clearance, at, radius_m = section.clearance, section.distance_m / unit_m, section.fresnel_m
    tightest_m = -clearance.radii * np.interp(clearance.radii_at_m, section.distance_m, radius_m)
    low_m, high_m = min(-2 * radius_m.max(), -1.3 * clearance.least_m), max(radius_m.max(), -clearance.least_m)
    limits_m = max(min(low_m, 1.3 * tightest_m), 3 * low_m), high_m + 0.25 * (high_m - low_m)
    _draw_link(axes, section, unit_m, section.ground_m - section.ray_m, np.zeros(len(at)), limits_m)
    [line] = axes.plot(at, -CLEAR_RADII * radius_m, color=INK, linestyle="--", linewidth=0.9)
    [mark] = axes.plot(clearance.least_at_m / unit_m, -clearance.least_m, "D", color=BLUE, mec="white", markersize=7)
    labels = f"{CLEAR_RADII:.0%} of the zone", f"Least clearance, {number(clearance.least_m, 1, 'm')}"
    side = "left" if clearance.least_at_m > section.distance_m[-1] / 2 else "right"
    legend(axes, handles=(line, mark), labels=labels, loc=f"upper {side}", ncol=2, borderaxespad=0.1)
    axes.set_ylabel("Height above the ray (m)")


def _draw_link(
    axes: Any, section: Section, unit_m: float, ground_m: Array, ray_m: Array, limits_m: tuple[float, float]
) -> None:
    at, radius_m, (bottom_m, top_m) = section.distance_m / unit_m, section.fresnel_m, limits_m
    partition = np.isin(section.codes, classes.PARTITIONS)
    solid_m = np.where(partition, 0, section.solid_m)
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
    axes.fill_between(at, np.minimum(bottom_m, ground_m), ground_m, facecolor="#e3dac4", linewidth=0, label="Ground")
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


def _draw_loss(axes: Any, profile: Profile, unit_m: float) -> None:
    at, section = profile.curve_m / unit_m, profile.section
    axes.plot(at, profile.curve_db, color=BLUE, linewidth=1.4, label="Predicted")
    axes.plot(at[-1], profile.curve_db[-1], "o", color=BLUE, markersize=5)
    if not np.isnan(profile.path_loss_db):
        antenna_m = np.interp(profile.curve_m, section.distance_m, section.ground_m) + profile.ends[1].height_m
        free_db = 20 * np.log10(np.hypot(profile.curve_m, antenna_m - section.ray_m[0]))
        free_db += free_space_1m_db(profile.site.frequency_mhz)
        axes.plot(at, free_db, color=GREY, linestyle="--", linewidth=1.2, label="Free space", zorder=1.5)
        legend(axes, loc="lower right", ncol=2)
    axes.set_ylabel("Relative loss (dB)" if np.isnan(profile.path_loss_db) else "Path loss (dB)")
