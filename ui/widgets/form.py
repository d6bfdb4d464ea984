"""Labelled rows of controls for an algorithm's parameters."""

from __future__ import annotations

import html
from collections.abc import Mapping
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QLabel, QVBoxLayout, QWidget

from ...processing_provider.frame.parameters import tr
from ..workspace import Workspace
from . import controls
from .basic import row
from .controls import Control

_LABEL_CHARACTERS = 12


def caption_of(title: str, widget: QWidget) -> QLabel:
    caption = QLabel(title)
    caption.setBuddy(widget)
    caption.setWordWrap(True)
    caption.setFixedWidth(caption.fontMetrics().horizontalAdvance("n" * _LABEL_CHARACTERS))
    return caption


class Form(QWidget):
    """Its controls take their help and limits from the algorithm, and the project keeps them under `key`."""

    changed = pyqtSignal()

    def __init__(self, workspace: Workspace, key: str, algorithm: str) -> None:
        super().__init__()
        self.algorithm = algorithm
        self._workspace, self._key = workspace, key
        self._controls: dict[str, Control] = {}
        self._rows: dict[str, QWidget] = {}
        self._left_out: set[str] = set()
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(4)

    def __getitem__(self, name: str) -> Any:
        return self._controls[name]

    @property
    def controls(self) -> list[Control]:
        return list(self._controls.values())

    def add(self, name: str, title: str, control: Control | None = None, beside: QWidget | None = None) -> Any:
        """A row with this control, or with the usual one for the parameter's type."""
        definition = self._definition(name)
        control = control or self._usual_control(definition, title)
        if definition is not None:
            control.widget.setToolTip(f"<p>{html.escape(definition.help())}</p>")  # rich text wraps
            self._workspace.wording.add(definition, title)
        widgets = [control.widget, *([] if beside is None else [beside])]
        if isinstance(control, controls.Flag):
            self._rows[name] = row(*widgets)
        else:
            self._rows[name] = row(caption_of(title, control.widget), *widgets)
        self._layout.addWidget(self._rows[name])
        self._controls[name] = control
        self._workspace.settings.keep(f"{self._key}/{name}", control)
        control.changed.connect(self.changed)
        return control

    def number(self, name: str, title: str, unit: str = "", default: float | None = None, empty: str = "") -> Any:
        return self.add(name, title, controls.NumberBox(self._definition(name), unit, default, empty))

    def choice(self, name: str, title: str, titles: Mapping[str, str]) -> Any:
        """`titles` puts the parameter's options into plain words, and one without a title shows as it is."""
        definition = self._definition(name)
        options = {option: titles.get(option, option) for option in definition.options()}
        default = definition.defaultValue()
        return self.add(name, title, controls.Choice(options if default else {None: tr("Choose…"), **options}, default))

    def use(self, name: str, used: bool) -> None:
        """A row that isn't used is hidden, and has no value."""
        self._rows[name].setVisible(used)
        (self._left_out.discard if used else self._left_out.add)(name)

    def values(self) -> dict[str, Any]:
        """Of the rows that are parameters, and are filled in."""
        names = [name for name in self._controls if name not in self._left_out and self._definition(name) is not None]
        return {name: self[name].value() for name in names if self[name].value() is not None}

    def _definition(self, name: str) -> Any:
        return QgsApplication.processingRegistry().algorithmById(f"ample:{self.algorithm}").parameterDefinition(name)

    def _usual_control(self, definition: Any, title: str) -> Control:
        makers = {
            "field": lambda: controls.Field(self[definition.parentLayerParameterName()]),
            "file": lambda: controls.File(definition.fileFilter()),
            "extent": lambda: controls.Area(self._workspace.canvas),
            "boolean": lambda: controls.Flag(title),
        }
        return makers.get(definition.type(), lambda: controls.Layer(definition))()
