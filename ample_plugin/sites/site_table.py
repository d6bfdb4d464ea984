"""Sites from a point layer."""

from __future__ import annotations

import math
import os
import re
from collections import Counter
from pathlib import Path
from typing import Any

from ..base.errors import AmpleError
from ..base.log import Log
from ..tables import units
from ..tables.columns import Column, Quantity, listed, name_key
from ..tables.labels import label_of, labels_of
from ..tables.numbers import decimal_mark, is_empty, parse_number
from ..tables.points import PointTable
from .antenna_files import SUFFIXES
from .site import OMNI, Site

MAX_SITES = 100_000

_ID = Quantity("id", "site_id tx_id cell_id sector_id gateway_id gtw_id cell_name site_name name site cell sector")
_ANTENNA = Quantity("antenna", "antenna_file pattern_file antenna_pattern pattern antenna_model")
_SAME_RADIO = Quantity("same_radio_as", "same_radio")
_MIRROR = Quantity("mirror_pattern", "mirror")
_HEIGHT = Quantity("height_m", "tx_height antenna_height ant_height height mast_height tower_height", units.METRES)
_FREQUENCY = Quantity(
    "frequency_mhz", "frequency freq tx_frequency carrier_frequency dl_frequency center_frequency", units.MEGAHERTZ
)
_NUMBERS = (
    _HEIGHT,
    _FREQUENCY,
    Quantity("power_dbm", "tx_power power transmit_power total_power max_power tx_pwr ptx", units.DBM),
    Quantity("gain_dbi", "antenna_gain gain tx_gain ant_gain", units.DBI),
    Quantity("eirp_dbm", "eirp", units.DBM),
    Quantity("loss_db", "feeder_loss cable_loss loss losses line_loss tx_loss", units.DB),
    Quantity("rs_power_dbm", "rs_power reference_signal_power reference_power rs_epre ssb_power", units.DBM),
    Quantity("bandwidth_mhz", "bandwidth channel_bandwidth bw", units.MEGAHERTZ),
    Quantity("scs_khz", "scs subcarrier_spacing", units.KILOHERTZ),
    Quantity("pci", "physical_cell_id phys_cell_id"),
    Quantity("azimuth_deg", "azimuth antenna_azimuth azimut azim azi az bearing direction", units.DEGREES),
    Quantity(
        "electrical_tilt_deg",
        "electrical_tilt electrical_downtilt elec_tilt e_tilt e_downtilt edt tilt downtilt",
        units.DEGREES,
    ),
    Quantity(
        "mechanical_tilt_deg", "mechanical_tilt mechanical_downtilt mech_tilt m_tilt m_downtilt mdt", units.DEGREES
    ),
    Quantity("horizontal_beamwidth_deg", "horizontal_beamwidth h_beamwidth hbw h_width beamwidth hpbw", units.DEGREES),
    Quantity("vertical_beamwidth_deg", "vertical_beamwidth v_beamwidth vbw v_width", units.DEGREES),
    Quantity("ground_elevation_m", "ground_elevation ground_altitude ground_level terrain_height", units.METRES),
)
SITE_QUANTITIES = (_ID, _ANTENNA, *_NUMBERS)
_LOOKS_LIKE_PATH = re.compile(r"[/\\]|\.[a-z]{2,4}$", re.IGNORECASE)
_LOOKS_LIKE_RADIO = re.compile(r"azim|tilt|beamw|eirp|^erp|power|gain|bandw")
_TOTAL_WORDS = ("total", "sum", "average")
_OMNI_WORDS = ("omni", "omnidirectional", "isotropic")


def read_sites(
    points: PointTable,
    log: Log,
    default_height_m: float | None = None,
    default_frequency_mhz: float | None = None,
    folder: str | Path | None = None,
) -> list[Site]:
    """One site per feature, in the layer's order. Relative antenna paths start from `folder`."""
    if len(points) > MAX_SITES:
        raise AmpleError(f"'{points.name}' has {len(points):,} sites, over the limit of {MAX_SITES:,}. Select fewer.")
    rows = _site_rows(points, log)
    ids = _ids(points, rows, log)
    values = {quantity.name: _numbers(points, quantity, rows, ids, log) for quantity in _NUMBERS}
    _fill(values[_HEIGHT.name], default_height_m, _HEIGHT, points, ids, log)
    _fill(values[_FREQUENCY.name], default_frequency_mhz, _FREQUENCY, points, ids, log)
    antennas, radios, mirrors = (_texts(points, quantity, rows) for quantity in (_ANTENNA, _SAME_RADIO, _MIRROR))
    _report_fields(points, log)
    sites = []
    for index, (row, site_id) in enumerate(zip(rows, ids)):
        lon_deg, lat_deg = float(points.lon_deg[row]), float(points.lat_deg[row])
        if math.isnan(lon_deg + lat_deg) or lon_deg == lat_deg == 0:
            raise AmpleError(f"Site '{site_id}' of '{points.name}' has no position. Give it one, or delete it.")
        own = {name: column[index] for name, column in values.items()}
        own["pci"] = _pci(own["pci"], site_id)
        own["antenna"] = _antenna_path(antennas[index], folder, own["azimuth_deg"] is not None, log)
        own["same_radio_as"] = radios[index] or None
        own["mirror_pattern"] = _is_yes(mirrors[index], site_id)
        own["attributes"] = {name: column[row] for name, column in points.columns.items()}
        sites.append(Site(site_id, lon_deg, lat_deg, **own))
    return sites


