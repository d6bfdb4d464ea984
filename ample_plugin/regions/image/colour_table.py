"""The user's colour-to-class table, and the table of clusters, which is one."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import AmpleError
from ...base.log import Log
from ...tables.columns import Quantity, listed
from ...tables.labels import label_of
from ...tables.reading import read_table
from .. import classes
from ..class_names import ClassNames, builtin_code, name_key
from .clusters import MAX_LEGEND_COLOURS
from .colours import from_channels, from_hex, to_hex
from .legend import Legend
from .palettes import AROUND, AROUND_NAME

COLOUR = Quantity("colour", "color hex rgb hexcolour hexcolor colourhex colorhex")
CLASS = Quantity("class", "classname region category code classcode type name")
_CHANNELS = [Quantity(name, name[0]) for name in ("red", "green", "blue")]
_HEX = re.compile(r"(?:#|0x)?([0-9a-f]{6})|#([0-9a-f]{3})", re.IGNORECASE)
_TRIPLE = re.compile(r"(?:rgba?)?\(?(\d{1,3})[,;\s]+(\d{1,3})[,;\s]+(\d{1,3})(?:[,;\s]+(?:255|1))?\)?", re.IGNORECASE)

Rows = list[tuple[str, str]]  # a colour and a class, as they were written


def rows_of_text(text: str, where: str) -> Rows:
    """From text such as '#d9d0c9=building; 170,211,223=water'."""
    entries = [entry.strip() for entry in re.split(r"[;\n]|,(?=\s*#)", text) if entry.strip()]
    pairs = [re.fullmatch(r"([^=:]+)[=:](.+)", entry) for entry in entries]
    for entry, pair in zip(entries, pairs):
        if pair is None:
            raise AmpleError(f"{where} has the entry '{entry[:60]}'. Write each as colour=class: '#d9d0c9=building'.")
    return [(pair[1].strip(), pair[2].strip()) for pair in pairs if pair]


def rows_of_file(path: str, where: str, log: Log) -> Rows:
    table = read_table(path, (COLOUR, CLASS, *_CHANNELS), log)
    if any(table.broken.values()):
        reasons = "; ".join(f"{count:,} {reason}" for reason, count in table.broken.items() if count)
        raise AmpleError(f"{where} has rows that can't be read: {reasons}. Put a colour that holds commas in quotes.")
    return rows_of_columns(table.columns, where)


def rows_of_columns(columns: Mapping[str, Sequence[Any]], where: str) -> Rows:
    """From a column of classes, and one of colours or three of red, green and blue."""
    colour, kind = COLOUR.find(columns), CLASS.find(columns)
    parts = [colour] if colour else [channel.find(columns) for channel in _CHANNELS]
    if kind is None or not all(parts):
        raise AmpleError(
            f"{where} needs the columns 'colour' (or 'red', 'green' and 'blue') and 'class'. It has {listed(columns)}."
        )
    colours = [" ".join(map(label_of, row)).strip() for row in zip(*(columns[part.name] for part in parts if part))]
    rows = [row for row in zip(colours, map(label_of, columns[kind.name])) if any(row)]
    if not rows:
        raise AmpleError(f"{where} has no rows. Give a row for each colour, or leave the table out.")
    return rows


def colour_classes(rows: Rows, names: ClassNames, where: str) -> dict[int, int]:
    """The class code of each colour. An empty class stands for 'around'."""
    spelt = {kind for _, kind in rows if name_key(kind) not in ("", AROUND_NAME)}
    for kind in spelt:
        if builtin_code(kind) == classes.NO_DATA:
            raise AmpleError(f"{where} has the class '{kind}'. For a colour that is no class, write '{AROUND_NAME}'.")
    codes = names.codes(spelt, where)
    found: dict[int, int] = {}
    for text, kind in rows:
        colour, code = _colour(text, where), codes.get(kind, AROUND)
        if found.setdefault(colour, code) != code:
            raise AmpleError(f"{where} gives the colour {to_hex(colour)} two classes. Keep one of them.")
    if len(found) > MAX_LEGEND_COLOURS:
        raise AmpleError(
            f"{where} has {len(found):,} colours, and the limit is {MAX_LEGEND_COLOURS}. Keep the main ones."
        )
    return found


def cluster_table(legend: Legend | None, pixels: Array, names: Mapping[int, str]) -> dict[str, Array]:
    """The clusters that hold any pixels, the largest first."""
    order = [index for index in np.argsort(-np.asarray(pixels), kind="stable") if pixels[index]]
    rows = [(legend.colours[index], legend.codes[index], legend.sources[index]) for index in order] if legend else []
    return {
        "colour": np.array([to_hex(colour) for colour, _, _ in rows], str),
        "share_percent": np.array([float(f"{100 * pixels[index] / np.sum(pixels):.3g}") for index in order], float),
        "class": np.array([names.get(code, AROUND_NAME) for _, code, _ in rows], str),
        "source": np.array([source for _, _, source in rows], str),
    }


def _colour(text: str, where: str) -> int:
    in_hex, triple = _HEX.fullmatch(text), _TRIPLE.fullmatch(text)
    if in_hex:
        return from_hex(in_hex[1] or "".join(2 * digit for digit in in_hex[2]))
    if triple and max(map(int, triple.groups())) <= 255:
        return int(from_channels([int(value) for value in triple.groups()]))
    raise AmpleError(f"{where} has '{text[:60]}' for a colour. Write it as #d9d0c9, or as 217,208,201.")
