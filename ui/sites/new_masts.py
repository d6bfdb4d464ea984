"""The antennas that the marker becomes when it is kept."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from statistics import mode
from typing import Any

from ...ample_plugin.base.units import DBM
from ...ample_plugin.sites.patterns import SECTOR_BEAMWIDTH_DEG
from ...ample_plugin.sites.site import Site
from ...processing_provider.frame.parameters import tr

_KEPT = "TX_HEIGHT_M FREQUENCY_MHZ POWER_DBM GAIN_DBI BANDWIDTH_MHZ AZIMUTH_DEG MECHANICAL_TILT_DEG ANTENNA"
_PANEL_GAIN_DBI = 17.0  # usual for a 65° macro panel


def antennas_of(
    inputs: Mapping[str, Any], sectors: int, sites: Sequence[Site]
) -> tuple[list[dict[str, Any]], list[str]]:
    """Values by quantity, from the parameters of `pathloss`; and what was assumed. `sites` are the layer's."""
    own = {name.removeprefix("TX_").lower(): inputs[name] for name in _KEPT.split() if name in inputs}
    remarks: list[str] = []
    if "ERP_W" in inputs:
        own["erp_dbm"] = float(DBM["w"](inputs["ERP_W"]))
    carriers_mhz = [site.bandwidth_mhz for site in sites if site.frequency_mhz == own["frequency_mhz"]]
    if "bandwidth_mhz" not in own and any(carriers_mhz):
        own["bandwidth_mhz"] = mode(filter(None, carriers_mhz))
    if sectors == 1:
        return [own], remarks
    if not (own.get("gain_dbi") or {"antenna", "erp_dbm"} & set(own)):
        own["gain_dbi"] = _PANEL_GAIN_DBI
        text = tr("The marker has no antenna gain, so the sectors are {0:g}° panels of {1:g} dBi.")
        remarks.append(text.format(SECTOR_BEAMWIDTH_DEG, _PANEL_GAIN_DBI))
    first_deg = own.get("azimuth_deg", 0)
    return [{**own, "azimuth_deg": (first_deg + 360 * each / sectors) % 360} for each in range(sectors)], remarks
