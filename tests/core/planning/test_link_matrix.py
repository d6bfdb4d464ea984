"""Links among sites: budgets by hand, and the network against brute force."""

import numpy as np
import pytest

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.planning.links.graph import connectivity
from ample.ample_plugin.planning.links.matrix import Criteria, Status, link_matrix
from ample.ample_plugin.prediction.profile import trace_profile
from ample.tests.support import scenes


def site(name, east_m, north_m=15, height_m=30, frequency_mhz=5800, **fields):
    return scenes.site_at(east_m, north_m, height_m, frequency_mhz, name, **{"power_dbm": 20, "gain_dbi": 10, **fields})


def statuses(matrix):
    ids = [each.id for each in matrix.sites]
    return {"".join(sorted(ids[a] + ids[b])): Status(own) for a, b, own in zip(matrix.a, matrix.b, matrix.status)}


def test_both_ways_by_hand():
    """Free space is 107.72 dB. The sector looks 32.5° past its peer, which is half its beamwidth, or 3 dB."""
    sites = [site("a", 0, 0, 40, power_dbm=27, gain_dbi=16, loss_db=1), site("b", 1000, 0, gain_dbi=23)]
    setup = scenes.setup_for("general")
    bearing_deg = link_matrix(setup, sites, Criteria(), Log()).values["bearing_b_deg"][0]
    sites[1] = site("b", 1000, 0, gain_dbi=23, azimuth_deg=bearing_deg + 32.5)
    values = link_matrix(setup, sites, Criteria(-80), Log()).values
    found = [values[name][0] for name in ("margin_ab_db", "margin_ba_db", "margin_db")]
    assert found == pytest.approx([27 + 15 - 107.72 + 20 + 80, 20 + 20 - 107.72 + 15 + 80, 27.28], abs=0.02)


def test_the_way_back_has_its_own_frequency_and_gases():
    """At 1 km, free space is 128.01 dB at 60 GHz and 128.57 dB at 64 GHz; P.676 gives 14.78 and 7.02 dB."""
    sites = [site("a", 0, frequency_mhz=60_000), site("b", 1000, frequency_mhz=64_000)]
    values = link_matrix(scenes.setup_for("general"), sites, Criteria(), Log()).values
    assert (values["level_ab_dbm"][0], values["level_ba_dbm"][0]) == pytest.approx((-102.79, -95.59), abs=0.03)


def test_every_status_and_the_network_that_they_make(tmp_path):
    heights_m = np.zeros((3, 900))
    heights_m[:, 100:102], heights_m[:, 300] = 60, 29
    setup, log = (
        scenes.setup_for("general", scenes.write_regions(tmp_path / "map.tif", 1 + (heights_m > 0), heights_m, 10)),
        Log(),
    )
    sites = [site("a", 5), site("b", 2000), site("c", 4000), site("d", 6000), site("e", 8900, power_dbm=-10)]
    sites += [site("f", 2000, height_m=20, frequency_mhz=2400), site("g", 1010), site("h", 20_000)]
    matrix = link_matrix(setup, sites, Criteria(-90, 5), log)
    found = statuses(matrix)
    assert len(found) == 27 and "bf" not in found
    assert [found[pair] for pair in ("cd", "bc", "de", "ab", "cf", "cg", "ch")] == [*Status, Status.NOT_TRACED]
    ids = [[each.id for each, own in zip(sites, matrix.places) if own in nodes] for nodes in matrix.network.islands]
    assert sorted(map("".join, ids)) == ["a", "bcdf", "e", "g", "h"]
    assert list(matrix.network.cut_off) == [matrix.places[2]]
    assert any("below the 60 m roof" in text for text in log.warnings)


@pytest.mark.parametrize("preset", ["general", "itm"])
def test_pairs_match_their_profiles_in_any_order(tmp_path, preset):
    y, x = np.mgrid[:40, :40] * 10.0
    terrain = scenes.write_terrain(tmp_path / "dem.tif", 100 + 12 * np.sin(x / 45) * np.cos(y / 60), 10)
    maps = scenes.write_regions(tmp_path / "map.tif", *scenes.town()), terrain
    sites = [site(str(n), *at, 25 + n) for n, at in enumerate(np.random.default_rng(0).uniform(10, 390, (4, 2)))]
    matrix, again = (
        link_matrix(scenes.setup_for(preset, *maps), each, Criteria(), Log()) for each in (sites, sites[::-1])
    )
    np.testing.assert_equal(matrix.values, again.values)
    for pair, (a, b) in enumerate((sites[a], sites[b]) for a, b in zip(matrix.a, matrix.b)):
        profile = trace_profile(scenes.setup_for(preset, *maps, rx_height_m=b.height_m), a, b.lon_deg, b.lat_deg, Log())
        found = [matrix.values[name][pair] for name in ("path_loss_db", "clearance_m", "height_needed_b_m")]
        clearance = profile.section.clearance
        assert found == pytest.approx([profile.path_loss_db, clearance.least_m, clearance.rx_needed_m], abs=0.01)


@pytest.mark.parametrize(("easts_m", "message"), [([0], "needs 2 to"), ([0, 0.5, 900], "No two sites")])
def test_sites_that_make_no_pair_are_refused(easts_m, message):
    sites = [site(str(each), each) for each in easts_m]
    with pytest.raises(AmpleError, match=message):
        link_matrix(scenes.setup_for("general"), sites, Criteria(radius_m=500), Log())


def test_islands_and_critical_nodes_match_brute_force():
    def islands(joined):
        return {frozenset(np.flatnonzero(row)) for row in np.linalg.matrix_power(joined | np.eye(12, dtype=bool), 16)}

    rng = np.random.default_rng(0)
    for count in rng.integers(0, 22, 60):
        edges, joined = rng.integers(0, 12, (count, 2)), np.zeros((12, 12), bool)
        joined[tuple(edges.T)] = joined[tuple(edges.T[::-1])] = True
        found = connectivity(12, edges.tolist())
        assert set(map(frozenset, found.islands)) == islands(joined)
        for node in range(12):
            own, others = next(each for each in islands(joined) if node in each), np.arange(12) != node
            sizes = sorted(len(each) for each in islands(joined & others & others[:, None]) if each <= own - {node})
            assert len(found.cut_off.get(node, ())) == sum(sizes[:-1])
