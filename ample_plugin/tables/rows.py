"""From rows of text cells to a table: finding the header among titles, and the data among notes and totals."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, islice

from ..base import units
from ..base.errors import AmpleError
from ..base.log import Log
from .columns import name_key
from .numbers import is_empty
from .table import Table, check_size, unique_names

HEADER_SEARCH_ROWS = 100
_CHUNK_CELLS = 20_000
_SHARED_TEXTS = 20_000
_FOOTER_ROWS = 10
_FOOTER = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|average|avg|mean|median|min|max|count)[ :]*", re.IGNORECASE
)
_NUMERIC = re.compile(r"\s*[-+−(]?[.,]?\d")
_UNITS = {*units.METRES, *units.DEGREES, *units.MEGAHERTZ, *units.NANOSECONDS, *units.DBI, *units.DBM}

Row = Sequence[str]


def find_header(rows: Sequence[Row], known: Collection[str]) -> tuple[tuple[int, int], int]:
    """A score, and the place of the row with the most `known` name keys, or failing that the most names."""

    def score(row: Row) -> tuple[int, int]:
        names = [cell for cell in row if cell.strip() and not _NUMERIC.match(cell)]
        return len({key for key in map(name_key, names) if key in known}), len(names)

    return max(((score(row), place) for place, row in enumerate(rows)), key=lambda pair: pair[0], default=((0, 0), 0))


def table_from_rows(name: str, header: Row, rows: Iterator[Row], log: Log) -> Table:
    """`rows` are those under the header."""
    if sum(bool(_NUMERIC.match(cell)) for cell in header) > len(header) / 2 or not any(header):
        raise AmpleError(f"{name} has no row of column names. Add one above the data, such as lon,lat,level_dbm.")
    check_size(name, 0, len(header))
    titles = [" ".join(cell.split()) for cell in (header[0].lstrip("#\ufeff"), *header[1:])]
    names = unique_names(titles)
    first = next((row for row in rows if "".join(row).strip()), [])
    stated = _units_row(first)
    body = _Body(header)
    rows = rows if stated is not None else chain([first], rows)
    while chunk := list(islice(rows, _CHUNK_CELLS // len(header) + 1)):
        body.add(chunk)
        check_size(name, len(body.columns[0]), len(header))
    body.finish()
    if body.notes:
        log.info(f"Skipped {body.notes:,} lines of {name} that are notes, totals or repeats of the header.")
    if not body.columns[0] and not body.broken:
        raise AmpleError(f"{name} has column names but no rows. Check the export.")
    columns = {name: cells for name, title, cells in zip(names, titles, body.columns) if title or any(cells)}
    return Table(name, columns, units=dict(zip(names, stated or ())), broken=body.broken)


def _units_row(row: Row) -> list[str] | None:
    if any(map(_NUMERIC.match, row)):
        return None
    words = ["" if is_empty(cell) else unicodedata.normalize("NFKC", cell).strip(" []()").lower() for cell in row]
    return words if _UNITS.intersection(words) or not any(words) else None


class _Body:
    """Collects columns. Equal cells share one string, which keeps a million rows small."""

    def __init__(self, header: Row) -> None:
        self.header = list(header)
        self.columns: list[list[str]] = [[] for _ in header]
        self.notes = 0
        self.broken: dict[str, int] = {}
        self._shared: list[dict[str, str]] = [{} for _ in header]
        self._short_rows = 0
        self._ends_short = False

    def add(self, rows: list[Row]) -> None:
        for column, shared, cells in zip(self.columns, self._shared, zip(*filter(None, map(self._fitted, rows)))):
            if len(shared) > _SHARED_TEXTS:
                shared.clear()
            column.extend(map(shared.setdefault, cells, cells))

    def finish(self) -> None:
        count = len(self.columns[0])
        last_rows = range(count - 1, max(count - _FOOTER_ROWS, 1) - 1, -1)
        for row in last_rows:
            if self._is_total(row):
                self.notes += 1
            elif row == count - 1 and self._ends_short and self._short_rows == 1:
                self.broken["cut off at the end of the file"] = 1
            else:
                break
            for column in self.columns:
                column.pop()

    def _is_total(self, row: int) -> bool:
        """A word such as 'Total' in a column that doesn't start with one."""
        return any(_FOOTER.fullmatch(cells[row].strip()) and not _FOOTER.fullmatch(cells[0]) for cells in self.columns)

    def _fitted(self, row: Row) -> Row | None:
        width = len(self.header)
        if len(row) > width:
            if "".join(row[width:]).strip():
                reason = "with more cells than the header has names"
                self.broken[reason] = self.broken.get(reason, 0) + 1
                return None
            row = row[:width]
        filled = len(row) - row.count("")
        if ((filled < 2 or row[0][:1] in ("#", " ", "\t")) and self._is_note(row, filled)) or row == self.header:
            self.notes += bool("".join(row).strip())
            return None
        self._ends_short = len(row) < width
        self._short_rows += self._ends_short
        return [*row, *[""] * (width - len(row))] if self._ends_short else row

    def _is_note(self, row: Row, filled: int) -> bool:
        text, is_short = "".join(row).strip(), len(row) < len(self.header)
        return not text or (filled == 1 and (is_short or " " in text)) or (text.startswith("#") and is_short)
