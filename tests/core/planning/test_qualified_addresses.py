"""Address qualification on a strip of 1 km, with poles worked out by hand."""

import numpy as np
import pytest

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.planning.links.addresses import qualify_addresses
from ample.ample_plugin.planning.links.verdicts import Install, Verdict
from ample.ample_plugin.regions import classes
from ample.tests.support import scenes

UNKNOWN = 0
HOME = (1000, 1020, 6)


def mast(name="a", east_m=10, height_m=30, **fields):
    return scenes.site_at(east_m, 3, height_m, 5800, name, **{"eirp_dbm": 36, **fields})


@pytest.fixture
def qualify(tmp_path):
    def run(*things, sites=None, at_m=(1010,), preset="general", log=None, threshold_dbm=-70, **install):
        """Things are buildings, or with a fourth value of that class. Trees of unknown height are taken as 10 m."""
        codes, heights_m = np.ones((3, 1010), np.uint8), np.zeros((3, 1010))
        for from_m, to_m, height_m, *code in things:
            cells = np.s_[:, from_m // 2 : to_m // 2]
            codes[cells], heights_m[cells] = code[0] if code else classes.BUILDING, height_m
        setup = scenes.setup_for(
            preset, scenes.write_regions(tmp_path / "map.tif", codes, heights_m, 2), rx_gain_dbi=20
        )
        install, addresses = Install(threshold_dbm, **install), scenes.receivers_at(at_m, 3)
        return qualify_addresses(setup, sites or [mast()], addresses, install, log or Log())

    return run


def first(qualified, *names):
    return [qualified.best[name][0] for name in names]


def test_a_clear_address_takes_the_usual_mount(qualify):
    """Free space is 107.72 dB. The strip runs 1.78° south of true east, by the convergence of UTM's grid."""
    found = first(qualify(HOME), "verdict", "pole_m", "roof_m", "margin_db", "distance_m", "bearing_deg", "clearance_m")
    assert found == pytest.approx([Verdict.YES, 1, 6, 36 + 20 - 107.72 + 70, 1000, 271.79, 7], abs=0.03)


def test_the_shortest_pole_by_hand(qualify):
    """At 900 m, 60% of the zone is 1.294 m and the bulge 0.005 m: 30 - (30 - 11.299) / 0.9 = 9.221 m."""
    things = HOME, (890, 910, 10)
    found = first(qualify(*things), "verdict", "needed_m", "pole_m", "clearance_m")
    assert found == pytest.approx([Verdict.YES, 9.221, 3.3, 30 - 20.7 * 0.9 - 10.005], abs=0.005)
    assert first(qualify(*things, max_pole_m=3.25), "verdict", "pole_m") == [Verdict.YES, 3.25]
    verdict, pole_m, needed_m = first(qualify(*things, max_pole_m=3.2), "verdict", "pole_m", "needed_m")
    assert verdict == Verdict.BLOCKED and np.isnan(pole_m) and needed_m == pytest.approx(9.221, abs=0.005)


@pytest.mark.parametrize(
    ("things", "max_pole_m", "expected"),
    [
        # Trees of 5, 10 and 15 m at 900 m need a pole of 0, 3.2 and 8.8 m.
        ([HOME, (890, 910, UNKNOWN, classes.FOLIAGE)], 9, Verdict.YES),
        ([HOME, (890, 910, UNKNOWN, classes.FOLIAGE)], 5, Verdict.LIKELY),
        ([HOME, (890, 910, UNKNOWN, classes.FOLIAGE)], 2, Verdict.UNLIKELY),
        ([HOME, (890, 910, UNKNOWN, classes.FOLIAGE), (500, 520, 40)], 5, Verdict.BLOCKED),
        ([HOME, (100, 200, UNKNOWN, classes.FOLIAGE)], 1, Verdict.YES),
        # The own roof is 5, 10 or 15 m high, and the antenna must be at 9.2 m, or at 14.8 m behind the higher trees.
        ([(1000, 1020, UNKNOWN)], 1, Verdict.YES),
        ([(1000, 1020, UNKNOWN), (890, 910, 10, classes.FOLIAGE)], 2, Verdict.LIKELY),
        ([(1000, 1020, UNKNOWN), (890, 910, 15, classes.FOLIAGE)], 2, Verdict.UNLIKELY),
        ([HOME, (890, 910, 10, classes.BUILT_UP)], 5, Verdict.LIKELY),
        ([HOME, (500, 520, 0, classes.NO_DATA)], 5, Verdict.LIKELY),
    ],
)
def test_a_survey_is_needed_only_where_the_answer_hangs_on_a_guess(qualify, things, max_pole_m, expected):
    assert qualify(*things, max_pole_m=max_pole_m).verdicts[0] == expected


def test_the_assumed_roof_under_the_mast_does_not_call_for_a_survey(qualify):
    found = qualify((0, 20, UNKNOWN), (1000, 1020, UNKNOWN), sites=[mast(height_m=13)])
    assert found.verdicts[0] == Verdict.YES


def test_a_weak_level_is_a_no_whatever_the_heights(qualify):
    for max_pole_m in (2, 5):
        found = qualify(HOME, (890, 910, UNKNOWN, classes.FOLIAGE), threshold_dbm=-50, max_pole_m=max_pole_m)
        assert found.verdicts[0] == Verdict.TOO_WEAK


def test_the_pole_grows_until_the_level_is_enough(qualify):
    setup = scenes.setup_for("hata-urban", rx_gain_dbi=20)
    level_dbm = scenes.predicted(setup, mast(), scenes.receivers_at(1010, 3, 8.45), "level_dbm")[0]
    found = qualify(HOME, preset="hata-urban", threshold_dbm=level_dbm)
    assert first(found, "verdict", "pole_m") == [Verdict.YES, 2.5] and found.best["margin_db"][0] > 0


def test_the_second_site_is_on_another_mast_in_any_order(qualify):
    sites = [mast("away", azimuth_deg=150), mast("toward", azimuth_deg=90), mast("lower", height_m=25, eirp_dbm=35)]
    sites += [mast("far", 2010, eirp_dbm=30), mast("hidden", 1500, 5, eirp_dbm=50)]
    for each in (sites, sites[::-1]):
        found = qualify(HOME, (1400, 1420, 12), sites=each, max_pole_m=2)
        assert [each[int(rank["site"][0])].id for rank in (found.best, found.second)] == ["toward", "far"]


def test_addresses_at_a_door_off_the_map_and_out_of_range(qualify):
    log = Log()
    found = qualify(HOME, at_m=(1023, 500, 1900, -300, np.nan), radius_m=1500, log=log)
    assert found.verdicts.tolist() == [Verdict.YES] * 2 + [Verdict.OUT_OF_RANGE, Verdict.OFF_THE_MAPS, Verdict.NO_PLACE]
    assert found.best["roof_m"][:2].tolist() == [6, 0] and found.counts["off the maps"] == 2
    assert any(text.startswith("2 of 5 addresses") for text in log.warnings)
    assert qualify(HOME, at_m=(500, 9000), radius_m=1500).verdicts[1] == Verdict.OFF_THE_MAPS


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at_m": (-300,)}, "None of the 1"),
        ({"max_pole_m": 0.5}, "shorter"),
        ({"sites": [mast(eirp_dbm=None)]}, "power"),
    ],
)
def test_what_is_refused(qualify, options, message):
    with pytest.raises(AmpleError, match=message):
        qualify(HOME, **options)


def test_a_survey_is_sent_to_the_site_that_hangs_least_on_the_guess(qualify):
    """Both work as mapped. The low mast is stronger, but the trees could hide it altogether."""
    trees = [(at_m, at_m + 20, UNKNOWN, classes.FOLIAGE) for at_m in (700, 1100)]
    found = qualify((1000, 1020, 10), *trees, sites=[mast("low", 600, 13), mast("high", 2010)], max_pole_m=2)
    assert first(found, "verdict", "site") == [Verdict.LIKELY, 1] and found.second["verdict"][0] == Verdict.LIKELY
