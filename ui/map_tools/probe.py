"""The probe: hover for the heatmap's value, click for the link's profile, and drag either of its ends."""

from __future__ import annotations

import html
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from typing import Any

from qgis.core import QgsPointXY
from qgis.gui import QgsRubberBand
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QToolTip

from ...ample_plugin.base.errors import AmpleError
from ...processing_provider.frame.parameters import tr
from ..places import Place, as_parameter, place_of
from ..runs.jobs import AlgorithmJob
from ..widgets.profile_view import ProfileView
from ..workspace import Workspace
from .marker import Marker, PlaceTool
from .readout import reading_at

_STROKES = (("#ffffff", 4), ("#1d2530", 2))


class Probe(PlaceTool):
    """`link_inputs` gives the transmitter and the model. Whoever owns the transmitter moves it, and calls `redraw`."""

    transmitter_paused = pyqtSignal(object)
    transmitter_dropped = pyqtSignal(object)

    def __init__(self, workspace: Workspace, transmitter: Marker, link_inputs: Callable[[], dict[str, Any]]) -> None:
        receiver = Marker(workspace.canvas, 0.8)
        super().__init__(workspace.canvas, receiver)
        self._workspace, self._transmitter, self._link_inputs = workspace, transmitter, link_inputs
        self.receiver, self.plot_cursor = receiver, Marker(workspace.canvas, 0.6)
        for marker in (self.receiver, self.plot_cursor):
            marker.show(True)
        self._runner = workspace.new_runner()
        self._runner.ended.connect(self._clear_if_failed)
        self._line = [QgsRubberBand(workspace.canvas) for _ in _STROKES]
        for band, (colour, width) in zip(self._line, _STROKES):
            band.setColor(QColor(colour))
            band.setWidth(width)
        self.view = ProfileView(workspace)
        self.view.rejected.connect(self.clear)
        self.view.changed.connect(self.redraw)
        self.view.picture.pointed.connect(self._show_cursor)
        self.paused.connect(self._pause_at)
        self.dropped.connect(self._drop_at)

    def canvasPressEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self._transmitter.point is None:
            self._workspace.tell(tr("Place the transmitter first. Then click a receiver, to see the path to it."))
        else:
            self._take_end(event)
            super().canvasPressEvent(event)

    def canvasMoveEvent(self, event: Any) -> None:
        self._take_end(event)
        super().canvasMoveEvent(event)
        if self._grip is not None:
            self._draw_line(*(self._point if end is self._marker else end.point for end in self._ends))
        text = html.escape(reading_at(event.mapPoint(), self.canvas()))
        place = self.canvas().mapToGlobal(event.pixelPoint())
        QToolTip.showText(place, text and f"<nobr>{text}</nobr>", self.canvas())

    def redraw(self) -> None:
        """With the present inputs, if there is a link."""
        if self.receiver.place is not None and not self._workspace.settings.restoring:
            self._trace(self._transmitter.point, self.receiver.point)

    def preview_from(self, point: QgsPointXY) -> None:
        """While a transmitter that is no site is being dragged."""
        if self.receiver.place is not None:
            self._trace(point, self.receiver.point, moves_transmitter=True)

    def clear(self) -> None:
        """For when the link no longer holds."""
        self._runner.cancel()
        self._draw_line(None, None)
        self.receiver.move(None)
        self.plot_cursor.move(None)
        self.view.hide()

    def remove(self) -> None:
        for each in (self.view, *self._line):
            sip.delete(each)
        self.receiver.remove()
        self.plot_cursor.remove()

    @property
    def _ends(self) -> tuple[Marker, Marker]:
        return self._transmitter, self.receiver

    def _take_end(self, event: Any) -> None:
        """Between drags: the transmitter if the pointer is on it, else the receiver."""
        if self._grip is None:
            is_on_it = self.grip_at(event.pixelPoint(), self._transmitter) is not None
            self._marker = self._transmitter if is_on_it else self.receiver

    def _pause_at(self, point: QgsPointXY) -> None:
        if self._marker is self._transmitter:
            self.transmitter_paused.emit(point)
        else:
            self._trace(self._transmitter.point, point)

    def _drop_at(self, point: QgsPointXY) -> None:
        if self._marker is self._transmitter:
            self.transmitter_dropped.emit(point)
            return
        with self._workspace.showing_errors():
            self._workspace.clear_message()
            self.receiver.move(self._place_of(point))
        self.receiver.refresh()
        self.redraw()

    def _trace(self, start: QgsPointXY | None, end: QgsPointXY | None, moves_transmitter: bool = False) -> None:
        if start is None or end is None:
            self.clear()
            return
        self._draw_line(start, end)
        with suppress(AmpleError):  # a point off the earth, which its drop reports
            ends = {"TX": start, "RX": end} if moves_transmitter else {"RX": end}
            places = {name: as_parameter(self._place_of(point)) for name, point in ends.items()}
            files = {"REPORT": "profile.html", **({"PLOT": "profile.png"} if find_spec("matplotlib") else {})}
            job = AlgorithmJob("profile", {**self._link_inputs(), **self.view.values(), **places}, files)
            self._runner.run(job, lambda job: self.view.present(job, () if self._is_dragging() else (start, end)))

    def _place_of(self, point: QgsPointXY) -> Place:
        return place_of(point, self.canvas().mapSettings().destinationCrs())

    def _clear_if_failed(self, job: AlgorithmJob) -> None:
        """A drag that only passes over a bad place keeps its link."""
        if job.error is not None and not self._is_dragging():
            self.clear()

    def _is_dragging(self) -> bool:
        tool = self.canvas().mapTool()
        return isinstance(tool, PlaceTool) and tool._grip is not None

    def _draw_line(self, start: QgsPointXY | None, end: QgsPointXY | None) -> None:
        for band in self._line:
            band.reset()
            for point in () if start is None or end is None else (start, end):
                band.addPoint(point)

    def _show_cursor(self, share: float | None) -> None:
        start, end = self._transmitter.point, self.receiver.point
        if share is None or start is None or end is None:
            self.plot_cursor.move(None)
        else:
            self.plot_cursor.move(self._place_of(start + (end - start) * share))
