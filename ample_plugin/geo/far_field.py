"""A raster whose detail halves with each doubling of the distance from a place, so that every ring costs the same."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from .grid import Window

_MAX_STRIDE = 64  # it divides the side of a file's tile, so that no square spans two


class Zone(NamedTuple):
    """A rectangle in which each square of `stride` x `stride` cells takes the value of its middle cell."""

    window: Window
    stride: int
    reach: Window  # the outside of the ring that it is a part of

    def samples(self, area: Window) -> list[Array]:
        """The columns and the rows of the middle cells within an area that cuts no square."""
        column, row, width, height = self.window.overlap(area)
        return [
            np.minimum(np.arange(first, first + count, self.stride) + self.stride // 2, first + count - 1)
            for first, count in ((column, width), (row, height))
        ]

    def spread(self, values: Array, area: Window) -> None:
        """Fill the squares in the values of such an area."""
        own = self.window.overlap(area)
        if self.stride > 1 and own.width and own.height:
            columns, rows = self.samples(area)
            lines = values[rows - area.row].take(columns[np.arange(own.width) // self.stride] - area.column, axis=1)
            values[own.within(area).slices] = lines[np.arange(own.height) // self.stride]


def zones_of(whole: Window, box_around: Callable[[float], Window], full_detail_m: float) -> list[Zone]:
    """`box_around` gives the cells around a circle of some radius. Squares count from column and row 0."""

    def reach(stride: int) -> Window:
        if stride == _MAX_STRIDE or math.isinf(full_detail_m):
            return whole
        return box_around(stride * full_detail_m).aligned(2 * stride).overlap(whole)

    zones, stride = [Zone(inner := reach(1), 1, inner)], 1
    while inner != whole:
        stride *= 2
        outer = reach(stride)
        sides = (
            outer._replace(height=inner.row - outer.row),
            outer._replace(row=inner.bottom, height=outer.bottom - inner.bottom),
            inner._replace(column=outer.column, width=inner.column - outer.column),
            inner._replace(column=inner.right, width=outer.right - inner.right),
        )
        zones += [Zone(side, stride, outer) for side in sides if side.width and side.height]
        inner = outer
    return zones
