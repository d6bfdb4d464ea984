"""Sites from a point layer."""

from __future__ import annotations

import math
import os
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from ..base import units
from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.log import Log
from ..tables.columns import Column, Quantity, listed, name_key
from ..tables.labels import label_of, labels_of
from ..tables.numbers import is_empty, parse_number
from ..tables.spellings import ANTENNA, ID, MIRROR, SAME_RADIO, SITE_NUMBERS, TX_FREQUENCY, TX_HEIGHT
from ..tables.table import Table
from .antenna_files import SUFFIXES
from .site import OMNI, Site

MAX_SITES = 100_000

_LOOKS_LIKE_PATH = re.compile(r"[/\\]|\.[a-z]{2,4}$", re.IGNORECASE)
_LOOKS_LIKE_RADIO = re.compile(r"azim|tilt|beamw|eirp|^erp|power|gain|bandw")
_TOTAL_WORDS = ("total", "sum", "average")
_OMNI_WORDS = ("omni", "omnidirectional", "isotropic")


def read_sites(
    points: Table,
    log: Log,
    default_height_m: float | None = None,
    default_frequency_mhz: float | None = None,
    folder: str | Path | None = None,
) -> list[Site]:
    """One site per feature, in the layer's order. Relative antenna paths start from `folder`."""
    if len(points) > MAX_SITES:
        raise AmpleError(f"'{points.name}' has {len(points):,} sites, over the limit of {MAX_SITES:,}. Select fewer.")
    points = points.with_common_decimal().take(_site_rows(points, log))
    ids = _ids(points, log)
    found = {quantity.name: column for quantity in SITE_NUMBERS if (column := points.find(quantity))}
    values = {name: _numbers(points, name, column, ids, log) for name, column in found.items()}
    for quantity, default in ((TX_HEIGHT, default_height_m), (TX_FREQUENCY, default_frequency_mhz)):
        _fill(values.setdefault(quantity.name, [None] * len(ids)), default, quantity, points, ids, log)
    antennas, radios, mirrors = (_texts(points, quantity) for quantity in (ANTENNA, SAME_RADIO, MIRROR))
    _report_fields(points, {column.name: name for name, column in found.items()}, log)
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


def _report_fields(points: Table, used: dict[str, str], log: Log) -> None:
    """An azimuth under an unknown name would otherwise make an omni in silence."""
    renamed = [f"'{name}' as {meaning}" for name, meaning in used.items() if name_key(name) != name_key(meaning)]
    if renamed:
        log.info(f"In '{points.name}', read {', '.join(renamed)}.")
    alike = [name for name in points.columns if name not in used and _LOOKS_LIKE_RADIO.search(name_key(name))]
    if unused := list(filter(points.is_filled, alike)):
        log.ignored(
            f"These fields of '{points.name}' are not used: {listed(unused)}. If one should be, give it a standard "
            "name, such as azimuth_deg, electrical_tilt_deg, power_dbm or eirp_dbm."
        )


def _site_rows(points: Table, log: Log) -> Array:
    """All but what a spreadsheet leaves: a last row of totals, and rows with no position and no number."""
    columns = [cells for name, cells in points.columns.items() if name != "fid"]
    rows = [
        row
        for row, lon_deg in enumerate(points.lon_lat_deg()[0])
        if not math.isnan(lon_deg) or any(re.search(r"\d", label_of(cells[row])) for cells in columns)
    ]
    if len(rows) > 2 and columns and label_of(columns[0][rows[-1]]).lower() in _TOTAL_WORDS:
        rows.pop()
    if not rows:
        raise AmpleError(f"'{points.name}' has no sites. Add a point for each antenna.")
    if len(rows) < len(points):
        log.ignored(f"Skipped {len(points) - len(rows):,} rows of '{points.name}' that are blank, notes or totals.")
    return np.array(rows)


def _ids(points: Table, log: Log) -> list[str]:
    options = {column.name: labels_of(points.columns[column.name]) for column in ID.columns(points.columns)}
    filled = [name for name, labels in options.items() if any(labels)]
    # Sectors share a site's name, so a field that tells them apart is better, unless there is a plain 'id'.
    usable = [name for name in filled if name.strip().lower() == "id" or not _repeated(options[name])]
    name = next(iter(usable or filled), None)
    ids = options[name] if name else [""] * len(points)
    if _repeated(ids):
        raise AmpleError(
            f"The field '{name}' of '{points.name}' repeats {listed(_repeated(ids))}. Give each antenna its own id."
        )
    if len(filled) > 1:
        log.info(f"Site ids are read from the field '{name}'.")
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


def _texts(points: Table, quantity: Quantity) -> list[str]:
    column = points.find(quantity)
    cells = points.columns[column.name] if column else [None] * len(points)
    if quantity is ANTENNA:  # a path must keep its exact characters
        return ["" if is_empty(cell) else str(cell).strip().strip('"') for cell in cells]
    return ["" if is_empty(cell) else label_of(cell) for cell in cells]


def _numbers(points: Table, meaning: str, column: Column, ids: list[str], log: Log) -> list[Any]:
    if column.units is units.DBM and not column.unit:
        log.assumed(f"The field '{column.name}' names no unit, so bare numbers in it are read as dBm, not watts.")
    elif column.unit and column.units[column.unit](2.0) != 2:
        log.info(f"The field '{column.name}' is converted from the unit in its name to that of {meaning}.")
    numbers = points.numbers(column)
    for row in points.unreadable(column.name, numbers):
        try:  # alone, a cell tells what is wrong with it
            numbers[row] = parse_number(points.columns[column.name][row], points.decimal, column.units, column.unit)
        except ValueError as error:
            example = "a plain number" + (f" in the unit of {meaning}" if column.units and not column.unit else "")
            raise AmpleError(
                f"The field '{column.name}' of site '{ids[row]}' can't be read: {error}. Give {example}."
            ) from None
    return [None if math.isnan(number) else number for number in numbers.tolist()]


def _fill(
    values: list[Any], default: float | None, quantity: Quantity, points: Table, ids: list[str], log: Log
) -> None:
    missing = [site_id for site_id, value in zip(ids, values) if value is None]
    if not missing:
        return
    if default is None:
        if quantity.find(points.columns):
            raise AmpleError(f"In '{points.name}', {quantity.name} is empty for {listed(missing)}. Fill it in.")
        raise AmpleError(
            f"'{points.name}' has no field {quantity.name}. Add it, or rename one of its fields: "
            f"{listed(points.columns) or 'it has none'}."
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
