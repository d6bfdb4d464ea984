"""A table of cells by column: how any file or layer reaches the core."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array, group_rows
from ..base.errors import AmpleError
from ..base.log import Log
from ..base.units import NO_UNIT, symbol_of, unit_key
from ..geo.crs import WGS84, transform
from .columns import Column, Quantity, listed, name_key, unit_subject
from .labels import labels_of
from .numbers import PLACEHOLDERS, decimal_mark, is_empty, parse_numbers

MAX_CELLS = 60_000_000
MAX_COLUMNS = 5000
_EXACT_INTEGER = 2**53
_FIRST_ROWS = 100  # they usually settle what a column holds


class Positions(NamedTuple):
    x: Array  # NaN where a row has none
    y: Array
    crs: str
    columns: tuple[str, ...] = ()  # those that they came from

    def lon_lat_deg(self) -> tuple[Array, Array]:
        return transform(self.x, self.y, self.crs, WGS84)

    def take(self, rows: Array) -> Positions:
        return self._replace(x=self.x[rows], y=self.y[rows])


@dataclass
class Table:
    name: str
    columns: dict[str, list[Any]]  # a null is None
    positions: Positions | None = None  # a layer's own
    decimal: str | None = None  # the mark that settles the likes of '1,234' where a column's own values don't
    units: dict[str, str] = field(default_factory=dict)  # from a row of units under the header
    broken: dict[str, int] = field(default_factory=dict)  # rows that could not be split into columns, by reason

    @classmethod
    def of_points(cls, name: str, lon_deg: Array, lat_deg: Array, columns: dict[str, list[Any]]) -> Table:
        return cls(name, columns, Positions(lon_deg, lat_deg, WGS84))

    def __len__(self) -> int:
        return len(self.positions.x if self.positions else next(iter(self.columns.values()), ()))

    def lon_lat_deg(self) -> tuple[Array, Array]:
        return self.positions.lon_lat_deg() if self.positions else tuple(np.full((2, len(self)), np.nan))

    def take(self, rows: Array) -> Table:
        columns = {name: self.cells(name, rows) for name in self.columns}
        return replace(self, columns=columns, positions=self.positions.take(rows) if self.positions else None)

    def with_common_decimal(self) -> Table:
        """With the decimal mark that the first rows of all its columns show, if they show one."""
        shown = decimal_mark(cell for cells in self.columns.values() for cell in cells[:100])
        return replace(self, decimal=shown or self.decimal)

    def is_filled(self, name: str) -> bool:
        cells = self.columns[name]
        return not (all(map(is_empty, cells[:_FIRST_ROWS])) and all(map(is_empty, set(cells))))

    def holds(self, quantity: Quantity, column: Column) -> bool:
        """Whether any cell is a value: not empty, no placeholder, and a number if the quantity is one."""

        def any_value(cells: list[Any]) -> bool:
            cells = [cell for cell in cells if not is_empty(cell)]
            numbers = parse_numbers(cells, self.decimal or ".", dict.fromkeys(column.units, float))
            is_value = ~np.isin(numbers, np.array((*PLACEHOLDERS, *quantity.placeholders), float))
            if quantity.units:  # degrees and minutes are no plain number, but have a digit
                is_value &= np.array([any(map(str.isdigit, str(cell))) for cell in cells], bool)
            return bool(is_value.any())

        cells = self.columns[column.name]
        return any_value(cells[:_FIRST_ROWS]) or any_value(list(set(cells)))

    def candidates(self, quantity: Quantity) -> Iterator[Column]:
        """The filled columns that go by the quantity's names: the likeliest first, and those with no value last."""
        filled = [column for column in quantity.columns(self.columns) if self.is_filled(column.name)]
        if len(filled) > 1:
            filled.sort(key=lambda column: not self.holds(quantity, column))
        return (self._with_units(quantity, column) for column in filled)

    def find(self, quantity: Quantity, wanted: str | None = None) -> Column | None:
        """The column that the user named, else the likeliest one that holds anything."""
        return self.column(quantity, wanted) if wanted else next(self.candidates(quantity), None)

    def column(self, quantity: Quantity, name: str) -> Column:
        """A column that holds the quantity, with the unit that its name, a row of units or a column of units states."""
        return self._with_units(quantity, quantity.named(name, list(self.columns), self.name))

    def values(self, quantity: Quantity, name: str, log: Log) -> Array:
        """The `numbers` of a column that holds the quantity, with a word on its unit."""
        column = self.column(quantity, name)
        column.report(log)
        return self.numbers(column)

    def numbers(self, column: Column | str) -> Array:
        """In the quantity's own unit, with NaN for what is empty or unreadable. A mere name converts nothing."""
        column = Column(column) if isinstance(column, str) else column
        cells = self.columns[column.name]
        if not column.unit_column:
            return parse_numbers(cells, self.decimal, column.units, column.unit)
        numbers, decimal = np.full(len(cells), np.nan), decimal_mark(cells[:5000]) or self.decimal
        for unit, rows in group_rows(np.array(self.row_units(column))).items():
            own = self.cells(column.name, rows)
            if unit in column.units or not unit:
                numbers[rows] = parse_numbers(own, decimal, column.units, unit)
            elif not all(map(is_empty, own)):
                raise self._unknown_unit(column, f"'{unit[:40]}', by '{column.unit_column}'")
        return numbers

    def row_units(self, column: Column) -> list[str]:
        """The unit of each row's bare number."""
        if not column.unit_column:
            return [column.unit] * len(self)
        cells = self.columns[column.unit_column]
        keys = {cell: column.unit if is_empty(cell) else unit_key(str(cell)) for cell in set(cells)}
        return [keys.get(cell, column.unit) for cell in cells]

    def _with_units(self, quantity: Quantity, column: Column) -> Column:
        if not quantity.units:
            return column
        if unit := self.units.get(column.name, ""):
            if unit not in quantity.units:
                raise self._unknown_unit(column, f"'{unit}'")
            column = column._replace(unit=unit, doubt="")
        unit_column = self._unit_column(quantity, column)
        return column._replace(unit_column=unit_column, doubt="") if unit_column else column

    def _unit_column(self, quantity: Quantity, column: Column) -> str:
        """The column's own, as EIRP_UNIT is EIRP's. Where the name states none, also the quantity's, or 'unit'."""
        subjects = {name: unit_subject(name) for name in self.columns}
        subjects = {name: subject for name, subject in subjects.items() if subject is not None and self.is_filled(name)}
        own = [name for name, subject in subjects.items() if subject == name_key(column.name)]
        if own or column.unit:
            return next(iter(own), "")
        taken = set(map(name_key, self.columns))
        for name, subject in subjects.items():
            if subject and subject not in taken and subject in quantity.forms:
                return name
            if not subject and any(unit_key(str(cell)) in quantity.units for cell in set(self.columns[name])):
                return name
        return ""

    def _unknown_unit(self, column: Column, stated: str) -> AmpleError:
        symbols = [symbol_of(unit) for unit in column.units if len(unit) <= 4 and unit.isascii() and unit.isalpha()]
        return AmpleError(
            f"The column '{column.name}' of {self.name} is in {stated}. Convert it to one of: {listed(symbols, '{}')}."
        )

    def unreadable(self, name: str, numbers: Array) -> Array:
        """The rows that hold something, but gave none of the column's `numbers`."""
        rows = np.flatnonzero(np.isnan(numbers))
        return rows[np.array([not is_empty(cell) for cell in self.cells(name, rows)], bool)]

    def labels(self, name: str, rows: Array) -> list[str | None]:
        labels = labels_of(self.cells(name, rows))
        empty = set(filter(is_empty, set(labels)))
        return [None if label in empty else label for label in labels] if empty else list(labels)

    def cells(self, name: str, rows: Array) -> list[Any]:
        return list(map(self.columns[name].__getitem__, rows.tolist()))

    def typed(self, name: str, rows: Array) -> Any:
        """Some rows of a column whose meaning is unknown: as numbers if that loses nothing, else as text."""
        cells = self.cells(name, rows)
        if not all(map(is_empty, _unread(cells[:100], parse_numbers(cells[:100], self.decimal, NO_UNIT)))):
            return self.labels(name, rows)
        numbers = parse_numbers(cells, self.decimal, NO_UNIT)
        known = numbers[~np.isnan(numbers)]
        if not all(map(is_empty, _unread(cells, numbers))):
            return self.labels(name, rows)
        if (known % 1).any():
            return numbers
        padded = (isinstance(cell, str) and len(cell) > 1 and cell[0] == "0" and cell.isdigit() for cell in set(cells))
        if any(padded) or (np.abs(known) >= _EXACT_INTEGER).any():  # codes, such as 007
            return self.labels(name, rows)
        return whole_numbers(numbers)


def whole_numbers(numbers: Array) -> Any:
    """Integers, with None for NaN."""
    missing = np.isnan(numbers)
    if not missing.any():
        return numbers.astype(np.int64)
    distinct, which = np.unique(np.where(missing, 0, numbers).astype(np.int64), return_inverse=True)
    shared = distinct.astype(object)[which]
    shared[missing] = None
    return shared.tolist()


def unique_names(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Names that differ in more than letter case, as most file formats need."""
    used = {name.lower() for name in taken}
    result = []
    for place, name in enumerate(names, 1):
        candidate = name = name or f"column_{place}"
        count = 1
        while candidate.lower() in used:
            count += 1
            candidate = f"{name}_{count}"
        used.add(candidate.lower())
        result.append(candidate)
    return result


def check_size(name: str, rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise AmpleError(f"{name} has {columns:,} columns, over the limit of {MAX_COLUMNS:,}. Export fewer.")
    if rows * columns > MAX_CELLS:
        raise AmpleError(f"{name} has over {MAX_CELLS:,} cells, which is the limit. Split it, or export fewer columns.")


def _unread(cells: list[Any], numbers: Array) -> set[Any]:
    return set(map(cells.__getitem__, np.flatnonzero(np.isnan(numbers)).tolist()))
