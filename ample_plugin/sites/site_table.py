"""Sites from a point layer."""

from __future__ import annotations

import math
import os
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..base import units
from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.log import Log
from ..tables import spellings
from ..tables.columns import Column, Quantity, listed, name_key, unit_subject
from ..tables.frequencies import with_bandwidth_unit, with_frequency_unit
from ..tables.labels import label_of, labels_of
from ..tables.numbers import is_empty, parse_number
from ..tables.rows import summary_label, summary_rows
from ..tables.spellings import ANTENNA, BANDWIDTH, ERP, ID, RECORD_ID, TX_FREQUENCY, TX_HEIGHT, UPTILT
from ..tables.table import Table
from .antenna_files import SUFFIXES
from .named_columns import NamedColumn
from .site import OMNI, Site

MAX_SITES = 100_000

_LOOKS_LIKE_PATH = re.compile(r"[/\\]|\.[a-z]{2,4}$", re.IGNORECASE)
# In a name's key, or as one of its words.
_LOOKS_LIKE_RADIO = re.compile(
    r"azim|tilt|beam|eirp|^erp|power|pwr|poten[cz]|puissance|leistung|gain|ganho|ganancia|gewinn|bandw|freq|height|"
    r"hgt|altura|hauteur|hoe?he|heading|bearing|direction|orient|richtung|angle|angul|elevation|loss|pattern|"
    r"ant(enna)?model|dbm$|dbi$|dbw$|watt|[kmg]hz$"
)
_RADIO_WORDS = {"az", "azi", "dir", "ht", "agl", "erp", "bw", "hbw", "vbw", "elev", "ret", "etilt", "w", "kw", "ft"}
_OMNI_WORDS = ("omni", "omnidirectional", "isotropic")


def read_sites(
    points: Table,
    log: Log,
    default_height_m: float | None = None,
    default_frequency_mhz: float | None = None,
    folder: str | Path | None = None,
    named: Mapping[str, NamedColumn] | None = None,
) -> list[Site]:
    """One site per feature, in the layer's order. Relative antenna paths start from `folder`."""
    if len(points) > MAX_SITES:
        raise AmpleError(f"'{points.name}' has {len(points):,} sites, over the limit of {MAX_SITES:,}. Select fewer.")
    points, named = points.with_common_decimal().take(_site_rows(points, log)), named or {}
    found = _columns(points, named)
    ids = _ids(points, named.get(ID.name), log)
    values = _radio_numbers(points, found, ids, default_frequency_mhz, log)
    for quantity, default in ((TX_HEIGHT, default_height_m), (TX_FREQUENCY, default_frequency_mhz)):
        _fill(values.setdefault(quantity.name, [None] * len(ids)), default, quantity, points, ids, log)
    antennas, radios, mirrors = (
        _texts(points, quantity, found.get(quantity.name))
        for quantity in (ANTENNA, spellings.SAME_RADIO, spellings.MIRROR)
    )
    _report_fields(points, found, log)
    sites = []
    for row, (site_id, lon_deg, lat_deg) in enumerate(zip(ids, *np.array(points.lon_lat_deg()).tolist())):
        if math.isnan(lon_deg + lat_deg) or lon_deg == lat_deg == 0:
            raise AmpleError(f"Site '{site_id}' of '{points.name}' has no position. Give it one, or delete it.")
        own = {name: column[row] for name, column in values.items()}
        own["pci"] = _pci(own.get("pci"), site_id)
        own["antenna"] = _antenna_path(antennas[row], folder, own.get("azimuth_deg") is not None, log)
        own["same_radio_as"] = radios[row] or None
        own["mirror_pattern"] = _is_yes(mirrors[row], site_id)
        own["attributes"] = {name: column[row] for name, column in points.columns.items()}
        sites.append(Site(site_id, lon_deg, lat_deg, **own))
    return sites


