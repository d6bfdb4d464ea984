"""A table of cells by column, however it was stored."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from .columns import Column, Quantity
from .labels import labels_of
from .numbers import decimal_mark, is_empty, parse_numbers
from .units import NO_UNIT

MAX_CELLS = 60_000_000
MAX_COLUMNS = 5000
_EXACT_INTEGER = 2**53


@dataclass
class Table:
    name: str
    columns: dict[str, list[Any]]
    usual_decimal: str | None = None  # what the file's separator suggests
    units: dict[str, str] = field(default_factory=dict)  # from a row of units under the header
    broken: dict[str, int] = field(default_factory=dict)  # rows that could not be split into columns, by reason
    geometry: tuple[Array, Array, str] | None = None  # x, y and CRS, if it came from a layer

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    @cached_property
    def decimal(self) -> str | None:
        return decimal_mark(cell for cells in self.columns.values() for cell in cells[:100]) or self.usual_decimal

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
        return Column(column.name, unit) if unit in quantity.units else column

    def numbers(self, quantity: Quantity, column: Column) -> Array:
        """The column in the quantity's own unit, with NaN for what is empty or unreadable."""
        cells = self.columns[column.name]
        if not column.unit or quantity.converted(2.0, column.unit) == 2:
            return parse_numbers(cells, self.decimal, quantity.units)
        # A cell may repeat the column's unit, which must not be converted twice.
        with np.errstate(over="ignore"):
            numbers = quantity.converted(parse_numbers(cells, self.decimal, {column.unit: float}), column.unit)
        return np.where(np.isfinite(numbers), numbers, np.nan)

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
