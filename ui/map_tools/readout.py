"""The value of the heatmap under the pointer."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsPalettedRasterRenderer, QgsPointXY, QgsRasterLayer

from ...processing_provider.frame.layer_order import is_heatmap
from ...processing_provider.frame.parameters import tr
from ..places import convert

_UNITS = {"db": " dB", "dbm": " dBm", "ns": " ns", "deg": "°", "dbuv_m": " dBµV/m"}


def reading_at(point: QgsPointXY, canvas: Any) -> str:
    """Of the uppermost heatmap that shows there, or ''."""
    for layer in filter(is_heatmap, canvas.layers()):
        inside = convert(point, canvas.mapSettings().destinationCrs(), layer.crs())
        if inside is None or not (layer.isValid() and isinstance(layer, QgsRasterLayer)):
            continue
        band = layer.renderer().usesBands()[0]
        value, found = layer.dataProvider().sample(inside, band)
        if found and value == value:
            return f"{layer.name().partition(':')[0]}: {_text(layer, band, value)}"
    return ""


def _text(layer: Any, band: int, value: float) -> str:
    if isinstance(layer.renderer(), QgsPalettedRasterRenderer):
        return next((entry.label for entry in layer.renderer().classes() if entry.value == value), tr("none"))
    unit = next((unit for ending, unit in _UNITS.items() if layer.bandName(band).endswith(f"_{ending}")), None)
    return f"{100 * value:.0f}%" if unit is None else f"{value:.1f}{unit}"
