"""Paths to every cell of a raster: one ray to each cell of its rim, which serves all the cells that it passes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array, keep_freed_memory
from ..base.log import Log
from ..base.threads import in_threads
from ..geo.far_field import Zone, zones_of
from ..geo.grid import Grid, Window
from ..sites.site import Site
from .mast import Mast, locate_site, place_mast
from .needs import Needs
from .paths import Paths
from .rays import WEDGES, Rays, Wedge
from .scene import Maps

# Smaller blocks wait on the interpreter lock. Larger ones outgrow the 64 MB that glibc keeps for a thread.
_BLOCK_SAMPLES = 400_000
_MIN_RIM_CELLS = 500  # a small raster can afford rays that pass nearer to its cells' centres


class Fan(NamedTuple):
    """The output cells of one wedge and zone. A line is a column or row of them, across the wedge's axis."""

    wedge: Wedge
    along: Array  # of each line, in scene cells from the mast
    step: Array
    lines: Array  # the column or row of each in the window
    across: Array  # of each cell of a line
    places: Array  # the row or column of each of those
    first: Array  # the cells of each line that lie in the wedge and the circle
    end: Array
    slope_step: float
    on_steps: bool
    spacing: float  # of the lines, in scene cells
    stride: int  # the same in cells of the output


class Block(NamedTuple):
    """Neighbouring rays, which are traced at once."""

    fan: Fan
    rays: range

    def served(self) -> tuple[Array, Array, Array]:
        """The lines on which it has cells, the first of those on each, and their number."""
        fan, along = self.fan, np.maximum(self.fan.along, 1e-9)
        first, end = (
            np.clip(np.searchsorted(fan.across, (ray - 0.5) * fan.slope_step * along), fan.first, fan.end)
            for ray in (self.rays.start, self.rays.stop)
        )
        used = np.flatnonzero(end > first)
        return used, first[used], (end - first)[used]

    def trace(self, mast: Mast, rx_height_m: float, corner: Sequence[int], pitch: int) -> tuple[Paths, Array] | None:
        """Its paths, and their cells' indexes in a flat array that starts at a column and row of the window."""
        (fan, rays), (used, first, counts) = self, self.served()
        if not len(used):
            return None
        starts = np.cumsum(counts) - counts
        line = np.zeros(starts[-1] + counts[-1], np.intp)
        line[starts[1:]] = 1
        line = np.cumsum(line)

        def of_line(values: Array) -> Array:
            return values.take(line, mode="wrap")

        place = np.arange(len(line))
        place += of_line(first - starts)
        across = fan.across.astype(np.float32).take(place, mode="wrap")
        along_cells = of_line(fan.along[used].astype(np.float32))
        nearest = of_line((1 / (np.maximum(fan.along[used], 1e-9) * fan.slope_step)).astype(np.float32))
        nearest *= across
        # Rounded before the block's start is taken off, so that the choice doesn't depend on the block.
        np.rint(nearest, out=nearest)
        for ends in (starts, starts + counts - 1):  # only these can round into the next block
            nearest[ends] = np.clip(nearest[ends], rays.start, rays.stop - 1)
        nearest -= rays.start
        traced = Rays(mast, fan.wedge, np.arange(rays.start, rays.stop) * fan.slope_step, int(fan.step[used[-1]]) + 2)
        ray, step, height_m = nearest.astype(np.intp), of_line(fan.step[used]), np.float32(rx_height_m)
        paths = Paths(traced, ray, step, along_cells, across, height_m, None, fan.on_steps, fan.spacing)
        axis, strides = fan.wedge.axis, (1, pitch)
        cells = ((fan.places - corner[1 - axis]) * strides[1 - axis]).take(place, mode="wrap")
        cells += of_line((fan.lines[used] - corner[axis]) * strides[axis])
        return paths, cells


