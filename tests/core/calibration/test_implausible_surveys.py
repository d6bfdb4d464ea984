"""A survey that contradicts its sites, or physics, is warned of."""

from dataclasses import replace

import numpy as np
import pytest
from support.scenes import predicted, receivers_at, setup_for, site_at
from support.surveys import around, survey_of

from ample.ample_plugin.base.log import Kind, Log
from ample.ample_plugin.calibration.calibrate import calibrate
from ample.ample_plugin.geo.crs import ground_offset_m
from ample.ample_plugin.paths.scene import Maps

pytest.importorskip("scipy")
A, B = site_at(0, 0, id="a", eirp_dbm=46), site_at(3000, 0, id="b", eirp_dbm=46, azimuth_deg=90)


def calibrated(rng, sites, kind="level"):
    """The rows are those of `A` and `B` in open country, whatever the sites say."""
    (east_m, north_m, _), is_b, log = around(rng, 600, 50, 1500), np.arange(600) % 2, Log()
    east_m = east_m + 3000 * is_b
    level_dbm = np.choose(
        is_b, [predicted(setup_for("general"), s, receivers_at(east_m, north_m), "level_dbm") for s in (A, B)]
    )
    values = (level_dbm + rng.normal(0, 6, 600)) * (1 if kind == "level" else -1)
    survey = survey_of(sites, east_m, north_m, values, kind, fields={"site": np.array(["a", "b"])[is_b]})
    result = calibrate(survey, Maps(), log, "ld")
    return result, " ".join(text for kind, text, _ in log.messages if kind is Kind.SUSPECT)


def test_a_sound_survey_raises_no_alarm(rng):
    assert calibrated(rng, [A, B])[1] == ""


@pytest.mark.parametrize("eirp_dbm", [46, None])
def test_a_moved_site_is_named_and_found(rng, eirp_dbm):
    moved = site_at(3000, 7000, id="b", eirp_dbm=eirp_dbm, azimuth_deg=90)
    result, said = calibrated(rng, [replace(A, eirp_dbm=eirp_dbm), moved])
    (wrong,) = result.wrong_positions
    assert np.hypot(*ground_offset_m(wrong.lon_deg, wrong.lat_deg, B.lon_deg, B.lat_deg)) < 150
    assert "Site 'b' seems to be in the wrong place: its measurements fit a mast 7.0 km away" in said
    assert "watts" not in said


def test_watts_as_dbm_are_suspected_of_all_sites_or_of_one(rng):
    said = calibrated(rng, [replace(site, eirp_dbm=20) for site in (A, B)])[1]
    assert "The measured path loss is 26 dB less than 'general' gives" in said
    assert "not in watts" in said
    assert (
        "The measured path loss of site 'b' is 2"
        in calibrated(rng, [replace(A, eirp_dbm=48), replace(B, eirp_dbm=23)])[1]
    )


def test_levels_without_their_sign_are_suspected(rng):
    assert "levels without their minus sign" in calibrated(rng, [A, B], "path-loss")[1]
