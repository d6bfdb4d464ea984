"""The scenes of the slices of a circle whose maps are too large to hold at once. Each cell is as in the whole scene."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.log import Log
from ...base.threads import core_count, in_threads
from ...geo.dem import Dem
from ...geo.grid import Grid, Window
from ...geo.packing import Packing
from ...geo.rasters import TILE_CELLS
from ..scene import Maps, Scene
from ..surface_model import UNDECLARED
from ..sweep import Circle
from .plan import dem_pixels_per_cell, reading_bytes
from .reliefs import Reliefs

# A scene's arrays, each with what its absence stands for.
_ARRAYS = {"codes": 0, "solid_m": 0, "canopy_m": 0, "assumed": False, "ground_m": 0, "sea": False, "mapped": True}
_SHARED = "names", "dem_cell_m", "link_step_cells", "void_m", "class_cells", "counts"
_READING_BYTES = 100_000_000  # for the pieces that are read at one time
_VOID_STRIP_PIXELS = 4_000_000


@dataclass
class SliceScene(Scene):
    """Its arrays are flat, and hold only the cells of `packing`. Any other cell of the window reads as one of those."""

    packing: Packing = field(default=None)  # type: ignore[assignment]
    margin_cells: Sequence[int] = (0, 0)  # the columns and rows around a cell that a derived value depends on

    @property
    def pitch(self) -> int:
        return self.packing.pitch

    def _derive(self, compute: Callable[..., Array], arguments: tuple[Any, ...]) -> Array:
        """Strip by strip. Cells that the slice lacks spoil only those of its margin."""

        def derive(strip: Window) -> Array:
            window = strip.grown(*self.margin_cells).overlap(self.window)
            arrays = {name: self.packing.cut(values, window) for name, values in _arrays_of(self).items()}
            part = _like(self, Scene, self.grid.part(window.within(self.window)), window, **arrays)
            return compute(part, *arguments)[strip.within(window).slices]

        strips, derived = self.packing.strips, None
        for strip, values in zip(strips, in_threads(derive, strips, Log(), 2)):
            derived = self.packing.full(0, values.dtype) if derived is None else derived
            self.packing.cut(derived, strip)[:] = values
        return derived


class SliceReader:
    """Reads the maps of a box in pieces of a bounded size."""

    def __init__(self, maps: Maps, circle: Circle, box: Window) -> None:
        self._maps, self._grid, self._mast, self._box = maps, circle.grid, circle.position, box
        self._piece_cells = _READING_BYTES / core_count() / reading_bytes(maps, dem_pixels_per_cell(maps, circle.grid))
        self._needed = maps.margin_cells(circle.grid, *circle.position, for_model=True, for_ground=False)
        self._stripping = maps.margin_cells(circle.grid, *circle.position, for_model=False, for_ground=True)

    @property
    def near_mast(self) -> tuple[Array, Array]:
        """The columns and rows at the ends of a piece around the mast."""
        reach, box = np.array([-0.5, 0.5]) * math.sqrt(self._piece_cells * core_count()), self._box
        column, row = self._mast
        return np.clip(column + reach, box.column, box.right - 1), np.clip(row + reach, box.row, box.bottom - 1)

    def outline(self, near_mast: Scene, log: Log) -> Scene:
        """The whole scene without its cells: its counts, and an empty array for each that it would have.

        So every slice knows the same of the maps, and a fault in them is found before the long work.
        """
        outline = _like(near_mast, Scene, self._grid.part(self._box), self._box)
        outline.class_cells, outline.counts, outline.void_m = Counter(), Counter(), 0.0
        rows = min(TILE_CELLS, 2 ** int(math.log2(max(self._piece_cells, 4)) / 2))
        lowest_m = math.inf
        for piece in in_threads(self._summary, self._pieces(self._box.strips(rows)), log):
            outline.class_cells.update(piece.class_cells)
            outline.counts.update(piece.counts)
            vars(outline).update(_arrays_of(piece))
            lowest_m = min(lowest_m, piece.void_m)
        # Among so many pieces, one would look like a surface model by chance.
        outline.counts["message", UNDECLARED] = near_mast.counts["message", UNDECLARED]
        outline.counts = +outline.counts
        if outline.counts["no terrain",] and lowest_m < math.inf:
            outline.void_m = lowest_m
        if self._maps.terrain and outline.counts["terrain voids",]:
            counts = _count_voids(self._maps.terrain, outline.grid, log.part(1, 1))
            outline.counts["terrain voids",], outline.counts["terrain pixels",] = counts
        return outline

    def scene(self, outline: Scene, packing: Packing, log: Log) -> Scene:
        arrays = {name: packing.full(_ARRAYS[name], empty.dtype) for name, empty in _arrays_of(outline).items()}

        def read(window: Window) -> tuple[Window, Window, Any]:
            outer = window.grown(*self._stripping).overlap(self._box) if self._maps.strips_clutter else window
            piece = self._maps.read(self._grid, outer, self._mast, Log(), outline.void_m)
            for name, values in _arrays_of(piece).items():
                if name in arrays:
                    packing.cut(arrays[name], window)[:] = values[window.within(outer).slices]
            return window.within(packing.box), outer.within(packing.box), piece.relief

        pieces = list(in_threads(read, self._pieces(packing.strips), log))
        relief = Reliefs(pieces) if self._maps.terrain else None
        own = {"packing": packing, "margin_cells": self._needed, "relief": relief, **arrays}
        return _like(outline, SliceScene, self._grid.part(packing.box), packing.box, **own)

    def _pieces(self, strips: list[Window]) -> list[Window]:
        """Cut at multiples of a power of two, as a file's tiles are."""
        rows = max(strip.height for strip in strips) + 2 * self._stripping[1]
        columns = 2 ** int(math.log2(max(self._piece_cells / rows, 2 * self._stripping[0], 16)))
        return [piece for strip in strips for piece in strip.pieces(columns)]

    def _summary(self, window: Window) -> Scene:
        """A piece with empty arrays, whose `void_m` is its lowest ground."""
        piece = self._maps.read(self._grid, window, self._mast, Log())
        has_ground = piece.ground_m is not None and piece.counts["no terrain",] < window.size
        empty = {name: np.empty(0, values.dtype) for name, values in _arrays_of(piece).items()}
        return replace(piece, relief=None, void_m=float(piece.ground_m.min()) if has_ground else math.inf, **empty)


def _arrays_of(scene: Scene) -> dict[str, Array]:
    return {name: getattr(scene, name) for name in _ARRAYS if getattr(scene, name) is not None}


def _like(scene: Scene, kind: type[Scene], grid: Grid, window: Window, **own: Any) -> Scene:
    """Other cells, with what a scene knows of the whole."""
    return kind(grid, window, **{name: getattr(scene, name) for name in _SHARED}, **own)


def _count_voids(terrain: Dem, grid: Grid, log: Log) -> tuple[int, int]:
    """The void pixels under a grid, and all of them. The pieces overlap in the DEM, so their counts don't add up."""
    window = terrain.window_under(grid)
    if not window.size:
        return 0, 0
    strips = window.strips(max(_VOID_STRIP_PIXELS // core_count() // window.width, 1))
    return sum(in_threads(terrain.count_voids, strips, log)), window.size
