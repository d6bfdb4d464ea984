"""What the bare ground does to a path: its horizons from both ends, and the straight line that fits it best.

The transmitter's horizon is a running maximum, but the receiver's is not. A link tries every sample for it. A sweep
tries the crests that the transmitter sees, and samples whose spacing grows with their distance from the receiver.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from .paths import Paths
from .rays import EARTH_RADIUS_M, Rays, running_max

MAX_NODE_SPACING_M = 40.0
_NODES_PER_DEM_CELL = 3
_FINEST_NODE_SPACING_M = 4.0
_LINES_PER_SLOPE = 512
_GROWTH = 1.05  # of the distance from one tried sample to the next
_CRESTS = 3
_BULGE_PER_M = np.float32(0.5 / EARTH_RADIUS_M)
_NOTHING = np.float32(-1e6)


class Horizons(NamedTuple):
    """One value per path. With h the ground's height above the ray at x, of a length d, maxima are over all x.

    The names follow ITU-R P.526, section 4.5. Heights count from the ground at the mast.
    """

    distance_m: Array
    tx_antenna_m: Array
    rx_antenna_m: Array
    rx_ground_m: Array
    tx_angle: Array  # max h / x
    rx_angle: Array  # max h / (d - x)
    intrusion: Array  # max h / sqrt(x (d - x))
    flat_tx_angle: Array  # these three leave out the earth's bulge
    flat_rx_angle: Array
    flat_obstacle_m: Array  # max h
    tx_fitted_m: Array  # the ends of the least-squares line through the ground
    rx_fitted_m: Array
    rx_gap_m: Array  # from the last sample to the receiver
    roughness_m2: Array = 0.0  # the ground's variance about that line


class HorizonScan:
    """The ground along some rays: `ground_m` is shaped (rays, nodes), at the distances `along` times `step_m`."""

    def __init__(self, along: Array, step_m: Array, ground_m: Array, tx_height_m: float) -> None:
        self.along, self.step_m, self.tx_height_m = along, step_m, np.float32(tx_height_m)
        self._ground_m = ground_m
        self._distance_m = step_m[:, None] * along
        self._flat_slope = ground_m - self.tx_height_m
        self._flat_slope[:, 1:] /= self._distance_m[:, 1:]
        self._flat_slope[:, 0] = _NOTHING
        self._slope = self._flat_slope - self._distance_m * _BULGE_PER_M
        self._horizon = running_max(self._slope)

    def under(self, ray: Array, along: Array, rx_ground_m: Array, rx_height_m: Array, exact: bool) -> Horizons:
        """For receivers on the rays: one on each if `exact`, else any number, in order of `along`."""
        last = np.maximum(np.searchsorted(self.along, along - np.float32(0.5), "right") - 1, 0)
        sample = ray * len(self.along) + last
        step_m = self.step_m.take(ray)
        distance_m = np.maximum(along * step_m, np.float32(1))
        rx_antenna_m = rx_ground_m + rx_height_m
        flat_slope = (rx_antenna_m - self.tx_height_m) / distance_m
        slope = flat_slope - distance_m * _BULGE_PER_M
        maxima = np.full((4, len(ray)), _NOTHING)
        if exact:
            short = np.arange(len(self.along)) <= last[:, None]
            gap_m = np.where(short, np.maximum(distance_m[:, None] - self._distance_m, np.float32(0.01)), 1)
            above = np.where(short, self._slope - slope[:, None], _NOTHING)
            found = _measures(above[:, 1:], self._distance_m[:, 1:], gap_m[:, 1:].astype(np.float32))
            maxima[:] = [values.max(axis=1, initial=_NOTHING) for values in found]
        else:
            for rows, above, at_m in self._candidates(ray, last, step_m):
                above -= slope[rows]
                for greatest, values in zip(maxima, _measures(above, at_m, distance_m[rows] - at_m)):
                    np.maximum(greatest[rows], values, out=greatest[rows])
        last_m = self._distance_m.ravel().take(sample)
        tx_fitted_m, rx_fitted_m, roughness_m2 = self._fitted_line(sample, last_m, distance_m, rx_ground_m)
        return Horizons(
            distance_m,
            self.tx_height_m,
            rx_antenna_m,
            rx_ground_m,
            self._horizon.ravel().take(sample) - slope,
            maxima[0],
            maxima[1],
            running_max(self._flat_slope).ravel().take(sample) - flat_slope,
            maxima[2],
            maxima[3],
            tx_fitted_m,
            rx_fitted_m,
            distance_m - last_m,
            roughness_m2,
        )

    def _candidates(self, ray: Array, last: Array, step_m: Array) -> Iterator[tuple[slice, Array, Array]]:
        """The receivers that have such a sample, and new arrays of its slope and its distance."""
        count, nodes = self._slope.shape
        # Neighbouring receivers read neighbouring memory, and a shift of the table replaces one of the indexes.
        table = np.empty(2 * self._slope.size, np.float32)
        table[self._slope.size :] = self._slope.T.ravel()
        place, last_m = last * count + ray, self.along.take(last) * step_m
        spacing_m = step_m * np.rint(self.along[-1] - self.along[-2])
        back = 0
        while back < last[-1]:
            rows = slice(last.searchsorted(back, "right"), None)
            at_m = spacing_m[rows] * np.float32(-back)
            at_m += last_m[rows]
            yield rows, table[(nodes - back) * count :].take(place[rows], mode="clip"), at_m
            back = max(back + 1, int(back * _GROWTH + 0.5))
        rows = slice(last.searchsorted(0, "right"), None)
        start, node = ray[rows] * nodes, last[rows]
        is_crest = self._slope[:, :-1] == self._horizon[:, :-1]
        is_crest &= self._slope[:, 1:] < self._slope[:, :-1]
        crest_before = np.ones(self._slope.shape, np.int32)
        np.maximum.accumulate(is_crest * np.arange(is_crest.shape[1], dtype=np.int32), axis=1, out=crest_before[:, 1:])
        np.maximum(crest_before, 1, out=crest_before)
        for _ in range(_CRESTS):
            node = crest_before.ravel().take(start + node)
            yield rows, self._slope.ravel().take(start + node), self.along.take(node) * step_m[rows]

    def _fitted_line(self, sample: Array, last_m: Array, distance_m: Array, rx_ground_m: Array) -> tuple[Array, ...]:
        x, z = self._distance_m, self._ground_m
        to_last = _moments(x[:, :-1], z[:, :-1], x[:, 1:], z[:, 1:])
        beyond = _moments(last_m, z.ravel().take(sample), distance_m, rx_ground_m)
        totals = np.zeros(x.shape, np.float32)
        for pieces, total in zip(to_last, beyond):
            np.cumsum(pieces, axis=1, out=totals[:, 1:])
            total += totals.ravel().take(sample)
        first_m, second_m = beyond[0] / distance_m, beyond[1] / np.square(distance_m)
        start_m, end_m = 2 * first_m - second_m, second_m - first_m
        line_m2 = start_m * (start_m + end_m) + end_m * end_m
        return start_m, end_m, np.maximum(beyond[2] / distance_m - line_m2, 0) * np.float32(1 / 3)


def over_ground(paths: Paths, loss_db: Callable[[Horizons], Array]) -> Array:
    """A loss for each path of a scene that has terrain, or several in rows."""
    rays, mast = paths.rays, paths.mast
    stride = _node_stride(paths) if paths.spacing_cells else 1
    slopes, is_smooth = rays.slopes, stride > 1 and stride >= 4 * paths.spacing_cells > 0
    if is_smooth:
        # Many cells lie between two nodes, along the rays and across them. The nodes are the same in every tile.
        beside, line = np.modf(slopes * np.float32(_LINES_PER_SLOPE) + np.float32(2 * _LINES_PER_SLOPE))
        slopes = np.arange(line[0], line[-1] + 2) / _LINES_PER_SLOPE - 2
    if stride > 1:
        rays = Rays(mast, rays.wedge, slopes, max(rays.shape[1] // stride + 2, 3), stride)
    profiles = HorizonScan(rays.along_cells, rays.step_m, rays.ground_m, mast.height_m)
    if not is_smooth:
        exact = not paths.spacing_cells
        return loss_db(profiles.under(paths.ray, paths.along_cells, paths.rx_ground_m, paths.rx_height_m, exact))
    (lines, nodes), count, line = rays.shape, len(line), (line - line[0]).astype(np.intp)
    ray, along = np.tile(np.arange(lines), nodes), np.repeat(rays.along_cells, lines)
    on_lines_db = loss_db(profiles.under(ray, along, rays.ground_m.T.ravel(), paths.rx_height_m, False))
    rows = on_lines_db.shape[:-1]
    on_lines_db = on_lines_db.reshape(*rows, nodes, lines)
    at_nodes_db = np.diff(on_lines_db).take(line, axis=-1) * beside + on_lines_db.take(line, axis=-1)
    at_nodes_db = at_nodes_db.reshape(*rows, -1)
    share = paths.along_cells - np.float32(rays.along_cells[1] - stride)
    share *= np.float32(1 / stride)
    before = np.clip(share.astype(np.intp), 0, nodes - 2)
    share -= before.astype(np.float32)
    np.maximum(share, 0, out=share)
    before *= count
    before += paths.ray
    found_db = (at_nodes_db[..., count:] - at_nodes_db[..., :-count]).take(before, axis=-1)
    found_db *= share
    found_db += at_nodes_db.take(before, axis=-1)
    return found_db


def _node_stride(paths: Paths) -> int:
    """A DEM that is much coarser than the map needs few of the rays' samples."""
    spacing_m = np.clip(paths.scene.dem_cell_m / _NODES_PER_DEM_CELL, _FINEST_NODE_SPACING_M, MAX_NODE_SPACING_M)
    return max(int(1.02 * spacing_m / np.linalg.norm(paths.mast.to_ground_m, axis=0).max()), 1)


