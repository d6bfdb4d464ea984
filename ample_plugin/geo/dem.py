"""The one reader of elevation rasters: heights in metres, whatever the file's unit and however it marks its voids."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from osgeo import gdal

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.log import Kind, Message
from ..base.units import length_unit_m, vertical_unit_m
from .crs import spatial_reference
from .grid import Grid, Window
from .rasters import gdal_call, grid_of, memory_raster, open_raster, read_values

# A dataset whose metadata has this item is a surface model: its heights include trees and buildings.
SURFACE_METADATA = {"AMPLE_SURFACE": "YES"}
BELOW_SEA_LEVEL = ("auto", "sea", "land")
HEIGHT_UNITS = ("m", "ft", "ftUS", "dm", "cm", "mm")

_RESULT_KEY = "AMPLE_MODEL"  # every predicted raster names its model
# Beyond these, a height is a void whose NoData tag was lost, such as -32768.
_DEEPEST_SEA_M, LOWEST_LAND_M, _HIGHEST_LAND_M = -11_000.0, -500.0, 9000.0
_VOID_MARKS = np.float32([-999, -999.9, -8888, -9998, -9999, -32767, -32768])  # and so are these, in any unit
_FILL_PIXELS = 25
MAX_PATCH_PIXELS = 400_000_000
_SAMPLE_SIDE = 256
_LEVEL_SHADE = (140, 200)  # what a hillshade gives level ground, with the sun 35 to 50 degrees high
_SHADE_ROUGHNESS = 0.12  # the mean step between neighbours, in standard deviations; ground is far smoother


@dataclass
class Patch:
    """Some of a DEM's own cells, in memory."""

    grid: Grid
    height_m: Array  # NaN in voids too large to fill
    void_pixels: int
    pixels: int
    lowest_m: float  # depths included, even where they count as voids


@dataclass(frozen=True)
class Dem:
    """A checked DEM. It holds no open file, so threads and cluster workers can share it."""

    path: str
    grid: Grid
    includes_clutter: bool = False
    metres_per_unit: float = 1.0
    no_data: tuple[tuple[float, float], ...] = ()  # ranges of values that are voids, beside the file's own
    doubts: tuple[Message, ...] = ()
    below_sea_level: str = "auto"  # what the ground is there
    has_depths: bool = False  # heights below any land's are a sea floor, and no voids

    @classmethod
    def open(
        cls,
        path: str,
        crs: str = "",
        includes_clutter: bool = False,
        unit: str | None = None,
        no_data: Sequence[tuple[float, float]] = (),
        what: str = "terrain",
        unit_parameter: str = "TERRAIN_UNIT",
    ) -> Dem:
        """`unit` overrides the file's own. Messages call the raster `what`, and name `unit_parameter` as the cure."""
        dataset = open_raster(path, what)
        band, metadata, subject = dataset.GetRasterBand(1), dataset.GetMetadata(), f"The {what} {path}"
        is_picture = band.GetColorInterpretation() in (gdal.GCI_RedBand, gdal.GCI_PaletteIndex)
        if is_picture or band.GetDescription() == "class":
            raise AmpleError(f"{subject} holds colours or classes, not heights. Choose an elevation model.")
        if _RESULT_KEY in metadata:
            raise AmpleError(f"{subject} is a prediction, not a raster of heights. Choose an elevation model.")
        grid = grid_of(dataset, what, crs)
        unit_m, doubts = _unit_m(dataset, grid, unit, subject, unit_parameter)
        doubts += [] if unit else _picture_doubts(dataset, subject)
        includes_clutter |= all(metadata.get(key, "").upper() == value for key, value in SURFACE_METADATA.items())
        return cls(str(path), grid, includes_clutter, unit_m, tuple(no_data), tuple(doubts))

    def in_metres(self, values: Array) -> Array:
        """Heights from the band's values, which have its scale and offset applied. NaN in voids."""
        height_m = values * np.float32(self.metres_per_unit)
        is_void = (height_m < (_DEEPEST_SEA_M if self.has_depths else LOWEST_LAND_M)) | (height_m > _HIGHEST_LAND_M)
        deep = values < LOWEST_LAND_M
        is_void[deep] |= np.isin(values[deep], _VOID_MARKS)
        height_m[is_void] = np.nan
        with np.errstate(over="ignore"):
            for lowest, highest in np.array(self.no_data, np.float32):
                height_m[~(values < lowest) & ~(values > highest)] = np.nan  # an open end is NaN
        return height_m

    def window_under(self, grid: Grid) -> Window:
        """Its own pixels under another grid. More of them than the limit are refused."""
        places = np.meshgrid(np.linspace(0, grid.width, 9), np.linspace(0, grid.height, 9))
        columns, rows = self.grid.locate(*grid.to_lon_lat(*places))
        known = np.isfinite(columns + rows)
        window = self.grid.window_over(columns[known], rows[known]) if known.any() else Window(0, 0, 0, 0)
        self._check_size(window)
        return window

    def patch(self, window: Window) -> Patch:
        """At least this window, with small voids filled."""
        self._check_size(window)
        height_m = replace(self, has_depths=True)._heights_m(window)
        lowest_m = float(np.fmin.reduce(height_m, axis=None))
        if lowest_m < LOWEST_LAND_M and not self.has_depths:
            height_m[height_m < LOWEST_LAND_M] = np.nan
        void_pixels, pixels = int(np.count_nonzero(np.isnan(height_m))), height_m.size
        if void_pixels:  # even a window of nothing else may have known ground near it
            reach = np.array([-_FILL_PIXELS, _FILL_PIXELS])
            window = self.grid.window_over(
                window.column + reach + [0, window.width], window.row + reach + [0, window.height]
            )
            height_m = self._heights_m(window)
            fill(self.grid.part(window), height_m, ~np.isnan(height_m), _FILL_PIXELS)
        return Patch(self.grid.part(window), height_m, void_pixels, pixels, lowest_m)

    def count_voids(self, window: Window) -> int:
        return int(np.count_nonzero(np.isnan(self._heights_m(window))))

    def _check_size(self, window: Window) -> None:
        self.grid.part(window).check_size(
            MAX_PATCH_PIXELS, f"The part of the terrain {self.path} in reach", "Reduce the radius, or resample the DEM."
        )

    def _heights_m(self, window: Window) -> Array:
        return self.in_metres(read_values(open_raster(self.path, "terrain"), 1, window))


