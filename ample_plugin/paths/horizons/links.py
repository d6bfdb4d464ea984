"""The horizons of one receiver on each ray, from every sample. Maxima and sums serve for a sweep's running ones."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ..links import fill_from
from .scan import BULGE_PER_M, NOTHING, Horizons, last_sample, line_of, moments


def link_horizons(
    along: Array,
    step_m: Array,
    ground_m: Array,
    tx_height_m: float,
    rx_along: Array,
    rx_ground_m: Array,
    rx_height_m: Array,
    with_flat: bool = True,
) -> Horizons:
    """The ground and `with_flat` are as for `HorizonScan`."""
    last, distance_m = last_sample(along, rx_along), np.maximum(rx_along * step_m, np.float32(1))
    tx_antenna_m, rx_antenna_m = np.float32(tx_height_m), rx_ground_m + rx_height_m
    at_m = step_m[:, None] * along[1:]
    gap_m = fill_from(distance_m[:, None] - at_m, last, 1)
    above_m = at_m * ((tx_antenna_m - rx_antenna_m) / distance_m)[:, None]
    above_m += ground_m[:, 1:]
    above_m -= tx_antenna_m
    fill_from(above_m, last, -np.inf)
    scratch = np.empty_like(above_m)

    def greatest(per: Array) -> Array:
        return np.divide(above_m, per, out=scratch).max(axis=1, initial=NOTHING)

    flat = (greatest(at_m), greatest(gap_m), greatest(np.float32(1))) if with_flat else (None, None, None)
    spans_m2 = at_m * gap_m
    above_m += np.multiply(spans_m2, BULGE_PER_M, out=scratch)
    curved = greatest(at_m), greatest(gap_m), greatest(np.sqrt(spans_m2, out=spans_m2))
    last_m = along.take(last) * step_m
    beyond = moments(last_m, ground_m[np.arange(len(last)), last], distance_m, rx_ground_m)
    line = line_of(list(map(np.add, _moments_to(last, along, step_m, ground_m), beyond)), last_m, distance_m)
    return Horizons(distance_m, tx_antenna_m, rx_antenna_m, rx_ground_m, *curved, *flat, *line)


def _moments_to(last: Array, along: Array, step_m: Array, ground_m: Array) -> tuple[Array, ...]:
    """The sums of `moments` up to each ray's `last` sample. The first two are linear in the heights."""
    near_m, far_m = (fill_from(ends_m.copy(), last, 0) for ends_m in (ground_m[:, :-1], ground_m[:, 1:]))
    near, far, length = along[:-1], along[1:], np.diff(along)

    def total(values: Array, weight: Array) -> Array:
        return np.einsum("ij,j->i", values, weight) * step_m

    moment = (total(near_m, length * (2 * near + far)) + total(far_m, length * (near + 2 * far))) * step_m
    sum_m = near_m + far_m
    near_m *= sum_m
    near_m += np.square(far_m, out=far_m)
    return total(sum_m, length), moment, total(near_m, length)
