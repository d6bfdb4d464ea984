"""`profile` as the design of a fixed link."""

import numpy as np
import pytest

from ample.ample_plugin.models.model_file import load_preset
from ample.ample_plugin.prediction.setup import make_setup
from ample.tests.support import scenes


def link(distance_m, frequency_mhz, height_m=60, **more):
    ends = {"TX": scenes.typed_point(10, 15), "RX": scenes.typed_point(10 + distance_m, 15)}
    radio = {"FREQUENCY_MHZ": frequency_mhz, "POWER_DBM": 20, "GAIN_DBI": 38, "RX_GAIN_DBI": 38, "PRESET": "general"}
    return {**ends, **radio, "TX_HEIGHT_M": height_m, "RX_HEIGHT_M": height_m, **more}


@pytest.fixture
def block(tmp_path):
    heights_m = np.zeros((3, 202))
    heights_m[:, 100:102] = 40
    return scenes.write_regions(tmp_path / "map.tif", 1 + (heights_m > 0), heights_m, 10).path


def test_a_blocked_link_has_its_heights_and_no_availability(run, block, tmp_path):
    given = link(2000, 5800, 15, RX_HEIGHT_M=10, REGIONS=block, SENSITIVITY_DBM=-80)
    results = run("profile", **given, REPORT=tmp_path / "link.html")
    assert (results["CLEARANCE_M"], results["RX_HEIGHT_NEEDED_M"]) == pytest.approx((-27.6, 71.8), abs=0.05)
    # The slope is 5 m in 2 km, or 0.1432°, and the earth curves away by 0.0067° at either end.
    assert (results["TX_ELEVATION_DEG"], results["RX_ELEVATION_DEG"]) == pytest.approx((-0.15, 0.1365), abs=0.001)
    assert results["MARGIN_DB"] > 0 and results["AVAILABILITY_PERCENT"] is None and results["GAS_LOSS_DB"] == 0
    assert "The worst obstacle is a building" in (tmp_path / "link.html").read_text("utf-8")


def test_a_clear_link_at_60_ghz_is_free_space_and_gases(run):
    """Free space is 128.01 dB at 1 km, and the reference atmosphere takes 14.78 dB/km (P.676)."""
    results = run("profile", **link(1000, 60_000, SENSITIVITY_DBM=-70))
    assert (results["PATH_LOSS_DB"], results["GAS_LOSS_DB"]) == pytest.approx((128.01, 14.78), abs=0.02)
    assert (results["LEVEL_DBM"], results["MARGIN_DB"]) == pytest.approx((-46.79, 23.21), abs=0.03)


def test_the_availability_is_that_of_the_rain_fade_which_equals_the_margin(run, tmp_path):
    """By `itur`, 42 mm/h take 27.459 dB from 12 km at 18 GHz, horizontally polarised, for 0.01% of a year."""
    given = link(12_000, 18_000, POLARISATION="horizontal")
    given["SENSITIVITY_DBM"] = run("profile", **given)["LEVEL_DBM"] - 27.459
    dry = run("profile", **given, REPORT=tmp_path / "dry.html")["AVAILABILITY_PERCENT"]
    wet = run("profile", **given, RAIN_RATE_MM_H=42)["AVAILABILITY_PERCENT"]
    assert dry - wet == pytest.approx(0.01, rel=0.01)
    # p0 = 10^-3.59 x 30^-0.46 x 12^3.4 x 18^0.8 x 10^-0.0456 = 2.283%, and the year's factor at 47.8° is 7.86 dB.
    assert 100 - dry == pytest.approx(2.283 * 10 ** (-(27.459 + 7.86) / 10), rel=0.02)
    page = (tmp_path / "dry.html").read_text("utf-8")
    assert "Rain is left out" in page and "POLARISATION is not used" not in page


def test_a_link_with_no_margin_is_never_available(run):
    assert run("profile", **link(12_000, 18_000, SENSITIVITY_DBM=-10))["AVAILABILITY_PERCENT"] == 0


def test_a_receiver_below_its_roof_gets_a_warning(block):
    for height_m, count in ((39, 1), (41, 0)):
        log, setup = scenes.Log(), scenes.setup_for("general", scenes.RegionMap.open(block))
        scenes.predicted(setup, scenes.site_at(10, 15), scenes.receivers_at([500, 1010], 15, height_m), log=log)
        assert sum(text.startswith("50% of the points have their receiver below") for text in log.warnings) == count


def test_a_forced_obstacle_that_the_model_has_no_map_for_gets_a_warning(block):
    for regions, count in ((None, 1), (scenes.RegionMap.open(block), 0)):
        log = scenes.Log()
        make_setup(load_preset("general"), log, regions, condition="nlos")
        assert sum(text.startswith("CONDITION=nlos changes no loss") for text in log.warnings) == count
