"""The obstacles of any paths. A link adds up every sample between its ends, and a sweep takes them in bins."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce

import numpy as np

from ...base.arrays import Array
from ...base.lazy import memoised
from ...regions import classes
from ..links import fill_from
from ..paths import Paths
from ..rays import EARTH_RADIUS_M
from ..scene import Scene
from .edges import NOTHING, SET_BACK_M, Layer, Obstacles, intrusion_of, layers_of
from .swept import Bins

_RAISED_M = 5.0, 10.0  # between these heights an antenna leaves the clutter of its own ground
_BULGE_PER_M = np.float32(0.5 / EARTH_RADIUS_M)


@memoised
def obstacles_of(paths: Paths) -> Obstacles:
    """It needs a region map."""
    rays, named = paths.rays, layers_of(paths.rays)
    nothing, layers = Obstacles(NOTHING, np.float32(0), np.float32(0)), list(named.values())
    if not layers:
        return Obstacles(*(np.full(len(paths), value) for value in nothing))
    at_tx = [_mapped(lambda values: values[0, 0], layer) for layer in layers]
    if paths.spacing_cells:
        bins = Bins(paths)
        layers = [_mapped(bins.binned, layer) for layer in layers]
        at_rx = [_mapped(bins.at_receiver, layer) for layer in layers]
        intrusion, areas_m2 = bins.between_ends(layers)
    else:
        at_rx = [_mapped(paths.at_receiver, layer) for layer in layers]
        intrusion, areas_m2 = _of_links(paths, layers)
    tx_m, rx_m = _antennas_m(paths) if paths.scene.ground_m is None else (paths.tx_height_m, paths.rx_height_m)
    rx_cells = paths.along_cells - (rays.along_cells - np.float32(0.5)).take(paths.step, mode="wrap")
    for own, height_m, length_cells in ((at_tx, tx_m, rays.along_cells[1] - np.float32(0.5)), (at_rx, rx_m, rx_cells)):
        _add_own_cell(paths, own, np.float32(height_m), length_cells, intrusion, areas_m2)
    return nothing._replace(intrusion=intrusion, **dict(zip(named, areas_m2)))


def _mapped(read: Callable[[Array], Array], layer: Layer) -> Layer:
    return Layer(*(None if values is None else read(values) for values in layer))


def _add_own_cell(
    paths: Paths, own: list[Layer], height_m: Array, length_cells: Array, intrusion: Array, areas_m2: list[Array]
) -> None:
    """An end's own cell counts where what stands in it is higher than the antenna."""
    above_m = [np.maximum(layer.standing_m - height_m, 0) for layer in own]
    highest_m = reduce(np.maximum, above_m)
    if not highest_m.max() > 0:
        return
    length_m = np.minimum(np.maximum(length_cells, 0) * paths.step_m, paths.distance_m * np.float32(0.5))
    for area_m2, layer, own_m in zip(areas_m2, own, above_m):
        area_m2 += own_m * (length_m if layer.cover is None else length_m * layer.cover)
    cut = intrusion_of(highest_m, np.float32(0), paths.distance_m)
    cut += (highest_m <= 0) * NOTHING
    np.maximum(intrusion, cut, out=intrusion)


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


def _of_links(paths: Paths, layers: list[Layer]) -> tuple[Array, list[Array]]:
    """Every step is a pass over all of the samples, so most are done in place."""
    rays, distance_m, at_m = paths.rays, paths.distance_m[:, None], paths.rays.distance_m
    tx_m, rx_m = (np.reshape(height_m, (-1, 1)) for height_m in _antennas_m(paths))
    top_m = np.add(*(layer.standing_m for layer in layers)) if layers[1:] else layers[0].standing_m.copy()
    fill_from(top_m, paths.step, 0)[:, 0] = 0
    above_m = at_m * -_BULGE_PER_M
    above_m += distance_m * _BULGE_PER_M - (rx_m - tx_m) / distance_m
    above_m *= at_m
    above_m -= tx_m
    if paths.scene.ground_m is not None:
        above_m += rays.ground_m
    above_m += top_m
    depth_m, scratch, areas_m2 = np.minimum(above_m, top_m), np.empty_like(top_m), []
    np.maximum(depth_m, np.zeros(rays.shape[1], np.float32), out=depth_m)
    for standing_m, cover in layers:
        own_m = np.minimum(depth_m, standing_m, out=scratch)
        total_m = np.einsum("ij->i", own_m) if cover is None else np.einsum("ij,ij->i", own_m, cover)
        areas_m2.append(total_m * rays.step_m)
    # Where nothing stands, the edge sinks out of reach.
    top_m *= np.float32(1e12)
    top_m -= np.float32(1e9)
    np.minimum(above_m, top_m, out=above_m)
    # The greatest signed square of `intrusion_of` needs no root.
    above_m *= np.abs(above_m, out=scratch)
    spans_m2 = np.abs(np.subtract(distance_m, at_m, out=depth_m), out=depth_m)
    spans_m2 += SET_BACK_M
    spans_m2 *= np.add(at_m, SET_BACK_M, out=scratch)
    above_m /= spans_m2
    square = above_m.max(axis=1) * (paths.distance_m + 2 * SET_BACK_M)
    return np.maximum(np.copysign(np.sqrt(np.abs(square)), square), NOTHING), areas_m2
