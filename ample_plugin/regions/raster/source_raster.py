"""A user's raster of one value per cell, read on any grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from osgeo import gdal

from ...base.arrays import Array
from ...base.errors import AmpleError
from ...geo.crs import spatial_reference
from ...geo.grid import Extent, Grid, Window
from ...geo.rasters import gdal_call, grid_of, open_raster, read_values, warp


@dataclass(frozen=True)
class SourceRaster:
    """It holds no open file, so threads can share it."""

    path: str
    what: str
    grid: Grid

    @classmethod
    def open(cls, path: str, crs: str, what: str) -> SourceRaster:
        dataset = open_raster(path, what)
        band = dataset.GetRasterBand(1)
        if dataset.RasterCount >= 3 and band.GetColorInterpretation() == gdal.GCI_RedBand:
            raise AmpleError(
                f"The {what} {path} is a colour picture, not a raster of values. Use the original data, or 'Regions "
                "from an image'."
            )
        if band.GetDescription() == "class":
            raise AmpleError(f"The {what} {path} is a region map already. Choose the raster that holds the {what}.")
        return cls(path, what, grid_of(dataset, what, crs))

    def window_over(self, extent: Extent, of_what: str) -> Window:
        window = cells_over(self.grid, extent)
        if not window.width or not window.height:
            raise AmpleError(f"The {self.what} {self.path} covers none of {of_what}. Check their places and CRS.")
        return window

    def own_window(self, grid: Grid) -> Window | None:
        """The window of this raster that a grid is, if it is one."""
        column, row = (round(at) for at in self.grid.to_pixel(*grid.to_map(0, 0)))
        window = Window(column, row, grid.width, grid.height)
        inside = 0 <= column <= self.grid.width - grid.width and 0 <= row <= self.grid.height - grid.height
        return window if inside and self.grid.part(window) == grid else None

    def on(self, grid: Grid) -> Array:
        """The value under each cell's centre, with NaN for NoData and beyond the raster."""
        dataset = open_raster(self.path, self.what)
        window = self.own_window(grid)
        if window:
            return read_values(dataset, 1, window)
        options = {"format": "VRT", "bandList": [1], "outputSRS": spatial_reference(self.grid.crs).ExportToWkt()}
        band = gdal_call(f"The {self.what} {self.path} can't be read", gdal.Translate, "", dataset, **options)
        values = warp(band, grid, "near")
        stored = dataset.GetRasterBand(1)
        return values * np.float32(stored.GetScale() or 1) + np.float32(stored.GetOffset() or 0)


def cells_over(grid: Grid, extent: Extent) -> Window:
    """The grid's cells under an extent in any CRS. It is empty if they don't meet."""
    x_min, y_min, x_max, y_max, _ = extent.to_crs(grid.crs)
    columns, rows = grid.to_pixel(np.array([x_min, x_max] * 2), np.repeat([y_min, y_max], 2))
    # An extent on the cell edges takes no further row or column.
    inside = [np.array([at.min() + 1e-4, max(at.max() - 1e-4, at.min() + 1e-4)]) for at in (columns, rows)]
    return grid.window_over(*inside)
