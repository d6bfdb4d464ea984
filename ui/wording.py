"""The algorithms' messages in the dock's own words: they name parameters, and the dock has labels."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import QgsApplication

from ..processing_provider.frame.parameters import tr

# What stands in quotes is the user's own text, and so is a word inside a path.
_NAME = re.compile(
    r"(?<!\w)'[^']*' \((?P<labelled>[A-Z][A-Z0-9_]+)\)"
    r"|(?<!\w)'[^']*'(?!\w)"
    r"| \((?P<explained>[A-Z][A-Z0-9_]+)\)"
    r"|(?<![^\s(])(?P<named>[A-Z][A-Z0-9_]+)(?![\w/\\-]|\.\w)"
)
_UNIT = re.compile(r" \([^()]*\)$")


class Wording:
    def __init__(self) -> None:
        self._labels: dict[tuple[str, str], str] = {}

    def add(self, definition: Any, label: str) -> None:
        """Algorithms that share a parameter share its label."""
        self._labels.setdefault((definition.name(), definition.description()), label)

    def of(self, text: str, algorithm_name: str) -> str:
        algorithm = QgsApplication.processingRegistry().algorithmById(f"ample:{algorithm_name}")
        inputs = {each.name(): each for each in algorithm.parameterDefinitions()} if algorithm else {}

        def reworded(found: re.Match[str]) -> str:
            definition = inputs.get(found["labelled"] or found["explained"] or found["named"])
            if definition is None or definition.isDestination():  # SINR is a word too
                return found[0]
            label = self._labels.get((definition.name(), definition.description()))
            title = label or _UNIT.sub("", definition.description())
            if found["labelled"] and not found[0].startswith(f"'{definition.description()}'"):
                return f"{found[0].rpartition(' ')[0]} (“{title}”)"
            if not found["explained"]:
                return f"“{title}”" if label else tr("“{0}” (in All options)").format(title)
            if label:
                return "" if text[: found.start()].lower().endswith(label.lower()) else f" (“{label}”)"
            return tr(" (“{0}” in All options)").format(title)

        return _NAME.sub(reworded, text)
