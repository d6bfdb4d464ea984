"""The report on one link."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..base.log import Digest
from ..calibration.validation import Z_90
from ..models.model import Model
from ..planning.links.design import Design
from ..prediction.clearance import CLEAR_RADII, STANDARD_K
from ..prediction.profile import Profile, Section
from ..regions import classes
from .page import Number, Page, number
from .profile_plot import KM_FROM_M, PLOT_HEIGHT_IN, draw_profile

_MOST_STRETCHES = 300
_MINUTES_A_YEAR = 365.25 * 24 * 60
_AS_FREE_SPACE_DB = 0.5


def profile_page(design: Design, model: Model, warnings: Digest) -> Page:
    profile = design.profile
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
            ("Received level", number(design.level_dbm, 1, "dBm"), "" if profile.budget_db else "no power was given"),
            ("Distance", _length(profile.distance_m), f"at a bearing of {number(profile.ends[0].bearing_deg, 0, '°')}"),
            ("Uncertainty", number(profile.sigma_db, 1, "dB"), f"nine in ten within {spread}" * (profile.sigma_db > 0)),
        ]
    )
    if not profile.is_indoors:
        page.key_figures(_link_figures(design))
    _verdict(page, profile, model)
    page.figure(
        lambda figure: draw_profile(figure, profile),
        "At the top is the side view, with the ground raised by the earth's bulge, so that the ray is straight. "
        + "In the middle, heights count from the ray. " * (not profile.is_indoors)
        + "At the bottom is the loss of a receiver at the same height above the ground, on its way from the mast.",
        PLOT_HEIGHT_IN,
    )
    _ends(page, profile)
    _budget(page, design)
    _availability(page, design)
    total = "Path loss" if absolute else "Sum, which lacks an unknown constant"
    page.section("What each term adds", "Each term is a quantity of the path, times the model's coefficient.")
    rows: list[Any] = [
        (share.label, number(share.quantity, 2), number(share.coefficient, 3), number(share.added_db, 2))
        for share in profile.shares
    ]
    rows.append((total, "", "", number(profile.total_db, 2)))
    page.table(("Term", "Quantity", "Coefficient", "Adds (dB)"), rows, {len(rows) - 1})
    _stretches(page, profile)
    page.section("The model", f"{model.name}. {model.description}")
    page.warnings(warnings)
    return page


def availability_text(percent: float) -> Number:
    """With two digits of the outage, and never rounded up."""
    if np.isnan(percent):
        return number(None)
    decimals = int(np.clip(1 - np.floor(np.log10(max(100 - percent, 1e-9)) + 1e-9), 1, 4))
    steps = min(np.floor(percent * 10**decimals + 1e-6), 100 * 10**decimals - 1)
    return number(steps / 10**decimals, decimals, "%")


def _link_figures(design: Design) -> list[tuple[str, str, str]]:
    clearance, outage = design.profile.section.clearance, design.outage
    lacking = "no sensitivity was given" if np.isnan(design.sensitivity_dbm) else "no power was given"
    if outage is None:
        basis = "the ray is blocked" if design.margin_db > 0 else "there is no margin"
    else:
        basis = "rain is left out" if np.isnan(outage.rain_percent) else "at least, " * outage.is_bound + "with rain"
    return [
        ("Clearance", number(clearance.least_m, 1, "m"), f"at {_length(clearance.least_at_m)} from the transmitter"),
        (
            "Receiver height needed",
            number(clearance.rx_needed_m, 1, "m"),
            f"for {CLEAR_RADII:.0%} of the Fresnel zone",
        ),
        (
            "Fade margin",
            number(design.margin_db, 1, "dB"),
            lacking if np.isnan(design.margin_db) else f"over {number(design.sensitivity_dbm, 1, 'dBm')}",
        ),
        ("Availability", availability_text(design.availability_percent), basis),
    ]


def _ends(page: Page, profile: Profile) -> None:
    section, ends = profile.section, profile.ends
    page.section("The two ends")
    rows = [
        ("Longitude", *(number(end.lon_deg, 6, "°") for end in ends)),
        ("Latitude", *(number(end.lat_deg, 6, "°") for end in ends)),
        ("Ground above sea level", *(number(end.ground_m, 1, "m") for end in ends)),
        ("Antenna above the ground", *(number(end.height_m, 1, "m") for end in ends)),
        ("Bearing from true north", *(number(end.bearing_deg, 2, "°") for end in ends)),
        ("Elevation angle", *(number(end.elevation_deg, 2, "°", signed=True) for end in ends)),
    ]
    if profile.is_indoors:
        page.table(("", "Transmitter", "Receiver"), rows)
        return
    needed_m = section.clearance.tx_needed_m, section.clearance.rx_needed_m
    rows.insert(4, ("Height needed, with the other end unchanged", *(number(each, 1, "m") for each in needed_m)))
    page.table(("", "Transmitter", "Receiver"), rows)
    k_text = "4/3" if section.k_factor == STANDARD_K else f"{section.k_factor:g}, which leaves the path loss as it is"
    page.note(
        f"A height needed clears {CLEAR_RADII:.0%} of the first Fresnel zone"
        + "; a dash means that no mast would" * bool(np.isnan(needed_m).any())
        + f". The clearance, these heights and the angles are for an earth radius factor k of {k_text}."
    )


def _budget(page: Page, design: Design) -> None:
    if not design.profile.budget_db:
        return
    page.section("From power to level")
    items = dict(design.profile.budget_db)
    if design.gas_db:
        items["Oxygen and water vapour (dB)"] = -design.gas_db
    marked = {len(items), len(items) + 2}
    items["Received level (dBm)"] = design.level_dbm
    if not np.isnan(design.margin_db):
        items.update({"Receiver sensitivity (dBm)": design.sensitivity_dbm, "Fade margin (dB)": design.margin_db})
    page.table(("Item", "Value"), [(label, number(value, 2)) for label, value in items.items()], marked)


def _availability(page: Page, design: Design) -> None:
    outage, climate = design.outage, design.climate
    if outage is None:
        return
    page.section("Availability", "The share of an average year for which a fade exceeds the margin (ITU-R P.530-17).")
    bound = "at most " * outage.is_bound
    causes = (
        ("Multipath", "", outage.multipath_percent),
        ("Rain", bound, outage.rain_percent),
        ("Total", bound, outage.total_percent),
    )
    rows = [
        (name, Number(lead + number(percent, 5)), Number(lead + number(percent / 100 * _MINUTES_A_YEAR, 1)))
        for name, lead, percent in causes
    ]
    page.table(("Cause", "Outage (%)", "Minutes a year"), rows, {2})
    rain = "Rain is left out, since no rain rate was given."
    if climate.rain_rate_mm_h is not None:
        rain = (
            f"For 0.01% of a year, rain of {climate.rain_rate_mm_h:g} mm/h takes "
            f"{number(outage.rain_fade_db, 1, 'dB')} or more at {design.polarisation} polarisation."
        )
    page.note(
        f"Multipath takes {number(outage.worst_month_percent, 5, '%')} of the worst month, with a refractivity "
        f"gradient dN1 of {number(climate.dn1, 0, 'N-units/km')} and a terrain roughness of "
        f"{climate.terrain_roughness_m:g} m. {rain} Interference, reflections, wet antennas and equipment failures "
        "are not counted."
    )


def _obstacle(section: Section, at_m: float) -> str:
    """What stands highest on either side of a place."""
    after = int(np.searchsorted(section.distance_m, at_m))
    index = max((max(after - 1, 0), after), key=lambda each: section.solid_m[each] + section.canopy_m[each])
    if section.codes[index] in classes.PARTITIONS:
        return "a wall"
    if section.ray_m[index] < section.ground_m[index] or not section.solid_m[index] + section.canopy_m[index]:
        return "the ground"
    if section.canopy_m[index]:
        return "trees"
    return "a built-up area" if section.codes[index] == classes.BUILT_UP else "a building"


def _verdict(page: Page, profile: Profile, model: Model) -> None:
    section = profile.section
    radii, at_m = section.clearance.radii, section.clearance.radii_at_m
    details = []
    if radii < 0:
        details.append(f"The worst obstacle is {_obstacle(section, at_m)}, {_length(at_m)} from the transmitter.")
    elif radii < CLEAR_RADII:
        details.append(
            f"At {_length(at_m)} from the transmitter the ray has only {radii:.0%} of the first Fresnel zone's radius "
            f"free above {_obstacle(section, at_m)}. A fixed link wants {CLEAR_RADII:.0%}."
        )
    else:
        details.append(f"At least {CLEAR_RADII:.0%} of the first Fresnel zone is free of ground, roofs and trees.")
    is_standard = section.k_factor == STANDARD_K
    if classes.is_in_building(section.codes[-1], section.solid_m[-1], profile.ends[1].height_m):
        details.append(
            f"The receiver is below the {number(section.solid_m[-1], 1, 'm')} roof of its building. For an antenna on "
            "the roof, give its height from the ground. Indoors, add an entry loss, unless the model has one."
        )
    elif not is_standard:
        details.append(f"That is at k = {section.k_factor:g}. The line of sight and the loss are those at k = 4/3.")
    elif radii >= 0 and not profile.los:
        details.append("It counts as blocked because of CONDITION, the lack of a map, or the built-up area around it.")
    elif profile.los and (section.ray_m < section.ground_m + section.solid_m)[1:-1].any():
        details.append("It counts as in sight because of CONDITION.")
    if profile.site.frequency_mhz > model.ranges.get("frequency_mhz", (0, np.inf))[1]:
        is_free = radii >= CLEAR_RADII and abs(profile.path_loss_db - profile.free_space_db) < _AS_FREE_SPACE_DB
        details.append(
            "The frequency is above the model's range, but a clear link has free-space loss at any frequency."
            if is_free
            else "The frequency is above the model's range, so any loss beyond free space is a rough guess."
        )
    in_trees = (section.canopy_m > 0) & (section.ray_m < section.ground_m + section.canopy_m)
    in_trees &= section.ray_m >= section.ground_m
    if in_trees.any():
        details.append(f"The ray runs through trees for {_length(np.gradient(section.distance_m)[in_trees].sum())}.")
    tone: Any = "caution" if not profile.los else "good" if radii >= CLEAR_RADII else "neutral"
    if profile.los and in_trees.any():
        page.verdict("Through trees", details, "caution")
    elif profile.los and radii < 0:
        page.verdict("In line of sight by the model, but the ray is not clear", details, "caution")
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
    return number(length_m / 1000, 2, "km") if length_m >= KM_FROM_M else number(length_m, int(length_m < 20), "m")
