"""The land that the sample town stands on: a river valley and a wooded hill."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from ..geo.grid import Extent
from . import shapes
from .shapes import Shape

CRS = "EPSG:32632"
CENTRE = np.array([500_000.0, 5_500_000.0])
EXTENT = Extent(499_000.0, 5_499_250.0, 501_000.0, 5_500_750.0, CRS)
HILL = CENTRE + (690, 440)
RIVER_WIDTH_M = 38.0


def bounds() -> Shape:
    left, bottom, right, top, _ = EXTENT
    return shapes.polygon([(left, bottom), (right, bottom), (right, top), (left, top)])


def river_line() -> Shape:
    x = np.arange(EXTENT.x_min - 100, EXTENT.x_max + 101, 20)
    return shapes.line(np.column_stack([x, _river_y(x)]))


def woods(random: np.random.Generator) -> Shape:
    """Around the hill, whose top is bare, and in patches at the town's edge."""
    patches = [((740, 470), (340, 300)), ((-900, 620), (230, 150)), ((760, -660), (250, 110)), ((-930, -150), (90, 70))]
    grown = shapes.union(shapes.blob(CENTRE + offset_m, radii_m, random) for offset_m, radii_m in patches)
    return grown.Difference(shapes.blob(HILL, (55, 45), random))


def riverside_trees(random: np.random.Generator) -> list[Shape]:
    count = 300
    x = random.uniform(EXTENT.x_min, EXTENT.x_max, count)
    y = _river_y(x) + random.choice([-1, 1], count) * (RIVER_WIDTH_M / 2 + random.uniform(7, 13, count))
    return [shapes.point(xy).Buffer(random.uniform(4, 7), 3) for xy in zip(x, y)]


def elevation_m(x: Array, y: Array) -> Array:
    east_m, north_m = x - CENTRE[0], y - CENTRE[1]
    ashore_m = np.maximum(np.abs(y - _river_y(x)) - RIVER_WIDTH_M, 0)
    rolling_m = 2.5 * np.sin(east_m / 210 + 1) * np.cos(north_m / 170) + 1.2 * np.sin((east_m + north_m) / 95)
    hill_m = 42 * np.exp(-((x - HILL[0]) ** 2 + (y - HILL[1]) ** 2) / (2 * 190**2))
    return 110 - east_m / 1000 + (1 - np.exp(-ashore_m / 250)) * (9 + rolling_m) + hill_m


def _river_y(x: Array) -> Array:
    east_m = x - CENTRE[0]
    return CENTRE[1] - 290 + 0.14 * east_m + 95 * np.sin(east_m / 250 - 1.3) + 18 * np.sin(east_m / 105)
