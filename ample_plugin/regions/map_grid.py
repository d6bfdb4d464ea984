"""The CRS, extent and cell size of a new region map."""

from __future__ import annotations

import numpy as np

from ..base.errors import AmpleError
from ..base.log import Log
from ..geo.crs import WGS84, spatial_reference, transform, utm_crs
from ..geo.grid import Extent, Grid
from .region_map import MAX_MAP_CELLS

OUTDOOR_CELLS_M = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)
INDOOR_CELLS_M = (0.1, 0.2, 0.5, 1)
_DEFAULT_MAX_CELLS = 50_000_000
_MAX_SCALE_ERROR = 0.003
_MAX_SPAN_M = 2_000_000


def metric_crs(x: float, y: float, crs: str, what: str) -> str:
    """`crs` if its units are ground metres at this place, else the UTM zone there."""
    lon_deg, lat_deg = transform(x, y, crs, WGS84)
    if not (abs(lat_deg) <= 90 and abs(lon_deg) <= 360):
        raise AmpleError(
            f"The {what} lies at {x:.10g}, {y:.10g}, which is not a place in its coordinate system "
            f"({spatial_reference(crs).GetName()}). Assign it the right CRS."
        )
    if spatial_reference(crs).IsProjected():
        scales = np.linalg.svd(Grid((x, 1, 0, y, 0, -1), 1, 1, crs).ground_matrix(0, 0), compute_uv=False)
        if np.abs(scales - 1).max() <= _MAX_SCALE_ERROR:
            return crs
    return utm_crs(float(lon_deg), float(lat_deg))


def new_grid(extent: Extent, cell_size_m: float | None, log: Log, indoor: bool = False) -> Grid:
    """Square cells over an extent in metres. By default they are the finest that keep the map quick to use."""
    width_m, height_m = extent.x_max - extent.x_min, extent.y_max - extent.y_min
    if max(width_m, height_m) > _MAX_SPAN_M:
        raise AmpleError(
            f"The region map would span {width_m / 1000:,.0f} x {height_m / 1000:,.0f} km, and the limit is "
            f"{_MAX_SPAN_M / 1000:,.0f} km. Give an extent, or look for features that lie far from the others."
        )
    if cell_size_m is None:
        sizes_m = INDOOR_CELLS_M if indoor else OUTDOOR_CELLS_M
        cell_size_m = next(
            (size for size in sizes_m if width_m * height_m <= _DEFAULT_MAX_CELLS * size**2), sizes_m[-1]
        )
    grid = Grid.covering(extent, cell_size_m)
    grid.check_size(MAX_MAP_CELLS, "The region map", "Use larger cells or a smaller extent.")
    log.info(
        f"The map has {grid.width:,} x {grid.height:,} cells of {cell_size_m:g} m, in "
        f"{spatial_reference(grid.crs).GetName()}."
    )
    return grid
