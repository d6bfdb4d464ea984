"""From rows of text cells to a table: finding the header among titles, and the data among notes and totals."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from ..base.errors import AmpleError
from ..base.log import Log
from ..base.units import ALL_UNITS, unit_key
from .columns import listed, name_key
from .numbers import is_empty, parse_numbers
from .table import Table, check_size, unique_names

HEADER_SEARCH_ROWS = 100
SURE_HEADER_NAMES = 3  # a row with this many known names is a header
_CHUNK_CELLS = 20_000
_SHARED_TEXTS = 20_000
_FOOTER_ROWS = 10
# The words that label a row of a summary, and what its numbers then are.
_SUMMARIES = {
    **dict.fromkeys(("total", "totals", "grandtotal", "subtotal", "subtotals", "sum", "summe", "gesamt"), np.sum),
    **dict.fromkeys(("average", "avg", "mean"), np.mean),
    "median": np.median,
    "min": np.min,
    "max": np.max,
    "count": len,
}
_NUMERIC = re.compile(r"\s*[-+−(]?[.,]?\d")
_DIGIT = re.compile(r"\d")

Row = Sequence[str]


def find_header(rows: Sequence[Row], known: Collection[str]) -> tuple[tuple[int, int], int]:
    """A score, and the place of the row with the most `known` name keys, or failing that the most names.

    Where logs are joined, the first header counts, though a later one may have more names.
    """

    def score(row: Row) -> tuple[int, int]:
        names = [cell for cell in row if cell.strip() and not _NUMERIC.match(cell)]
        return len({key for key in map(name_key, names) if key in known}), len(names)

    scores = list(map(score, rows))
    best = max(scores, default=(0, 0))
    for place, own in enumerate(scores):
        below = rows[place + 1 : place + 3]  # one of them may be a row of units
        has_data = any(sum(map(bool, map(_NUMERIC.match, row))) >= SURE_HEADER_NAMES for row in below)
        if own == best or (own[0] >= SURE_HEADER_NAMES and has_data and scores[place + 1][0] < own[0]):
            return best, place
    return best, 0


def table_from_rows(
    name: str, header: Row, rows: Iterator[Row], known: Collection[str], log: Log, may_be_cut: bool = False
) -> Table:
    """`rows` are those under the header. The last one `may_be_cut` if no line break ends it."""
    if sum(bool(_NUMERIC.match(cell)) for cell in header) > len(header) / 2 or not any(header):
        raise AmpleError(f"{name} has no row of column names. Add one above the data, such as lon,lat,level_dbm.")
    check_size(name, 0, len(header))
    first = next((row for row in rows if "".join(row).strip()), [])
    stated = _units_row(first)
    body = _Body(name, header, stated or [], known)
    rows = rows if stated is not None else chain([first], rows)
    while chunk := list(islice(rows, _CHUNK_CELLS // len(header) + 1)):
        body.add(chunk)
        check_size(name, len(body.columns[0]), len(body.columns))
    body.finish(may_be_cut)
    if body.notes:
        log.info(f"Skipped {body.notes:,} lines of {name} that are notes, totals or repeats of the header.")
    if body.is_reordered:
        log.info(f"{name} has further rows of column names in another order, and each holds for the rows under it.")
    if not body.columns[0] and not body.broken:
        raise AmpleError(f"{name} has column names but no rows. Check the export.")
    names = unique_names(body.titles)
    columns = {name: cells for name, title, cells in zip(names, body.titles, body.columns) if title or any(cells)}
    return Table(name, columns, units=dict(zip(names, stated or ())), broken=dict(body.broken))


def summary_label(cells: Sequence[Any]) -> str | None:
    """A word such as 'Total' among a row's cells. That alone proves nothing: it may be a landlord's name."""
    keys = (name_key(cell) for cell in cells if isinstance(cell, str) and len(cell) < 20)
    return next((key for key in keys if key in _SUMMARIES), None)


def summary_rows(columns: Sequence[Sequence[Any]]) -> list[int]:
    """The last rows that have a `summary_label`, and whose numbers are indeed that summary of the rows above."""
    count = len(columns[0]) if columns else 0
    labels = {}
    for row in range(count - 1, max(count - _FOOTER_ROWS, 2) - 1, -1):
        if not (label := summary_label([cells[row] for cells in columns])):
            break
        labels[row] = label
    for end in sorted(labels):
        footer = [row for row in labels if row >= end]
        if all(_sums_up(columns, row, end, labels[row]) for row in footer):
            return footer
    return []


def _sums_up(columns: Sequence[Sequence[Any]], row: int, end: int, label: str) -> bool:
    """Rows that are all alike have their own values as their mean, so one number must differ from the first row's."""
    differs = False
    for cells in (cells for cells in columns if _NUMERIC.match(str(cells[row]))):
        numbers = parse_numbers([*cells[:end], cells[row]])
        above, shown = numbers[:-1][~np.isnan(numbers[:-1])], numbers[-1]
        decimals = len(f"{shown:.6f}".rstrip("0").partition(".")[2])
        with np.errstate(over="ignore", invalid="ignore"):
            if not len(above) or not abs(_SUMMARIES[label](above) - shown) <= 0.51 * 10.0**-decimals:
                return False
        differs |= bool((above != shown).any())
    return differs


