"""The separate parts of a network, and the nodes that hold a part together."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple


class Connectivity(NamedTuple):
    islands: list[list[int]]  # the largest first
    cut_off: dict[int, list[int]]  # for each node whose loss splits its island: the nodes outside the largest remainder


def connectivity(count: int, edges: Iterable[tuple[int, int]]) -> Connectivity:
    """Hopcroft and Tarjan's depth-first search, with a stack of its own, since a chain may be long."""
    neighbours: list[list[int]] = [[] for _ in range(count)]
    for first, second in edges:
        neighbours[first].append(second)
        neighbours[second].append(first)
    order: list[int] = []
    place, reach, found = [-1] * count, [0] * count, Connectivity([], {})
    for root in (node for node in range(count) if place[node] < 0):
        hanging: dict[int, list[range]] = {}  # the branches that reach the others only through a node, as in `order`
        place[root] = reach[root] = len(order)
        order.append(root)
        stack = [(root, iter(neighbours[root]))]
        while stack:
            node, onward = stack[-1]
            other = next(onward, None)
            if other is None:
                stack.pop()
                if stack:
                    parent = stack[-1][0]
                    reach[parent] = min(reach[parent], reach[node])
                    if reach[node] >= place[parent]:
                        hanging.setdefault(parent, []).append(range(place[node], len(order)))
            elif place[other] < 0:
                place[other] = reach[other] = len(order)
                order.append(other)
                stack.append((other, iter(neighbours[other])))
            else:
                reach[node] = min(reach[node], place[other])
        island = order[place[root] :]
        found.islands.append(sorted(island))
        for node, branches in hanging.items():
            parts = [set(order[each.start : each.stop]) for each in branches]
            parts = sorted(filter(None, [set(island).difference({node}, *parts), *parts]), key=len)
            if len(parts) > 1:
                found.cut_off[node] = sorted(set().union(*parts[:-1]))
    found.islands.sort(key=len, reverse=True)
    return found
