"""What all algorithms share: threads, errors, cancelling, and outputs that appear only on success."""

from __future__ import annotations

import signal
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)
from qgis.PyQt.QtGui import QIcon

from ...ample_plugin.base.errors import AmpleError, Cancelled
from ...ample_plugin.base.log import Log
from ...ample_plugin.base.names import did_you_mean
from .feedback import FeedbackLog, is_console
from .inputs import Inputs
from .loading import reload_layers
from .outputs import Outputs
from .parameters import tr

RESOURCES = Path(__file__).resolve().parents[2] / "resources"
ICON = str(RESOURCES / "icons" / "ample.svg")
INTERRUPTED = "Interrupted by Ctrl-C."


def group_titles() -> dict[str, str]:
    """Numbered, since the toolbox sorts them by title and this is the order of the work."""
    return {
        "maps": tr("1 Region maps"),
        "predict": tr("2 Predict"),
        "calibrate": tr("3 Calibrate"),
        "network": tr("4 Network"),
        "workflows": tr("5 Whole workflows"),
    }


def unknown_parameters(algorithm: QgsProcessingAlgorithm, given: Collection[str]) -> str:
    """What to say of the mistyped names, or ''. Scripts hand one set of values to several algorithms, which is fine."""
    known, provider = [definition.name() for definition in algorithm.parameterDefinitions()], algorithm.provider()
    others = provider.algorithms() if provider and not set(given) <= set(known) else []
    shared = {definition.name() for other in others for definition in other.parameterDefinitions()}
    listed = f"'ample help {algorithm.id()}' lists them."
    return " ".join(
        f"The algorithm {algorithm.id()} has no parameter {name}. {did_you_mean(name, known, listed)}"
        for name in given
        if name not in known and name not in shared
    )


class Algorithm(QgsProcessingAlgorithm):
    """A subclass sets `ID`, `GROUP`, `TITLE` and `HELP`, and writes `parameters` and `execute`."""

    ID = ""
    GROUP = ""
    TITLE = ""
    HELP = ""
    TAGS = ""  # further words for the toolbox's search, between commas
    ON_MAIN_THREAD = False  # for one that draws the project's own layers

    def parameters(self) -> list[Any]:
        """Parameter definitions, made with the functions of `parameters.py`."""
        raise NotImplementedError

    def results(self) -> list[Any]:
        """Definitions of the outputs that are not files or layers."""
        return []

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> dict[str, Any] | None:
        """The work, off the main thread. Returns the values of `results`, as Python's own types."""
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return self.TITLE

    def shortHelpString(self) -> str:
        return self.HELP

    def tags(self) -> list[str]:
        return self.TAGS.split(",") if self.TAGS else []

    def flags(self) -> Any:
        return super().flags() | self.Flag.FlagNoThreading if self.ON_MAIN_THREAD else super().flags()

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        return group_titles()[self.GROUP]

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, config: Any = None) -> None:
        for parameter in self.parameters():
            self.addParameter(parameter)
        for result in self.results():
            self.addOutput(result)

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> Any:
        refusal = unknown_parameters(self, parameters)
        return (False, refusal) if refusal else super().checkParameterValues(parameters, context)

    def prepareAlgorithm(self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: Any) -> bool:
        # Only this step runs on the main thread, so the layers are resolved here.
        self._inputs = Inputs(self, parameters, context)
        self._unused = [name for name in parameters if self.parameterDefinition(name) is None]
        self._written: dict[str, str] = {}
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, Any]:
        feedback = feedback or QgsProcessingFeedback()
        try:
            with _cancelled_by_signals(feedback), closing(FeedbackLog(feedback)) as log:
                return self._run(context, log)
        except AmpleError as error:
            message = str(error)
        except Cancelled:
            message = tr("Cancelled. Nothing was written.")
        except KeyboardInterrupt:
            message = INTERRUPTED
        except MemoryError:
            message = tr("Out of memory. Use a smaller area or larger cells.")
        except OSError as error:
            message = tr("A file can't be read or written: {0}. Check that its disk has room.").format(error)
        # Raised out here: QGIS never frees it, and it would hold the work's arrays and open layers.
        raise QgsProcessingException(message)

    def _run(self, context: QgsProcessingContext, log: Log) -> dict[str, Any]:
        inputs = self._inputs
        del self._inputs  # open layers would otherwise lock their files
        inputs.context = context  # in a background task, QGIS hands over a copy
        if self._unused:
            log.ignored(f"Not used, since {self.id()} has no such parameter: {', '.join(self._unused)}.")
        with Outputs(inputs, log) as outputs:
            inputs.check()
            outputs.check()
            results = self.execute(inputs, outputs, log) or {}
            self._written = outputs.commit()
        return {**self._written, **results}

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: Any) -> dict[str, Any]:
        reload_layers(self._written.values(), context.project())
        return {}  # which keeps the run's own results


@contextmanager
def _cancelled_by_signals(feedback: QgsProcessingFeedback) -> Iterator[None]:
    """A `kill`, a `timeout` or a closed terminal would end qgis_process at once, and leave its scratch files."""
    endings = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if is_console() and hasattr(signal, name)]
    endings = [ending for ending in endings if signal.getsignal(ending) == signal.SIG_DFL]  # not under nohup
    for ending in endings:
        signal.signal(ending, lambda *_: feedback.cancel())
    try:
        yield
    finally:
        for ending in endings:
            signal.signal(ending, signal.SIG_DFL)
