"""Which column of a drive test holds the measurement."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import AmpleError
from ...base.log import Log
from ...tables.columns import Quantity, listed, name_key
from ...tables.spellings import LEVEL, PATH_LOSS
from ...tables.table import Table

_MAY_BE_LEVEL = re.compile(r"rsrp|rssi|rscp|rxlev|dbm|level|signal|power|pegel")
_MAY_BE_LOSS = re.compile(r"loss|attenuation")
_IS_NEITHER = re.compile(r"batt|ping|packet|noise|^tx|transmit|eirp|sealevel|cable|feeder")


class Values(NamedTuple):
    column: str
    kind: str  # 'level' or 'path-loss'
    numbers: Array


def find_values(table: Table, wanted: str | None, kind: str | None, log: Log) -> Values:
    """The named column, else the usual one. Where the choice is open, an error lists the candidates."""
    quantities = {"level": [LEVEL], "path-loss": [PATH_LOSS], None: [LEVEL, PATH_LOSS]}[kind]
    name = LEVEL.named(wanted, list(table.columns), table.name).name if wanted else _choose(table, quantities, log)
    kind = kind or _kind_of(table, name, log)
    quantity = PATH_LOSS if kind == "path-loss" else LEVEL
    return Values(name, kind, table.numbers(table.find(quantity, name) or name))


def _choose(table: Table, quantities: list[Quantity], log: Log) -> str:
    usual = [column.name for quantity in quantities for column in quantity.columns(table.columns)]
    usual = [name for name in usual if table.is_filled(name)]
    if usual:
        if len(usual) > 1:
            log.assumed(
                f"The values are read from '{usual[0]}', not from {listed(usual[1:])}. Name the column to change that."
            )
        return usual[0]
    patterns = [_MAY_BE_LOSS if quantity is PATH_LOSS else _MAY_BE_LEVEL for quantity in quantities]
    candidates = [
        name
        for name in table.columns
        if any(pattern.search(name_key(name)) for pattern in patterns)
        and not _IS_NEITHER.search(name_key(name))
        and table.is_filled(name)
    ]
    if len(candidates) == 1:
        log.assumed(f"'{candidates[0]}' is taken as the measured value, since no other column looks like one.")
        return candidates[0]
    if candidates:
        raise AmpleError(
            f"{table.name} has {len(candidates):,} columns that may hold the measured value: {listed(candidates)}. "
            "Name one as the value column (VALUE_FIELD)."
        )
    raise AmpleError(
        f"{table.name} has no filled column that looks like a level or a path loss. Name one as the value column "
        f"(VALUE_FIELD): {listed(table.columns)}."
    )


def _kind_of(table: Table, name: str, log: Log) -> str:
    key = name_key(name)
    if PATH_LOSS.find([name]) or _MAY_BE_LOSS.search(key):
        return "path-loss"
    if LEVEL.find([name]) or _MAY_BE_LEVEL.search(key):
        return "level"
    numbers = table.numbers(name)
    if np.count_nonzero(numbers > 0) > np.count_nonzero(numbers < 0):
        raise AmpleError(
            f"The column '{name}' of {table.name} is mostly positive, and its name doesn't say what it holds. If it is "
            "path loss, set the kind of value (VALUE_KIND) to path-loss; levels must be in dBm."
        )
    log.info(f"'{name}' is mostly negative, so it is read as levels in dBm.")
    return "level"
