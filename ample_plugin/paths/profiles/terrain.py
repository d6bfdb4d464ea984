"""Many terrain profiles in one table, and the three ways to read them: by maxima, by fitted lines and by heights."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.lazy import memoised
from ..paths import Paths
from ..rays import Rays

# Clutter that blocks the ray counts as no nearer to an antenna than this. P.1812 was made for points 30 m or more
# apart, and would take a wall at arm's length for a mountain.
NEAREST_CLUTTER_M = 25.0
BATCH_POINTS = 150_000


class Points(NamedTuple):
    """Points between the ends of some paths, shaped (points, paths). A point may stand more than once."""

    rows: slice  # of the paths
    step: Array  # as floats
    from_m: Array  # from the transmitter
    to_m: Array  # to the receiver
    above_m: Array  # the ground above the straight line between the antennas, on a flat earth
    clutter_m: Array  # None if there is none anywhere

    def tops_m(self, radius_m: float) -> tuple[Array, Array, Array]:
        """The clutter's top above the ray on a round earth, and its distances from the two antennas."""
        top_m = self.from_m * self.to_m
        top_m *= 0.5 / radius_m
        top_m += self.above_m
        if self.clutter_m is None:
            return top_m, self.from_m, self.to_m
        top_m += self.clutter_m
        nearest_m = (np.minimum(top_m, self.clutter_m) > 0) * np.float32(NEAREST_CLUTTER_M)
        return top_m, np.maximum(self.from_m, nearest_m), np.maximum(self.to_m, nearest_m)

    def greatest(self, values: Array) -> tuple[Array, Array]:
        """Each path's greatest value, and the step at which it is."""
        greatest = values.max(axis=0)
        return greatest, ((values == greatest) * self.step).max(axis=0)


