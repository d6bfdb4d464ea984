"""A styled raster for Google Earth: a ground overlay, its legend and the sites, with no link to anything outside."""

from __future__ import annotations

import html
import io
import re
import zipfile
from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring  # nosec B405: it only writes

import numpy as np
from qgis.core import QgsRasterLayer
from qgis.PyQt.QtCore import QBuffer
from qgis.PyQt.QtGui import QColor, QFont, QFontMetrics, QImage, QPainter

from ...ample_plugin.base.arrays import Array
from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.base.log import Log
from ...ample_plugin.geo.grid import Grid
from ...ample_plugin.geo.overlay import MAX_OVERLAY_PIXELS, overlay
from ...ample_plugin.reports.figures import RED, short
from ...ample_plugin.sites.site import Site
from ..frame.layers import crs_text
from ..frame.parameters import tr
from ..frame.style import INK, as_typed
from .notes import MAX_LEGEND_ROWS, MapNotes, read_notes, site_facts

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_FORMAT = QImage.Format.Format_ARGB32_Premultiplied
_ROW_PX, _MARGIN_PX, _ICON_PX = 20, 10, 32


def kmz_bytes(layer: QgsRasterLayer, sites: Sequence[Site], log: Log) -> bytes:
    notes = read_notes(layer)
    grid, pixels = overlay(*_rendered(layer, log))
    log.progress(0.6)
    picture = QImage(pixels.tobytes(), grid.width, grid.height, _FORMAT).copy()
    pictures = {"map.png": picture, "legend.png": _legend(layer, notes, log), "site.png": _site_icon()}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", tostring(_document(grid, notes, sites), "utf-8", xml_declaration=True))
        for name, image in pictures.items():
            encoded = QBuffer()
            image.save(encoded, "PNG")
            archive.writestr(name, bytes(encoded.data()))
    return packed.getvalue()


def _rendered(layer: QgsRasterLayer, log: Log) -> tuple[Grid, Array]:
    """In the layer's own CRS and style."""
    box, (width, height) = layer.extent(), (min(side, MAX_OVERLAY_PIXELS) for side in (layer.width(), layer.height()))
    if (width, height) != (layer.width(), layer.height()):
        log.caution(
            f"The map has {layer.width():,} x {layer.height():,} cells, and the overlay at most "
            f"{MAX_OVERLAY_PIXELS:,} a side, so it is coarser. Clip the map to keep every cell."
        )
    image = layer.renderer().block(1, box, width, height).image().convertToFormat(_FORMAT)
    if image.isNull():
        raise AmpleError(f"The map '{layer.name()}' can't be drawn. Check its file and its style.")
    pixels = np.frombuffer(image.constBits().asstring(4 * width * height), np.uint32).reshape(height, width).copy()
    geotransform = (box.xMinimum(), box.width() / width, 0, box.yMaximum(), 0, -box.height() / height)
    return Grid(geotransform, width, height, crs_text(layer.crs())), pixels


def _add(parent: Element, tag: str, **children: Any) -> Element:
    element = SubElement(parent, tag)
    for name, value in children.items():
        SubElement(element, name).text = _NOT_XML.sub("", str(value))
    return element


def _balloon(lines: Sequence[str]) -> str:
    """A description is read as HTML, in which '$[name]' is replaced."""
    return "<br>".join(html.escape(line).replace("$", "&#36;") for line in lines if line)


def _document(grid: Grid, notes: MapNotes, sites: Sequence[Site]) -> Element:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    said = _balloon([notes.result, notes.service, notes.model, *notes.warnings, *notes.credits])
    document = _add(root, "Document", name=notes.title, open=1, Snippet="", description=said, styleUrl="#plain")
    for name in ("plain", "site"):
        style = SubElement(document, "Style", id=name)
        if name == "site":
            _add(_add(style, "IconStyle", scale=0.7), "Icon", href="site.png")
        _add(style, "BalloonStyle", text="$[description]")  # the usual balloon would read the name as HTML
    ground = _add(document, "GroundOverlay", name=notes.title)
    _add(ground, "Icon", href="map.png")
    west, south, east, north = (round(edge, 10) for edge in grid.extent[:4])
    _add(ground, "LatLonBox", north=north, south=south, east=east, west=west)
    legend = _add(document, "ScreenOverlay", name=tr("Legend"))
    _add(legend, "Icon", href="legend.png")
    for name, place in (("overlayXY", {"x": "0", "y": "1"}), ("screenXY", {"x": "0.01", "y": "0.98"})):
        SubElement(legend, name, place, xunits="fraction", yunits="fraction")
    if sites:
        # GDAL finds no overlay beside a Folder.
        listed, facts = _add(document, "Document", name=tr("Sites")), site_facts(sites)
        for index, site in enumerate(sites):
            text = _balloon([f"{title}: {cells[index]}" for title, cells in facts.items()])
            mark = _add(listed, "Placemark", name=site.id, Snippet="", description=text, styleUrl="#site")
            position = f"{(site.lon_deg + 180) % 360 - 180:.7f},{site.lat_deg:.7f},{site.height_m:g}"
            _add(mark, "Point", extrude=1, altitudeMode="relativeToGround", coordinates=position)
    return root


def _legend(layer: QgsRasterLayer, notes: MapNotes, log: Log) -> QImage:
    entries = [(short(as_typed(label), 40), colour) for label, colour in layer.renderer().legendSymbologyItems()]
    if not entries:
        log.caution(f"The style of '{layer.name()}' has no classes, so the legend holds only its name.")
    if len(entries) > MAX_LEGEND_ROWS:
        entries[MAX_LEGEND_ROWS:] = [(tr("and {0} more").format(len(entries) - MAX_LEGEND_ROWS), QColor("white"))]
    font = QFont("Sans Serif")
    font.setPixelSize(13)
    bold, title = QFont(font), short(notes.title, 48)
    bold.setBold(True)
    widths = [QFontMetrics(font).horizontalAdvance(label) + _ROW_PX + 6 for label, _ in entries]
    width = max([QFontMetrics(bold).horizontalAdvance(title), *widths])
    image = QImage(width + 2 * _MARGIN_PX, _ROW_PX * (len(entries) + 1) + 2 * _MARGIN_PX, _FORMAT)
    image.fill(QColor("white"))
    painter = QPainter(image)
    painter.setPen(QColor(INK))
    painter.setFont(bold)
    painter.drawText(_MARGIN_PX, _MARGIN_PX + 13, title)
    painter.setFont(font)
    for row, (label, colour) in enumerate(entries, 1):
        top = _MARGIN_PX + row * _ROW_PX
        painter.fillRect(_MARGIN_PX, top, _ROW_PX, _ROW_PX - 2, colour)
        painter.drawText(_MARGIN_PX + _ROW_PX + 6, top + 14, label)
    painter.end()
    return image


def _site_icon() -> QImage:
    image = QImage(_ICON_PX, _ICON_PX, _FORMAT)
    image.fill(0)
    painter = QPainter(image)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for colour, inset in (("white", 1), (RED, 5)):
        painter.setBrush(QColor(colour))
        painter.drawEllipse(inset, inset, _ICON_PX - 2 * inset, _ICON_PX - 2 * inset)
    painter.end()
    return image
