"""Where a raster's cells lie on the ground."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from .crs import WGS84, ground_offset_m, spatial_reference, transform


class Extent(NamedTuple):
    x_min: float
    y_min: float
    x_max: float
    y_max: float
    crs: str

    def to_crs(self, crs: str) -> Extent:
        x, y = np.meshgrid(np.linspace(self.x_min, self.x_max, 9), np.linspace(self.y_min, self.y_max, 9))
        x, y = transform(x, y, self.crs, crs)
        if np.isnan(x).all():
            raise AmpleError("The extent lies outside its coordinate system's range. Check the CRS that it is in.")
        return Extent(float(np.nanmin(x)), float(np.nanmin(y)), float(np.nanmax(x)), float(np.nanmax(y)), crs)


class Window(NamedTuple):
    """A rectangle of cells, in the order of GDAL's `ReadAsArray`."""

    column: int
    row: int
    width: int
    height: int

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.row, self.row + self.height), slice(self.column, self.column + self.width)

    @property
    def right(self) -> int:
        return self.column + self.width

    @property
    def bottom(self) -> int:
        return self.row + self.height

    @property
    def size(self) -> int:
        return self.width * self.height

    def overlap(self, other: Window) -> Window:
        column, row = max(self.column, other.column), max(self.row, other.row)
        right, bottom = min(self.right, other.right), min(self.bottom, other.bottom)
        return Window(column, row, max(right - column, 0), max(bottom - row, 0))

    def moved(self, columns: int, rows: int) -> Window:
        return Window(self.column + columns, self.row + rows, self.width, self.height)

    def within(self, outer: Window) -> Window:
        """The same cells, counted from the corner of another window."""
        return self.moved(-outer.column, -outer.row)

    def grown(self, columns: int, rows: int) -> Window:
        return Window(self.column - columns, self.row - rows, self.width + 2 * columns, self.height + 2 * rows)

    def aligned(self, cells: int) -> Window:
        """Widened until its edges lie on multiples of so many cells."""
        column, row = self.column // cells * cells, self.row // cells * cells
        return Window(column, row, self.right + -self.right % cells - column, self.bottom + -self.bottom % cells - row)

    def pieces(self, columns: int) -> list[Window]:
        """Cut at the multiples of `columns`."""
        return [self._replace(column=left, width=width) for left, width in _cuts(self.column, self.right, columns)]

    def strips(self, rows: int) -> list[Window]:
        """Cut at the multiples of `rows`. With those of a file's tiles, none is unpacked twice."""
        return [self._replace(row=top, height=height) for top, height in _cuts(self.row, self.bottom, rows)]


