"""Which column of a sites table holds each setting of a radio, and its values in the units of `Site`."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..base import units
from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.log import Log
from ..tables import spellings
from ..tables.columns import Column, name_key, unit_subject
from ..tables.frequencies import with_bandwidth_unit, with_frequency_unit
from ..tables.labels import label_of
from ..tables.numbers import is_empty, parse_number
from ..tables.spellings import ANTENNA, BANDWIDTH, ERP, ID, RECORD_ID, TX_FREQUENCY, UPTILT
from ..tables.table import Table
from .named_columns import NamedColumn

# In a name's key, or as one of its words.
_LOOKS_LIKE_RADIO = re.compile(
    r"azim|tilt|beam|eirp|^erp|power|pwr|poten[cz]|puissance|leistung|gain|ganho|ganancia|gewinn|bandw|freq|height|"
    r"hgt|altura|hauteur|hoe?he|heading|bearing|direction|orient|richtung|angle|angul|elevation|loss|pattern|"
    r"ant(enna)?model|dbm$|dbi$|dbw$|watt|[kmg]hz$"
)
# A number, or a point of the compass: a sector that faces 'NE' must not become an omni.
_LOOKS_LIKE_VALUE = re.compile(r"\W*\d|[nsew]{1,3}$|north|south|east|west", re.IGNORECASE)
_RADIO_WORDS = {"az", "azi", "dir", "ht", "agl", "erp", "bw", "hbw", "vbw", "elev", "ret", "etilt", "w", "kw", "ft"}


def find_columns(points: Table, named: Mapping[str, NamedColumn]) -> dict[str, Column]:
    """By quantity. A column that the user has named for one serves no other."""
    quantities = [quantity for quantity in spellings.SITE_QUANTITIES if quantity not in (ID, RECORD_ID)]
    found = {
        each.name: column for each in quantities if each.name in named and (column := named[each.name].find(points))
    }
    taken = {column.name for column in found.values()}
    for quantity in (each for each in quantities if each.name not in named):
        free = (each for each in points.candidates(quantity) if each.name not in taken)
        if column := next((each for each in free if not _means_something_else(points, each.name)), None):
            found[quantity.name] = column
    for given, replaced in ((ERP.name, "eirp_dbm"), (UPTILT.name, "mechanical_tilt_deg")):
        for chosen, other in ((given, replaced), (replaced, given)):
            if chosen in named and chosen in found and other not in named:
                found.pop(other, None)
    return found


def _means_something_else(points: Table, name: str) -> bool:
    """Such as an 'orientation' that is 'Vertical'. It is then left out, and reported as unused."""
    if name_key(name) not in spellings.AMBIGUOUS_SPELLINGS:
        return False
    return not any(_LOOKS_LIKE_VALUE.match(label_of(cell)) for cell in points.columns[name] if not is_empty(cell))


def number_columns(points: Table, found: dict[str, Column], default_mhz: float | None, log: Log) -> dict[str, Column]:
    """Those of the found columns that hold numbers, with the units that the size of their values shows."""
    columns = {each.name: found[each.name] for each in (*spellings.SITE_NUMBERS, ERP, UPTILT) if each.name in found}
    frequency, usual_mhz = columns.get(TX_FREQUENCY.name), default_mhz
    if frequency:  # 3.5 may be a short-wave site's MHz, so it is not taken for GHz
        frequency = columns[TX_FREQUENCY.name] = with_frequency_unit(points, frequency, log, may_be_ghz=False)
        known_mhz = points.numbers(frequency)
        usual_mhz = float(np.median(known_mhz[known_mhz > 0])) if (known_mhz > 0).any() else default_mhz
    if BANDWIDTH.name in columns and usual_mhz:
        columns[BANDWIDTH.name] = with_bandwidth_unit(points, columns[BANDWIDTH.name], frequency, usual_mhz, log)
    return columns


def radio_numbers(
    points: Table, found: dict[str, Column], ids: list[str], default_mhz: float | None, log: Log
) -> dict[str, list[Any]]:
    """By the fields of `Site`."""
    columns = number_columns(points, found, default_mhz, log)
    numbers = {name: _numbers(points, name, column, ids, log) for name, column in columns.items()}
    for name in ("electrical_tilt_deg", "mechanical_tilt_deg"):
        if name in numbers and np.count_nonzero(numbers[name] < 0) > np.count_nonzero(numbers[name] > 0):
            log.suspect(
                f"'{columns[name].name}' is mostly negative, which tilts the antennas up. If it counts down as "
                f"negative, set SITE_COLUMNS to '{UPTILT.name}={columns[name].name}'."
            )
    if ERP.name in numbers:
        erp_dbm = numbers.pop(ERP.name)
        _complete(numbers, "eirp_dbm", erp_dbm + units.DIPOLE_GAIN_DBI)
        log.info(f"'{columns[ERP.name].name}' is an ERP, so the EIRP is {units.DIPOLE_GAIN_DBI:g} dB more.")
    if UPTILT.name in numbers:
        uptilt_deg = numbers.pop(UPTILT.name)
        _complete(numbers, "mechanical_tilt_deg", 0 - uptilt_deg)
        if (uptilt_deg > 0).any():
            name = columns[UPTILT.name].name
            log.assumed(
                f"'{name}' is read as the angle above the horizon, so {np.count_nonzero(uptilt_deg > 0):,} antennas "
                f"point up. If it is a downtilt, set SITE_COLUMNS to 'mechanical_tilt_deg={name}'."
            )
    return {name: [None if math.isnan(each) else each for each in own.tolist()] for name, own in numbers.items()}


def _complete(numbers: dict[str, Array], name: str, derived: Array) -> None:
    own = numbers.get(name, derived)
    numbers[name] = np.where(np.isnan(own), derived, own)


def report_columns(points: Table, found: dict[str, Column], log: Log) -> None:
    """An azimuth under an unknown name would otherwise make an omni in silence."""
    renamed = [f"'{each.name}' as {name}" for name, each in found.items() if name_key(each.name) != name_key(name)]
    if renamed:
        log.info(f"In '{points.name}', read {', '.join(renamed)}.")
    used = {name for column in found.values() for name in (column.name, column.unit_column)}
    used.update(points.positions.columns if points.positions else ())
    unused = [name for name in points.columns if name not in used and looks_like_radio(name) and points.is_filled(name)]
    if unused:
        log.ignored(
            f"These fields of '{points.name}' are not used: {', '.join(f'{name[:40]!r}' for name in unused[:60])}. If "
            "one should be, name it in SITE_COLUMNS, as in 'azimuth_deg=DIR, power_w=PWR', or rename it."
        )


def looks_like_radio(name: str) -> bool:
    if name.lower().startswith("ample_") or unit_subject(name) is not None:
        return False
    is_spelling = any(quantity.find([name]) for quantity in (*spellings.SITE_NUMBERS, ERP, UPTILT, ANTENNA))
    words = re.findall(r"[a-z]+", name.lower())
    return bool(is_spelling or _LOOKS_LIKE_RADIO.search(name_key(name)) or _RADIO_WORDS.intersection(words))


def _numbers(points: Table, meaning: str, column: Column, ids: list[str], log: Log) -> Array:
    numbers, row_units = points.numbers(column), points.row_units(column)
    column.report(log)
    if column.units is units.DBM and "" in row_units:
        is_bare = ~np.isnan(points.numbers(Column(column.name, units={}))) & (np.array(row_units) == "")
        if is_bare.any():
            log.assumed(
                f"The field '{column.name}' names no unit, so bare numbers in it are read as dBm, not watts. If they "
                f"are watts, set SITE_COLUMNS to '{meaning.removesuffix('dbm')}w={column.name}'."
            )
    for row in points.unreadable(column.name, numbers):
        try:  # alone, a cell tells what is wrong with it
            numbers[row] = parse_number(points.columns[column.name][row], points.decimal, column.units, row_units[row])
        except ValueError as error:
            example = "a plain number" + (f" in the unit of {meaning}" if column.units and not row_units[row] else "")
            raise AmpleError(
                f"The field '{column.name}' of site '{ids[row]}' can't be read: {error}. Give {example}, or set "
                f"SITE_COLUMNS to '{meaning}=' to leave the field out."
            ) from None
    return numbers
