"""What every style has. QGIS's classes build it as QML text, away from the project's layers, so any thread may."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from qgis.core import QgsMapLayer, QgsReadWriteContext, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument

# The kinds of layer, from the top of the map down.
FEATURES, HEATMAP, MAP = KINDS = "points", "heatmap", "map"
INK = "#1d2530"


def literal(text: str) -> str:
    """Users' text for a legend or a layout, which would evaluate '[% 1+1 %]'. A word joiner has no width."""
    return re.sub(r"\[(?=%)|\$(?=CURRENT_DATE)", "\\g<0>\N{WORD JOINER}", text)


def as_typed(text: str) -> str:
    """The reverse of `literal`, for where nothing is evaluated."""
    return text.replace("\N{WORD JOINER}", "")


class Style:
    kind: str
    title: str  # names a layer where one file loads as several

    @property
    def heading(self) -> str:
        """Of a raster's legend, if it has one."""
        return ""

    def fields(self) -> Sequence[str]:
        """Those that a layer must have to take this style."""
        return ()

    def qml(self) -> str:
        raise NotImplementedError


class RasterStyle(Style):
    kind = HEATMAP
    opacity: float

    def renderer(self) -> Any:
        raise NotImplementedError

    def qml(self) -> str:
        # A raster layer exports a style only when it has a file to read, so the renderer writes itself.
        document, renderer = QDomDocument(), self.renderer()
        document.setContent('<qgis version="3.22.0" styleCategories="Symbology"><pipe/></qgis>')
        renderer.setOpacity(self.opacity)
        renderer.writeXml(document, document.documentElement().firstChildElement("pipe"))
        return str(document.toString())


class VectorStyle(Style):
    kind = FEATURES
    geometry = "Point"
    categories = QgsMapLayer.StyleCategory.Symbology  # what the style sets; a layer keeps the rest

    def dress(self, layer: QgsVectorLayer) -> None:
        """Set the style on an empty layer."""
        raise NotImplementedError

    def qml(self) -> str:
        document, layer = QDomDocument(), QgsVectorLayer(self.geometry, "style", "memory")
        self.dress(layer)
        layer.exportNamedStyle(document, QgsReadWriteContext(), self.categories)
        return str(document.toString())
