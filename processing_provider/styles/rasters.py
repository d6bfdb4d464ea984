"""Styles of rasters. Ramps are safe for colour-blind readers."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from qgis.core import (
    QgsColorRampShader,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsPalettedRasterRenderer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from ...ample_plugin.regions import classes
from ..frame.style import HEATMAP, MAP, RasterStyle, literal

# From bright to dark: viridis, and ColorBrewer's red-to-blue for signed values.
VIRIDIS = ("#fde725", "#addc30", "#5ec962", "#28ae80", "#21918c", "#2c728e", "#3b528b", "#472d7b", "#440154")
# For heatmaps: plasma has none of a base map's greens and light blues, so both stay readable.
PLASMA = ("#f0f921", "#fdc527", "#f89540", "#e66c5c", "#cc4778", "#aa2395", "#7e03a8", "#4c02a1", "#0d0887")
RED_TO_BLUE = ("#b2182b", "#ef8a62", "#fddbc7", "#f7f7f7", "#d1e5f0", "#67a9cf", "#2166ac")
# Paul Tol's 'muted' set, for categories.
DISTINCT = ("#cc6677", "#332288", "#ddcc77", "#117733", "#88ccee", "#882255", "#44aa99", "#999933", "#aa4499")
HEATMAP_OPACITY = 0.7

CLASS_COLOURS = {
    classes.OPEN: "#f2efe6",
    classes.BUILDING: "#7a6f69",
    classes.FOLIAGE: "#7fb872",
    classes.WATER: "#8fc1e3",
    classes.LANE: "#ffffff",
    classes.BUILT_UP: "#c9a9a0",
    classes.FLOOR: "#f5f0e1",
    classes.CORRIDOR: "#dfe6ec",
    classes.WALL: "#333333",
    classes.DOOR: "#d9822b",
    classes.LIGHT_WALL: "#999999",
    classes.GLASS: "#56b4e9",
}


@dataclass(frozen=True)
class Steps(RasterStyle):
    """Raster values in steps between fixed breaks, so that runs can be compared by eye."""

    title: str
    breaks: Sequence[float]
    unit: str
    colours: Sequence[str] = PLASMA  # from the lowest values to the highest
    band: int = 1
    opacity: float = HEATMAP_OPACITY

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    def legend(self) -> list[tuple[float, str, str]]:
        """The upper end, label and colour of each step."""
        between = [f"{low:g} to {high:g}" for low, high in zip(self.breaks, self.breaks[1:])]
        labels = [f"≤ {self.breaks[0]:g}", *between, f"> {self.breaks[-1]:g}"]
        labels = [f"{label} {self.unit}".strip() for label in labels]
        return list(zip([*self.breaks, math.inf], labels, _blend(self.colours, len(labels))))

    def renderer(self) -> QgsSingleBandPseudoColorRenderer:
        steps, shader = QgsColorRampShader(), QgsRasterShader()
        steps.setColorRampType(QgsColorRampShader.Type.Discrete)
        steps.setColorRampItemList(
            [QgsColorRampShader.ColorRampItem(upper, QColor(colour), label) for upper, label, colour in self.legend()]
        )
        shader.setRasterShaderFunction(steps)
        renderer = QgsSingleBandPseudoColorRenderer(None, self.band, shader)
        renderer.setClassificationMin(self.breaks[0])
        renderer.setClassificationMax(self.breaks[-1])
        return renderer


@dataclass(frozen=True)
class Categories(RasterStyle):
    """A label and a colour for each raster value."""

    title: str
    entries: Mapping[int, tuple[str, str]]
    opacity: float = HEATMAP_OPACITY
    kind: str = HEATMAP

    @property
    def heading(self) -> str:
        return self.title

    def renderer(self) -> QgsPalettedRasterRenderer:
        entry = QgsPalettedRasterRenderer.Class
        entries = [entry(value, QColor(colour), literal(label)) for value, (label, colour) in self.entries.items()]
        return QgsPalettedRasterRenderer(None, 1, entries)


def region_style(names: Mapping[int, str]) -> Categories:
    """The legend of a region map that holds these classes."""
    entries = {
        code: (name, CLASS_COLOURS.get(code, DISTINCT[code % len(DISTINCT)])) for code, name in sorted(names.items())
    }
    return Categories("Regions", entries, opacity=1, kind=MAP)


def _blend(colours: Sequence[str], count: int) -> list[str]:
    """Evenly spaced colours along a ramp."""
    stops = [QgsGradientStop(index / (len(colours) - 1), QColor(colour)) for index, colour in enumerate(colours)]
    ramp = QgsGradientColorRamp(stops[0].color, stops[-1].color, False, stops[1:-1])
    return [ramp.color(index / (count - 1)).name() for index in range(count)]
