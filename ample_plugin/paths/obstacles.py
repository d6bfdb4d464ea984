"""Roofs and trees anywhere on a path, measured against its direct ray. Every figure is the same from either end.

A link adds up every sample. A sweep gathers the samples in bins, and the farther bins in ever wider windows.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.lazy import memoised
from ..regions import classes
from .paths import Paths
from .rays import EARTH_RADIUS_M, Rays
from .scene import Scene

SET_BACK_M = 4.0  # no edge counts as nearer to an antenna, so that the map's cell size hardly matters
MAX_BIN_M = 42.0
# Land cover shows no single buildings. This exceeds their share of a town, since the taller ones count most.
_BUILT_UP_SHARE = 0.45
_SINGLE_BINS = 4
_RAISED_M = 5.0, 10.0  # between these heights an antenna leaves the clutter of its own ground
_NOTHING = np.float32(-1e3)  # as a slope
_BULGE_PER_M = np.float32(0.5 / EARTH_RADIUS_M)


class Obstacles(NamedTuple):
    """One value per path. The areas are those of the side view that lie above the ray."""

    intrusion: Array  # the greatest `intrusion_of` any roof or treetop
    building_m2: Array
    tree_m2: Array


def intrusion_of(above_m: Array, at_m: Array, distance_m: Array) -> Array:
    """The diffraction parameter v of an edge so far above the ray, times the root of half the wavelength."""
    back_m = np.float32(SET_BACK_M)
    return above_m * np.sqrt((distance_m + 2 * back_m) / ((at_m + back_m) * (np.abs(distance_m - at_m) + back_m)))


@memoised
def obstacles_of(paths: Paths) -> Obstacles:
    """It needs a region map."""
    between = _Sweep(paths).obstacles() if paths.spacing_cells else _of_links(paths)
    rays = paths.rays
    tx_m, rx_m = _antennas_m(paths) if paths.scene.ground_m is None else (paths.tx_height_m, paths.rx_height_m)
    # Each end's own cell counts where what stands in it is higher than the antenna.
    for sample, height_m, length_cells in (
        (0, tx_m, rays.along_cells[1] - np.float32(0.5)),
        (paths.sample, rx_m, paths.along_cells - rays.along_cells.take(paths.step) + np.float32(0.5)),
    ):
        for area_m2, (cover, standing_m) in zip(between[1:], _layers(rays)):
            if cover is None or (above_m := standing_m.ravel().take(sample) - np.float32(height_m)).max() <= 0:
                continue
            length_m = np.minimum(np.maximum(length_cells, 0) * paths.step_m, paths.distance_m * np.float32(0.5))
            own = np.where(above_m > 0, intrusion_of(above_m, np.float32(0), paths.distance_m), _NOTHING)
            np.maximum(between.intrusion, own, out=between.intrusion)
            area_m2 += np.maximum(above_m, 0) * cover.ravel().take(sample) * length_m
    return between


def default_heights_m(scene: Scene) -> dict[int, float]:
    """By class: the model's default, where it stands in for unknown heights. A map's own median or default is none."""
    assumed = (key[1:] for key in scene.counts if key[0] == "assumed height")
    return {classes.CODES[name]: height_m for name, height_m, is_median in assumed if not is_median}


def share_over(paths: Paths, is_over: Array) -> Array:
    """The fraction of each path that lies over the marked samples of its ray."""
    rays, half = paths.rays, np.float32(0.5)
    cells = np.cumsum(is_over, axis=1, dtype=np.float32)
    cells -= is_over[:, :1] * (3 * half - rays.along_cells[1])
    beyond_cells = paths.step.astype(np.float32) + (rays.along_cells[1] - half) - paths.along_cells
    length_cells = paths.at_receiver(cells) - paths.at_receiver(is_over) * beyond_cells
    return length_cells / np.maximum(paths.along_cells, np.float32(1e-3))


def _antennas_m(paths: Paths) -> tuple[Array, Array]:
    """Over the ground at the mast. With no DEM, a mast at the higher end stands on a rise of its own."""
    rise_m = paths.rx_ground_m
    if paths.scene.ground_m is not None:
        return np.float32(paths.tx_height_m), rise_m + paths.rx_height_m
    tx_m, rx_m = (
        np.float32(height_m + np.maximum(own_m, 0) * np.interp(height_m, _RAISED_M, (0, 1)))
        for height_m, own_m in ((paths.tx_height_m, -rise_m), (paths.rx_height_m, rise_m))
    )
    return tx_m, rx_m


@memoised
def _layers(rays: Rays) -> list[tuple[Array, Array]]:
    """For buildings and for trees: the share of each sample that they cover, and their height. None if absent."""
    cover = (rays.solid_m > 0).astype(np.float32)
    if rays.scene.class_cells["built-up"]:
        cover[rays.codes == classes.BUILT_UP] = _BUILT_UP_SHARE
    buildings = (cover, rays.solid_m) if cover.any() else (None, None)
    if rays.scene.canopy_m is None:
        return [buildings, (None, None)]
    return [buildings, ((rays.canopy_m > 0).astype(np.float32), rays.canopy_m)]


def _of_links(paths: Paths) -> Obstacles:
    rays, distance_m = paths.rays, paths.distance_m[:, None]
    tx_m, rx_m = (np.reshape(height_m, (-1, 1)) for height_m in _antennas_m(paths))
    at_m, steps = rays.distance_m, np.arange(rays.shape[1])
    ground_m = at_m * ((distance_m - at_m) * _BULGE_PER_M - (rx_m - tx_m) / distance_m) - tx_m  # above the ray
    if paths.scene.ground_m is not None:
        ground_m += rays.ground_m
    is_between = (steps > 0) & (steps < paths.step[:, None])
    areas_m2, highest_m = [], np.full(rays.shape, _NOTHING)
    for cover, standing_m in _layers(rays):
        if cover is None:
            areas_m2.append(np.zeros(len(paths), np.float32))
            continue
        cover, above_m = cover * is_between, ground_m + standing_m
        np.copyto(highest_m, above_m, where=cover > 0)
        np.minimum(np.maximum(above_m, 0, out=above_m), standing_m, out=above_m)
        areas_m2.append(np.einsum("ij,ij->i", above_m, cover) * rays.step_m)
    return Obstacles(intrusion_of(highest_m, at_m, distance_m).max(axis=1), *areas_m2)


class _Sweep:
    """Heights are held as slopes from the antenna, which no receiver changes.

    Samples are shaped (places in a bin, bins, rays), and tables (bins, rays).
    The earlier bins are judged once, against the ray to the middle of the receiver's own, and then corrected.
    """

    def __init__(self, paths: Paths) -> None:
        self._paths, rays, mast = paths, paths.rays, paths.mast
        self._size = max(size for size in (2, 4, 8, 16) if size == 2 or size * max(mast.cell_sides_m) <= MAX_BIN_M)
        self._bins, count = -(-rays.shape[1] // self._size), rays.shape[0]
        own_bin, place = np.divmod(np.maximum(np.arange(rays.shape[1]) - 1, 0), self._size)
        self._node = (own_bin * count).take(paths.step) + paths.ray
        self._sample = ((place * self._bins + own_bin) * count).take(paths.step) + paths.ray
        middles = Rays(mast, rays.wedge, rays.slopes, 2 * self._bins, self._size // 2)
        self._node_m = middles.distance_m[:, 1::2].T.copy()
        self._node_slope = middles.slope_to(middles.ground_m + paths.rx_height_m)[:, 1::2].T.copy()
        self._at_m = self._binned(rays.along_cells[None, :]) * rays.step_m

    def obstacles(self) -> Obstacles:
        rays, count = self._paths.rays, len(self._paths)
        layers = _layers(rays)
        present = [standing_m for cover, standing_m in layers if cover is not None]
        if not present:
            return Obstacles(np.full(count, _NOTHING), *np.zeros((2, count), np.float32))
        top_m = reduce(np.add, present)  # no cell holds both
        standing_m = self._binned(top_m)
        standing_m[0, 0] = 0
        slope = self._binned(rays.slope_to(top_m if rays.scene.ground_m is None else top_m + rays.ground_m))
        np.putmask(slope, standing_m == 0, _NOTHING)
        areas_m2 = [
            np.zeros(count, np.float32) if cover is None else self._area_m2(self._binned(cover), slope, standing_m)
            for cover, _ in layers
        ]
        return Obstacles(self._intrusion(slope), *areas_m2)

    def _area_m2(self, cover: Array, slope: Array, standing_m: Array) -> Array:
        """A height above the ray is a difference of slopes times the distance, which so weighs each sample."""
        paths, weight_m = self._paths, cover * self._at_m
        sums = [weight_m, weight_m * slope, cover * standing_m]
        squares_m, top = np.einsum("ijk,ijk->jk", sums[1], slope), np.where(cover > 0, slope, _NOTHING).max(axis=0)
        for values in sums:
            for place in range(1, self._size):
                values[place] += values[place - 1]
        area_m, above_m = np.zeros((2, *self._node_m.shape), np.float32)
        tables = [*(values[-1] for values in sums), squares_m, top]
        for rows, (weight_m, whole_m, top, span, power) in _area_windows(tables):
            over = np.maximum(top - self._node_slope[rows], np.float32(1e-12))
            reached = np.minimum(over / span, 1)
            share = np.exp(np.maximum(np.log(reached) * power, -20))
            weight_m = weight_m * share
            own_m, most_m = weight_m * (over - reached * span * power / (power + 1)), whole_m * share
            area_m[rows] += np.minimum(own_m, most_m)
            above_m[rows] += weight_m * (own_m < most_m)
        area_m += above_m * self._node_slope
        far_m = np.maximum(area_m.take(self._node) - above_m.take(self._node) * paths.slope, 0)
        weight_m, moment_m, whole_m = (values.take(self._sample) for values in sums)
        far_m += np.minimum(np.maximum(moment_m - weight_m * paths.slope, 0), whole_m)
        return far_m * paths.step_m

    def _intrusion(self, slope: Array) -> Array:
        """Each receiver tries the highest edge in its own bin, the highest before it, and the worst for its middle."""
        paths, at_m = self._paths, self._at_m
        for place in range(1, self._size):
            slope[place], at_m[place] = _higher((slope[place], at_m[place]), (slope[place - 1], at_m[place - 1]))
        highest, worst = np.full((2, 2, *self._node_m.shape), _NOTHING)
        highest[1] = worst[1] = 1
        most = np.full(self._node_m.shape, -np.inf, np.float32)
        for rows, (top, top_m) in _windows([slope[-1], at_m[-1]], _higher):
            own = intrusion_of((top - self._node_slope[rows]) * top_m, top_m, self._node_m[rows])
            for edge, wins in ((highest, top > highest[0, rows]), (worst, own > most[rows])):
                np.copyto(edge[0, rows], top, where=wins)
                np.copyto(edge[1, rows], top_m, where=wins)
            np.maximum(most[rows], own, out=most[rows])
        found = np.full(len(paths), _NOTHING)
        for (tops, tops_m), index in (((slope, at_m), self._sample), (highest, self._node), (worst, self._node)):
            top_m = np.maximum(tops_m.take(index), np.float32(0.1))
            np.maximum(
                found, intrusion_of((tops.take(index) - paths.slope) * top_m, top_m, paths.distance_m), out=found
            )
        return found

    def _binned(self, values: Array) -> Array:
        """A copy that is shaped (places in a bin, bins, rays)."""
        binned = np.zeros((self._size, self._bins, len(values)), np.float32)
        for place in range(self._size):
            own = values[:, place :: self._size].T
            binned[place, : len(own)] = own
        return binned


def _area_windows(tables: list[Array]) -> Iterator[tuple[slice, list[Array]]]:
    """Slopes differ most near the mast, so the first bins are windows of their own."""
    first = _spread_of([table[:_SINGLE_BINS] for table in tables])
    for index in range(len(first[0])):
        yield slice(index + 1, None), [table[index] for table in first]
    for rows, found in _windows([table[_SINGLE_BINS:] for table in tables], _joined_sums, _spread_of):
        yield slice(rows.start + _SINGLE_BINS, None), found


def _joined_sums(near: list[Array], far: list[Array]) -> list[Array]:
    return [*map(np.add, near[:-1], far[:-1]), np.maximum(near[-1], far[-1])]


def _spread_of(tables: list[Array]) -> list[Array]:
    """The share of a window's slopes within x of its highest is taken to be (x / span) ** power.

    The two are found from the slopes' mean and variance, so that one tower among houses stays one tower.
    """
    weight_m, moment_m, whole_m, squares_m, top = tables
    per_m = 1 / np.maximum(weight_m, np.float32(1e-6))
    mean = moment_m * per_m
    gap = np.maximum(top - mean, np.float32(1e-7))
    power = np.sqrt(1 + np.minimum(np.square(gap) / np.maximum(squares_m * per_m - mean * mean, 1e-14), 100)) - 1
    np.maximum(power, 0.5, out=power)
    return [weight_m, whole_m, top, gap * (power + 1) / power, power]


def _higher(near: Array, far: Array) -> list[Array]:
    """Of two edges, each a slope and a distance."""
    return [np.maximum(near[0], far[0]), np.where(far[0] > near[0], far[1], near[1])]


def _windows(
    tables: list[Array], join: Callable[..., list[Array]], derive: Callable[..., list[Array]] = list
) -> Iterator[tuple[slice, list[Array]]]:
    """The bins that have such a window behind them, and its tables. Two windows span each doubling of the distance."""
    bins, back, width, derived = len(tables[0]), 1, 1, derive(tables)
    while back < bins:
        yield slice(back, None), [table[: bins - back] for table in derived]
        back += width
        if 4 * width < back < bins:
            joined = join([table[width:] for table in tables], [table[:-width] for table in tables])
            tables = [np.concatenate([table[:width], rest]) for table, rest in zip(tables, joined)]
            width, derived = 2 * width, derive([table[: bins - back] for table in tables])
