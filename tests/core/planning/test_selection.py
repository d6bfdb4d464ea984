"""Site selection, against brute force and against the coverage maps."""

from itertools import combinations

import numpy as np
import pytest
from support.networks import Mapped, layout_of
from support.scenes import CRS, ORIGIN, setup_for, site_at, town, write_regions

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.base.optional import optional
from ample.ample_plugin.geo.grid import Extent
from ample.ample_plugin.planning.demand import FeatureDemand
from ample.ample_plugin.planning.jobs import in_own_threads
from ample.ample_plugin.planning.selection import solver
from ample.ample_plugin.planning.selection.demand_points import find_demand_points, sampled
from ample.ample_plugin.planning.selection.selection import Request, mast_options, select_masts
from ample.ample_plugin.planning.selection.set_cover import Goal, Problem

needs_solver = pytest.mark.skipif(not hasattr(optional("scipy.optimize"), "milp"), reason="needs SciPy 1.9")


def problem_of(table, weights, costs=None, need=1):
    """`table` has a row for each candidate, true where it covers a place."""
    costs = np.ones(len(table)) if costs is None else costs
    return Problem.merged(weights, np.full(len(weights), need), [np.flatnonzero(row) for row in table], costs)


def trap():
    """Two rows of 14 places. Greedy takes blocks of 16, 8 and 4 that span both; the rows themselves do it in two."""
    row, column = np.divmod(np.arange(28), 14)
    blocks = [column < 8, (column >= 8) & (column < 12), column >= 12]
    return problem_of([row == 0, row == 1, *blocks], np.ones(28))


@needs_solver
@pytest.mark.parametrize("seed", range(6))
def test_the_solver_matches_brute_force(seed):
    rng, need = np.random.default_rng(seed), 1 + seed % 2
    table, weights, costs = rng.random((9, 30)) < 0.3, rng.integers(1, 20, 30) * 1.0, rng.integers(1, 9, 9) * 1.0

    def value(chosen):
        return weights[table[list(chosen)].sum(axis=0) >= need].sum()

    def solved(goal):
        solution = solver.solve(problem_of(table, weights, costs, need), goal, 10, Log())
        assert solution.gap == 0
        return solution.chosen

    every = [list(chosen) for size in range(10) for chosen in combinations(range(9), size)]
    best_three, within_budget = solved(Goal(count=3)), solved(Goal(budget=12))
    assert len(best_three) <= 3
    assert value(best_three) == max(value(chosen) for chosen in every if len(chosen) == 3)
    assert costs[within_budget].sum() <= 12
    assert value(within_budget) == max(value(chosen) for chosen in every if costs[chosen].sum() <= 12)
    target = 0.8 * value(range(9))
    cheapest = solved(Goal(target=target))
    assert value(cheapest) >= target
    assert costs[cheapest].sum() == min(costs[chosen].sum() for chosen in every if value(chosen) >= target)


@needs_solver
@pytest.mark.parametrize(("goal", "greedy"), [(Goal(count=2), [2, 3]), (Goal(target=28), [2, 3, 4])])
def test_the_solver_escapes_a_trap_for_greedy(goal, greedy):
    solution = solver.solve(trap(), goal, 10, Log())
    assert (sorted(solution.chosen), solution.greedy) == ([0, 1], greedy)


def test_without_the_solver_the_answer_is_greedy_and_says_so(monkeypatch):
    monkeypatch.setattr(solver, "optional", lambda module: None)
    solution = solver.solve(trap(), Goal(target=28), 10, Log())
    assert (sorted(solution.chosen), solution.gap) == ([2, 3, 4], None)
    assert "SciPy 1.9" in solution.summary and "greedy" in solution.summary


@needs_solver
def test_an_answer_from_a_sample_meets_the_target_on_all(monkeypatch):
    monkeypatch.setattr(solver, "_MAX_GROUPS", 40)
    table = np.random.default_rng(0).random((12, 900)) < 0.2
    solution = solver.solve(problem_of(table, np.ones(900)), Goal(target=700), 10, Log())
    assert table[solution.chosen].any(axis=0).sum() >= 700
    assert "estimate" in solution.summary


def test_a_sample_keeps_the_sums():
    weights = np.random.default_rng(0).pareto(1.5, 50_000)
    indexes, drawn = sampled(weights, weights.sum() / 2000)
    assert len(set(indexes)) == len(indexes) <= 2001
    assert drawn.sum() == pytest.approx(weights.sum())
    assert drawn[indexes % 3 == 0].sum() == pytest.approx(weights[::3].sum(), rel=0.1)


