"""The optimiser against geometry and against separate coverage runs, and the comparison of two plans."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.networks import layout_of, read_raster
from support.scenes import lon_lat, setup_for, site_at, town, write_regions

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.geo.crs import WGS84
from ample.ample_plugin.models.equipment import Equipment, MeasuredSite, pointing_deg
from ample.ample_plugin.models.model_file import load_preset
from ample.ample_plugin.models.parameters import PATH_LOSS
from ample.ample_plugin.planning.coverage.changes import LEVEL_CHANGE, LOST, WON, map_changes
from ample.ample_plugin.planning.coverage.maps import map_coverage
from ample.ample_plugin.planning.demand import FeatureDemand
from ample.ample_plugin.planning.layout import lay_out_plans
from ample.ample_plugin.planning.optimisation import search
from ample.ample_plugin.planning.optimisation.limits import Limits
from ample.ample_plugin.planning.optimisation.optimise import optimise
from ample.ample_plugin.planning.service import Service

SERVICE = {"threshold_dbm": -75, "min_sinr_db": 4, "radius_m": 500}
SITES = [
    site_at(*place, 35, id=f"{name}{n}", power_dbm=30, gain_dbi=15, azimuth_deg=120 * n, electrical_tilt_deg=2)
    for name, place in (("A", (150, 300)), ("B", (480, 200)), ("C", (400, 500)))
    for n in range(3)
]


@pytest.fixture(scope="module")
def regions(tmp_path_factory):
    return write_regions(tmp_path_factory.mktemp("town") / "town.tif", *town(80, buildings=6), cell_m=8)


def optimised(setup, sites=SITES, service=SERVICE, demand=None, **limits):
    log = Log()
    result = optimise(layout_of(setup, sites, **service), Limits(**limits), log, demand)
    return result, [sector.site for sector in result.changes.layout.sectors], "\n".join(log.warnings)


def covered(setup, sites, service=SERVICE):
    return map_coverage(layout_of(setup, sites, **service), {}, Log()).covered_percent


@pytest.mark.parametrize(
    ("more", "frequencies"),
    [({}, [2100]), ({"link": "both", "sensitivity_dbm": -85, "load": 0.5, "bandwidth_mhz": 10}, [2100, 2105, 2130])],
)
def test_the_claim_is_a_separate_runs_and_the_gains_add_up_to_it(regions, more, frequencies):
    setup, service = setup_for("uma", regions), {**SERVICE, **more}
    sites = [replace(site, frequency_mhz=frequencies[n // 2 % len(frequencies)]) for n, site in enumerate(SITES)]
    result, plan, _ = optimised(setup, sites, service, max_power_down_db=2, min_tilt_deg=6, max_turn_deg=10)
    before, after = result.percents
    assert (before, after) == pytest.approx((covered(setup, sites, service), covered(setup, plan, service)))
    assert sum(step.gain_percent for step in result.steps) == pytest.approx(after - before, abs=0.15)
    assert result.trials.survives or more  # on three carriers there is little to gain
    for tilt_deg in (6, 9, 12):
        assert after > covered(setup, [replace(site, electrical_tilt_deg=tilt_deg) for site in sites], service)
    for old, new in zip(sites, plan):
        assert new.electrical_tilt_deg in (2, *range(6, 13)) and 28 <= new.power_dbm <= 30
        assert abs((new.azimuth_deg - old.azimuth_deg + 180) % 360 - 180) <= 10


def test_one_change_is_the_best_of_all_and_the_order_of_the_sites_is_nothing(regions):
    setup, limits = setup_for("uma", regions), {"min_tilt_deg": 10, "max_tilt_deg": 10, "max_turn_deg": 0}
    each = [[replace(site, electrical_tilt_deg=10) if site is one else site for site in SITES] for one in SITES]
    best = max(each, key=lambda plan: covered(setup, plan))
    result, plan, _ = optimised(setup, SITES[::-1], max_changes=1, **limits)
    assert plan == best
    fixed = frozenset([result.steps[0].site.id])
    assert all(step.site.id not in fixed for step in optimised(setup, fixed_ids=fixed, **limits)[0].steps)


def test_a_turn_wins_a_home_but_may_not_survive_the_error():
    # Free space loses 86.43 dB to the home, and the pattern 12 (20 / 65)² = 1.14 dB more until it is turned to it.
    site = site_at(0, 0, 1.5, 2000, eirp_dbm=0, azimuth_deg=72)
    home = FeatureDemand("home", WGS84, np.ones(1), *lon_lat([250], [0]))
    service = {"threshold_dbm": -86.9, "reliability_percent": 50, "radius_m": 300, "cell_size_m": 5}
    result, (turned,), said = optimised(setup_for("free-space"), [site], service, home, tilt="none")
    assert result.percents == (0, 100) and turned.azimuth_deg in (82, 87, 92)
    assert "may not survive" in said and "MIN_SINR_DB" in said


def test_the_time_limit_keeps_the_best_so_far(regions, monkeypatch):
    setup = setup_for("uma", regions)
    result, plan, said = optimised(setup, time_limit_s=0)
    assert plan == SITES and not result.steps and "time limit" in said
    monkeypatch.setattr(search, "time", type("Clock", (), {"monotonic": iter(range(9999)).__next__}))
    result, plan, said = optimised(setup, time_limit_s=8)
    assert covered(setup, plan) == pytest.approx(result.percents[1]) and "time limit" in said
    assert result.percents[1] > result.percents[0]


def test_a_measured_site_keeps_its_offset(regions):
    measured = {
        site.id: MeasuredSite(site.lon_deg, site.lat_deg, 35, 2100, {PATH_LOSS: 12.0}, pointing_deg=pointing_deg(site))
        for site in SITES[:3]
    }
    setup = setup_for(replace(load_preset("uma"), equipment=Equipment(sites=measured)), regions)
    result, plan, said = optimised(setup, max_turn_deg=0)
    assert all((new.same_radio_as == old.id) == (new != old and old.id in measured) for old, new in zip(SITES, plan))
    assert "were measured" in said
    gain = covered(setup, plan) - covered(setup, SITES)
    assert sum(step.gain_percent for step in result.steps) == pytest.approx(gain, abs=0.15)


def test_nothing_to_change_is_refused():
    with pytest.raises(AmpleError, match="No antenna can change"):
        optimised(setup_for("free-space"), [site_at(0, 0, power_dbm=0)])
    with pytest.raises(AmpleError, match="MIN_TILT_DEG"):
        Limits(min_tilt_deg=13)


def test_two_plans_by_hand(tmp_path):
    # 0 dBm covers a disc of 250 m, and 6.02 dB less one of 125 m. Each plan has a mast that the other lacks.
    setup, radio = setup_for("free-space"), {"height_m": 1.5, "frequency_mhz": 2000, "eirp_dbm": 0}
    kept, gone, new = (site_at(east_m, 0, id=str(east_m), **radio) for east_m in (0, -3000, 4000))
    plans = [kept, gone], [replace(kept, eirp_dbm=-6.0206), new]
    service = Service(threshold_dbm=-86.427, reliability_percent=50).settled(setup, plans[0], Log())
    homes = FeatureDemand("homes", WGS84, np.array([1, 10, 100, 1000]), *lon_lat([50, 200, 4100, 1500], [0] * 4))
    layouts, path = lay_out_plans(setup, plans, service, Log(), 300, 5), str(tmp_path / "change.tif")
    changes = map_changes(*layouts, {LEVEL_CHANGE: path}, Log(), homes, tile_cells=256)
    disc_km2 = math.pi * 0.25**2
    assert changes.km2[[WON, LOST]] == pytest.approx([disc_km2, 1.75 * disc_km2], rel=0.005)
    assert changes.area_km2 == pytest.approx(3 * math.pi * 0.3**2, rel=0.005)
    assert changes.percents(of_demand=True) == pytest.approx((1100 / 1111, 10100 / 1111))
    change_db = read_raster(path)
    assert change_db[~np.isnan(change_db)] == pytest.approx(-6.02, abs=0.02)
    assert np.count_nonzero(~np.isnan(change_db)) == pytest.approx(math.pi * 60**2, rel=0.005)
