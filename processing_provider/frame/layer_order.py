"""Where a result goes among the layers: points over heatmaps over maps, and all of them over what would hide them."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsMapLayer, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer

POINTS, HEATMAP, MAP = KINDS = "points", "heatmap", "map"
KIND = "ample/kind"  # the layer's property

_arrivals: list[tuple[Any, str, bool]] = []  # the project, the layer's id, and whether it shows


def arrange(layer: QgsMapLayer, project: Any, visible: bool) -> None:
    """Once QGIS has put all of a run's results into the tree, which it does beside the active layer, in any order."""
    if isinstance(layer, QgsVectorLayer):
        layer.setCustomProperty(KIND, POINTS)
    else:
        layer.setCustomProperty(KIND, HEATMAP if layer.renderer().opacity() < 1 else MAP)
    _arrivals.append((project, layer.id(), visible))
    QTimer.singleShot(0, _arrange_arrivals)


def set_expanded(node: Any, is_expanded: bool) -> None:
    """The Layers panel follows only a change, and falls out of step when rows are added or a legend is rebuilt."""
    node.setExpanded(not is_expanded)
    node.setExpanded(is_expanded)


def _arrange_arrivals() -> None:
    arrivals = [arrival for arrival in _arrivals if not sip.isdeleted(arrival[0])]
    _arrivals.clear()
    found = [(project.layerTreeRoot().findLayer(key), project, visible) for project, key, visible in arrivals]
    placed = [arrival for arrival in found if arrival[0] is not None]
    for node, _, visible in placed:
        if not visible:
            node.setItemVisibilityChecked(False)
            set_expanded(node, False)
    placed.sort(key=lambda arrival: (-KINDS.index(arrival[0].layer().customProperty(KIND)), arrival[2]))
    for node, project, _ in placed:
        _uncover(node, project.layerTreeRoot())


def _uncover(node: Any, root: Any) -> None:
    for other in root.findLayers():
        if other.layerId() == node.layerId():
            return
        if other.isVisible() and not isinstance(other.layer(), QgsVectorLayer):
            other.parent().insertChildNode(other.parent().children().index(other), node.clone())
            node.parent().removeChildNode(node)
            return
