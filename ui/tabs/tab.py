"""What the tabs have in common: controls that scroll, the view of their runs, and their buttons.

The controls hang from the top and the buttons stand at the foot. All that comes and goes lies between them, so that
neither moves under the pointer.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from qgis.core import QgsPointXY
from qgis.gui import QgsScrollArea
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QSize, Qt
from qgis.PyQt.QtWidgets import QCheckBox, QFrame, QSizePolicy, QVBoxLayout, QWidget

from ...processing_provider.frame.layer_order import arrange_arrivals
from ...processing_provider.frame.parameters import tr
from ..runs.exporting import export_job, shown_map
from ..runs.jobs import AlgorithmJob
from ..widgets.basic import ask_where_to_save, button, hint
from ..widgets.run_view import RunView
from ..windows import keep_clear
from ..workspace import Workspace


class Tab(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self._dialogs: list[Any] = []
        self.runner = workspace.new_runner()
        self.run_view = RunView(workspace, self.runner, self._open_dialog)
        self.scroll_area, self.next_step = _Scroller(), hint()
        self.next_step.hide()
        workspace.project_changed.connect(lambda: self.scroll_area.verticalScrollBar().setValue(0))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 4)
        layout.addWidget(self.scroll_area)
        layout.addWidget(self.next_step)
        layout.addWidget(self.run_view, 1)

    def step(self) -> tuple[str, dict[str, Any]]:
        """The tab's algorithm, with its inputs as they are set now."""
        raise NotImplementedError

    def dialog_outputs(self) -> dict[str, Any]:
        """Those that All options must ask for, beyond the algorithm's usual ones."""
        return {}

    def adopt(self, inputs: Mapping[str, Any], results: Mapping[str, Any]) -> None:
        """Take up the results of a run from All options, whose layers are loaded."""

    def points_in_use(self) -> Sequence[QgsPointXY]:
        """The places on the canvas that no window should cover."""
        return ()

    def export_button(self) -> QWidget:
        self._exporter = self.workspace.new_runner()
        tip = tr("Save the map that is on show as a PDF, or for Google Earth")
        return button(tr("Export…"), self._export, "", tip)

    def lay_out(self, *widgets: QWidget, actions: QWidget, outcome: QWidget | None = None) -> None:
        """`actions` and `outcome` stay in view when the rest scrolls."""
        content = QWidget()
        layout = QVBoxLayout(content)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in widgets:
            layout.addWidget(widget)
        layout.addStretch()
        self.scroll_area.setWidget(content)
        content.setAutoFillBackground(False)
        if outcome is not None:
            self.layout().insertWidget(2, outcome)
        self.layout().addWidget(actions)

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
            return
        dialog = createAlgorithmDialog(f"ample:{algorithm}", {**inputs, **self.dialog_outputs()})
        for name in self.dialog_outputs():
            for load_it in dialog.mainWidget().wrappers[name].wrappedWidget().findChildren(QCheckBox):
                load_it.setChecked(True)
        dialog.algorithmFinished.connect(partial(self._adopt, dialog))
        self._dialogs.append(dialog)
        dialog.show()  # first, since QGIS then puts it where it was last
        if points := self.points_in_use():
            keep_clear(dialog, self.workspace.canvas, points)

    def _adopt(self, dialog: Any, succeeded: bool, results: Mapping[str, Any]) -> None:
        if succeeded:
            arrange_arrivals()
            self.adopt(dialog.createProcessingParameters(), results)

    def _export(self) -> None:
        with self.workspace.showing_errors():
            name = shown_map(self.workspace.canvas).name().partition(":")[0]
            kinds = tr("PDF document (*.pdf);;Google Earth (*.kmz)")
            path = ask_where_to_save(self, tr("Export the map"), f"{name}.pdf", kinds)
            if path is not None:
                job = export_job(self.workspace.canvas, path)
                self._exporter.run(job, lambda _: self.workspace.tell(tr("Saved as {0}.").format(path)))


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
