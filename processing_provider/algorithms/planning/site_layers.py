"""New sites layers: the equipment that their masts start with, and their features."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from ....ample_plugin.base.arrays import Array
from ....ample_plugin.geo.crs import WGS84, transform
from ....ample_plugin.sites.site import FREQUENCY_RANGE_MHZ, LIMITS
from ...frame import parameters as p
from ...frame.inputs import Inputs
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...styles.sites import SiteStyle, site_field_kinds


def radio_parameters() -> list[Parameter]:
    return [
        p.number("FREQUENCY_MHZ", tr("Frequency (MHz)"), tr("In MHz: 2100, not 2.1."), limits=FREQUENCY_RANGE_MHZ),
        p.number(
            "POWER_DBM", tr("Transmit power (dBm)"), tr("Into the antenna; 43 dBm is 20 W."), limits=LIMITS["power_dbm"]
        ),
        p.number("GAIN_DBI", tr("Antenna gain (dBi)"), tr("At the peak of the beam."), limits=LIMITS["gain_dbi"]),
        p.number(
            "BANDWIDTH_MHZ",
            tr("Channel bandwidth (MHz)"),
            tr("For noise, overlapping carriers and RSRP."),
            limits=LIMITS["bandwidth_mhz"],
        ),
        p.number(
            "SECTORS",
            tr("Antennas on each mast"),
            tr("1 is an omni. More are sectors, evenly spread from north, with a feature for each."),
            1,
            (1, 12),
            integer=True,
        ),
    ]


def write_sites(
    inputs: Inputs,
    outputs: Outputs,
    title: str,
    masts: Sequence[Mapping[str, Any]],
    lon_lat_deg: tuple[Array, Array],
    crs: str,
    further: Mapping[str, type],
) -> None:
    """Each mast has its own values, with an id; the typed ones fill in the rest. `further` names other fields."""
    names = "TX_HEIGHT_M", "FREQUENCY_MHZ", "POWER_DBM", "GAIN_DBI", "BANDWIDTH_MHZ"
    typed = {name.removeprefix("TX_").lower(): inputs.number(name) for name in names if inputs.raw(name) is not None}
    kinds, sectors = {**site_field_kinds(), **further}, inputs.number("SECTORS")
    rows = [{**typed, **mast} for mast in masts for _ in range(sectors)]
    if sectors > 1:
        for row, sector in zip(rows, cycle(range(sectors))):
            row.update(id=f"{row['id']}-{sector + 1}", azimuth_deg=round(360 * sector / sectors, 1))
    x, y = np.repeat(transform(*lon_lat_deg, WGS84, crs), sectors, axis=1)
    outputs.table("OUTPUT", {name: [row.get(name) for row in rows] for name in kinds}, (x, y), crs, kinds)
    outputs.show("OUTPUT", title, SiteStyle(tuple(kinds), typed))
