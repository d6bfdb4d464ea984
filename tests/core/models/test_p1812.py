"""ITU-R P.1812 against the results of its reference implementation."""

import csv
from collections import defaultdict

import numpy as np
import pytest

from ample.ample_plugin.models.formulas.p1812.loss import Conditions, location_sigma_db, losses
from ample.ample_plugin.models.formulas.p1812.zones import zones_of
from ample.ample_plugin.paths.profiles.terrain import TerrainProfiles


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_the_63_validation_cases(data, precision):
    points, steps = defaultdict(list), {}
    for row in rows_of(data / "itu-p1812" / "profiles.csv"):
        points[row["profile"]].append([1000 * float(row["d_km"]), row["ground_m"], row["clutter_m"], row["zone"]])
    for row in rows_of(data / "itu-p1812" / "steps.csv"):
        steps[row["case"], row["quantity"]] = float(row["value"])
    cases = rows_of(data / "itu-p1812" / "cases.csv")
    for case in cases:
        name, distance_m, ground_m, clutter_m, zone = (
            case["case"],
            *np.array(points[case["profile"]], precision).T.copy(),
        )
        heights_m = float(case["tx_height_m"]), float(case["rx_height_m"])
        profile = TerrainProfiles.single(distance_m, ground_m, *heights_m, clutter_m)
        zones = zones_of(profile, zone[None] == 1, zone[None] == 3)
        assert np.ravel(zones[:3]) == pytest.approx([steps[name, each] for each in ("w", "dtm (km)", "dlm (km)")], 1e-4)
        zones = zones._replace(coast_km=np.array([[case["dct_km"]], [case["dcr_km"]]], precision))
        numbers = (float(case[each]) for each in ("f_mhz", "time_percent", "delta_n", "n0"))
        given = Conditions(next(numbers), next(numbers), case["polarisation"] == "V", *numbers)
        found = losses(profile, zones, np.array([steps[name, "phi (deg)"]], precision), given)
        expected_db = [float(case[each]) for each in ("lb_db", "lbfs_db", "ld50_db")]
        found_db = np.ravel([found.at_locations_db(50, 0), found.free_space_db, found.diffraction_db])
        assert found_db == pytest.approx(expected_db, abs=0.01), name
    assert len(cases) == 63


def test_the_spread_among_locations_fades_above_the_clutter():
    # By hand: (0.52 + 0.024 * 2) * 100^0.28 = 2.062 dB.
    found_db = location_sigma_db(2000, np.array([1.5, 15, 20, 25, 40]), 15)
    assert found_db == pytest.approx([2.062, 2.062, 1.031, 0, 0], abs=0.001)


def test_the_zones_of_a_path_that_leaves_the_land_and_reaches_an_island():
    is_sea, is_coast = np.array([[0, 0, 0, 1, 1, 1, 1, 1, 1, 0, 0]], bool), np.arange(11)[None] >= 2
    profile = TerrainProfiles.single(1000.0 * np.arange(11), np.zeros(11), 10, 10)
    zones = zones_of(profile, is_sea, is_coast)
    assert [*np.ravel(zones[:3]), *zones.coast_km.ravel()] == pytest.approx([0.6, 2.5, 1.5, 2.5, 1.5])
