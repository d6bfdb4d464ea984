"""An image's colour clusters, each with a class to pick."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, qGray
from qgis.PyQt.QtWidgets import QGridLayout, QLabel, QWidget

from ...ample_plugin.regions import classes
from ...ample_plugin.regions.image.palettes import AROUND_NAME
from ...processing_provider.frame.parameters import tr
from ...processing_provider.rendering import open_layer
from ..runs.jobs import AlgorithmJob
from .controls import Choice, Control

_COLUMNS = 2
_PALE = 140  # of 255


def class_titles(indoor: bool) -> dict[str, str]:
    outdoors = {
        classes.OPEN: tr("Open"),
        classes.BUILDING: tr("Building"),
        classes.FOLIAGE: tr("Trees"),
        classes.WATER: tr("Water"),
        classes.LANE: tr("Road"),
        classes.BUILT_UP: tr("Built-up"),
    }
    indoors = {
        classes.FLOOR: tr("Floor"),
        classes.CORRIDOR: tr("Corridor"),
        classes.WALL: tr("Wall"),
        classes.DOOR: tr("Door"),
        classes.LIGHT_WALL: tr("Light wall"),
        classes.GLASS: tr("Glass"),
    }
    titles = {**indoors, classes.OPEN: outdoors[classes.OPEN]} if indoor else outdoors
    return {**{classes.NAMES[code]: title for code, title in titles.items()}, AROUND_NAME: tr("Lettering")}


class Swatches(Control):
    """Its value is the user's corrections, as the parameter COLOURS takes them."""

    def __init__(self) -> None:
        super().__init__(QWidget())
        self.pickers: dict[str, Choice] = {}
        self._rows: list[list[Any]] = []  # colour, share in percent, class
        self._corrections: dict[str, str] = {}
        self._grid = QGridLayout(self.widget)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(4)

    def value(self) -> Any:
        return "; ".join(f"{colour}={name}" for colour, name in self._corrections.items()) or None

    def state(self) -> Any:
        return {"rows": self._rows, "corrections": dict(self._corrections)} if self._rows else None

    def set(self, value: Any) -> None:
        self._corrections = dict(value["corrections"]) if value else {}
        self._list(value["rows"] if value else [])

    def read(self, job: AlgorithmJob) -> None:
        table = open_layer(job.results["CLUSTER_TABLE"])
        self._list([[each["colour"], float(each["share_percent"]), each["class"]] for each in table.getFeatures()])

    def _list(self, rows: list[list[Any]]) -> None:
        is_same = {row[0] for row in rows} == set(self.pickers)
        self._rows = rows
        if not is_same:  # else the swatches stay where they are, under the user's hand
            while self._grid.count():
                stale = self._grid.takeAt(0).widget()
                stale.hide()
                stale.deleteLater()
            titles = class_titles(any(classes.CODES.get(name) in classes.INDOOR for _, _, name in rows))
            self.pickers = {row[0]: self._add(index, titles, *row) for index, row in enumerate(rows)}
        for colour, _, name in rows:
            self.pickers[colour].set(self._corrections.get(colour, name))

    def _add(self, index: int, titles: dict[str, str], colour: str, share_percent: float, name: str) -> Choice:
        shade = QColor(colour)
        chip = QLabel(f"{share_percent:.0f}%" if share_percent >= 1 else "<1%")
        ink = "black" if qGray(shade.rgb()) > _PALE else "white"
        chip.setStyleSheet(f"QLabel {{ background: {shade.name()}; color: {ink}; border: 1px solid gray }}")
        chip.setAlignment(Qt.AlignmentFlag.AlignCenter)
        chip.setFixedWidth(chip.fontMetrics().horizontalAdvance("00000"))
        chip.setToolTip(tr("{0} covers {1:g}% of the image").format(shade.name(), share_percent))
        picker = Choice({**titles, name: titles.get(name, name)})
        picker.widget.setToolTip(tr("Lettering, icons and outlines take the class around them."))
        picker.widget.activated.connect(lambda: self._correct(colour))
        line, side = divmod(index, _COLUMNS)
        self._grid.addWidget(chip, line, 2 * side)
        self._grid.addWidget(picker.widget, line, 2 * side + 1)
        self._grid.setColumnStretch(2 * side + 1, 1)
        return picker

    def _correct(self, colour: str) -> None:
        self._corrections[colour] = self.pickers[colour].value()
        self.changed.emit()
