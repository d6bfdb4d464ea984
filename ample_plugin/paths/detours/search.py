"""The cheapest way from one cell of a raster to every other.

A way is made of moves to 16 neighbours, those of a king and a knight. The raster is swept down, up, right and left, a
row at a time, until no cost falls. That gives Dijkstra's result on NumPy alone, and can stop between any two sweeps.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...base.lazy import lazy
from ...base.log import Log

Raster = NDArray[np.float32]

MAX_CELLS = 4_000_000  # about 500 MB. Callers coarsen or crop their rasters to this.
_MAX_ROUNDS = 40  # each follows a way through at least one more U-turn, so only a maze needs them all
_PAD = 2
_MOVES = ((1, -1), (1, 0), (1, 1), (2, -1), (2, 1))  # rows and columns, in a sweep down the raster
_TURNS = ((False, 1), (False, -1), (True, 1), (True, -1))  # whether a sweep transposes the raster, and its direction


@dataclass
class Ways:
    """`cost` has a value for each cell. The others are computed when first read."""

    cost: Raster
    start: tuple[int, int]  # row and column
    to_ground_m: NDArray[np.float64]
    _move_costs: list[Raster]

    @lazy
    def previous(self) -> NDArray[np.intp]:
        """The flat index of the cell before each cell on its way. The start is its own."""
        own = np.arange(self.cost.size).reshape(self.cost.shape)
        previous, least = own.copy(), np.full(self.cost.shape, np.inf, np.float32)
        costs, cells = np.pad(self.cost, _PAD, constant_values=np.inf), np.pad(own, _PAD)
        for turn, move_costs in zip(_TURNS, self._move_costs):
            for down, across in _MOVES:
                arrival = _behind(_turned(costs, turn), down, across) + move_costs[:, 2 - down, 1 - across]
                is_cheaper = arrival < _turned(least, turn)
                np.copyto(_turned(least, turn), arrival, where=is_cheaper)
                np.copyto(_turned(previous, turn), _behind(_turned(cells, turn), down, across), where=is_cheaper)
        previous[self.start] = own[self.start]
        return previous

    @lazy
    def length_m(self) -> Raster:
        rows, columns = np.indices(self.cost.shape)
        from_rows, from_columns = np.divmod(self.previous, self.cost.shape[1])
        return self.total(_length_m(self.to_ground_m, rows - from_rows, columns - from_columns))

    @lazy
    def open_length_m(self) -> Raster:
        """What `length_m` would be with nothing in the way. Measure a detour against this.

        On square cells it is up to 2.8% more than the straight line, which would draw a star on open ground.
        """
        rows, columns = (np.arange(size, dtype=np.float32) - at for size, at in zip(self.cost.shape, self.start))
        # The moves' unit vectors span a convex polygon, and the length is the largest projection on its sides.
        moves = np.array(
            sorted({_on_raster(move, turn) for move in _MOVES for turn in _TURNS}, key=lambda m: np.arctan2(*m))
        )
        lengths_m = _length_m(self.to_ground_m, *moves.T)
        length_m = np.zeros(self.cost.shape, np.float32)
        for side in range(len(moves) // 2):
            per_row_m, per_column_m = np.linalg.solve(moves[side : side + 2], lengths_m[side : side + 2]).tolist()
            np.maximum(length_m, np.abs(rows[:, None] * per_row_m + columns * per_column_m), out=length_m)
        return length_m

    def total(self, per_move: NDArray[np.floating]) -> Raster:
        """The sum along each way of a value for the move into each cell."""
        total, previous = per_move.astype(np.float32).ravel(), self.previous.ravel()
        total[previous == np.arange(previous.size)] = 0
        for _ in range(previous.size.bit_length()):  # each pass doubles the number of moves summed
            total, further = total + total[previous], previous[previous]
            if np.array_equal(further, previous):
                break
            previous = further
        return total.reshape(self.cost.shape)


def cheapest_ways(
    cost_per_m: Raster,
    to_ground_m: NDArray[np.float64],
    start: tuple[int, int],
    log: Log,
    entry_cost: Raster | None = None,
) -> Ways:
    """From the centre of the cell at `start`, a row and a column. `cost_per_m` must be above 0.

    `to_ground_m` turns a step in columns and rows into metres. A way also pays every rise in `entry_cost`, so a wall
    costs the same however thick it is drawn, and even where its cells touch only at their corners.
    """
    cost = np.full(cost_per_m.shape, np.inf, np.float32)
    cost[start] = 0
    move_costs = _all_move_costs(cost_per_m, entry_cost, to_ground_m)
    return Ways(_settled(cost, move_costs, log), start, to_ground_m, move_costs)


def cheapest_costs(start_cost: Raster, cost_per_m: Raster, to_ground_m: NDArray[np.float64], log: Log) -> Raster:
    """The same for ways that may start in any cell, by paying its `start_cost`. That may be infinite."""
    return _settled(start_cost.astype(np.float32), _all_move_costs(cost_per_m, None, to_ground_m), log)


def _settled(cost: Raster, move_costs: list[Raster], log: Log) -> Raster:
    unchanged = 0  # sweeps in a row
    for done, (turn, costs) in enumerate(list(zip(_TURNS, move_costs)) * _MAX_ROUNDS):
        log.progress(done / (done + 12))
        unchanged = 1 if _sweep(_turned(cost, turn), costs) else unchanged + 1
        if unchanged == len(_TURNS):
            break
    log.progress(1)
    return cost


def _all_move_costs(cost_per_m: Raster, entry_cost: Raster | None, to_ground_m: NDArray[np.float64]) -> list[Raster]:
    def padded(raster: Raster, turn: tuple[bool, int]) -> Raster:
        return np.pad(np.ascontiguousarray(_turned(raster, turn), np.float32), _PAD, "edge")

    return [
        _move_costs(
            padded(cost_per_m, turn), None if entry_cost is None else padded(entry_cost, turn), to_ground_m, turn
        )
        for turn in _TURNS
    ]


def _sweep(cost: Raster, move_costs: Raster) -> bool:
    """Lower each row's costs from the two rows above it, and say whether any fell."""
    padded = np.full((cost.shape[0] + 2, cost.shape[1] + 2), np.inf, np.float32)
    swept = padded[2:, 1:-1]
    swept[:] = cost
    above = sliding_window_view(padded, (2, 3)).transpose(0, 2, 3, 1)
    arrivals = np.empty(move_costs.shape[1:], np.float32)
    by_move, least = arrivals.reshape(6, -1), np.empty(cost.shape[1], np.float32)
    for row, before, moves in zip(swept, above, move_costs):
        np.add(before, moves, out=arrivals)
        np.minimum(row, np.minimum.reduce(by_move, out=least), out=row)
    has_fallen = bool((swept < cost).any())
    cost[:] = swept
    return has_fallen


