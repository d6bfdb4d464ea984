"""A scripted user of the QGIS desktop. It runs inside QGIS, where `desktop.py` starts it."""

from __future__ import annotations

import faulthandler
import json
import runpy
import sys
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import qgis.utils
from qgis.core import QgsApplication, QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QEvent, QEventLoop, QObject, QPoint, QPointF, Qt, QTimer, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices, QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDialogButtonBox, QFileDialog, QLabel, QLineEdit, QScrollArea

_LEFT, _NO_KEYS = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
_PATIENCE_S = 90


class _Browser(QObject):
    path = Path()

    @pyqtSlot(QUrl)
    def open(self, url: QUrl) -> None:
        self.path = Path(url.toLocalFile())


class User:
    def __init__(self, folder: Path, plugin_zip: str) -> None:
        self.folder, self.plugin_zip = folder, plugin_zip
        self.iface = qgis.utils.iface
        self.window, self.canvas, self.project = self.iface.mainWindow(), self.iface.mapCanvas(), QgsProject.instance()

    @property
    def dock(self) -> Any:
        return qgis.utils.plugins["ample"].dock

    @property
    def panel(self) -> Any:
        return self.dock.panel

    @property
    def messages(self) -> list[str]:
        labels = (item.findChild(QLabel, "AmpleMessage") for item in self.iface.messageBar().items())
        return [label.text() for label in labels if label is not None]

    def install(self) -> None:
        import pyplugin_installer

        pyplugin_installer.instance().installFromZipFile(self.plugin_zip)
        self.iface.messageBar().clearWidgets()
        self.pause()

    def open_dock(self) -> None:
        self.click(self.iface.pluginToolBar().widgetForAction(self.dock.show_action))
        self.pause()

    def load_sample(self) -> None:
        self.open_tab(self.panel.map)
        self.project.setDirty(False)
        self.click(self.panel.map.sample_button)
        self.settle()

    def pause(self, duration_ms: int = 30) -> None:
        loop = QEventLoop()  # QTest.qWait would keep the interpreter lock from the background tasks
        QTimer.singleShot(duration_ms, loop.quit)
        loop.exec()

    def wait(self, is_done: Callable[[], Any]) -> None:
        deadline_s = time.monotonic() + _PATIENCE_S
        while not is_done():
            if time.monotonic() > deadline_s:
                raise TimeoutError(f"Still waiting. The message bar says {self.messages}.")
            self.pause(5)

    def settle(self) -> None:
        """Until no run is due or under way, and the map is drawn."""

        def is_idle() -> bool:
            timers = [] if self.panel is None else self.panel.findChildren(QTimer, "due")
            is_due = any(timer.isActive() for timer in timers)
            is_due |= self.panel is not None and self.panel.workspace.busy
            return not (is_due or QgsApplication.taskManager().countActiveTasks() or self.canvas.isDrawing())

        for _ in range(2):
            self.pause()
            self.wait(is_idle)

    def click(self, widget: Any) -> None:
        parent = widget.parentWidget()
        while parent is not None:
            if isinstance(parent, QScrollArea):
                parent.ensureWidgetVisible(widget)
            parent = parent.parentWidget()
        if not (widget.isVisible() and widget.isEnabled()):
            raise AssertionError(f"'{widget.text()}' can't be clicked.")
        QTest.mouseClick(widget, _LEFT, pos=QPoint(min(widget.width() // 2, 10), widget.height() // 2))

    def open_tab(self, tab: Any) -> None:
        bar = self.panel.tabBar()
        QTest.mouseClick(bar, _LEFT, pos=bar.tabRect(self.panel.indexOf(tab)).center())
        self.pause()

    def type_into(self, widget: Any, text: str) -> None:
        widget.selectAll()
        QTest.keyClicks(widget, text)
        QTest.keyClick(widget, Qt.Key.Key_Return)

    def choose(self, combo: Any, text: str) -> None:
        index = combo.findText(text, Qt.MatchFlag.MatchStartsWith)
        if index < 0 or not combo.isVisible():
            raise AssertionError(f"'{text}' is not among {[combo.itemText(row) for row in range(combo.count())]}.")
        while combo.currentIndex() != index:
            QTest.keyClick(combo, Qt.Key.Key_Down if combo.currentIndex() < index else Qt.Key.Key_Up)

    def click_for_file(self, widget: Any, path: Path) -> None:
        """Click what opens a file dialog, and answer that."""

        def answer() -> None:
            dialog = QApplication.activeModalWidget()
            if isinstance(dialog, QFileDialog):
                dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
                dialog.findChild(QDialogButtonBox).accepted.emit()

        QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
        watch = QTimer()
        watch.timeout.connect(answer)
        watch.start(20)
        try:
            self.click(widget)
        finally:
            watch.stop()

    def opened_by(self, widget: Any) -> Path:
        """The file that a click would open in a browser."""
        browser = _Browser()
        QDesktopServices.setUrlHandler("file", browser, "open")
        self.click(widget)
        QDesktopServices.unsetUrlHandler("file")
        return browser.path

    def pixel(self, point: QgsPointXY) -> QPoint:
        place = self.canvas.getCoordinateTransform().transform(point)
        return QPoint(round(place.x()), round(place.y()))

    def click_map(self, point: QgsPointXY) -> None:
        QTest.mouseClick(self.canvas.viewport(), _LEFT, pos=self.pixel(point))

    def press(self, point: QgsPointXY) -> None:
        QTest.mousePress(self.canvas.viewport(), _LEFT, pos=self.pixel(point))

    def move(self, point: QgsPointXY, dragging: bool = False) -> None:
        held = _LEFT if dragging else Qt.MouseButton.NoButton
        event = QMouseEvent(QEvent.Type.MouseMove, QPointF(self.pixel(point)), Qt.MouseButton.NoButton, held, _NO_KEYS)
        QApplication.sendEvent(self.canvas.viewport(), event)

    def release(self, point: QgsPointXY) -> None:
        QTest.mouseRelease(self.canvas.viewport(), _LEFT, pos=self.pixel(point))

    def layer(self, name: str) -> Any:
        """The uppermost whose name starts so."""
        layers = [node.layer() for node in self.project.layerTreeRoot().findLayers()]
        return next(layer for layer in layers if layer.name().startswith(name))

    def screenshot(self) -> Any:
        self.pause(200)
        return QApplication.primaryScreen().grabWindow(0)


def start(script: str, plugin_zip: str, findings: str, size: tuple[int, int]) -> None:
    def play() -> None:
        user = User(Path(findings).parent, plugin_zip)
        try:
            user.window.setGeometry(0, 0, *size)
            steps = {}
            for step in runpy.run_path(script, run_name="desktop_script")["STEPS"]:
                steps[step.__name__] = _attempt(step, user)
                Path(findings).write_text(json.dumps(steps, indent=1, default=str))
        except Exception:
            traceback.print_exc(file=sys.__stderr__)
        finally:
            user.project.clear()  # or QGIS asks whether to save
            user.iface.actionExit().trigger()

    faulthandler.enable(2)
    QTimer.singleShot(0, play)


def _attempt(step: Callable[[User], Any], user: User) -> dict[str, Any]:
    """An error that QGIS would have shown the user fails the step too."""
    errors: list[str] = []
    sys.excepthook = lambda *error: errors.append("".join(traceback.format_exception(*error)))
    value, started_s = None, time.monotonic()
    try:
        value = step(user)
    except Exception:
        errors.append(traceback.format_exc())
    outcome = {"error": "\n".join(errors)} if errors else {"value": value}
    return {**outcome, "time_s": round(time.monotonic() - started_s, 1)}
