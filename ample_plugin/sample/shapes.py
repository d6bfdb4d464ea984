"""OGR geometries from arrays of points, and back."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from osgeo import ogr

from ..base.arrays import Array

Shape = Any


def point(xy: Array) -> Shape:
    return ogr.CreateGeometryFromWkt(f"POINT ({_text([xy])})")


def line(points: Array) -> Shape:
    return ogr.CreateGeometryFromWkt(f"LINESTRING ({_text(points)})")


def polygon(points: Array) -> Shape:
    return ogr.CreateGeometryFromWkt(f"POLYGON (({_text([*points, points[0]])}))")


def union(polygons: Iterable[Shape]) -> Shape:
    collection = ogr.Geometry(ogr.wkbMultiPolygon)
    for shape in polygons:
        for part in parts(shape, ogr.wkbPolygon):
            collection.AddGeometry(part)
    return collection.UnionCascaded()


def parts(shape: Shape, kind: int) -> list[Shape]:
    """The single geometries of one kind in the result of an overlay."""
    if shape.GetGeometryType() == kind:
        return [] if shape.IsEmpty() else [shape]
    members = (shape.GetGeometryRef(index) for index in range(shape.GetGeometryCount()))
    return [member.Clone() for member in members if member.GetGeometryType() == kind]


def centre(shape: Shape) -> Array:
    return np.array(shape.Centroid().GetPoint_2D())


def outline(shape: Shape) -> Array:
    """A polygon's outer ring, closed and anticlockwise, from its westernmost corner."""
    ring = np.array(shape.GetGeometryRef(0).GetPoints())
    first = int(np.argmin(ring[:, 0]))
    ring = np.vstack([ring[first:-1], ring[: first + 1]])
    x, y = (ring - ring[0]).T
    return ring if x[:-1] @ y[1:] > x[1:] @ y[:-1] else ring[::-1]


def blob(middle: Array, radii_m: Array, random: np.random.Generator, roughness: float = 0.1) -> Shape:
    """An ellipse with a natural edge."""
    angle = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    waves: Array = sum(np.sin(k * angle + random.uniform(0, 2 * np.pi)) * (2 / k) for k in (2, 3, 5, 8, 13, 21))
    return polygon(
        middle + (1 + roughness * waves)[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]) * radii_m
    )


def _text(points: Array) -> str:
    return ",".join(f"{x:.2f} {y:.2f}" for x, y in points)
