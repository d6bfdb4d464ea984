"""The parts of a QGIS layout that pictures and documents share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsLayerTree,
    QgsLayout,
    QgsLayoutExporter,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsScaleBarSettings,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QFont

from ..frame.style import literal


def new_layout(project: QgsProject) -> QgsLayout:
    project.setEllipsoid("EPSG:7030")  # so that a scale bar is in ground metres
    return QgsLayout(project)


def upright(
    crs: QgsCoordinateReferenceSystem, extent: QgsRectangle, project: QgsProject
) -> tuple[QgsCoordinateReferenceSystem, QgsRectangle]:
    """The CRS and extent to draw in. Degrees would squash the map."""
    if not crs.isGeographic():
        return crs, extent
    mercator = QgsCoordinateReferenceSystem("EPSG:3857")
    return mercator, QgsCoordinateTransform(crs, mercator, project).transformBoundingBox(extent)


def font(size_pt: int, bold: bool = False) -> QFont:
    made = QFont("Sans Serif", size_pt)
    made.setBold(bold)
    return made


def label(layout: QgsLayout, text: str, size_pt: int, bold: bool = False) -> QgsLayoutItemLabel:
    item = QgsLayoutItemLabel(layout)
    layout.addLayoutItem(item)
    item.setText(literal(text))
    item.setHAlign(Qt.AlignmentFlag.AlignLeft)
    if hasattr(item, "setTextFormat"):
        item.setTextFormat(QgsTextFormat.fromQFont(font(size_pt, bold)))
    else:
        item.setFont(font(size_pt, bold))
    return item


def legend(
    layout: QgsLayout, view: QgsLayoutItemMap, layers: Sequence[QgsMapLayer], named: bool = True
) -> QgsLayoutItemLegend:
    key = QgsLayoutItemLegend(layout)
    layout.addLayoutItem(key)
    key.setLinkedMap(view)
    key.setAutoUpdateModel(False)
    key.setBoxSpace(0)
    key.setSymbolHeight(3.5)
    for part, bold in ((QgsLegendStyle.Style.Subgroup, True), (QgsLegendStyle.Style.SymbolLabel, False)):
        style = key.rstyle(part)
        if hasattr(style, "setTextFormat"):
            style.setTextFormat(QgsTextFormat.fromQFont(font(9, bold)))
        else:
            style.setFont(font(9, bold))
    root: QgsLayerTree = key.model().rootGroup()
    for layer in layers:
        node = root.addLayer(layer)
        node.setUseLayerName(False)
        node.setName(literal(layer.name()))
        if not named:
            QgsLegendRenderer.setNodeLegendStyle(node, QgsLegendStyle.Style.Hidden)
        rows = key.model().layerLegendNodes(node)
        # A raster's first row only names its band.
        if isinstance(layer, QgsRasterLayer) and rows and type(rows[0]).__name__ == "QgsSimpleLegendNode":
            QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(range(1, len(rows))))
            key.model().refreshLayerLegend(node)
    return key


def fitted_size(layout: QgsLayout, key: QgsLayoutItemLegend) -> Any:
    """A legend learns its size only when it is drawn."""
    QgsLayoutExporter(layout).renderRegionToImage(key.sceneBoundingRect().adjusted(0, 0, 9, 9), QSize(8, 8))
    return key.sizeWithUnits()


def scale_bar(layout: QgsLayout, view: QgsLayoutItemMap) -> QgsLayoutItemScaleBar:
    bar = QgsLayoutItemScaleBar(layout)
    layout.addLayoutItem(bar)
    bar.setLinkedMap(view)
    bar.setTextFormat(QgsTextFormat.fromQFont(font(8)))
    bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceMeters)
    bar.setNumberOfSegments(2)
    bar.setNumberOfSegmentsLeft(0)
    bar.setSegmentSizeMode(QgsScaleBarSettings.SegmentSizeMode.SegmentSizeFitWidth)
    bar.setMinimumBarWidth(20)
    bar.setMaximumBarWidth(42)
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1.5)
    bar.update()
    in_km = bar.unitsPerSegment() >= 1000
    bar.setMapUnitsPerScaleBarUnit(1000 if in_km else 1)
    bar.setUnitLabel("km" if in_km else "m")
    return bar
