"""The units that a column name or a cell may state, and how each becomes the project's own."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from .arrays import Array

# By lower-case spelling. The first unit of each is the one that the others are converted to.
Units = Mapping[str, Callable[[Array], Array]]

DIPOLE_GAIN_DBI = 2.15
LEVEL_HEIGHT_M = 3.0
METRES_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}


def times(factor: float, *spellings: str) -> Units:
    return dict.fromkeys(spellings, lambda value: value * factor)


def _linear_power(milliwatts: float, *spellings: str) -> Units:
    def to_dbm(value: Array) -> Array:
        return 10 * np.log10(np.where(value > 0, value, np.nan) * milliwatts)

    return dict.fromkeys(spellings, to_dbm)


NO_UNIT: Units = {}
METRES: Units = {**times(1, "m", "metres", "meters"), **times(METRES_PER_UNIT["ft"], "ft", "feet"), **times(0.01, "cm")}
# A map's heights and widths may be typed in these too.
LENGTHS: Units = {
    **METRES,
    **times(1, "metre", "meter", "metro", "metros", "м", "米"),
    **times(METRES_PER_UNIT["mm"], "mm"),
    **times(METRES_PER_UNIT["ft"], "foot", "'"),
    **times(METRES_PER_UNIT["in"], "in", "inch", "inches", '"'),
}
DEGREES: Units = {**times(1, "deg", "degrees", "degree", "°"), **times(180 / math.pi, "rad", "radians")}
MEGAHERTZ: Units = {**times(1, "mhz"), **times(1e3, "ghz"), **times(1e-3, "khz"), **times(1e-6, "hz")}
KILOHERTZ: Units = {**times(1, "khz"), **times(1e-3, "hz")}
NANOSECONDS: Units = {
    **times(1, "ns"),
    **times(1e3, "us", "μs"),
    **times(1e6, "ms"),
    **times(1e9, "s", "sec", "seconds"),
}
DB: Units = times(1, "db")
DBI: Units = {**times(1, "dbi", "db"), "dbd": lambda value: value + DIPOLE_GAIN_DBI}
DBM: Units = {
    **times(1, "dbm"),
    "dbw": lambda value: value + 30,
    **_linear_power(1, "mw"),
    **_linear_power(1e3, "w", "watt", "watts"),
    **_linear_power(1e6, "kw"),
}
# Where the quantity is not known, a cell may only state a unit that needs no conversion.
OWN_UNITS: Units = times(1, "m", "deg", "°", "mhz", "ns", "db", "dbi", "dbm")
