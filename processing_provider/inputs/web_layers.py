"""An XYZ or WMS layer over an extent, saved as a picture."""

from __future__ import annotations

import math
import threading
import time
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import Qgis, QgsRasterBlockFeedback, QgsRectangle

from ...ample_plugin.base.arrays import Array
from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.base.log import Log, percent
from ...ample_plugin.geo.crs import spatial_reference
from ...ample_plugin.geo.grid import Extent, Grid
from ...ample_plugin.geo.rasters import gdal_call
from ...ample_plugin.regions.writing import block_windows
from ..frame.inputs import RasterInput

MAX_WEB_PIXELS = 64_000_000  # about a thousand tiles
_DEFAULT_WEB_PIXELS = 16_000_000
_DEFAULT_PIXEL_M = 1.2  # zoom 17, where street maps draw every house
_COARSEST_PIXEL_M = 2.4  # larger cells are made from pixels of this size, as coarser maps leave buildings out
ANSWER_TIMEOUT_S = 45.0
_POLL_S = 0.1


def save_web_layer(layer: RasterInput, extent: Extent | None, cell_size_m: float | None, path: str, log: Log) -> None:
    """Writes an RGBA GeoTIFF. Tiles are read at one of their own zooms, since rescaling would blur them."""
    if extent is None:
        raise AmpleError(f"'{layer.name}' is a web layer, with no end. Give the extent to classify (EXTENT).")
    colour_types = (Qgis.DataType.ARGB32, Qgis.DataType.ARGB32_Premultiplied)
    if layer.provider.dataType(1) not in colour_types:
        raise AmpleError(f"The layer '{layer.name}' is neither a file nor a picture. Export it as a GeoTIFF first.")
    grid = _web_grid(layer, extent.to_crs(layer.crs), cell_size_m)
    grid.check_size(MAX_WEB_PIXELS, f"The picture from '{layer.name}'", "Choose a smaller extent, or larger cells.")
    log.info(f"Reading {grid.width:,} x {grid.height:,} pixels of {grid.cell_size_m:.2g} m from '{layer.name}'.")
    failure = f"The picture from '{layer.name}' can't be saved"
    options = ["TILED=YES", "PHOTOMETRIC=RGB", "ALPHA=YES"]
    create = gdal.GetDriverByName("GTiff").Create
    dataset = gdal_call(failure, create, path, grid.width, grid.height, 4, gdal.GDT_Byte, options)
    dataset.SetGeoTransform(grid.geotransform)
    dataset.SetSpatialRef(spatial_reference(grid.crs))
    windows, empty, total = block_windows(grid), 0, grid.width * grid.height
    try:
        for done, window in enumerate(windows):
            log.progress(done / len(windows))
            bgra = _fetch(layer, grid.part(window), log)
            empty += int((bgra[..., 3] == 0).sum())
            for band, channel in enumerate((2, 1, 0, 3), 1):
                gdal_call(failure, dataset.GetRasterBand(band).WriteArray, bgra[..., channel], *window[:2])
    finally:
        del dataset  # an open file can't be removed on Windows
    if empty == total:
        raise AmpleError(
            f"The server of '{layer.name}' did not answer, or has no picture of this extent. Check that the layer "
            "draws there in QGIS, and your connection."
        )
    if empty:
        log.map_gap(f"The server of '{layer.name}' gave no picture for {percent(empty, total)} of the extent.")


def _web_grid(layer: RasterInput, box: Extent, cell_size_m: float | None) -> Grid:
    """The pixels to ask for: the wanted size, or as near to it as keeps the download small."""
    width, height = box.x_max - box.x_min, box.y_max - box.y_min
    step = width / 1000
    unit_m = Grid((box.x_min + width / 2, step, 0, box.y_min + height / 2, 0, -step), 1, 1, box.crs).cell_size_m / step
    unit_m = 1 if abs(unit_m - 1) < 0.003 else unit_m  # a projection's scale error is no reason for odd pixels
    fitting = math.sqrt(width * height / _DEFAULT_WEB_PIXELS)
    wanted = min(cell_size_m or _DEFAULT_PIXEL_M, _COARSEST_PIXEL_M) / unit_m
    coarsest = cell_size_m / unit_m if cell_size_m else math.inf
    sizes = sorted(layer.provider.nativeResolutions())
    if not sizes:
        return Grid.covering(box, min(max(wanted, fitting), coarsest))
    level = max([0, *(index for index, size in enumerate(sizes) if size <= 1.01 * wanted)])
    while level + 1 < len(sizes) and sizes[level] < fitting and sizes[level + 1] <= coarsest:
        level += 1
    return Grid.covering(box, sizes[level])


def _fetch(layer: RasterInput, grid: Grid, log: Log) -> Array:
    """Blue, green, red and opacity. QGIS leaves a tile that it can't get transparent."""
    feedback, finished = QgsRasterBlockFeedback(), threading.Event()
    deadline_s = time.monotonic() + ANSWER_TIMEOUT_S

    def watch() -> None:
        # QGIS itself waits for minutes on a silent server.
        while not finished.wait(_POLL_S):
            if log.is_cancelled() or time.monotonic() > deadline_s:
                feedback.cancel()
                return

    watcher = threading.Thread(target=watch, name="ample-web")
    watcher.start()
    try:
        block: Any = layer.provider.block(1, QgsRectangle(*grid.extent[:4]), grid.width, grid.height, feedback)
    finally:
        finished.set()
        watcher.join()
    if feedback.isCanceled():
        log.progress(0)  # raises if it was the user who stopped it
        raise AmpleError(
            f"The server of '{layer.name}' did not answer in {ANSWER_TIMEOUT_S:g} seconds. Check that the layer draws "
            "in QGIS, and your connection."
        )
    data = bytes(block.data()) if block is not None and block.isValid() else b""
    if len(data) != 4 * grid.width * grid.height:
        return np.zeros((*grid.shape, 4), np.uint8)
    return np.frombuffer(data, np.uint8).reshape(*grid.shape, 4)
