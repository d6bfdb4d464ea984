"""The foot of a tab: a run's progress, what it assumed, and its command."""

from __future__ import annotations

import html
import math
from collections.abc import Callable
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QApplication, QFrame, QProgressBar, QTextBrowser, QVBoxLayout, QWidget

from ...processing_provider.frame.parameters import tr
from ..runs.commands import command_of, fleeting_inputs
from ..runs.jobs import AlgorithmJob, Job
from ..runs.runner import Runner
from ..workspace import Workspace
from .basic import row, small_button, soon

_FEWEST_LINES = 5
_SLACK_PIXELS = 4
_WARNING_TINT = "rgba(245, 183, 0, 38)"  # translucent, so that it suits light and dark themes


class RunView(QWidget):
    def __init__(self, workspace: Workspace, runner: Runner, all_options: Callable[[], None]) -> None:
        super().__init__()
        self._workspace = workspace
        self._job: Any = None
        self._shows_details = False
        self.notes = QTextBrowser()
        self.notes.setFrameShape(QFrame.Shape.NoFrame)
        self.notes.setOpenLinks(False)
        self.notes.anchorClicked.connect(lambda: self.show_details(not self._shows_details))
        self.notes.document().setIndentWidth(self.fontMetrics().lineSpacing())
        self._fitting = soon(self, self._fit_notes)  # once the text has been laid out
        self.notes.document().documentLayout().documentSizeChanged.connect(lambda: self._fitting.start())
        self._bar = QProgressBar()
        self._bar.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.cancel_button = small_button(tr("Stop this run"), runner.cancel, "mTaskCancel", tr("Cancel"))
        self._progress = row(self._bar, self.cancel_button)
        self.copy_button = small_button(
            tr("Copy the last run as a qgis_process command"), self._copy, "mActionEditCopy", tr("Copy command")
        )
        self.options_button = small_button(
            tr("Open this step with all of its parameters"), all_options, "mActionOptions", tr("All options…")
        )
        self._links = row(self.options_button, QWidget(), self.copy_button)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.notes, 1)
        layout.addStretch()
        # The two rows take turns in the same room, so that nothing jumps.
        for widget in (self._progress, self._links):
            layout.addWidget(widget)
            widget.setFixedHeight(self._links.sizeHint().height())
        runner.started.connect(self._start)
        runner.ended.connect(self._end)
        workspace.project_changed.connect(self.clear)
        self._show_busy(False)
        self.clear()

    def clear(self) -> None:
        self._job = None
        self.notes.clear()
        self.notes.hide()
        self.copy_button.setEnabled(False)

    def show_details(self, shown: bool) -> None:
        """The main warnings are always in view. The lesser ones and the notes are behind a link."""
        self._shows_details, log = shown, self._job.log
        main, details = (
            [self._workspace.wording.of(text, self._job.name) for text in texts]
            for texts in (log.digest.main, log.digest.details + log.notes)
        )
        title = tr("Hide details") if shown else tr("Details ({0})").format(len(details))
        link = f"<a name='details' href='#details'>{title}</a>" if details else ""
        self.notes.setHtml(_listed(main) + link + (_listed(details) if shown else ""))
        self.notes.setStyleSheet(f"QTextBrowser {{ background: {_WARNING_TINT if main else 'transparent'} }}")
        self.notes.setVisible(bool(main or details))
        if shown:
            self.notes.scrollToAnchor("details")

    def _fit_notes(self) -> None:
        """The box is no taller than its text."""
        height = math.ceil(self.notes.document().size().height()) + _SLACK_PIXELS
        self.notes.setMinimumHeight(min(height, _FEWEST_LINES * self.fontMetrics().lineSpacing()))
        self.notes.setMaximumHeight(height)

    def _show_busy(self, busy: bool) -> None:
        self._progress.setVisible(busy)
        self._links.setVisible(not busy)

    def _start(self, job: Job) -> None:
        self._workspace.clear_message()
        self._bar.setValue(0)
        self._bar.setFormat(job.title)
        job.feedback.progressChanged.connect(self._show_progress)
        self._show_busy(True)

    def _show_progress(self, percent: float) -> None:
        self._bar.setValue(round(percent))

    def _end(self, job: Any) -> None:
        self._show_busy(False)
        if job.cancelled:  # the notes stay with the result that is still on the map
            return
        self._job = job
        self.copy_button.setEnabled(isinstance(job, AlgorithmJob))
        self.show_details(False)

    def _copy(self) -> None:
        copy_command(self._job, self._workspace)


def copy_command(job: AlgorithmJob, workspace: Workspace) -> None:
    QApplication.clipboard().setText(command_of(job))
    fleeting = fleeting_inputs(job)
    if fleeting:
        text = tr("The command is copied, but these inputs are temporary or unsaved: {0}. Save them, and run again.")
        workspace.warn(text.format(", ".join(fleeting)))
    else:
        workspace.tell(tr("The command is copied. It writes its files into the folder where it is run."))


def _listed(messages: list[str]) -> str:
    items = "".join(f"<li>{html.escape(message)}</li>" for message in messages)
    return f"<ul style='margin-top: 0; margin-bottom: 2px'>{items}</ul>" if items else ""
