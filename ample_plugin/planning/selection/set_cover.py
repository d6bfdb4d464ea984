"""The covering problem behind site selection, and good answers to it by greedy choice and by swaps."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array, joined_ranges
from ...base.lazy import lazy
from ...base.log import Log

_MAX_SWAP_ROUNDS = 5


@dataclass(frozen=True)
class Problem:
    """A group of places counts with its weight once `needs` of the chosen candidates cover it."""

    weights: Array
    needs: Array
    covers: Sequence[Array]  # the groups of each candidate
    costs: Array

    @classmethod
    def merged(cls, weights: Array, needs: Array, covers: Sequence[Array], costs: Array) -> Problem:
        """From single places: those with the same candidates become one group, and those beyond help are left out."""
        servers, signature = np.zeros(len(weights), np.intp), needs.astype(np.uint64)
        for places, key in zip(covers, np.random.default_rng(0).integers(0, 2**64, len(covers), np.uint64)):
            servers[places] += 1
            signature[places] += key
        open_places = np.flatnonzero((needs > 0) & (servers >= needs) & (weights > 0))
        _, first, group = np.unique(signature[open_places], return_index=True, return_inverse=True)
        whole = cls(weights, needs, covers, costs)
        return whole.part(open_places[first], np.bincount(group, weights[open_places], len(first)))

    def part(self, groups: Array, weights: Array) -> Problem:
        """Only these groups, with new weights."""
        index: Array = np.full(len(self.weights), -1, np.int32)
        index[groups] = np.arange(len(groups))
        covers = [own[own >= 0] for own in map(index.take, self.covers)]
        return Problem(weights, self.needs[groups], covers, self.costs)

    def value(self, chosen: Iterable[int]) -> float:
        servers = np.zeros(len(self.weights), np.intp)
        for candidate in chosen:
            servers[self.covers[candidate]] += 1
        return float(self.weights[servers >= self.needs].sum())

    def cost(self, chosen: Iterable[int]) -> float:
        return float(self.costs[list(chosen)].sum())

    @lazy
    def tolerance(self) -> float:
        """What rounding may do to a sum of weights."""
        return 1e-9 * float(self.weights.sum())

    @lazy
    def by_group(self) -> tuple[Array, Array]:
        """The candidates of group after group, and where each group's begin."""
        counts = np.zeros(len(self.weights), np.intp)
        for groups in self.covers:
            counts[groups] += 1
        starts = np.append(0, np.cumsum(counts))
        candidates, free = np.empty(starts[-1], np.int32), starts[:-1].copy()
        for candidate, groups in enumerate(self.covers):
            candidates[free[groups]] = candidate
            free[groups] += 1
        return candidates, starts


@dataclass(frozen=True)
class Goal:
    """The most weight within `count` and `budget`; or, with a `target`, the least cost that reaches it."""

    count: float = math.inf
    budget: float = math.inf
    target: float | None = None

    def rank(self, problem: Problem, chosen: Sequence[int]) -> tuple[float, ...]:
        """Higher is better."""
        value, cost = problem.value(chosen), round(problem.cost(chosen), 9)
        steps = round(value / problem.tolerance) if value else 0
        if self.target is None:
            return steps, -cost, -len(chosen)
        return value >= self.target - problem.tolerance, -cost, -len(chosen), steps


