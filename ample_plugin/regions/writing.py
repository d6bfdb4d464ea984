"""Writing a region map block by block, and telling what is on it."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.log import Log, percent
from ..base.threads import in_threads
from ..geo.grid import Grid, Window
from ..geo.rasters import TILE_CELLS
from . import classes
from .region_map import region_map_writer

BLOCK_CELLS = 4 * TILE_CELLS
_SAMPLE_CELLS, _SAMPLES_ACROSS = 128, 5


def block_windows(grid: Grid) -> list[Window]:
    return [
        Window(column, row, min(BLOCK_CELLS, grid.width - column), min(BLOCK_CELLS, grid.height - row))
        for row in range(0, grid.height, BLOCK_CELLS)
        for column in range(0, grid.width, BLOCK_CELLS)
    ]


def sample_windows(grid: Grid) -> list[Window]:
    """Small windows spread over the map, for checking an input before the long work."""
    width, height = (min(_SAMPLE_CELLS, cells) for cells in (grid.width, grid.height))
    columns, rows = (
        np.linspace(0, cells - side, min(_SAMPLES_ACROSS, -(-cells // side))).astype(int).tolist()
        for cells, side in ((grid.width, width), (grid.height, height))
    )
    return [Window(column, row, width, height) for row in rows for column in columns]


def write_blocks(
    path: str,
    grid: Grid,
    make: Callable[[Window], tuple[Array, Array | None]],
    heights: bool,
    user_classes: Mapping[int, str],
    log: Log,
    default_heights_m: Mapping[int, float] | None = None,
) -> dict[int, str]:
    """Write the codes and heights that `make` gives, from any thread. Returns the names of the classes on the map.

    `default_heights_m` fills the unknown heights of some classes, and the file records that.
    """
    defaults_m = default_heights_m or {}
    heights = heights or bool(defaults_m)

    def counted(window: Window) -> tuple[Window, list[Array], Array]:
        codes, heights_m = make(window)
        with_height = codes[heights_m > 0] if heights and heights_m is not None else codes[:0]
        counts = np.array([np.bincount(part.ravel(), minlength=256) for part in (codes, with_height)])
        for code, default_m in defaults_m.items():
            assert heights_m is not None
            heights_m[(codes == code) & (heights_m == 0)] = default_m
        return window, [codes, heights_m] if heights else [codes], counts

    totals = np.zeros((2, 256), np.int64)
    with region_map_writer(path, grid, heights, user_classes, defaults_m) as writer:
        for window, bands, counts in in_threads(counted, block_windows(grid), log):
            writer.write(bands, window.column, window.row)
            totals += counts
    cells, with_height = totals
    names = {code: name for code, name in {**classes.NAMES, **user_classes}.items() if cells[code]}
    if not names:
        raise AmpleError("The input has no data anywhere on the map. Check the extent, and the input's NoData value.")
    shares = ", ".join(f"{name} {percent(cells[code], cells.sum())}" for code, name in names.items())
    log.info(f"Classes: {shares}.")
    if cells[classes.NO_DATA]:
        log.map_gap(
            f"The input has no data in {percent(cells[classes.NO_DATA], cells.sum())} of the map. "
            "Use a smaller extent, or an input that covers it."
        )
    for code in classes.TALL:
        unknown = cells[code] - with_height[code]
        if unknown and code in defaults_m:
            log.info(
                f"{percent(unknown, cells[code])} of the {names[code]} area took the given {defaults_m[code]:g} m."
            )
        elif unknown:
            has_median = classes.has_enough_heights(with_height[code], cells[code])
            stand_in = "the median of the known ones" if has_median else "the model's default"
            (log.map_gap if code == classes.BUILDING else log.info)(
                f"The height of {percent(unknown, cells[code])} of the {names[code]} area is unknown. Predictions will "
                f"use {stand_in}. Give the map a default height, or measured ones with 'Add heights'."
            )
    return names
