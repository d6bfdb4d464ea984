"""Where a result goes among the layers, whether it comes from the dock or from the toolbox.

All of them go into one group, above whatever would hide them: features over heatmaps over maps. The heatmaps of one
run share a group within it, and one heatmap shows at a time, since two would blend into colours of neither legend.
"""

from __future__ import annotations

from collections.abc import Container
from itertools import count
from typing import Any, NamedTuple

from qgis.core import (
    QgsLayerTree,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer

from .style import FEATURES, HEATMAP, KINDS, MAP, Style

# The properties of a result, of a heatmap and its run's group, and of the group that holds them all.
_KIND, _RUN, _IS_GROUP = "ample/kind", "ample/run", "ample/results"


class Run(NamedTuple):
    key: str
    title: str


class Arrival(NamedTuple):
    """A result of the toolbox. Of one run's visible heatmaps, the one of the highest rank shows."""

    run: Run
    visible: bool
    rank: int


_arrivals: list[tuple[Any, str, Style | None, Arrival]] = []  # each with its project and its layer's id


def arrange(layer: QgsMapLayer, style: Style | None, project: Any, arrival: Arrival) -> None:
    """Once QGIS has put all of a run's results into the tree, which it does beside the active layer, in any order."""
    _set_kind(layer, style)
    _arrivals.append((project, layer.id(), style, arrival))
    QTimer.singleShot(0, arrange_arrivals)


def arrange_arrivals() -> None:
    waiting = sorted(_arrivals, key=lambda each: (each[3].visible, each[3].rank))
    _arrivals.clear()
    for number, (project, layer_id, style, arrival) in enumerate(waiting):
        node = None if sip.isdeleted(project) else project.layerTreeRoot().findLayer(layer_id)
        if node is not None:
            layer, root = node.layer(), project.layerTreeRoot()
            node.setItemVisibilityChecked(False)  # so that the group doesn't make way for it
            _insert(layer, style, arrival.run, root, unplaced=[each[1] for each in waiting[number:]])
            node.parent().removeChildNode(node)
            if arrival.visible:
                _show(layer, root, alone=is_heatmap(layer))
            _redraw_rows(root)


def add_to_group(layer: QgsMapLayer, style: Style | None, visible: bool, run: Run | None = None) -> None:
    """Add a layer to the project, on top of those of its kind."""
    root = QgsProject.instance().layerTreeRoot()
    _set_kind(layer, style)
    _insert(QgsProject.instance().addMapLayer(layer, False), style, run, root)
    if visible:
        reveal(layer)
    _redraw_rows(root)


def reveal(layer: QgsMapLayer) -> None:
    """Show a layer. A raster switches the other heatmaps off: they would cover a map, and blur a heatmap."""
    _show(layer, QgsProject.instance().layerTreeRoot(), alone=layer.customProperty(_KIND) != FEATURES)


def hide(layer_id: str) -> None:
    node = QgsProject.instance().layerTreeRoot().findLayer(layer_id)
    if node is not None:
        _switch_off(node)


def follow_tick(node: Any) -> None:
    """A heatmap that is ticked in the Layers panel takes the last one's place. Outside our group, it doesn't."""
    group = _found_group(QgsProject.instance().layerTreeRoot())
    if group is not None and node.itemVisibilityChecked() and _kind_of(node) == HEATMAP:
        ticked = [leaf for leaf in _leaves(node) if leaf.itemVisibilityChecked() and leaf in group.findLayers()]
        for leaf in ticked[:1]:
            _switch_off_others(leaf, group)
            _switch_on(leaf)


def head_legend(layer: QgsMapLayer, style: Style | None, root: Any) -> None:
    """QGIS heads a raster's legend with its band, as in 'Band 1: level_dbm (Gray)', and folds it at each restyling."""
    node = root.findLayer(layer.id())
    if node is not None and style and style.heading and isinstance(layer, QgsRasterLayer):
        QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, 0, style.heading)
        layer.legendChanged.emit()


def grey_maps_under_heatmaps(shown: list[QgsMapLayer]) -> None:
    """A green wood showing through a heatmap would make a colour that is not in its legend."""
    saturation = -100 if any(map(is_heatmap, shown)) else 0
    for layer in shown:
        if layer.customProperty(_KIND) == MAP and layer.hueSaturationFilter().saturation() != saturation:
            layer.hueSaturationFilter().setSaturation(saturation)
            layer.triggerRepaint()


def is_heatmap(layer: QgsMapLayer) -> bool:
    return bool(layer.customProperty(_KIND) == HEATMAP)


def is_result(layer: QgsMapLayer) -> bool:
    return layer.customProperty(_KIND) in KINDS


def set_expanded(node: Any, is_expanded: bool) -> None:
    """The Layers panel follows only a change, and falls out of step when rows are added or a legend is rebuilt."""
    node.setExpanded(not is_expanded)
    node.setExpanded(is_expanded)


def numbered(name: str, taken: Container[str]) -> str:
    names = (name if number == 1 else f"{name} ({number})" for number in count(1))
    return next(candidate for candidate in names if candidate not in taken)


