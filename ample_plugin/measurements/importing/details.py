"""What a drive test says about each measurement besides its place and value: cell, band, device, time, height."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import compress
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.log import STANDING, Log
from ...base.units import NO_UNIT
from ...sites.site import FREQUENCY_RANGE_MHZ
from ...tables.columns import Column, Quantity, listed, name_key
from ...tables.frequencies import with_frequency_unit
from ...tables.numbers import PLACEHOLDERS, parse_numbers
from ...tables.spellings import BAND, DATE, DEVICE, FREQUENCY, GROUND, NODE, PCI, RX_HEIGHT, SITE, TECHNOLOGY, TIME
from ...tables.table import Table, unique_names, whole_numbers
from ...tables.times import iso_times

_LOCAL_CELL_KEYS = ("cellid", "cid", "ci", "cell", "sectorid")
# The Things Stack names every gateway of another network 'packetbroker'.
_OTHER_NETWORK = "packetbroker"
MAX_OTHER_COLUMNS = 40
_MAX_BARE_HEIGHT_M = 30.0
# GeoPackage and PostGIS keep these for themselves.
_RESERVED = ("fid", "geom", "geometry")


class Details:
    """Builds the output's fields for the kept `rows`, and remembers which columns went into them."""

    def __init__(self, table: Table, rows: Array, named: Mapping[str, str | None], log: Log) -> None:
        self._table, self._rows, self._named, self._log = table, rows, named, log
        self.fields: dict[str, Any] = {}
        self.sources: dict[str, list[str]] = {}
        self._add_site()
        pci = self._numbers(PCI, 0, 1007)
        if pci is not None:
            self.fields[PCI.name] = whole_numbers(np.where(np.floor(pci) == pci, pci, np.nan))
        self._add_labels(BAND)
        self._numbers(FREQUENCY, *FREQUENCY_RANGE_MHZ)
        self._add_labels(TECHNOLOGY)
        self._add_labels(DEVICE)
        self._add_time()
        self._add_height()
        self._numbers(GROUND, -500, 9000)

    def _column(self, quantity: Quantity) -> Column | None:
        column = self._table.find(quantity, self._named.get(quantity.name))
        if column:
            self.sources[quantity.name] = list(filter(None, (column.name, column.unit_column)))
        return column

    def _add_labels(self, quantity: Quantity) -> None:
        if column := self._column(quantity):
            self.fields[quantity.name] = self._table.labels(column.name, self._rows)

    def _numbers(self, quantity: Quantity, lowest: float, highest: float) -> Array | None:
        column = self._column(quantity)
        if column is None:
            return None
        if quantity is FREQUENCY:
            column = with_frequency_unit(self._table, column, self._log)
        column.report(self._log)
        numbers = self._table.numbers(column)[self._rows]
        usable = (numbers >= lowest) & (numbers <= highest)
        unusable = sum(label is not None for label in self._table.labels(column.name, self._rows[~usable]))
        if unusable:
            self._log.ignored(
                f"{unusable:,} values of '{column.name}' are no numbers from {lowest:g} to {highest:g}, so "
                f"{quantity.name} is empty there."
            )
        self.fields[quantity.name] = np.where(usable, numbers, np.nan)
        return self.fields[quantity.name]

    def _add_site(self) -> None:
        """A log of several technologies or networks has a column for each, so a row takes the first that names one."""
        if self._named.get(SITE.name):
            self._add_labels(SITE)
            return
        columns = list(self._table.candidates(SITE))
        columns = [column for column in columns if len(columns) == 1 or self._table.holds(SITE, column)] or columns[:1]
        ids: list[str | None] = [None] * len(self._rows)
        lacking = np.arange(len(ids))
        for column in columns:
            labels, names = self._cell_ids(column.name, self._rows[lacking])
            if not any(labels):
                continue
            self.sources.setdefault(SITE.name, []).extend(names)
            if len(lacking) == len(ids):
                ids = labels
            else:
                for row, label in zip(lacking.tolist(), labels):
                    ids[row] = label
            self.fields[SITE.name] = ids
            if None not in labels:
                break
            lacking = lacking[[label is None for label in labels]]

    def _cell_ids(self, name: str, rows: Array) -> tuple[list[str | None], list[str]]:
        """With the columns that they came from. A short cell id repeats from one base station to the next."""
        node = self._table.find(NODE) if name_key(name) in _LOCAL_CELL_KEYS else None
        names = [node.name, name] if node else [name]
        *nodes, cells = (_without_placeholders(self._table.labels(each, rows)) for each in names)
        if nodes:
            pairs = list(zip(nodes[0], cells))
            joined = {pair: f"{pair[0]}-{pair[1]}" if all(pair) else pair[1] for pair in set(pairs)}
            cells = list(map(joined.__getitem__, pairs))
        return cells, names

    def _add_time(self) -> None:
        column, date = self._column(TIME), self._table.find(DATE)
        if column is None:
            return
        texts = self._table.labels(column.name, self._rows)
        if date and date.name != column.name and ":" in next(filter(None, texts), "")[:3]:
            days = self._table.labels(date.name, self._rows)
            texts = [f"{day} {clock}" if day and clock else clock for day, clock in zip(days, texts)]
            self.sources[TIME.name].insert(0, date.name)
        self.fields[TIME.name] = iso_times(texts, column.name, self._log)

    def _add_height(self) -> None:
        column = self._table.find(RX_HEIGHT)
        if column and not self._named.get(RX_HEIGHT.name) and name_key(column.name).startswith("height"):
            heights_m = self._table.numbers(column)
            if 2 * np.count_nonzero(heights_m > _MAX_BARE_HEIGHT_M) > np.count_nonzero(~np.isnan(heights_m)):
                self._log.ignored(
                    f"'{column.name}' is mostly over {_MAX_BARE_HEIGHT_M:g} m, like a GPS altitude, so it is not taken "
                    "as the receiver's height above the ground. Name it as that column if it is."
                )
                return
        self._numbers(RX_HEIGHT, 0.01, 20_000)


def _without_placeholders(ids: list[str | None]) -> list[str | None]:
    """Among real ids, 0 and a row of nines may well be real."""
    distinct = list(set(ids))
    placeholders = [number for number in (-1, *PLACEHOLDERS) if number not in (9999, 99999)]
    is_placeholder = np.isin(parse_numbers(distinct, ".", NO_UNIT), np.array(placeholders, float))
    unset = set(compress(distinct, is_placeholder)) | ({_OTHER_NETWORK} & set(distinct))
    return [None if each in unset else each for each in ids] if unset else ids


def other_columns(table: Table, rows: Array, used: set[str], taken: list[str], log: Log) -> dict[str, Any]:
    """The filled columns that are not `used`, under names that are not `taken`."""
    names = [name for name in table.columns if name not in used and table.is_filled(name)]
    if len(names) > MAX_OTHER_COLUMNS:
        log.ignored(
            f"Only {MAX_OTHER_COLUMNS} further columns are kept. Left out: {listed(names[MAX_OTHER_COLUMNS:])}.",
            STANDING,
        )
    names = names[:MAX_OTHER_COLUMNS]
    return {title: table.typed(name, rows) for title, name in zip(unique_names(names, [*taken, *_RESERVED]), names)}
