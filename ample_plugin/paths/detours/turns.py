"""The cheapest way through walls, where each turn has a price.

`search.py` knows only the cost of reaching a cell, and so can't charge for a turn. Here each node of a lattice has a
cost for each heading. Along one heading the least cost is a running minimum. The headings are visited clockwise and
anticlockwise by turns, each taking over what the one before it has reached.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...base.log import Log

if TYPE_CHECKING:  # NumPy 1.20 lacks it
    from numpy.typing import NDArray

HEADINGS = 64
_MAX_PASSES = 8  # each lets a way change once more between turning left and turning right
_THICKEST_M = 1.5  # a longer run inside a wall pays again for each such length, or walls would be tunnels
_SETTLED_DB = 0.05
_BARRIER_DB = 2000.0


class Prices(NamedTuple):
    right_angle_db: float
    detour_db_per_m: float


class _Lines(NamedTuple):
    """The lattice as parallel lines, a column for each. A line that leaves it comes back in at the other side."""

    nodes: NDArray[np.intp]
    total_db: NDArray[np.float32]  # from the line's start
    bearing: float  # on the ground, in radians


def cheapest_turning_db(
    walls_db: NDArray[np.float32],
    stride: int,
    to_ground_m: NDArray[np.float64],
    start: tuple[float, float],
    prices: Prices,
    log: Log,
) -> NDArray[np.float32]:
    """The walls, turns and detour of the cheapest way to each node: the cells `walls_db[::stride, ::stride]`.

    `walls_db` holds each wall's whole loss in every one of its cells. `start` is a row and a column, in cells.
    """
    in_wall = walls_db[::stride, ::stride] > 0
    lines: list[_Lines] = []
    for each in _all_lines(walls_db, stride, to_ground_m * stride, prices.detour_db_per_m):
        log.progress(0.3 * len(lines) / HEADINGS)
        lines += [each, _Lines(each.nodes[::-1], each.total_db[-1] - each.total_db[::-1], each.bearing + math.pi)]
    lines.sort(key=lambda each: each.bearing % math.tau)
    first_db = _first_steps_db(walls_db, stride, start).ravel()
    costs_db = np.full((HEADINGS, in_wall.size), np.inf, np.float32)
    for cost_db, each in zip(costs_db, lines):
        _go_straight(cost_db, first_db, each)
    no_turn_db = np.where(in_wall, np.float32(np.inf), np.float32(0)).ravel()
    for done in range(_MAX_PASSES):
        side, has_fallen = -1 if done % 2 else 1, False
        for step in range(HEADINGS * 3 // 2):  # so that a U-turn may begin at any heading
            log.progress(0.3 + 0.7 * (done + step / (1.5 * HEADINGS)) / _MAX_PASSES)
            old, new = side * step % HEADINGS, side * (step + 1) % HEADINGS
            angle = side * (lines[new].bearing - lines[old].bearing) % math.tau
            turned_db = costs_db[old] + no_turn_db
            turned_db += np.float32(prices.right_angle_db * angle / (math.pi / 2))
            if (turned_db < costs_db[new] - np.float32(_SETTLED_DB)).any():
                _go_straight(costs_db[new], turned_db, lines[new])
                has_fallen = True
            elif step >= HEADINGS:
                break
        if done and not has_fallen:
            break
    rows, columns = (stride * index + 0.5 - at for index, at in zip(np.indices(in_wall.shape), start))
    straight_m = np.hypot(*(per_column_m * columns + per_row_m * rows for per_column_m, per_row_m in to_ground_m))
    least_db = costs_db.min(axis=0).reshape(in_wall.shape) - prices.detour_db_per_m * straight_m
    return np.maximum(least_db, 0).astype(np.float32)


def _go_straight(cost_db: NDArray[np.float32], from_db: NDArray[np.float32], lines: _Lines) -> None:
    reached_db = from_db[lines.nodes]
    reached_db -= lines.total_db
    np.fmin.accumulate(reached_db, axis=0, out=reached_db)
    reached_db += lines.total_db
    on_lattice_db = np.empty_like(cost_db)
    on_lattice_db[lines.nodes] = reached_db
    np.minimum(cost_db, on_lattice_db, out=cost_db)


def _all_lines(
    walls_db: NDArray[np.float32], stride: int, to_ground_m: NDArray[np.float64], db_per_m: float
) -> Iterator[_Lines]:
    """For the headings of half a circle."""
    shape = walls_db[::stride, ::stride].shape
    nodes = np.arange(shape[0] * shape[1]).reshape(shape)
    frames = (walls_db, nodes, to_ground_m, 1), (walls_db.T, nodes.T, to_ground_m[:, ::-1], -1)
    for cells_db, numbers, matrix, sense in frames:
        (rows, columns), in_order = numbers.shape, numbers.ravel()
        crossed_db, inside_db = _moves_db(cells_db, stride)
        column = np.arange(columns)[:, None]
        for slope in np.tan(sense * np.arange(-HEADINGS // 8, HEADINGS // 8) * math.tau / HEADINGS):
            shift = np.rint(slope * column).astype(np.intp)
            place = (np.arange(rows) + shift) % rows * columns + column
            move = place + (np.diff(shift, axis=0, prepend=0) + 1) * numbers.size
            east_m, north_m = matrix @ (1, slope)
            step_m = math.hypot(east_m, north_m)
            cost_db, along_db = crossed_db.take(move), inside_db.take(move)
            run = column - np.maximum.accumulate(np.where(along_db > 0, 0, column), axis=0)
            cost_db += (run > _THICKEST_M / step_m) * along_db * np.float32(step_m / _THICKEST_M)
            cost_db += np.float32(db_per_m * step_m)
            cost_db[0] = 0
            yield _Lines(in_order.take(place), np.cumsum(cost_db, axis=0), math.atan2(east_m, north_m))


def _moves_db(walls_db: NDArray[np.float32], stride: int) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """For the moves into each node from the column before, a row up, level or a row down: the walls that the move
    crosses, and the wall that it never leaves. Half of a wall is paid going in, and half coming out.
    """
    padded, (rows, columns) = np.pad(walls_db, stride, "edge"), walls_db.shape
    crossed_db, inside_db = [], []
    for down in (-1, 0, 1):
        corners = ((stride - back * down, stride - back) for back in range(stride + 1))
        passed_db = np.array([padded[top : top + rows : stride, at : at + columns : stride] for top, at in corners])
        crossed_db.append(np.abs(np.diff(passed_db, axis=0)).sum(axis=0) / 2)
        inside_db.append(passed_db.min(axis=0))
    crossed_db[0][-1] = crossed_db[2][0] = _BARRIER_DB
    return np.array(crossed_db, np.float32), np.array(inside_db, np.float32)


def _first_steps_db(walls_db: NDArray[np.float32], stride: int, start: tuple[float, float]) -> NDArray[np.float32]:
    """What it costs to reach the nodes around the start, which may lie behind a wall."""
    first_db = np.full(walls_db[::stride, ::stride].shape, np.inf, np.float32)
    around = (np.clip(math.floor((at - 0.5) / stride) + np.arange(2), 0, n - 1) for at, n in zip(start, first_db.shape))
    for node in np.broadcast(*np.ix_(*around)):
        cells = np.linspace(start, np.multiply(node, stride) + 0.5, 4 * stride + 2).astype(np.intp)
        first_db[node] = np.abs(np.diff(walls_db[tuple(cells.T)])).sum() / 2
    return first_db
