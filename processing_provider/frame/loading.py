"""Results that load with their name and style, now or when the file is opened later."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProcessingContext, QgsProcessingLayerPostProcessorInterface
from qgis.PyQt.QtCore import QThread
from qgis.PyQt.QtXml import QDomDocument

from ...ample_plugin.base.staging import is_same_file
from .layer_order import arrange
from .layers import stored_in
from .style import Style

# QGIS doesn't keep a post-processor's Python half alive, and then skips it in silence.
_KEPT: deque[_Styler] = deque(maxlen=1000)
_LAYER_SUFFIXES = (".tif", ".tiff", ".vrt", ".png", ".jpg", ".gpkg", ".shp", ".geojson", ".fgb", ".kml", ".csv")
_MARK = "ample"  # an attribute that tells our sidecar styles from the user's


def apply_style(layer: QgsMapLayer, style: Style) -> None:
    layer.importNamedStyle(_document(style.qml()))
    layer.triggerRepaint()


def save_style(destination: str | Path, style: Style) -> None:
    """Beside a file, where QGIS finds it on opening that."""
    path = Path(destination)
    with suppress(OSError):  # a database URI is no path, and a result without its style is still a result
        if not path.is_file():
            return
        sidecar, document = path.with_suffix(".qml"), _document(style.qml())
        namesakes = [path.with_suffix(suffix) for suffix in _LAYER_SUFFIXES if suffix != path.suffix.lower()]
        if sidecar.exists() and any(map(Path.exists, namesakes)):
            old = _document(sidecar.read_text("utf-8", "replace"))
            if not old.documentElement().hasAttribute(_MARK):
                return  # it is the user's, for the other file
            document = _shared(old, document)
        document.documentElement().setAttribute(_MARK, "1")
        sidecar.write_text(document.toString(), encoding="utf-8")


def _document(qml: str) -> QDomDocument:
    document = QDomDocument()
    document.setContent(qml)
    return document


def _shared(old: QDomDocument, new: QDomDocument) -> QDomDocument:
    """town.tif and town.gpkg both read town.qml: a raster reads only its 'pipe', and a vector layer the rest."""
    is_raster = not new.documentElement().firstChildElement("pipe").isNull()
    vector, raster = (old, new) if is_raster else (new, old)
    root, pipe = vector.documentElement(), raster.documentElement().firstChildElement("pipe")
    root.removeChild(root.firstChildElement("pipe"))
    root.appendChild(vector.importNode(pipe, True))
    return vector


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
    destination: str, title: str, styles: Sequence[Style], context: QgsProcessingContext, visible: bool = True
) -> None:
    """Processing ignores a sidecar style, and a post-processor leaves nothing on disk, so both are needed."""
    if styles:
        save_style(destination, styles[0])
    if context.willLoadLayerOnCompletion(destination):
        details = context.layerToLoadOnCompletionDetails(destination)
        details.name, details.forceName = title, True
        _KEPT.append(_Styler(title, styles, visible))
        details.setPostProcessor(_KEPT[-1])


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, title: str, styles: Sequence[Style], visible: bool) -> None:
        super().__init__()
        self.title, self.styles, self.visible = title, styles, visible

    def postProcessLayer(self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: Any) -> None:
        first = next(iter(self.styles), None)
        if first:
            apply_style(layer, first)
        project = context.project()
        if project is None:
            return
        arrange(layer, first, project, self.visible)
        for style in self.styles[1:]:
            copy = layer.clone()
            copy.setName(f"{style.title}: {self.title}")
            apply_style(copy, style)
            # Stacked half-transparent heatmaps are unreadable, so the others start switched off.
            arrange(project.addMapLayer(copy), style, project, visible=False)
        if len(self.styles) > 1:
            layer.setName(f"{self.styles[0].title}: {self.title}")
