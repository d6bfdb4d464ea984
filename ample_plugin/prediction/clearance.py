"""How far the rays of links pass above the ground, roofs and trees, and how high their ends would have to be."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.lazy import lazy
from ..models.formulas.spherical_earth import wavelength_m
from ..paths.paths import Paths
from ..paths.rays import EARTH_RADIUS_M
from ..sites.site import MAX_HEIGHT_M

STANDARD_K = 4 / 3
CLEAR_RADII = 0.6  # of the first Fresnel zone: with this much room, obstacles cost nothing
_FAR_BELOW_M = np.float32(-1e9)
_NEAREST_M = np.float32(0.01)  # to an antenna, where the Fresnel zone has no width
_POINTS_WITHOUT_MAP = 400


class Clearance(NamedTuple):
    """One value per link. Distances count from the mast, and heights needed from the ground at that end."""

    radii: Array  # the least clearance in radii of the first Fresnel zone
    radii_at_m: Array
    least_m: Array  # the least clearance in metres, the two ends included
    least_at_m: Array
    tx_needed_m: Array  # for `CLEAR_RADII`, with the other end unchanged; NaN above the highest mast allowed
    rx_needed_m: Array


def curvature_per_m(k_factor: float) -> float:
    """The earth's bulge is this times the distances to the two ends."""
    return 0.5 * STANDARD_K / (k_factor * EARTH_RADIUS_M)


def elevation_deg(rise_m: Array, distance_m: Array, k_factor: float) -> Array:
    """Above the horizontal, toward an antenna that stands `rise_m` higher above sea level."""
    return np.degrees(np.arctan(rise_m / distance_m) - distance_m * curvature_per_m(k_factor))


class Skyline:
    """What lies under a batch of links, shaped (links, points). Heights count from the ground at the mast.

    A roof comes nearest to a ray at one of its edges, so the points are the edges between cells, each with the higher
    of its two sides. The cells' centres are added where a summit could hide between two edges.
    """

    def __init__(self, paths: Paths, frequency_mhz: float, k_factor: float = STANDARD_K) -> None:
        self.paths, scene = paths, paths.scene
        self._has_centres = scene.ground_m is not None and (
            scene.codes is None or max(paths.mast.cell_sides_m) > scene.dem_cell_m / 10
        )
        self._rx_ground_m = np.broadcast_to(np.float32(paths.rx_ground_m), len(paths))
        distance_m = paths.distance_m[:, None]
        at_m, ground_m, is_past = self._points()
        self.at_m = np.minimum(np.maximum(at_m, _NEAREST_M), distance_m - _NEAREST_M)
        self._share = self.at_m / distance_m
        self._floor_m = self.at_m * (distance_m - self.at_m)
        self._fresnel_m = np.sqrt(self._floor_m * (np.float32(wavelength_m(frequency_mhz)) / distance_m))
        self._floor_m *= np.float32(curvature_per_m(k_factor))
        self._floor_m += self._share * self._rx_ground_m[:, None] if ground_m is None else ground_m
        np.copyto(self._floor_m, _FAR_BELOW_M, where=is_past)

    @lazy
    def standing_m(self) -> Array:
        """Roofs and trees above their own ground, at the samples of the rays."""
        rays = self.paths.rays
        return rays.solid_m if rays.scene.canopy_m is None else rays.solid_m + rays.canopy_m

    def clearance(self) -> Clearance:
        paths, rows = self.paths, np.arange(len(self.paths))
        tx_m, rx_m = np.float32(paths.tx_height_m), self._rx_ground_m + paths.rx_height_m
        gap_m = self._share * (rx_m - tx_m)[:, None] + tx_m - self._tops_m(self.standing_m)
        radii = gap_m / self._fresnel_m
        tightest, lowest = radii.argmin(axis=1), gap_m.argmin(axis=1)
        own_m = self.standing_m[:, 0], paths.at_receiver(self.standing_m)
        least_m = np.array([gap_m[rows, lowest], tx_m - own_m[0], paths.rx_height_m - own_m[1]])
        places_m = self.at_m[rows, lowest], np.zeros(len(paths)), paths.distance_m
        lacking_m = self._fresnel_m * np.float32(CLEAR_RADII) - gap_m
        needed_m = (
            np.maximum(height_m + (lacking_m / lever).max(axis=1), floor_m)
            for height_m, lever, floor_m in zip((tx_m, paths.rx_height_m), (1 - self._share, self._share), own_m)
        )
        return Clearance(
            radii[rows, tightest],
            self.at_m[rows, tightest],
            least_m.min(axis=0),
            np.choose(least_m.argmin(axis=0), places_m),
            *(np.where(each <= MAX_HEIGHT_M, each, np.nan) for each in needed_m),
        )

    def rx_needed_m(self, radii: float, standing_m: Array) -> Array:
        """The receiver's least height above its ground, for any clearance and with other heights on the map."""
        tx_m = np.float32(self.paths.tx_height_m)
        rise_m = self._fresnel_m * np.float32(radii) - tx_m
        rise_m += self._tops_m(standing_m)
        rise_m /= self._share
        return np.maximum(rise_m.max(axis=1) + tx_m - self._rx_ground_m, self.paths.at_receiver(standing_m))

    def _tops_m(self, standing_m: Array) -> Array:
        if self.paths.scene.codes is None:
            return self._floor_m
        return self._floor_m + self._joined(np.maximum(standing_m[:, :-1], standing_m[:, 1:]), standing_m)

    def _joined(self, at_edges: Array, at_centres: Array) -> Array:
        return np.hstack([at_edges, at_centres[:, 1:]]) if self._has_centres else at_edges

    def _points(self) -> tuple[Array, Array, Array]:
        """Their distances, their ground if there is a DEM, and whether they lie past the receiver."""
        paths, rays = self.paths, self.paths.rays
        if paths.scene.ground_m is None and paths.scene.codes is None:
            shares = np.linspace(0, 1, _POINTS_WITHOUT_MAP + 1, dtype=np.float32)[1:-1]
            return paths.distance_m[:, None] * shares, None, False
        edges, steps, last = rays.along_cells[1:] - np.float32(0.5), np.arange(rays.shape[1]), paths.step[:, None]
        at_m = rays.step_m[:, None] * self._joined(edges[None, :], rays.along_cells[None, :])
        # A link within one cell keeps its first edge, which is moved to its middle.
        is_past = self._joined(steps[:-1] >= np.maximum(last, 1), steps >= last)
        at_m[:, 0] = np.where(paths.step > 0, at_m[:, 0], paths.distance_m / 2)
        if paths.scene.ground_m is None:
            return at_m, None, is_past
        ground_m = np.diff(rays.ground_m, axis=1)
        ground_m *= (edges - rays.along_cells[:-1]) / np.diff(rays.along_cells)
        ground_m += rays.ground_m[:, :-1]
        # The last edge lies between a centre and the receiver, whose own ground is known.
        rows, edge = np.arange(len(paths)), np.maximum(paths.step - 1, 0)
        from_m, before_m = rays.step_m * rays.along_cells[edge], rays.ground_m[rows, edge]
        onward = (at_m[rows, edge] - from_m) / np.maximum(paths.distance_m - from_m, _NEAREST_M)
        ground_m[rows, edge] = before_m + onward * (self._rx_ground_m - before_m)
        return at_m, self._joined(ground_m, rays.ground_m), is_past
