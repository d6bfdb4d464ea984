"""The area of a download: its limits, its box in degrees, and the tiles that it meets."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..base.errors import AmpleError
from ..geo.crs import WGS84, transform, utm_crs
from ..geo.grid import Extent, near_longitude
from .services import Tile

MAX_SIDE_M = 200_000.0
MAX_BUILDINGS_KM2 = 50.0
_MAX_LATITUDE_DEG = 84.0  # where UTM ends
_SCALE = 1.003  # the most by which UTM stretches a distance here, so that a radius on the ground fits
_RIM_POINTS = 33


@dataclass(frozen=True)
class Area:
    """A box in its own UTM zone."""

    extent: Extent

    @classmethod
    def around(cls, lon_deg: float, lat_deg: float, radius_m: float) -> Area:
        crs, reach_m = utm_crs(lon_deg, lat_deg), radius_m * _SCALE
        x, y = map(float, transform(lon_deg, lat_deg, WGS84, crs))
        return cls(Extent(x - reach_m, y - reach_m, x + reach_m, y + reach_m, crs))._checked()

    @classmethod
    def over(cls, extent: Extent) -> Area:
        middle = (extent.x_min + extent.x_max) / 2, (extent.y_min + extent.y_max) / 2
        lon_deg, lat_deg = map(float, transform(*middle, extent.crs, WGS84))
        if not (abs(lat_deg) <= 90 and abs(lon_deg) <= 360):
            raise AmpleError("The extent is not a place on the earth. Check the CRS that it is in.")
        return cls(extent.to_crs(utm_crs(lon_deg, lat_deg)))._checked()

    @property
    def sides_m(self) -> tuple[float, float]:
        return self.extent.x_max - self.extent.x_min, self.extent.y_max - self.extent.y_min

    @property
    def km2(self) -> float:
        return math.prod(self.sides_m) / 1e6

    @property
    def allows_buildings(self) -> bool:
        return self.km2 <= MAX_BUILDINGS_KM2

    @property
    def size_text(self) -> str:
        sides_km = (side_m / _SCALE / 1000 for side_m in self.sides_m)
        return " x ".join(f"{side_km:,.0f}" if side_km >= 10 else f"{side_km:.2g}" for side_km in sides_km) + " km"

    @property
    def box_deg(self) -> Extent:
        """Across 180°, its longitudes count on past that."""
        x_min, y_min, x_max, y_max, crs = self.extent
        x, y = np.meshgrid(np.linspace(x_min, x_max, _RIM_POINTS), np.linspace(y_min, y_max, _RIM_POINTS))
        lon_deg, lat_deg = transform(x, y, crs, WGS84)
        lon_deg = near_longitude(lon_deg, lon_deg[_RIM_POINTS // 2, _RIM_POINTS // 2], 360)
        return Extent(float(lon_deg.min()), float(lat_deg.min()), float(lon_deg.max()), float(lat_deg.max()), WGS84)

    def widened(self, margin_m: float) -> Area:
        x_min, y_min, x_max, y_max, crs = self.extent
        return Area(Extent(x_min - margin_m, y_min - margin_m, x_max + margin_m, y_max + margin_m, crs))

    def tiles(self, size_deg: int) -> list[Tile]:
        west, south, east, north = (edge_deg / size_deg for edge_deg in self.box_deg[:4])
        return [
            Tile(row * size_deg, column * size_deg, size_deg)
            for row in range(math.ceil(south) - 1, math.ceil(north))
            for column in range(math.floor(west), math.floor(east) + 1)
        ]

    def _checked(self) -> Area:
        if not max(self.sides_m) <= MAX_SIDE_M * _SCALE + 1:
            raise AmpleError(
                f"The area is {self.size_text}, and the limit for a download is {MAX_SIDE_M / 1000:g} km a side. "
                "Choose a smaller one."
            )
        if max(-self.box_deg.y_min, self.box_deg.y_max) > _MAX_LATITUDE_DEG:
            raise AmpleError(
                f"The area reaches beyond {_MAX_LATITUDE_DEG:g}° of latitude, the limit for a download. Check the "
                "order of its longitude and latitude."
            )
        return self
