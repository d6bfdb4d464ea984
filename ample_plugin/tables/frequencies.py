"""Frequencies in a column that states no unit. Registers and network servers list them in Hz or kHz."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from ..base.log import Log
from ..base.units import symbol_of
from .columns import Column
from .spellings import FREQUENCY
from .table import Table

_WIDEST_CHANNEL_SHARE = 1 / 8  # of its frequency


def frequencies_mhz(table: Table, name: str, log: Log) -> Array:
    """Of measurements."""
    column = with_frequency_unit(table, table.column(FREQUENCY, name), log)
    column.report(log)
    return table.numbers(column)


def with_frequency_unit(table: Table, column: Column, log: Log, may_be_ghz: bool = True) -> Column:
    """With the unit that puts most bare numbers between 30 MHz and 100 GHz."""
    typical = _typical_bare_number(table, column)
    if typical is None:
        return column
    unit = "hz" if typical >= 3e7 else "khz" if typical > 1e5 else "ghz" if typical < 30 and may_be_ghz else "mhz"
    return _assumed(column, unit, log)


def with_bandwidth_unit(
    table: Table, column: Column, frequency: Column | None, frequency_mhz: float, log: Log
) -> Column:
    """In Hz beside frequencies in Hz, if that is a kHz or more. Else in the largest unit that fits the frequency."""
    typical = _typical_bare_number(table, column)
    if typical is None:
        return column
    if frequency and frequency.unit == "hz" and typical >= 1000:
        return _assumed(column, "hz", log)
    fitting = (unit for unit in ("mhz", "khz") if column.units[unit](typical) <= _WIDEST_CHANNEL_SHARE * frequency_mhz)
    return _assumed(column, next(fitting, "hz"), log)


def _typical_bare_number(table: Table, column: Column) -> float | None:
    """None where a unit is stated."""
    if column.unit or column.unit_column:
        return None
    numbers = table.numbers(column._replace(units={}))
    numbers = numbers[numbers > 0].clip(max=1e15)
    return float(np.median(numbers)) if len(numbers) else None


def _assumed(column: Column, unit: str, log: Log) -> Column:
    if unit == "mhz":
        return column
    log.assumed(
        f"'{column.name}' names no unit, and by the size of its values is read as {symbol_of(unit)}. "
        "Put the unit into the column's name if that is wrong."
    )
    return column._replace(unit=unit, doubt="")
