"""Any RGB, RGBA, paletted or grey raster, read as one array of colours."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from osgeo import gdal

from ...base.arrays import Array
from ...base.errors import AmpleError
from ...base.log import Log
from ...base.threads import in_threads
from ...geo.grid import Extent, Grid, Window
from ...geo.rasters import gdal_call

MAX_PIXELS = 400_000_000
OPAQUE = 128 << 24  # a pixel below this value is mostly transparent, and holds no data
_STRIP_PIXELS = 1_000_000
_MIN_STRIP_ROWS = 256
_STRETCH_SIDE = 512


@dataclass(frozen=True)
class Picture:
    name: str
    grid: Grid
    pixels: Array  # uint32: a colour, with its opacity in the top byte

    def in_strips(self, work: Callable[[slice], Array], margin: int, log: Log) -> Array:
        """A byte per pixel, from `work` on strips of rows that overlap by `margin`."""
        height, width = self.pixels.shape
        step = max(_STRIP_PIXELS // width, _MIN_STRIP_ROWS)
        result = np.empty((height, width), np.uint8)

        def strip(top: int) -> None:
            first = max(top - margin, 0)
            result[top : top + step] = work(slice(first, top + step + margin))[top - first :][:step]

        list(in_threads(strip, range(0, height, step), log))
        return result


def window_of(grid: Grid, extent: Extent | None, name: str) -> Window:
    """The pixels in the extent, or all of them."""
    if extent is None:
        return Window(0, 0, grid.width, grid.height)
    box = extent.to_crs(grid.crs)
    columns, rows = grid.to_pixel(*np.meshgrid([box.x_min, box.x_max], [box.y_min, box.y_max]))
    # An extent that ends on a pixel's edge leaves that pixel out.
    inward = np.array([1e-3, -1e-3])
    window = grid.window_over(*(np.array([side.min(), side.max()]) + inward for side in (columns, rows)))
    if not window.width or not window.height:
        raise AmpleError(f"The extent lies off the image '{name}'. Choose one on the image, and check its CRS.")
    return window


def read_picture(dataset: Any, name: str, grid: Grid, window: Window, log: Log) -> Picture:
    part = grid.part(window)
    part.check_size(MAX_PIXELS, f"The part of the image '{name}' to classify", "Choose a smaller extent.")
    failure = f"The image '{name}' is damaged or cut short"
    bands = _colour_bands(dataset)
    table = bands[0].GetColorTable()
    levels = _table_colours(table) if table else None
    white = 255 if table else _white_value(bands, failure)
    if white != 255:
        log.info(f"The image's values from 0 to {white:g} are taken as black to white.")
    pixels = np.empty(part.shape, "<u4")
    # From top to bottom, on one thread: a PNG or a JPEG can only be decoded in that order.
    for top in range(0, part.height, _MIN_STRIP_ROWS):
        log.progress(top / part.height)
        strip = pixels[top : top + _MIN_STRIP_ROWS]
        area = (window.column, window.row + top, window.width, len(strip))
        stored = [gdal_call(failure, band.ReadAsArray, *area) for band in bands]
        rgba = strip[..., None].view(np.uint8)
        if levels is not None:
            rgba[:] = levels.take(stored[0], axis=0, mode="clip")
        else:
            rgba[..., 3] = 255
            for channel in range(3):
                rgba[..., channel] = _stretched(stored[channel % len(stored)], white)
        if bands[0].GetMaskFlags() != gdal.GMF_ALL_VALID:
            masked = bands[:1] if bands[0].GetMaskFlags() & gdal.GMF_PER_DATASET else bands
            masks = [gdal_call(failure, band.GetMaskBand().ReadAsArray, *area) for band in masked]
            rgba[..., 3] = np.minimum(rgba[..., 3], np.maximum.reduce(masks))
    if pixels.max() < OPAQUE:
        raise AmpleError(f"The image '{name}' holds only NoData in this extent. Choose an extent where it shows a map.")
    return Picture(name, part, pixels)


def _colour_bands(dataset: Any) -> list[Any]:
    bands = [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]
    by_role = {band.GetColorInterpretation(): band for band in bands}
    roles = (gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand)
    if all(role in by_role for role in roles):
        return [by_role[role] for role in roles]
    return bands[:3] if len(bands) >= 3 else bands[:1]


def _table_colours(table: Any) -> Array:
    """The entries, and a transparent one for any value past them."""
    return np.array([*(table.GetColorEntry(index) for index in range(table.GetCount())), (0, 0, 0, 0)], np.uint8)


def _white_value(bands: list[Any], failure: str) -> float:
    """The value that stands for white. It comes from the whole image, so that every extent gets the same colours."""
    if bands[0].DataType == gdal.GDT_Byte:
        return 2 ** int(bands[0].GetMetadataItem("NBITS", "IMAGE_STRUCTURE") or 8) - 1
    size = {"buf_xsize": min(bands[0].XSize, _STRETCH_SIDE), "buf_ysize": min(bands[0].YSize, _STRETCH_SIDE)}
    values = np.array([gdal_call(failure, band.ReadAsArray, **size) for band in bands], np.float64)
    values = values[np.isfinite(values) & (values != bands[0].GetNoDataValue())]
    if not values.size or (values.min() >= 0 and 1 < values.max() <= 255):
        return 255
    high = float(np.percentile(values, 99.5))
    return 65535 if high > 50_000 else high if high > 0 else 1


def _stretched(values: Array, white: float) -> Array:
    if values.dtype == np.uint8 and white == 255:
        return values
    return np.rint(np.clip(np.nan_to_num(values.astype(np.float32) * (255 / white)), 0, 255))
