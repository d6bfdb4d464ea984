"""The cheapest-way search, against hand calculations and Dijkstra's method."""

import heapq
import math

import numpy as np
import pytest

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.paths.detours.search import cheapest_costs


def dijkstra(cost_per_cell, start):
    """Each move's cost is the mean of eight points along it."""
    moves = [(r, c) for r in range(-2, 3) for c in range(-2, 3) if math.gcd(r, c) == 1]
    best, queue = {}, [(0.0, start)]
    while queue:
        cost, (row, column) = heapq.heappop(queue)
        if best.setdefault((row, column), cost) < cost:
            continue
        for r, c in moves:
            to = row + r, column + c
            if to not in best and 0 <= to[0] < cost_per_cell.shape[0] and 0 <= to[1] < cost_per_cell.shape[1]:
                mean = np.mean(
                    [cost_per_cell[round(row + r * t), round(column + c * t)] for t in np.arange(1, 16, 2) / 16]
                )
                heapq.heappush(queue, (cost + mean * math.hypot(r, c), to))
    return np.array([best[cell] for cell in np.ndindex(cost_per_cell.shape)]).reshape(cost_per_cell.shape)


def test_it_agrees_with_dijkstra_from_two_starts():
    cost_per_cell, start_cost = np.random.default_rng(1).choice([1.0, 30.0], (13, 17)), np.full((13, 17), np.inf)
    start_cost[4, 11], start_cost[12, 0] = 0, 20
    expected = np.minimum(dijkstra(cost_per_cell, (4, 11)), 20 + dijkstra(cost_per_cell, (12, 0)))
    assert cheapest_costs(start_cost, cost_per_cell, Log()) == pytest.approx(expected, rel=1e-5)


def test_a_way_goes_round_a_dear_wall():
    cost_per_cell, start_cost = np.ones((12, 21)), np.full((12, 21), np.inf)
    cost_per_cell[:10, 10], start_cost[0, 0] = 100, 0
    assert cheapest_costs(start_cost, cost_per_cell, Log())[0, 20] == pytest.approx(2 * math.hypot(10, 10))
