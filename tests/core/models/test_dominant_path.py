"""The preset and the family `indoor`, on plans whose answers can be worked out by hand."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from support.models import weighted_sum
from support.networks import Mapped
from support.scenes import cell_receivers, predicted, receivers_at, setup_for, site_at, write_regions
from support.surveys import fitted, survey_of

from ample.ample_plugin.base.errors import Cancelled
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.calibration.calibrate import calibrate
from ample.ample_plugin.geo.grid import Window
from ample.ample_plugin.models.model import Model
from ample.ample_plugin.models.terms import parse_term
from ample.ample_plugin.paths.detours.turns import Prices, cheapest_turning_db
from ample.ample_plugin.paths.scene import Maps
from ample.ample_plugin.prediction.heatmap import predict_heatmap
from ample.ample_plugin.regions.classes import DOOR, FLOOR, GLASS, LIGHT_WALL, WALL
from ample.ample_plugin.regions.vector.thin_lines import cells_along

METAL, SHELF, SIDE_M = 32, 33, 32


def box(x0, y0, x1, y1, code=WALL):
    corners = [complex(x0, y0), complex(x1, y0), complex(x1, y1), complex(x0, y1)]
    return [(start, end, code) for start, end in zip(corners, corners[1:] + corners[:1])]


ROOMS = [
    *box(-10, -8, 10, 8),
    (-10 - 5j, 10 - 5j, WALL),
    *((x - 5j, x + 8j, code) for x, code in ((-5, WALL), (0, LIGHT_WALL), (5, WALL))),
    *((x - 5j, x + 1 - 5j, DOOR) for x in (-8, -3, 7)),
    (-9 + 8j, -6 + 8j, GLASS),
]
_names = count()


class Plan:
    """Walls and places are x + iy, in metres from the middle of the map."""

    def __init__(self, folder, walls, cell_m=0.25, turn_deg=0, thickness_m=0):
        side, self._turn = round(SIDE_M / cell_m), np.exp(1j * np.radians(turn_deg))
        codes = np.full((side, side), FLOOR, np.uint8)
        for start, end, code in walls:
            for shift_m in np.arange(-thickness_m / 2, thickness_m / 2 + 1e-6, cell_m / 2):
                ends = self.place(np.array([start, end]) + 1j * shift_m * (end - start) / abs(end - start)) / cell_m
                columns, rows = cells_along(ends.real, ends.imag, Window(0, 0, side, side))
                codes[side - 1 - rows, columns] = code
        path, own = folder / f"{next(_names)}.tif", {METAL: "metal", SHELF: "shelf"}
        self.regions = write_regions(path, codes, cell_m=cell_m, user_classes=own)

    def place(self, at):
        return np.asarray(at) * self._turn + (SIDE_M / 2 + 0.03) * (1 + 1j)

    def site(self, at, frequency_mhz=2400):
        return site_at(self.place(at).real, self.place(at).imag, 1.5, frequency_mhz)

    def over_free_space_db(self, start, ends, frequency_mhz=2400, model="indoor", log=None):
        receivers = receivers_at(self.place(ends).real, self.place(ends).imag, 1.5)
        loss_db = predicted(setup_for(model, self.regions), self.site(start, frequency_mhz), receivers, log=log)
        return loss_db - 32.448 - 20 * np.log10(frequency_mhz * np.maximum(np.abs(np.subtract(ends, start)), 1) / 1000)


def way_db(*corners, right_angle_db=17.5):
    """Of a way that passes no wall: the edge, the turns and the detour."""
    legs = np.diff(corners)
    turns = np.abs(np.angle(legs[1:] / legs[:-1])).sum() / (np.pi / 2)
    return 6 + right_angle_db * turns + 0.5 * (np.abs(legs).sum() - abs(legs.sum()))


@pytest.mark.parametrize(("cell_m", "turn_deg", "thickness_m"), [(0.1, 0, 0.5), (0.25, 27, 0), (0.5, 45, 0)])
@pytest.mark.parametrize(("code", "loss_db"), [(WALL, 14.6), (GLASS, 2.5), (METAL, 40)])
def test_a_closed_room_costs_one_wall(tmp_path, cell_m, turn_deg, thickness_m, code, loss_db):
    plan = Plan(tmp_path, box(2, -4, 10, 4, code), cell_m, turn_deg, thickness_m)
    loss_db -= (code == METAL) * 2.7 * np.log10(16)  # a class with no height leaves the line of sight clear
    assert plan.over_free_space_db(-10, [6, 6 + 1j]) == pytest.approx(loss_db, abs=0.1)


@pytest.mark.parametrize(
    ("frequency_mhz", "right_angle_db", "turn_deg"),
    [(2400, 17.5, 0), (2400, 17.5, 20), (5500, 21.1, 0), (1900, 16.5, 0)],
)
def test_the_signal_turns_the_corner_of_a_corridor(tmp_path, frequency_mhz, right_angle_db, turn_deg):
    cores = [wall for inset in (0, 2, 4) for wall in box(-10, -8 + inset, 8 - inset, 10)]
    plan = Plan(tmp_path, cores, turn_deg=turn_deg)
    expected_db = way_db(-9 - 10j, 8 - 8j, 10 + 9j, right_angle_db=right_angle_db)
    assert plan.over_free_space_db(-9 - 10j, [10 + 9j], frequency_mhz) == pytest.approx(expected_db, abs=2.5)


def test_the_signal_goes_round_the_outside_of_a_building(tmp_path):
    walls = [*box(-12, -3, 12, 3, GLASS), *((x - 3j, x + 3j, WALL) for x in (-6, -3, 0, 3, 6))]
    expected_db = way_db(-10, -6 + 3j, 6 + 3j, 10) + 2 * 2.5
    assert Plan(tmp_path, walls, 0.1).over_free_space_db(-10, [10]) == pytest.approx(expected_db, abs=3.5)


def test_a_wall_is_no_tunnel(tmp_path):
    walls = [(-12, 12, WALL), *((x - 20j, x + 20j, WALL) for x in (-9, -3, 3, 9))]
    assert Plan(tmp_path, walls, thickness_m=0.5).over_free_space_db(-14, [14]) > 4 * 14.6 - 2.1


def test_open_floor_has_no_star():
    found_db = cheapest_turning_db(np.zeros((81, 81), np.float32), 1, np.eye(2), (40.5, 40.5), Prices(17.5, 0.5), Log())
    assert found_db.max() < 1.5  # one step between headings, and far under the edge's 6 dB


def places(size):
    """In the rooms, and clear of their walls."""
    rng = np.random.default_rng(1)
    return rng.choice([-7.5, -2.5, 2.5, 7.5], size) + rng.uniform(-1.7, 1.7, size) + 1j * rng.uniform(-4, 7, size)


def test_the_drawing_of_a_plan_matters_little(tmp_path):
    plans = Plan(tmp_path, ROOMS, 0.1), Plan(tmp_path, ROOMS, 0.25, 33), Plan(tmp_path, ROOMS, 0.1, 70, 0.3)
    first_db, *others_db = (plan.over_free_space_db(-8 - 6.5j, places(300)) for plan in plans)
    assert first_db.min() >= 5
    assert all(np.sqrt(np.mean((own_db - first_db) ** 2)) < 2.5 for own_db in others_db)


def test_a_new_wall_lowers_no_loss(tmp_path):
    ends = places(300)
    before_db = Plan(tmp_path, ROOMS).over_free_space_db(-8 - 6.5j, ends)
    for wall in ((-4 - 8j, -4 - 5j, WALL), (-10 + 2j, 10 + 3j, GLASS), (-9 - 3j, 9 + 6j, METAL)):
        rise_db = Plan(tmp_path, [wall, *ROOMS]).over_free_space_db(-8 - 6.5j, ends) - before_db
        assert rise_db.min() > -0.5 and rise_db.max() > 2


def test_swapping_the_ends_changes_little(tmp_path):
    plan, ends = Plan(tmp_path, ROOMS, turn_deg=15), places(5)
    loss_db = np.array([plan.over_free_space_db(start, ends) for start in ends])
    assert np.abs(loss_db - loss_db.T).max() < 2.5


def test_a_heatmap_agrees_with_a_few_links(tmp_path):
    plan = Plan(tmp_path, ROOMS)
    setup, site = setup_for("indoor", plan.regions), plan.site(-8 - 6.5j)
    heatmap_db = predict_heatmap(setup, site, ["path_loss_db"], Log()).bands["path_loss_db"]
    rows, columns = np.array([40, 45, 70]), np.array([95, 75, 100])
    links_db = predicted(setup, site, cell_receivers(plan.regions.grid, rows, columns, 1.0))
    assert heatmap_db[rows, columns] == pytest.approx(links_db, abs=0.05)


def test_a_large_plan_is_filled_in_strips_with_the_same_values(tmp_path, monkeypatch):
    whole_db = Plan(tmp_path, ROOMS, 0.1).over_free_space_db(-8 - 6.5j, places(300))
    monkeypatch.setattr("ample.ample_plugin.paths.detours.walls._STRIP_CELLS", 2000)
    assert (Plan(tmp_path, ROOMS, 0.1).over_free_space_db(-8 - 6.5j, places(300)) == whole_db).all()


def test_coverage_depends_on_no_tile_and_is_in_square_metres(tmp_path):
    plan = Plan(tmp_path, ROOMS, 0.1)
    setup, sites = setup_for("indoor", plan.regions), [replace(plan.site(-8 - 6.5j), power_dbm=20, bandwidth_mhz=20)]
    whole, tiled = (
        Mapped(tmp_path, setup, sites, running={"tile_cells": side}, radius_m=60, threshold_dbm=-150)
        for side in (512, 256)
    )
    assert whole.equals(tiled)
    assert f"{SIDE_M**2:,} m², or 100.0%" in whole.totals.summary()


def test_a_class_with_no_loss_is_named_and_can_be_given_one(tmp_path):
    plan, log = Plan(tmp_path, box(2, -4, 10, 4, SHELF)), Log()
    plan.over_free_space_db(-10, [6], log=log)
    assert "'shelf', so it counts as floor" in "".join(log.warnings)
    term = "dominant_path:17.5:wall=9,light-wall=2,door=3,glass=2,shelf=11"
    model = Model("own", "indoor", parts=(weighted_sum({"free_space": 1, term: 1}),))
    assert plan.over_free_space_db(-10, [6], model=model) == pytest.approx(11, abs=0.05)
    for wrong in (term.replace("door=3,", ""), term.replace("=11", "=-1"), term.replace("17.5:", "")):
        with pytest.raises(ValueError):
            parse_term(wrong)


def test_the_search_shows_progress_and_stops():
    class Stopping(Log):
        shown = 0.0

        def show_progress(self, fraction):
            self.shown = fraction

        def is_cancelled(self):
            return self.shown > 0.35

    with pytest.raises(Cancelled):
        cheapest_turning_db(np.zeros((9, 9), np.float32), 1, np.eye(2), (4, 4), Prices(17.5, 0.5), Stopping())


def test_calibration_finds_the_walls_in_each_band(tmp_path):
    """In rings round the access point there is no way round, so the truth is a count of walls."""
    plan, rng = Plan(tmp_path, [wall for m in (4, 8, 12) for wall in box(-m, -m, m, m)], 0.5), np.random.default_rng(0)
    reach_m, is_high = rng.choice([2.5, 6, 10, 14], 300), np.arange(300) % 2
    ends = reach_m * (1 + 0.6j * rng.uniform(-1, 1, 300)) * 1j ** rng.integers(4, size=300)
    loss_db = 40 + 6.7 * is_high + 18 * np.log10(np.abs(ends)) + reach_m // 4 * np.where(is_high, 12, 8)
    low, at = plan.site(0), plan.place(ends)
    sites, fields = [low, replace(low, id="b", frequency_mhz=5200)], {"site": np.where(is_high, "b", "a")}
    survey = survey_of(sites, at.real, at.imag, loss_db + rng.normal(0, 0.5, 300), fields=fields, cell_m=0)
    result = calibrate(survey, Maps(plan.regions), Log(), "indoor")
    terms = {parse_term(name).arguments: each.value for name, each in fitted(result).items() if "dominant" in name}
    walls_db = [
        scale * losses.walls_at_db(mhz)["wall"] for ((*_, losses), scale), mhz in zip(terms.items(), (2400, 5200))
    ]
    assert walls_db == pytest.approx([8, 12], abs=0.6)


def test_on_a_short_walk_test_a_slightly_better_line_does_not_displace_the_walls(tmp_path):
    plan, rng = Plan(tmp_path, [wall for m in (4, 8, 12) for wall in box(-m, -m, m, m)], 0.5), np.random.default_rng(2)
    reach_m = rng.choice([2.5, 6, 10, 14], 30)
    ends = reach_m * (1 + 0.6j * rng.uniform(-1, 1, 30)) * 1j ** rng.integers(4, size=30)
    loss_db, at = 40 + 18 * np.log10(np.abs(ends)) + 8 * np.sqrt(reach_m // 4) + rng.normal(0, 3, 30), plan.place(ends)
    result = calibrate(survey_of([plan.site(0)], at.real, at.imag, loss_db, cell_m=0), Maps(plan.regions), Log())
    assert min(score.rmse_db for score in result.scores) < 0.95 * result.rmse_db
    assert result.model.family == "indoor"
