"""Paths to a batch of receivers, each on a ray of its own."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.lazy import lazy
from ..base.log import Log
from ..base.threads import in_threads
from ..geo.crs import ground_offset_m
from ..geo.dem import MAX_PATCH_PIXELS
from ..sites.site import Site
from .mast import place_mast
from .paths import Paths
from .rays import WEDGES, Rays, Wedge
from .scene import MAX_DISTANCE_M, MAX_SCENE_CELLS, Maps

_BATCH_SAMPLES = 500_000  # a model takes a millisecond or two for each batch, however small it is
_BAND_SHARE = 0.95  # links down to this share of the longest count as equally long


@dataclass(frozen=True)
class Receivers:
    """Arrays of one length. `elevation_m`, the ground above sea level, serves where there is no DEM."""

    lon_deg: Array
    lat_deg: Array
    height_m: Array
    elevation_m: Array = None

    def __len__(self) -> int:
        return len(self.lon_deg)

    def take(self, rows: Array) -> Receivers:
        elevation_m = None if self.elevation_m is None else self.elevation_m[rows]
        return Receivers(self.lon_deg[rows], self.lat_deg[rows], self.height_m[rows], elevation_m)

    def distance_m(self, site: Site) -> Array:
        return np.hypot(*ground_offset_m(self.lon_deg, self.lat_deg, site.lon_deg, site.lat_deg))


def check_reach(maps: Maps, masts: Iterable[tuple[Site, Receivers]]) -> None:
    """Refuse a mast whose links span more of a map than can be read, before the first mast is traced."""
    limits = (("region map", maps.regions, MAX_SCENE_CELLS), ("terrain", maps.terrain, MAX_PATCH_PIXELS))
    grids = [(name, each.grid, most) for name, each, most in limits if each]
    if all(grid.width * grid.height <= most for _, grid, most in grids):
        return
    for site, receivers in masts:
        near = receivers.take(receivers.distance_m(site) <= MAX_DISTANCE_M)
        places = np.append(near.lon_deg, site.lon_deg), np.append(near.lat_deg, site.lat_deg)
        pixels = [np.array(grid.locate(*places)) for _, grid, _ in grids]
        is_on = np.all([grid.contains(*own) for (_, grid, _), own in zip(grids, pixels)], axis=0)
        for (name, grid, most), own in zip(grids, pixels) if is_on[-1] else ():
            grid.part(grid.window_over(*own[:, is_on])).check_size(
                most, f"The part of the {name} in reach of {site.label}", "Use shorter links, or larger cells."
            )


def fill_from(samples: Array, end: Array, value: float) -> Array:
    """Fills each ray from its `end` on, in place. It is cheap where the rays are of like length."""
    first = int(end.min())
    np.copyto(samples[:, first:], value, where=np.arange(first, samples.shape[1]) >= end[:, None])
    return samples


class _LinkPaths(Paths):
    """With one receiver on a ray, a maximum serves for the far slower running maximum."""

    @lazy
    def horizon_slope(self) -> Array:
        return fill_from(self.rays.top_slope.copy(), np.maximum(self.step, 1), -np.inf).max(axis=1)


class Links:
    """From one site to some receivers. `traced` is False for those that are off the maps, or out of reach."""

    def __init__(self, maps: Maps, site: Site, receivers: Receivers, log: Log, los: bool | None = None) -> None:
        self._receivers = receivers
        distance_m = receivers.distance_m(site)
        self.traced = (distance_m <= MAX_DISTANCE_M) & (receivers.height_m > 0)
        # A model of whole profiles moves by several dB with their sampling, so its links sample as its heatmaps do.
        fine = maps.needs.profile_spacing_m is None
        grid = maps.grid_for(site.lon_deg, site.lat_deg, max(distance_m[self.traced].max(initial=0), 10.0), fine)
        columns, rows = grid.locate(receivers.lon_deg, receivers.lat_deg)
        self.traced &= grid.contains(columns, rows)
        self.mast = place_mast(maps, grid, site, (columns[self.traced], rows[self.traced]), log, los)
        scene = self.mast.scene
        self._pixels = np.array([columns - scene.window.column, rows - scene.window.row])
        if scene.mapped is not None:
            column, row = self._pixels[:, self.traced].astype(np.intp)
            self.traced[self.traced] = scene.mapped[row, column]
        self._ground_m = np.zeros(len(receivers), np.float32)
        if scene.ground_m is not None:
            self._ground_m[self.traced] = scene.ground_at(*self._pixels[:, self.traced])
        self.mast.reads_cells = not fine

    def batches(self) -> list[tuple[Wedge, Array]]:
        """Receivers of one wedge and of like distance, so that little of their rays is padding.

        Where there are many, those of a batch also lie in like directions, so that their cells stay in the cache.
        """
        batches = []
        offsets = self._pixels - [[self.mast.column], [self.mast.row]]
        axis = np.abs(offsets[1]) > np.abs(offsets[0])
        along = np.where(axis, offsets[1], offsets[0])
        length = np.abs(along)
        slope = np.where(axis, offsets[0], offsets[1]) / np.maximum(length, 1e-9)
        for wedge in WEDGES:
            rows = np.flatnonzero(self.traced & (axis == wedge.axis) & ((along >= 0) == (wedge.sign > 0)))
            rows = rows[np.argsort(-length[rows], kind="stable")]
            rising = -length[rows]
            while len(rows):
                count = max(int(_BATCH_SAMPLES / (3 - rising[0])), 1)
                end = count * max(rising.searchsorted(_BAND_SHARE * rising[0]) // count, 1)
                band, rows, rising = rows[:end], rows[end:], rising[end:]
                if len(band) > count:
                    band = band[np.argsort(slope[band], kind="stable")]
                batches += [(wedge, band[first : first + count]) for first in range(0, len(band), count)]
        return batches

    def paths(self, wedge: Wedge, rows: Array) -> Paths:
        mast, receivers, pixels = self.mast, self._receivers, self._pixels[:, rows]
        origin = mast.column, mast.row
        along = wedge.sign * (pixels[wedge.axis] - origin[wedge.axis])
        across = pixels[1 - wedge.axis] - origin[1 - wedge.axis]
        column, row = cell = pixels.astype(np.intp)
        step = np.abs(cell[wedge.axis] - int(origin[wedge.axis]))
        rays = Rays(mast, wedge, across / np.maximum(along, 1e-9), int(step.max()) + 2)
        ray = np.arange(len(rows))
        if mast.scene.codes is not None or mast.scene.mapped is not None:
            rays.cells[ray, step] = row * mast.scene.grid.width + column  # a path ends in its receiver's own cell
        elevation_m = None if receivers.elevation_m is None else receivers.elevation_m[rows].astype(np.float32)
        height_m = receivers.height_m[rows].astype(np.float32)
        paths = _LinkPaths(rays, ray, step, along.astype(np.float32), across.astype(np.float32), height_m, elevation_m)
        if mast.scene.ground_m is not None:
            paths.rx_ground_m = self._ground_m[rows] - np.float32(mast.ground_m)
        return paths

    def each(self, work: Callable[[Paths, Array], Any], log: Log) -> Iterator[tuple[Array, Any]]:
        """`work(paths, rows)` for each batch, on all cores: the receivers' row numbers, and the result."""
        return in_threads(lambda batch: (batch[1], work(self.paths(*batch), batch[1])), self.batches(), log)

    def measure(self, work: Callable[[Paths], Mapping[str, Array]], log: Log) -> dict[str, Array]:
        """The named values of every receiver, NaN where it isn't traced. Empty if none is."""
        columns: dict[str, Array] = {}
        for rows, values in self.each(lambda paths, _: work(paths), log):
            for name, value in values.items():
                if name not in columns:
                    columns[name] = np.full(len(self.traced), np.nan)
                columns[name][rows] = value
        return columns
