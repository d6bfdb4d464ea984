"""Where a result goes among the layers: features over heatmaps over maps, and all of them over what would hide them.

The toolbox's results stay where QGIS puts them unless they are covered. The dock's go into a group of their own.
"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsLayerTree, QgsMapLayer, QgsProject, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer

from .style import FEATURES, HEATMAP, KINDS, MAP, Style

_KIND, _IS_GROUP = "ample/kind", "ample/results"  # the properties of a layer, and of the dock's group

_arrivals: list[tuple[Any, str, bool]] = []  # the project, the layer's id, and whether it shows


def arrange(layer: QgsMapLayer, style: Style | None, project: Any, visible: bool) -> None:
    """Once QGIS has put all of a run's results into the tree, which it does beside the active layer, in any order."""
    _set_kind(layer, style)
    _arrivals.append((project, layer.id(), visible))
    QTimer.singleShot(0, _arrange_arrivals)


def add_to_group(layer: QgsMapLayer, style: Style | None, visible: bool) -> None:
    """Add a layer to the project, on top of those of its kind in the dock's group."""
    _set_kind(layer, style)
    group, above = _group(), KINDS[: KINDS.index(layer.customProperty(_KIND))]
    places = [place for place, node in enumerate(group.children(), 1) if _kind_of(node) in above]
    _switch_off(group.insertLayer(max(places, default=0), QgsProject.instance().addMapLayer(layer, False)))
    if visible:
        reveal(layer)
    group = _group()  # revealing may have replaced it by a copy
    for each in (group, *group.children()):
        set_expanded(each, each is group or each.isExpanded())


def reveal(layer: QgsMapLayer) -> None:
    """Show a layer. A raster switches the other heatmaps off: they would cover a map, and blur a heatmap."""
    root, group, place = QgsProject.instance().layerTreeRoot(), _found_group(), _top_place()
    if group is not None and place < root.children().index(group):  # a base map was added after it
        _lift(group, root.children()[place])
    for node in root.findLayers():
        if node.layerId() == layer.id():
            if is_heatmap(layer) and not node.itemVisibilityChecked():
                node.setExpanded(True)
            node.setItemVisibilityCheckedParentRecursive(True)
        elif layer.customProperty(_KIND) != FEATURES and _kind_of(node) == HEATMAP:
            _switch_off(node)


def hide(layer_id: str) -> None:
    node = QgsProject.instance().layerTreeRoot().findLayer(layer_id)
    if node is not None:
        node.setItemVisibilityChecked(False)


def grey_maps_under_heatmaps(shown: list[QgsMapLayer]) -> None:
    """A green wood showing through a heatmap would make a colour that is not in its legend."""
    saturation = -100 if any(map(is_heatmap, shown)) else 0
    for layer in shown:
        if layer.customProperty(_KIND) == MAP and layer.hueSaturationFilter().saturation() != saturation:
            layer.hueSaturationFilter().setSaturation(saturation)
            layer.triggerRepaint()


def is_heatmap(layer: QgsMapLayer) -> bool:
    return bool(layer.customProperty(_KIND) == HEATMAP)


def set_expanded(node: Any, is_expanded: bool) -> None:
    """The Layers panel follows only a change, and falls out of step when rows are added or a legend is rebuilt."""
    node.setExpanded(not is_expanded)
    node.setExpanded(is_expanded)


def _set_kind(layer: QgsMapLayer, style: Style | None) -> None:
    unstyled = FEATURES if isinstance(layer, QgsVectorLayer) else MAP
    layer.setCustomProperty(_KIND, style.kind if style else unstyled)


def _kind_of(node: Any) -> str | None:
    return node.layer().customProperty(_KIND) if QgsLayerTree.isLayer(node) and node.layer() is not None else None


def _switch_off(node: Any) -> None:
    node.setItemVisibilityChecked(False)
    set_expanded(node, False)


def _lift(node: Any, over: Any) -> None:
    """The tree can't move a node, so a copy takes its place."""
    over.parent().insertChildNode(over.parent().children().index(over), node.clone())
    node.parent().removeChildNode(node)


def _arrange_arrivals() -> None:
    arrivals = [arrival for arrival in _arrivals if not sip.isdeleted(arrival[0])]
    _arrivals.clear()
    found = [(project.layerTreeRoot().findLayer(key), project, visible) for project, key, visible in arrivals]
    placed = [arrival for arrival in found if arrival[0] is not None]
    for node, _, visible in placed:
        if not visible:
            _switch_off(node)
    placed.sort(key=lambda arrival: (-KINDS.index(arrival[0].layer().customProperty(_KIND)), arrival[2]))
    for node, project, _ in placed:
        _uncover(node, project.layerTreeRoot())


def _uncover(node: Any, root: Any) -> None:
    for other in root.findLayers():
        if other.layerId() == node.layerId():
            return
        if other.isVisible() and not isinstance(other.layer(), QgsVectorLayer):
            _lift(node, other)
            return


def _found_group() -> Any:
    groups = QgsProject.instance().layerTreeRoot().children()
    return next((node for node in groups if QgsLayerTree.isGroup(node) and node.customProperty(_IS_GROUP)), None)


def _group() -> Any:
    group = _found_group()
    if group is None:
        group = QgsProject.instance().layerTreeRoot().insertGroup(_top_place(), "AMPLE")
        group.setCustomProperty(_IS_GROUP, True)
    return group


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
