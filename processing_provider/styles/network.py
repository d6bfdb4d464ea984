"""How a network's maps and sites are drawn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from qgis.core import QgsCategorizedSymbolRenderer, QgsFillSymbol, QgsRendererCategory, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from ...ample_plugin.planning.sectors import Sector
from ..frame.parameters import tr
from ..frame.style import HEATMAP, VectorStyle
from .rasters import DISTINCT, VIRIDIS, Categories, Steps

_GOLDEN_SHARE = 0.381966


@dataclass(frozen=True)
class _Probabilities(Steps):
    """The last break is the reliability, so that the brightest colour is exactly what is covered."""

    is_all: bool = True  # False where coverage takes an SINR too

    def legend(self) -> list[tuple[float, str, str]]:
        ends = [f"{100 * value:g}" for value in self.breaks]
        labels = [f"< {ends[0]}%", *(f"{low} to {high}%" for low, high in zip(ends, ends[1:]))]
        labels.append((tr("≥ {0}%: covered") if self.is_all else tr("≥ {0}%: strong enough")).format(ends[-1]))
        return [(upper, label, colour) for (upper, _, colour), label in zip(super().legend(), labels)]


def probability_style(reliability_percent: float, is_all: bool = True) -> Steps:
    breaks = [value / 100 for value in (10, 30, 50, 70, 80, 90, 95) if value < reliability_percent]
    return _Probabilities(tr("Probability"), (*breaks, reliability_percent / 100), "", VIRIDIS[::-1], is_all=is_all)


def sinr_style() -> Steps:
    return Steps(tr("SINR"), (-10, -5, 0, 5, 10, 15, 20, 25, 30), "dB", VIRIDIS[::-1])


def throughput_style(is_lora: bool) -> Steps:
    breaks = (0.0001, 0.0004, 0.0007, 0.0013, 0.0025, 0.004, 0.01) if is_lora else (1, 2, 5, 10, 20, 50, 100, 200)
    return Steps(tr("Throughput"), breaks, "Mbit/s", VIRIDIS[::-1])


def factor_style() -> Categories:
    entries = {factor: (f"SF{factor}", colour) for factor, colour in zip(range(7, 13), VIRIDIS)}
    return Categories(tr("Fastest spreading factor"), {**entries, 0: (tr("None"), VIRIDIS[-1])})


@dataclass(frozen=True)
class LevelAreas(VectorStyle):
    """Polygons in the colours of a raster's steps. `field` holds the label of the step."""

    steps: Steps
    field: str
    geometry = "Polygon"
    kind = HEATMAP

    def fields(self) -> Sequence[str]:
        return [self.field]

    def dress(self, layer: QgsVectorLayer) -> None:
        categories = []
        for _, label, colour in self.steps.legend():
            fill = QgsFillSymbol.createSimple({"color": colour, "outline_style": "no"})
            fill.setOpacity(self.steps.opacity)
            categories.append(QgsRendererCategory(label, fill, label))
        layer.setRenderer(QgsCategorizedSymbolRenderer(self.field, categories))


def server_style(sectors: Sequence[Sector]) -> Categories:
    colours = DISTINCT if len(sectors) <= len(DISTINCT) else map(_colour, range(len(sectors)))
    return Categories(
        tr("Best server"), {sector.code: (sector.site.id, colour) for sector, colour in zip(sectors, colours)}
    )


def _colour(index: int) -> str:
    """Neighbours in the list, as a mast's sectors are, get far-apart hues."""
    return str(QColor.fromHslF(index * _GOLDEN_SHARE % 1, 0.65, (0.3, 0.52, 0.74)[index % 3]).name())
