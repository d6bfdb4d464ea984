"""Reading a table from any file that people keep one in."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable
from pathlib import Path

from ..base.errors import AmpleError
from ..base.log import Log
from .columns import Quantity, name_key
from .delimited import ImpliedHeader, read_delimited
from .ogr_tables import POINT_DRIVERS, SHEET_DRIVERS, read_point_file, read_sheet
from .records import read_records
from .table import Table
from .text import check_file, open_text

MAX_TEXT_BYTES = 500_000_000
# These are held in memory whole, at many times their size.
MAX_JSON_BYTES = 150_000_000
MAX_SHEET_BYTES = 50_000_000
_JSON_START = re.compile(r'\s*(?:\[\s*)?\{\s*["}]')
_GEOJSON = re.compile(r'"type"\s*:\s*"Feature(Collection)?"')


def read_table(
    path: str | Path,
    expected: Iterable[Quantity],
    log: Log,
    named: Iterable[str | None] = (),
    encoding: str | None = None,
    implied_header: ImpliedHeader | None = None,
) -> Table:
    """Text, JSON, a spreadsheet or a point file. The columns `expected` and `named` tell the header from a title."""
    known = {form for quantity in expected for form in quantity.forms} | {name_key(name) for name in named if name}
    return _read(Path(path), known, log, encoding, implied_header).with_common_decimal()


def _read(path: Path, known: set[str], log: Log, encoding: str | None, implied_header: ImpliedHeader | None) -> Table:
    suffix = path.suffix.lower()
    if suffix in SHEET_DRIVERS:
        check_file(path, MAX_SHEET_BYTES)
        return read_sheet(path, known, log)
    if suffix in POINT_DRIVERS:
        return read_point_file(path, log)
    with open_text(path, MAX_TEXT_BYTES, log, encoding) as file:
        start = file.read(4000)
        if not start.strip() and len(start) < 4000:
            raise AmpleError(f"{path.name} is empty. Check the export.")
        file.seek(0)
        if not (suffix in (".json", ".jsonl", ".ndjson") or _JSON_START.match(start)):
            try:
                return read_delimited(file, path, known, log, implied_header)
            except csv.Error as error:
                raise AmpleError(f"{path.name} can't be split into cells: {error}. Check that it is a table.") from None
        if _GEOJSON.search(start):
            return read_point_file(path, log)
        check_file(path, MAX_JSON_BYTES)
        return read_records(file.read(), path.name, log)
