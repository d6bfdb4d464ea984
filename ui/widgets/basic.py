"""Small widgets in the dock's one look. They take their colours and sizes from QGIS's theme."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import QObject, Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QIcon, QPalette
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...processing_provider.frame.algorithm import RESOURCES

_QUIET_ALPHA = 175


def icon(name: str) -> QIcon:
    """The plugin's own, or else QGIS's."""
    own = RESOURCES / "icons" / f"{name}.svg"
    return QIcon(str(own)) if own.exists() else QgsApplication.getThemeIcon(f"/{name}.svg")


def button(text: str, action: Callable[[], Any], icon_name: str = "", tip: str = "", lead: bool = False) -> QPushButton:
    """`lead` marks the next step."""
    made = QPushButton(icon(icon_name) if icon_name else QIcon(), text)
    made.setToolTip(tip)
    made.clicked.connect(lambda: action())
    return emphasised(made) if lead else made


def small_button(tip: str, action: Callable[[], Any], icon_name: str, text: str = "") -> QToolButton:
    made = QToolButton()
    made.setIcon(icon(icon_name))
    made.setToolTip(tip)
    made.setAccessibleName(text or tip)
    if text:
        made.setText(text)
        made.setAutoRaise(True)
        made.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    made.clicked.connect(lambda: action())
    return made


def label(text: str = "") -> QLabel:
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setWordWrap(True)
    return made


def hint(text: str = "") -> QLabel:
    made = label(text)
    palette = made.palette()
    colour = palette.color(QPalette.ColorRole.WindowText)
    colour.setAlpha(_QUIET_ALPHA)
    palette.setColor(QPalette.ColorRole.WindowText, colour)
    made.setPalette(palette)
    return made


def say(target: QLabel, text: str) -> None:
    """An empty label takes no room."""
    target.setText(text)
    target.setVisible(bool(text))


def emphasised(widget: Any) -> Any:
    font = widget.font()
    font.setBold(True)
    widget.setFont(font)
    return widget


def narrow(widget: Any) -> Any:
    """Keep a long layer name from widening the dock."""
    if isinstance(widget, QComboBox):
        widget.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    return widget


def row(*widgets: QWidget) -> QWidget:
    return _holder(QHBoxLayout, widgets)


def column(*widgets: QWidget) -> QWidget:
    return _holder(QVBoxLayout, widgets)


def folded(title: str, *widgets: QWidget) -> QgsCollapsibleGroupBoxBasic:
    box = QgsCollapsibleGroupBoxBasic(title)
    box.setScrollOnExpand(True)
    # One child, since the box shows all of its own children when it opens.
    QVBoxLayout(box).addWidget(column(*widgets))
    box.setCollapsed(True)
    return box


def soon(parent: QObject, action: Callable[[], Any], delay_ms: int = 0) -> QTimer:
    """A timer that acts once, this long after its last start."""
    timer = QTimer(parent)
    timer.setObjectName("due")
    timer.setSingleShot(True)
    timer.setInterval(delay_ms)
    timer.timeout.connect(action)
    return timer


def ask_where_to_save(parent: QWidget, title: str, name: str, file_filter: str) -> Path | None:
    dialog = QFileDialog(parent, title, QgsProject.instance().homePath() or str(Path.home()), file_filter)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(Path(name).suffix[1:])
    dialog.selectFile(Path(name).stem if ";;" in file_filter else name)
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(chosen.rpartition(".")[2].rstrip(")")))
    chosen = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
    dialog.deleteLater()
    return chosen


def open_in_browser(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def _holder(layout_class: Any, widgets: tuple[QWidget, ...]) -> QWidget:
    holder = QWidget()
    layout = layout_class(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget, int(layout_class is QHBoxLayout and not isinstance(widget, QToolButton)))
    return holder