def _set_kind(layer: QgsMapLayer, style: Style | None) -> None:
    unstyled = FEATURES if isinstance(layer, QgsVectorLayer) else MAP
    layer.setCustomProperty(_KIND, style.kind if style else unstyled)


def _kind_of(node: Any) -> str | None:
    if QgsLayerTree.isGroup(node):
        return HEATMAP if node.customProperty(_RUN) else None
    return None if node.layer() is None else node.layer().customProperty(_KIND)


def _leaves(node: Any) -> list[Any]:
    return list(node.findLayers()) if QgsLayerTree.isGroup(node) else [node]


def _insert(layer: QgsMapLayer, style: Style | None, run: Run | None, root: Any, unplaced: Container[str] = ()) -> None:
    """Switched off. `unplaced` are the ids of layers that still lie wherever QGIS put them."""
    group, above = _group(root), KINDS[: KINDS.index(layer.customProperty(_KIND))]
    kinds = [None if QgsLayerTree.isLayer(n) and n.layerId() in unplaced else _kind_of(n) for n in group.children()]
    place = max((place for place, kind in enumerate(kinds, 1) if kind in above), default=0)
    run_group = _run_group(run, group) if run and is_heatmap(layer) else None
    node = group.insertLayer(place, layer) if run_group is None else run_group.insertLayer(0, layer)
    if run and run_group is None:
        node.setCustomProperty(_RUN, run.key)
    _switch_off(node)
    head_legend(layer, style, node.parent())


def _run_group(run: Run, group: Any) -> Any:
    """None for a run's first heatmap, which needs no group until a second one comes."""
    first = next((node for node in group.children() if node.customProperty(_RUN) == run.key), None)
    if first is None or QgsLayerTree.isGroup(first):
        return first
    title = ": ".join(filter(None, (run.title, first.name().partition(": ")[2])))
    made = group.insertGroup(group.children().index(first), numbered(title, [each.name() for each in group.children()]))
    made.setCustomProperty(_RUN, run.key)
    made.setItemVisibilityChecked(False)
    made.addChildNode(first.clone())
    was_shown = first.itemVisibilityChecked()
    group.removeChildNode(first)
    made.setIsMutuallyExclusive(True)
    made.setItemVisibilityChecked(was_shown)
    return made


def _show(layer: QgsMapLayer, root: Any, alone: bool) -> None:
    group = _found_group(root)
    if group is not None and is_heatmap(layer):
        _move_strangers_out(group, root)
    place = _top_place(root)
    if group is not None and place < root.children().index(group):  # a base map was added after it
        root.insertChildNode(place, group.clone())  # the tree can't move a node
        root.removeChildNode(group)
    node = root.findLayer(layer.id())
    if node is not None:
        if alone:
            _switch_off_others(node, root)
        if not node.isVisible():
            _switch_on(node)


def _move_strangers_out(group: Any, root: Any) -> None:
    """QGIS adds a layer beside the active one, so a base map may land in the group and hide the results below it."""
    nodes = group.findLayers()
    lowest = max((place for place, node in enumerate(nodes) if _kind_of(node) == HEATMAP), default=0)
    for node in reversed(nodes[:lowest]):
        if node.isVisible() and node.layer() is not None and not is_result(node.layer()) and _is_opaque(node.layer()):
            root.insertChildNode(root.children().index(group) + 1, node.clone())
            node.parent().removeChildNode(node)


def _switch_on(node: Any) -> None:
    node.setItemVisibilityCheckedParentRecursive(True)
    if _kind_of(node) == HEATMAP:
        for each in (node.parent(), node):
            set_expanded(each, True)


def _switch_off(node: Any) -> None:
    node.setItemVisibilityChecked(False)
    set_expanded(node, False)


def _switch_off_others(kept: Any, parent: Any) -> None:
    """Another run's group is switched off as a whole, so that one tick brings its map back."""
    for node in parent.children():
        if _kind_of(node) == HEATMAP and kept not in _leaves(node):
            _switch_off(node)
        elif QgsLayerTree.isGroup(node):
            _switch_off_others(kept, node)


def _redraw_rows(root: Any) -> None:
    group = _group(root)
    set_expanded(group, True)
    for node in (*group.findGroups(), *group.findLayers()):
        set_expanded(node, node.isExpanded())


def _found_group(root: Any) -> Any:
    return next((node for node in root.findGroups() if node.customProperty(_IS_GROUP)), None)


def _group(root: Any) -> Any:
    group = _found_group(root)
    if group is None:
        group = root.insertGroup(_top_place(root), "AMPLE")
        group.setCustomProperty(_IS_GROUP, True)
    return group


def _top_place(root: Any) -> int:
    """Above the first thing that would hide a heatmap, and so below the user's points and lines."""
    for place, node in enumerate(root.children()):
        if node.customProperty(_IS_GROUP) or any(
            each.isVisible() and _is_opaque(each.layer()) for each in _leaves(node)
        ):
            return place
    return len(root.children())


def _is_opaque(layer: Any) -> bool:
    return not isinstance(layer, QgsVectorLayer) or layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry
