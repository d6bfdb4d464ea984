"""Styles of vector layers, as QML text."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from xml.etree.ElementTree import Element, tostring  # nosec B405: written, never parsed

from .rasters import Steps, element

_OPEN_END = 1e30


@dataclass(frozen=True)
class GraduatedPoints:
    """Dots coloured by a field, in the steps of a raster style, so that points and heatmaps compare by eye."""

    steps: Steps
    field: str
    size_mm: float = 2.0
    outlined: bool = False  # pale colours need it on a white map; on a dense track, outlines hide the colours

    @property
    def title(self) -> str:
        return self.steps.title

    def qml(self) -> str:
        root = Element("qgis", version="3.22.0", styleCategories="Symbology")
        quoted = '"' + self.field.replace('"', '""') + '"'
        attribute = self.field if self.field.isidentifier() else quoted
        renderer = element(
            root, "renderer-v2", type="graduatedSymbol", attr=attribute, graduatedMethod="GraduatedColor"
        )
        ranges, symbols = element(renderer, "ranges"), element(renderer, "symbols")
        lower = -_OPEN_END
        for index, (upper, label, colour) in enumerate(self.steps.legend()):
            upper = min(upper, _OPEN_END)
            element(ranges, "range", lower=lower, upper=upper, label=label, symbol=index, render="true")
            self._dot(element(symbols, "symbol", type="marker", name=index, alpha=1), colour)
            lower = upper
        return tostring(root, encoding="unicode")

    def _dot(self, symbol: Element, colour: str) -> None:
        options = element(element(symbol, "layer", enabled=1, **{"class": "SimpleMarker"}), "Option", type="Map")
        settings = {
            "name": "circle",
            "color": ",".join(map(str, [*bytes.fromhex(colour[1:]), 255])),
            "size": self.size_mm,
            "size_unit": "MM",
            "outline_style": "solid" if self.outlined else "no",
            "outline_color": "60,60,60,110",
            "outline_width": 0,
        }
        for name, value in settings.items():
            element(options, "Option", type="QString", name=name, value=value)


@dataclass(frozen=True)
class LineCategories:
    """A colour for each value of a text field. A dark casing keeps the lines visible on a map of the same colours."""

    title: str
    field: str
    colours: Mapping[str, str]

    def qml(self) -> str:
        root = Element("qgis", version="3.22.0", styleCategories="Symbology")
        renderer = element(root, "renderer-v2", type="categorizedSymbol", attr=self.field)
        categories, symbols = element(renderer, "categories"), element(renderer, "symbols")
        for index, (label, colour) in enumerate(self.colours.items()):
            element(categories, "category", value=label, label=label, symbol=index, render="true")
            symbol = element(symbols, "symbol", type="line", name=index, alpha=1)
            for line_colour, width_mm in (("#1d2530", 1.7), (colour, 1.1)):
                options = element(element(symbol, "layer", enabled=1, **{"class": "SimpleLine"}), "Option", type="Map")
                for name, value in {"line_color": line_colour, "line_width": width_mm, "capstyle": "flat"}.items():
                    element(options, "Option", type="QString", name=name, value=value)
        return tostring(root, encoding="unicode")
