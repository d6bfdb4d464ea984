"""The dock's settings, kept in the project."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsProject

from .widgets.controls import Control, Layer

_ENTRY = "ample", "dock"


class Settings:
    def __init__(self) -> None:
        self.restoring = False  # while it is, a change is not the user's and starts nothing
        self._controls: dict[str, Control] = {}
        self._defaults: dict[str, Any] = {}

    @property
    def controls(self) -> list[Control]:
        return list(self._controls.values())

    def keep(self, key: str, control: Control) -> None:
        """Controls are restored in this order, so one that depends on another comes after it."""
        self._controls[key] = control
        self._defaults[key] = control.state()

    @contextmanager
    def quietly(self) -> Iterator[None]:
        before, self.restoring = self.restoring, True
        try:
            yield
        finally:
            self.restoring = before

    def move_files(self, move: Callable[[Path], Path]) -> None:
        def moved(state: Any) -> Any:
            if isinstance(state, dict):
                return {key: moved(each) for key, each in state.items()}
            return move(state) if isinstance(state, Path) else state

        with self.quietly():
            for control in self._controls.values():
                if (state := moved(control.state())) != control.state():
                    control.restore(state)

    def save(self) -> None:
        """A project in which the dock wasn't used gets no entry."""
        project = QgsProject.instance()
        states = {key: control.state() for key, control in self._controls.items()}
        if states != self._defaults or project.readEntry(*_ENTRY)[0]:
            text = json.dumps(states, default=lambda path: {"file": project.writePath(path.as_posix())})
            project.writeEntry(*_ENTRY, text)

    def restore(self) -> None:
        states = self._saved()
        with self.quietly():
            for key, control in self._controls.items():
                with suppress(TypeError, ValueError, KeyError, AttributeError):  # a project from another version
                    control.restore(states.get(key, self._defaults[key]))

    def forget_layers(self, layer_ids: list[str]) -> None:
        """Left alone, a layer box moves on to the next layer, which nobody chose."""
        with self.quietly():
            for control in self._controls.values():
                if isinstance(control, Layer) and control.state() in layer_ids:
                    control.set(None)

    def _saved(self) -> dict[str, Any]:
        project = QgsProject.instance()

        def with_paths(found: dict[str, Any]) -> Any:
            return Path(project.readPath(found["file"])) if list(found) == ["file"] else found

        try:
            return dict(json.loads(project.readEntry(*_ENTRY)[0], object_hook=with_paths))
        except (TypeError, ValueError):
            return {}
