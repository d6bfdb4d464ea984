"""Maps as an A4 document, through a QGIS layout: a page for each, then the sites, the assumptions and the credits."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from contextlib import closing
from datetime import date

from qgis.core import (
    Qgis,
    QgsFeature,
    QgsGeometry,
    QgsLayoutExporter,
    QgsLayoutFrame,
    QgsLayoutItem,
    QgsLayoutItemMap,
    QgsLayoutItemPage,
    QgsLayoutItemTextTable,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLayoutTableColumn,
    QgsMapLayer,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsTextFormat,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QBuffer, QMarginsF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFontMetricsF, QPageSize, QPainter, QPdfWriter

from ...ample_plugin.base.log import Log
from ...ample_plugin.reports.figures import GREY, short
from ...ample_plugin.sites.site import Site
from ..frame.loading import apply_style
from ..frame.parameters import tr
from ..styles.sites import SiteStyle
from . import layout_items as items
from .notes import MAX_LEGEND_ROWS, MapNotes, read_notes, site_facts

# In millimetres.
_PAGE_WIDTH, _PAGE_HEIGHT, _MARGIN = 210.0, 297.0, 15.0
_WIDTH, _BOTTOM = _PAGE_WIDTH - 2 * _MARGIN, _PAGE_HEIGHT - 22
_LEGEND_COLUMNS, _SWATCH, _SCALE_BAR = 4, 17.0, 12.0
_CELL_MARGIN = 1.0
_MM_PER_PT = 25.4 / 72
_DOTS_PER_IN = 200
_MAX_LABELLED_SITES = 60


def pdf_bytes(
    maps: Sequence[QgsRasterLayer], backdrop: QgsRasterLayer | None, sites: Sequence[Site], title: str, log: Log
) -> bytes:
    with closing(_Document()) as document:
        _fill(document, maps, backdrop, sites, title, log.part(0, 0.1))
        return document.finish(title, log.part(0.1, 1))


def _fill(
    document: _Document,
    maps: Sequence[QgsRasterLayer],
    backdrop: QgsRasterLayer | None,
    sites: Sequence[Site],
    title: str,
    log: Log,
) -> None:
    notes = [read_notes(layer) for layer in maps]
    backdrop_credits = []
    if backdrop and backdrop.providerType() == "gdal":
        backdrop_credits = read_notes(backdrop).credits
    elif backdrop:
        backdrop_credits = backdrop.metadata().rights()
        if not backdrop_credits:
            log.caution(f"The backdrop '{backdrop.name()}' names no rights holder. Add its credit to its metadata.")
    credits = _distinct([*(credit for own in notes for credit in own.credits), *backdrop_credits])
    masts, said = _site_layer(sites) if sites else None, None
    for number, (layer, own) in enumerate(zip(maps, notes)):
        log.progress(number / len(maps))
        document.new_page()
        if not number:
            document.text(title, 20, bold=True)
        if (own.result, own.service) != said:
            said = own.result, own.service
            document.text(own.result, 11, bold=True)
            document.text(own.service)
        document.text(own.title, 14, bold=True)
        document.map(layer, [each for each in (masts, layer, backdrop) if each], " ".join(credits))
    document.new_page()
    if sites:
        document.text(tr("Sites"), 14, bold=True)
        document.table(site_facts(sites))
    _closing_sections(document, notes, credits)


def _distinct(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, texts)))


def _closing_sections(document: _Document, notes: Sequence[MapNotes], credits: Sequence[str]) -> None:
    predicted = [tr("These maps are predictions, not measurements.")] if any(own.model for own in notes) else []
    sections = {
        tr("Model"): _distinct([*predicted, *(own.model for own in notes)]),
        tr("Assumptions and warnings"): _distinct(text for own in notes for text in own.warnings),
        tr("Map data"): credits,
    }
    for heading, paragraphs in sections.items():
        for text, size_pt in ((heading, 14), *((paragraph, 9) for paragraph in paragraphs)) if paragraphs else ():
            document.text(text, size_pt, bold=text is heading)


def _site_layer(sites: Sequence[Site]) -> QgsVectorLayer:
    layer = QgsVectorLayer("Point?crs=EPSG:4326&field=id:string&field=azimuth_deg:double", tr("Sites"), "memory")
    features = [QgsFeature(layer.fields()) for _ in sites]
    for feature, site in zip(features, sites):
        feature.setAttributes([short(site.id, 18), site.azimuth_deg])
        feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(site.lon_deg, site.lat_deg)))
    layer.dataProvider().addFeatures(features)
    apply_style(layer, SiteStyle(("id", "azimuth_deg")))
    layer.setLabelsEnabled(len(sites) <= _MAX_LABELLED_SITES)
    return layer


class _Document:
    """Filled from the top of a page down."""

    def __init__(self) -> None:
        self._project = QgsProject()
        self._layout = items.new_layout(self._project)
        self._page, self._top = -1, math.inf
        self._kept: list[QgsMapLayer] = []  # the layout doesn't own its layers

    def close(self) -> None:
        """Python might free the project or a layer first, and the layout's items would then crash QGIS."""
        sip.delete(self._layout)

    def new_page(self) -> None:
        """It is added once something is put on it."""
        self._top = math.inf

    def text(self, text: str, size_pt: int = 9, bold: bool = False) -> None:
        if text:
            height = _text_height(text, size_pt, bold)
            self._top += 2 * bold * (self._top > _MARGIN)
            self._make_room(height + 25 * bold)  # a heading stays with what follows
            self._place(items.label(self._layout, text, size_pt, bold), self._top, height)
            self._top += height + 1.5

    def map(self, layer: QgsRasterLayer, drawn: Sequence[QgsMapLayer], credit: str) -> None:
        view, (crs, extent) = QgsLayoutItemMap(self._layout), items.upright(layer.crs(), layer.extent(), self._project)
        self._layout.addLayoutItem(view)
        view.setCrs(crs)  # before the legend, which asks for the scale
        self._kept += drawn
        labels = [label for label, _ in layer.renderer().legendSymbologyItems()]
        below = _SCALE_BAR + (_text_height(credit, 7) if credit else 0)
        if len(labels) <= MAX_LEGEND_ROWS:
            key = items.legend(self._layout, view, [layer], named=False)
            key.setSplitLayer(True)
            key.setColumnSpace(6)
            widest = max(map(_text_width, labels), default=0) + _SWATCH
            key.setColumnCount(max(min(int(_WIDTH / widest), _LEGEND_COLUMNS), 1))
            below += (key_height := items.fitted_size(self._layout, key).height() + 3)
        height = min(max(_WIDTH * extent.height() / extent.width(), 70), max(_BOTTOM - self._top - below - 2, 70))
        self._place(view, self._top, height, min(max(height * extent.width() / extent.height(), 70), _WIDTH))
        view.setLayers(drawn)
        view.zoomToExtent(extent)
        view.setFrameEnabled(True)
        view.setFrameStrokeColor(QColor(GREY))
        self._top += height + 2
        items.scale_bar(self._layout, view).attemptMove(QgsLayoutPoint(_MARGIN, self._top), page=self._page)
        self._top += _SCALE_BAR
        if len(labels) <= MAX_LEGEND_ROWS:
            key.attemptMove(QgsLayoutPoint(_MARGIN, self._top), page=self._page)
            self._top += key_height
        if credit:
            self._place(items.label(self._layout, credit, 7), self._top, _text_height(credit, 7))

    def table(self, columns: dict[str, list[str]]) -> None:
        rows = [[short(cell, 24) for cell in row] for row in zip(*columns.values())]
        titles, _, units = zip(*(title.partition(" ") for title in columns))  # a heading can't have two lines
        needed = [max(_text_width(line) for line in set(cells)) for cells in zip(titles, units, *rows)]
        scale = (_WIDTH - 1 - len(titles) * (2 * _CELL_MARGIN + 0.1)) / sum(needed)
        row_height = _metrics(8, True).height() / 100 + 2 * _CELL_MARGIN + 0.1  # no less, or the frame would drop rows
        while rows:
            self._make_room(6 * row_height)
            count = int((_BOTTOM - self._top) / row_height) - 2
            part, rows = rows[:count], rows[count:]
            table = QgsLayoutItemTextTable(self._layout)
            self._layout.addMultiFrame(table)
            table.setColumns(
                [_column(title, scale * width, not at) for at, (title, width) in enumerate(zip(titles, needed))]
            )
            for bold, set_format in ((True, table.setHeaderTextFormat), (False, table.setContentTextFormat)):
                look = QgsTextFormat.fromQFont(items.font(8, bold))
                look.setSize(8 * min(scale, 1))
                set_format(look)
            table.setHeaderHAlignment(table.HeaderHAlignment.FollowColumn)
            table.setCellMargin(_CELL_MARGIN)
            table.setGridStrokeWidth(0.1)
            table.setGridColor(QColor(GREY))
            table.setVerticalGrid(False)
            table.setContents([list(units), *part])
            frame = QgsLayoutFrame(self._layout, table)
            table.addFrame(frame)
            self._place(frame, self._top, (len(part) + 2) * row_height)
            self._top += (len(part) + 2) * row_height

    def finish(self, title: str, log: Log) -> bytes:
        """In memory, since QGIS's own export doesn't notice a failed write."""
        pages, made = self._page + 1, tr("Made with AMPLE for QGIS on {0}").format(date.today().isoformat())
        for self._page in range(pages):
            footer = f"{short(title, 50)}  ·  {made}  ·  {self._page + 1} / {pages}"
            self._place(items.label(self._layout, footer, 7), _PAGE_HEIGHT - _MARGIN, 5)
        context, output = self._layout.renderContext(), QBuffer()
        context.setDpi(_DOTS_PER_IN)
        context.setTextRenderFormat(Qgis.TextRenderFormat.AlwaysText)
        context.setFlag(context.Flag.FlagLosslessImageRendering)
        output.open(QBuffer.OpenModeFlag.WriteOnly)
        writer = QPdfWriter(output)
        writer.setTitle(title)
        writer.setCreator("AMPLE for QGIS")
        writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
        writer.setPageMargins(QMarginsF())
        writer.setResolution(_DOTS_PER_IN)
        painter, exporter = QPainter(writer), QgsLayoutExporter(self._layout)
        try:
            for page in range(pages):
                log.progress(page / pages)
                if page:
                    writer.newPage()
                exporter.renderPage(painter, page)
        finally:
            painter.end()
        return bytes(output.data())

    def _make_room(self, height: float) -> None:
        if self._top + height > _BOTTOM:
            page = QgsLayoutItemPage(self._layout)
            page.setPageSize(QgsLayoutSize(_PAGE_WIDTH, _PAGE_HEIGHT))
            self._layout.pageCollection().addPage(page)
            self._page, self._top = self._page + 1, _MARGIN

    def _place(self, item: QgsLayoutItem, top: float, height: float, width: float = _WIDTH) -> None:
        item.attemptResize(QgsLayoutSize(width, height))
        item.attemptMove(QgsLayoutPoint(_MARGIN, top), page=self._page)


def _column(title: str, width: float, is_name: bool) -> QgsLayoutTableColumn:
    column = QgsLayoutTableColumn(title)
    column.setWidth(width)
    column.setHAlignment(Qt.AlignmentFlag.AlignLeft if is_name else Qt.AlignmentFlag.AlignRight)
    return column


def _metrics(size_pt: int, bold: bool) -> QFontMetricsF:
    """In hundredths of a millimetre, whatever the screen."""
    font = items.font(size_pt, bold)
    font.setPixelSize(round(100 * size_pt * _MM_PER_PT))
    return QFontMetricsF(font)


def _text_width(text: str) -> float:
    return float(_metrics(8, True).horizontalAdvance(text)) / 100


def _text_height(text: str, size_pt: int, bold: bool = False) -> float:
    box = _metrics(size_pt, bold).boundingRect(QRectF(0, 0, 98 * _WIDTH, 1e6), Qt.TextFlag.TextWordWrap, text)
    return 1.05 * float(box.height()) / 100 + 0.5