@dataclass(eq=False)
class TerrainProfiles:
    """Each path follows one row of the table from step 0, the mast, and ends in its receiver at the step `last`.

    Heights count from the ground at the mast. All but the first three arrays have one value for each path.
    """

    along: Array  # the distance of each step, in units of `step_m`
    ground_m: Array  # shaped (rays, steps)
    clutter_m: Array  # the same, above the ground; None if there is none
    ray: Array
    last: Array
    step_m: Array
    length_m: Array
    rx_ground_m: Array
    tx_height_m: Array
    rx_height_m: Array
    elevation_m: Array  # of the ground at the mast, above sea level

    @classmethod
    def of(cls, links: Paths, with_clutter: bool) -> TerrainProfiles:
        rays, mast = links.rays, links.mast
        step_m, ground_m, rx_ground_m = rays.step_m.take(links.ray), rays.ground_m, links.rx_ground_m
        if links.scene.ground_m is not None:
            rx_ground_m = ground_on_line_m(rays, rays.slopes.take(links.ray), links.along_cells)
        elif np.ndim(rx_ground_m):  # only the ends have elevations
            ground_m = rays.distance_m * (rx_ground_m / links.distance_m)[:, None]
        ends = rx_ground_m, links.tx_height_m, links.rx_height_m, mast.elevation_m or 0
        return cls(
            rays.along_cells,
            ground_m,
            rays.solid_m + rays.canopy_m if with_clutter and links.scene.codes is not None else None,
            links.ray,
            np.maximum(links.step, 1),
            step_m,
            links.distance_m,
            *(np.broadcast_to(np.asarray(each, np.float32), len(links)) for each in ends),
        )

    @classmethod
    def single(
        cls, distance_m: Array, altitude_m: Array, tx_height_m: float, rx_height_m: float, clutter_m: Array = None
    ) -> TerrainProfiles:
        """From the points of one path, with the ground above sea level."""
        ground_m, step_m = altitude_m - altitude_m[0], distance_m[1]
        ends = step_m, distance_m[-1], ground_m[-1], tx_height_m, rx_height_m, altitude_m[0]
        tables = ground_m[None], None if clutter_m is None else clutter_m[None]
        steps = np.array([0]), np.array([len(ground_m) - 1])
        return cls(distance_m / step_m, *tables, *steps, *np.array(ends, ground_m.dtype)[:, None])

    def __len__(self) -> int:
        return len(self.last)

    @property
    def slope(self) -> Array:
        """Of the straight line between the antennas."""
        return (self.rx_ground_m + self.rx_height_m - self.tx_height_m) / self.length_m

    def distance_at(self, step: Array) -> Array:
        """Of a point between the ends. A path that is too short to have one gets its middle."""
        return np.where(self.last > 1, self.along.take(step.astype(np.intp)) * self.step_m, self.length_m / 2)

    def step_before(self, distance_m: Array) -> Array:
        """The last step up to each distance, where a rounding error short of a step counts as on it."""
        return np.searchsorted(self.along, distance_m / self.step_m * (1 + 2e-6) + 1e-4, "right") - 1

    def step_after(self, distance_m: Array) -> Array:
        """The first step from each distance on, or else the receiver's."""
        return np.minimum(np.searchsorted(self.along, distance_m / self.step_m * (1 - 2e-6) - 1e-4), self.last)

    def over_points(self, work: Callable[[Points], Sequence[Array]]) -> list[Array]:
        """`work` may only look for the points that stand out: a sweep gives it no others."""
        return [np.concatenate(parts) for parts in zip(*map(work, self._points()))]

    def slowly_varying(self, work: Callable[[TerrainProfiles], Array]) -> Array:
        """A value of the whole profile that neighbouring paths nearly share, so that a sweep may interpolate it."""
        return work(self)

    def heights_at(self, rows: Array, distance_m: Array) -> Array:
        """The ground of some paths between their evenly spaced points. `distance_m` is shaped (rows, points)."""
        place = distance_m / self.step_m[rows, None]
        first = self.along[1]  # the other steps are 1 long
        place = (np.minimum if first < 1 else np.maximum)(place / first, place + (1 - first))
        whole = np.floor(place)
        place -= whole
        sample = whole.astype(np.intp)
        sample += self.ray[rows, None] * len(self.along)
        heights_m = self.ground_m.take(sample, mode="wrap")
        place *= self.ground_m.ravel()[1:].take(sample, mode="wrap") - heights_m
        heights_m += place
        return heights_m

    def mean_ground_m(self, first: Array, last: Array) -> Array:
        """Between two steps."""
        start, area = self.ray * len(self.along), _running_integrals(self, False)[0]
        span = self.along.take(last) - self.along.take(first)
        return (area.take(start + last) - area.take(start + first)).astype(span.dtype) / span

    def fitted_line_m(
        self, first: Array, last: Array, continuous: bool = False, precise: bool = False
    ) -> tuple[Array, Array]:
        """The heights under both antennas of the least-squares line through the ground between two steps.

        It weighs the points by the trapezoid rule; or if `continuous`, it fits the straight pieces between them.
        Unless it is to be `precise`, a sweep takes the ground of its nearest ray.
        """
        length = (self.length_m / self.step_m).astype(np.float64)
        start, end = self.along.take(first), np.where(last < self.last, self.along.take(last), length)
        area, moment, square = self._integrals(first, last, length, continuous, precise)
        span, middle = np.maximum(end - start, 1e-9), (start + end) / 2
        slope = (moment - middle * area) / np.maximum(square - middle * middle * span, 1e-12)
        tx_m = area / span - slope * middle
        return tx_m.astype(self.ground_m.dtype), (tx_m + slope * length).astype(self.ground_m.dtype)

    def _integrals(self, first: Array, last: Array, length: Array, continuous: bool, precise: bool) -> list[Array]:
        """Of z, of x z and of x squared."""
        inner, start = np.minimum(last, self.last - 1), self.ray * len(self.along)
        area, moment, square = _running_integrals(self, continuous)
        found = [table.take(start + inner) - table.take(start + first) for table in (area, moment)]
        found.append(square.take(inner) - square.take(first))
        if (inner == last).all():
            return found
        x, z = self.along.take(inner).astype(np.float64), self.ground_m.take(start + inner).astype(np.float64)
        end = np.where(inner < last, length, x)
        final = *integrals(x, z, end, self._end_ground_m(), continuous), integrals(x, x, end, end, continuous)[1]
        return [sum(pair) for pair in zip(found, final)]

    def _end_ground_m(self) -> Array:
        return self.rx_ground_m

    def _points(self) -> Iterator[Points]:
        step = np.arange(1, max(self.last.max(), 2))[:, None]
        for rows in batches(len(self), len(step)):
            own = np.minimum(step, np.maximum(self.last[rows] - 1, 1))
            sample = self.ray[rows] * len(self.along) + own
            clutter_m = None if self.clutter_m is None else self.clutter_m.take(sample)
            yield self._as_points(
                rows, own.astype(np.float32), self.along.take(own), self.ground_m.take(sample), clutter_m
            )

    def _as_points(self, rows: slice, step: Array, from_m: Array, ground_m: Array, clutter_m: Array) -> Points:
        """It changes `ground_m` and `from_m`, which comes in steps, in place."""
        length_m, rx_ground_m, tx_height_m = self.length_m[rows], self.rx_ground_m[rows], self.tx_height_m[rows]
        from_m *= self.step_m[rows]
        is_short = self.last[rows] < 2
        if is_short.any():
            from_m[:, is_short], ground_m[:, is_short] = length_m[is_short] / 2, rx_ground_m[is_short] / 2
            clutter_m = None if clutter_m is None else clutter_m * ~is_short
        to_m = length_m - from_m
        ground_m -= from_m * ((rx_ground_m + self.rx_height_m[rows] - tx_height_m) / length_m)
        ground_m -= tx_height_m
        return Points(rows, step, from_m, to_m, ground_m, clutter_m)


