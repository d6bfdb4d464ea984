"""The power that a site radiates, and what that makes of a model's path loss.

A calibration with no known power fixes only a site's fitted power less the path loss. One true power then anchors both.
"""

from __future__ import annotations

from statistics import fmean
from typing import NamedTuple

from ..base.errors import AmpleError
from ..base.log import Kind
from ..sites.antenna import Antenna
from ..sites.budget import assumed_spacing, eirp_dbm, reference_eirp_dbm, with_spacing
from ..sites.site import Site
from .findings import Findings
from .setup import Setup


class Power(NamedTuple):
    radiated_dbm: float | None  # at the beam's peak, such that the level is this less the model's own sum
    anchor_db: float | None  # added to the model's sum to give absolute path loss; None if there is none


def own_power_dbm(site: Site, antenna: Antenna, level_kind: str) -> float | None:
    return (reference_eirp_dbm if level_kind == "rsrp" else eirp_dbm)(site, antenna)


def site_power(setup: Setup, site: Site, antenna: Antenna, findings: Findings) -> Power:
    equipment = setup.model.equipment
    fitted_dbm = equipment.fitted_powers_dbm
    own_dbm = own_power_dbm(with_spacing(site, equipment.rules), antenna, setup.level_kind)
    if setup.level_kind == "rsrp" and own_dbm is not None and (spacing := assumed_spacing(site, equipment.rules)):
        findings.about(site, *spacing)
    radio = equipment.radio_of(site)
    if equipment.absolute and (own_dbm is not None or not fitted_dbm):
        if site.same_radio_as and not (radio in equipment.sites and equipment.sites[radio].offsets_db):
            findings.about(site, Kind.IGNORED, "same_radio_as has no effect, since the model has no offset for it.")
        return Power(own_dbm, 0.0)
    if site.same_radio_as and radio not in fitted_dbm:
        raise AmpleError(
            f"same_radio_as of {site.label} is '{site.same_radio_as}', for which the model has no fitted power. "
            f"Use one of: {', '.join(list(fitted_dbm)[:12])}."
        )
    borrowed_dbm = fitted_dbm.get(radio, fmean(fitted_dbm.values()))
    anchor_db = 0.0 if equipment.absolute else None
    if setup.reference_power_dbm is not None:
        anchor_db = setup.reference_power_dbm - fmean(fitted_dbm.values())
        if own_dbm is not None:
            return Power(own_dbm - anchor_db, anchor_db)
    elif own_dbm is not None:
        findings.about(
            site,
            Kind.IGNORED,
            "its own power is not used, since the model was fitted with no known power. Give the measured sites' "
            "power as REFERENCE_POWER_DBM, or calibrate again with it.",
        )
    if setup.level_kind != equipment.level_kind:
        raise AmpleError(
            f"The model's fitted powers give '{equipment.level_kind}', not '{setup.level_kind}', and {site.label} "
            f"needs one. Set LEVEL_KIND to '{equipment.level_kind}'."
        )
    if radio not in fitted_dbm:
        findings.about(
            site,
            Kind.ASSUMED,
            "not measured, so it takes the mean fitted power of the measured sites. A same_radio_as field can name the "
            "one that it is like.",
        )
    return Power(borrowed_dbm, anchor_db)
