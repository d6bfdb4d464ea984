"""The heights of a region map: what blocks a line of sight, what is foliage, and what to assume for unknown ones."""

from __future__ import annotations

import math
import threading
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.log import Log
from ..base.threads import in_threads
from ..geo.dem import file_stamp
from ..geo.grid import Window
from ..geo.rasters import TILE_CELLS
from . import classes
from .region_map import RegionMap

PARTITION_HEIGHT_M = 1000.0  # no line on one floor passes over it
MEDIAN_SAMPLE_CELLS = 25_000_000
_medians_lock = threading.Lock()


def sort_heights(codes: Array, heights_m: Array, solid_m: Array, canopy_m: Array, names: Iterable[int]) -> Counter[Any]:
    """Share out the map's heights between what blocks and what doesn't, and count the classes."""
    counts: Counter[Any] = Counter({("no class",): codes.size - np.count_nonzero(codes)})
    highest = codes.max()
    is_solid, is_foliage, is_partition = np.zeros((3, *codes.shape), bool)
    is_unknown = True if heights_m is None else heights_m == 0
    for code in (code for code in names if code <= highest):
        members = codes == code
        count = counts["class", code] = np.count_nonzero(members)
        if count and code in classes.PARTITIONS:
            is_partition |= members
        elif count and (code in classes.TALL or code >= classes.FIRST_USER_CODE):
            kind = is_foliage if code == classes.FOLIAGE else is_solid
            kind |= members
            if code in classes.TALL:
                counts["unknown height", code] = np.count_nonzero(members & is_unknown)
    for target_m, kind in ((solid_m, is_solid), (canopy_m, is_foliage)):
        np.multiply(np.float32(0) if heights_m is None else heights_m, kind, out=target_m)
    solid_m[is_partition] = PARTITION_HEIGHT_M
    return counts


def median_height_m(known_m: Array, cells: int) -> tuple[float, bool]:
    """Of the known heights among the cells of a class, or 0; and whether enough of them are known."""
    median_m = round(float(np.median(known_m, overwrite_input=True)), 2) if known_m.size else 0.0
    return median_m, classes.has_enough_heights(known_m.size, cells)


def map_median_m(regions: RegionMap, code: int) -> tuple[float, bool]:
    """The same over the whole file, or over a sample of a large one."""
    with _medians_lock:
        return _map_medians_m(regions.path, regions.grid.crs, file_stamp(regions.path))[code]


@lru_cache(maxsize=8)
def _map_medians_m(path: str, crs: str, stamp: int) -> dict[int, tuple[float, bool]]:
    regions = RegionMap.open(path, crs)
    width, height = regions.grid.width, regions.grid.height

    def of_classes(strip: Window) -> list[Array]:
        codes, heights_m = regions.read(strip)
        assert heights_m is not None
        return [heights_m[codes == code] for code in classes.TALL]

    strips = Window(0, 0, width, height).strips(TILE_CELLS)[:: math.ceil(width * height / MEDIAN_SAMPLE_CELLS)]
    by_class = map(np.concatenate, zip(*in_threads(of_classes, strips, Log())))
    return {code: median_height_m(all_m[all_m > 0], all_m.size) for code, all_m in zip(classes.TALL, by_class)}
