"""The obstacles of a sweep, which gathers the samples in bins, and the farther bins in ever wider windows.

Choices are made by arithmetic throughout: on masks like these, `where` takes as long as twenty products.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce

import numpy as np

from ...base.arrays import Array
from ..horizons.windows import HUGE, carried, carrying, higher, windows
from ..paths import Paths
from ..rays import EARTH_RADIUS_M, Rays, running_max
from .edges import MAX_BIN_M, NOTHING, SET_BACK_M, Layer, intrusion_of

_SINGLE_BINS = 4
_LEAST_REACHED = np.float32(1e-3)  # of a window's span of slopes; less would be lost in rounding, and slow
_PLACE_BITS = 15  # the lowest bits of a slope, which carry its place in the bin through a maximum
_WINDOWS = 2  # for each doubling of the distance


class Bins:
    """Heights are held as slopes from the antenna, which no receiver changes.

    Samples are shaped (places in a bin, bins, rays), and tables (bins, rays).
    The earlier bins are judged once, against the ray to the middle of the receiver's own, and then corrected.
    """

    def __init__(self, paths: Paths) -> None:
        self._paths, rays = paths, paths.rays
        side_m, (count, steps) = max(paths.mast.cell_sides_m), rays.shape
        self._size = size = max(size for size in (2, 4, 8, 16) if size == 2 or size * side_m <= MAX_BIN_M)
        self._bins = bins = -(-steps // size)
        own_bin, place = np.divmod(np.arange(steps), size)
        before = np.maximum(np.arange(steps) - 1, 0)
        starts = (place * bins + own_bin) * count
        self._own, self._sample, self._node = (
            _take(by_step, paths.step) + paths.ray for by_step in (starts, starts[before], own_bin[before] * count)
        )
        along_cells = np.arange(-1, size * bins - 1, dtype=np.float32) + rays.along_cells[1]
        self._bin_cells = along_cells[::size].copy()
        self._own_bin_cells = self._bin_cells[own_bin[before]]
        along_cells[0] = 1  # the mast's own cell is left empty
        self._at_m = along_cells.reshape(bins, size).T[:, :, None] * rays.step_m

    def at_receiver(self, binned: Array) -> Array:
        return _take(binned, self._own)

    def binned(self, values: Array) -> Array:
        """A copy of values along the rays, shaped as samples."""
        size, whole = self._size, values.shape[1] // self._size
        binned = np.empty((size, self._bins, len(values)), np.float32)
        binned[:, whole:] = 0
        binned[: values.shape[1] % size, -1] = values[:, whole * size :].T
        np.copyto(binned.transpose(1, 0, 2)[:whole], values[:, : whole * size].T.reshape(whole, size, len(values)))
        return binned

    def between_ends(self, layers: list[Layer]) -> tuple[Array, list[Array]]:
        """The intrusion, and each layer's area. The layers are binned, and get overwritten."""
        for layer in layers:
            layer.standing_m[0, 0] = 0
        slope, node_slope = self._slopes(reduce(np.add, (layer.standing_m for layer in layers)))
        edges, tables, own_m = zip(*(self._in_bins(layer, slope) for layer in layers))
        highest = reduce(np.maximum, edges)
        del slope, edges  # to keep the block small
        # The layers pass through the windows side by side.
        far = _earlier_areas([np.hstack(each) for each in zip(*tables)], np.tile(node_slope, len(layers)))
        for area_m, level_m, per_slope_m in zip(own_m, *(np.hsplit(each, len(layers)) for each in far)):
            area_m += self._above_ray(level_m, per_slope_m, self._node)
            area_m *= self._paths.step_m
        return self._intrusion(highest, node_slope), list(own_m)

    def _slopes(self, top_m: Array) -> tuple[Array, Array]:
        """To the top of each sample, and to a receiver in the middle of each bin."""
        rays, middle = self._paths.rays, self._size // 2
        slope = top_m - np.float32(rays.mast.height_m)
        node_m = np.full(slope.shape[1:], self._paths.rx_height_m - rays.mast.height_m, np.float32)
        if rays.scene.ground_m is not None:
            ground_m = self.binned(rays.ground_m)
            slope += ground_m
            # The last bin's middle may lie beyond the rays' end.
            last = Rays(rays.mast, rays.wedge, rays.slopes, 2, self._bins * self._size - middle)
            ground_m[middle, -1] = last.ground_m[:, 1]
            node_m += ground_m[middle]
        for height_m, at_m in ((slope, self._at_m), (node_m, self._at_m[middle])):
            height_m /= at_m
            height_m -= at_m * np.float32(0.5 / EARTH_RADIUS_M)
        return slope, node_m

    def _in_bins(self, layer: Layer, slope: Array) -> tuple[Array, list[Array], Array]:
        """A layer's slopes, its tables, and the area per metre of step in each receiver's own bin.

        A height above the ray is a difference of slopes times the distance, which so weighs each sample.
        """
        whole_m, edges = layer.standing_m, layer.standing_m * HUGE
        weight_m = np.minimum(edges, self._at_m)
        edges += NOTHING
        np.minimum(edges, slope, out=edges)
        if layer.cover is not None:
            weight_m *= layer.cover
            whole_m *= layer.cover
        moment_m = weight_m * slope
        sums, squares_m = [weight_m, moment_m, whole_m], np.einsum("ijk,ijk->jk", moment_m, slope)
        for values in sums:
            _accumulate(np.add, values)
        own_m = np.minimum(self._above_ray(moment_m, weight_m, self._sample), _take(whole_m, self._sample))
        return edges, [*(values[-1].copy() for values in sums), squares_m, edges.max(axis=0)], own_m

    def _above_ray(self, level_m: Array, per_slope_m: Array, index: Array) -> Array:
        area_m, less_m = _take(level_m, index), _take(per_slope_m, index)
        less_m *= self._paths.slope
        area_m -= less_m
        return np.maximum(area_m, 0)

    def _intrusion(self, edges: Array, node_slope: Array) -> Array:
        """Each receiver tries the highest edge in its own bin, the highest before it, and the worst for its middle."""
        paths, bits = self._paths, edges.view(np.int32)
        bits &= ~_PLACE_BITS
        bits |= np.arange(self._size, dtype=np.int32)[:, None, None]
        _accumulate(np.maximum, edges)
        earlier = self._earlier_edges(edges[-1], node_slope)
        own = _take(edges, self._sample)
        found = self._cut(own, _edge_m(own, _take(self._own_bin_cells, paths.step), paths.step_m))
        for top, top_m in earlier:
            np.maximum(found, self._cut(_take(top, self._node), _take(top_m, self._node)), out=found)
        return found

    def _earlier_edges(self, top: Array, node_slope: Array) -> list[list[Array]]:
        """For each bin, the slope and the distance of the highest edge before it, and of the deepest cut."""
        rays, bins = self._paths.rays, np.arange(self._bins, dtype=np.float32)[:, None]
        top_m, beyond_m = _edge_m(top, self._bin_cells[:, None], rays.step_m), self._at_m[self._size // 2] + SET_BACK_M
        first = np.arange(rays.shape[0])

        def at_bins(values: Array, own_bin: Array) -> Array:
            return _take(values, own_bin * len(first) + first)

        def derive(tables: list[Array]) -> list[Array]:
            own_bin = tables[1].astype(np.int32)
            at_m = at_bins(top_m, own_bin)
            return [tables[0], at_m, at_m / np.sqrt(at_m + SET_BACK_M), own_bin]

        worst = carrying(np.full_like(top, -HUGE), 0)
        for rows, (cut, at_m, weight, own_bin) in windows([top, bins + np.zeros_like(top)], higher, _WINDOWS, derive):
            cut = cut - node_slope[rows]
            cut *= weight
            cut /= np.sqrt(beyond_m[rows] - at_m)
            np.maximum(worst[rows], carrying(cut, own_bin), out=worst[rows])
        highest = running_max(((top == running_max(top.T).T) * bins).T).T.astype(np.int32)
        found = [[at_bins(top, each), at_bins(top_m, each)] for each in (np.roll(highest, 1, 0), carried(worst))]
        for slope, at_m in found:
            slope[0], at_m[0] = NOTHING, SET_BACK_M
        return found

    def _cut(self, top: Array, top_m: Array) -> Array:
        top -= self._paths.slope
        top *= top_m
        return intrusion_of(top, top_m, self._paths.distance_m)


def _take(values: Array, index: Array) -> Array:
    return values.ravel().take(index, mode="wrap")


def _accumulate(join: np.ufunc, samples: Array) -> None:
    """In place through each bin. NumPy's own `accumulate` is many times slower."""
    for before, own in zip(samples, samples[1:]):
        join(before, own, out=own)


def _edge_m(edges: Array, bin_cells: Array, step_m: Array) -> Array:
    """The distance of slopes that carry their place."""
    at_m = (edges.view(np.int32) & _PLACE_BITS).astype(np.float32)
    at_m += bin_cells
    at_m *= step_m
    return np.maximum(at_m, 0.1)


def _earlier_areas(tables: list[Array], node_slope: Array) -> tuple[Array, Array]:
    """For each bin, the area of those before it above a level ray, and what each unit of the ray's slope takes off."""
    area_m, above_m = np.zeros((2, *node_slope.shape), np.float32)
    for rows, (top, least, *window) in _area_windows(tables):
        over = top - node_slope[rows]
        is_over = over > least
        reaching = np.flatnonzero(is_over.any(axis=1))
        if not len(reaching):
            continue
        # Low roofs near the mast cut only the rays to the nearest bins.
        count = reaching[-1] + 1
        rows = slice(rows.start, rows.start + count)
        over, is_over, least, weight_m, whole_m, span, power, mean_share = (
            each[:count] for each in (over, is_over, least, *window)
        )
        reached = np.maximum(over, least)
        np.minimum(reached, span, out=reached)
        share = reached / span
        np.log(share, out=share)
        share *= power
        np.exp(share, out=share)
        share *= is_over
        reached *= mean_share
        over -= reached
        over *= weight_m
        above_m[rows] += share * weight_m * (over < whole_m)
        share *= np.minimum(over, whole_m)
        area_m[rows] += share
    area_m += above_m * node_slope
    return area_m, above_m


def _area_windows(tables: list[Array]) -> Iterator[tuple[slice, list[Array]]]:
    """Slopes differ most near the mast, so the first bins are windows of their own."""
    first = _spread_of([table[:_SINGLE_BINS] for table in tables])
    for index in range(len(first[0])):
        yield slice(index + 1, None), [table[index : index + 1] for table in first]
    for rows, found in windows([table[_SINGLE_BINS:] for table in tables], _joined_sums, _WINDOWS, _spread_of):
        yield slice(rows.start + _SINGLE_BINS, None), found


def _joined_sums(near: list[Array], far: list[Array]) -> list[Array]:
    return [*map(np.add, near[:-1], far[:-1]), np.maximum(near[-1], far[-1])]


def _spread_of(tables: list[Array]) -> list[Array]:
    """The share of a window's slopes within x of its highest is taken to be (x / span) ** power.

    The two are found from the slopes' mean and variance, so that one tower among houses stays one tower.
    """
    weight_m, moment_m, whole_m, squares_m, top = tables
    per_m = 1 / (weight_m + np.float32(1e-9))
    mean = moment_m * per_m
    gap = np.maximum(top - mean, 1e-7)
    gap2 = np.square(gap)
    power = np.maximum(
        np.sqrt(1 + gap2 / np.maximum(squares_m * per_m - mean * mean, gap2 * np.float32(0.01))) - 1, 0.5
    )
    mean_share = power / (power + 1)
    span = gap / mean_share
    return [top, span * _LEAST_REACHED, weight_m, whole_m, span, power, mean_share]
