"""The map tool of the tab Predict: it picks, moves and turns sites, and elsewhere places the marker."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from qgis.PyQt.QtCore import QPoint, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QApplication

from ...ample_plugin.base.errors import AmpleError
from ..map_tools.marker import Marker, PlaceTool
from ..places import Place, place_of
from ..widgets.basic import soon
from ..widgets.site_lists import place_of_site
from ..widgets.transmitter_picker import TransmitterPicker
from .compass import Compass
from .layers import can_edit
from .overlay import MastOverlay, is_aimed

if TYPE_CHECKING:
    from numpy.typing import NDArray

_PAUSE_MS = 200
_POINTER_LINES, _REACH_LINES = 1.0, 0.5  # the pointer that a sites layer draws, and how near a click must be
MOVE, TURN, PICK = "move", "turn", "pick"
_CURSORS = {
    MOVE: Qt.CursorShape.SizeAllCursor,
    TURN: Qt.CursorShape.OpenHandCursor,
    PICK: Qt.CursorShape.PointingHandCursor,
}


class _Hit(NamedTuple):
    site_id: str
    action: str
    compass: Compass


class SiteTool(PlaceTool):
    """`moved` and `turned` come at each pause of a drag, and at its end."""

    grabbed = pyqtSignal()
    moved = pyqtSignal(object)  # to a place
    turned = pyqtSignal(float)  # to an azimuth
    abandoned = pyqtSignal()
    refused = pyqtSignal()

    def __init__(self, canvas: Any, marker: Marker, transmitter: TransmitterPicker, overlay: MastOverlay) -> None:
        super().__init__(canvas, marker)
        self._transmitter, self._overlay = transmitter, overlay
        self._held: _Hit | None = None
        self._start = QPoint()
        self._target: Any = None  # the place or the azimuth, once the pointer has moved
        self._rest = soon(self, self._report, _PAUSE_MS)
        canvas.keyPressed.connect(self._read_key)  # a tool gets no keys while a button is down

    def canvasPressEvent(self, event: Any) -> None:
        hit = self._hit(event.pixelPoint()) if event.button() == Qt.MouseButton.LeftButton else None
        if hit is None:
            super().canvasPressEvent(event)
        else:
            self._held, self._start = hit, event.pixelPoint()
            self._transmitter["SITE_ID"].set(hit.site_id)
            self.grabbed.emit()

    def canvasMoveEvent(self, event: Any) -> None:
        if self._held is not None:
            self._drag(self._held, event.pixelPoint())
            return
        super().canvasMoveEvent(event)
        hit = self._hit(event.pixelPoint()) if event.buttons() == Qt.MouseButton.NoButton else None
        if hit is not None:
            self.setCursor(_CURSORS[hit.action])

    def canvasReleaseEvent(self, event: Any) -> None:
        if self._held is None:
            super().canvasReleaseEvent(event)
        elif event.button() == Qt.MouseButton.LeftButton:
            self._drag(self._held, event.pixelPoint())
            self._report()
            self._release()

    def deactivate(self) -> None:
        self._abandon()
        super().deactivate()

    def _read_key(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._abandon()

    def _drag(self, held: _Hit, pixel: QPoint) -> None:
        is_click = self._target is None and (pixel - self._start).manhattanLength() < QApplication.startDragDistance()
        if is_click or held.action == PICK or self._transmitter.listing is None:
            return
        if not can_edit(self._transmitter.listing.layer):
            self._release()
            self.refused.emit()
            return
        if held.action == TURN:
            self._target = round(held.compass.bearing_deg(_array(pixel))) % 360
            self._overlay.drag(azimuth_deg=self._target)
        else:
            self._target = self._place_at(held.compass.centre + _array(pixel - self._start)) or self._target
            self._overlay.drag(place=self._target)
            self._marker.move(self._target or self._transmitter.place)
        self._rest.start()

    def _report(self) -> None:
        if self._held is not None and self._target is not None:
            (self.turned if self._held.action == TURN else self.moved).emit(self._target)

    def _abandon(self) -> None:
        if self._held is not None:
            self.abandoned.emit()
            self._release()

    def _release(self) -> None:
        self._rest.stop()
        self._held = self._target = None
        self._overlay.drag()
        self._marker.move(self._transmitter.place)

    def _place_at(self, pixel: NDArray[np.float64]) -> Place | None:
        with suppress(AmpleError):  # off the earth
            point = self.canvas().getCoordinateTransform().toMapCoordinatesF(*pixel.tolist())
            return place_of(point, self.canvas().mapSettings().destinationCrs())
        return None

    def _hit(self, pixel: QPoint) -> _Hit | None:
        """What is drawn on top comes first: the marker, then the picked mast's arrows, then the layer's sites."""
        overlay = self._overlay
        if self.grip_at(pixel, self._marker) is not None:
            return _Hit(overlay.picked.id, MOVE, overlay.compass) if overlay.picked and overlay.compass else None
        if overlay.picked is not None and overlay.compass is not None:
            for site in filter(is_aimed, (overlay.picked, *overlay.others)):
                if self._is_along(_array(pixel), overlay.compass.centre, overlay.tip(site)):
                    return _Hit(site.id, TURN, overlay.compass)
        return self._hit_in_layer(_array(pixel))

    def _hit_in_layer(self, pixel: NDArray[np.float64]) -> _Hit | None:
        listing, place = self._transmitter.listing, self._place_at(pixel)
        if listing is None or place is None:
            return None
        index = listing.nearest(place) if listing.layer in self.canvas().layers() or self._overlay.has_dots else None
        compass = None if index is None else Compass.at(place_of_site(listing.sites[index]), self.canvas())
        if index is None or compass is None:
            return None
        sites, bearing_deg = [listing.sites[each] for each in listing.mast(index)], compass.bearing_deg(pixel)
        site = min(sites, key=lambda site: abs(((site.azimuth_deg or 0) - bearing_deg + 180) % 360 - 180))
        line_pixels = self._overlay.line_pixels
        if np.linalg.norm(pixel - compass.centre) <= _REACH_LINES * line_pixels:
            return _Hit(sites[0].id, MOVE, compass)
        tip = compass.pixels(site.azimuth_deg or 0, _POINTER_LINES * line_pixels)
        return _Hit(site.id, PICK, compass) if is_aimed(site) and self._is_along(pixel, compass.centre, tip) else None

    def _is_along(self, pixel: NDArray[np.float64], start: NDArray[np.float64], end: NDArray[np.float64]) -> bool:
        along = end - start
        nearest = start + along * np.clip((pixel - start) @ along / (along @ along), 0, 1)
        return bool(np.linalg.norm(pixel - nearest) <= _REACH_LINES * self._overlay.line_pixels)


def _array(pixel: QPoint) -> NDArray[np.float64]:
    return np.array([pixel.x(), pixel.y()], np.float64)
