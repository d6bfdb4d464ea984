"""The best answer to a covering problem that SciPy's mixed-integer solver finds in a given time."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, replace

import numpy as np

from ...base.console import quiet_stdout
from ...base.log import Log
from ...base.optional import optional
from .demand_points import sampled
from .set_cover import Goal, Problem, greedy, improved

# Beyond these, the solver spends its time limit before it has any bound.
_MAX_GROUPS, _MIN_GROUPS, _MAX_ENTRIES = 4000, 500, 200_000
_PROVEN_GAP = 1e-5
_UNPROVEN = "this is the greedy answer, improved by swaps. A better one may exist."


@dataclass(frozen=True)
class Solution:
    chosen: list[int]
    greedy: list[int]
    gap: float | None  # how much better the best could be, as a share; None if unknown
    summary: str


def solve(problem: Problem, goal: Goal, time_limit_s: float, log: Log, known: list[int] | None = None) -> Solution:
    """`known` is an answer that meets the goal, where the greedy one may not."""
    simple = greedy(problem, goal, log)
    chosen = improved(problem, goal, known or simple, log)
    if not len(problem.weights) or (goal.target is not None and goal.target <= problem.tolerance):
        return Solution(chosen, simple, 0.0, "There was nothing to optimise.")
    if not hasattr(optional("scipy.optimize"), "milp") or not time_limit_s:
        reason = (
            "This QGIS lacks SciPy 1.9 or newer, whose solver finds the best"
            if time_limit_s
            else "The solver was given no time"
        )
        return Solution(chosen, simple, None, f"{reason}, so {_UNPROVEN}")
    posed, posed_goal = _within_reach(problem, goal)
    log.info(f"The solver searches for up to {time_limit_s:g} s (TIME_LIMIT_S). QGIS may not respond meanwhile.")
    log.progress(0)
    found, bound = _exact(posed, posed_goal, time_limit_s)
    if found is not None:
        # On a sample, the solver's answer may fall short of the target.
        found = improved(problem, goal, greedy(problem, goal, log, found), log)
        chosen = max(chosen, found, key=lambda answer: goal.rank(problem, answer))
    if bound is None:
        summary = f"The solver had no result in {time_limit_s:g} s (TIME_LIMIT_S), so {_UNPROVEN}"
        return Solution(chosen, simple, None, summary)
    if goal.target is None:
        gap = 1 - posed.value(chosen) / bound if bound > 0 else 0.0
    else:
        bound = math.ceil(bound - 1e-6) if (problem.costs % 1 == 0).all() else bound
        gap = 1 - bound / problem.cost(chosen) if problem.cost(chosen) else 0.0
    gap = gap if gap > _PROVEN_GAP else 0.0
    return Solution(chosen, simple, gap, _summary(gap, goal, posed, problem))


def _summary(gap: float, goal: Goal, posed: Problem, problem: Problem) -> str:
    if posed is not problem:
        return (
            f"The solver's gap is {100 * gap:.2g}%. That is an estimate, since it worked on a sample of "
            f"{len(posed.weights):,} of the {len(problem.weights):,} groups of places; coverage is counted on all."
        )
    if not gap:
        return "The solver proved that no other choice is better: its gap is 0%."
    best = "add up to that much more coverage" if goal.target is None else "cost up to that much less"
    return f"The solver reached TIME_LIMIT_S with a gap of {100 * gap:.2g}%: the best choice may {best}."


def _within_reach(problem: Problem, goal: Goal) -> tuple[Problem, Goal]:
    depth = sum(map(len, problem.covers)) / len(problem.weights)
    limit = int(np.clip(_MAX_ENTRIES / depth, _MIN_GROUPS, _MAX_GROUPS))
    if len(problem.weights) <= limit:
        return problem, goal
    posed = problem.part(*sampled(problem.weights, problem.weights.sum() / limit))
    return posed, goal if goal.target is None else replace(goal, target=min(goal.target, posed.weights.sum()))


def _exact(problem: Problem, goal: Goal, time_limit_s: float) -> tuple[list[int] | None, float | None]:
    """The solver's answer and its bound on the best, as far as it has them.

    There is a variable for each candidate, 1 if it is chosen, then one for each group, 1 only if it is covered.
    """
    optimize, sparse = optional("scipy.optimize"), optional("scipy.sparse")
    count, groups = len(problem.costs), len(problem.weights)
    candidates, starts = problem.by_group
    servers = sparse.csr_matrix((np.ones(len(candidates)), candidates, starts), (groups, count))
    # Scaled so that the solver's absolute tolerances suit any unit.
    weight_unit, cost_unit = problem.weights.mean(), problem.costs.max() or 1.0
    weights = np.append(np.zeros(count), problem.weights / weight_unit)
    costs, ones = (np.append(values, np.zeros(groups)) for values in (problem.costs / cost_unit, np.ones(count)))
    limits = [
        optimize.LinearConstraint(sparse.hstack([servers, -sparse.diags(problem.needs.astype(float))]), 0, np.inf),
        optimize.LinearConstraint([ones, costs], 0, [goal.count, goal.budget / cost_unit]),
    ]
    if goal.target is not None:
        limits.append(optimize.LinearConstraint([weights], (goal.target - problem.tolerance) / weight_unit, np.inf))
    with warnings.catch_warnings(), quiet_stdout():  # the solver prints a line now and then, whatever it is told
        warnings.filterwarnings("ignore", "Unrecognized options")  # SciPy 1.9 passes the gap on all the same
        result = optimize.milp(
            -weights if goal.target is None else costs,
            constraints=limits,
            integrality=np.append(np.ones(count), problem.needs > 1),
            bounds=optimize.Bounds(0, 1),
            options={"time_limit": time_limit_s, "mip_rel_gap": _PROVEN_GAP / 10},
        )
    chosen = None if result.x is None else np.flatnonzero(result.x[:count] > 0.5).tolist()
    bound = result.get("mip_dual_bound")
    if bound is None or not math.isfinite(bound):
        return chosen, None
    return chosen, float(bound * (-weight_unit if goal.target is None else cost_unit))
