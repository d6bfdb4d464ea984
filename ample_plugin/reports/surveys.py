"""What the reports on measurements share."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..base.arrays import Array, group_rows
from ..base.log import percent
from ..measurements.traces import Traces
from ..models.parameters import PARAMETERS, SPREAD_UNITS
from . import figures
from .page import Page, number

TITLES = dict(zip(PARAMETERS, ("Path loss", "K-factor", "Delay spread", "Azimuth spread", "Zenith spread")))
CONDITION_TITLES = {"los": "Line of sight", "nlos": "Out of sight", "any": "All paths"}
_KINDS = {"level": "Received level (dBm)", "rsrp": "RSRP (dBm)"}
_DISTANCE_BANDS, _FEWEST_IN_BAND = 24, 5


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def describe_data(page: Page, traces: Traces) -> None:
    """What was measured, and the rows that were left out."""
    survey = traces.survey
    averaged = (
        f"(rows averaged in cells of {survey.cell_m:g} m)" if survey.cell_m and not survey.limit else "(single rows)"
    )
    maps = [name for name, given in (("Region map", traces.maps.regions), ("Terrain", traces.maps.terrain)) if given]
    facts = [
        ("Layer", f"{survey.name} ({counted(survey.rows_read, 'row')})"),
        ("Value", _KINDS.get(survey.kind, TITLES[survey.parameter])),
        ("Samples used", f"{len(survey):,} {averaged}"),
        ("Sites", f"{len(survey.sites):,}, on {counted(len(np.unique(traces.mast)), 'mast')}"),
        ("Frequency", _span(traces.frequency_mhz, "MHz")),
        ("Distance", _span(np.round(traces.distance_m), "m")),
        ("Mast height", _span(traces.tx_height_m, "m")),
        ("Receiver height", _span(survey.receivers.height_m, "m")),
        ("Maps", " and ".join(maps).capitalize() or "None"),
    ]
    if traces.is_traced:
        facts.append(("In line of sight", percent(traces.los.sum(), len(survey))))
    if survey.limit:
        facts.append(("Receiver's limit", f"{number(survey.limit.value_db)}, {survey.limit.kind}"))
    page.facts(facts)
    dropped = [(reason[0].upper() + reason[1:], count) for reason, count in survey.dropped.items() if count]
    if dropped:
        page.table(["Left out", "Count"], dropped)
    else:
        page.note("No row was left out.")


def by_distance(distance_m: Array, *columns: Array) -> list[Array]:
    """The median distance and the median of each column, in bands of equal width on a logarithmic axis."""
    edges_m = np.geomspace(distance_m.min(), distance_m.max(), _DISTANCE_BANDS + 1)[1:-1]
    fewest = max(_FEWEST_IN_BAND, len(distance_m) // 500)
    bands = [rows for rows in group_rows(np.searchsorted(edges_m, distance_m)).values() if len(rows) >= fewest]
    return [np.array([np.median(values[rows]) for rows in bands]) for values in (distance_m, *columns)]


def label_distance_axes(axes: Any, parameter: str, unit: str, relative: bool) -> None:
    figures.log_x_axis(axes)
    axes.set_xlabel("Distance from the site (m)")
    if parameter in SPREAD_UNITS:
        unit = f"{'log10' if unit == 'log10' else '10 log10'} of {SPREAD_UNITS[parameter]}"
    axes.set_ylabel(f"{TITLES[parameter]} ({unit}{', up to a constant' if relative else ''})")


def _span(values: Array, unit: str) -> str:
    lowest, highest = (f"{round(float(value), 1):,.7g}" for value in (values.min(), values.max()))
    return f"{lowest} {unit}" if lowest == highest else f"{lowest} to {highest} {unit}"
