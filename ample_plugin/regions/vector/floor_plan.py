"""Indoor maps from drawn walls and doors."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array
from ...base.errors import AmpleError
from ...base.log import Log
from ...geo.grid import Extent, Grid, Window
from .. import classes
from .drawing import Drawing, geometry_through
from .shape import Shape

WALL_THICKNESS_M = 0.5
PLAN_SIZES_M = (2.0, 2000.0)
_MARGIN_M = 1.0  # keeps the outer walls on the map
_COARSEST_CELL_M = 0.5
# Between faces of two kinds, the earlier one fills the gap.
_FILLS = np.array([0, classes.WALL, classes.LIGHT_WALL, classes.GLASS, classes.DOOR], np.uint8)
_FILL_NUMBERS = np.zeros(256, np.uint8)
_FILL_NUMBERS[_FILLS] = np.arange(len(_FILLS))


def is_indoor(shapes: Sequence[Shape], is_drawing: bool = False) -> bool:
    """A wall among buildings and roads is a garden wall, so any of those outweighs all the walls."""
    codes = {shape.code for shape in shapes} | ({classes.FLOOR} if is_drawing else set())
    weights = {name: np.inf if code in classes.OUTDOOR else 1 for code, name in classes.NAMES.items() if code in codes}
    return classes.is_floor_plan(weights)


def plan_extent(drawing: Drawing) -> Extent:
    x_min, y_min, x_max, y_max, crs = drawing.extent()
    size_m = max(x_max - x_min, y_max - y_min)
    if not PLAN_SIZES_M[0] <= size_m <= PLAN_SIZES_M[1]:
        raise AmpleError(
            f"The floor plan measures {size_m:,.1f} m across, so its unit or its CRS is wrong. Set the drawing's unit "
            "(DRAWING_UNIT), or give an extent."
        )
    return Extent(x_min - _MARGIN_M, y_min - _MARGIN_M, x_max + _MARGIN_M, y_max + _MARGIN_M, crs)


class FloorPlan:
    """Makes each wall one obstacle: solid between its two drawn faces, and open right through at a door."""

    def __init__(self, drawing: Drawing, grid: Grid, wall_thickness_m: float, log: Log) -> None:
        self._drawing, self._grid = drawing, grid
        cell_m = grid.geotransform[1]
        self._side_cells = math.ceil(wall_thickness_m / cell_m - 1e-6)
        openings = _openings(drawing, wall_thickness_m / 2) if wall_thickness_m else []
        self._openings = Drawing(openings, drawing.crs, Log()) if openings else None
        joined = f" Lines up to {wall_thickness_m:g} m apart make one wall." if self._side_cells > 1 else ""
        log.info(f"This is an indoor map: whatever isn't drawn is floor.{joined}")
        if cell_m > _COARSEST_CELL_M:
            log.map_gap(f"Cells of {cell_m:g} m merge walls and close doorways. Use {_COARSEST_CELL_M:g} m or less.")

    def burn(self, window: Window) -> tuple[Array, Array]:
        halo = self._side_cells
        wide = Window(window.column - halo, window.row - halo, window.width + 2 * halo, window.height + 2 * halo)
        inner = Window(halo, halo, window.width, window.height).slices
        codes, heights_m = self._drawing.burn(self._grid, wide, classes.FLOOR)
        if halo > 1:
            drawn = _FILL_NUMBERS[codes]
            closed = _closing(drawn, halo)[1:-1, 1:-1]
            gaps = (closed > 0) & (drawn[inner] == 0)
            codes[inner][gaps] = _FILLS[closed[gaps]]
        codes = codes[inner]
        if self._openings:
            through, _ = self._openings.burn(self._grid, window, 0)
            codes = np.where((through > 0) & np.isin(codes, (classes.WALL, classes.LIGHT_WALL)), through, codes)
        return codes, heights_m[inner]


def _closing(values: Array, side: int) -> Array:
    """Fill what a square of this side doesn't fit into. The result lacks `side - 1` cells at each edge."""
    for combine in (np.maximum, np.minimum):
        for _ in range(side - 1):
            values = combine(values[1:], values[:-1])
            values = combine(values[:, 1:], values[:, :-1])
    return values


def _openings(drawing: Drawing, reach_m: float) -> list[Shape]:
    """A rectangle across the wall for each stretch of a door or a window."""
    shapes = []
    for code in (classes.DOOR, classes.GLASS):
        for line in drawing.thin_lines(code):
            for start, end in zip(line, line[1:]):
                length_m = math.dist(start, end)
                if length_m > reach_m:  # the short steps of a door's swing cut nothing
                    across = (end - start)[::-1] * (1, -1) * reach_m / length_m
                    box = geometry_through([start + across, end + across, end - across, start - across], filled=True)
                    shapes.append(Shape(bytes(box.ExportToWkb()), drawing.crs, code))
    return shapes
