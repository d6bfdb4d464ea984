"""Where a window opens: off the mast and the link, which the user wants to go on seeing."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsPointXY, QgsRectangle
from qgis.PyQt.QtCore import QMargins, QPoint, QRect
from qgis.PyQt.QtWidgets import QDialog, QWidget

_CLEARANCE_LINES = 2  # of text, around the points
_LEAST_ROOM_LINES = 8


def keep_clear(window: QDialog, canvas: Any, points: Sequence[QgsPointXY]) -> None:
    """A window that the user has put somewhere stays, unless it covers the points.

    It goes into a corner of QGIS's window, but off the dock. If none is free, the map moves until it closes.
    """
    line, view = canvas.fontMetrics().height(), _on_screen(canvas)
    wanted = _around(points, canvas).marginsAdded(QMargins(*[_CLEARANCE_LINES * line] * 4))
    frame = window.frameGeometry()
    if window.isVisible() and not frame.intersects(wanted):
        return
    room = QRect(QPoint(_on_screen(canvas.window()).left(), view.top()), view.bottomRight())
    lefts, tops = (room.left(), room.right() - frame.width()), (room.top(), max(room.bottom() - frame.height(), 0))
    corners = [QRect(QPoint(max(left, room.left()), top), frame.size()) for left in lefts for top in tops]
    frame = next((corner for corner in corners if not corner.intersects(wanted)), corners[0])
    window.move(frame.topLeft())
    free = QRect(QPoint(frame.right(), view.top()), view.bottomRight())
    if frame.intersects(wanted) and free.width() >= _LEAST_ROOM_LINES * line:
        before = canvas.extent()
        _move_map(canvas, wanted, free)
        _move_back_on_closing(window, canvas, before)


def _move_back_on_closing(window: QDialog, canvas: Any, before: QgsRectangle) -> None:
    """Unless the map was moved again."""
    moved = canvas.extent()

    def move_back() -> None:
        window.rejected.disconnect(move_back)
        if canvas.extent() == moved:
            canvas.setExtent(before)
            canvas.refresh()

    window.rejected.connect(move_back)


def _on_screen(widget: QWidget) -> QRect:
    return QRect(widget.mapToGlobal(QPoint()), widget.size())


def _around(points: Sequence[QgsPointXY], canvas: Any) -> QRect:
    box = QRect()
    for point in points:
        pixel = canvas.getCoordinateTransform().transform(point)
        # Far off the screen, a pixel's number would overflow.
        x, y = (round(min(max(value, -1e6), 1e6)) for value in (pixel.x(), pixel.y()))
        box = box.united(QRect(canvas.mapToGlobal(QPoint(x, y)), canvas.mapToGlobal(QPoint(x, y))))
    return box


def _move_map(canvas: Any, wanted: QRect, free: QRect) -> None:
    """Bring one part of the screen to the middle of another, and zoom out if it is too large for that."""
    factor = max(1, wanted.width() / free.width(), wanted.height() / free.height())
    middle = canvas.mapFromGlobal(wanted.center()) + (_on_screen(canvas).center() - free.center()) * factor
    extent = canvas.extent()
    centre = canvas.getCoordinateTransform().toMapCoordinates(middle)
    canvas.setExtent(QgsRectangle.fromCenterAndSize(centre, factor * extent.width(), factor * extent.height()))
    canvas.refresh()
