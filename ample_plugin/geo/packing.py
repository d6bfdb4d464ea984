"""A slanting part of a raster, in little more memory than its own cells take."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..base.arrays import Array
from .grid import Window


@dataclass(frozen=True)
class Packing:
    """Strips of a raster in one flat array, whose rows lie only as far apart as the widest strip needs.

    A cell's index is its row times `pitch`, plus its column, both counted from the corner of `box`. Cells of the box
    outside the strips share their places with other cells.
    """

    box: Window
    pitch: int
    edges: Array  # a column for each strip: left, top, right and bottom

    @classmethod
    def of(cls, edges: Array) -> Packing:
        """From strips in order of their rows. Those of no width are left out, and one must remain."""
        left, top, right, bottom = edges = edges[:, edges[2] > edges[0]]
        box = Window(int(left.min()), int(top[0]), int(right.max() - left.min()), int(bottom[-1] - top[0]))
        return cls(box, int(max((right - left).max(), (right[:-1] - left[1:]).max(initial=0))), edges)

    @property
    def size(self) -> int:
        return (self.box.height - 1) * self.pitch + self.box.width

    @property
    def strips(self) -> list[Window]:
        return [Window(left, top, right - left, bottom - top) for left, top, right, bottom in self.edges.T.tolist()]

    def full(self, value: float, dtype: Any) -> Array:
        return np.full(self.size, value, dtype)

    def cut(self, flat: Array, window: Window) -> Array:
        """A view of a rectangle within the box."""
        whole = as_strided(flat, (self.box.height, self.box.width), (self.pitch * flat.itemsize, flat.itemsize))
        return whole[window.within(self.box).slices]
