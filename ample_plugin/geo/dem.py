"""Ground heights from a DEM in any CRS, on the grid of a scene."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from osgeo import gdal

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.log import Log
from ..base.threads import in_threads
from ..base.units import METRES_PER_UNIT
from .crs import spatial_reference, transform
from .grid import Grid, Window, full_turn, near_longitude
from .rasters import gdal_call, grid_of, memory_raster, open_raster, read_values

# Anything else is a void whose NoData tag was lost, such as -32768 or -9999.
_GROUND_RANGE_M = (-500.0, 9000.0)
_FILL_PIXELS = 25
_FOOT_M = METRES_PER_UNIT["ft"]
_FEET = ("ft", "foot", "feet", "us survey foot", "us-ft")
_MAX_PIXELS = 400_000_000
_EXACT_EVERY_CELLS = 32  # positions between exactly transformed ones are interpolated
_STRIP_ROWS = 64


class Elevations(NamedTuple):
    height_m: Array  # above sea level; NaN outside the DEM, and in voids too large to fill
    void_pixels: int
    pixels: int


@dataclass(frozen=True)
class Dem:
    """A checked DEM. It holds no open file, so threads and cluster workers can share it."""

    path: str
    grid: Grid
    includes_clutter: bool = False
    metres_per_unit: float = 1.0
    may_be_feet: bool = False  # its CRS is in feet, and its band states no unit

    @classmethod
    def open(cls, path: str, crs: str = "", includes_clutter: bool = False) -> Dem:
        dataset = open_raster(path, "terrain")
        band = dataset.GetRasterBand(1)
        is_picture = band.GetColorInterpretation() in (gdal.GCI_RedBand, gdal.GCI_PaletteIndex)
        if is_picture or band.GetDescription() == "class":
            raise AmpleError(f"The terrain {path} holds colours or classes, not heights. Choose an elevation model.")
        metres_per_unit = _FOOT_M if (band.GetUnitType() or "").lower() in _FEET else 1.0
        grid = grid_of(dataset, "terrain", crs)
        may_be_feet = not band.GetUnitType() and abs(spatial_reference(grid.crs).GetLinearUnits() - _FOOT_M) < 1e-3
        return cls(str(path), grid, includes_clutter, metres_per_unit, may_be_feet)

    def ground(self, grid: Grid, window: Window, log: Log) -> Elevations:
        """Bilinear heights at the cell centres. Unlike a warp's, they don't depend on the window."""
        parts = [part for near_x in self._sides(grid, window) if (part := self._side(grid, window, near_x, log))]
        if not parts:
            return Elevations(np.full((window.height, window.width), np.nan, np.float32), 0, 0)
        heights_m, void_pixels, pixels = zip(*parts)
        return Elevations(reduce(np.fmax, heights_m), sum(void_pixels), sum(pixels))

    def _sides(self, grid: Grid, window: Window) -> list[float | None]:
        """The window's longitude as a DEM in degrees may count it: up to 360, or at both of its ends."""
        turn = full_turn(self.grid.crs)
        if not turn:
            return [None]
        middle = grid.to_map(window.column + window.width / 2, window.row + window.height / 2)
        x, covered = float(transform(*middle, grid.crs, self.grid.crs)[0]), self.grid.extent
        return [at for at in (x - turn, x, x + turn) if covered.x_min - turn / 4 < at < covered.x_max + turn / 4]

    def _side(self, grid: Grid, window: Window, near_x: float | None, log: Log) -> Elevations | None:
        # A DEM much coarser than the grid is sampled at every few cells only.
        spacing = max(int(self.grid.cell_size_m / grid.cell_size_m / 8), 1)
        columns = _lattice(window.column, window.width, spacing)
        rows = _lattice(window.row, window.height, spacing)
        exact_spacing = max(_EXACT_EVERY_CELLS, spacing)
        exact_columns, exact_rows = (_lattice(at[0], at[-1] - at[0] + 1, exact_spacing) for at in (columns, rows))
        centres = grid.to_map(*np.meshgrid(exact_columns + 0.5, exact_rows + 0.5))
        x, y = transform(*centres, grid.crs, self.grid.crs)
        if near_x is not None:
            x = near_longitude(x, near_x, full_turn(self.grid.crs))
        x, y = np.nan_to_num(self.grid.to_pixel(x, y), nan=-1e6)
        source = self.grid.window_over(np.array([x.min() - 2, x.max() + 2]), np.array([y.min() - 2, y.max() + 2]))
        if not source.width or not source.height:
            return None
        dem, source, void_pixels, pixels = self._read(source)
        x, y = (_stretch(at, exact_columns, columns, 1) for at in (x - source.column, y - source.row))

        def sample(strip: Array) -> tuple[Array, ...]:
            """Heights, and how far inside the DEM each place lies along either axis."""
            column, row = (_stretch(at, exact_rows, strip, 0) for at in (x, y))
            insets = np.minimum(column, source.width - column), np.minimum(row, source.height - row)
            return bilinear(dem, column, row), *(inset.astype(np.float32) for inset in insets)

        def on_every_cell(values: Array) -> Array:
            if spacing == 1:
                return np.ascontiguousarray(values[: window.height, : window.width])
            values = _stretch(values, columns, window.column + np.arange(window.width), 1)
            return _stretch(values, rows, window.row + np.arange(window.height), 0)

        strips = np.split(rows, range(_STRIP_ROWS, len(rows), _STRIP_ROWS))
        height_m, *insets = (np.vstack(parts) for parts in zip(*in_threads(sample, strips, log)))
        height_m = on_every_cell(height_m)
        for inset in (inset for inset in insets if inset.min() < 0):
            height_m[on_every_cell(inset) < 0] = np.nan
        return Elevations(height_m, void_pixels, pixels)

    def _read(self, window: Window) -> tuple[Array, Window, int, int]:
        """The heights with small voids filled, the window that they cover, and the counts of voids and pixels."""
        self.grid.part(window).check_size(
            _MAX_PIXELS, f"The part of the terrain {self.path} in reach", "Reduce the radius, or resample the DEM."
        )
        dem = self._heights_m(window)
        void_pixels, pixels = int(np.count_nonzero(np.isnan(dem))), dem.size
        if 0 < void_pixels < pixels:
            reach = np.array([-_FILL_PIXELS, _FILL_PIXELS])
            window = self.grid.window_over(
                window.column + reach + [0, window.width], window.row + reach + [0, window.height]
            )
            dem = self._heights_m(window)
            known = (~np.isnan(dem)).astype(np.uint8)
            heights, mask = (memory_raster(self.grid.part(window), values) for values in (dem, known))
            bands = heights.GetRasterBand(1), mask.GetRasterBand(1)
            failure = f"The voids in the terrain {self.path} can't be filled"
            gdal_call(failure, gdal.FillNodata, *bands, _FILL_PIXELS, 0, ["TEMP_FILE_DRIVER=MEM"])
            heights.FlushCache()
        return dem, window, void_pixels, pixels

    def _heights_m(self, window: Window) -> Array:
        dem = read_values(open_raster(self.path, "terrain"), 1, window) * np.float32(self.metres_per_unit)
        dem[is_no_ground(dem)] = np.nan
        return dem


