"""Positions between the canvas, typed text and the algorithms. They are held as WGS 84 longitude and latitude."""

from __future__ import annotations

import math
import re
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsCsException, QgsPointXY, QgsProject

from ..ample_plugin.base.errors import AmpleError
from ..ample_plugin.geo.crs import WGS84
from ..processing_provider.frame.parameters import tr

Place = tuple[float, float]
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
