"""A user's own word on which column of a sites table is which, such as 'height_ft=HT, power_w=TX_PWR'."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..base.errors import AmpleError
from ..base.names import did_you_mean
from ..tables.columns import Column, Quantity, listed
from ..tables.positions import LATITUDE, LONGITUDE, SITE_LATITUDE, SITE_LONGITUDE
from ..tables.spellings import SITE_QUANTITIES
from ..tables.table import Table

_BETWEEN_PAIRS = re.compile(r"[,;\n](?=[^=,;\n]*=)")  # a column's name may have a comma of its own
_QUANTITIES = (*SITE_QUANTITIES, LONGITUDE, LATITUDE)
_QUOTES = " \t\r\n\"'"


class NamedColumn(NamedTuple):
    quantity: Quantity
    name: str  # '' if no column is to be read for the quantity
    unit: str  # the one in the field's name, if any

    def find(self, table: Table) -> Column | None:
        """A unit that the table states for the column counts before the one in the field's name."""
        if not self.name:
            return None
        column = table.column(self.quantity, self.name)
        return column._replace(unit=self.unit, doubt="") if self.unit and not column.unit else column


def parse_named_columns(text: str | None) -> dict[str, NamedColumn]:
    """By the name of each quantity. Left of '=' stands any name that a sites table may use, with any unit."""
    named: dict[str, NamedColumn] = {}
    for pair in _BETWEEN_PAIRS.split(text.strip(",; \n")) if text and text.strip(",; \n") else ():
        field, equals, name = (part.strip(_QUOTES) for part in pair.partition("="))
        if not equals:
            raise AmpleError(f"SITE_COLUMNS has '{field:.40}'. Give pairs of field=column, such as height_m=ANT_HT.")
        quantity = next((each for each in _QUANTITIES if each.find([field])), None)
        if quantity is None:
            fields = [each.name for each in _QUANTITIES]
            advice = did_you_mean(field, fields, f"Give field=column, with a field such as {listed(fields, '{}')}.")
            raise AmpleError(f"SITE_COLUMNS names the field '{field:.40}', which a site doesn't have. {advice}")
        if quantity.name in named:
            raise AmpleError(f"SITE_COLUMNS names {quantity.name} twice. Keep one of them.")
        named[quantity.name] = NamedColumn(quantity, name, quantity.column(field).unit)
    return named


def position_columns(table: Table, named: Mapping[str, NamedColumn]) -> list[str | None]:
    """The longitude's and the latitude's, if they are named, or go by a name such as 'site_lat' and no plainer."""
    names: list[str | None] = []
    for plain, own in ((LONGITUDE, SITE_LONGITUDE), (LATITUDE, SITE_LATITUDE)):
        column = named[plain.name].find(table) if plain.name in named else None
        usual = table.find(plain)
        if column is None and not (usual and table.holds(plain, usual) and not usual.name.lower().startswith("rx")):
            column = table.find(own)
        names.append(column.name if column else None)
    return names


def only_present(named: dict[str, NamedColumn], own: Sequence[str], other: Sequence[str]) -> dict[str, NamedColumn]:
    """For one of two tables: without the columns that only the other has."""
    absent = {name.casefold() for name in other} - {name.casefold() for name in own}
    return {field: column for field, column in named.items() if column.name.casefold() not in absent}