def _columns(points: Table, named: Mapping[str, NamedColumn]) -> dict[str, Column]:
    """By quantity. A column that the user has named for one serves no other."""
    quantities = [quantity for quantity in spellings.SITE_QUANTITIES if quantity not in (ID, RECORD_ID)]
    found = {
        each.name: column for each in quantities if each.name in named and (column := named[each.name].find(points))
    }
    taken = {column.name for column in found.values()}
    for quantity in (each for each in quantities if each.name not in named):
        if column := next((each for each in points.candidates(quantity) if each.name not in taken), None):
            found[quantity.name] = column
    for given, replaced in ((ERP.name, "eirp_dbm"), (UPTILT.name, "mechanical_tilt_deg")):
        for chosen, other in ((given, replaced), (replaced, given)):
            if chosen in named and chosen in found and other not in named:
                found.pop(other, None)
    return found


def _radio_numbers(
    points: Table, found: dict[str, Column], ids: list[str], default_mhz: float | None, log: Log
) -> dict[str, list[Any]]:
    """By the fields of `Site`."""
    columns = {each.name: found[each.name] for each in (*spellings.SITE_NUMBERS, ERP, UPTILT) if each.name in found}
    frequency, usual_mhz = columns.get(TX_FREQUENCY.name), default_mhz
    if frequency:  # 3.5 may be a short-wave site's MHz, so it is not taken for GHz
        frequency = columns[TX_FREQUENCY.name] = with_frequency_unit(points, frequency, log, may_be_ghz=False)
        known_mhz = points.numbers(frequency)
        usual_mhz = float(np.median(known_mhz[known_mhz > 0])) if (known_mhz > 0).any() else default_mhz
    if BANDWIDTH.name in columns and usual_mhz:
        columns[BANDWIDTH.name] = with_bandwidth_unit(points, columns[BANDWIDTH.name], frequency, usual_mhz, log)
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


def _report_fields(points: Table, found: dict[str, Column], log: Log) -> None:
    """An azimuth under an unknown name would otherwise make an omni in silence."""
    renamed = [f"'{each.name}' as {name}" for name, each in found.items() if name_key(each.name) != name_key(name)]
    if renamed:
        log.info(f"In '{points.name}', read {', '.join(renamed)}.")
    used = {name for column in found.values() for name in (column.name, column.unit_column)}
    used.update(points.positions.columns if points.positions else ())
    unused = [
        name for name in points.columns if name not in used and _looks_like_radio(name) and points.is_filled(name)
    ]
    if unused:
        log.ignored(
            f"These fields of '{points.name}' are not used: {', '.join(f'{name[:40]!r}' for name in unused[:60])}. If "
            "one should be, name it in SITE_COLUMNS, as in 'azimuth_deg=DIR, power_w=PWR', or rename it."
        )


def _looks_like_radio(name: str) -> bool:
    if name.lower().startswith("ample_") or unit_subject(name) is not None:
        return False
    is_spelling = any(quantity.find([name]) for quantity in (*spellings.SITE_NUMBERS, ERP, UPTILT, ANTENNA))
    words = re.findall(r"[a-z]+", name.lower())
    return bool(is_spelling or _LOOKS_LIKE_RADIO.search(name_key(name)) or _RADIO_WORDS.intersection(words))


def _site_rows(points: Table, log: Log) -> Array:
    """All but what a spreadsheet leaves: rows with no position that are totals or have no number, and true sums."""
    columns = [cells for name, cells in points.columns.items() if name != "fid"]
    lon_deg, lat_deg = points.lon_lat_deg()
    keep = (np.abs(lon_deg) <= 360) & (np.abs(lat_deg) <= 90)
    for row in np.flatnonzero(~keep):
        cells = [own[row] for own in columns]
        has_number = not math.isnan(lon_deg[row]) or any(re.search(r"\d", label_of(cell)) for cell in cells)
        keep[row] = has_number and not summary_label(cells)
    # A sum of positions may well lie on the earth. A layer's own positions are not among its columns.
    keep[summary_rows([*columns, lon_deg.tolist(), lat_deg.tolist()])] = False
    if not keep.any():
        raise AmpleError(f"'{points.name}' has no sites. Add a point for each antenna.")
    if not keep.all():
        log.ignored(f"Skipped {np.count_nonzero(~keep):,} rows of '{points.name}' that are blank, notes or totals.")
    return np.flatnonzero(keep)


