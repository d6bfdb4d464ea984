"""A run's `Log`, passed on to QGIS: its progress, its notes, and its warnings with the weightiest first."""

from __future__ import annotations

import threading
import time

from qgis.core import QgsApplication, QgsProcessingFeedback

from ...ample_plugin.base.log import MAX_MAIN_WARNINGS, Kind, Log, Message, digest_of

DETAILS = "Details (lesser warnings):"
_PROGRESS_INTERVAL_S = 0.05


def is_console() -> bool:
    return threading.current_thread() is threading.main_thread() and QgsApplication.platform() == "qgis_process"


class RecordingFeedback(QgsProcessingFeedback):
    """For a caller that shows the messages itself, and so wants each with its kind and its stake."""

    def __init__(self) -> None:
        super().__init__(False)
        self.log = Log()

    def pushInfo(self, info: str) -> None:
        self.log.info(info)

    def pushWarning(self, warning: str) -> None:
        self.log.caution(warning)


class FeedbackLog(Log):
    """Warnings can be ranked only once all are known, so they wait for `close`."""

    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        super().__init__()
        self._feedback = feedback
        self._shown_at_s = 0.0
        self._held: list[Message] = []
        self._room = MAX_MAIN_WARNINGS

    def is_cancelled(self) -> bool:
        # Ctrl-C reaches qgis_process as an event, and with --json it never looks for one.
        if is_console():
            QgsApplication.processEvents()
        return bool(self._feedback.isCanceled())

    def show(self, message: Message) -> None:
        if isinstance(self._feedback, RecordingFeedback):
            self._feedback.log.say(*message)
        elif message.kind is Kind.NOTE:
            self._feedback.pushInfo(message.text)
        elif message.kind is Kind.SUSPECT and message.stake >= 1 and self._room > 1:
            self._room -= 1  # at once, so that a long run on a wrong input can be stopped
            self._feedback.pushWarning(message.text)
        else:
            self._held.append(message)

    def show_progress(self, fraction: float) -> None:
        if fraction >= 1 or time.monotonic() - self._shown_at_s > _PROGRESS_INTERVAL_S:
            self._shown_at_s = time.monotonic()
            self._feedback.setProgress(100 * fraction)

    def close(self) -> None:
        main, details = digest_of(self._held, self._room)
        for text in main:
            self._feedback.pushWarning(text)
        if details:
            self._feedback.pushInfo("\n- ".join([DETAILS, *details]))
