"""A window with the probed link's side view and figures."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QPoint, QRect, QSize, Qt
from qgis.PyQt.QtGui import QPainter, QPixmap
from qgis.PyQt.QtWidgets import QDialog, QVBoxLayout, QWidget

from ...processing_provider.frame.parameters import tr
from ..runs.jobs import AlgorithmJob
from ..runs.storage import discard
from ..workspace import Workspace
from .basic import emphasised, hint, label, open_in_browser, row, say, small_button
from .run_view import copy_command

_WIDTH_CHARACTERS = 66
_MARGIN = 8


class ProfileView(QDialog):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace.iface.mainWindow(), Qt.WindowType.Tool)
        self.setObjectName("AmpleProfile")
        self.setWindowTitle(tr("Link profile"))
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        self._canvas = workspace.canvas
        self.job: Any = None
        self.figures, self._picture, self._notes = emphasised(label()), _Picture(), hint()
        report = small_button(tr("The loss, term by term"), self._open_report, "mIconHtml", tr("Open report"))
        copy = small_button(
            tr("Copy this run as a qgis_process command"),
            lambda: copy_command(self.job, workspace),
            "mActionEditCopy",
            tr("Copy command"),
        )
        layout = QVBoxLayout(self)
        for widget in (self.figures, self._picture, self._notes, row(report, QWidget(), copy)):
            layout.addWidget(widget, int(widget is self._picture))

    def present(self, job: AlgorithmJob, link_middle: QPoint) -> None:
        earlier, self.job = self.job, job
        self.figures.setText(_figures(job.results))
        has_plot, warnings = "PLOT" in job.results, job.feedback.warnings
        self._picture.show_file(job.path("PLOT") if has_plot else None)
        notes = [] if has_plot else [tr("The side view needs the Python package matplotlib.")]
        notes += [tr("Assumptions and warnings: {0}. The report lists them.").format(len(warnings))] if warnings else []
        say(self._notes, " ".join(notes))
        if earlier is None:
            self._settle(has_plot, link_middle)
        else:
            discard(earlier.folder)
        self.show()

    def _settle(self, has_plot: bool, link_middle: QPoint) -> None:
        """In the canvas's corner that is farthest from the link."""
        width = self.fontMetrics().horizontalAdvance("n" * _WIDTH_CHARACTERS)
        self.resize(width, round(0.8 * width) if has_plot else 0)
        room, centre = self._canvas.size() - self.size(), self._canvas.rect().center()
        left = _MARGIN if link_middle.x() > centre.x() else room.width() - _MARGIN
        top = _MARGIN if link_middle.y() > centre.y() else room.height() - _MARGIN
        self.move(self._canvas.mapToGlobal(QPoint(left, top)))

    def _open_report(self) -> None:
        open_in_browser(self.job.path("REPORT"))


class _Picture(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._pixmap = QPixmap()

    def show_file(self, path: Path | None) -> None:
        self._pixmap = QPixmap(str(path or ""))
        self.setVisible(path is not None)
        self.update()

    def paintEvent(self, event: Any) -> None:
        scale = self.devicePixelRatioF()
        size = QSize(round(self.width() * scale), round(self.height() * scale))
        fitted = self._pixmap.scaled(
            size, Qt.AspectRatioMode.KeepAspectRatio, Qt.TransformationMode.SmoothTransformation
        )
        place = QRect(0, 0, round(fitted.width() / scale), round(fitted.height() / scale))
        place.moveCenter(self.rect().center())
        painter = QPainter(self)
        painter.fillRect(self.rect(), Qt.GlobalColor.white)
        painter.drawPixmap(place, fitted)
        painter.end()


def _figures(results: dict[str, Any]) -> str:
    wording = {
        "DISTANCE_M": "{0:,.0f} m",
        "PATH_LOSS_DB": tr("path loss {0:.1f} dB"),
        "LEVEL_DBM": tr("level {0:.1f} dBm"),
    }
    parts = [text.format(results[name]) for name, text in wording.items() if isinstance(results.get(name), float)]
    return " · ".join([*parts, tr("in sight") if results["LOS"] else tr("out of sight")])