def is_no_ground(elevation_m: Array) -> Array:
    return (elevation_m < _GROUND_RANGE_M[0]) | (elevation_m > _GROUND_RANGE_M[1])


def bilinear(values: Array, column: Array, row: Array) -> Array:
    """Values at pixel coordinates, between those of the cell centres. Off the array, those of its edge."""
    height, width = values.shape
    x, y = np.clip(column - 0.5, 0, width - 1), np.clip(row - 0.5, 0, height - 1)
    left, top = x.astype(np.intp), y.astype(np.intp)
    across, down = (x - left).astype(np.float32), (y - top).astype(np.float32)
    flat, corner, right = values.ravel(), top * width + left, across > 0

    def along_row(first: Array) -> Array:
        start = flat.take(first)
        return start + (flat.take(first + right) - start) * across

    upper = along_row(corner)
    return upper + (along_row(corner + width * (down > 0)) - upper) * down


def _lattice(first: int, count: int, spacing: int) -> Array:
    """At least two multiples of `spacing`, which enclose `count` cells from `first`."""
    start = first // spacing
    return np.arange(start, max(math.ceil((first + count - 1) / spacing), start + 1) + 1) * spacing


def _stretch(values: Array, known_at: Array, wanted_at: Array, axis: int) -> Array:
    """Linear interpolation along one axis, from evenly spaced positions."""
    position = (wanted_at - known_at[0]) / (known_at[1] - known_at[0])
    before = np.minimum(position.astype(np.intp), len(known_at) - 2)
    result = np.diff(values, axis=axis).take(before, axis)
    result *= np.expand_dims((position - before).astype(values.dtype), 1 - axis)
    result += values.take(before, axis)
    return result