def _id_column(points: Table, log: Log) -> str | None:
    def is_unique(name: str) -> bool:
        return not _repeated(labels_of(points.columns[name]))

    columns = [column for column in ID.columns(points.columns) if any(labels_of(points.columns[column.name]))]
    filled = [column.name for column in columns if len(points) == 1 or points.holds(ID, column)]
    # Sectors share a site's name, so a field that tells them apart is better, unless there is a plain 'id'.
    usable = [name for name in filled if name.strip().lower() == "id" or is_unique(name)]
    usable += [column.name for column in points.candidates(RECORD_ID) if is_unique(column.name)]
    name = next(iter(usable or filled), None)
    if name and [name] != [column.name for column in columns]:
        log.info(f"Site ids are read from the field '{name}'.")
    return name


def _ids(points: Table, named: NamedColumn | None, log: Log) -> list[str]:
    name = _id_column(points, log) if named is None else named.name and points.column(ID, named.name).name
    ids = labels_of(points.columns[name]) if name else [""] * len(points)
    if _repeated(ids):
        raise AmpleError(
            f"The field '{name}' of '{points.name}' repeats {listed(_repeated(ids))}. Give each antenna its own id, "
            "or set SITE_COLUMNS to 'id=' to number them by row."
        )
    if not all(ids):
        log.assumed(f"{ids.count(''):,} of {len(ids):,} sites have no id, so they are numbered by their row.")
        taken = set(ids)
        for index in [index for index, site_id in enumerate(ids) if not site_id]:
            ids[index] = str(index + 1)
            while ids[index] in taken:
                ids[index] += "_"
    return ids


def _repeated(labels: list[str]) -> list[str]:
    return [label for label, count in Counter(labels).items() if label and count > 1]


def _texts(points: Table, quantity: Quantity, column: Column | None) -> list[str]:
    cells = points.columns[column.name] if column else [None] * len(points)
    if quantity is ANTENNA:  # a path must keep its exact characters
        return ["" if is_empty(cell) else str(cell).strip().strip('"') for cell in cells]
    return ["" if is_empty(cell) else label_of(cell) for cell in cells]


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


def _fill(
    values: list[Any], default: float | None, quantity: Quantity, points: Table, ids: list[str], log: Log
) -> None:
    missing = [site_id for site_id, value in zip(ids, values) if value is None]
    if not missing:
        return
    if default is None:
        if len(missing) < len(ids) or quantity.find(points.columns):
            raise AmpleError(f"In '{points.name}', {quantity.name} is empty for {listed(missing)}. Fill it in.")
        likeliest = sorted(points.columns, key=lambda name: not _looks_like_radio(name))
        raise AmpleError(
            f"'{points.name}' has no field {quantity.name}. Add it, or name its column in SITE_COLUMNS, as "
            f"'{quantity.name}=NAME', from: {listed(likeliest) or 'it has none'}."
        )
    log.assumed(f"{len(missing):,} of {len(ids):,} sites have no {quantity.name}, so they take {default:g}.")
    values[:] = [default if value is None else value for value in values]


def _pci(number: float | None, site_id: str) -> int | None:
    if number is not None and not (number.is_integer() and 0 <= number <= 1007):
        raise AmpleError(f"The pci of site '{site_id}' is {number:g}. Give a whole number from 0 to 1007, or none.")
    return None if number is None else int(number)


def _is_yes(text: str, site_id: str) -> bool:
    if text.lower() not in ("", "0", "false", "f", "no", "n", "1", "true", "t", "yes", "y"):
        raise AmpleError(f"The mirror_pattern of site '{site_id}' is '{text[:40]}'. Give true or false.")
    return text.lower() in ("1", "true", "t", "yes", "y")


def _antenna_path(text: str, folder: str | Path | None, has_azimuth: bool, log: Log) -> str | None:
    """Operators' tables often hold a model's name here. Only a sector may then do without its file."""
    if not text:
        return None
    if text.lower() in _OMNI_WORDS:
        return OMNI
    path = os.path.join(folder or "", os.path.expanduser(text.replace("\\", "/")))
    for candidate in (path, *(path + suffix for suffix in SUFFIXES)):
        if os.path.isfile(candidate):
            return candidate
    if _LOOKS_LIKE_PATH.search(text) or not has_azimuth:
        return path
    log.assumed(
        f"The antenna '{text[:60]}' names no pattern file, so a parametric sector stands in for it. To use the "
        "maker's pattern, give the path of its file."
    )
    return None
