"""What the tabs share: QGIS's window, the settings, the runs, and their ties to the project."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from qgis.core import Qgis, QgsMessageLog, QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QSizePolicy

from ..ample_plugin.base.errors import AmpleError
from ..processing_provider.frame.layer_order import follow_tick, grey_maps_under_heatmaps
from ..processing_provider.frame.parameters import tr
from .runs import storage
from .runs.jobs import Job
from .runs.runner import Runner
from .settings import Settings
from .widgets.basic import label
from .wording import Wording

_NOTICE_S, _ANNOUNCEMENT_S = 6, 30
_LEAST_SHARE_IN_VIEW = 0.2


class Workspace(QObject):
    project_changed = pyqtSignal()  # another project was opened, or a new one started

    def __init__(self, iface: Any, parent: QObject) -> None:
        super().__init__(parent)
        self.iface, self.canvas = iface, iface.mapCanvas()
        self.settings, self.wording = Settings(), Wording()
        self._runners: list[Runner] = []
        self._connections: list[tuple[Any, Callable[..., Any]]] = []
        self._message: Any = None
        self._announcement: Any = None
        project = QgsProject.instance()
        self.listen(project.writeProject, self._save)
        self.listen(project.readProject, self.restore)
        self.listen(project.cleared, self.restore)
        self.listen(project.layersWillBeRemoved, self._release)
        self.listen(project.layersRemoved, self._redraw)
        self.listen(project.layerTreeRoot().visibilityChanged, follow_tick)
        self.listen(self.canvas.layersChanged, lambda: grey_maps_under_heatmaps(self.canvas.layers()))

    @property
    def busy(self) -> bool:
        return any(runner.busy for runner in self._runners)

    def listen(self, signal: Any, slot: Callable[..., Any]) -> None:
        """Connect to one of QGIS's signals until the plugin is unloaded."""
        signal.connect(slot)
        self._connections.append((signal, slot))

    def new_runner(self) -> Runner:
        runner = Runner(self)
        runner.ended.connect(self._report)
        self._runners.append(runner)
        return runner

    def tell(self, text: str, level: Any = Qgis.MessageLevel.Info) -> None:
        """One message at a time, so that they never pile up. Errors and warnings stay until the next run."""
        self.clear_message()
        self._message = self._push(text, level, _NOTICE_S if level == Qgis.MessageLevel.Info else 0)

    def announce(self, text: str) -> None:
        """What the dock has changed of its own accord. It outlasts the run that such a change starts."""
        self._pop(self._announcement)
        self._announcement = self._push(text, Qgis.MessageLevel.Info, _ANNOUNCEMENT_S)

    def warn(self, text: str) -> None:
        self.tell(text, Qgis.MessageLevel.Warning)

    def clear_message(self) -> None:
        self._pop(self._message)
        self._message = None

    @contextmanager
    def showing_errors(self) -> Iterator[None]:
        try:
            yield
        except AmpleError as error:
            self.warn(str(error))

    def bring_into_view(self, layer: Any) -> None:
        """Zoom to a layer, unless the canvas shows a good part of it already."""
        was_empty = not self.canvas.layers()
        # Now, or QGIS would later give a new project the CRS of whichever layer is on top, and zoom by itself.
        self.iface.layerTreeCanvasBridge().setCanvasLayers()
        if not QgsProject.instance().crs().isValid() or len(QgsProject.instance().mapLayers()) == 1:
            QgsProject.instance().setCrs(layer.crs())
        box, view = self.canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent()), self.canvas.extent()
        if (
            was_empty
            or view.isEmpty()
            or not view.isFinite()
            or box.intersect(view).area() < _LEAST_SHARE_IN_VIEW * view.area()
        ):
            self.canvas.setExtent(box)
            self.canvas.refresh()

    def restore(self) -> None:
        for runner in self._runners:
            runner.cancel()
        self.clear_message()
        self._pop(self._announcement)
        self.settings.restore()
        self.project_changed.emit()

    def shut_down(self) -> None:
        for runner in self._runners:
            runner.shut_down()
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self.settings.save()
        self.clear_message()
        self._pop(self._announcement)

    def _push(self, text: str, level: Any, duration_s: int) -> Any:
        # In a label, since the bar cuts its own text off after one line.
        words, bar = label(text), self.iface.messageBar()
        words.setObjectName("AmpleMessage")
        words.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        item = bar.createMessage(words)
        sip.transferto(words, item)
        bar.pushWidget(item, level, duration_s)
        return item

    def _pop(self, item: Any) -> None:
        if item is not None and not sip.isdeleted(item):
            self.iface.messageBar().popWidget(item)

    def _report(self, job: Job) -> None:
        if job.error is None or job.cancelled:
            return
        text = job.error
        if "Traceback (most recent call last)" in text:
            QgsMessageLog.logMessage(text, "AMPLE", Qgis.MessageLevel.Critical)
            text = tr("An unexpected error: {0}. The log panel has the details.").format(text.splitlines()[-1])
        self.tell(self.wording.of(text, job.name), Qgis.MessageLevel.Critical)

    def _save(self) -> None:
        # QGIS writes the layers and the entries after this signal.
        with self.showing_errors():
            self.settings.move_files(storage.lasting)
            with self.settings.quietly():
                storage.move_layers_beside_project()
        self.settings.save()

    def _redraw(self) -> None:
        # The canvas doesn't notice that a layer is gone, and would keep its picture.
        grey_maps_under_heatmaps(self.canvas.layers())
        self.canvas.refresh()

    def _release(self, layer_ids: list[str]) -> None:
        # A run that read on from a deleted layer would crash QGIS.
        if sum(runner.stop_readers(layer_ids) for runner in self._runners):
            self.tell(tr("The run was stopped, since one of its layers was removed."))
        self.settings.forget_layers(layer_ids)
