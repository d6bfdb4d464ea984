"""True bearings on the screen, in any CRS and rotation of the canvas."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.core import QgsDistanceArea, QgsPointXY

from ..places import Place, on_canvas

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

_STEP_M = 1.0


class Compass:
    """Around one place. Positions are in the canvas's pixels."""

    def __init__(self, centre: NDArray[np.float64], east_north: NDArray[np.float64]) -> None:
        self.centre, self._east_north = centre, east_north

    @classmethod
    def at(cls, place: Place, canvas: Any) -> Compass | None:
        """None where the canvas's CRS doesn't reach."""
        earth = QgsDistanceArea()
        earth.setEllipsoid("EPSG:7030")
        steps = [earth.computeSpheroidProject(QgsPointXY(*place), _STEP_M, angle) for angle in (np.pi / 2, 0)]
        pixels = [pixel_of(each, canvas) for each in (place, *((step.x(), step.y()) for step in steps))]
        centre, east, north = pixels
        if centre is None or east is None or north is None:
            return None
        east_north = np.array([east - centre, north - centre])
        return cls(centre, east_north) if np.linalg.det(east_north) else None

    def pixels(self, bearing_deg: ArrayLike, length_pixels: ArrayLike) -> NDArray[np.float64]:
        angle = np.radians(bearing_deg)
        along = np.stack([np.sin(angle), np.cos(angle)], -1) @ self._east_north
        return self.centre + along * (np.asarray(length_pixels) / np.linalg.norm(along, axis=-1))[..., None]

    def bearing_deg(self, pixel: NDArray[np.float64]) -> float:
        east, north = np.linalg.solve(self._east_north.T, pixel - self.centre)
        return float(np.degrees(np.arctan2(east, north)) % 360)


def pixel_of(place: Place, canvas: Any) -> NDArray[np.float64] | None:
    point = on_canvas(place, canvas)
    pixel = None if point is None else canvas.getCoordinateTransform().transform(point)
    return None if pixel is None else np.array([pixel.x(), pixel.y()])
