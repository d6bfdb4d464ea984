"""A run's key figures and files, which the project keeps, and which say so when they no longer fit the settings."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject
from qgis.PyQt.QtWidgets import QWidget

from ...processing_provider.frame.parameters import tr
from ..workspace import Workspace
from .basic import column, row
from .controls import Control
from .key_figures import KeyFigures


class Outcome(Control):
    """It keeps the last run for each layer that was the input `subject`, and shows that of the present one.

    `inputs` gives the tab's inputs as they are set now. Call `follow` when they change.
    """

    def __init__(
        self, workspace: Workspace, key: str, subject: str, inputs: Callable[[], Mapping[str, Any]], *buttons: QWidget
    ) -> None:
        self.scores = KeyFigures()
        super().__init__(column(self.scores, row(*buttons)))
        self._subject, self._inputs = subject, inputs
        self._records: dict[str, Any] = {}  # by the subject's layer id
        self.widget.hide()
        workspace.settings.keep(key, self)

    def value(self) -> Any:
        return {key: record for key, record in self._records.items() if QgsProject.instance().mapLayer(key)}

    def set(self, value: Any) -> None:
        self._records = dict(value)
        self.follow()

    def present(
        self,
        inputs: Mapping[str, Any],
        files: Mapping[str, Path],
        heading: str,
        figures: Sequence[tuple[str, str]],
        remark: str = "",
    ) -> None:
        """Of a run with these inputs. Each figure comes with its caption."""
        record = {"inputs": _summary(inputs), "files": dict(files), "shown": [heading, figures, remark]}
        self._records[_id_of(inputs[self._subject])] = record
        QgsProject.instance().setDirty(True)
        self.follow()

    def path(self, output: str) -> Path:
        return Path(self._record()["files"][output])

    def follow(self) -> None:
        record = self._record()
        self.widget.setVisible(record is not None)
        if record is not None:
            heading, figures, remark = record["shown"]
            is_current = record["inputs"] == _summary(self._inputs())
            earlier = tr("These figures are for earlier settings. Run it again to bring them up to date.")
            self.scores.present(heading, figures, remark if is_current else earlier)
            self.scores.setEnabled(is_current)

    def _record(self) -> Any:
        record = self._records.get(_id_of(self._inputs().get(self._subject)))
        return record if record and all(path.exists() for path in record["files"].values()) else None


def _id_of(value: Any) -> Any:
    return value.id() if isinstance(value, QgsMapLayer) else value


def _summary(inputs: Mapping[str, Any]) -> dict[str, str]:
    """It stays the same when saving the project moves a run's folder."""

    def summary_of(value: Any) -> str:
        layer = QgsProject.instance().mapLayer(str(value))
        if hasattr(layer, "subsetString"):
            return f"{value} {layer.subsetString()}"
        return "/".join(Path(str(value)).parts[-2:])

    return {name: summary_of(_id_of(value)) for name, value in inputs.items() if value is not None}
