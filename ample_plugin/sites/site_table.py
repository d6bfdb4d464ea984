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

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.log import MINOR, Log
from ..tables import spellings
from ..tables.columns import Column, Quantity, listed
from ..tables.labels import label_of, labels_of
from ..tables.numbers import is_empty
from ..tables.rows import summary_label, summary_rows
from ..tables.spellings import ANTENNA, ID, RECORD_ID, TX_FREQUENCY, TX_HEIGHT
from ..tables.table import Table
from .antenna_files import SUFFIXES
from .named_columns import NamedColumn
from .radio_columns import find_columns, looks_like_radio, radio_numbers, report_columns
from .site import OMNI, Site

MAX_SITES = 100_000

_LOOKS_LIKE_PATH = re.compile(r"[/\\]|\.[a-z]{2,4}$", re.IGNORECASE)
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
    points, named = points.with_common_decimal().take(site_rows(points, log)), named or {}
    found = find_columns(points, named)
    ids = _ids(points, named.get(ID.name), log)
    values = radio_numbers(points, found, ids, default_frequency_mhz, log)
    for quantity, default in ((TX_HEIGHT, default_height_m), (TX_FREQUENCY, default_frequency_mhz)):
        _fill(values.setdefault(quantity.name, [None] * len(ids)), default, quantity, points, ids, log)
    antennas, radios, mirrors = (
        _texts(points, quantity, found.get(quantity.name))
        for quantity in (ANTENNA, spellings.SAME_RADIO, spellings.MIRROR)
    )
    report_columns(points, found, log)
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


def site_rows(points: Table, log: Log) -> Array:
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
        log.ignored(
            f"Skipped {np.count_nonzero(~keep):,} rows of '{points.name}' that are blank, notes or totals.", MINOR
        )
    return np.flatnonzero(keep)


def id_column(points: Table, log: Log) -> str | None:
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
    name = id_column(points, log) if named is None else named.name and points.column(ID, named.name).name
    ids = labels_of(points.columns[name]) if name else [""] * len(points)
    if _repeated(ids):
        raise AmpleError(
            f"The field '{name}' of '{points.name}' repeats {listed(_repeated(ids))}. Give each antenna its own id, "
            "or set SITE_COLUMNS to 'id=' to number them by row."
        )
    if not all(ids):
        log.assumed(f"{ids.count(''):,} of {len(ids):,} sites have no id, so they are numbered by their row.", MINOR)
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


def _fill(
    values: list[Any], default: float | None, quantity: Quantity, points: Table, ids: list[str], log: Log
) -> None:
    missing = [site_id for site_id, value in zip(ids, values) if value is None]
    if not missing:
        return
    if default is None:
        if len(missing) < len(ids) or quantity.find(points.columns):
            raise AmpleError(f"In '{points.name}', {quantity.name} is empty for {listed(missing)}. Fill it in.")
        likeliest = sorted(points.columns, key=lambda name: not looks_like_radio(name))
        raise AmpleError(
            f"'{points.name}' has no field {quantity.name}. Add it, or name its column in SITE_COLUMNS, as "
            f"'{quantity.name}=NAME', from: {listed(likeliest) or 'it has none'}."
        )
    log.assumed(
        f"{len(missing):,} of {len(ids):,} sites have no {quantity.name}, so they take {default:g}. "
        "Fill in their own if they differ."
    )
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
