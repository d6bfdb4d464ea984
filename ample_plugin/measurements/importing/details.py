"""What a drive test says about each measurement besides its place and value: cell, band, device, time, height."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...base import units
from ...base.arrays import Array
from ...base.log import Log
from ...sites.site import FREQUENCY_RANGE_MHZ
from ...tables.columns import Column, Quantity, listed, name_key
from ...tables.spellings import BAND, DATE, DEVICE, FREQUENCY, GROUND, NODE, PCI, RX_HEIGHT, SITE, TECHNOLOGY, TIME
from ...tables.table import Table, unique_names, whole_numbers
from ...tables.times import iso_times

_LOCAL_CELL_KEYS = ("cellid", "cid", "ci", "cell", "sectorid")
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
        self._add_frequency()
        self._add_labels(TECHNOLOGY)
        self._add_labels(DEVICE)
        self._add_time()
        self._add_height()
        self._numbers(GROUND, -500, 9000)

    def _column(self, quantity: Quantity) -> Column | None:
        column = self._table.find(quantity, self._named.get(quantity.name))
        if column:
            self.sources[quantity.name] = [column.name]
        return column

    def _add_labels(self, quantity: Quantity) -> None:
        if column := self._column(quantity):
            self.fields[quantity.name] = self._table.labels(column.name, self._rows)

    def _numbers(self, quantity: Quantity, lowest: float, highest: float, scale: float = 1) -> Array | None:
        column = self._column(quantity)
        if column is None:
            return None
        numbers = self._table.numbers(column)[self._rows]
        usable = (numbers >= lowest / scale) & (numbers <= highest / scale)
        unusable = sum(label is not None for label in self._table.labels(column.name, self._rows[~usable]))
        if unusable:
            self._log.ignored(
                f"{unusable:,} values of '{column.name}' are no numbers from {lowest:g} to {highest:g}, so "
                f"{quantity.name} is empty there."
            )
        self.fields[quantity.name] = np.where(usable, numbers, np.nan) * scale
        return self.fields[quantity.name]

    def _add_site(self) -> None:
        self._add_labels(SITE)
        node = self._table.find(NODE)
        is_local = name_key("".join(self.sources.get(SITE.name, ""))) in _LOCAL_CELL_KEYS
        if node and is_local and not self._named.get(SITE.name):
            # A short cell id repeats from one base station to the next.
            pairs = list(zip(self._table.labels(node.name, self._rows), self.fields[SITE.name]))
            joined = {pair: f"{pair[0]}-{pair[1]}" if all(pair) else pair[1] for pair in set(pairs)}
            self.fields[SITE.name] = list(map(joined.__getitem__, pairs))
            self.sources[SITE.name].insert(0, node.name)

    def _add_frequency(self) -> None:
        column = self._table.find(FREQUENCY)
        scale = 1.0
        if column and not column.unit:
            numbers = self._table.numbers(column)
            typical = np.median(numbers[numbers > 0].clip(max=1e15)) if (numbers > 0).any() else 1000
            unit = "Hz" if typical >= 3e7 else "kHz" if typical > 1e5 else "GHz" if typical < 30 else "MHz"
            scale = units.MEGAHERTZ[unit.lower()](1.0)
            if scale != 1:
                self._log.assumed(f"'{column.name}' names no unit, and by the size of its values is read as {unit}.")
        self._numbers(FREQUENCY, *FREQUENCY_RANGE_MHZ, scale)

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


def other_columns(table: Table, rows: Array, used: set[str], taken: list[str], log: Log) -> dict[str, Any]:
    """The filled columns that are not `used`, under names that are not `taken`."""
    names = [name for name in table.columns if name not in used and table.is_filled(name)]
    if len(names) > MAX_OTHER_COLUMNS:
        log.ignored(
            f"Only {MAX_OTHER_COLUMNS} further columns are kept. Left out: {listed(names[MAX_OTHER_COLUMNS:])}."
        )
    names = names[:MAX_OTHER_COLUMNS]
    return {title: table.typed(name, rows) for title, name in zip(unique_names(names, [*taken, *_RESERVED]), names)}
