"""What lies before each place on some rays, in windows that widen with their distance from it."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ...base.arrays import Array

HUGE = np.float32(1e20)
_INDEX_BITS = 0xFFFF


def windows(
    tables: list[Array],
    join: Callable[..., list[Array]],
    per_doubling: int,
    derive: Callable[..., list[Array]] = list,
) -> Iterator[tuple[slice, list[Array]]]:
    """The places that have such a window behind them, and its tables. Tables are shaped (places, rays).

    `join` gives the tables of two windows in a row, and `derive` turns tables into what is yielded.
    """
    places, back, width, derived = len(tables[0]), 1, 1, derive(tables)
    while back < places:
        yield slice(back, None), [table[: places - back] for table in derived]
        back += width
        if 2 * per_doubling * width < back < places:
            tables = [table[: places - back] for table in tables]
            if places - back > width:
                joined = join([table[width:] for table in tables], [table[:-width] for table in tables])
                tables = [np.concatenate([table[:width], rest]) for table, rest in zip(tables, joined)]
            width, derived = 2 * width, derive(tables)


def higher(near: list[Array], far: list[Array]) -> list[Array]:
    """Of two edges, each a slope and a distance from the mast. The one that is far from the receiver has the lesser."""
    return [np.maximum(near[0], far[0]), np.minimum(near[1], far[1] + (far[0] <= near[0]) * HUGE)]


def carrying(values: Array, index: Array) -> Array:
    """It overwrites the low half of each float32 with an index, which a maximum then picks along with it, to 1%."""
    bits = values.view(np.int32)
    bits &= ~_INDEX_BITS
    bits |= index
    return values


def carried(values: Array) -> Array:
    return values.view(np.int32) & _INDEX_BITS
