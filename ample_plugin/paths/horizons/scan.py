"""The horizons of receivers on some rays, and the straight line through the ground before each.

The transmitter's horizon is a running maximum, but the receiver's is not. A link tries every sample for it. A sweep
tries the summit, as the transmitter sees it, of each of some windows that widen with their distance from the receiver.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ..rays import EARTH_RADIUS_M, running_max
from .windows import carried, carrying, higher, windows

_WINDOWS = 4  # for each doubling of the distance from the receiver
BULGE_PER_M = np.float32(0.5 / EARTH_RADIUS_M)
NOTHING = np.float32(-1e6)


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

    def __init__(
        self, along: Array, step_m: Array, ground_m: Array, tx_height_m: float, with_flat: bool = True
    ) -> None:
        """Unless `with_flat`, the `flat_` horizons are None."""
        self._with_flat = with_flat
        self.along, self.step_m, self.tx_height_m = along, step_m, np.float32(tx_height_m)
        self._ground_m = ground_m
        self._distance_m = step_m[:, None] * along
        self._flat_slope = ground_m - self.tx_height_m
        self._flat_slope[:, 1:] /= self._distance_m[:, 1:]
        self._flat_slope[:, 0] = NOTHING
        self._slope = self._flat_slope - self._distance_m * BULGE_PER_M
        self._horizon = running_max(self._slope)

    def under(self, ray: Array, along: Array, rx_ground_m: Array, rx_height_m: Array) -> Horizons:
        """For any number of receivers on the rays, in order of `along`."""
        last = last_sample(self.along, along)
        sample = ray * len(self.along) + last
        step_m = self.step_m.take(ray)
        distance_m = np.maximum(along * step_m, np.float32(1))
        rx_antenna_m = rx_ground_m + rx_height_m
        flat_slope = (rx_antenna_m - self.tx_height_m) / distance_m
        slope = flat_slope - distance_m * BULGE_PER_M
        maxima = np.full((4 if self._with_flat else 2, len(ray)), NOTHING)
        for rows, above, at_m in self._candidates(ray, last):
            above -= slope[rows]
            at_m *= step_m[rows]
            for greatest, values in zip(maxima, _measures(above, at_m, distance_m[rows] - at_m)):
                np.maximum(greatest[rows], values, out=greatest[rows])
        flat = [None] * 3
        if self._with_flat:
            flat = [running_max(self._flat_slope).ravel().take(sample) - flat_slope, *maxima[2:]]
        return Horizons(
            distance_m,
            self.tx_height_m,
            rx_antenna_m,
            rx_ground_m,
            self._horizon.ravel().take(sample) - slope,
            maxima[0],
            maxima[1],
            *flat,
            *self.fitted_line(ray, along, distance_m, rx_ground_m),
        )

    def places(self, ray: Array, along: Array, slope: Array, skipped: int) -> list[Array]:
        """Where some receivers have the transmitter's horizon, and their own or, on a clear path, the worst intrusion.

        `slope` is from the antenna to each receiver. The second place lies before the last `skipped` nodes, which must
        be one cell apart.
        """
        last, to_node = last_sample(self.along, along), np.float32(1.5) - self.along[1]
        sample, worst = ray * len(self.along) + last, np.full(len(ray), NOTHING)
        clear = np.flatnonzero(self._horizon.ravel().take(sample) < slope)
        for rows, above, at in self._candidates(ray, last, skipped):
            ratio, own = at / (along[rows] - at), clear[clear.searchsorted(rows.start) :] - rows.start
            ratio[own] = np.sqrt(ratio[own])
            above -= slope[rows]
            above *= ratio
            at += to_node
            np.maximum(worst[rows], carrying(above, at.astype(np.int32)), out=worst[rows])
        horizon = running_max((self._slope == self._horizon) * self.along).ravel().take(sample)
        return [horizon, self.along.take(carried(worst), mode="clip")]

    def _candidates(self, ray: Array, last: Array, skipped: int = 0) -> Iterator[tuple[slice, Array, Array]]:
        """The receivers that have such a window before them, and new arrays of its summit's slope and place."""
        # Row n holds node n + 1, so that the first window behind a receiver's last node is that node itself.
        count = len(self._slope)
        tables = [np.roll(each.T, -1, axis=0).copy() for each in np.broadcast_arrays(self._slope, self.along)]
        place = (last - skipped) * count + ray
        for behind, (slopes, places) in windows(tables, higher, _WINDOWS):
            rows = slice(last.searchsorted(behind.start + skipped), None)
            index = place[rows] - behind.start * count
            if len(index):
                yield rows, slopes.ravel().take(index, mode="wrap"), places.ravel().take(index, mode="wrap")
        # Near the mast those windows are too wide, since the same slope stands for very different heights there.
        start, end = 1, 2
        while (first := last.searchsorted(_WINDOWS * end + skipped)) < len(last):
            some, rows = self._slope[:, start:end], slice(first, None)
            slopes, places = some.max(axis=1), self.along[start + some.argmax(axis=1)]
            yield rows, slopes.take(ray[rows], mode="wrap"), places.take(ray[rows], mode="wrap")
            start, end = end, int(end * 1.5)

    def fitted_line(self, ray: Array, along: Array, distance_m: Array, rx_ground_m: Array) -> tuple[Array, ...]:
        """The last four fields of `Horizons`."""
        x, z, sample = self._distance_m, self._ground_m, ray * len(self.along) + last_sample(self.along, along)
        last_m = x.ravel().take(sample)
        to_last = moments(x[:, :-1], z[:, :-1], x[:, 1:], z[:, 1:])
        beyond = moments(last_m, z.ravel().take(sample), distance_m, rx_ground_m)
        totals = np.zeros(x.shape, np.float32)
        for pieces, total in zip(to_last, beyond):
            np.cumsum(pieces, axis=1, out=totals[:, 1:])
            total += totals.ravel().take(sample)
        return line_of(beyond, last_m, distance_m)