class Circle:
    """The cells of `output` within a radius of a site, sorted into fans. No map is read for it.

    Paths are traced on `grid`, from `Maps.grid_for`. `output` has the same CRS and axes, and any cell size. The result
    covers `window` of it: the box around the circle, cut to `within` if given. The cut changes no cell's value.
    Beyond `full_detail_m`, paths go to ever fewer of the cells.
    """

    def __init__(
        self,
        site: Site,
        grid: Grid,
        output: Grid,
        radius_m: float,
        within: Window | None = None,
        draft: bool = False,
        full_detail_m: float | None = None,
    ) -> None:
        self.site, self.grid, self.position = site, grid, locate_site(grid, site)
        whole = reached_window(grid, output, self.position, radius_m)
        self.window = whole if within is None else whole.overlap(within)
        self.centres = centres_in(grid, output, self.window)
        self.spacing = np.diff(centres_in(grid, output, Window(0, 0, 2, 2))).ravel()
        self._radius_m, self._min_rim_cells = radius_m, 1 if draft else _MIN_RIM_CELLS
        self._to_ground_m = grid.ground_matrix(*self.position)
        self.zones: list[Zone] = []
        self.fans: list[Fan] = []
        if self.window.width and self.window.height:
            self.zones = zones_of(
                whole.within(self.window),
                lambda reach_m: reached_window(grid, output, self.position, reach_m).within(self.window),
                full_detail_m or math.inf,
            )
        for zone in self.zones:
            rim = centres_in(grid, output, zone.reach.moved(*self.window[:2]))
            samples = zone.samples(Window(0, 0, *self.window[2:]))
            self.fans += [fan for wedge in WEDGES if len((fan := self._fan(wedge, samples, rim, zone.stride)).along)]

    @property
    def cell_count(self) -> int:
        """Of those that get a value, if the maps have data there."""
        return sum(int((fan.end - fan.first).sum()) * fan.stride**2 for fan in self.fans)

    def blocks(self, needs: Needs, share: float = 1, widest_cells: float = math.inf) -> list[Block]:
        """Of this share of the usual size, and at most so wide at their far end, in cells of `grid`."""
        # A model of whole profiles holds many more arrays at once.
        samples = share * (_BLOCK_SAMPLES if needs.profile_spacing_m is None else _BLOCK_SAMPLES // 2)
        blocks = []
        for fan in self.fans:
            along = np.maximum(fan.along, 1e-9)
            lowest = math.floor((fan.across[fan.first] / along).min() / fan.slope_step) - 1
            end = math.ceil((fan.across[fan.end - 1] / along).max() / fan.slope_step) + 2
            count = max(int(samples * min(fan.spacing, 1)) // (int(fan.step[-1]) + 2), 8)  # small cells share a sample
            count = max(int(min(count, widest_cells / (along[-1] * fan.slope_step))), 1)
            blocks += [Block(fan, range(start, min(start + count, end))) for start in range(lowest, end, count)]
        return blocks

    def _fan(self, wedge: Wedge, samples: Sequence[Array], rim: Sequence[Array], stride: int) -> Fan:
        (axis, sign), position, sizes = wedge, self.position, (self.grid.width, self.grid.height)
        centres, spacing = [at[own] for at, own in zip(self.centres, samples)], self.spacing * stride
        along, across = sign * (centres[axis] - position[axis]), centres[1 - axis] - position[1 - axis]
        # The diagonals, and a cell right under the mast, belong to the wedges along the rows.
        ahead = along >= 0 if wedge == WEDGES[0] else along > 0
        lines = np.flatnonzero(ahead & (centres[axis] >= 0) & (centres[axis] < sizes[axis]))[::sign]
        along = along[lines]
        forward, sideways = sign * self._to_ground_m[:, axis], self._to_ground_m[:, 1 - axis]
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
        return Fan(
            wedge,
            along[used],
            np.abs(centres[axis][lines].astype(np.intp) - int(position[axis])),
            samples[axis][lines],
            across,
            samples[1 - axis],
            first[used],
            end[used],
            0.99 * spacing[1 - axis] / farthest,
            bool((centres[axis] % 1 == 0.5).all()),
            float(spacing[axis]),
            stride,
        )


class Sweep:
    """From one site to the cells of a `Circle`, with all the maps that they need in memory."""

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
    ) -> None:
        self._circle, self._rx_height_m = Circle(site, grid, output, radius_m, within), rx_height_m
        self.window = self._circle.window
        self.mast = swept_mast(maps, self._circle, self._circle.centres, log, los)

    def each(self, work: Callable[[Paths, Array], Any], log: Log, threads: int | None = None) -> Iterator[Any]:
        """`work(paths, cells)` for each block of rays, on all cores. `cells` indexes the flattened window."""

        def serve(block: Block) -> list[Any]:
            traced = block.trace(self.mast, self._rx_height_m, (0, 0), self.window.width)
            return [work(*traced)] if traced else []

        served = in_threads(serve, self._circle.blocks(self.mast.needs), log, threads)
        return (result for results in served for result in results)


def swept_mast(maps: Maps, circle: Circle, pixels: tuple[Array, Array], log: Log, los: bool | None) -> Mast:
    """Set up for a sweep, in a scene that reaches these columns and rows."""
    keep_freed_memory()
    mast = place_mast(maps, circle.grid, circle.site, pixels, log, los)
    mast.reads_cells = True  # for so many rays that is faster
    return mast


def reached_window(grid: Grid, output: Grid, position: tuple[float, float], radius_m: float) -> Window:
    """The box of `output` around a circle about a pixel position of `grid`."""
    return output.window_around(*output.to_pixel(*grid.to_map(*position)), radius_m)


def centres_in(grid: Grid, output: Grid, window: Window) -> tuple[Array, Array]:
    """The pixel coordinates in `grid` of the output's columns and rows."""
    columns = grid.to_pixel(*output.to_map(window.column + 0.5 + np.arange(window.width), 0))[0]
    rows = grid.to_pixel(*output.to_map(0, window.row + 0.5 + np.arange(window.height)))[1]
    return np.round(columns, 5), np.round(rows, 5)
