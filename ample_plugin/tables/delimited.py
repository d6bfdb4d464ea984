"""Delimited text: commas, semicolons, tabs, bars or spaces."""

from __future__ import annotations

import csv
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Optional, TextIO

from ..base.errors import AmpleError
from ..base.log import Log
from .rows import HEADER_SEARCH_ROWS, SURE_HEADER_NAMES, Row, find_header, table_from_rows
from .table import Table

_SEPARATORS = "\t;,|"
_USUAL_DECIMAL = {";": ",", ",": "."}
_MAX_LINE_CHARACTERS = 1_000_000
_LINES_PER_PROGRESS = 5000

# The column names of a format that has no header, if a row is of that format.
ImpliedHeader = Callable[[Row], Optional[Row]]


def read_delimited(
    file: TextIO, path: Path, known: Collection[str], log: Log, implied_header: ImpliedHeader | None = None
) -> Table:
    """The separator and the header are those that give the most `known` name keys."""
    head = list(islice(_lines(file, path, Log()), HEADER_SEARCH_ROWS))
    split = {mark: [next(_rows([line], mark), []) for line in head] for mark in _SEPARATORS + " "}
    found = {mark: find_header(rows, known) for mark, rows in split.items()}
    sure = {mark: found[mark][1] for mark in _SEPARATORS if found[mark][0][0] >= SURE_HEADER_NAMES}
    first = [mark for mark, place in sure.items() if place == min(sure.values())]
    separator = max(first or _SEPARATORS, key=lambda mark: found[mark][0])
    (recognised, names), _ = found[separator]
    if names < 2 or recognised < 2 <= found[" "][0][0] - 1:  # spaces also split names, so they come last
        separator = " "
    (recognised, _), place = found[separator]
    header = None
    if implied_header and recognised < SURE_HEADER_NAMES:
        implied = ((mark, at, implied_header(row)) for mark, rows in split.items() for at, row in enumerate(rows))
        separator, place, header = next((each for each in implied if each[2]), (separator, place, None))
    if header:
        rows = split[separator]
        while place and len(rows[place - 1]) >= len(rows[place]):  # the first rows may have had no signal
            place -= 1
        log.assumed(
            f"{path.name} has no row of column names, and by its layout is read as: {', '.join(header)}. "
            "Add a header if that is wrong."
        )

    def read(quoted: bool) -> Table:
        file.seek(0)
        lines = islice(_lines(file, path, log), place, None)
        rows = _rows(lines if quoted else (line.replace('"', "") for line in lines), separator, strict=True)
        return table_from_rows(path.name, header or next(rows, []), rows, known, log, not _ends_in_line_break(path))

    try:
        table = read(quoted=True)
    except csv.Error:
        log.assumed(
            f"{path.name} has a stray quotation mark, so each line is read as one row, and split at every separator."
        )
        table = read(quoted=False)
    table.decimal = _USUAL_DECIMAL.get(separator)
    return table


def _ends_in_line_break(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 4, 0))
        return file.read().rstrip(b"\0").endswith((b"\n", b"\r"))


def _lines(file: TextIO, path: Path, log: Log) -> Iterator[str]:
    size, done = path.stat().st_size + 1, 0
    for number, line in enumerate(iter(partial(file.readline, _MAX_LINE_CHARACTERS), "")):
        if len(line) == _MAX_LINE_CHARACTERS:
            raise AmpleError(
                f"Line {number + 1} of {path.name} has over a million characters. Check that it is a table."
            )
        done += len(line)
        if number % _LINES_PER_PROGRESS == 0:
            log.progress(done / size)
        yield line.replace("\0", "").removeprefix("ï»¿")  # UTF-8's mark, where a stray byte made it Western text


def _rows(lines: Iterable[str], separator: str, strict: bool = False) -> Iterator[Row]:
    if separator == " ":
        lines = (" ".join(line.lstrip("# ").split()) for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
