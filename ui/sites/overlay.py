"""The picked mast on the map: an arrow for each sector, and the picked antenna's pattern."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.gui import QgsMapCanvasItem
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPainterPath, QPen, QPolygonF

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.base.log import Log
from ...ample_plugin.sites.antenna import antenna_of
from ...ample_plugin.sites.site import OMNI, Site
from ...processing_provider.frame.style import INK
from ..places import Place
from ..widgets.site_lists import place_of_site
from .compass import Compass, pixel_of

if TYPE_CHECKING:
    from numpy.typing import NDArray

RANGE_DB = 40.0  # from the rim of the pattern to the mast
BEARINGS_DEG = np.arange(360.0)
_DEPRESSIONS_DEG = np.arange(-90.0, 90.5, 0.5)
# In lines of text.
_PATTERN_LINES, _ARROW_LINES, _TEXT_LINES, _POINTER_LINES = 4.0, 5.0, 6.7, 1.0
_MOST_DOTS = 2000
_INK, _PAPER, _VEIL, _GRIP = QColor(INK), QColor("white"), QColor(255, 255, 255, 70), QColor("#f5b700")


def pattern_db(site: Site) -> NDArray[np.float64] | None:
    """dB below the peak at `BEARINGS_DEG`, at the elevation of the beam. None if the antenna can't be made."""
    try:
        antenna = antenna_of(site, Log())
    except AmpleError:  # the heatmap's run says why
        return None
    all_db = antenna.attenuation_db(BEARINGS_DEG[None, :], _DEPRESSIONS_DEG[:, None])
    return np.asarray(all_db[all_db.min(axis=1).argmin()], np.float64)


def is_aimed(site: Site) -> bool:
    return site.azimuth_deg is not None and site.antenna != OMNI


class MastOverlay(QgsMapCanvasItem):
    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self._canvas, self.line_pixels = canvas, canvas.fontMetrics().height()
        self.picked: Site | None = None
        self.others: Sequence[Site] = ()
        self._dots: Sequence[Place] = ()
        self._pattern_db: NDArray[np.float64] | None = None
        self._bounds = QRectF()
        self.compass: Compass | None = None
        self._dot_pixels: list[Any] = []
        self._dragged_place: Place | None = None
        self._dragged_deg: float | None = None
        self._shows_picked = False
        self.setZValue(0.5)  # under the marker

    @property
    def has_dots(self) -> bool:
        return bool(self._dots)

    def present(self, picked: Site | None, others: Sequence[Site], dots: Sequence[Place]) -> None:
        """`others` share its mast. `dots` are the sites of a table, which QGIS doesn't draw."""
        if picked is not self.picked:
            self._pattern_db = None if picked is None else pattern_db(picked)
        self.picked, self.others, self._dots = picked, others, dots[:_MOST_DOTS]
        self.updatePosition()

    def show_picked(self, shown: bool) -> None:
        """The dots show on every tab, and the picked mast only where it can be edited."""
        self._shows_picked = shown
        self.update()

    def drag(self, place: Place | None = None, azimuth_deg: float | None = None) -> None:
        """Draw the mast elsewhere, or turned. With neither, as the layer has it."""
        self._dragged_place, self._dragged_deg = place, azimuth_deg
        self._aim()

    def tip(self, site: Site) -> NDArray[np.float64]:
        """The pixel of the middle of an arrow's head."""
        assert self.compass is not None
        lines = _ARROW_LINES if site is self.picked else _POINTER_LINES
        return self.compass.pixels(self._azimuth_deg(site), lines * self.line_pixels)

    def updatePosition(self) -> None:
        self.prepareGeometryChange()
        self._bounds = QRectF(self._canvas.viewport().rect())
        self.setPos(0, 0)
        self._dot_pixels = [pixel for dot in self._dots if (pixel := pixel_of(dot, self._canvas)) is not None]
        self._aim()

    def boundingRect(self) -> QRectF:
        return self._bounds

    def paint(self, painter: QPainter, *_: Any) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(_INK, 1.2))
        painter.setBrush(_GRIP)
        for pixel in self._dot_pixels:
            painter.drawEllipse(QPointF(*pixel), self.line_pixels / 4, self.line_pixels / 4)
        if self.picked is None or self.compass is None or not self._shows_picked:
            return
        if self._pattern_db is not None:
            turn_deg = self._azimuth_deg(self.picked) - (self.picked.azimuth_deg or 0)
            lengths = _PATTERN_LINES * self.line_pixels * np.maximum(1 - self._pattern_db / RANGE_DB, 0)
            _outline(painter, _polygon(self.compass.pixels(BEARINGS_DEG + turn_deg, lengths)), _VEIL, 1.2)
        for site in filter(is_aimed, (*self.others, self.picked)):
            self._paint_arrow(painter, site, 0, _POINTER_LINES)
        if is_aimed(self.picked):  # from the pattern's rim, so that the site's label stays readable
            self._paint_arrow(painter, self.picked, _PATTERN_LINES, _ARROW_LINES)
            self._paint_azimuth(painter, self._azimuth_deg(self.picked))

    def _aim(self) -> None:
        place = self._dragged_place or (self.picked and place_of_site(self.picked))
        self.compass = Compass.at(place, self._canvas) if place else None
        self.update()

    def _azimuth_deg(self, site: Site) -> float:
        return self._dragged_deg if site is self.picked and self._dragged_deg is not None else site.azimuth_deg or 0.0

    def _paint_arrow(self, painter: QPainter, site: Site, start_lines: float, end_lines: float) -> None:
        assert self.compass is not None
        lengths = self.line_pixels * np.array([start_lines, end_lines])
        start, tip = self.compass.pixels([self._azimuth_deg(site)] * 2, lengths)
        ahead = (tip - start) / np.linalg.norm(tip - start) * self.line_pixels * (0.75 if start_lines else 0.55)
        aside = np.array([-ahead[1], ahead[0]]) / 2
        _outline(painter, _polygon([start, tip]), _INK, 1.8)
        head = _polygon([tip + 0.7 * ahead, tip - 0.5 * ahead + aside, tip - 0.5 * ahead - aside])
        _outline(painter, head, _GRIP if site is self.picked else _PAPER, 1.2)

    def _paint_azimuth(self, painter: QPainter, azimuth_deg: float) -> None:
        assert self.compass is not None
        text, middle = QPainterPath(), self.compass.pixels(azimuth_deg, _TEXT_LINES * self.line_pixels)
        text.addText(0, 0, self._canvas.font(), f"{azimuth_deg % 360:g}°")
        text.translate(QPointF(*middle) - text.boundingRect().center())
        painter.strokePath(text, _pen(_PAPER, 4))
        painter.fillPath(text, _INK)


def _polygon(pixels: Any) -> QPainterPath:
    path = QPainterPath()
    path.addPolygon(QPolygonF([QPointF(*pixel) for pixel in pixels]))
    path.closeSubpath()
    return path


def _outline(painter: QPainter, path: QPainterPath, fill: QColor, width_pixels: float) -> None:
    """Dark in a light rim, so that it shows on any colour."""
    painter.strokePath(path, _pen(_PAPER, width_pixels + 2.2))
    painter.fillPath(path, fill)
    painter.strokePath(path, _pen(_INK, width_pixels))


def _pen(colour: QColor, width_pixels: float) -> QPen:
    return QPen(colour, width_pixels, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin)
