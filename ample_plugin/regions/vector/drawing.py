"""Shapes in a map's CRS: repaired, in the order of drawing, and ready to burn block by block."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal, ogr

from ...base.arrays import Array
from ...base.errors import AmpleError
from ...base.log import Log
from ...geo.crs import quiet_gdal, spatial_reference, transform_geometry
from ...geo.grid import Extent, Grid, Window
from ...geo.rasters import gdal_call, memory_raster
from .. import classes
from .shape import Shape
from .thin_lines import cells_along

# Later ranks cover earlier ones. Within a rank the taller wins, and then the smaller.
_RANKS = {
    classes.WATER: 1,
    classes.LANE: 2,
    classes.BUILDING: 3,
    classes.LIGHT_WALL: 5,
    classes.WALL: 6,
    classes.GLASS: 7,
    classes.DOOR: 8,
}
_PART_RANK, _THIN_RANK = 3.5, 4
# CAD draws these as closed lines.
_ENCLOSED = (classes.BUILDING, classes.FLOOR, classes.CORRIDOR)
_ROUND_END_SEGMENTS = 4


class _Stroke(NamedTuple):
    order: tuple[float, float, float]
    box: tuple[float, float, float, float]  # x_min, x_max, y_min, y_max
    code: int
    height_m: float
    area: bytes | None  # burnt by cell centre
    lines: list[Array]  # burnt into every cell that they cross


def simple_parts(geometry: Any) -> Iterator[Any]:
    """The points, lines and polygons inside any geometry."""
    if ogr.GT_Flatten(geometry.GetGeometryType()) in (ogr.wkbPoint, ogr.wkbLineString, ogr.wkbPolygon):
        if not geometry.IsEmpty():
            yield geometry
    else:
        for index in range(geometry.GetGeometryCount()):
            yield from simple_parts(geometry.GetGeometryRef(index))


def flat_geometry(wkb: bytes) -> Any:
    """A two-dimensional geometry without curves, or None."""
    with suppress(RuntimeError):
        geometry = ogr.CreateGeometryFromWkb(wkb) if wkb else None
        if geometry is not None and not geometry.IsEmpty():
            geometry.FlattenTo2D()
            return geometry.GetLinearGeometry() if geometry.HasCurveGeometry() else geometry
    return None


def geometry_through(points: Array, filled: bool = False) -> Any:
    """A line through rows of x and y, or the polygon that they enclose."""
    line = ogr.Geometry(ogr.wkbLinearRing if filled else ogr.wkbLineString)
    for x, y in np.asarray(points, float).tolist():
        line.AddPoint_2D(x, y)
    if not filled:
        return line
    line.CloseRings()
    polygon = ogr.Geometry(ogr.wkbPolygon)
    polygon.AddGeometry(line)
    return polygon


class Drawing:
    def __init__(self, shapes: Sequence[Shape], crs: str, log: Log) -> None:
        self.crs = crs
        self._all: list[_Stroke] = []
        self.add(shapes, log)

    def add(self, shapes: Sequence[Shape], log: Log) -> None:
        self._repaired = 0
        lost: Counter[str] = Counter()
        strokes: list[_Stroke] = []
        with quiet_gdal():
            for done, shape in enumerate(shapes):
                if done % 2000 == 0:
                    log.progress(done / len(shapes))
                geometry = flat_geometry(shape.wkb)
                if geometry is None:
                    lost["without a geometry"] += 1
                elif not self._moved(geometry, shape.crs):
                    lost["outside the range of their CRS"] += 1
                else:
                    made = [stroke for part in simple_parts(geometry) for stroke in self._strokes(part, shape)]
                    lost["with no area or length"] += not made
                    strokes += made
        log.dropped(lost, len(shapes), "features", "Check the layers' geometries and CRS.")
        if not strokes:
            raise AmpleError("The input has no features to draw. Check its filter or selection, and the extent.")
        if self._repaired:
            log.info(f"Repaired {self._repaired:,} invalid polygons.")
        self._all = sorted(self._all + strokes, key=lambda stroke: stroke.order)
        self._boxes = np.array([stroke.box for stroke in self._all])
        # Number 0 stands for 'nothing drawn here'.
        self._codes = np.array([0, *(stroke.code for stroke in self._all)], np.uint8)
        self._heights_m = np.array([0, *(stroke.height_m for stroke in self._all)], np.float32)

    @property
    def has_heights(self) -> bool:
        return bool(self._heights_m.any())

    def boxes(self, code: int | None = None) -> Array:
        """Rows of x_min, x_max, y_min and y_max, for all shapes or for those of one class."""
        return self._boxes if code is None else self._boxes[self._codes[1:] == code]

    def extent(self, code: int | None = None) -> Extent:
        low, high = self.boxes(code).min(axis=0).tolist(), self.boxes(code).max(axis=0).tolist()
        return Extent(low[0], low[2], high[1], high[3], self.crs)

    def thin_lines(self, code: int) -> list[Array]:
        """The vertices of a class's lines that have no width."""
        return [stroke.lines[0] for stroke in self._all if stroke.code == code and not stroke.area]

    def meeting(self, extent: Extent) -> Array:
        x_min, x_max, y_min, y_max = self._boxes.T
        return np.flatnonzero(
            (x_max >= extent.x_min) & (x_min <= extent.x_max) & (y_max >= extent.y_min) & (y_min <= extent.y_max)
        )

    def burn(self, grid: Grid, window: Window, background: Array) -> tuple[Array, Array]:
        """The window's classes and heights. The background is one code, or the window's codes so far."""
        part = grid.part(window)
        numbers = np.zeros(part.shape, np.int32)
        near = self.meeting(
            grid.part(Window(window.column - 1, window.row - 1, part.width + 2, part.height + 2)).extent
        )
        self._burn_areas(near.tolist(), part, numbers)
        for index in near.tolist():
            for line in self._all[index].lines:
                columns, rows = cells_along(*grid.to_pixel(line[:, 0], line[:, 1]), window)
                numbers[rows, columns] = np.maximum(numbers[rows, columns], index + 1)
        return np.where(numbers > 0, self._codes[numbers], np.uint8(background)), self._heights_m[numbers]

    def _burn_areas(self, indexes: list[int], grid: Grid, numbers: Array) -> None:
        store = (ogr.GetDriverByName("Memory" if int(gdal.VersionInfo()) < 3110000 else "MEM")).CreateDataSource("")
        layer = store.CreateLayer("areas", spatial_reference(grid.crs))
        layer.CreateField(ogr.FieldDefn("number", ogr.OFTInteger))
        for index in indexes:
            if self._all[index].area:
                feature = ogr.Feature(layer.GetLayerDefn())
                feature.SetField(0, index + 1)
                feature.SetGeometryDirectly(ogr.CreateGeometryFromWkb(self._all[index].area))
                layer.CreateFeature(feature)
        target = memory_raster(grid, numbers)
        gdal_call("The shapes can't be drawn", gdal.RasterizeLayer, target, [1], layer, options=["ATTRIBUTE=number"])
        target.FlushCache()

    def _moved(self, geometry: Any, crs: str) -> bool:
        return transform_geometry(geometry, crs, self.crs) and all(map(math.isfinite, geometry.GetEnvelope()))

    def _strokes(self, part: Any, shape: Shape) -> Iterator[_Stroke]:
        rank: float = _RANKS.get(
            shape.code, _RANKS[classes.BUILDING] if shape.height_m and shape.code > classes.GLASS else 0
        )
        rank = _PART_RANK if shape.is_part else rank
        if part.GetDimension() == 1 and shape.code in _ENCLOSED and part.GetPointCount() > 3:
            points = part.GetPoints()
            part = geometry_through(points, filled=True) if points[0] == points[-1] else part
        if part.GetDimension() < 2 and not shape.width_m:
            if part.GetDimension() == 1:
                order = (max(rank, _THIN_RANK), shape.height_m, 0.0)
                yield _Stroke(order, part.GetEnvelope(), shape.code, shape.height_m, None, [np.array(part.GetPoints())])
            return
        whole = self._valid(part) if part.GetDimension() == 2 else _widened(part, shape.width_m)
        for polygon in simple_parts(whole) if whole else ():
            if polygon.GetDimension() == 2:
                # A wall thinner than a cell would otherwise fall between the cell centres.
                outline = [np.array(ring.GetPoints()) for ring in polygon] if shape.code in classes.PARTITIONS else []
                order = (rank, shape.height_m if rank else 0.0, -polygon.GetArea())
                wkb = bytes(polygon.ExportToWkb())
                yield _Stroke(order, polygon.GetEnvelope(), shape.code, shape.height_m, wkb, outline)

    def _valid(self, polygon: Any) -> Any:
        with suppress(RuntimeError):
            if polygon.IsValid():
                return polygon
        polygon.CloseRings()
        rings = [ring for ring in polygon if ring.GetPointCount() >= 4]
        if polygon.GetGeometryRef(0).GetPointCount() < 4:
            return None
        whole = ogr.Geometry(ogr.wkbPolygon)
        for ring in rings:
            whole.AddGeometry(ring)
        self._repaired += 1
        with suppress(RuntimeError):
            return whole.MakeValid()
        return None


def _widened(part: Any, width_m: float) -> Any:
    with suppress(RuntimeError):  # a line of one point
        return part.Buffer(width_m / 2, _ROUND_END_SEGMENTS)
    return None
