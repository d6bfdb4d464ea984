"""The covered area as polygons, one for each step of the level."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal, ogr

from ...base.arrays import Array
from ...base.log import Log
from ...geo.grid import Grid, Window
from ...geo.rasters import gdal_call, memory_raster
from ..layout import Layout

MAX_POLYGON_CELLS = 100_000_000


class Area(NamedTuple):
    step: int  # how many of the breaks lie below its level
    km2: float
    wkb: bytes  # a multipolygon, in the grid's CRS


def check_polygon_cells(grid: Grid) -> None:
    advice = "Raise CELL_SIZE_M, set a smaller EXTENT, or clear AREAS."
    grid.check_size(MAX_POLYGON_CELLS, "The map behind the polygons (AREAS)", advice)


class Areas:
    def __init__(self, layout: Layout, breaks_dbm: Sequence[float]) -> None:
        self._layout, self._breaks_dbm = layout, np.array(breaks_dbm, np.float32)
        self._steps = np.zeros(layout.grid.shape, np.uint8)  # from 1; 0 is not covered
        self._km2 = np.zeros(len(breaks_dbm) + 2)

    def add(self, place: Window, level_dbm: Array, covered: Array) -> None:
        steps = self._steps[place.slices]
        steps[covered] = np.searchsorted(self._breaks_dbm, level_dbm[covered]) + 1
        for row, km2 in zip(steps, self._layout.cell_areas_km2(place)):
            self._km2 += km2 * np.bincount(row, minlength=len(self._km2))

    def polygons(self, log: Log) -> list[Area]:
        """From the strongest level down."""
        raster = memory_raster(self._layout.grid, self._steps)
        store = (ogr.GetDriverByName("MEM") or ogr.GetDriverByName("Memory")).CreateDataSource("")
        layer, band = store.CreateLayer("areas"), raster.GetRasterBand(1)
        layer.CreateField(ogr.FieldDefn("step", ogr.OFTInteger))
        gdal_call("The polygons (AREAS) can't be made", gdal.Polygonize, band, band, layer, 0)
        shapes: dict[int, Any] = {int(step): ogr.Geometry(ogr.wkbMultiPolygon) for step in np.flatnonzero(self._km2)}
        count = layer.GetFeatureCount()
        for done, feature in enumerate(layer):
            if not done % 1000:
                log.progress(done / count)
            shapes[feature.GetField(0)].AddGeometry(feature.GetGeometryRef())
        steps = sorted(shapes.keys() - {0}, reverse=True)
        return [Area(step - 1, float(self._km2[step]), bytes(shapes[step].ExportToWkb())) for step in steps]
