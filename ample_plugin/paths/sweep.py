"""Paths to every cell of a raster: one ray to each cell of its rim, which serves all the cells that it passes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array, keep_freed_memory
from ..base.log import Log
from ..base.threads import in_threads
from ..geo.grid import Grid, Window
from ..sites.site import Site
from .mast import locate_site, place_mast
from .paths import Paths
from .rays import WEDGES, Rays, Wedge
from .scene import Maps

# Smaller blocks wait on the interpreter lock. Larger ones no longer fit the processor's cache.
_BLOCK_SAMPLES = 400_000
_MIN_RIM_CELLS = 500  # a small raster can afford rays that pass nearer to its cells' centres


class _Fan(NamedTuple):
    """The output cells of one wedge. A line is a column or row of them, across the wedge's axis."""

    wedge: Wedge
    along: Array  # of each line, in scene cells from the mast
    step: Array
    line_index: Array  # what each line adds to a cell's index in the flattened output
    across: Array  # of each cell of a line
    across_stride: int
    first: Array  # the cells of each line that lie in the wedge and the circle
    end: Array
    slope_step: float
    on_steps: bool
    spacing: float  # of the lines, in scene cells


class Sweep:
    """From one site to the cells of `output` within a radius.

    Paths are traced on `grid`, from `Maps.grid_for`. `output` has the same CRS and axes, and any cell size. The result
    covers `window` of it: the box around the circle, cut to `within` if given. The cut changes no cell's value.
    """

    def __init__(
        self,
        maps: Maps,
        site: Site,
        grid: Grid,
        output: Grid,
        radius_m: float,
        rx_height_m: float,
        log: Log,
        los: bool | None = None,
        within: Window | None = None,
        draft: bool = False,
    ) -> None:
        position = locate_site(grid, site)
        circle = reached_window(grid, output, position, radius_m)
        self.window = circle if within is None else overlap(circle, within)
        self._radius_m, self._rx_height_m = radius_m, np.float32(rx_height_m)
        self._min_rim_cells = 1 if draft else _MIN_RIM_CELLS
        centres = centres_in(grid, output, self.window)
        self.mast = place_mast(maps, grid, site, centres, log, los)
        self.mast.reads_cells = True  # for so many rays that is faster
        self._fans = []
        if self.window.width and self.window.height:
            rim = centres_in(grid, output, circle)
            spacing = np.diff(centres_in(grid, output, Window(0, 0, 2, 2))).ravel()
            fans = (self._fan(wedge, grid, position, centres, rim, spacing) for wedge in WEDGES)
            self._fans = [fan for fan in fans if len(fan.along)]

    def each(self, work: Callable[[Paths, Array], Any], log: Log, threads: int | None = None) -> Iterator[Any]:
        """`work(paths, cells)` for each block of rays, on all cores. `cells` indexes the flattened window."""
        # A model of whole profiles holds many more arrays at once.
        samples = _BLOCK_SAMPLES if self.mast.needs.profile_spacing_m is None else _BLOCK_SAMPLES // 2
        blocks = [(fan, rays) for fan in self._fans for rays in _blocks(fan, samples)]
        keep_freed_memory()
        traced = in_threads(lambda block: self._trace(*block, work), blocks, log, threads)
        return (result for results in traced for result in results)

    def _fan(self, wedge: Wedge, grid: Grid, position: Any, centres: Any, rim: Any, spacing: Array) -> _Fan:
        axis, sign = wedge
        sizes, strides = (grid.width, grid.height), (1, self.window.width)
        along, across = sign * (centres[axis] - position[axis]), centres[1 - axis] - position[1 - axis]
        # The diagonals, and a cell right under the mast, belong to the wedges along the rows.
        ahead = along >= 0 if wedge == WEDGES[0] else along > 0
        lines = np.flatnonzero(ahead & (centres[axis] >= 0) & (centres[axis] < sizes[axis]))[::sign]
        along = along[lines]
        forward, sideways = sign * self.mast.to_ground_m[:, axis], self.mast.to_ground_m[:, 1 - axis]
        middle = -along * (forward @ sideways) / (sideways @ sideways)
        half_squared = middle**2 + (self._radius_m**2 - along**2 * (forward @ forward)) / (sideways @ sideways)
        half = np.where(half_squared >= 0, np.sqrt(np.abs(half_squared)), -1)
        first = np.maximum(
            np.searchsorted(across, -along, "right" if axis else "left"),
            np.searchsorted(across, np.maximum(middle - half, -position[1 - axis])),
        )
        end = np.minimum(
            np.searchsorted(across, along, "left" if axis else "right"),
            np.searchsorted(across, np.minimum(middle + half, sizes[1 - axis] - position[1 - axis] - 1e-6), "right"),
        )
        used = end > first
        lines = lines[used]
        farthest = max((sign * (rim[axis] - position[axis])).max(), self._min_rim_cells * spacing[axis])
        return _Fan(
            wedge,
            along[used],
            np.abs(centres[axis][lines].astype(np.intp) - int(position[axis])),
            lines * strides[axis],
            across,
            strides[1 - axis],
            first[used],
            end[used],
            0.99 * spacing[1 - axis] / farthest,
            bool((centres[axis] % 1 == 0.5).all()),
            float(spacing[axis]),
        )

    def _trace(self, fan: _Fan, rays: range, work: Callable[[Paths, Array], Any]) -> list[Any]:
        along = np.maximum(fan.along, 1e-9)
        first, end = (
            np.clip(np.searchsorted(fan.across, (ray - 0.5) * fan.slope_step * along), fan.first, fan.end)
            for ray in (rays.start, rays.stop)
        )
        used = np.flatnonzero(end > first)
        if not len(used):
            return []
        first, counts = first[used], (end - first)[used]
        starts = np.cumsum(counts) - counts
        line = np.zeros(starts[-1] + counts[-1], np.intp)
        line[starts[1:]] = 1
        np.cumsum(line, out=line)

        def of_line(values: Array) -> Array:
            return values.take(line, mode="wrap")

        place = np.arange(len(line))
        place += of_line(first - starts)
        across = fan.across.astype(np.float32).take(place, mode="wrap")
        along_cells = of_line(fan.along[used].astype(np.float32))
        nearest = of_line((1 / (along[used] * fan.slope_step)).astype(np.float32))
        nearest *= across
        # Rounded before the block's start is taken off, so that the choice doesn't depend on the block.
        np.rint(nearest, out=nearest)
        for ends in (starts, starts + counts - 1):  # only these can round into the next block
            nearest[ends] = np.clip(nearest[ends], rays.start, rays.stop - 1)
        nearest -= rays.start
        steps = int(fan.step[used[-1]]) + 2
        traced = Rays(self.mast, fan.wedge, np.arange(rays.start, rays.stop) * fan.slope_step, steps)
        ray, step = nearest.astype(np.intp), of_line(fan.step[used])
        paths = Paths(traced, ray, step, along_cells, across, self._rx_height_m, None, fan.on_steps, fan.spacing)
        place *= fan.across_stride
        place += of_line(fan.line_index[used])
        return [work(paths, place)]


