"""How links and qualified addresses are drawn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsRendererCategory,
    QgsVectorLayer,
)

from ...ample_plugin.planning.links.matrix import Status
from ...ample_plugin.planning.links.verdicts import Verdict
from ...ample_plugin.reports.figures import BLUE, GREY, INK, ORANGE, RED, SKY
from ...ample_plugin.reports.link_matrix import STATUS_COLOURS
from ..frame.parameters import tr
from ..frame.style import VectorStyle


@dataclass(frozen=True)
class LinkStyle(VectorStyle):
    """Working links lie on top. Where there are many of the others, those start switched off."""

    shows_failures: bool
    geometry = "LineString"

    def fields(self) -> Sequence[str]:
        return ["status", "works"]

    def dress(self, layer: QgsVectorLayer) -> None:
        categories = []
        for status, colour in STATUS_COLOURS.items():
            works = status <= Status.OBSTRUCTED
            look = {"width": "0.6" if status is Status.CLEAR else "0.4" if works else "0.25"}
            line = QgsLineSymbol.createSimple({**look, "color": colour, "line_style": "solid" if works else "dash"})
            categories.append(QgsRendererCategory(status.label, line, tr(status.label), works or self.shows_failures))
        renderer = QgsCategorizedSymbolRenderer("status", categories)
        order = [QgsFeatureRequest.OrderByClause("works", True), QgsFeatureRequest.OrderByClause("status", False)]
        renderer.setOrderBy(QgsFeatureRequest.OrderBy(order))
        renderer.setOrderByEnabled(True)
        layer.setRenderer(renderer)


@dataclass(frozen=True)
class AddressStyle(VectorStyle):
    geometry: str = "Point"

    def fields(self) -> Sequence[str]:
        return ["ample_reason"]

    def dress(self, layer: QgsVectorLayer) -> None:
        groups = (
            (tr("Yes"), BLUE, [Verdict.YES]),
            (tr("Survey needed, likely"), SKY, [Verdict.LIKELY]),
            (tr("Survey needed, unlikely"), ORANGE, [Verdict.UNLIKELY]),
            (tr("No, blocked"), RED, [Verdict.BLOCKED]),
            (tr("No, too weak or too far"), INK, [Verdict.TOO_WEAK, Verdict.OUT_OF_RANGE]),
            (tr("Off the maps"), GREY, [Verdict.OFF_THE_MAPS, Verdict.NO_PLACE]),
        )
        kind = {"Point": QgsMarkerSymbol, "LineString": QgsLineSymbol, "Polygon": QgsFillSymbol}[self.geometry]
        categories = []
        for label, colour, verdicts in groups:
            # An outline of its own colour keeps a house visible on the map of a whole town.
            edge = "white" if self.geometry == "Point" else colour
            symbol = kind.createSimple({"color": colour, "outline_color": edge, "outline_width": "0.2", "size": "2.2"})
            categories.append(QgsRendererCategory([each.reason for each in verdicts], symbol, label))
        layer.setRenderer(QgsCategorizedSymbolRenderer("ample_reason", categories))
