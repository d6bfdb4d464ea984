"""Positions between the canvas, typed text and the algorithms. They are held as WGS 84 longitude and latitude."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeatureRequest,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)

from ..ample_plugin.base.errors import AmpleError
from ..ample_plugin.base.log import Log
from ..ample_plugin.geo.crs import WGS84, ground_offset_m
from ..ample_plugin.tables.positions import find_positions
from ..ample_plugin.tables.table import Table
from ..processing_provider.frame.layers import read_points
from ..processing_provider.frame.parameters import tr

Place = tuple[float, float]
_FIRST_ROWS = 2000
_NUMBER = r"([-+]?\d+(?:\.\d*)?)°?"
_TYPED = re.compile(rf"{_NUMBER}(?:\s*[,;]\s*|\s+){_NUMBER}\s*(?:\[(.+)\])?")


def convert(point: QgsPointXY, source: Any, target: Any) -> QgsPointXY | None:
    """None where one of the CRSs doesn't reach."""
    try:
        moved = QgsCoordinateTransform(source, target, QgsProject.instance()).transform(point)
    except QgsCsException:
        return None
    return moved if math.isfinite(moved.x() + moved.y()) else None


def place_of(point: QgsPointXY, crs: QgsCoordinateReferenceSystem) -> Place:
    if not crs.isValid():
        raise AmpleError(tr("The map has no coordinate system. Set one, at the right of the status bar."))
    moved = convert(point, crs, QgsCoordinateReferenceSystem(WGS84))
    if moved is None or abs(moved.y()) > 90 or abs(moved.x()) > 360:
        raise AmpleError(tr("That point is not a place on the earth. Add a map, and zoom to it."))
    return round(moved.x(), 7), round(moved.y(), 7)


def on_canvas(place: Place, canvas: Any) -> QgsPointXY | None:
    return convert(QgsPointXY(*place), QgsCoordinateReferenceSystem(WGS84), canvas.mapSettings().destinationCrs())


def covers(layer: Any, place: Place) -> bool:
    """One with no CRS gets the benefit of the doubt, since the run will say what is wrong with it."""
    if not (layer.isValid() and layer.crs().isValid()):
        return True
    point = convert(QgsPointXY(*place), QgsCoordinateReferenceSystem(WGS84), layer.crs())
    turns_deg = (0, -360, 360) if layer.crs().isGeographic() else (0,)
    return point is not None and any(layer.extent().contains(QgsPointXY(point.x() + x, point.y())) for x in turns_deg)


def in_degrees(box: QgsRectangle, crs: QgsCoordinateReferenceSystem) -> QgsRectangle | None:
    """Across 180°, its east side lies beyond 180."""
    if not crs.isValid():
        return None
    to_degrees = QgsCoordinateTransform(crs, QgsCoordinateReferenceSystem(WGS84), QgsProject.instance())
    try:
        moved = to_degrees.transformBoundingBox(box)
        if moved.width() > 180:  # only then, since it would stretch a box across Greenwich round the earth
            moved = to_degrees.transformBoundingBox(box, handle180Crossover=True)
    except QgsCsException:
        return None
    moved.setXMaximum(moved.xMaximum() + 360 * (moved.width() < 0))
    return moved


def box_of(layer: Any, whole: bool = False) -> QgsRectangle | None:
    """Where a layer or a table of positions lies, in degrees. None if it is empty, or doesn't say.

    One that states no extent, as a table or a filtered layer may, is judged by its first rows, unless `whole` is set.
    """
    if layer is None or not layer.isValid():
        return None
    if layer.isSpatial() and not layer.extent().isNull():
        return in_degrees(layer.extent(), layer.crs())
    if not isinstance(layer, QgsVectorLayer) or (whole and layer.featureCount() > _FIRST_ROWS):
        return None
    with suppress(AmpleError):  # the run will say what is wrong
        rows = first_rows(layer)
        found = find_positions(
            rows if layer.isSpatial() else replace(rows, positions=None).with_common_decimal(), Log()
        )
        if found is not None and np.isfinite(found.x + found.y).any():
            box = QgsRectangle(np.nanmin(found.x), np.nanmin(found.y), np.nanmax(found.x), np.nanmax(found.y))
            return in_degrees(box, QgsCoordinateReferenceSystem(found.crs))
    return None


def gap_m(box: QgsRectangle, other: QgsRectangle) -> float:
    """Roughly how far apart two boxes in degrees are, and 0 if they meet."""
    apart_deg = abs((box.center().x() - other.center().x() + 180) % 360 - 180)
    east_deg = max(apart_deg - (box.width() + other.width()) / 2, 0)
    north_deg = max(abs(box.center().y() - other.center().y()) - (box.height() + other.height()) / 2, 0)
    middle_deg = (box.center().y() + other.center().y()) / 2
    return math.hypot(*ground_offset_m(east_deg, middle_deg + north_deg / 2, 0, middle_deg - north_deg / 2))


def first_rows(layer: Any) -> Table:
    features = layer.getFeatures(QgsFeatureRequest().setLimit(_FIRST_ROWS))
    return read_points(QgsProcessingFeatureSource(layer, QgsProcessingContext()), Log(), None, features, False)


def parse_place(text: str) -> Place:
    """From 'latitude, longitude', as web maps and GPS receivers give it, or from 'x, y [CRS]'."""
    found = _TYPED.fullmatch(text.strip())
    if found:
        first, second = float(found[1]), float(found[2])
        crs = QgsCoordinateReferenceSystem(found[3] or "")
        if crs.isValid():
            return place_of(QgsPointXY(first, second), crs)
        if not found[3] and abs(first) <= 90 and abs(second) <= 180:
            return second, first
    message = tr("'{0}' is not a position. Type latitude and longitude, as in 60.17, 24.94, or x, y [EPSG:32635].")
    raise AmpleError(message.format(text))


def as_typed(place: Place) -> str:
    return f"{place[1]:.7f}, {place[0]:.7f}"


def as_parameter(place: Place) -> str:
    return f"{place[0]:.7f},{place[1]:.7f} [{WGS84}]"
