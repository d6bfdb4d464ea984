"""A picture on any grid, redrawn on meridians and parallels, as a KML ground overlay must be."""

from __future__ import annotations

import math

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from .crs import WGS84
from .grid import Grid, near_longitude
from .rasters import memory_raster, warp

MAX_OVERLAY_PIXELS = 4096  # along a side
_PIXELS_PER_CELL = 2  # so that turned cells keep their shapes
_RIM_POINTS = 257
_METRES_PER_DEG = 111_320


def overlay(grid: Grid, pixels: Array) -> tuple[Grid, Array]:
    """`pixels` are uint32, with 0 for clear. Across 180°, the east edge lies beyond 180."""
    west, south, east, north = _bounds_deg(grid)
    widest = math.cos(math.radians(np.clip(0, south, north)))
    per_deg = _PIXELS_PER_CELL * _METRES_PER_DEG / grid.cell_size_m
    width, height = (
        int(np.clip(math.ceil(span_deg * per_deg), 1, MAX_OVERLAY_PIXELS))
        for span_deg in ((east - west) * widest, north - south)
    )
    target = Grid((west, (east - west) / width, 0, north, 0, (south - north) / height), width, height, WGS84)
    return target, warp(memory_raster(grid, pixels), target, "near", 0, np.uint32)


def _bounds_deg(grid: Grid) -> tuple[float, float, float, float]:
    along, ones = np.linspace(0, 1, _RIM_POINTS), np.ones(_RIM_POINTS)
    across, down = np.hstack([[along, 0 * ones], [along, ones], [0 * ones, along], [ones, along], [[0.5], [0.5]]])
    lon_deg, lat_deg = grid.to_lon_lat(across * grid.width, down * grid.height)
    if not (np.abs(lat_deg) <= 90).all():
        raise AmpleError("The map reaches beyond the range of its CRS. Clip it, or assign it the right CRS.")
    pole_deg = math.copysign(90, lat_deg[-1])
    if grid.contains(*grid.locate(0.0, pole_deg)):
        return -180.0, min(float(lat_deg.min()), pole_deg), 180.0, max(float(lat_deg.max()), pole_deg)
    lon_deg = near_longitude(lon_deg, lon_deg[-1], 360)
    lon_deg -= 360 * math.floor((lon_deg.min() + 180) / 360)
    return float(lon_deg.min()), float(lat_deg.min()), float(lon_deg.max()), float(lat_deg.max())
