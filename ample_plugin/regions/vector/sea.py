"""The sea, which OpenStreetMap has only as coastlines with the land on their left."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from osgeo import ogr

from ...base.arrays import Array
from ...base.log import Log
from ...geo.crs import WGS84, quiet_gdal, transform_geometry
from ...geo.grid import Extent
from .. import classes
from .drawing import flat_geometry, geometry_through, simple_parts
from .shape import Shape

_CUT_M = 0.02  # half the width of the cut that a coastline makes in the map
_SAMPLES = 60
# An extract that was cut at a box ends its coastlines a little short of the map's edge.
_REACH_M, _REACH_SHARE = 100.0, 0.05


def sea_shapes(coastlines: Sequence[bytes], extent: Extent, log: Log) -> list[Shape]:
    """The sea inside a metric extent. Where the coastlines leave any doubt, a warning and no sea."""
    corners = [extent[:2], (extent.x_max, extent.y_min), extent[2:4], (extent.x_min, extent.y_max)]
    box = geometry_through(corners, filled=True)
    with quiet_gdal():
        lines = [
            line for wkb in coastlines for line in _lines(wkb, extent.crs) if box.Intersects(geometry_through(line))
        ]
        if not lines:
            return []
        faces = _sea_faces(lines, box, extent, log)
    if faces is None:
        log.map_gap(
            "The extract's coastline has gaps or runs both ways, so the sea can't be told from the land and is drawn "
            "as open ground. Use a smaller extent, or give water polygons to 'Regions from vector layers'."
        )
        return []
    log.info(f"The sea is drawn from {len(lines):,} coastlines.")
    return [Shape(bytes(face.ExportToWkb()), extent.crs, classes.WATER) for face in faces]


def _lines(wkb: bytes, crs: str) -> list[Array]:
    geometry = flat_geometry(wkb)
    if geometry is None or not transform_geometry(geometry, WGS84, crs):
        return []
    # GDAL makes a polygon of a closed way, and keeps its direction.
    parts = [part.GetGeometryRef(0) if part.GetDimension() == 2 else part for part in simple_parts(geometry)]
    return [np.array(part.GetPoints()) for part in parts if part.GetPointCount() > 1]


def _sea_faces(lines: list[Array], box: Any, extent: Extent, log: Log) -> list[Any] | None:
    closing = _closing_lines(lines, extent)
    if closing is None:
        return None
    cuts = ogr.Geometry(ogr.wkbMultiLineString)
    for line in (*lines, *closing):
        cuts.AddGeometry(geometry_through(line))
    segments = np.vstack([np.hstack([line[:-1], line[1:]]) for line in lines])
    segments = segments[(segments[:, :2] != segments[:, 2:]).any(axis=1)]
    pieces = box.Difference(cuts.Buffer(_CUT_M, 1))
    faces = []
    for face in simple_parts(pieces):
        log.progress(0.6)
        sides = _sides(face, segments)
        if len(sides) > 1:
            return None
        if sides == {"right"}:
            faces.append(face.Buffer(_CUT_M, 1))
    return faces


def _closing_lines(lines: list[Array], extent: Extent) -> list[Array] | None:
    """Lines from each loose end to the nearest edge. None if an end lies far from every edge."""
    ends = Counter(tuple(line[index]) for line in lines for index in (0, -1))
    reach_m = _REACH_M + _REACH_SHARE * max(extent.x_max - extent.x_min, extent.y_max - extent.y_min)
    outwards = np.array([(-1, 0), (0, -1), (1, 0), (0, 1)])
    closing = []
    for x, y in (end for end, count in ends.items() if count == 1):
        gaps_m = np.array([x - extent.x_min, y - extent.y_min, extent.x_max - x, extent.y_max - y])
        if gaps_m.min() > reach_m:
            return None
        if gaps_m.min() > 0:
            closing.append(np.array([(x, y), (x, y) + outwards[gaps_m.argmin()] * (gaps_m.min() + 1)]))
    return closing


def _sides(face: Any, segments: Array) -> set[str]:
    """The sides of the coastline that a piece of the map lies on."""
    x_min, x_max, y_min, y_max = face.GetEnvelope()
    low, high = np.minimum(segments[:, :2], segments[:, 2:]), np.maximum(segments[:, :2], segments[:, 2:])
    near = segments[((high >= (x_min - 1, y_min - 1)) & (low <= (x_max + 1, y_max + 1))).all(axis=1)]
    start, step = near[:, :2], near[:, 2:] - near[:, :2]
    length_m = np.hypot(*step.T)
    rings = [np.array(ring.GetPoints()) for ring in face]
    middles = np.vstack([((ring[:-1] + ring[1:]) / 2)[np.hypot(*np.diff(ring, axis=0).T) > 0.5] for ring in rings])
    sides = set()
    for point in middles[:: len(middles) // _SAMPLES + 1]:
        offset = point - start
        along_m = (offset * step).sum(axis=1) / length_m
        left_m = (step[:, 0] * offset[:, 1] - step[:, 1] * offset[:, 0]) / length_m
        beside = (along_m > 0) & (along_m < length_m) & (np.abs(left_m) < 1.5 * _CUT_M)
        sides |= {"left" if value > 0 else "right" for value in left_m[beside]}
    return sides