def _report_fields(points: PointTable, log: Log) -> None:
    """An azimuth under an unknown name would otherwise make an omni in silence."""
    used = {column.name: quantity.name for quantity in _NUMBERS if (column := _filled_column(points, quantity))}
    renamed = [f"'{name}' as {meaning}" for name, meaning in used.items() if name_key(name) != name_key(meaning)]
    if renamed:
        log.info(f"In '{points.name}', read {', '.join(renamed)}.")
    unused = [
        name
        for name, cells in points.columns.items()
        if name not in used and _LOOKS_LIKE_RADIO.search(name_key(name)) and not all(map(is_empty, cells))
    ]
    if unused:
        log.ignored(
            f"These fields of '{points.name}' are not used: {listed(unused)}. If one should be, give it a standard "
            "name, such as azimuth_deg, electrical_tilt_deg, power_dbm or eirp_dbm."
        )


def _site_rows(points: PointTable, log: Log) -> list[int]:
    """All but what a spreadsheet leaves: a last row of totals, and rows with no position and no number."""

    def is_site(row: int) -> bool:
        if not math.isnan(points.lon_deg[row]):
            return True
        return any(re.search(r"\d", label_of(column[row])) for name, column in points.columns.items() if name != "fid")

    rows = list(filter(is_site, range(len(points))))
    first_cells = next((cells for name, cells in points.columns.items() if name != "fid"), None)
    if len(rows) > 2 and first_cells and label_of(first_cells[rows[-1]]).lower() in _TOTAL_WORDS:
        rows.pop()
    if not rows:
        raise AmpleError(f"'{points.name}' has no sites. Add a point for each antenna.")
    if len(rows) < len(points):
        log.ignored(f"Skipped {len(points) - len(rows):,} rows of '{points.name}' that are blank, notes or totals.")
    return rows


def _ids(points: PointTable, rows: list[int], log: Log) -> list[str]:
    options = {
        column.name: labels_of([points.columns[column.name][row] for row in rows])
        for column in _ID.columns(points.columns)
    }
    filled = [name for name, labels in options.items() if any(labels)]
    # Sectors share a site's name, so a field that tells them apart is better, unless there is a plain 'id'.
    usable = [name for name in filled if name.strip().lower() == "id" or not _repeated(options[name])]
    name = next(iter(usable or filled), None)
    ids = options[name] if name else [""] * len(rows)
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


def _filled_column(points: PointTable, quantity: Quantity) -> Column | None:
    found = quantity.columns(points.columns)
    return next((column for column in found if not all(map(is_empty, points.columns[column.name]))), None)


def _texts(points: PointTable, quantity: Quantity, rows: list[int]) -> list[str]:
    column = _filled_column(points, quantity)
    cells = [points.columns[column.name][row] if column else None for row in rows]
    if quantity is _ANTENNA:  # a path must keep its exact characters
        return ["" if is_empty(cell) else str(cell).strip().strip('"') for cell in cells]
    return ["" if is_empty(cell) else label_of(cell) for cell in cells]


def _numbers(points: PointTable, quantity: Quantity, rows: list[int], ids: list[str], log: Log) -> list[Any]:
    column = _filled_column(points, quantity)
    if column is None:
        return [None] * len(rows)
    cells = points.columns[column.name]
    decimal = decimal_mark(cells) or decimal_mark(cell for other in points.columns.values() for cell in other[:50])
    own_unit = next(iter(quantity.units), "")
    if quantity.units is units.DBM and not column.unit:
        log.assumed(f"The field '{column.name}' names no unit, so bare numbers in it are read as dBm, not watts.")
    elif column.unit and quantity.converted(2.0, column.unit) != 2:
        log.info(f"The field '{column.name}' is converted from the unit in its name to that of {quantity.name}.")
    numbers: list[float | None] = []
    for row, site_id in zip(rows, ids):
        cell = cells[row]
        try:
            number = parse_number(cell, decimal, quantity.units)
            has_unit = isinstance(cell, str) and cell.strip()[-1:].isalpha()
            if number is not None and not has_unit:
                number = parse_number(float(quantity.converted(number, column.unit)))
                if number is None:
                    raise ValueError(f"'{cell}' is not above zero")
        except ValueError as error:
            example = "a plain number" + (f" in the unit of {quantity.name}" if own_unit and not column.unit else "")
            raise AmpleError(
                f"The field '{column.name}' of site '{site_id}' can't be read: {error}. Give {example}."
            ) from None
        numbers.append(number)
    return numbers


def _fill(
    values: list[Any], default: float | None, quantity: Quantity, points: PointTable, ids: list[str], log: Log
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