def ground_on_line_m(rays: Rays, slopes: Array, along_cells: Array) -> Array:
    """The higher of the DEM's and the cells'. A receiver then keeps its summit, which the cells round off, and is never
    buried in its own profile, where they fill a hollow."""
    mast, scene, (axis, sign) = rays.mast, rays.scene, rays.wedge
    across, down = np.array([sign * along_cells, slopes * along_cells], np.float64)[:: -1 if axis else 1]
    pixels = mast.column + across, mast.row + down
    ground_m = scene.ground_on_cells_at(*pixels)
    if scene.relief is not None:
        ground_m = np.fmax(ground_m, scene.relief.along(pixels, np.zeros(2), 1)[:, 0])
    return ground_m - mast.ground_m


def batches(count: int, points: int) -> list[slice]:
    """Of paths with this many points each, so that the arrays stay in the processor's cache."""
    size = max(BATCH_POINTS // points, 1)
    return [slice(start, start + size) for start in range(0, count, size)]


def integrals(from_x: Array, from_z: Array, to_x: Array, to_z: Array, continuous: bool) -> tuple[Array, Array]:
    """Of z and of x z over straight pieces. The second is by the trapezoid rule, unless `continuous`."""
    half = (to_x - from_x) / 2
    moment = from_x * from_z + to_x * to_z
    return half * (from_z + to_z), half * (moment - half * (to_z - from_z) * (2 / 3) if continuous else moment)


@memoised
def _running_integrals(profiles: TerrainProfiles, continuous: bool) -> list[Array]:
    x, z = profiles.along.astype(np.float64), profiles.ground_m.astype(np.float64)
    square = integrals(x[:-1], x[:-1], x[1:], x[1:], continuous)[1]
    pieces = *integrals(x[:-1], z[:, :-1], x[1:], z[:, 1:], continuous), square
    totals = [np.zeros(z.shape), np.zeros(z.shape), np.zeros(x.shape)]
    for each, total in zip(pieces, totals):
        np.cumsum(each, axis=-1, out=total[..., 1:])
    return totals
