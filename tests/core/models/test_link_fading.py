"""Rain, gases and multipath, against ITU-R Study Group 3's validation values and ITU-Rpy (`itur` 0.4.0)."""

import numpy as np
import pytest

from ample.ample_plugin.models.formulas import multipath, rain
from ample.ample_plugin.models.formulas.gases import gas_db_km


def test_rain_matches_the_validation_values(data):
    rows = np.loadtxt(data / "itu-rain-gas/p838.csv", delimiter=",", skiprows=1)
    assert len(rows) == 64
    for elevation_deg, frequency_ghz, rate_mm_h, tilt_deg, *expected in rows:
        k, alpha = rain.coefficients(frequency_ghz, tilt_deg, elevation_deg)
        assert [k, alpha, k * rate_mm_h**alpha] == pytest.approx(expected, rel=1e-6)


def test_gases_match_the_validation_values(data):
    rows = np.loadtxt(data / "itu-rain-gas/p676.csv", delimiter=",", skiprows=1)
    assert len(rows) == 350
    found = [gas_db_km(ghz, kelvin, vapour, hpa) for ghz, hpa, kelvin, vapour in rows[:, :4]]
    assert found == pytest.approx(rows[:, -1], rel=1e-6)


@pytest.mark.parametrize(
    ("link", "percent", "itur_db"),
    [
        ((20, 5.8, 60, 90), 0.01, 2.28753),
        ((12, 18, 42, 0), 0.01, 27.45889),
        ((12, 18, 42, 90), 0.001, 45.53769),
        ((5, 24, 30, 90), 0.1, 5.33595),
        ((1.5, 60, 95, 0), 1, 4.22282),
        ((0.2, 80, 42, 90), 0.005, 9.95791),
        ((3, 80, 42, 90), 0.03, 25.37880),
    ],
)
def test_rain_fades_match_itur_both_ways(link, percent, itur_db):
    fading = rain.rain_fading(*link)
    assert fading.fade_db(percent) == pytest.approx(itur_db, abs=1e-5)
    assert fading.percent(itur_db) == pytest.approx(percent, rel=1e-4)


def test_rain_outage_stays_within_its_bounds():
    fading = rain.rain_fading(12, 18, 42, 90)
    assert (fading.percent(500), fading.percent(1e-6)) == (0.001, 100)


@pytest.mark.parametrize(
    ("link", "fade_db", "itur_percent"),
    [
        ((30, 5.8, (40, 60), -175.4013, 31), 35, 1.606029e-3),
        ((45, 11, (2380, 1900), -213.397, 582.5), 30, 6.483608e-5),
        ((50, 7, (30, 35), -242.535, 3), 40, 1.347636e-2),
    ],
)
def test_deep_multipath_fades_match_itur(link, fade_db, itur_percent):
    """The climate figures are those that it reads from its maps."""
    assert multipath.fade_percent(fade_db, multipath.occurrence_percent(*link)) == pytest.approx(itur_percent, rel=1e-5)


@pytest.mark.parametrize(("p0", "year_db"), [(1e-6, 10.8), (0.01, 0), (5, 0), (5, 7), (1500, 0)])
def test_shallow_fades_fall_from_63_percent_and_join_the_deep_ones(p0, year_db):
    """P.530 builds its curve to do so. That of `itur` has a step at the joint, and is no reference here."""
    joint_db = 25 + 1.2 * np.log10(p0)
    found = [multipath.fade_percent(each, p0, year_db) for each in np.linspace(0, joint_db - 1e-6, 50)]
    assert (found[0], found[-1]) == pytest.approx((63.212, p0 * 10 ** (-(joint_db + year_db) / 10)), rel=1e-4)
    assert (np.diff(found) < 0).all()


def test_the_year_against_the_worst_month_by_hand():
    """At 60°, cos 120° gives 0.6156: 10.5 - 5.6 log 0.4844 - 2.7 log 30 + 1.7 log 2. At 30° it is log 1.7156."""
    found = [multipath.year_factor_db(30, (40, 70), lat_deg) for lat_deg in (60, -60, 30)]
    assert found == pytest.approx([8.786, 8.786, 5.711], abs=0.002)
    assert multipath.year_factor_db(2, (0, 300), 60) == 10.8
