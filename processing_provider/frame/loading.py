"""Results that load with their name and style, now or when the file is opened later."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any

from qgis.core import QgsMapLayer, QgsProcessingContext, QgsProcessingLayerPostProcessorInterface
from qgis.PyQt.QtCore import QThread

from ...ample_plugin.base.staging import is_same_file
from .layer_order import Arrival, arrange
from .layers import stored_in
from .style import Style, literal
from .style_files import document_of

# QGIS doesn't keep a post-processor's Python half alive, and then skips it in silence.
_KEPT: deque[_Styler] = deque(maxlen=1000)


def apply_style(layer: QgsMapLayer, style: Style) -> None:
    layer.importNamedStyle(document_of(style.qml()))
    layer.triggerRepaint()


def reload_layers(destinations: Iterable[str], project: Any) -> None:
    """Layers that are open on a replaced file would go on showing the old one, and hide a GeoPackage's new layer."""
    replaced = [text.partition("|")[0] for text in destinations]
    if project is None or project.thread() != QThread.currentThread():
        return
    for layer in project.mapLayers().values():
        path, _ = stored_in(layer)
        if path and any(is_same_file(path, file) for file in replaced):
            layer.reload()
            layer.triggerRepaint()


def present(
    destination: str, title: str, styles: Sequence[Style], context: QgsProcessingContext, arrival: Arrival
) -> None:
    """Processing ignores the style beside a file, so a layer that it loads gets its style from a post-processor."""
    title = literal(title)
    if context.willLoadLayerOnCompletion(destination):
        details = context.layerToLoadOnCompletionDetails(destination)
        details.name, details.forceName = title, True
        _KEPT.append(_Styler(title, styles, arrival))
        details.setPostProcessor(_KEPT[-1])


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, title: str, styles: Sequence[Style], arrival: Arrival) -> None:
        super().__init__()
        self.title, self.styles, self.arrival = title, styles, arrival

    def postProcessLayer(self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: Any) -> None:
        first = next(iter(self.styles), None)
        if first:
            apply_style(layer, first)
        project = context.project()
        if project is None:
            return
        arrange(layer, first, project, self.arrival)
        for place, style in enumerate(self.styles[1:], 1):
            copy = layer.clone()
            copy.setName(f"{style.title}: {self.title}")
            apply_style(copy, style)
            arrange(project.addMapLayer(copy), style, project, Arrival(self.arrival.run, visible=False, rank=-place))
        if len(self.styles) > 1:
            layer.setName(f"{self.styles[0].title}: {self.title}")
