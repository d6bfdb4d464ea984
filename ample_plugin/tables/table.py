"""A table of cells by column: how any file or layer reaches the core."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.units import NO_UNIT
from ..geo.crs import WGS84, transform
from .columns import Column, Quantity
from .labels import labels_of
from .numbers import decimal_mark, is_empty, parse_numbers

MAX_CELLS = 60_000_000
MAX_COLUMNS = 5000
_EXACT_INTEGER = 2**53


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
        return not (all(map(is_empty, cells[:100])) and all(map(is_empty, set(cells))))

    def find(self, quantity: Quantity, wanted: str | None = None) -> Column | None:
        """The column that the user named, else the likeliest one that holds anything."""
        if wanted:
            column = quantity.named(wanted, list(self.columns), self.name)
        else:
            filled = [column for column in quantity.columns(self.columns) if self.is_filled(column.name)]
            if not filled:
                return None
            column = filled[0]
        unit = self.units.get(column.name, "")
        if unit and quantity.units and unit not in quantity.units:
            raise AmpleError(
                f"The column '{column.name}' of {self.name} is in '{unit}'. Convert it to one of: "
                f"{', '.join(quantity.units)}."
            )
        return column._replace(unit=unit) if unit in quantity.units else column

    def numbers(self, column: Column | str) -> Array:
        """In the quantity's own unit, with NaN for what is empty or unreadable. A mere name converts nothing."""
        name, unit, units = Column(column) if isinstance(column, str) else column
        return parse_numbers(self.columns[name], self.decimal, units, unit)

    def unreadable(self, name: str, numbers: Array) -> Array:
        """The rows that hold something, but gave none of the column's `numbers`."""
        rows = np.flatnonzero(np.isnan(numbers))
        return rows[np.array([not is_empty(cell) for cell in self.cells(name, rows)], bool)]

    def labels(self, name: str, rows: Array) -> list[str | None]:
        labels = labels_of(self.cells(name, rows))
        empty = set(filter(is_empty, set(labels)))
        return [None if label in empty else label for label in labels]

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
