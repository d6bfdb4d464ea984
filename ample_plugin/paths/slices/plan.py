"""Which rays are traced together, so that their maps and their results fit in memory."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import AmpleError
from ...base.threads import core_count
from ...geo.grid import Grid, Window
from ...geo.packing import Packing
from ...geo.rasters import TILE_CELLS
from ..scene import Maps
from ..sweep import Block, Circle

# For the maps and the results. The rest of a gigabyte is for the blocks in work, the mast's rasters and the writing.
MEMORY_BYTES = 560_000_000
_MOST_BYTES = 720_000_000  # where a single block needs more than that
_WHOLE_SHARE = 0.85  # maps that take less of the memory are read only once
_KEPT_SHARE = 0.9  # of a slice's results, which come in so many small arrays that the allocator keeps some once freed
_BLOCK_BYTES, _ROOM_FOR_BLOCKS_BYTES = 90_000_000, 200_000_000  # with many cores and little room, blocks get smaller
# Blocks of sparse rays are wide. Each may take this share of a slice, or on the longest paths this many cells.
_BLOCK_SHARE, _WIDEST_BLOCK_CELLS = 0.15, 128
# For each cell, with what parts derive from it, and for each cell of the DEM itself.
_REGION_BYTES, _GROUND_BYTES, _DEM_BYTES = 14, 9, 5
_READING_GROUND_BYTES, _READING_DEM_BYTES, _STRIPPING_DEM_BYTES = 12, 16, 48  # at the peak of the reading
# Parts read the maps on rays of their own, this far in slope beside those of a block.
_BESIDE, _BESIDE_FOR_PROFILES = 1 / 128, 1 / 32


class Slice(NamedTuple):
    blocks: list[Block]
    maps: Packing | None  # of the traced grid; None where one scene serves every slice
    results: Packing  # of the circle's window, in the rows of a file's tiles


def dem_pixels_per_cell(maps: Maps, grid: Grid) -> float:
    return (grid.cell_size_m / maps.terrain.grid.cell_size_m) ** 2 if maps.terrain else 0.0


def reading_bytes(maps: Maps, pixels_per_cell: float) -> float:
    """What each cell of a scene takes while it is read."""
    dem_bytes = _STRIPPING_DEM_BYTES if maps.strips_clutter else _READING_DEM_BYTES
    return _REGION_BYTES * bool(maps.regions) + _READING_GROUND_BYTES * bool(maps.terrain) + dem_bytes * pixels_per_cell


def _held_bytes(maps: Maps, pixels_per_cell: float) -> float:
    return _REGION_BYTES * bool(maps.regions) + _GROUND_BYTES * bool(maps.terrain) + _DEM_BYTES * pixels_per_cell


def plan_slices(maps: Maps, circle: Circle, box: Window, result_bytes: int) -> list[Slice]:
    """`box` is the part of the traced grid that the whole circle needs, and `result_bytes` is for one output cell."""
    pixels, window = dem_pixels_per_cell(maps, circle.grid), Window(0, 0, *circle.window[2:])
    mean_pixels = maps.terrain.window_under(circle.grid.part(box)).size / box.size if maps.terrain else 0
    is_whole = box.size * reading_bytes(maps, mean_pixels) <= _WHOLE_SHARE * MEMORY_BYTES
    map_bytes = _held_bytes(maps, mean_pixels if is_whole else pixels)  # the DEM may cover only a part of the box
    held_bytes = box.size * map_bytes * is_whole
    needed_bytes = box.size * map_bytes + window.size * result_bytes
    share = min((_ROOM_FOR_BLOCKS_BYTES + max(MEMORY_BYTES - needed_bytes, 0)) / (core_count() * _BLOCK_BYTES), 1)
    if is_whole and needed_bytes <= MEMORY_BYTES:
        return [Slice(circle.blocks(maps.needs, share), None, Packing.of(_edges(window, TILE_CELLS)))]

    def packed(edges: list[Array]) -> tuple[Packing | None, Packing, float]:
        on_maps, results = None if is_whole else Packing.of(edges[0]), Packing.of(edges[1])
        return on_maps, results, held_bytes + (on_maps.size * map_bytes if on_maps else 0) + results.size * result_bytes

    cell_bytes = map_bytes + result_bytes / circle.spacing.prod()
    roomy_cells = _BLOCK_SHARE * MEMORY_BYTES / cell_bytes / max(fan.along[-1] for fan in circle.fans)
    blocks = circle.blocks(maps.needs, share, max(roomy_cells, _WIDEST_BLOCK_CELLS * min(*circle.spacing, 1)))
    blocks.sort(key=lambda block: (block.fan.wedge, (block.rays.start + block.rays.stop) * block.fan.slope_step))
    slices: list[Slice] = []
    taken: list[Array] = []
    for block, own in _outlines(maps, circle, blocks, _edges(box, _strip_rows(maps, circle.grid)), window):
        joined = [np.vstack([np.minimum(a[:2], b[:2]), np.maximum(a[2:], b[2:])]) for a, b in zip(taken or own, own)]
        on_maps, results, size_bytes = packed(joined)
        if slices and size_bytes + _KEPT_SHARE * results.size * result_bytes <= MEMORY_BYTES:
            slices[-1].blocks.append(block)
            slices[-1], taken = Slice(slices[-1].blocks, on_maps, results), joined
            continue
        on_maps, results, size_bytes = packed(taken := own)
        if size_bytes > _MOST_BYTES:
            raise AmpleError(
                f"Paths of up to {block.fan.step[-1]:,} cells, on a map of {circle.grid.cell_size_m:.3g} m cells, need "
                "more than 1 GB of memory with this model and these outputs. Reduce RADIUS_M, or resample the maps to "
                "larger cells."
            )
        slices.append(Slice([block], on_maps, results))
    return slices


def _strip_rows(maps: Maps, grid: Grid) -> int:
    """Fewer over a DEM that is finer than the grid, so that a strip holds no more of it."""
    return max(TILE_CELLS >> int(np.log2(max(dem_pixels_per_cell(maps, grid), 1)) / 2), 8)


def _edges(window: Window, rows: int) -> Array:
    return np.array([(strip.column, strip.row, strip.right, strip.bottom) for strip in window.strips(rows)]).T


def _outlines(
    maps: Maps, circle: Circle, blocks: list[Block], map_edges: Array, window: Window
) -> Iterator[tuple[Block, list[Array]]]:
    """For each block that has cells, the edges of the strips that it needs of the maps and of the results."""
    sides_m = np.linalg.norm(circle.grid.ground_matrix(*circle.position), axis=0)
    margin, onward = maps.needs.margin_m / sides_m + 3, (maps.needs.profile_spacing_m or 0) / sides_m.min() + 2
    beside = _BESIDE if maps.needs.profile_spacing_m is None else _BESIDE_FOR_PROFILES
    result_edges, mast = _edges(window, TILE_CELLS), np.array(circle.position)
    corner = np.array([centres[0] for centres in circle.centres]) - circle.spacing / 2
    for block in blocks:
        fan, used = block.fan, block.served()[0]
        if len(used):
            slopes = np.array([block.rays.start - 1, block.rays.stop]) * fan.slope_step
            near, far = fan.along[used[[0, -1]]]
            traced = mast + _corners(block, 0, far + onward, slopes + np.array([-beside, beside]))
            served = (mast + _corners(block, near, far, slopes) - corner) / circle.spacing
            yield block, [_covering(traced, margin, map_edges), _covering(served, np.ones(2), result_edges)]


def _corners(block: Block, near: float, far: float, slopes: Array) -> Array:
    """Of the area between two rays and two lines: a column and a row for each, from the mast."""
    (axis, sign), along = block.fan.wedge, np.array([near, far, far, near])
    return np.column_stack([sign * along, along * slopes[[0, 0, 1, 1]]][:: -1 if axis else 1])


def _covering(corners: Array, margin: Array, strips: Array) -> Array:
    """Strips that are narrowed to a convex shape with a margin. Those that miss it end before they begin.

    A ray that leaves the maps reads their edge, so what lies outside the strips counts as on their edge.
    """
    left, top, right, bottom = strips
    (x, y), (dx, dy) = corners.T[..., None], (np.roll(corners, -1, axis=0) - corners).T[..., None]
    dy = np.where(np.abs(dy) < 1e-9, 1e-9, dy)
    limits = np.append(-np.inf, top[1:] - margin[1]), np.append(bottom[:-1] + margin[1], np.inf)
    shares = np.sort([(limit - y) / dy for limit in limits], axis=0)
    meets, columns = (shares[0] <= 1) & (shares[1] >= 0), x + dx * np.clip(shares, 0, 1)
    first = np.floor(np.where(meets, columns, np.inf).min(axis=(0, 1)) - margin[0]).clip(left, right - 1)
    end = np.ceil(np.where(meets, columns, -np.inf).max(axis=(0, 1)) + margin[0]).clip(left + 1, right)
    is_met = meets.any(axis=0)
    return np.array([np.where(is_met, first, right), top, np.where(is_met, end, left), bottom], np.intp)
