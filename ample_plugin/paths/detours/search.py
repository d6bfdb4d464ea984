"""The cost of the cheapest way to every cell of a raster.

A way is made of moves to 16 neighbours, those of a king and a knight, and so is at most 2.8% longer than a straight
line. The raster is swept down, up, right and left, a row at a time, until no cost falls. That gives Dijkstra's result
on NumPy alone, and can stop between any two sweeps.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...base.arrays import Array
from ...base.log import Log

Raster = Array  # of float32, in rows and columns

_MAX_ROUNDS = 40  # each follows a way through at least one more U-turn, so only a maze needs them all
_USUAL_SWEEPS = 12  # at which the progress shown is a half
_MOVES = ((1, -1), (1, 0), (1, 1), (2, -1), (2, 1))  # rows and columns, in a sweep down the raster


def cheapest_costs(start_cost: Raster, cost_per_cell: Raster, log: Log) -> Raster:
    """A way starts in any cell by paying its `start_cost`, which may be infinite.

    Cells are square, and `cost_per_cell` is paid for each side's length that a way runs in one. It must be above 0.
    """
    cost = start_cost.astype(np.float32)
    sweeps = [(np.rot90(cost, turns), _move_costs(np.rot90(cost_per_cell, turns))) for turns in (0, 2, 1, 3)]
    unchanged = 0  # sweeps in a row
    for done, (turned, move_costs) in enumerate(sweeps * _MAX_ROUNDS):
        log.progress(done / (done + _USUAL_SWEEPS))
        unchanged = 1 if _sweep(turned, move_costs) else unchanged + 1
        if unchanged == len(sweeps):
            break
    log.progress(1)
    return cost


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


def _move_costs(cost_per_cell: Raster) -> Raster:
    """By row, by the 2 x 3 cells above a cell that a move may start from, and by column."""
    rows, columns = cost_per_cell.shape
    padded = np.pad(np.ascontiguousarray(cost_per_cell, np.float32), ((2, 0), (1, 1)), "edge")
    costs = np.full((rows, 2, 3, columns), np.inf, np.float32)
    for down, across in _MOVES:
        crossed = [(down, across), *([(1, across), (1, 0)] if down == 2 else []), (0, 0)]  # equal lengths in each
        total = sum(padded[2 - up :, 1 - left :][:rows, :columns] for up, left in crossed)
        costs[:, 2 - down, 1 - across] = total * (math.hypot(down, across) / len(crossed))
    return costs
