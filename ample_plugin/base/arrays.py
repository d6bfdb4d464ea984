"""Array types and small array helpers."""

from __future__ import annotations

from typing import Any

import numpy as np

# NumPy 1.20 has no NDArray, and most code here takes float32 and float64 alike.
Array = Any


def decibels(ratio: Array) -> Array:
    """10 log10. On float32, NumPy's natural logarithm is several times as fast as its log10."""
    return np.log(ratio) * np.float32(10 / np.log(10))


def keep_freed_memory() -> None:
    """Call it before many blocks of work, whose arrays would else each be fetched from the system and cleared anew.

    glibc keeps up to twice the largest allocation that it has seen freed, if that is under 32 MB.
    """
    np.empty(30_000_000, np.uint8)


def levelled(value: Array, half: Array) -> Array:
    """From 0, through 0.5 at `half`, toward 1."""
    return value / (value + half)


def group_rows(labels: Array) -> dict[Any, Array]:
    """The row numbers of each distinct label."""
    values, inverse = np.unique(labels, return_inverse=True)
    order = np.argsort(inverse, kind="stable")
    return dict(zip(values.tolist(), np.split(order, np.cumsum(np.bincount(inverse))[:-1])))


def joined_ranges(first: Array, end: Array) -> Array:
    """All the ranges from `first` to `end`, one after another."""
    counts = end - first
    return np.arange(counts.sum()) + np.repeat(end - np.cumsum(counts), counts)
