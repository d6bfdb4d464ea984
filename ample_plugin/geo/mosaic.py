"""Whole tiles of a raster, from parts of it that arrive one after another."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Array
from .grid import Window
from .packing import Packing
from .rasters import TILE_CELLS

RUN_CELLS = 16 * TILE_CELLS  # the most columns that are handed on at once


class Mosaic:
    """The parts have values in different cells, and NaN in the others. Their strips are rows of the raster's tiles.

    A tile that a later part adds to waits in `folder`, since those along a long edge would fill the memory.
    """

    def __init__(self, window: Window, parts: Sequence[Packing], folder: Path) -> None:
        self._window, self._parts, self._folder = window, parts, folder
        self._last = {
            tile: done for done, part in enumerate(parts) for each in part.strips for tile in self._tiles(each)
        }
        self._waiting: dict[Window, Path] = {}

    def add(self, done: int, arrays: Mapping[Any, Array]) -> Iterator[tuple[Window, dict[Any, Array]]]:
        """Take the arrays of the next part, and yield the runs of tiles that it completes."""
        part = self._parts[done]
        for strip in (piece for whole in part.strips for piece in whole.pieces(RUN_CELLS)):
            for is_last, group in groupby(self._tiles(strip), lambda tile: self._last[tile] == done):
                tiles = list(group)
                run = tiles[0]._replace(width=tiles[-1].right - tiles[0].column)
                own = run.overlap(strip)
                bands = {name: _placed(part.cut(flat, own), own, run) for name, flat in arrays.items()}
                for tile in tiles:
                    cuts = [values[tile.within(run).slices] for values in bands.values()]
                    if tile in self._waiting:
                        self._merge(self._waiting.pop(tile), cuts)
                    if not is_last:
                        self._keep(tile, cuts)
                if is_last:
                    yield run, bands

    def _tiles(self, strip: Window) -> list[Window]:
        return strip.aligned(TILE_CELLS).overlap(self._window).pieces(TILE_CELLS)

    def _keep(self, tile: Window, cuts: list[Array]) -> None:
        self._waiting[tile] = self._folder / f"{tile.column}-{tile.row}"
        self._waiting[tile].write_bytes(b"".join(values.tobytes() for values in cuts))

    def _merge(self, path: Path, cuts: list[Array]) -> None:
        with path.open("rb") as file:
            for values in cuts:
                earlier = np.frombuffer(file.read(values.nbytes), values.dtype).reshape(values.shape)
                np.fmax(values, earlier, out=values)
        path.unlink()


def _placed(values: Array, window: Window, run: Window) -> Array:
    """A copy on a larger window."""
    if window == run:
        return values.copy()
    placed = np.full((run.height, run.width), np.nan, values.dtype)
    placed[window.within(run).slices] = values
    return placed
