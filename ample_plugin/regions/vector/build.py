"""A region map from shapes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...base.errors import AmpleError
from ...base.log import Log
from ...geo.crs import quiet_gdal
from ...geo.grid import Extent, Grid
from .. import classes
from ..map_grid import metric_crs, new_grid
from ..writing import write_blocks
from .drawing import Drawing, flat_geometry
from .floor_plan import WALL_THICKNESS_M, FloorPlan, is_indoor, plan_extent
from .shape import Shape

COARSEST_FOR_BUILDINGS_M = 5.0
_SAMPLED_SHAPES = 200


class MapOptions(NamedTuple):
    extent: Extent | None = None
    cell_size_m: float | None = None
    wall_thickness_m: float = WALL_THICKNESS_M
    is_drawing: bool = False  # a floor plan then needs no built-in indoor class
    default_heights_m: Mapping[int, float] | None = None  # by class, where the input has none


def map_crs(shapes: Sequence[Shape], extent: Extent | None) -> str:
    """The first layer's CRS if it is in ground metres, else the UTM zone of the extent or of a shape in the middle."""
    if not shapes:
        raise AmpleError("The input has no features to draw. Check its filter or selection, and the extent.")
    crs = shapes[0].crs
    if extent:
        box = extent.to_crs(crs)
        return metric_crs((box.x_min + box.x_max) / 2, (box.y_min + box.y_max) / 2, crs, "extent")
    sample = [shape for shape in shapes if shape.crs == crs and shape.wkb]
    with quiet_gdal():
        geometries = [flat_geometry(shape.wkb) for shape in sample[:: len(sample) // _SAMPLED_SHAPES + 1]]
    boxes = sorted(geometry.GetEnvelope() for geometry in geometries if geometry)
    if not boxes:
        raise AmpleError("The input's features have no geometry. Choose a layer of polygons or lines.")
    x_min, x_max, y_min, y_max = boxes[len(boxes) // 2]
    return metric_crs((x_min + x_max) / 2, (y_min + y_max) / 2, crs, "input")


def check_drawing(drawing: Drawing, grid: Grid, log: Log) -> None:
    if not len(drawing.meeting(grid.extent)):
        raise AmpleError("No feature lies inside the extent. Check the extent, and the CRS that it is in.")
    if len(drawing.boxes(classes.BUILDING)) and grid.cell_size_m > 1.01 * COARSEST_FOR_BUILDINGS_M:
        log.map_gap(
            f"Cells of {grid.cell_size_m:.0f} m lose small buildings and narrow streets, so too few walls are counted. "
            f"Use {COARSEST_FOR_BUILDINGS_M:g} m or less, with a smaller extent if need be."
        )


def write_drawing(
    path: str,
    drawing: Drawing,
    grid: Grid,
    user_classes: Mapping[int, str],
    log: Log,
    default_heights_m: Mapping[int, float] | None,
) -> dict[int, str]:
    check_drawing(drawing, grid, log)
    background = np.uint8(classes.OPEN)
    return write_blocks(
        path,
        grid,
        lambda window: drawing.burn(grid, window, background),
        drawing.has_heights,
        user_classes,
        log,
        default_heights_m,
    )


def regions_from_shapes(
    path: str, shapes: Sequence[Shape], options: MapOptions, user_classes: Mapping[int, str], log: Log
) -> dict[int, str]:
    """Write the map. Returns the names of the classes on it."""
    extent, indoor = options.extent, is_indoor(shapes, options.is_drawing)
    crs = map_crs(shapes, extent)
    grid = new_grid(extent.to_crs(crs), options.cell_size_m, log, indoor) if extent else None
    drawing = Drawing(shapes, crs, log.part(0, 0.4))
    grid = grid or new_grid(plan_extent(drawing) if indoor else drawing.extent(), options.cell_size_m, log, indoor)
    if not indoor:
        if any(shape.code in classes.INDOOR for shape in shapes):
            log.assumed(
                "The input has both indoor and outdoor classes, so it is drawn as an outdoor map on open ground. "
                "For a floor plan, leave out the outdoor layers."
            )
        return write_drawing(path, drawing, grid, user_classes, log.part(0.4, 1), options.default_heights_m)
    check_drawing(drawing, grid, log)
    plan = FloorPlan(drawing, grid, options.wall_thickness_m, log)
    return write_blocks(path, grid, plan.burn, drawing.has_heights, user_classes, log.part(0.4, 1))
