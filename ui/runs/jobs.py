"""Work in a background thread.

Not in a `QgsTask`: QGIS 3.22 announces the end of each as complete or as failed, even of one that was cancelled.
"""

from __future__ import annotations

import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)
from qgis.PyQt.QtCore import QThread

from ...ample_plugin.base.errors import AmpleError, Cancelled
from ...processing_provider.frame.feedback import RecordingFeedback
from .storage import new_folder

_LONGEST_WAIT_MS = 60_000


class Job:
    """A subclass writes `work`. Its files go into `folder`."""

    def __init__(self, name: str, title: str) -> None:
        self.name, self.title = name, title
        self.folder = new_folder(name)
        self.feedback = RecordingFeedback()
        self.log = self.feedback.log
        self.layer_ids: set[str] = set()  # of the project's layers that the work reads
        self.error: str | None = None
        self.delay_s = 0.0
        self.on_main_thread = False
        self._thread: QThread | None = None

    def work(self) -> None:
        """Off the main thread."""
        raise NotImplementedError

    def conclude(self) -> None:
        """On the main thread, after `work` has succeeded."""

    def release(self) -> None:
        """On the main thread, however the job has ended."""

    @property
    def cancelled(self) -> bool:
        return bool(self.feedback.isCanceled())

    def start(self, ended: Callable[[Job], None]) -> None:
        if self.on_main_thread:
            self.attempt()
            self._end(ended)
        else:
            self._thread = _Thread(self.attempt)
            self._thread.finished.connect(lambda: self._end(ended))
            self._thread.start()

    def cancel(self) -> None:
        self.feedback.cancel()

    def stop(self) -> None:
        """Cancel, and return only when the work has let go of its layers."""
        self.cancel()
        if self._thread is not None:
            self._thread.wait(_LONGEST_WAIT_MS)

    def attempt(self) -> None:
        time.sleep(self.delay_s)
        try:
            if not self.cancelled:
                self.work()
        except Cancelled:
            self.cancel()
        except (AmpleError, QgsProcessingException) as error:
            self.error = str(error).strip()
        except Exception:  # the dock reports it
            self.error = traceback.format_exc().strip()

    def _end(self, ended: Callable[[Job], None]) -> None:
        if self._thread is not None:
            self._thread.wait()
            self._thread.finished.disconnect()
            self._thread = None
        if not self.cancelled and self.error is None:
            self.conclude()
        self.release()
        ended(self)


class AlgorithmJob(Job):
    """`outputs` names a file for each output that is wanted. `loose` are input layers that are not in the project."""

    def __init__(
        self, name: str, inputs: Mapping[str, Any], outputs: Mapping[str, str], loose: Mapping[str, Any] | None = None
    ) -> None:
        self._algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"ample:{name}")
        super().__init__(name, self._algorithm.displayName())
        given = {key: value for key, value in inputs.items() if value is not None}
        self.outputs = dict(outputs)
        self.layer_ids = {value.id() for value in given.values() if isinstance(value, QgsMapLayer)}
        # Ids, since a layer may be gone by the time that these are read again.
        self.inputs = {key: value.id() if isinstance(value, QgsMapLayer) else value for key, value in given.items()}
        self.results: dict[str, Any] = {}
        self.titles: dict[str, str] = {}  # the layer name that the algorithm gave each output
        self.styles: dict[str, Sequence[Any]] = {}
        self.on_main_thread = self._algorithm.ON_MAIN_THREAD
        self._context = QgsProcessingContext()
        self._context.setProject(QgsProject.instance())
        self._values = {**self.inputs, **(loose or {}), **{key: self._destination(key) for key in outputs}}
        self._algorithm.prepare(self._values, self._context, self.feedback)

    def path(self, output: str) -> Path:
        return self.folder / self.outputs[output]

    def work(self) -> None:
        self.results = self._algorithm.runPrepared(self._values, self._context, self.feedback)

    def conclude(self) -> None:
        self._algorithm.postProcess(self._context, self.feedback)
        for output in self.outputs:
            if self._context.willLoadLayerOnCompletion(self.results.get(output, "")):
                details = self._context.layerToLoadOnCompletionDetails(self.results[output])
                self.titles[output], self.styles[output] = details.name, getattr(details.postProcessor(), "styles", ())

    def release(self) -> None:
        self._algorithm = self._context = None
        self._values = {}

    def _destination(self, output: str) -> Any:
        if self._algorithm.parameterDefinition(output).type() == "fileDestination":
            return str(self.path(output))
        return QgsProcessingOutputLayerDefinition(str(self.path(output)), QgsProject.instance())


class _Thread(QThread):
    def __init__(self, work: Callable[[], None]) -> None:
        super().__init__()
        self._work = work

    def run(self) -> None:
        self._work()