def reached_window(grid: Grid, output: Grid, position: tuple[float, float], radius_m: float) -> Window:
    """The box of `output` around a circle about a pixel position of `grid`."""
    return output.window_around(*output.to_pixel(*grid.to_map(*position)), radius_m)


def _blocks(fan: _Fan, samples: int) -> list[range]:
    """Runs of the rays that the cells need."""
    along = np.maximum(fan.along, 1e-9)
    lowest = math.floor((fan.across[fan.first] / along).min() / fan.slope_step) - 1
    highest = math.ceil((fan.across[fan.end - 1] / along).max() / fan.slope_step) + 1
    count = max(int(samples * min(fan.spacing, 1)) // (int(fan.step[-1]) + 2), 8)  # small cells share a sample
    return [range(start, min(start + count, highest + 1)) for start in range(lowest, highest + 1, count)]


def centres_in(grid: Grid, output: Grid, window: Window) -> tuple[Array, Array]:
    """The pixel coordinates in `grid` of the output's columns and rows."""
    columns = grid.to_pixel(*output.to_map(window.column + 0.5 + np.arange(window.width), 0))[0]
    rows = grid.to_pixel(*output.to_map(0, window.row + 0.5 + np.arange(window.height)))[1]
    return np.round(columns, 5), np.round(rows, 5)


def overlap(one: Window, other: Window) -> Window:
    column, row = max(one.column, other.column), max(one.row, other.row)
    right = min(one.column + one.width, other.column + other.width)
    bottom = min(one.row + one.height, other.row + other.height)
    return Window(column, row, max(right - column, 0), max(bottom - row, 0))