def _move_costs(
    cost_per_m: Raster, entry_cost: Raster | None, to_ground_m: NDArray[np.float64], turn: tuple[bool, int]
) -> Raster:
    """By row, by the 2 x 3 cells above a cell that a move may start from, and by column. The rasters are padded."""
    rows, columns = _behind(cost_per_m, 0, 0).shape
    costs = np.full((rows, 2, 3, columns), np.inf, np.float32)
    for down, across in _MOVES:
        crossed = [(down, across), *([(1, across), (1, 0)] if down == 2 else []), (0, 0)]  # equal lengths in each
        share_m = float(_length_m(to_ground_m, *_on_raster((down, across), turn))) / len(crossed)
        cost = sum(_behind(cost_per_m, *cell) for cell in crossed) * share_m
        if entry_cost is not None:
            cost += sum(_rises(entry_cost, crossed))
        costs[:, 2 - down, 1 - across] = cost
    return costs


def _rises(entry_cost: Raster, crossed: list[tuple[int, int]]) -> Iterator[Raster]:
    levels = [_behind(entry_cost, *cell) for cell in crossed]
    down, across = crossed[0]
    if down == 1 and across:  # it squeezes past the cheaper of the two cells at the corner
        corner = np.minimum(_behind(entry_cost, 1, 0), _behind(entry_cost, 0, across))
        levels.insert(1, np.maximum(corner, levels[0]))
    return (np.maximum(after - before, 0) for before, after in zip(levels, levels[1:]))


def _behind(padded: NDArray, down: int, across: int) -> NDArray:
    """For each cell, the value where this move into it starts."""
    return padded[_PAD - down : padded.shape[0] - _PAD - down, _PAD - across : padded.shape[1] - _PAD - across]


def _turned(raster: NDArray, turn: tuple[bool, int]) -> NDArray:
    return (raster.T if turn[0] else raster)[:: turn[1]]


def _on_raster(move: tuple[int, int], turn: tuple[bool, int]) -> tuple[int, int]:
    return (move[1], move[0] * turn[1]) if turn[0] else (move[0] * turn[1], move[1])


def _length_m(to_ground_m: NDArray[np.float64], rows: NDArray | int, columns: NDArray | int) -> NDArray[np.float64]:
    return np.hypot(*(per_column_m * columns + per_row_m * rows for per_column_m, per_row_m in to_ground_m))
