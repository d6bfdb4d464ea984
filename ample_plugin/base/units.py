"""The units that a column's name, a cell, a raster band or a CRS may state, and how each becomes the project's own."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .arrays import Array
from .errors import AmpleError

# By the `unit_key` of each spelling. The first unit of each is the one that the others are converted to.
Units = Mapping[str, Callable[[Array], Array]]

DIPOLE_GAIN_DBI = 2.15
LEVEL_HEIGHT_M = 3.0
METRES_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
US_SURVEY_FOOT_M = 1200 / 3937
MEGAWATT = "megawatt"  # 'MW' differs from 'mW' only in its case, so it has this key
_CASED_SYMBOLS = ("Hz", "kHz", "MHz", "GHz", "dB", "dBi", "dBd", "dBm", "dBW", "dBk", "mW", "W", "kW", "MW", "ftUS")
_ABOVE_GROUND = re.compile(r"(?<=\S)[ _,(]+(a\.?g\.?l|above ground.*)[.)]*$")
_ABOVE_DATUM = re.compile(r"(?<=\S)[ _,(]+(a?\.?m?\.?s\.?l|above .*)[.)\]]*$", re.IGNORECASE)
# A datum's name or initials, as in 'm NAP', 'metre (EGM96)', 'm ü. NHN' and 'm s.n.m.'
_DATUM = re.compile(r"(?<=\S)[ _,.(\[]+(([uü]\.?|über) ?)?([A-Z]{2,}[- ]?\d*|s\.?[nl]\.?m|n\.p\.m)[.)\]]*$")
_SEPARATORS = re.compile(r"[\s_.()\[\]-]+")


def times(factor: float, *spellings: str) -> Units:
    return dict.fromkeys(spellings, lambda value: value * factor)


def _linear_power(milliwatts: float, *spellings: str) -> Units:
    def to_dbm(value: Array) -> Array:
        return 10 * np.log10(np.where(value > 0, value, np.nan) * milliwatts)

    return dict.fromkeys(spellings, to_dbm)


NO_UNIT: Units = {}
METRES: Units = {
    **times(
        1,
        "m",
        "metres",
        "meters",
        "metre",
        "meter",
        "mètre",
        "mètres",
        "metro",
        "metros",
        "metri",
        "mtr",
        "mts",
        "м",
        "米",
    ),
    **times(METRES_PER_UNIT["ft"], "ft", "feet", "foot", "'", "internationalfoot", "footinternational", "ftintl"),
    **times(US_SURVEY_FOOT_M, "ftus", "usft", "footus", "usfoot", "usfeet", "sft", "surveyfoot", "surveyfeet"),
    **times(US_SURVEY_FOOT_M, "ussurveyfoot", "ussurveyfeet", "ussurveyft", "footussurvey", "feetussurvey"),
    **times(METRES_PER_UNIT["in"], "in", "inch", "inches", '"'),
    **times(3 * METRES_PER_UNIT["ft"], "yd", "yard", "yards"),
    **{
        spelling: convert
        for symbol, prefix, factor in (
            ("k", "kilo", 1e3),
            ("d", "deci", 0.1),
            ("c", "centi", 0.01),
            ("m", "milli", 1e-3),
        )
        for spelling, convert in times(
            factor, f"{symbol}m", *(prefix + word for word in ("metre", "metres", "meter", "meters"))
        ).items()
    },
}
DEGREES: Units = {**times(1, "deg", "degrees", "degree", "°"), **times(180 / math.pi, "rad", "radians")}
MEGAHERTZ: Units = {**times(1, "mhz"), **times(1e3, "ghz"), **times(1e-3, "khz"), **times(1e-6, "hz")}
KILOHERTZ: Units = {**times(1, "khz"), **times(1e-3, "hz"), **times(1e3, "mhz")}
NANOSECONDS: Units = {
    **times(1, "ns"),
    **times(1e3, "us", "μs"),
    **times(1e6, "ms"),
    **times(1e9, "s", "sec", "seconds"),
}
DB: Units = times(1, "db")
DBI: Units = {**times(1, "dbi", "db"), "dbd": lambda value: value + DIPOLE_GAIN_DBI}
DBM: Units = {
    **times(1, "dbm", "dbmw"),
    "dbw": lambda value: value + 30,
    **dict.fromkeys(("dbk", "dbkw"), lambda value: value + 60),
    **_linear_power(1, "mw", "milliwatt", "milliwatts"),
    **_linear_power(1e3, "w", "watt", "watts"),
    **_linear_power(1e6, "kw", "kilowatt", "kilowatts"),
    **_linear_power(1e9, MEGAWATT, "megawatts"),
    **_linear_power(1e-3, "uw", "μw"),
}
ALL_UNITS = frozenset((*METRES, *DEGREES, *MEGAHERTZ, *NANOSECONDS, *DBI, *DBM))
# Where the quantity is not known, a cell may only state a unit that needs no conversion.
OWN_UNITS: Units = times(1, "m", "deg", "°", "mhz", "ns", "db", "dbi", "dbm")


def unit_key(stated: str) -> str:
    """One form for the ways to write a unit: 'US survey foot' gives 'ussurveyfoot', and '[m AGL]' gives 'm'."""
    text = unicodedata.normalize("NFKC", stated.replace("º", "°")).strip(" []()")
    return MEGAWATT if text == "MW" else _SEPARATORS.sub("", _ABOVE_GROUND.sub("", text.lower()))


def symbol_of(key: str) -> str:
    """A `unit_key` as a message writes it."""
    return next((symbol for symbol in _CASED_SYMBOLS if unit_key(symbol) == key), key)


def length_unit_m(stated: str, what: str) -> float | None:
    """The metres in a stated unit of length, or None if it is blank. `what` starts the error for an unknown one."""
    key = unit_key(_ABOVE_DATUM.sub("", stated))
    if key in ("", "unknown", "unspecified", "none"):
        return None
    key = key if key in METRES else unit_key(_DATUM.sub("", stated))
    if key not in METRES:
        raise AmpleError(
            f"{what} is in '{stated:.40}', which is no known unit of length. State one such as m, ft, ftUS, dm or cm."
        )
    return float(METRES[key](1.0))


def vertical_unit_m(reference: Any) -> float | None:
    """The metres in the unit of height of an `osr.SpatialReference`, or None if it has no vertical part."""
    return float(reference.GetTargetLinearUnits("VERT_CS")) if reference and reference.IsVertical() else None
