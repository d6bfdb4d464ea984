"""Diffraction by a smooth earth of any radius, ground and polarisation (ITU-R P.1812, sections 4.3.2 and 4.3.3)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array

_DB = 10 / math.log(10)
_LAND, _SEA = (22.0, 0.003), (80.0, 5.0)  # the relative permittivity, and the conductivity in S/m


def wavelength_m(frequency_mhz: float) -> float:
    return 299.792458 / frequency_mhz


class SmoothPath(NamedTuple):
    length_m: Array
    tx_height_m: Array
    rx_height_m: Array
    radius_m: float

    def reflection_share(self) -> Array:
        """The fraction of the path at which the ground reflects the ray (24). It intrudes most there, too."""
        sum_m = self.tx_height_m + self.rx_height_m
        m = np.maximum(np.square(self.length_m) / (4 * self.radius_m * sum_m), 1e-12)
        root = np.sqrt(3 * m / (m + 1))
        # The standard's cosine of an arc cosine, as a sine, which keeps its precision on short paths.
        sine = np.clip(1.5 * (self.tx_height_m - self.rx_height_m) / sum_m * root / (m + 1), -1, 1)
        return np.clip(0.5 + np.sin(np.arcsin(sine) / 3) / root, 1e-6, 1 - 1e-6)

    def above_ray_m(self, share: Array) -> Array:
        """The earth's height above the ray, at a fraction of the path (23)."""
        bulge_m = share * (1 - share) * np.square(self.length_m) / (2 * self.radius_m)
        return bulge_m - self.tx_height_m * (1 - share) - self.rx_height_m * share

    def loss_db(self, frequency_mhz: float, is_vertical: bool = True, sea_share: Array = 0.0) -> Array:
        """Within the horizon, the loss at grazing, scaled by the clearance that is lacking (25 to 28)."""
        share = self.reflection_share()
        needed_m = 0.552 * np.sqrt(share * (1 - share) * self.length_m * wavelength_m(frequency_mhz))
        grazing_radius_m = 0.5 * np.square(self.length_m / (np.sqrt(self.tx_height_m) + np.sqrt(self.rx_height_m)))
        grazing = self._replace(radius_m=np.minimum(grazing_radius_m, self.radius_m))
        loss_db = grazing._first_term_db(frequency_mhz / 1000, is_vertical, *_LAND)
        if np.any(sea_share):
            loss_db += sea_share * (grazing._first_term_db(frequency_mhz / 1000, is_vertical, *_SEA) - loss_db)
        return np.maximum(loss_db, 0) * np.clip(1 + self.above_ray_m(share) / needed_m, 0, 1)

    def _first_term_db(self, ghz: float, is_vertical: bool, permittivity: float, conductivity_s_m: float) -> Array:
        """Equations 29 to 36."""
        conduction = 18 * conductivity_s_m / ghz
        ground = math.hypot(permittivity, conduction) ** is_vertical / math.sqrt(
            math.hypot(permittivity - 1, conduction)
        )
        inverse_root = np.exp(np.log(self.radius_m * 0.001) * (-1 / 3))
        k2 = np.square(inverse_root * (0.036 * ground * ghz ** (-1 / 3)))
        beta = (1 + k2 * (1.6 + 0.67 * k2)) / (1 + k2 * (4.5 + 1.53 * k2))
        x = beta * inverse_root * inverse_root * self.length_m * (0.02188 * ghz ** (1 / 3))
        log_x = np.log(x)
        loss_db = np.where(x >= 1.6, 17.6 * x - 11 - _DB * log_x, 2 * _DB * log_x + 5.6488 * np.exp(1.425 * log_x))
        per_m, least_db = beta * beta * inverse_root * (0.9575 * ghz ** (2 / 3)), 2 + _DB * np.log(k2)
        for height_m in (self.tx_height_m, self.rx_height_m):
            b = per_m * height_m
            over = np.maximum(b - 1.1, 0.9)
            high_db = 17.6 * np.sqrt(over) - 0.5 * _DB * np.log(over) - 8
            loss_db -= np.maximum(np.where(b > 2, high_db, 2 * _DB * np.log(b + 0.1 * b * b * b)), least_db)
        return loss_db
