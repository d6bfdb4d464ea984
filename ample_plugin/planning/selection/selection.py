"""Choosing masts from candidates, beside those that exist."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import AmpleError
from ...base.log import Log
from ...paths.mast import mast_key
from ...sites.site import Site
from ...tables.labels import label_of
from ...tables.numbers import decimal_mark, parse_numbers
from ..layout import Layout
from .demand_points import DemandPoints
from .set_cover import Goal, Problem, build_order
from .solver import Solution, solve

MAX_CANDIDATES = 20_000
_FURTHER_STEPS = 5  # plotted beyond the choice, at least


@dataclass(frozen=True)
class Request:
    count: int | None = None
    target_percent: float | None = None
    budget: float | None = None
    min_servers: int = 1
    time_limit_s: float = 20.0

    def __post_init__(self) -> None:
        if self.count is self.target_percent is self.budget is None:
            raise AmpleError(
                "There is no goal. Give the number of new sites (COUNT), the coverage to reach (TARGET_PERCENT), or a "
                "budget (BUDGET)."
            )


class MastOption(NamedTuple):
    """The antennas of one mast, which are chosen together."""

    sites: list[Site]
    codes: list[int]  # the keys of `DemandPoints.covered_by`
    cost: float
    exists: bool


class Step(NamedTuple):
    option: MastOption
    percent: float  # covered with it and all before it


@dataclass(frozen=True)
class Selection:
    request: Request
    options: list[MastOption]
    steps: list[Step]  # the chosen masts, most useful first
    further: list[Step]  # those that would come next
    start_percent: float  # with the existing masts alone
    limit_percent: float  # with every candidate
    greedy_percent: float
    solution: Solution
    covered: Array  # for each point

    @property
    def percent(self) -> float:
        return self.steps[-1].percent if self.steps else self.start_percent

    @property
    def existing(self) -> list[MastOption]:
        return [option for option in self.options if option.exists]


def check_candidates(sites: Sequence[Site], existing_ids: Collection[str], mast_field: str | None) -> None:
    """It needs no map, so it can come before the masts are placed."""
    mast_of = _masts_by_place(sites, mast_field)
    built = {mast_of[mast_key(site)[:2]] for site in sites if site.id in existing_ids}
    _check_count(len(set(mast_of.values()) - built))


def _check_count(free: int) -> None:
    if not 0 < free <= MAX_CANDIDATES:
        raise AmpleError(f"There are {free:,} candidate masts beside the existing ones. Give 1 to {MAX_CANDIDATES:,}.")


def _masts_by_place(sites: Sequence[Site], mast_field: str | None) -> dict[Any, Any]:
    """Antennas at one position are one mast, whatever their heights; so are those with one value of `mast_field`."""
    names: dict[Any, str] = {}
    for site in sites:
        place = mast_key(site)[:2]
        names[place] = names.get(place) or (label_of(site.attributes.get(mast_field)) if mast_field else "")
    return {place: name or place for place, name in names.items()}


def mast_options(
    layout: Layout, existing_ids: Collection[str], cost_field: str | None, mast_field: str | None, log: Log
) -> list[MastOption]:
    mast_of = _masts_by_place([sector.site for sector in layout.sectors], mast_field)
    members: dict[Any, list[Any]] = {}
    for sectors in layout.masts:
        members.setdefault(mast_of[mast_key(sectors[0].site)[:2]], []).append(sectors)
    options, decimal = [], decimal_mark(sector.site.attributes.get(cost_field or "") for sector in layout.sectors)
    for masts in members.values():
        sites = [sector.site for sectors in masts for sector in sectors]
        exists = any(site.id in existing_ids for site in sites)
        if exists and not all(site.id in existing_ids for site in sites):
            log.assumed("Candidates on an existing mast count as existing, since a mast's antennas go together.")
        cost = 0.0 if exists else _cost(sites, cost_field, decimal) if cost_field else 1.0
        options.append(MastOption(sites, [sectors[0].code for sectors in masts], cost, exists))
    _check_count(sum(not option.exists for option in options))
    return options


def check_request(request: Request, options: Sequence[MastOption]) -> None:
    existing = sum(option.exists for option in options)
    most = min(len(options), existing + (request.count or len(options)))
    if request.min_servers > most:
        raise AmpleError(
            f"MIN_SERVERS is {request.min_servers}, but there can be only {most} masts. Lower it, or allow more."
        )


def select_masts(options: list[MastOption], points: DemandPoints, request: Request, log: Log) -> Selection:
    def points_of(option: MastOption) -> Array:
        parts = [points.covered_by[code] for code in option.codes]
        return np.unique(np.concatenate(parts)) if parts[1:] else parts[0]

    needs, free = np.full(len(points.weight), request.min_servers), [option for option in options if not option.exists]
    for option in (option for option in options if option.exists):
        needs[points_of(option)] -= 1
    start, costs = float(points.weight[needs <= 0].sum()), np.array([option.cost for option in free])
    problem = Problem.merged(points.weight, np.maximum(needs, 0), [points_of(option) for option in free], costs)

    def percent(added: float) -> float:
        return min(100 * (start + added) / points.total, 100.0)

    limit_percent = percent(float(problem.weights.sum()))
    solution = _solution(problem, request, start, points.total, limit_percent, log)
    (log.info if solution.gap is not None else log.caution)(solution.summary)
    count = len(solution.chosen)
    order = build_order(problem, solution.chosen, max(count // 2, _FURTHER_STEPS), log)
    steps = [Step(free[candidate], percent(value)) for candidate, value in order]
    for step in steps[:count]:
        needs[points_of(step.option)] -= 1
    percents = percent(0), limit_percent, percent(problem.value(solution.greedy))
    selection = Selection(request, options, steps[:count], steps[count:], *percents, solution, needs <= 0)
    if not limit_percent:
        log.caution("No candidate covers anything. Lower the threshold, RELIABILITY_PERCENT or MIN_SERVERS.")
    elif request.target_percent is request.budget is None and request.count and count < request.count:
        log.caution(
            f"Only {count:,} of the {request.count:,} new masts are chosen, since no further one adds coverage. "
            "Add candidates near what is left uncovered."
        )
    return selection


def _solution(
    problem: Problem, request: Request, start: float, total: float, limit_percent: float, log: Log
) -> Solution:
    limits = Goal(request.count or math.inf, math.inf if request.budget is None else request.budget)
    if request.target_percent is None:
        return solve(problem, limits, request.time_limit_s, log)
    target, most = request.target_percent / 100 * total - start, float(problem.weights.sum())
    if target > most + 1e-9 * total:
        log.caution(
            f"The target of {request.target_percent:g}% is out of reach: all the candidates together cover "
            f"{limit_percent:.1f}%. The choice reaches that instead; the report's curve shows what fewer masts give."
        )
    goal = Goal(target=min(target, most))
    solution = solve(problem, goal, request.time_limit_s, log)
    if len(solution.chosen) <= limits.count and problem.cost(solution.chosen) <= limits.budget:
        return solution
    capped = solve(problem, limits, request.time_limit_s, log)
    if problem.value(capped.chosen) < min(target, most) - problem.tolerance:
        log.caution(
            "The target is not reached within COUNT or BUDGET, so the choice is the best within them. Raise them to "
            "reach it."
        )
        return capped
    return solve(problem, replace(limits, target=goal.target), request.time_limit_s, log, capped.chosen)


def _cost(sites: Sequence[Site], field: str, decimal: str | None) -> float:
    """The largest of a mast's rows, since tables often repeat the mast's cost on each sector."""
    costs = parse_numbers([site.attributes.get(field) for site in sites], decimal)
    if np.isnan(costs).all() or np.nanmin(costs) < 0:
        raise AmpleError(
            f"The '{field}' of {sites[0].label} is empty, negative or no number. Give each candidate a cost."
        )
    return float(np.nanmax(costs))
