"""Layer styles as QML text, which any thread can build. Ramps are safe for colour-blind readers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol
from xml.etree.ElementTree import Element, SubElement, tostring  # nosec B405: written, never parsed

import numpy as np

from ...ample_plugin.regions import classes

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


class Style(Protocol):
    @property
    def title(self) -> str: ...

    def qml(self) -> str: ...


@dataclass(frozen=True)
class Steps:
    """Raster values in steps between fixed breaks, so that runs can be compared by eye."""

    title: str
    breaks: Sequence[float]
    unit: str
    colours: Sequence[str] = PLASMA  # from the lowest values to the highest
    band: int = 1
    opacity: float = HEATMAP_OPACITY

    def legend(self) -> list[tuple[float, str, str]]:
        """The upper end, label and colour of each step."""
        between = [f"{low:g} to {high:g}" for low, high in zip(self.breaks, self.breaks[1:])]
        labels = [f"≤ {self.breaks[0]:g}", *between, f"> {self.breaks[-1]:g}"]
        labels = [f"{label} {self.unit}".strip() for label in labels]
        return list(zip([*self.breaks, np.inf], labels, blend(self.colours, len(labels))))

    def qml(self) -> str:
        limits = {"classificationMin": self.breaks[0], "classificationMax": self.breaks[-1]}
        root, renderer = _raster_style("singlebandpseudocolor", self.band, self.opacity, **limits)
        shader = element(element(renderer, "rastershader"), "colorrampshader", colorRampType="DISCRETE", clip=0)
        for upper, label, colour in self.legend():
            element(shader, "item", value=f"{upper:g}", label=label, color=colour, alpha=255)
        return tostring(root, encoding="unicode")


@dataclass(frozen=True)
class Categories:
    """A label and a colour for each raster value."""

    title: str
    entries: Mapping[int, tuple[str, str]]
    band: int = 1
    opacity: float = HEATMAP_OPACITY

    def qml(self) -> str:
        root, renderer = _raster_style("paletted", self.band, self.opacity)
        palette = element(renderer, "colorPalette")
        for value, (label, colour) in self.entries.items():
            element(palette, "paletteEntry", value=value, label=label, color=colour, alpha=255)
        return tostring(root, encoding="unicode")


def region_style(names: Mapping[int, str]) -> Categories:
    """The legend of a region map that holds these classes."""
    entries = {
        code: (name, CLASS_COLOURS.get(code, DISTINCT[code % len(DISTINCT)])) for code, name in sorted(names.items())
    }
    return Categories("Regions", entries, opacity=1)


def blend(colours: Sequence[str], count: int) -> list[str]:
    """Evenly spaced colours along a ramp."""
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in colours])
    places = np.linspace(0, len(colours) - 1, count)
    mixed = np.column_stack([np.interp(places, np.arange(len(colours)), channel) for channel in stops.T])
    return ["#" + bytes(colour.tolist()).hex() for colour in np.rint(mixed).astype(int)]


def element(parent: Element, tag: str, **attributes: Any) -> Element:
    return SubElement(parent, tag, {name: str(value) for name, value in attributes.items()})


def _raster_style(kind: str, band: int, opacity: float, **more: float) -> tuple[Element, Element]:
    root = Element("qgis", version="3.22.0", styleCategories="Symbology")
    pipe = element(root, "pipe")
    return root, element(pipe, "rasterrenderer", type=kind, band=band, opacity=opacity, alphaBand=-1, **more)