def _cuts(first: int, end: int, step: int) -> list[tuple[int, int]]:
    starts = [first, *range((first // step + 1) * step, end, step)]
    return [(start, stop - start) for start, stop in zip(starts, [*starts[1:], end])]


@dataclass(frozen=True)
class Grid:
    """Pixel coordinates count from the outer corner of the first cell, whose centre is (0.5, 0.5)."""

    geotransform: tuple[float, ...]
    width: int
    height: int
    crs: str

    @classmethod
    def covering(cls, extent: Extent, cell_size: float) -> Grid:
        """North-up square cells, `cell_size` map units wide, on whole multiples of that size."""
        left, bottom = (math.floor(edge / cell_size + 1e-6) for edge in (extent.x_min, extent.y_min))
        right, top = (math.ceil(edge / cell_size - 1e-6) for edge in (extent.x_max, extent.y_max))
        geotransform = (left * cell_size, cell_size, 0.0, top * cell_size, 0.0, -cell_size)
        return cls(geotransform, max(right - left, 1), max(top - bottom, 1), extent.crs)

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def extent(self) -> Extent:
        x, y = self.to_map(np.array([0, self.width, 0, self.width]), np.array([0, 0, self.height, self.height]))
        return Extent(float(x.min()), float(y.min()), float(x.max()), float(y.max()), self.crs)

    @property
    def cell_size_m(self) -> float:
        """The side of a square with the ground area of the middle cell."""
        return math.sqrt(abs(np.linalg.det(self.ground_matrix(self.width / 2, self.height / 2))))

    def to_map(self, column: Array, row: Array) -> tuple[Array, Array]:
        x0, x_column, x_row, y0, y_column, y_row = self.geotransform
        return x0 + column * x_column + row * x_row, y0 + column * y_column + row * y_row

    def to_pixel(self, x: Array, y: Array) -> tuple[Array, Array]:
        x0, x_column, x_row, y0, y_column, y_row = self.geotransform
        area = x_column * y_row - x_row * y_column
        return ((x - x0) * y_row - (y - y0) * x_row) / area, ((y - y0) * x_column - (x - x0) * y_column) / area

    def locate(self, lon_deg: Array, lat_deg: Array) -> tuple[Array, Array]:
        """Pixel coordinates of WGS 84 positions."""
        x, y = transform(lon_deg, lat_deg, WGS84, self.crs)
        if turn := full_turn(self.crs):
            x = near_longitude(x, self.to_map(self.width / 2, self.height / 2)[0], turn)
        column, row = self.to_pixel(x, y)
        # A point on a cell's edge or centre stays there, whatever its trip through degrees did to the last digits.
        return np.round(column, 5), np.round(row, 5)

    def to_lon_lat(self, column: Array, row: Array) -> tuple[Array, Array]:
        return transform(*self.to_map(column, row), self.crs, WGS84)

    def contains(self, column: Array, row: Array) -> Array:
        return (column >= 0) & (column < self.width) & (row >= 0) & (row < self.height)

    def ground_matrix(self, column: float, row: float) -> Array:
        """The 2 x 2 matrix from a step in (column, row) to ground metres (east, true north), around a point."""
        lon_deg, lat_deg = self.to_lon_lat(column + np.array([0.5, 0, -0.5, 0]), row + np.array([0, 0.5, 0, -0.5]))
        matrix = np.array(ground_offset_m(lon_deg[:2], lat_deg[:2], lon_deg[2:], lat_deg[2:]))
        if not np.isfinite(matrix).all() or np.abs(lat_deg).max() > 90:
            raise AmpleError("A raster's coordinates lie outside the range of its CRS. Assign it the right CRS.")
        return matrix

    def window_around(self, column: float, row: float, radius_m: float, margin_cells: int = 0) -> Window:
        """The cells of this grid in the box around a circle on the ground. It is empty if they don't meet."""
        reach = radius_m * np.linalg.norm(np.linalg.inv(self.ground_matrix(column, row)), axis=1) + margin_cells
        return self.window_over(column + np.array([-1, 1]) * reach[0], row + np.array([-1, 1]) * reach[1])

    def window_over(self, columns: Array, rows: Array) -> Window:
        """The cells of this grid in the box around some pixel positions."""
        left, top = max(math.floor(np.min(columns)), 0), max(math.floor(np.min(rows)), 0)
        right, bottom = min(math.floor(np.max(columns)) + 1, self.width), min(math.floor(np.max(rows)) + 1, self.height)
        return Window(left, top, max(right - left, 0), max(bottom - top, 0))

    def part(self, window: Window) -> Grid:
        x0, y0 = self.to_map(window.column, window.row)
        _, x_column, x_row, _, y_column, y_row = self.geotransform
        return Grid((x0, x_column, x_row, y0, y_column, y_row), window.width, window.height, self.crs)

    def with_cell_size(self, cell_size_m: float) -> Grid:
        """The same corner and axes, with cells of this size on the ground."""
        sides_m = np.linalg.norm(self.ground_matrix(self.width / 2, self.height / 2), axis=0)
        # A projection's scale error, such as UTM's 0.04%, is no reason to leave the map's own cell edges.
        across, down = (_snap(float(cell_size_m / side_m)) for side_m in sides_m)
        x0, x_column, x_row, y0, y_column, y_row = self.geotransform
        geotransform = (x0, x_column * across, x_row * down, y0, y_column * across, y_row * down)
        return Grid(geotransform, math.ceil(self.width / across - 1e-6), math.ceil(self.height / down - 1e-6), self.crs)

    def check_size(self, max_cells: int, what: str, advice: str) -> None:
        if self.width * self.height > max_cells:
            raise AmpleError(
                f"{what} would have {self.width:,} x {self.height:,} = {self.width * self.height:,} cells, and the "
                f"limit is {max_cells:,}. {advice}"
            )


@lru_cache(maxsize=32)
def full_turn(crs: str) -> float:
    """Once round the earth, in a geographic CRS's units; 0 for a projected one."""
    reference = spatial_reference(crs)
    return round(2 * math.pi / reference.GetAngularUnits(), 6) if reference.IsGeographic() else 0.0


def near_longitude(x: Array, near: float, turn: float) -> Array:
    """The same meridians, counted to within half a turn of `near`."""
    return x - turn * np.round(np.nan_to_num((x - near) / turn))


def _snap(ratio: float) -> float:
    simple = float(f"{ratio:.2g}") if ratio >= 1 else 1 / float(f"{1 / ratio:.2g}")
    return simple if abs(simple / ratio - 1) < 0.003 else ratio