def _units_row(row: Row) -> list[str] | None:
    if any(map(_DIGIT.search, row)):
        return None
    words = ["" if is_empty(cell) else unit_key(cell) for cell in row]
    return words if ALL_UNITS.intersection(words) or not any(words) else None


def _titles(header: Row) -> list[str]:
    return [" ".join(cell.split()) for cell in (header[0].lstrip("#\ufeff"), *header[1:])]


class _Body:
    """Collects columns. Equal cells share one string, which keeps a million rows small."""

    def __init__(self, name: str, header: Row, units: list[str], known: Collection[str]) -> None:
        self.titles = _titles(header)
        self.columns: list[list[str]] = [[] for _ in header]
        self.notes = 0
        self.is_reordered = False
        self.broken: Counter[str] = Counter()
        self._name, self._units, self._known = name, units, set(known)
        self._header = list(header)  # the latest, where logs are joined
        self._places = list(range(len(header)))  # of its cells in `columns`
        self._is_under_header = False
        self._shared: list[dict[str, str]] = [{} for _ in header]
        self._short_rows = 0
        self._ends_short = False

    def add(self, rows: list[Row]) -> None:
        if not self._is_under_header and self._add_if_plain(rows):
            return
        fitted: list[Row] = []
        for row in rows:
            if any(_NUMERIC.match(cell) and cell not in self._header for cell in row):
                self._is_under_header = False
            elif self._is_header(row):
                self._extend(list(zip(*fitted)))
                fitted = []
                self._follow(row)
                continue
            elif self._is_under_header and any(units := _units_row(row) or []):
                self._check_units(units)
                continue
            if own := self._fitted(row):
                fitted.append(own)
        self._extend(list(zip(*fitted)))

    def finish(self, may_be_cut: bool) -> None:
        is_cut = may_be_cut and self._ends_short and self._short_rows == 1 and len(self.columns[0]) > 1
        if is_cut and not summary_label([cells[-1] for cells in self.columns]):
            self.broken["cut off at the end of the file"] = 1
            self._drop_last()
        while len(self.columns[0]) > 1 and self._ends_in_bare_label():
            self.notes += 1
            self._drop_last()
        for _ in summary_rows(self.columns):
            self.notes += 1
            self._drop_last()

    def _drop_last(self) -> None:
        for column in self.columns:
            column.pop()

    def _ends_in_bare_label(self) -> bool:
        """A word such as 'Total' with too few numbers for a position, in a table whose first row has more."""
        first, last = ([cells[row] for cells in self.columns] for row in (0, -1))
        first_numbers, last_numbers = (sum(bool(_DIGIT.search(cell)) for cell in row) for row in (first, last))
        return bool(summary_label(last)) and not summary_label(first) and last_numbers < min(first_numbers, 2)

    def _add_if_plain(self, rows: list[Row]) -> bool:
        """The quick way, for rows of the header's width that all have a number in one column and fill another."""
        if set(map(len, rows)) != {len(self._header)}:
            return False
        columns = list(zip(*rows))
        full = [cells for title, cells in zip(self._header, columns) if all(cells) and not _NUMERIC.match(title)]
        if len(full) < 2 or not any(all(map(_NUMERIC.match, cells)) for cells in full):
            return False
        self._ends_short = False
        self._extend(columns)
        return True

    def _extend(self, columns: list[tuple[str, ...]]) -> None:
        for place, cells in zip(self._places, columns):
            shared = self._shared[place]
            if len(shared) > _SHARED_TEXTS:
                shared.clear()
            self.columns[place].extend(map(shared.setdefault, cells, cells))
        count = max(map(len, self.columns))
        for column in self.columns:
            column += [""] * (count - len(column))

    def _is_header(self, row: Row) -> bool:
        keys = {name_key(cell) for cell in row if len(cell) < 100} - {""}
        own = set(map(name_key, self.titles)) - {""}
        is_full = len(keys) >= 2 and len(keys) > len(row) / 2
        is_familiar = len(keys & own) > len(keys) / 2 or len(keys & self._known) >= SURE_HEADER_NAMES
        return keys == own or (is_full and is_familiar)

    def _follow(self, header: Row) -> None:
        """Rows under a further header are read by its names, which must tell the same columns."""
        titles = _titles(header)
        old, new = ([name_key(name) for name in unique_names(each)] for each in (self.titles, titles))
        if changed := self._known & (set(old) ^ set(new)):
            names = [title for title, key in zip([*self.titles, *titles], [*old, *new]) if key in changed]
            raise AmpleError(
                f"{self._name} has a second row of column names after {len(self.columns[0]):,} rows, and only one of "
                f"the two has {listed(names)}. Give both the same names, or read each part from a file of its own."
            )
        self.is_reordered |= new != old[: len(new)]
        places = []
        for index, (title, key) in enumerate(zip(titles, new)):
            if key not in old:
                old.append(key)
                self.titles.append(title)
                self.columns.append([""] * len(self.columns[0]))
                self._shared.append({})
            # Names such as '%' have no key to tell them apart.
            places.append(index if old[index : index + 1] == [key] else old.index(key))
        if len(set(places)) < len(places):
            raise AmpleError(f"{self._name} has a second row of column names that repeats one. Split the file there.")
        self.notes += 1
        self._header, self._places, self._is_under_header = list(header), places, True

    def _check_units(self, units: list[str]) -> None:
        """Those under a further header. Without any, the first ones hold."""
        self._is_under_header = False
        first = dict(enumerate(self._units))
        if any(unit != first.get(place, "") for place, unit in zip(self._places, units)):
            raise AmpleError(
                f"{self._name} has a second row of units after {len(self.columns[0]):,} rows, which differs from the "
                "first. Read each part from a file of its own."
            )

    def _fitted(self, row: Row) -> Row | None:
        width = len(self._header)
        if len(row) > width:
            if "".join(row[width:]).strip():
                self.broken["with more cells than the header has names"] += 1
                return None
            row = row[:width]
        filled = len(row) - row.count("")
        if (filled < 2 or row[0][:1] in ("#", " ", "\t")) and self._is_note(row, filled):
            text = "".join(row).strip()
            if filled == 1 and sum(map(bool, map(_NUMERIC.match, re.split(r"[\t;,|]", text)))) >= 3:
                self.broken["with another separator than the header's"] += 1
            else:
                self.notes += bool(text)
            return None
        self._ends_short = len(row) < width
        self._short_rows += self._ends_short
        return [*row, *[""] * (width - len(row))] if self._ends_short else row

    def _is_note(self, row: Row, filled: int) -> bool:
        text, is_short = "".join(row).strip(), len(row) < len(self._header)
        is_remark = text.startswith("#") and is_short and sum(map(bool, map(_NUMERIC.match, row))) < 2
        return not text or (filled == 1 and (is_short or " " in text)) or is_remark
