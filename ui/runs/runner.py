"""One job at a time: a newer one cancels the older."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from qgis.PyQt.QtCore import QObject, pyqtSignal

from .jobs import Job
from .storage import discard


class Runner(QObject):
    started = pyqtSignal(object)
    ended = pyqtSignal(object)  # however it ended, unless a newer job took its place

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.job: Job | None = None
        self._unfinished: dict[Job, Callable[[Any], None]] = {}

    @property
    def busy(self) -> bool:
        return bool(self._unfinished)

    def run(self, job: Job, succeeded: Callable[[Any], None]) -> None:
        self.cancel()
        self.job = job
        self._unfinished[job] = succeeded
        self.started.emit(job)
        job.start(self._end)

    def cancel(self) -> None:
        if self.job is not None:
            self.job.cancel()

    def stop(self) -> None:
        """Returns when no job works any more."""
        for job in self._unfinished:
            job.stop()

    def stop_readers(self, layer_ids: Iterable[str]) -> bool:
        """Stop the jobs that read these layers, and say whether one of them was still wanted."""
        readers = [job for job in self._unfinished if job.layer_ids.intersection(layer_ids)]
        was_wanted = any(not job.cancelled for job in readers)
        for job in readers:
            job.stop()
        return was_wanted

    def shut_down(self) -> None:
        self.stop()
        self.job = None

    def _end(self, job: Job) -> None:
        succeeded, failed = self._unfinished.pop(job), job.cancelled or job.error is not None
        if failed:
            discard(job.folder)
        if job is self.job:
            self.job = None
            self.ended.emit(job)
            if not failed:
                succeeded(job)
