"""Delimited text: commas, semicolons, tabs, bars or spaces."""

from __future__ import annotations

import csv
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import TextIO

from ..base.errors import AmpleError
from ..base.log import Log
from .rows import HEADER_SEARCH_ROWS, Row, find_header, table_from_rows
from .table import Table

_SEPARATORS = "\t;,|"
_USUAL_DECIMAL = {";": ",", ",": "."}
_MAX_LINE_CHARACTERS = 1_000_000
_LINES_PER_PROGRESS = 5000


def read_delimited(file: TextIO, path: Path, known: Collection[str], log: Log) -> Table:
    """The separator and the header are those that give the most `known` name keys."""
    head = list(islice(_lines(file, path, Log()), HEADER_SEARCH_ROWS))
    found = {mark: find_header([next(_rows([line], mark), []) for line in head], known) for mark in _SEPARATORS + " "}
    separator = max(_SEPARATORS, key=lambda mark: found[mark][0])
    (recognised, names), _ = found[separator]
    if names < 2 or recognised < 2 <= found[" "][0][0] - 1:  # spaces also split names, so they come last
        separator = " "
    place = found[separator][1]

    def read(quoted: bool) -> Table:
        file.seek(0)
        lines = islice(_lines(file, path, log), place, None)
        rows = _rows(lines if quoted else (line.replace('"', "") for line in lines), separator, strict=True)
        return table_from_rows(path.name, next(rows, []), rows, log)

    try:
        table = read(quoted=True)
    except csv.Error:
        log.assumed(
            f"{path.name} has a stray quotation mark, so each line is read as one row, and split at every separator."
        )
        table = read(quoted=False)
    table.decimal = _USUAL_DECIMAL.get(separator)
    return table


def _lines(file: TextIO, path: Path, log: Log) -> Iterator[str]:
    size, done = path.stat().st_size + 1, 0
    for number, line in enumerate(iter(lambda: file.readline(_MAX_LINE_CHARACTERS), "")):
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
