"""The layer group that results go into: points over heatmaps over maps, with one heatmap showing at a time."""

from __future__ import annotations

from itertools import count
from typing import Any

from qgis.core import QgsLayerTree, QgsMapLayer, QgsProject, QgsVectorLayer, QgsWkbTypes

from ...processing_provider.frame.layer_order import HEATMAP, KIND, KINDS, MAP, POINTS, set_expanded
from ...processing_provider.rendering import open_layer
from .commands import command_of
from .jobs import AlgorithmJob

_IS_GROUP = "ample/results"


def load_output(job: AlgorithmJob, output: str, kind: str, visible: bool = True) -> Any:
    layer = open_layer(job.results[output], job.titles.get(output, job.title))
    describe(layer, job)
    return add(layer, kind, visible)


def add(layer: QgsMapLayer, kind: str, visible: bool = True) -> Any:
    layer.setName(unused_name(layer.name()))
    layer.setCustomProperty(KIND, kind)
    group = _group()
    above = KINDS[: KINDS.index(kind)]
    places = [place for place, node in enumerate(group.children(), 1) if _kind_of(node) in above]
    node = group.insertLayer(max(places, default=0), QgsProject.instance().addMapLayer(layer, False))
    node.setExpanded(False)
    node.setItemVisibilityChecked(False)
    if visible:
        reveal(layer)
    group = _group()
    for each in (group, *group.children()):
        set_expanded(each, each is group or each.isExpanded())
    return layer


def reveal(layer: QgsMapLayer) -> None:
    _uncover_group()
    root, is_raster = QgsProject.instance().layerTreeRoot(), layer.customProperty(KIND) != POINTS
    for node in root.findLayers():
        if node.layerId() == layer.id():
            if is_heatmap(layer) and not node.itemVisibilityChecked():
                node.setExpanded(True)
            node.setItemVisibilityCheckedParentRecursive(True)
        elif is_raster and _kind_of(node) == HEATMAP:  # it would cover a map, and blur another heatmap
            node.setItemVisibilityChecked(False)
            node.setExpanded(False)


def grey_maps_under_heatmaps(shown: list[QgsMapLayer]) -> None:
    """A green wood showing through a heatmap would make a colour that is not in its legend."""
    saturation = -100 if any(map(is_heatmap, shown)) else 0
    for layer in shown:
        if layer.customProperty(KIND) == MAP and layer.hueSaturationFilter().saturation() != saturation:
            layer.hueSaturationFilter().setSaturation(saturation)
            layer.triggerRepaint()


def is_heatmap(layer: QgsMapLayer) -> bool:
    return bool(layer.customProperty(KIND) == HEATMAP)


def hide(layer: QgsMapLayer) -> None:
    node = QgsProject.instance().layerTreeRoot().findLayer(layer.id())
    if node is not None:
        node.setItemVisibilityChecked(False)


def describe(layer: QgsMapLayer, job: AlgorithmJob) -> None:
    """What was assumed, and how to make it again, stay with the layer."""
    metadata = layer.metadata()
    metadata.setAbstract("\n".join(job.feedback.warnings + job.feedback.notes))
    metadata.setHistory([command_of(job)])
    layer.setMetadata(metadata)


def unused_name(name: str, renamed: QgsMapLayer | None = None) -> str:
    taken = {layer.name() for layer in QgsProject.instance().mapLayers().values() if layer is not renamed}
    names = (name if number == 1 else f"{name} ({number})" for number in count(1))
    return next(candidate for candidate in names if candidate not in taken)


def _kind_of(node: Any) -> str | None:
    return node.layer().customProperty(KIND) if QgsLayerTree.isLayer(node) and node.layer() is not None else None


def _found_group() -> Any:
    groups = QgsProject.instance().layerTreeRoot().children()
    return next((node for node in groups if QgsLayerTree.isGroup(node) and node.customProperty(_IS_GROUP)), None)


def _group() -> Any:
    group = _found_group()
    if group is None:
        group = QgsProject.instance().layerTreeRoot().insertGroup(_top_place(), "AMPLE")
        group.setCustomProperty(_IS_GROUP, True)
    return group


def _uncover_group() -> None:
    """Lift the group over a base map that was added after it."""
    root, group, place = QgsProject.instance().layerTreeRoot(), _found_group(), _top_place()
    if group is not None and place < root.children().index(group):
        root.insertChildNode(place, group.clone())
        root.removeChildNode(group)


def _top_place() -> int:
    """Above the first thing that would hide a heatmap, and so below the user's points and lines."""
    nodes = QgsProject.instance().layerTreeRoot().children()
    for place, node in enumerate(nodes):
        leaves = node.findLayers() if QgsLayerTree.isGroup(node) else [node]
        if node.customProperty(_IS_GROUP) or any(leaf.isVisible() and _is_opaque(leaf.layer()) for leaf in leaves):
            return place
    return len(nodes)


def _is_opaque(layer: Any) -> bool:
    return not isinstance(layer, QgsVectorLayer) or layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry
