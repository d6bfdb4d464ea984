"""Where a table's rows lie."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.log import Log
from ..base.units import DEGREES, METRES, Units, times
from ..geo.crs import WGS84, spatial_reference
from .columns import Quantity, listed, name_key, unit_subject
from .numbers import is_empty
from .table import Positions, Table

_DEGREES = {**DEGREES, **times(1, "dd")}
_NO_FIX = (0, -1)
LONGITUDE = Quantity(
    "longitude",
    "lon lng long rx_lon rx_long rx_lng rx_longitude gps_lon gps_lng longitud laengengrad",
    _DEGREES,
    _NO_FIX,
)
LATITUDE = Quantity("latitude", "lat rx_lat rx_latitude gps_lat latitud breitengrad", _DEGREES, _NO_FIX)
X = Quantity("x", "rx_x easting east utm_x utm_e pos_x x_coord point_x", {**METRES, **_DEGREES}, _NO_FIX)
Y = Quantity("y", "rx_y northing north utm_y utm_n pos_y y_coord point_y", {**METRES, **_DEGREES}, _NO_FIX)
POSITION_QUANTITIES = (LONGITUDE, LATITUDE, X, Y)
# In a table of measurements these are another place than the row's.
_OWNERS = ("site", "tx", "cell", "tower", "mast", "gateway", "station", "sid")
SITE_LONGITUDE = Quantity(
    "site_longitude", " ".join(f"{own}_longitude {own}_lon {own}_long {own}_lng" for own in _OWNERS), _DEGREES, _NO_FIX
)
SITE_LATITUDE = Quantity("site_latitude", " ".join(f"{own}_latitude {own}_lat" for own in _OWNERS), _DEGREES, _NO_FIX)
_SIDE_ENDINGS = ["dir", "direction", "hem", "hemi", "hemisphere", "ref", "indicator", "ind", "sign"]
_SIDE_WORDS = {"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W"}
_DEGREES_ENDING = re.compile(r"(deg|degrees?|d)$")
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
    unit_m = spatial_reference(crs).GetLinearUnits() if crs and is_projected else None
    x_side, y_side = _side_columns(table, x_column, y_column) if not unit_m else (None, None)
    x, x_parts = _coordinates(table, x_column, X, "EW", x_side, unit_m)
    y, y_parts = _coordinates(table, y_column, Y, "NS", y_side, unit_m)
    _check(x, y, x_column, y_column, table.name, crs, is_projected, log)
    return Positions(x, y, crs or WGS84, (x_column, y_column, *x_parts, *y_parts))


def _column(table: Table, quantity: Quantity, wanted: str | None) -> str | None:
    column = table.find(quantity, wanted)
    if wanted or quantity not in (LONGITUDE, LATITUDE) or (column and table.holds(quantity, column)):
        return column.name if column else None
    keys = {name: name_key(name) for name in table.columns}
    similar = [name for name, key in keys.items() if quantity.name in key and not _OF_A_SITE.search(key)]
    similar = [name for name in similar if table.holds(quantity, quantity.column(name))]
    if len(similar) > 1:
        raise UnclearPositions(
            f"{table.name} has several columns of {quantity.name}: {listed(similar)}", "Name the one to use."
        )
    return next(iter(similar), column.name if column else None)


def _coordinates(
    table: Table, name: str, axis: Quantity, sides: str, side: str | None, unit_m: float | None
) -> tuple[Array, list[str]]:
    """In degrees, or in a projected CRS's unit of `unit_m` metres; and the further columns that they came from."""
    column = table.column(axis, name)
    if not unit_subject(column.unit_column):  # a mere 'unit' is that of a height or a level
        column = column._replace(unit_column="")
    if unit_m:
        return table.numbers(column._replace(units=_grid_units(unit_m))), []
    if METRES.keys() & set(table.row_units(column) if column.unit_column else [column.unit]):
        raise UnclearPositions(
            f"The column '{name}' of {table.name} holds lengths, not degrees", "Give their CRS, such as the UTM zone."
        )
    numbers = table.numbers(column._replace(units=_DEGREES))
    unread = np.flatnonzero(np.isnan(numbers))
    numbers[unread] = [_sexagesimal_deg(cell, sides) for cell in table.cells(name, unread)]
    stem = _stem(name)
    parts: list[str] = []
    for endings, per_degree in ((("min", "minutes", "m"), 60), (("sec", "seconds", "s"), 3600)):
        part = _first_named(table, [stem + ending for ending in endings])
        if part and (parts or not np.nan_to_num(numbers % 1).any()):  # a fraction has its minutes already
            parts.append(part)
            numbers = np.copysign(np.abs(numbers) + np.nan_to_num(table.numbers(part)) / per_degree, numbers)
    if side:
        parts.append(side)
        numbers = _on_sides(table, name, numbers, side, sides)
    elif _side_of(re.findall(r"[^\W_]+|$", name)[-2:][0]) == sides[1]:  # such as 'Longitude (°W)'
        numbers = -np.abs(numbers)
    return numbers, parts


