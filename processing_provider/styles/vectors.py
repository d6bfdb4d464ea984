"""Styles of points and lines."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsExpression,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsRendererCategory,
    QgsRendererRange,
    QgsSimpleLineSymbolLayer,
    QgsVectorLayer,
)

from ..frame.style import INK, VectorStyle, literal
from .rasters import Steps

_OPEN_END = 1e30


@dataclass(frozen=True)
class GraduatedPoints(VectorStyle):
    """Dots coloured by a field, in the steps of a raster style, so that points and heatmaps compare by eye."""

    steps: Steps
    field: str
    size_mm: float = 2.0
    outlined: bool = False  # pale colours need it on a white map; on a dense track, outlines hide the colours

    def fields(self) -> Sequence[str]:
        return [self.field]

    def dress(self, layer: QgsVectorLayer) -> None:
        look = {"name": "circle", "size": str(self.size_mm), "outline_color": "60,60,60,110"}
        look["outline_style"] = "solid" if self.outlined else "no"
        ranges = []
        for lower, (upper, label, colour) in zip([-_OPEN_END, *self.steps.breaks], self.steps.legend()):
            dot = QgsMarkerSymbol.createSimple({**look, "color": colour})
            ranges.append(QgsRendererRange(lower, min(upper, _OPEN_END), dot, label))
        attribute = self.field if self.field.isidentifier() else QgsExpression.quotedColumnRef(self.field)
        layer.setRenderer(QgsGraduatedSymbolRenderer(attribute, ranges))


@dataclass(frozen=True)
class LineCategories(VectorStyle):
    """A colour for each value of a text field. A dark casing keeps the lines visible on a map of the same colours."""

    field: str
    colours: Mapping[str, str]
    geometry = "LineString"

    def fields(self) -> Sequence[str]:
        return [self.field]

    def dress(self, layer: QgsVectorLayer) -> None:
        categories = []
        for label, colour in self.colours.items():
            # Not QgsLineSymbol(layers), which leaves Python owning them too, so that they are freed twice.
            line = QgsLineSymbol.createSimple({"color": INK, "width": "1.7", "capstyle": "flat"})
            core = QgsSimpleLineSymbolLayer.create({"color": colour, "width": "1.1", "capstyle": "flat"})
            line.appendSymbolLayer(core)
            categories.append(QgsRendererCategory(label, line, literal(label)))
        layer.setRenderer(QgsCategorizedSymbolRenderer(self.field, categories))