def last_sample(along: Array, rx_along: Array) -> Array:
    """It lies at least half a cell before the receiver."""
    return np.maximum(np.searchsorted(along, rx_along - np.float32(0.5), "right") - 1, 0)


def line_of(totals: Sequence[Array], last_m: Array, distance_m: Array) -> tuple[Array, ...]:
    """The last four fields of `Horizons`, from the `moments` of whole paths."""
    first_m, second_m = totals[0] / distance_m, totals[1] / np.square(distance_m)
    start_m, end_m = 2 * first_m - second_m, second_m - first_m
    line_m2 = start_m * (start_m + end_m) + end_m * end_m
    return start_m, end_m, distance_m - last_m, np.maximum(totals[2] / distance_m - line_m2, 0) * np.float32(1 / 3)


def _measures(above: Array, at_m: Array, gap_m: Array) -> Iterator[Any]:
    """h / (d - x), h / sqrt(x (d - x)), and on a flat earth h / (d - x) and h. `above` is h / x."""
    ratio = at_m / gap_m
    angle = above * ratio
    yield angle
    np.sqrt(ratio, out=ratio)
    ratio *= above
    yield ratio
    angle -= at_m * BULGE_PER_M
    yield angle
    angle *= gap_m
    yield angle


def moments(from_m: Array, from_height_m: Array, to_m: Array, to_height_m: Array) -> tuple[Array, ...]:
    """Twice the area under a straight piece of ground, six times its moment about the mast, and thrice its square's."""
    length_m, sum_m = to_m - from_m, from_height_m + to_height_m
    return (
        length_m * sum_m,
        length_m * (sum_m * (from_m + to_m) + from_height_m * from_m + to_height_m * to_m),
        length_m * (sum_m * from_height_m + to_height_m * to_height_m),
    )
