"""Sites layers that algorithms write: new ones with the equipment that they start with, and changed plans."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from ....ample_plugin.base.arrays import Array
from ....ample_plugin.base.errors import AmpleError
from ....ample_plugin.geo.crs import WGS84, transform
from ....ample_plugin.sites.site import FREQUENCY_RANGE_MHZ, LIMITS, Site
from ....ample_plugin.sites.site_columns import site_columns
from ....ample_plugin.tables.columns import listed
from ....ample_plugin.tables.labels import label_of
from ...frame import parameters as p
from ...frame.inputs import Inputs
from ...frame.layers import crs_text
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...styles.sites import SiteStyle, site_field_kinds

_YES_WORDS = ("1", "true", "t", "yes", "y")
_NO_WORDS = ("", "0", "false", "f", "no", "n", "new", "candidate")


def radio_parameters() -> list[Parameter]:
    return [
        p.number("FREQUENCY_MHZ", tr("Frequency (MHz)"), tr("In MHz: 2100, not 2.1."), limits=FREQUENCY_RANGE_MHZ),
        p.number(
            "POWER_DBM",
            tr("Transmit power (dBm)"),
            tr("The power into the antenna; 43 dBm is 20 W."),
            limits=LIMITS["power_dbm"],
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


def write_plan(
    inputs: Inputs,
    outputs: Outputs,
    title: str,
    sites: Sequence[Site],
    further: Mapping[str, Sequence[Any]],
    kinds: Mapping[str, type],
) -> None:
    """Sites as OUTPUT, in the CRS of SITES, with `further` columns of these kinds."""
    columns, crs = {**site_columns(sites), **further}, crs_text(inputs.source("SITES").sourceCrs()) or WGS84
    lon_deg, lat_deg = np.reshape([(site.lon_deg, site.lat_deg) for site in sites], (-1, 2)).T
    outputs.table("OUTPUT", columns, transform(lon_deg, lat_deg, WGS84, crs), crs, kinds)
    outputs.show("OUTPUT", title, SiteStyle(tuple(columns)))


def marked_ids(inputs: Inputs, sites: Sequence[Site], name: str, mark: str) -> set[str]:
    """Those for which the field that a parameter names says yes, or holds the word `mark`."""
    field = inputs.field(name)
    words = {site.id: label_of(site.attributes.get(field)).lower() for site in sites} if field else {}
    if unclear := sorted(set(words.values()) - {mark, *_YES_WORDS, *_NO_WORDS}):
        raise AmpleError(f"The field '{field}' ({name}) holds {listed(unclear)}. Use 1 for {mark}, and 0.")
    return {site_id for site_id, word in words.items() if word not in _NO_WORDS}
