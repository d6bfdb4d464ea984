"""Styled layers as a picture, with a title, a legend and a scale bar."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsCoordinateTransform,
    QgsLayerTree,
    QgsLayout,
    QgsLayoutExporter,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendStyle,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsScaleBarSettings,
    QgsTextFormat,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QBuffer, QRectF, QSize
from qgis.PyQt.QtGui import QFont, QImageWriter

from ..ample_plugin.base.errors import AmpleError
from ..ample_plugin.base.staging import check_output, is_same_file, write_file
from .frame.layers import stored_in
from .frame.style import literal
from .headless import start_qgis

# On the page, in millimetres.
_MAP_MM = 180.0
_MARGIN_MM = 5.0
_TITLE_MM = 11.0
_LEGEND_MM = 52.0
_SCALE_BAR_MM = 14.0


def open_layer(source: str | Path, name: str = "") -> QgsMapLayer:
    """A raster or vector file as a layer, with the style that lies beside it."""
    _need_qgis()
    is_raster = Path(source).suffix.lower() in (".tif", ".tiff", ".vrt", ".hgt", ".png")
    layer = (QgsRasterLayer if is_raster else QgsVectorLayer)(str(source), literal(name or Path(source).stem))
    if not layer.isValid():
        raise AmpleError(f"The layer {source} can't be opened. Check the path.")
    return layer


def render_png(
    layers: Sequence[QgsMapLayer | str | Path],
    path: str | Path,
    title: str,
    legend: Sequence[QgsMapLayer] | None = None,
    extent: QgsRectangle | None = None,
    width_px: int = 1400,
) -> None:
    """Draw layers or files, the first on top. The legend lists them all, unless `legend` names some.

    The map takes the CRS and, by default, the extent of the topmost raster, or with none of the first layer.
    """
    if not layers:
        raise AmpleError(f"The picture {path} has no layers to draw. Give at least one.")
    _need_qgis()
    check_output(path, [".png", *(f".{bytes(name).decode()}" for name in QImageWriter.supportedImageFormats())])
    drawn = [layer if isinstance(layer, QgsMapLayer) else open_layer(layer) for layer in layers]
    if any(is_same_file(stored_in(layer)[0] or "", path) for layer in drawn):
        raise AmpleError(f"The picture {path} is also one of its layers. Choose another name.")
    lead = next((layer for layer in drawn if isinstance(layer, QgsRasterLayer)), drawn[0])
    crs, extent = lead.crs(), extent or lead.extent()
    project = QgsProject()
    project.setEllipsoid("EPSG:7030")  # so that the scale bar is in ground metres
    if crs.isGeographic():  # degrees would squash the map
        mercator = type(crs)("EPSG:3857")
        crs, extent = mercator, QgsCoordinateTransform(crs, mercator, project).transformBoundingBox(extent)
    project.setCrs(crs)
    layout = QgsLayout(project)
    layout.initializeDefaults()

    top_mm = _MARGIN_MM + _TITLE_MM
    height_mm = _MAP_MM * min(max(extent.height() / extent.width(), 0.4), 1.2)
    view = QgsLayoutItemMap(layout)
    layout.addLayoutItem(view)
    view.attemptSetSceneRect(QRectF(_MARGIN_MM, top_mm, _MAP_MM, height_mm))
    view.setCrs(crs)
    view.setLayers(drawn)
    view.zoomToExtent(extent)

    side_mm = _MAP_MM + 2 * _MARGIN_MM
    key = _legend(layout, view, drawn if legend is None else legend)
    key.attemptMove(QgsLayoutPoint(side_mm, top_mm))
    key_size = _fitted_size(layout, key)
    height_mm = max(height_mm, key_size.height() + _SCALE_BAR_MM)
    page_mm = side_mm + max(key_size.width(), _LEGEND_MM) + _MARGIN_MM, top_mm + height_mm + _MARGIN_MM
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(*page_mm))
    _title(layout, title).attemptSetSceneRect(QRectF(_MARGIN_MM, _MARGIN_MM, page_mm[0] - _MARGIN_MM, _TITLE_MM))
    _scale_bar(layout, view).attemptMove(QgsLayoutPoint(side_mm, top_mm + height_mm - _SCALE_BAR_MM + 3))

    size = QSize(width_px, round(width_px * page_mm[1] / page_mm[0]))
    encoded = QBuffer()
    if not QgsLayoutExporter(layout).renderPageToImage(0, size).save(encoded, Path(path).suffix[1:]):
        raise AmpleError(f"The picture {path} can't be drawn {width_px:,} pixels wide. Choose another width.")
    write_file(path, bytes(encoded.data()))


def _need_qgis() -> None:
    if QgsApplication.instance() is None:  # Qt would crash
        start_qgis()


def _font(size_pt: int, bold: bool = False) -> QFont:
    font = QFont("Sans Serif", size_pt)
    font.setBold(bold)
    return font


def _title(layout: QgsLayout, text: str) -> QgsLayoutItemLabel:
    label = QgsLayoutItemLabel(layout)
    layout.addLayoutItem(label)
    label.setText(literal(text))
    if hasattr(label, "setTextFormat"):
        label.setTextFormat(QgsTextFormat.fromQFont(_font(14, bold=True)))
    else:
        label.setFont(_font(14, bold=True))
    return label


def _legend(layout: QgsLayout, view: QgsLayoutItemMap, layers: Sequence[QgsMapLayer]) -> QgsLayoutItemLegend:
    legend = QgsLayoutItemLegend(layout)
    layout.addLayoutItem(legend)
    legend.setLinkedMap(view)
    legend.setAutoUpdateModel(False)
    legend.setBoxSpace(0)
    legend.setSymbolHeight(3.5)
    for part, bold in ((QgsLegendStyle.Style.Subgroup, True), (QgsLegendStyle.Style.SymbolLabel, False)):
        style = legend.rstyle(part)
        if hasattr(style, "setTextFormat"):
            style.setTextFormat(QgsTextFormat.fromQFont(_font(9, bold)))
        else:
            style.setFont(_font(9, bold))
    root: QgsLayerTree = legend.model().rootGroup()
    for layer in layers:
        node = root.addLayer(layer)
        node.setUseLayerName(False)
        node.setName(literal(layer.name()))
        rows = legend.model().layerLegendNodes(node)
        # A raster's first row only names its band.
        if isinstance(layer, QgsRasterLayer) and rows and type(rows[0]).__name__ == "QgsSimpleLegendNode":
            QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(range(1, len(rows))))
            legend.model().refreshLayerLegend(node)
    return legend


def _fitted_size(layout: QgsLayout, legend: QgsLayoutItemLegend) -> Any:
    """A legend learns its size only when it is drawn."""
    QgsLayoutExporter(layout).renderRegionToImage(legend.sceneBoundingRect().adjusted(0, 0, 9, 9), QSize(8, 8))
    return legend.sizeWithUnits()


def _scale_bar(layout: QgsLayout, view: QgsLayoutItemMap) -> QgsLayoutItemScaleBar:
    bar = QgsLayoutItemScaleBar(layout)
    layout.addLayoutItem(bar)
    bar.setLinkedMap(view)
    bar.setTextFormat(QgsTextFormat.fromQFont(_font(8)))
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
