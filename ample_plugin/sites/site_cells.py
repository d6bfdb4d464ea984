"""Where a table keeps each site's settings, and how to write one in the table's own column, unit and notation."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from ..base.log import Log
from ..base.units import unit_key
from ..tables.columns import Column
from ..tables.labels import labels_of
from ..tables.numbers import decimal_mark, is_empty, parse_number
from ..tables.spellings import ID, SITE_QUANTITIES
from ..tables.table import Table, unique_names
from .radio_columns import find_columns, number_columns
from .site import Site
from .site_table import id_column, read_sites, site_rows

_FILLER = 1000.0  # a valid height and frequency, for listing sites that lack their own
_QUANTITIES = {quantity.name: quantity for quantity in SITE_QUANTITIES}
_ENDING = re.compile(r"[^\d.,]+$")


class Cell(NamedTuple):
    """One site's place for one number."""

    column: Column
    unit: str  # a key of the column's units
    number: float | None  # in that unit
    ending: str = ""  # the unit, if it is typed after the number
    decimal: str = "."

    def in_unit(self, value: float) -> float:
        """From the unit of `Site`. Each unit is a multiple of that, an offset from it, or the power of its decibels."""
        one, ten, hundred = (float(self.column.units[self.unit](number)) for number in (1.0, 10.0, 100.0))
        if math.isclose(hundred - ten, ten - one):
            return float(10 ** ((value - one) / (ten - one)))
        return 1 + 9 * (value - one) / (ten - one)

    def as_text(self, number: float) -> str:
        return f"{number:.12g}".replace(".", self.decimal) + self.ending


class SiteCells:
    """A table's `sites`, which may be none, and the `rows` that they are in."""

    def __init__(self, points: Table, folder: Path | None = None) -> None:
        self.sites: list[Site] = read_sites(points, Log(), _FILLER, _FILLER, folder) if len(points) else []
        self.rows: list[int] = []
        self._points = points.with_common_decimal()
        if self.sites:
            rows = site_rows(points, Log())
            self.rows, self._points = rows.tolist(), self._points.take(rows)
        found = find_columns(self._points, {})
        self.columns = {**found, **number_columns(self._points, found, _FILLER, Log())}  # the filled ones, by quantity
        self.id_name = id_column(self._points, Log()) or self.column(ID.name).name

    def column(self, name: str) -> Column:
        """The one that a quantity is read from; else an empty one of its names; else one to add."""
        if name in self.columns:
            return self.columns[name]
        quantity, points = _QUANTITIES[name], self._points
        empty = [column.name for column in quantity.columns(points.columns) if not points.is_filled(column.name)]
        return points.column(quantity, empty[0]) if empty else quantity.column(unique_names([name], points.columns)[0])

    def cell(self, name: str, index: int | None) -> Cell:
        """Of a quantity, for one of the sites or for a site to add."""
        column = self.column(name)
        cells = self._points.columns.get(column.name, [])
        typed = cells[index] if cells and index is not None and not is_empty(cells[index]) else None
        unit = self._points.row_units(column)[index] if cells and index is not None else column.unit
        found = _ENDING.search(typed) if isinstance(typed, str) else None
        ending = found[0] if found and unit_key(found[0]) in column.units else ""
        unit = unit_key(ending) if ending else unit or next(iter(column.units))
        decimal = decimal_mark(cells) or self._points.decimal or "."
        return Cell(column, unit, parse_number(typed, decimal, dict.fromkeys(column.units, float)), ending, decimal)

    def setting(self, names: Sequence[str], index: int) -> str:
        """Of several quantities that give one setting, the first that a site has, else that the table has."""
        present = [name for name in names if name in self.columns]
        return next((name for name in present if self.cell(name, index).number is not None), (present or names)[0])

    def next_ids(self, sectors: int, as_numbers: bool) -> list[Any]:
        """For one mast: S3, or S3-1 and so on, or the numbers after the highest."""
        taken = labels_of(self._points.columns.get(self.id_name, []))
        if as_numbers:
            first = int(max(map(float, filter(None, taken)), default=0)) + 1
            return list(range(first, first + sectors))
        masts = {label.partition("-")[0] for label in taken}
        mast = next(f"S{number}" for number in count(1) if f"S{number}" not in masts)
        return [mast] if sectors == 1 else [f"{mast}-{sector + 1}" for sector in range(sectors)]
