"""What stands on one street block of the sample town. Each function gives footprints with heights in metres."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from osgeo import ogr

from ..base.arrays import Array
from . import shapes
from .shapes import Shape

Raised = tuple[Shape, float]
_STOREY_M = 3.2
_SMALLEST_M2 = 40


def perimeter_block(plot: Shape, storeys: float, random: np.random.Generator) -> list[Raised]:
    """Houses wall to wall around a courtyard, with now and then a gap."""
    built, free = [], plot
    for start, along, length_m in _frontages(plot):
        cuts_m = np.linspace(0, length_m, max(round(length_m / 22), 1) + 1)
        cuts_m[1:-1] += random.uniform(-4, 4, len(cuts_m) - 2)
        cuts_m[[0, -1]] += (-3, 3)  # so that corners close
        for low_m, high_m in zip(cuts_m, cuts_m[1:]):
            lot = _rectangle(start, along, (low_m, high_m), (-2, random.uniform(11, 16)))
            pieces = shapes.parts(free.Intersection(lot), ogr.wkbPolygon)
            free = free.Difference(lot)
            if random.random() > 0.06:
                height_m = _STOREY_M * max(round(storeys + random.uniform(-1.2, 1.2)), 2) + 1
                built += [(piece, height_m) for piece in pieces if piece.GetArea() > _SMALLEST_M2]
    return built


def houses(plot: Shape, random: np.random.Generator) -> list[Raised]:
    """Detached houses behind front gardens."""
    return _detached(plot, random, pitch_m=20, front_m=(10, 14), depth_m=(9, 12), height_m=(6, 9.5))


def slabs(plot: Shape, random: np.random.Generator) -> list[Raised]:
    """Blocks of flats on lawns."""
    return _detached(plot, random, pitch_m=56, front_m=(38, 48), depth_m=(12, 14), height_m=(14, 24))


def sheds(plot: Shape, random: np.random.Generator) -> list[Raised]:
    return _detached(plot, random, pitch_m=58, front_m=(36, 48), depth_m=(24, 32), height_m=(7, 11))


def church(plot: Shape) -> list[Raised]:
    """A nave and its tower, in the middle of a square."""
    middle, (_, along, _) = shapes.centre(plot), next(_frontages(plot))
    return [
        (_rectangle(middle, along, (-12, 22), (-8, 8)), 19.0),
        (_rectangle(middle, along, (-21, -12), (-4.5, 4.5)), 44.0),
    ]


def trees(plot: Shape, per_hectare: float, radius_m: float, random: np.random.Generator) -> list[Shape]:
    """Crowns scattered over a plot."""
    if plot.IsEmpty():
        return []
    left, right, bottom, top = plot.GetEnvelope()
    count = round(per_hectare * (right - left) * (top - bottom) / 1e4)
    trunks = [shapes.point(xy) for xy in random.uniform((left, bottom), (right, top), (count, 2))]
    return [trunk.Buffer(radius_m * random.uniform(0.7, 1.3), 3) for trunk in trunks if plot.Contains(trunk)]


def _detached(
    plot: Shape,
    random: np.random.Generator,
    pitch_m: float,
    front_m: tuple[float, float],
    depth_m: tuple[float, float],
    height_m: tuple[float, float],
) -> list[Raised]:
    built: list[Raised] = []
    for start, along, length_m in _frontages(plot):
        count = int(length_m // pitch_m)
        for middle_m in (np.arange(count) + 0.5) * length_m / max(count, 1):
            half_m, back_m = random.uniform(*front_m) / 2, random.uniform(3, 6)
            reach_m = back_m, back_m + random.uniform(*depth_m)
            house = _rectangle(start, along, (middle_m - half_m, middle_m + half_m), reach_m)
            if random.random() > 0.08 and plot.Contains(house) and all(house.Distance(b) > 3 for b, _ in built):
                built.append((house, round(random.uniform(*height_m), 1)))
    return built


def _frontages(plot: Shape) -> Iterator[tuple[Array, Array, float]]:
    """The start, direction and length of each side, the longest first. The plot lies to the left."""
    ring = np.array(shapes.line(shapes.outline(plot)).Simplify(1.5).GetPoints())
    steps = np.diff(ring, axis=0)
    lengths_m = np.hypot(*steps.T)
    for side in np.argsort(-lengths_m):
        yield ring[side], steps[side] / lengths_m[side], float(lengths_m[side])


def _rectangle(start: Array, along: Array, along_m: tuple[float, float], inward_m: tuple[float, float]) -> Shape:
    inward = np.array([-along[1], along[0]])
    corners = ((0, 0), (1, 0), (1, 1), (0, 1))
    return shapes.polygon([start + along_m[i] * along + inward_m[j] * inward for i, j in corners])
