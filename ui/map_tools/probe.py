"""The probe: hover for the heatmap's value, and click for the link's profile."""

from __future__ import annotations

import html
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

from qgis.gui import QgsMapTool, QgsRubberBand
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QToolTip

from ...processing_provider.frame.parameters import tr
from ..places import as_parameter, place_of
from ..runs.jobs import AlgorithmJob
from ..widgets.profile_view import ProfileView
from ..workspace import Workspace
from .marker import Marker
from .readout import reading_at

_STROKES = (("#ffffff", 4), ("#1d2530", 2))


class Probe(QgsMapTool):
    """`link_inputs` gives the transmitter and the model."""

    def __init__(self, workspace: Workspace, marker: Marker, link_inputs: Callable[[], dict[str, Any]]) -> None:
        super().__init__(workspace.canvas)
        self._workspace, self._marker, self._link_inputs = workspace, marker, link_inputs
        self._runner = workspace.new_runner()
        self._runner.ended.connect(self._clear_if_failed)
        self.view: ProfileView | None = None
        self._line = [QgsRubberBand(workspace.canvas) for _ in _STROKES]
        for band, (colour, width) in zip(self._line, _STROKES):
            band.setColor(QColor(colour))
            band.setWidth(width)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def canvasMoveEvent(self, event: Any) -> None:
        text = html.escape(reading_at(event.mapPoint(), self.canvas()))
        place = self.canvas().mapToGlobal(event.pixelPoint())
        QToolTip.showText(place, text and f"<nobr>{text}</nobr>", self.canvas())

    def canvasReleaseEvent(self, event: Any) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            return
        if self._marker.point is None:
            self._workspace.tell(tr("Place the transmitter first. Then click a receiver, to see the path to it."))
            return
        with self._workspace.showing_errors():
            receiver = place_of(event.mapPoint(), self.canvas().mapSettings().destinationCrs())
            files = {"REPORT": "profile.html", **({"PLOT": "profile.png"} if find_spec("matplotlib") else {})}
            self._workspace.clear_message()
            job = AlgorithmJob("profile", {**self._link_inputs(), "RX": as_parameter(receiver)}, files)
            middle = (self.toCanvasCoordinates(self._marker.point) + event.pixelPoint()) / 2
            self._runner.run(job, lambda job: self._show(job, middle))
            self._draw_line([self._marker.point, event.mapPoint()])

    def clear(self) -> None:
        """For when the link no longer holds."""
        self._runner.cancel()
        self._draw_line([])
        if self.view is not None:
            self.view.hide()

    def remove(self) -> None:
        if self.view is not None:
            sip.delete(self.view)
        for band in self._line:
            sip.delete(band)

    def _clear_if_failed(self, job: AlgorithmJob) -> None:
        if job.error is not None:
            self.clear()

    def _draw_line(self, points: list[Any]) -> None:
        for band in self._line:
            band.reset()
            for point in points:
                band.addPoint(point)

    def _show(self, job: AlgorithmJob, link_middle: QPoint) -> None:
        if self.view is None:
            self.view = ProfileView(self._workspace)
            self.view.rejected.connect(self.clear)
        self.view.present(job, link_middle)
