"""OpenStreetMap's buildings in three dimensions, as far as one height for each cell can show them.

An outline's height is that of its highest part, so parts replace it. They are drawn over every outline.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import reduce
from typing import Any

import numpy as np

from ...geo.crs import quiet_gdal
from .. import classes
from .drawing import flat_geometry
from .shape import Shape

_SAME_HEIGHT_SHARE = 0.9
_SLIVER_SHARE = 0.001


def resolve_parts(shapes: Sequence[Shape]) -> list[Shape]:
    """The shapes, with a height for what parts leave of their outlines, and without what hangs in the air."""
    if not any(shape.is_part or shape.is_raised for shape in shapes):
        return list(shapes)
    resolved = list(shapes)
    with quiet_gdal():
        buildings = _Buildings(shapes)
        parts = defaultdict(list)
        for index in (index for index in buildings.indexes if shapes[index].is_part):
            for outline in buildings.outlines_around(index):
                parts[outline].append(shapes[index])
        replaced = {index for index, own in parts.items() if _is_replaced(shapes[index], own)}
        for index in replaced:
            lowest_m = min(part.height_m for part in parts[index] if not part.is_raised)
            is_podium = lowest_m < _SAME_HEIGHT_SHARE * shapes[index].height_m
            resolved[index] = shapes[index]._replace(height_m=lowest_m if is_podium else 0.0)
        for index in (index for index in buildings.indexes if shapes[index].is_raised):
            near = buildings.near(index)
            grounded = (shapes[each].wkb for each in near if not shapes[each].is_raised and each not in replaced)
            in_air = reduce(_without, grounded, shapes[index].wkb)
            for each in (index, *replaced.intersection(near)):
                resolved[each] = resolved[each]._replace(wkb=_without(resolved[each].wkb, in_air))
    return [shape for shape, given in zip(resolved, shapes) if shape.wkb or not given.wkb]


def _is_replaced(outline: Shape, parts: list[Shape]) -> bool:
    """An outline that is higher than its parts, or has only raised ones, is itself the building's body."""
    highest_m = max(part.height_m for part in parts)
    return not all(part.is_raised for part in parts) and 0 < _SAME_HEIGHT_SHARE * outline.height_m <= highest_m


def _without(wkb: bytes, other: bytes) -> bytes:
    """Empty if nothing is left."""
    whole, cut = _area(wkb), _area(other)
    if whole is None or cut is None:
        return wkb
    left = whole.Difference(cut)
    return bytes(left.ExportToWkb()) if left.GetArea() > _SLIVER_SHARE * whole.GetArea() else b""


def _area(wkb: bytes) -> Any:
    """A valid polygon, or None."""
    geometry = flat_geometry(wkb)
    with suppress(RuntimeError):
        area = geometry and geometry.Buffer(0)
        return area if area and not area.IsEmpty() else None
    return None


class _Buildings:
    """Their boxes, in order of their western edges."""

    def __init__(self, shapes: Sequence[Shape]) -> None:
        self._shapes = shapes
        geometries = (
            (index, flat_geometry(shape.wkb)) for index, shape in enumerate(shapes) if shape.code == classes.BUILDING
        )
        self._box_of = {index: each.GetEnvelope() for index, each in geometries if each and each.GetDimension() == 2}
        self.indexes = sorted(self._box_of, key=self._box_of.__getitem__)
        self._boxes = np.array([self._box_of[index] for index in self.indexes]).reshape(-1, 4).T.copy()
        self._widest = np.max(self._boxes[1] - self._boxes[0], initial=0)

    def near(self, index: int) -> list[int]:
        """The others whose boxes meet this one's."""
        west, east, south, north = self._box_of[index]
        first, end = np.searchsorted(self._boxes[0], [west - self._widest, east], "left")
        _, x_max, y_min, y_max = self._boxes[:, first:end]
        meeting = (
            self.indexes[first + at] for at in np.flatnonzero((x_max > west) & (y_min < north) & (y_max > south))
        )
        return [each for each in meeting if each != index]

    def outlines_around(self, index: int) -> list[int]:
        part = _area(self._shapes[index].wkb)
        outlines = (
            (each, _area(self._shapes[each].wkb)) for each in self.near(index) if not self._shapes[each].is_part
        )
        return [each for each, outline in outlines if part and outline and outline.Contains(part.PointOnSurface())]