def _measures(above: Array, at_m: Array, gap_m: Array) -> Iterator[Any]:
    """h / (d - x), h / sqrt(x (d - x)), and on a flat earth h / (d - x) and h. `above` is h / x."""
    ratio = at_m / gap_m
    angle = above * ratio
    yield angle
    np.sqrt(ratio, out=ratio)
    ratio *= above
    yield ratio
    angle -= at_m * _BULGE_PER_M
    yield angle
    angle *= gap_m
    yield angle


def _moments(from_m: Array, from_height_m: Array, to_m: Array, to_height_m: Array) -> tuple[Array, ...]:
    """Twice the area under a straight piece of ground, six times its moment about the mast, and thrice its square's."""
    length_m, sum_m = to_m - from_m, from_height_m + to_height_m
    return (
        length_m * sum_m,
        length_m * (sum_m * (from_m + to_m) + from_height_m * from_m + to_height_m * to_m),
        length_m * (sum_m * from_height_m + to_height_m * to_height_m),
    )


def ground_horizon_slope(paths: Paths) -> Array:
    """The steepest slope from the antenna to any bare ground short of the receiver."""
    rays = paths.rays
    if paths.scene.ground_m is not None:
        return paths.before_receiver(running_max(rays.slope_to(rays.ground_m)))
    at_m = np.minimum(paths.distance_m, np.float32(np.sqrt(2 * EARTH_RADIUS_M * paths.tx_height_m)))
    return np.float32(-paths.tx_height_m) / at_m - at_m * _BULGE_PER_M
