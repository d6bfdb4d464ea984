"""Styled layers as a picture, with a title, a legend and a scale bar."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsLayoutExporter,
    QgsLayoutItemMap,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QBuffer, QRectF, QSize
from qgis.PyQt.QtGui import QImageWriter

from ..ample_plugin.base.errors import AmpleError
from ..ample_plugin.base.staging import check_output, is_same_file, write_file
from .exports import layout_items as items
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
    project = QgsProject()
    crs, extent = items.upright(lead.crs(), extent or lead.extent(), project)
    project.setCrs(crs)
    layout = items.new_layout(project)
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
    key = items.legend(layout, view, drawn if legend is None else legend)
    key.attemptMove(QgsLayoutPoint(side_mm, top_mm))
    key_size = items.fitted_size(layout, key)
    height_mm = max(height_mm, key_size.height() + _SCALE_BAR_MM)
    page_mm = side_mm + max(key_size.width(), _LEGEND_MM) + _MARGIN_MM, top_mm + height_mm + _MARGIN_MM
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(*page_mm))
    items.label(layout, title, 14, bold=True).attemptSetSceneRect(
        QRectF(_MARGIN_MM, _MARGIN_MM, page_mm[0] - _MARGIN_MM, _TITLE_MM)
    )
    items.scale_bar(layout, view).attemptMove(QgsLayoutPoint(side_mm, top_mm + height_mm - _SCALE_BAR_MM + 3))

    size = QSize(width_px, round(width_px * page_mm[1] / page_mm[0]))
    encoded = QBuffer()
    if not QgsLayoutExporter(layout).renderPageToImage(0, size).save(encoded, Path(path).suffix[1:]):
        raise AmpleError(f"The picture {path} can't be drawn {width_px:,} pixels wide. Choose another width.")
    write_file(path, bytes(encoded.data()))


def _need_qgis() -> None:
    if QgsApplication.instance() is None:  # Qt would crash
        start_qgis()
