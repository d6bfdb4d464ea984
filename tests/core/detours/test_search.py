"""The cheapest-way search, against hand calculations and Dijkstra's method."""

import heapq
import math

import numpy as np
import pytest

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.paths.detours.search import cheapest_ways

METRES = np.array([[1.0, 0], [0, -1]])


def dijkstra(cost_per_m, start, sides_m):
    """Each move's cost is the mean of eight points along it."""
    moves = [(r, c) for r in range(-2, 3) for c in range(-2, 3) if math.gcd(r, c) == 1]
    best, queue = {}, [(0.0, start)]
    while queue:
        cost, (row, column) = heapq.heappop(queue)
        if best.setdefault((row, column), cost) < cost:
            continue
        for r, c in moves:
            to = row + r, column + c
            if to not in best and 0 <= to[0] < cost_per_m.shape[0] and 0 <= to[1] < cost_per_m.shape[1]:
                mean = np.mean(
                    [cost_per_m[round(row + r * t), round(column + c * t)] for t in np.arange(1, 16, 2) / 16]
                )
                heapq.heappush(queue, (cost + mean * math.hypot(r * sides_m[0], c * sides_m[1]), to))
    return np.array([best[cell] for cell in np.ndindex(cost_per_m.shape)]).reshape(cost_per_m.shape)


def test_it_agrees_with_dijkstra_on_oblong_cells():
    cost_per_m = np.random.default_rng(1).choice([1.0, 30.0], (13, 17))
    ways = cheapest_ways(cost_per_m, np.diag([2.0, -3.0]), (4, 11), Log())
    assert ways.cost == pytest.approx(dijkstra(cost_per_m, (4, 11), (3, 2)), rel=1e-5)


@pytest.mark.parametrize("to_ground_m", [METRES, np.array([[1.0, 0.3], [0.1, -2]])])
def test_open_ground_has_no_detour_in_any_direction(to_ground_m):
    ways = cheapest_ways(np.ones((41, 51)), to_ground_m, (17, 30), Log())
    assert ways.cost == pytest.approx(ways.open_length_m, abs=1e-3)
    assert ways.length_m == pytest.approx(ways.open_length_m, abs=1e-3)


@pytest.mark.parametrize("thickness", [1, 3])
def test_a_wall_costs_its_entry_once_even_on_a_diagonal(thickness):
    diagonal = np.add.outer(np.arange(20), np.arange(20))
    wall = 7.0 * ((diagonal >= 19) & (diagonal < 19 + thickness))
    ways = cheapest_ways(np.ones((20, 20)), METRES, (2, 2), Log(), wall)
    assert ways.cost - ways.length_m == pytest.approx(7.0 * (diagonal >= 19), abs=1e-3)


def test_a_way_goes_round_a_dear_wall():
    wall = np.zeros((12, 21))
    wall[:10, 10] = 100
    ways = cheapest_ways(np.ones(wall.shape), METRES, (0, 0), Log(), wall)
    assert ways.length_m[0, 20] == pytest.approx(2 * math.hypot(10, 10))