def _grid_units(unit_m: float) -> Units:
    """The two feet differ by 2 parts in a million, so beside a CRS in either, 'ft' is that one."""
    factors = {unit: float(convert(1.0)) / unit_m for unit, convert in METRES.items()}
    own = {unit: 1.0 if abs(factor - 1) < 1e-5 else factor for unit, factor in factors.items()}
    return {**_DEGREES, **{unit: times(factor, unit)[unit] for unit, factor in own.items()}}


def _first_named(table: Table, keys: list[str]) -> str | None:
    return next((name for name in table.columns if name_key(name) in keys and table.is_filled(name)), None)


def _stem(name: str) -> str:
    return _DEGREES_ENDING.sub("", name_key(name))


def _side_columns(table: Table, x_name: str, y_name: str) -> list[str | None]:
    """Those that give each coordinate's hemisphere.

    A lone 'dir' after the position is a heading, so such a name counts only if each coordinate has one.
    """
    axes, names = ((x_name, "EW"), (y_name, "NS")), list(table.columns)
    following = []
    for name, sides in axes:
        beside = names[names.index(name) + 1 :][:1]
        vague = [other for other in beside if name_key(other).rstrip("0123456789") in (*_SIDE_ENDINGS, "column")]
        following.append(_first_with_sides(table, vague, sides))
    return [
        _named_side_column(table, name, sides)
        or (own if own and (all(following) or name_key(own).startswith("hem")) else None)
        for (name, sides), own in zip(axes, following)
    ]


def _named_side_column(table: Table, name: str, sides: str) -> str | None:
    """Such as 'N/S' or 'lat_dir'."""
    axis, words = ("lat", "northsouth") if sides == "NS" else ("lon", "eastwest")
    letters = [sides.lower(), f"{sides[0]}or{sides[1]}".lower(), words]
    stems = {_stem(name), axis, *(("latitude",) if sides == "NS" else ("long", "lng", "longitude"))}
    keys = [own + ending for own in stems for ending in (*letters, *_SIDE_ENDINGS)]
    keys += [own + ending for own in letters for ending in ("", *_SIDE_ENDINGS)]
    return _first_with_sides(table, [other for other in table.columns if name_key(other) in keys], sides)


def _first_with_sides(table: Table, names: list[str], sides: str) -> str | None:
    return next((name for name in names if set(sides) & set(map(_side_of, set(table.columns[name])))), None)


def _side_of(cell: Any) -> str:
    text = "" if is_empty(cell) else str(cell).strip().upper()
    return _SIDE_WORDS.get(text, text)


def _on_sides(table: Table, name: str, degrees: Array, side_column: str, sides: str) -> Array:
    cells = table.columns[side_column]
    signs = {cell: {sides[0]: 1, sides[1]: -1, "": 0}.get(_side_of(cell), np.nan) for cell in set(cells)}
    sign = np.array([signs.get(cell, 0) for cell in cells], float)
    if ((sign > 0) & (degrees < 0)).any():
        raise AmpleError(
            f"In {table.name}, '{name}' is negative where '{side_column}' is {sides[0]}. Correct one of the two."
        )
    return np.where(sign == 0, degrees, sign * np.abs(degrees))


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
