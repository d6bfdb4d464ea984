"""Markers on the map, and the map tool that places and drags one."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsPointXY
from qgis.gui import QgsMapTool, QgsVertexMarker
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QPoint, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ..places import Place, on_canvas
from ..widgets.basic import soon

_PAUSE_MS = 150
_INK, _PAPER = QColor("#1d2530"), QColor("white")
# From the outside in, as shares of a line of text: a bullseye shows on any colour.
_RINGS = ((1.3, _PAPER), (1.05, _INK), (0.7, _PAPER), (0.3, _INK))


class Marker:
    def __init__(self, canvas: Any, scale: float = 1.0) -> None:
        self._canvas = canvas
        self.place: Place | None = None
        self._is_shown = False
        line_pixels = scale * canvas.fontMetrics().height()
        self.radius_pixels = line_pixels * _RINGS[0][0] / 2
        self._rings = [QgsVertexMarker(canvas) for _ in _RINGS]
        for ring, (size, colour) in zip(self._rings, _RINGS):
            ring.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
            ring.setIconSize(2 * round(size * line_pixels / 2) + 1)
            ring.setColor(colour)
            ring.setFillColor(colour)
            ring.setZValue(1)
        self.refresh()

    @property
    def point(self) -> QgsPointXY | None:
        return None if self.place is None else on_canvas(self.place, self._canvas)

    def move(self, place: Place | None) -> None:
        self.place = place
        self.refresh()

    def show(self, is_shown: bool) -> None:
        self._is_shown = is_shown
        self.refresh()

    def refresh(self) -> None:
        self.draw_at(self.point)

    def draw_at(self, point: QgsPointXY | None) -> None:
        for ring in self._rings:
            ring.setVisible(self._is_shown and point is not None)
            if point is not None:
                ring.setCenter(point)

    def remove(self) -> None:
        for ring in self._rings:
            sip.delete(ring)  # which takes it off the canvas
        self._rings = []


class PlaceTool(QgsMapTool):
    paused = pyqtSignal(object)  # over a point, in the course of a drag
    dropped = pyqtSignal(object)

    def __init__(self, canvas: Any, marker: Marker) -> None:
        super().__init__(canvas)
        self._marker = marker
        self._grip: QPoint | None = None  # from the pointer to the marker's centre, during a drag
        self._point = QgsPointXY()
        self._pause = soon(self, lambda: self.paused.emit(self._point), _PAUSE_MS)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def canvasPressEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._grip = self.grip_at(event.pixelPoint(), self._marker) or QPoint()
            self._follow(event)

    def canvasMoveEvent(self, event: Any) -> None:
        if self._grip is None:
            is_over = self.grip_at(event.pixelPoint(), self._marker) is not None
            self.setCursor(Qt.CursorShape.SizeAllCursor if is_over else Qt.CursorShape.CrossCursor)
        else:
            self._follow(event)
            self._pause.start()

    def canvasReleaseEvent(self, event: Any) -> None:
        if self._grip is not None and event.button() == Qt.MouseButton.LeftButton:
            self._follow(event)
            self._let_go()

    def deactivate(self) -> None:
        if self._grip is not None:
            self._let_go()
        super().deactivate()

    def _let_go(self) -> None:
        self._pause.stop()
        self._grip = None
        self.dropped.emit(self._point)

    def _follow(self, event: Any) -> None:
        self._point = self.toMapCoordinates(event.pixelPoint() + self._grip)
        self._marker.draw_at(self._point)

    def grip_at(self, pixel: QPoint, marker: Marker) -> QPoint | None:
        offset = None if marker.point is None else self.toCanvasCoordinates(marker.point) - pixel
        return offset if offset is not None and offset.manhattanLength() <= 1.4 * marker.radius_pixels else None
