"""A sweep of any size, slice by slice. No value depends on where the circle is cut."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from copy import copy
from typing import Any

from ...base.arrays import Array
from ...base.log import Log
from ...base.threads import in_threads
from ..mast import Mast
from ..paths import Paths
from ..scene import Maps, Scene
from ..sweep import Block, Circle, swept_mast
from .plan import Slice, plan_slices
from .scenes import SliceReader


class SlicedSweep:
    """`mast.scene` has the counts of all the maps in reach, but holds their cells only if they fit in memory."""

    def __init__(
        self, maps: Maps, circle: Circle, rx_height_m: float, los: bool | None, result_bytes: int, log: Log
    ) -> None:
        """`result_bytes` is what the caller holds for each cell of a slice."""
        box = maps.window_for(circle.grid, *([*at[[0, -1]], mast] for at, mast in zip(circle.centres, circle.position)))
        self.slices, self._rx_height_m = plan_slices(maps, circle, box, result_bytes), rx_height_m
        if self.slices[0].maps is None:
            self.mast = swept_mast(maps, circle, circle.centres, log, los)
        else:
            self._reader = SliceReader(maps, circle, box)
            mast = swept_mast(maps, circle, self._reader.near_mast, log.part(0, 0.3), los)
            self.mast = _moved(mast, self._reader.outline(mast.scene, log.part(0.3, 1)))

    def each(self, part: Slice, work: Callable[[Paths, Array, int], Any], log: Log) -> Iterator[Any]:
        """`work(paths, cells, weight)` for each block, on all cores.

        `cells` indexes an array of the slice's `results`, and each of them stands for `weight` cells.
        """
        mast = self.mast
        if part.maps:
            mast, log = _moved(mast, self._reader.scene(mast.scene, part.maps, log.part(0, 0.3))), log.part(0.3, 1)

        def serve(block: Block) -> list[Any]:
            traced = block.trace(mast, self._rx_height_m, part.results.box[:2], part.results.pitch)
            return [work(*traced, block.fan.stride**2)] if traced else []

        return (result for results in in_threads(serve, part.blocks, log) for result in results)


def _moved(mast: Mast, scene: Scene) -> Mast:
    """The same mast, with the same rasters, in another part of the grid."""
    moved, old = copy(mast), mast.scene.window
    moved.scene = scene
    moved.column, moved.row = mast.column + (old.column - scene.window.column), mast.row + (old.row - scene.window.row)
    return moved
