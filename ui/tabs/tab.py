"""What the tabs have in common: controls that scroll, over the view of their runs."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from qgis.gui import QgsScrollArea
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QSize, Qt
from qgis.PyQt.QtWidgets import QFrame, QSizePolicy, QVBoxLayout, QWidget

from ...processing_provider.frame.parameters import tr
from ..runs.jobs import AlgorithmJob
from ..widgets.run_view import RunView
from ..workspace import Workspace


class Tab(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self._dialogs: list[Any] = []
        self.runner = workspace.new_runner()
        self.run_view = RunView(workspace, self.runner, self._open_dialog)
        self.scroll_area = _Scroller()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 2)
        layout.addWidget(self.scroll_area)
        layout.addWidget(self.run_view, 1)

    def step(self) -> tuple[str, dict[str, Any]]:
        """The tab's algorithm, with its inputs as they are set now."""
        raise NotImplementedError

    def lay_out(self, *widgets: QWidget, actions: QWidget | None = None) -> None:
        """`actions` stay in view when the rest scrolls."""
        content = QWidget()
        layout = QVBoxLayout(content)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in widgets:
            layout.addWidget(widget)
        layout.addStretch()
        self.scroll_area.setWidget(content)
        content.setAutoFillBackground(False)
        if actions is not None:
            self.layout().insertWidget(1, actions)

    def run(
        self, algorithm: str, inputs: Mapping[str, Any], outputs: Mapping[str, str], succeeded: Callable[[Any], None]
    ) -> None:
        self.runner.run(AlgorithmJob(algorithm, inputs, outputs), succeeded)

    def shut_down(self) -> None:
        for dialog in self._dialogs:
            if not sip.isdeleted(dialog):
                dialog.close()
                # Now: QGIS crashes if a dialog with a point outlives the canvas.
                QCoreApplication.sendPostedEvents(dialog, QEvent.Type.DeferredDelete)

    def _open_dialog(self) -> None:
        algorithm, inputs = self.step()
        try:
            from processing import createAlgorithmDialog
        except ImportError:
            self.workspace.warn(tr("This needs the plugin 'Processing'. Switch it on in the plugin manager."))
        else:
            self._dialogs.append(createAlgorithmDialog(f"ample:{algorithm}", inputs))
            self._dialogs[-1].show()


class _Scroller(QgsScrollArea):
    """As tall as its content while there is room, so that the notes get the rest."""

    def __init__(self) -> None:
        super().__init__()
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        self.viewport().setAutoFillBackground(False)

    def sizeHint(self) -> QSize:
        content = self.widget()
        if content is None:
            return QSize()
        wanted = content.sizeHint()
        wrapped = content.heightForWidth(self.viewport().width())
        return QSize(self.minimumSizeHint().width(), wrapped if wrapped > 0 else wanted.height())

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Resize):
            self.updateGeometry()
        return bool(super().eventFilter(watched, event))
