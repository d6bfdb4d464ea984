"""A user's table that gives a class, and perhaps a height, to each code or field value."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.errors import AmpleError
from ..base.log import MINOR, Log
from ..tables.columns import Quantity, listed
from ..tables.labels import labels_of
from ..tables.numbers import is_empty
from ..tables.reading import read_table
from ..tables.spellings import CLUTTER_HEIGHT
from . import classes
from .class_names import ClassNames, name_key
from .region_map import MAX_HEIGHT_M

_LARGEST_CODE = 2**24  # rasters are read as float32
_VALUE = Quantity("code", "value gridcode layer from")
_CLASS = Quantity("class", "region classname to")


class Target(NamedTuple):
    code: int
    height_m: float = 0.0  # 0: unknown


def read_mapping(path: str, names: ClassNames, log: Log) -> dict[str, Target]:
    """By the `name_key` of each value."""
    table = read_table(path, (_VALUE, _CLASS, CLUTTER_HEIGHT), log)
    where = f"The mapping {table.name}"
    value_column, class_column = _VALUE.find(table.columns), _CLASS.find(table.columns)
    height_column = table.find(CLUTTER_HEIGHT)
    if not value_column or not class_column:
        raise AmpleError(
            f"{where} needs the columns 'code' (or 'value') and 'class', named in its first row. It has "
            f"{listed(table.columns)}."
        )
    log.dropped(table.broken, len(table) + sum(table.broken.values()), f"rows of {table.name}", "Check its separators.")
    values, class_names = (labels_of(table.columns[found.name]) for found in (value_column, class_column))
    heights = table.columns[height_column.name] if height_column else [None] * len(table)
    heights_m = table.numbers(height_column) if height_column else np.zeros(len(table))
    codes = names.codes(filter(None, class_names), where)
    mapping: dict[str, Target] = {}
    for value, name, height, number_m in zip(values, class_names, heights, heights_m.tolist()):
        if not value or not name:
            raise AmpleError(
                f"{where} has a row with no {'class' if value else 'code'}: '{value or name}'. Complete or delete it."
            )
        height_m = 0.0 if is_empty(height) else number_m
        if not 0 <= height_m <= MAX_HEIGHT_M:
            raise AmpleError(f"{where} gives '{value}' the height '{height}'. Give 0 to {MAX_HEIGHT_M:g} m, or none.")
        stands = codes[name] in classes.TALL or codes[name] >= classes.FIRST_USER_CODE
        if height_m and not stands:
            log.ignored(
                f"{where} gives a height to the class {names.names.get(codes[name], name)}, which takes none.", MINOR
            )
        target = Target(codes[name], height_m * stands)
        if mapping.setdefault(name_key(value), target) != target:
            raise AmpleError(f"{where} lists '{value}' twice, with different classes or heights. Keep one row.")
    if not mapping:
        raise AmpleError(f"{where} has no rows. Give each code a row with its class.")
    return mapping


def read_code_mapping(path: str, names: ClassNames, log: Log) -> dict[int, Target]:
    """For a raster, whose values are whole numbers."""
    mapping = read_mapping(path, names, log)
    for value in mapping:
        if not re.fullmatch(r"-?[0-9]+", value) or abs(int(value)) > _LARGEST_CODE:
            raise AmpleError(
                f"The mapping {Path(path).name} has the code '{value}'. Give one whole number a row, of up to "
                f"{_LARGEST_CODE:,}."
            )
    return {int(value): target for value, target in mapping.items()}
