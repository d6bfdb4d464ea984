"""The units that a column name or a cell may state, and how each becomes the project's own."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from ..base.arrays import Array

# By lower-case spelling. The first unit of each is the one that the others are converted to.
Units = Mapping[str, Callable[[Array], Array]]

DIPOLE_GAIN_DBI = 2.15


def _times(factor: float, *spellings: str) -> Units:
    return dict.fromkeys(spellings, lambda value: value * factor)


def _linear_power(milliwatts: float, *spellings: str) -> Units:
    def to_dbm(value: Array) -> Array:
        return 10 * np.log10(np.where(value > 0, value, np.nan) * milliwatts)

    return dict.fromkeys(spellings, to_dbm)


NO_UNIT: Units = {}
METRES: Units = {**_times(1, "m", "metres", "meters"), **_times(0.3048, "ft", "feet"), **_times(0.01, "cm")}
DEGREES: Units = {**_times(1, "deg", "degrees", "degree", "°"), **_times(180 / math.pi, "rad", "radians")}
MEGAHERTZ: Units = {**_times(1, "mhz"), **_times(1e3, "ghz"), **_times(1e-3, "khz"), **_times(1e-6, "hz")}
KILOHERTZ: Units = {**_times(1, "khz"), **_times(1e-3, "hz")}
NANOSECONDS: Units = {
    **_times(1, "ns"),
    **_times(1e3, "us", "μs"),
    **_times(1e6, "ms"),
    **_times(1e9, "s", "sec", "seconds"),
}
DB: Units = _times(1, "db")
DBI: Units = {**_times(1, "dbi", "db"), "dbd": lambda value: value + DIPOLE_GAIN_DBI}
DBM: Units = {
    **_times(1, "dbm"),
    "dbw": lambda value: value + 30,
    **_linear_power(1, "mw"),
    **_linear_power(1e3, "w", "watt", "watts"),
    **_linear_power(1e6, "kw"),
}
# Where the quantity is not known, a cell may only state a unit that needs no conversion.
OWN_UNITS: Units = _times(1, "m", "deg", "°", "mhz", "ns", "db", "dbi", "dbm")
