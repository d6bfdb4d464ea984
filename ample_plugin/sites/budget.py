"""What a site radiates at the peak of its beam, in all and per resource element."""

from __future__ import annotations

import math
from dataclasses import replace

from ..base.errors import AmpleError
from ..base.log import Kind, Message
from .antenna import Antenna
from .rules import CURRENT_RULES, Rules
from .site import Site

SUBCARRIERS_PER_BLOCK = 12
_MILLIMETRE_WAVE_MHZ = 24_000
_NR_BANDS_MHZ = ((3300, 4200), (4400, 5000))  # n77, which holds n78, and n79. Their carriers are 10 MHz or wider.
# Resource blocks by bandwidth in MHz: TS 36.101 Table 5.6-1, and Table 5.3.2-1 of TS 38.101-1 and -2 by spacing in kHz.
_LTE: dict[float, int] = {0.2: 1, 1.4: 6, 3: 15, 5: 25, 10: 50, 15: 75, 20: 100}
# fmt: off
_BLOCKS: dict[float, dict[float, int]] = {
    15: {**_LTE, 25: 133, 30: 160, 35: 188, 40: 216, 45: 242, 50: 270},
    30: {5: 11, 10: 24, 15: 38, 20: 51, 25: 65, 30: 78, 35: 92, 40: 106, 45: 119, 50: 133, 60: 162, 70: 189, 80: 217,
         90: 245, 100: 273},
    60: {10: 11, 15: 18, 20: 24, 25: 31, 30: 38, 35: 44, 40: 51, 45: 58, 50: 65, 60: 79, 70: 93, 80: 107, 90: 121,
         100: 135},
}
# fmt: on
_MILLIMETRE_WAVE_BLOCKS: dict[float, dict[float, int]] = {
    60: {50: 66, 100: 132, 200: 264},
    120: {50: 32, 100: 66, 200: 132, 400: 264},
}


def eirp_dbm(site: Site, antenna: Antenna) -> float | None:
    """The site's own EIRP, else power + gain - loss. None if its power is unknown."""
    if site.eirp_dbm is not None:
        return site.eirp_dbm
    return None if site.power_dbm is None else site.power_dbm + _net_gain_db(site, antenna)


def reference_eirp_dbm(site: Site, antenna: Antenna) -> float | None:
    """The EIRP of one resource element, which less the path loss is RSRP.

    None unless the site has a reference-signal power, or a total power and a bandwidth.
    """
    if site.rs_power_dbm is not None:
        if site.eirp_dbm is not None and site.power_dbm is not None:
            return site.rs_power_dbm + site.eirp_dbm - site.power_dbm
        if antenna.gain_dbi is not None or site.eirp_dbm is None:
            return site.rs_power_dbm + _net_gain_db(site, antenna)
    total_dbm = eirp_dbm(site, antenna)
    blocks = None if total_dbm is None else resource_blocks(site)
    if total_dbm is not None and blocks:
        return total_dbm - 10 * math.log10(SUBCARRIERS_PER_BLOCK * blocks)
    if site.rs_power_dbm is not None:
        raise AmpleError(
            f"The RSRP of {site.label} can't be told from rs_power_dbm and eirp_dbm alone. Give gain_dbi, power_dbm "
            "or bandwidth_mhz too."
        )
    return None


def subcarrier_spacing_khz(site: Site, rules: Rules = CURRENT_RULES) -> float:
    """The site's own; else 15 as in LTE, 30 for wider carriers and in NR's own bands, and 120 for millimetre waves."""
    if site.scs_khz is not None:
        return site.scs_khz
    if site.frequency_mhz >= _MILLIMETRE_WAVE_MHZ:
        return 120.0
    return 30.0 if (site.bandwidth_mhz or 0) > max(_LTE) or (rules.knows_nr_bands and _in_nr_band(site)) else 15.0


def with_spacing(site: Site, rules: Rules) -> Site:
    return replace(site, scs_khz=subcarrier_spacing_khz(site, rules))


def assumed_spacing(site: Site, rules: Rules = CURRENT_RULES) -> Message | None:
    """What to say of the spacing that a site's RSRP rests on. It is a warning where the carrier may be LTE or NR."""
    if site.scs_khz is not None or site.bandwidth_mhz is None or site.rs_power_dbm is not None:
        return None
    spacing_khz = subcarrier_spacing_khz(site, rules)
    text = f"RSRP assumes {spacing_khz:g} kHz subcarriers in a carrier of {site.bandwidth_mhz:g} MHz"
    if site.bandwidth_mhz > max(_LTE) or not _in_nr_band(site):
        return Message(Kind.NOTE, f"{text}. A field scs_khz sets another spacing.")
    if not rules.knows_nr_bands:
        return Message(Kind.ASSUMED, f"{text}, as it did when this model was calibrated.")
    return Message(
        Kind.ASSUMED,
        f"{text}, as NR has in bands n77 to n79. For LTE, as in CBRS, give the sites an scs_khz of 15, which lowers "
        "RSRP by 3 dB.",
    )


def _in_nr_band(site: Site) -> bool:
    in_band = any(lowest <= site.frequency_mhz <= highest for lowest, highest in _NR_BANDS_MHZ)
    return in_band and (site.bandwidth_mhz is None or site.bandwidth_mhz >= 10)


def resource_blocks(site: Site) -> int | None:
    """None without a bandwidth. Up to 20 MHz at 15 kHz the count is LTE's; NR's is at most 0.25 dB from it."""
    if site.bandwidth_mhz is None:
        return None
    spacing_khz = subcarrier_spacing_khz(site)
    tables = _MILLIMETRE_WAVE_BLOCKS if site.frequency_mhz >= _MILLIMETRE_WAVE_MHZ else _BLOCKS
    table = tables.get(spacing_khz, {})
    blocks = table.get(round(site.bandwidth_mhz, 3))
    if blocks is None:
        name, options = ("bandwidth_mhz", table) if table else ("scs_khz", tables)
        raise AmpleError(
            f"LTE and NR have no carrier of {site.bandwidth_mhz:g} MHz at {spacing_khz:g} kHz, as {site.label} has. "
            f"Give rs_power_dbm, or set {name} to one of {', '.join(f'{option:g}' for option in options)}."
        )
    return blocks


def _net_gain_db(site: Site, antenna: Antenna) -> float:
    return (antenna.gain_dbi or 0.0) - (site.loss_db or 0.0)