def mast(name, east_m, height_m=1.5, **fields):
    """It covers 250 m around it."""
    return site_at(east_m, 0, height_m, 2000, name, **{"eirp_dbm": 0, **fields})


def choose(sites, homes, existing=(), cost_field=None, mast_field=None, **request):
    """`homes` gives the people at each distance east."""
    log, places_m = Log(), np.array(list(homes), float)
    demand = FeatureDemand(
        "homes", CRS, np.array([*homes.values()], float), ORIGIN[0] + places_m, ORIGIN[1] + 0 * places_m
    )
    service = {"threshold_dbm": -86.43, "reliability_percent": 50}
    layout = layout_of(setup_for("free-space"), sites, log, 400, 20, **service)
    options = mast_options(layout, existing, cost_field, mast_field, log)
    selection = select_masts(options, find_demand_points(layout, demand, in_own_threads, log), Request(**request), log)
    ids = [site.id for step in selection.steps for site in step.option.sites]
    return ids, pytest.approx(selection.percent), "\n".join(log.warnings)


def test_existing_sites_are_kept_and_not_doubled():
    sites, homes = [mast("old", 0), mast("twin", 50), mast("east", 1000)], {100: 8, 1100: 1, 9000: 1}
    ids, percent, warnings = choose(sites, homes, ["old"], count=2)
    assert (ids, percent) == (["east"], 90)
    assert "Only 1 of the 2" in warnings and "10% of the demand 'homes' lies off the maps or beyond" in warnings
    assert choose(sites, homes, ["old"], target_percent=80)[:2] == ([], 80)


def test_sectors_go_together_and_count_as_one_server():
    sectors = [mast("a1", 0, azimuth_deg=90), mast("a2", 0, 2, azimuth_deg=90), mast("a3", 0, azimuth_deg=270)]
    sites, homes = [*sectors, mast("b", 1000), mast("c", 1200)], {100: 5, -100: 4, 1100: 1}
    ids, percent, _ = choose(sites, homes, count=1)
    assert (sorted(ids), percent) == (["a1", "a2", "a3"], 90)
    assert choose(sites, homes, count=2, min_servers=2)[:2] == (["b", "c"], 10)


def test_a_mast_field_joins_antennas_that_stand_apart():
    sites = [mast(name, east_m, attributes={"roof": roof}) for name, east_m, roof in (("a", 0, 7), ("b", 400, 7))]
    assert choose(sites, {-100: 2, 500: 1}, mast_field="roof", count=1)[:2] == (["a", "b"], 100)


def test_costs_and_limits():
    prices = {"wide": (200, 10), "west": (-100, "3"), "east": (500, 4.0), "far": (2000, 1)}
    sites = [mast(name, east_m, attributes={"cost": cost}) for name, (east_m, cost) in prices.items()]
    homes = {0: 5, 400: 4, 5000: 1}
    assert choose(sites, homes, target_percent=90)[0] == ["wide"]
    assert choose(sites, homes, cost_field="cost", target_percent=90)[0] == ["west", "east"]
    assert choose(sites, homes, cost_field="cost", target_percent=90, count=1)[0] == ["wide"]
    ids, percent, warnings = choose(sites, homes, cost_field="cost", target_percent=95, budget=6)
    assert (ids, percent) == (["west"], 50)
    assert "out of reach" in warnings and "not reached within" in warnings
    with pytest.raises(AmpleError, match="'cost' of site 'free'"):
        choose([*sites, mast("free", 700)], homes, cost_field="cost", count=1)


def test_the_choice_covers_what_its_map_shows(tmp_path):
    setup = setup_for("uma", write_regions(tmp_path / "town.tif", *town(200, buildings=20), cell_m=4))
    sites = [site_at(x, y, id=f"{x}-{y}", eirp_dbm=20) for x in (150, 400, 650) for y in (200, 600)]
    options = {"extent": Extent(*ORIGIN, ORIGIN[0] + 800, ORIGIN[1] + 800, CRS), "radius_m": 400}
    layout = layout_of(setup, sites, **options)
    points = find_demand_points(layout, None, in_own_threads, Log())
    selection = select_masts(mast_options(layout, (), None, None, Log()), points, Request(count=2), Log())
    mapped = Mapped(tmp_path, setup, [step.option.sites[0] for step in selection.steps], **options)
    assert 10 < selection.percent < 90
    assert selection.percent == pytest.approx(mapped.totals.covered_percent)
