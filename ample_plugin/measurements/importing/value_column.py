"""Which column of a drive test holds each row's measurement, and of what kind that is."""

from __future__ import annotations

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import AmpleError
from ...base.log import Log
from ...tables.columns import Quantity, listed, name_key, named_column
from ...tables.spellings import LEVEL, PATH_LOSS, TECHNOLOGY
from ...tables.table import Table
from ..kinds import has_rsrp, recorded_kinds, warn_if_named_otherwise
from ..screening import LEVEL_RANGE_DBM

_MAY_BE_LEVEL = re.compile(r"rsrp|rssi|rscp|rxlev|dbm|level|signal|power|pegel")
_MAY_BE_LOSS = re.compile(r"loss|attenuation")
_IS_NEITHER = re.compile(r"batt|ping|packet(?!rssi)|noise|^tx|transmit|eirp|sealevel|cable|feeder|unit")
_OF_ONE_TECHNOLOGY = re.compile(r"rsrp|rscp|rxlev")


class Values(NamedTuple):
    columns: list[str]  # the one that gives the most rows comes first
    source: Array  # each row's index in `columns`
    kind: str  # 'level' or 'path-loss'
    numbers: Array

    @property
    def column(self) -> str:
        return self.columns[0]


def find_values(table: Table, wanted: str | None, kind: str | None, log: Log) -> Values:
    """The named column, else each technology's usual one. Where the choice is open, an error lists the candidates."""
    quantities = {"level": [LEVEL], "path-loss": [PATH_LOSS], None: [LEVEL, PATH_LOSS]}[kind]
    usual = [] if wanted else _usual(table, quantities)
    levels = [name for name in usual if LEVEL.find([name])]
    values = _levels_by_technology(table, levels) if len(levels) > 1 and usual[0] in levels else None
    if values is None:
        name = named_column(wanted, list(table.columns), table.name) if wanted else next(iter(usual), None)
        name = name or _only_candidate(table, quantities, log)
        kind = kind or _kind_of(table, name, log)
        numbers = table.numbers(table.column(PATH_LOSS if kind == "path-loss" else LEVEL, name))
        values = Values([name], np.zeros(len(table), np.intp), kind, numbers)
    if others := [name for name in usual if name not in values.columns]:
        log.assumed(
            f"The values are read from {listed(values.columns)}, not from {listed(others)}. Name the column to change "
            "that."
        )
    return values


def value_kinds(
    table: Table, values: Values, rows: Array, technologies: list[str | None] | None, given: str | None, log: Log
) -> list[str | None]:
    """Each of the `rows`' kind, or None where neither the log nor the user's `given` kind tells it."""
    if values.kind == "path-loss":
        return ["path-loss"] * len(rows)
    recorded = recorded_kinds(table, values.column)
    if not given and any(recorded):
        return [recorded[row] or None for row in rows.tolist()]
    has_rsrp_column = any("rsrp" in name_key(name) and table.is_filled(name) for name in table.columns)
    cases = list(zip(values.source[rows].tolist(), technologies or [None] * len(rows)))
    kinds = {case: _level_kind(values.columns[case[0]], case[1], given, has_rsrp_column, log) for case in set(cases)}
    return list(map(kinds.__getitem__, cases))


def _level_kind(name: str, technology: str | None, given: str | None, has_rsrp_column: bool, log: Log) -> str | None:
    key, is_lte = name_key(name), has_rsrp(technology)
    if is_lte is False:  # loggers put every technology's level in the column 'RSRP'
        return "level"
    if given:
        warn_if_named_otherwise(name, given, log)
    if "rsrp" in key:
        return "rsrp"
    if "rssi" in key or "rscp" in key:
        # Some apps call every level RSSI, though Android gives them the RSRP of LTE and NR.
        return given or (None if is_lte and not has_rsrp_column else "level")
    if is_lte and given == "level":
        log.suspect(
            f"Phones log the RSRP as the level of LTE and NR, but '{name}' is set to be a total level. "
            "Set its kind to 'rsrp'."
        )
    return given or ("rsrp" if is_lte else None)


def _usual(table: Table, quantities: list[Quantity]) -> list[str]:
    """The filled columns with a known name. One of placeholders counts only if there is no other."""
    found = [(quantity, column) for quantity in quantities for column in table.candidates(quantity)]
    holding = [(quantity, column) for quantity, column in found if len(found) == 1 or table.holds(quantity, column)]
    return [column.name for _, column in holding or found]


def _levels_by_technology(table: Table, names: list[str]) -> Values | None:
    """Each technology takes the first column that has a level in at least half as many of its rows as the fullest."""
    numbers = np.array([table.numbers(table.column(LEVEL, name)) for name in names])
    is_level = (numbers > LEVEL_RANGE_DBM[0]) & (numbers < -1)
    if not is_level.any():
        return None
    group = _technology_numbers(table, names, is_level)
    counts = np.array([np.bincount(group, own) for own in is_level])
    is_enough = (2 * counts >= counts.max(axis=0)) & (counts > 0)
    chosen = is_enough.argmax(axis=0)
    has_levels = is_enough.any(axis=0)
    chosen[~has_levels] = chosen[counts.max(axis=0).argmax()]
    source = chosen[group]
    order = [index for index, _ in Counter(source.tolist()).most_common()]
    rank = np.zeros(len(names), np.intp)
    rank[order] = np.arange(len(order))
    return Values([names[index] for index in order], rank[source], "level", numbers[source, np.arange(len(table))])


def _technology_numbers(table: Table, names: list[str], is_level: Array) -> Array:
    """From the column of technologies, or else from which of the likes of RSRP and RSCP a row has."""
    if column := table.find(TECHNOLOGY):
        cells = table.columns[column.name]
        numbers = {cell: number for number, cell in enumerate(dict.fromkeys(cells))}
        return np.fromiter(map(numbers.__getitem__, cells), np.intp, len(cells))
    own = is_level[[bool(_OF_ONE_TECHNOLOGY.search(name_key(name))) for name in names]]
    return own.argmax(axis=0) if len(own) > 1 else np.zeros(len(table), np.intp)


def _only_candidate(table: Table, quantities: list[Quantity], log: Log) -> str:
    patterns = [_MAY_BE_LOSS if quantity is PATH_LOSS else _MAY_BE_LEVEL for quantity in quantities]
    candidates = [
        name
        for name in table.columns
        if any(pattern.search(name_key(name)) for pattern in patterns)
        and not _IS_NEITHER.search(name_key(name))
        and table.holds(LEVEL, LEVEL.column(name))
    ]
    if len(candidates) == 1:
        log.assumed(
            f"'{candidates[0]}' is taken as the measured value, since no other column looks like one. "
            "Name the column if that is wrong."
        )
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
