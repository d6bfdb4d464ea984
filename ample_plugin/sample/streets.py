"""The sample town's street plan: a bent grid, quays along the river, and roads out of town."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from osgeo import ogr

from ..base.arrays import Array
from . import landscape, shapes
from .shapes import Shape

_COLUMNS, _ROWS = 27, 23
_MAIN_COLUMNS, _MAIN_ROWS = (9, 13, 17), (7, 12)
_MAIN_WIDTH_M, _SIDE_WIDTH_M, _PAVEMENT_M = 14.0, 7.0, 3.0
_QUAY_M = landscape.RIVER_WIDTH_M / 2 + 22  # from the middle of the river
_SMALLEST_PLOT_M2 = 500


class StreetPlan(NamedTuple):
    streets: list[tuple[Shape, float]]  # lines with their widths in metres
    plots: list[Shape]  # the land between them


def lay_streets(area: Shape, random: np.random.Generator) -> StreetPlan:
    """Blocks wherever they fit in `area`. Only the main streets leave it, or bridge the river."""
    nodes = _crossings(random)
    cells, sides = [], set()
    for i, j in np.ndindex(_COLUMNS - 1, _ROWS - 1):
        corners = [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)]
        cell = shapes.polygon([nodes[corner] for corner in corners])
        if area.Contains(cell.Centroid()):
            cells.append(cell)
            sides |= {(min(pair), max(pair)) for pair in zip(corners, corners[1:] + corners[:1])}

    riverside = landscape.river_line().Buffer(_QUAY_M)
    town = shapes.union(cells)
    main = [shapes.line(nodes[i]) for i in _MAIN_COLUMNS] + [shapes.line(nodes[:, j]) for j in _MAIN_ROWS[1:]]
    main.append(shapes.line(nodes[:, _MAIN_ROWS[0]]).Difference(riverside).Intersection(town.Buffer(1)))
    minor = [riverside.Boundary().Intersection(town)] + [
        shapes.line([nodes[start], nodes[end]]).Difference(riverside)
        for start, end in sorted(sides)
        if not (start[0] == end[0] and start[0] in _MAIN_COLUMNS or start[1] == end[1] and start[1] in _MAIN_ROWS)
    ]
    inside = landscape.bounds().Buffer(-1)
    streets = [
        (part, width_m)
        for lines, width_m in ((main, _MAIN_WIDTH_M), (minor, _SIDE_WIDTH_M))
        for street in lines
        for part in shapes.parts(street.Intersection(inside), ogr.wkbLineString)
    ]

    taken = shapes.union([riverside, *(street.Buffer((_MAIN_WIDTH_M - _SIDE_WIDTH_M) / 2) for street in main)])
    plots = [cell.Difference(taken).Buffer(-_SIDE_WIDTH_M / 2 - _PAVEMENT_M).Intersection(inside) for cell in cells]
    whole = [part for plot in plots for part in shapes.parts(plot, ogr.wkbPolygon)]
    return StreetPlan(streets, [plot for plot in whole if plot.GetArea() > _SMALLEST_PLOT_M2])


def _crossings(random: np.random.Generator) -> Array:
    """By column and row: an uneven grid, turned, bent, and most crooked in the old centre."""
    across_m, up_m = np.cumsum(random.uniform(80, 125, _COLUMNS)), np.cumsum(random.uniform(68, 100, _ROWS))
    u, v = np.meshgrid(across_m - across_m[_COLUMNS // 2], up_m - up_m[_ROWS // 2], indexing="ij")
    bent = u + 55 * np.sin(v / 260 + u / 600) + 1j * (v + 50 * np.sin(u / 300 + 0.6) * np.cos(v / 700))
    turned = bent * np.exp(1j * (0.1 + 0.3 * np.exp(-((np.abs(bent) / 650) ** 2))))
    crooked_m = 3 + 10 * np.exp(-((np.abs(bent) / 400) ** 2))
    jitter_m = crooked_m[..., None] * random.uniform(-1, 1, (_COLUMNS, _ROWS, 2))
    return landscape.CENTRE + np.stack([turned.real, turned.imag], axis=-1) + jitter_m
