"""A result's few figures, large enough to take in at a glance."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFrame, QGridLayout

from .basic import emphasised, hint, label, say

_MOST_FIGURES = 3
_LARGE = 1.5


class KeyFigures(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.heading, self.remark = emphasised(label()), hint()
        self.figures = [(label(), hint()) for _ in range(_MOST_FIGURES)]
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(6, 4, 6, 4)
        self._grid.setVerticalSpacing(2)
        self._grid.addWidget(self.heading, 0, 0, 1, _MOST_FIGURES)
        self._grid.addWidget(self.remark, 3, 0, 1, _MOST_FIGURES)
        for place, (figure, caption) in enumerate(self.figures):
            font = figure.font()
            font.setPointSizeF(_LARGE * font.pointSizeF())
            figure.setFont(font)
            figure.setWordWrap(False)
            for line, widget in enumerate((figure, caption), 1):
                widget.setAlignment(Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop)
                self._grid.addWidget(widget, line, place)

    def present(self, heading: str, figures: Sequence[tuple[str, str]], remark: str = "") -> None:
        """Each figure comes with its caption."""
        say(self.heading, heading)
        say(self.remark, remark)
        for place, labels in enumerate(self.figures):
            self._grid.setColumnStretch(place, int(place < len(figures)))
            for widget, text in zip(labels, figures[place] if place < len(figures) else ("", "")):
                say(widget, text)
