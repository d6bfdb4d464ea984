"""A window with the probed link's side view and figures."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsPointXY
from qgis.PyQt.QtCore import QPoint, QRect, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter, QPixmap
from qgis.PyQt.QtWidgets import QDialog, QVBoxLayout, QWidget

from ...ample_plugin.reports.figures import INK
from ...ample_plugin.reports.profile import availability_text
from ...ample_plugin.reports.profile_plot import ENDS_ACROSS
from ...processing_provider.frame.parameters import tr
from ..runs.jobs import AlgorithmJob
from ..runs.storage import discard
from ..windows import keep_clear
from ..workspace import Workspace
from .basic import emphasised, hint, label, open_in_browser, row, say, small_button
from .form import Form
from .run_view import copy_command

_WIDTH_CHARACTERS = 66


class ProfileView(QDialog):
    changed = pyqtSignal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace.iface.mainWindow(), Qt.WindowType.Tool)
        self.setObjectName("AmpleProfile")
        self.setWindowTitle(tr("Link profile"))
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        self._canvas = workspace.canvas
        self.job: Any = None
        self.figures, self.link_figures, self.picture, self._notes = emphasised(label()), label(), _Picture(), hint()
        self.receiver, self.fading = (Form(workspace, "link", "profile") for _ in range(2))
        self.receiver.number("RX_HEIGHT_M", tr("Receiver height"), " m", empty=tr("The heatmap's"))
        self.receiver.number("RX_GAIN_DBI", tr("Receiver gain"), " dBi")
        self.fading.number("SENSITIVITY_DBM", tr("Sensitivity"), " dBm", empty=tr("None"))
        self.fading.number("RAIN_RATE_MM_H", tr("Rain rate"), " mm/h", empty=tr("Left out"))
        for form in (self.receiver, self.fading):
            form.changed.connect(self.changed)
        report = small_button(tr("The loss, term by term"), self._open_report, "mIconHtml", tr("Open report"))
        copy = small_button(
            tr("Copy this run as a qgis_process command"),
            lambda: copy_command(self.job, workspace),
            "mActionEditCopy",
            tr("Copy command"),
        )
        layout = QVBoxLayout(self)
        forms, buttons = row(self.receiver, self.fading), row(report, QWidget(), copy)
        for widget in (self.figures, self.link_figures, self.picture, forms, self._notes, buttons):
            layout.addWidget(widget, int(widget is self.picture))

    def values(self) -> dict[str, Any]:
        return {**self.receiver.values(), **self.fading.values()}

    def present(self, job: AlgorithmJob, ends: Sequence[QgsPointXY]) -> None:
        """It keeps off the link's `ends`, if they are given."""
        earlier, self.job = self.job, job
        self.figures.setText(_figures(job.results))
        say(self.link_figures, _link_figures(job.results))
        has_plot, warnings = "PLOT" in job.results, job.log.digest.main
        self.picture.show_file(job.path("PLOT") if has_plot else None, job.results["DISTANCE_M"])
        notes = [] if has_plot else [tr("The side view needs the Python package matplotlib.")]
        if "SENSITIVITY_DBM" in job.inputs and not isinstance(job.results["LEVEL_DBM"], float):
            notes.append(tr("A margin needs a power: show the received level in the dock."))
        notes += [tr("The report lists the warnings ({0}).").format(len(warnings))] if warnings else []
        say(self._notes, " ".join(notes))
        if earlier is None:
            width = self.fontMetrics().horizontalAdvance("n" * _WIDTH_CHARACTERS)
            self.resize(width, round(1.02 * width) if has_plot else 0)
        else:
            discard(earlier.folder)
        if ends:
            keep_clear(self, self._canvas, ends)
        self.show()

    def _open_report(self) -> None:
        open_in_browser(self.job.path("REPORT"))


class _Picture(QWidget):
    pointed = pyqtSignal(object)  # the share of the way from the transmitter, or None

    def __init__(self) -> None:
        super().__init__()
        self._pixmap, self._fitted, self._distance_m = QPixmap(), QPixmap(), 0.0
        self._share: float | None = None
        self.setMouseTracking(True)

    def show_file(self, path: Path | None, distance_m: float) -> None:
        self._pixmap, self._fitted, self._distance_m = QPixmap(str(path or "")), QPixmap(), distance_m
        self.setVisible(path is not None)
        self._point_at(None)

    def x_of(self, share: float) -> int:
        place = self._place()
        return round(place.left() + place.width() * (ENDS_ACROSS[0] + share * (ENDS_ACROSS[1] - ENDS_ACROSS[0])))

    def mouseMoveEvent(self, event: Any) -> None:
        share = (event.pos().x() - self.x_of(0)) / max(self.x_of(1) - self.x_of(0), 1)
        self._point_at(share if 0 <= share <= 1 else None)

    def leaveEvent(self, event: Any) -> None:
        self._point_at(None)

    def paintEvent(self, event: Any) -> None:
        place, painter = self._place(), QPainter(self)
        size = place.size() * self.devicePixelRatioF()
        if self._fitted.size() != size:
            self._fitted = self._pixmap.scaled(size, transformMode=Qt.TransformationMode.SmoothTransformation)
        painter.fillRect(self.rect(), Qt.GlobalColor.white)
        painter.drawPixmap(place, self._fitted)
        if self._share is not None:
            x, text = self.x_of(self._share), f" {self._share * self._distance_m:,.0f} m "
            tag = QRect(QPoint(), self.fontMetrics().size(0, text))
            tag.moveBottomLeft(QPoint(min(x - tag.width() // 2, place.right() - tag.width()), place.bottom()))
            painter.setPen(QColor(INK))
            painter.drawLine(x, place.top() + tag.height(), x, tag.top())
            painter.fillRect(tag, QColor(INK))
            painter.setPen(Qt.GlobalColor.white)
            painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, text)
        painter.end()

    def _place(self) -> QRect:
        place = QRect(QPoint(), self._pixmap.size().scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio))
        place.moveCenter(self.rect().center())
        return place

    def _point_at(self, share: float | None) -> None:
        self._share = share
        self.pointed.emit(share)
        self.update()


def _figures(results: dict[str, Any]) -> str:
    wording = {
        "DISTANCE_M": "{0:,.0f} m",
        "PATH_LOSS_DB": tr("path loss {0:.1f} dB"),
        "LEVEL_DBM": tr("level {0:.1f} dBm"),
    }
    return " · ".join([*_worded(wording, results), tr("in sight") if results["LOS"] else tr("out of sight")])


def _link_figures(results: dict[str, Any]) -> str:
    wording = {
        "CLEARANCE_M": tr("Clearance {0:.1f} m"),
        "TX_HEIGHT_NEEDED_M": tr("mast height needed {0:,.1f} m"),
        "RX_HEIGHT_NEEDED_M": tr("receiver height needed {0:,.1f} m"),
        "MARGIN_DB": tr("margin {0:.1f} dB"),
    }
    parts, available = _worded(wording, results), results["AVAILABILITY_PERCENT"]
    if isinstance(available, float):
        parts.append(tr("available {0}").format(availability_text(available)))
    return " · ".join(parts)


def _worded(wording: dict[str, str], results: dict[str, Any]) -> list[str]:
    return [text.format(results[name]) for name, text in wording.items() if isinstance(results.get(name), float)]