class PartialCover:
    """Some chosen candidates, with what each of the others would add kept up to date."""

    def __init__(self, problem: Problem, chosen: Iterable[int] = ()) -> None:
        self.problem, self.value = problem, 0.0
        self.chosen: list[int] = []
        self._missing = problem.needs.astype(np.intp)
        at_once, in_part = self._worth(slice(None))
        self.gains = np.array([at_once[groups].sum() for groups in problem.covers])
        # With several servers needed, a first one completes nothing. It still has to be chosen for something.
        self.hopes = np.array([in_part[groups].sum() for groups in problem.covers])
        for candidate in chosen:
            self.add(candidate)

    def add(self, candidate: int) -> None:
        self.chosen.append(candidate)
        self._change(candidate, -1)

    def remove(self, candidate: int) -> None:
        self.chosen.remove(candidate)
        self._change(candidate, 1)

    def loss(self, candidate: int) -> float:
        groups = self.problem.covers[candidate]
        return float(self.problem.weights[groups[self._missing[groups] == 0]].sum())

    def best(self, scores: Array, allowed: Array = True) -> int | None:
        """The free candidate with the highest score above zero; the first of equals."""
        scores = np.where(allowed, scores, 0)
        scores[self.chosen] = 0
        top = scores.max(initial=0)
        return int(np.argmax(scores >= top * (1 - 1e-9))) if top > 0 else None

    def best_addition(self, per_cost: bool, allowed: Array = True) -> int | None:
        costs = np.maximum(self.problem.costs, 1e-9 * self.problem.costs.max() or 1) if per_cost else 1
        return self.best(self.hopes / costs, allowed & (self.hopes > self.problem.tolerance))

    def _worth(self, groups: Array) -> tuple[Array, Array]:
        weights, missing = self.problem.weights[groups], self._missing[groups]
        return weights * (missing == 1), weights * (missing > 0) / np.maximum(missing, 1) ** 2

    def _change(self, candidate: int, step: int) -> None:
        groups = self.problem.covers[candidate]
        was_met, before = self._missing[groups] <= 0, self._worth(groups)
        self._missing[groups] += step
        self.value -= step * float(self.problem.weights[groups[was_met != (self._missing[groups] <= 0)]].sum())
        changes = np.subtract(self._worth(groups), before)
        changed = changes.any(axis=0)
        candidates, starts = self.problem.by_group
        first, end = starts[groups[changed]], starts[groups[changed] + 1]
        affected = candidates[joined_ranges(first, end)]
        for sums, change in zip((self.gains, self.hopes), changes):
            sums += np.bincount(affected, np.repeat(change[changed], end - first), len(sums))


def greedy(problem: Problem, goal: Goal, log: Log, start: Iterable[int] = ()) -> list[int]:
    """Add the candidate that adds most, until the goal is met or nothing helps."""
    choice, per_cost = PartialCover(problem, start), goal.target is not None or goal.budget < math.inf
    while len(choice.chosen) < goal.count and (goal.target is None or choice.value < goal.target - problem.tolerance):
        log.progress(0)
        candidate = choice.best_addition(per_cost, problem.cost(choice.chosen) + problem.costs <= goal.budget)
        if candidate is None:
            break
        choice.add(candidate)
    return choice.chosen


def improved(problem: Problem, goal: Goal, chosen: Iterable[int], log: Log) -> list[int]:
    """Swap one candidate for another while that helps, then drop any that the goal can do without."""
    choice, costs, tolerance = PartialCover(problem, chosen), problem.costs, problem.tolerance
    for _ in range(_MAX_SWAP_ROUNDS):
        before = list(choice.chosen)
        for leaving in sorted(before, key=lambda candidate: (-costs[candidate], choice.loss(candidate))):
            log.progress(0)
            choice.remove(leaving)
            if goal.target is not None and choice.value >= goal.target - tolerance:
                continue
            room = costs[leaving] if goal.target is not None else goal.budget - problem.cost(choice.chosen)
            lead = choice.gains - choice.gains[leaving]
            better = (lead > tolerance) | ((lead > -tolerance) & (costs < costs[leaving]))
            entering = choice.best(choice.gains, better & (costs <= room) & (choice.gains > tolerance))
            choice.add(leaving if entering is None else entering)
        if set(choice.chosen) == set(before):
            break
    for candidate in sorted(choice.chosen, key=lambda candidate: (-costs[candidate], -candidate)):
        if choice.loss(candidate) <= tolerance:
            choice.remove(candidate)
    return choice.chosen


def build_order(problem: Problem, chosen: Sequence[int], further: int, log: Log) -> list[tuple[int, float]]:
    """The chosen candidates, most useful first, then a few more; each with the weight covered up to it."""
    choice, steps, is_chosen = PartialCover(problem), [], np.isin(np.arange(len(problem.costs)), chosen)
    for step in range(len(chosen) + further):
        log.progress(0)
        candidate = choice.best_addition(False, is_chosen if step < len(chosen) else True)
        if candidate is None and step < len(chosen):
            candidate = min(set(chosen) - set(choice.chosen))
        if candidate is None:
            break
        choice.add(candidate)
        steps.append((candidate, choice.value))
    return steps
