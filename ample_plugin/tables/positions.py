"""Where a table's rows lie."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.log import Log
from ..geo.crs import WGS84, spatial_reference
from .columns import Column, Quantity, listed, name_key
from .table import Positions, Table

_DEGREES = dict.fromkeys(("deg", "degrees", "°", "dd"), float)
_GRID_UNITS = dict.fromkeys(("m", "ft"), float)  # the CRS says which, so nothing is converted
LONGITUDE = Quantity("longitude", "lon lng long rx_lon rx_longitude gps_lon gps_lng longitud laengengrad", _DEGREES)
LATITUDE = Quantity("latitude", "lat rx_lat rx_latitude gps_lat latitud breitengrad", _DEGREES)
X = Quantity("x", "rx_x easting east utm_x utm_e pos_x x_coord point_x", {**_GRID_UNITS, **_DEGREES})
Y = Quantity("y", "rx_y northing north utm_y utm_n pos_y y_coord point_y", {**_GRID_UNITS, **_DEGREES})
POSITION_QUANTITIES = (LONGITUDE, LATITUDE, X, Y)
_OF_A_SITE = re.compile(r"gateway|gtw|gw|site|cell|tx|bts|enb|tower|mast")
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(
    rf"([-NSEW]?) ?{_PART}(?:[°º: ] ?{_PART}(?:['′’: ] ?{_PART})?)?[°º'′’\"″”]{{0,2}} ?([NSEW]?)", re.ASCII
)
_MAX_UNLABELLED_SPAN_DEG = 2.0


class UnclearPositions(AmpleError):
    """The advice is for an algorithm that lets the user name the columns and the CRS. Others give their own."""

    def __init__(self, cause: str, advice: str) -> None:
        super().__init__(f"{cause}. {advice}")
        self.cause = cause


def find_positions(
    table: Table, log: Log, crs: str | None = None, x_name: str | None = None, y_name: str | None = None
) -> Positions | None:
    """From the named columns, else the geometry, else the usual columns. None if there are none."""
    if table.positions and not (x_name or y_name):
        if not (crs or table.positions.crs):
            raise UnclearPositions(f"{table.name} has no coordinate system", "Give its CRS.")
        return table.positions._replace(crs=crs or table.positions.crs)
    is_projected = bool(crs and not spatial_reference(crs).IsGeographic())
    pairs = [(X, Y), (LONGITUDE, LATITUDE)] if is_projected else [(LONGITUDE, LATITUDE), (X, Y)]
    for across, up in pairs:
        x_column, y_column = _column(table, across, x_name), _column(table, up, y_name)
        if x_column and y_column:
            break
    else:
        return None
    if x_column == y_column:
        raise UnclearPositions(f"Both coordinates are set to the column '{x_column}'", "Name one column for each.")
    x, y = _coordinates(table, x_column, "EW"), _coordinates(table, y_column, "NS")
    _check(x, y, x_column, y_column, table.name, crs, is_projected, log)
    return Positions(x, y, crs or WGS84, (x_column, y_column))


def _column(table: Table, quantity: Quantity, wanted: str | None) -> str | None:
    column = table.find(quantity, wanted)
    if column or quantity not in (LONGITUDE, LATITUDE):
        return column.name if column else None
    keys = {name: name_key(name) for name in table.columns}
    similar = [name for name, key in keys.items() if quantity.name in key and not _OF_A_SITE.search(key)]
    similar = list(filter(table.is_filled, similar))
    if len(similar) > 1:
        raise UnclearPositions(
            f"{table.name} has several columns of {quantity.name}: {listed(similar)}", "Name the one to use."
        )
    return next(iter(similar), None)


def _coordinates(table: Table, name: str, hemispheres: str) -> Array:
    numbers = table.numbers(Column(name, units=X.units))
    unread = np.flatnonzero(np.isnan(numbers))
    numbers[unread] = [_sexagesimal_deg(cell, hemispheres) for cell in table.cells(name, unread)]
    return numbers


def _sexagesimal_deg(cell: Any, hemispheres: str) -> float:
    """Such as 45°25'12.5"N, N45 25.2 or 75.67W."""
    found = _SEXAGESIMAL.fullmatch(cell.strip().upper()) if isinstance(cell, str) else None
    side = found[1] + found[5] if found else ""
    if not found or side not in ("", "-", *hemispheres):
        return np.nan
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in found.groups()[1:4])
    if max(minutes, seconds) >= 60:
        return np.nan
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if side in ("-", hemispheres[1]) else 1)


def _check(
    x: Array, y: Array, x_name: str, y_name: str, table: str, crs: str | None, is_projected: bool, log: Log
) -> None:
    known = (np.abs(x) < 1e12) & (np.abs(y) < 1e12) & ((x != 0) | (y != 0))
    if not known.any():
        return
    x, y = x[known], y[known]
    columns = f"The columns '{x_name}' and '{y_name}' of {table}"
    typical_x, typical_y = np.median(np.abs(x)), np.median(np.abs(y))
    fit_degrees = typical_x <= 360 and typical_y <= 90
    named_degrees = "lon" in name_key(x_name) or bool(LONGITUDE.find([x_name]))
    if is_projected:
        if fit_degrees and named_degrees:
            raise UnclearPositions(
                f"{columns} hold degrees, but the given CRS is a projected one", "Leave the CRS empty."
            )
    elif (typical_x <= 90 < typical_y <= 180 and named_degrees) or LATITUDE.find([x_name]):
        raise UnclearPositions(
            f"{columns} look swapped", "Name the longitude as the X column, and the latitude as the Y column."
        )
    elif not fit_degrees:
        cause = f"{columns} hold values such as {x[0]:.10g}, {y[0]:.10g}, which are not degrees"
        raise UnclearPositions(cause, "Give their CRS, such as the UTM zone.")
    elif not (crs or named_degrees):
        if max(np.ptp(np.percentile(values, [5, 95])) for values in (x, y)) > _MAX_UNLABELLED_SPAN_DEG:
            raise UnclearPositions(
                f"{columns} may be metres or degrees", "Give their CRS: EPSG:4326 if they are degrees."
            )
        log.assumed(f"{columns} are taken as WGS 84 longitude and latitude. Give a CRS if they are not.")