def file_stamp(path: str) -> int:
    """It changes with a raster's file, for the key of a cache."""
    file = path.partition("|")[0]
    return os.stat(file).st_mtime_ns if os.path.exists(file) else 0


def fill(grid: Grid, height_m: Array, known: Array, reach_pixels: int) -> None:
    """Replace the heights that aren't known by an interpolation of the known ones within reach."""
    marks = known.astype(np.uint8)
    heights, mask = (memory_raster(grid, values) for values in (height_m, marks))
    bands = heights.GetRasterBand(1), mask.GetRasterBand(1)
    failure = "The voids in the terrain can't be filled"
    gdal_call(failure, gdal.FillNodata, *bands, reach_pixels, 0, ["TEMP_FILE_DRIVER=MEM"])
    heights.FlushCache()


def _unit_m(dataset: Any, grid: Grid, unit: str | None, subject: str, parameter: str) -> tuple[float, list[Message]]:
    if unit:
        return length_unit_m(unit, parameter) or 1.0, []
    reference = spatial_reference(grid.crs)
    try:
        band_m = length_unit_m(dataset.GetRasterBand(1).GetUnitType() or "", subject)
    except AmpleError as error:
        raise AmpleError(f"{error} If it does hold heights, set {parameter}.") from error
    # A layer's CRS often lacks the vertical part that its file has.
    crs_m = vertical_unit_m(reference) or vertical_unit_m(dataset.GetSpatialRef())
    if band_m and crs_m and abs(band_m / crs_m - 1) > 0.001:
        text = (
            f"{subject} has heights in units of {band_m:.4g} m by its band, and of {crs_m:.4g} m by its CRS. The "
            f"band's is used. If that is wrong, set {parameter}."
        )
        return band_m, [Message(Kind.SUSPECT, text)]
    if not (band_m or crs_m) and reference.IsProjected() and abs(reference.GetLinearUnits() - 1) > 0.001:
        text = (
            f"{subject} states no unit, so its heights are taken as metres, although the unit of its CRS is the "
            f"{reference.GetLinearUnitsName()}. Set {parameter} to the unit of its heights."
        )
        return 1.0, [Message(Kind.ASSUMED, text)]
    return band_m or crs_m or 1.0, []


def _picture_doubts(dataset: Any, subject: str) -> Iterator[Message]:
    """A hillshade states nothing of itself, so it is told by its values."""
    sizes = dataset.RasterXSize, dataset.RasterYSize
    width, height = (min(size, _SAMPLE_SIDE) for size in sizes)
    values = read_values(dataset, 1, Window((sizes[0] - width) // 2, (sizes[1] - height) // 2, width, height))
    steps = np.abs(np.diff(values))
    known, steps = values[np.isfinite(values)], steps[np.isfinite(steps)]
    if not steps.size or known.min() < 0 or known.max() > 255:
        return
    is_level_shade = _LEVEL_SHADE[0] < np.median(known) < _LEVEL_SHADE[1]
    if dataset.GetRasterBand(1).DataType == gdal.GDT_Byte:
        is_shade = is_level_shade or np.ptp(known) > _LEVEL_SHADE[0]
    else:
        is_shade = is_level_shade and np.ptp(known) > 50 and steps.mean() > _SHADE_ROUGHNESS * known.std()
    if is_shade:
        yield Message(
            Kind.SUSPECT,
            f"{subject} looks like a hillshade or another grey picture, with values from {known.min():.0f} to "
            f"{known.max():.0f}. They are taken as heights. If they are not, choose the elevation model itself.",
        )


def is_no_ground(elevation_m: Array) -> Array:
    return (elevation_m < LOWEST_LAND_M) | (elevation_m > _HIGHEST_LAND_M)


def bilinear(values: Array, column: Array, row: Array, layout: tuple[int, int, int] | None = None) -> Array:
    """Values at pixel coordinates, between those of the cell centres. Off the array, those of its edge.

    A flat array needs a `layout`: the height and width that it stands for, and how far apart its rows lie.
    """
    height, width, pitch = layout or (*values.shape, values.shape[1])
    x, y = np.clip(column - 0.5, 0, width - 1), np.clip(row - 0.5, 0, height - 1)
    left, top = x.astype(np.intp), y.astype(np.intp)
    across, down = (x - left).astype(np.float32), (y - top).astype(np.float32)
    flat, corner, right = values.ravel(), top * pitch + left, across > 0

    def along_row(first: Array) -> Array:
        start = flat.take(first)
        return start + (flat.take(first + right) - start) * across

    upper = along_row(corner)
    return upper + (along_row(corner + pitch * (down > 0)) - upper) * down
