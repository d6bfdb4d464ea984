"""Longley-Rice against NTIA's examples. `./run bench standards` compares it with itmlogic and SPLAT! too."""

import csv

import numpy as np
import pytest

from ample.ample_plugin.models.formulas.itm.attenuation import REGIONS
from ample.ample_plugin.models.parts.longley_rice import LongleyRice
from ample.ample_plugin.models.settings import CLIMATES
from ample.ample_plugin.paths.profiles.terrain import TerrainProfiles


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_the_five_point_to_point_examples(data, precision):
    with open(data / "ntia-itm" / "p2p.csv", newline="") as file:
        cases = [{name: float(value) for name, value in row.items()} for row in csv.DictReader(file)]
    found_db = []
    for case, line in zip(cases, (data / "ntia-itm" / "pfls.csv").read_text().split()):
        _, step_m, *ground_m = map(float, line.split(","))
        points = np.array([step_m * np.arange(len(ground_m)), ground_m], precision)
        assert case["mdvar"] == 12  # which has no location variability
        part = LongleyRice(
            time_percent=case["time"],
            situation_percent=case["situation"],
            polarisation="vertical" if case["pol"] else "horizontal",
            climate=CLIMATES[int(case["climate"]) - 1],
            n0=case["N_0"],
            permittivity=case["epsilon"],
            conductivity_s_m=case["sigma"],
        )
        profile = TerrainProfiles.single(*points, case["h_tx__meter"], case["h_rx__meter"])
        found_db.extend(part.over(profile, case["f__mhz"]).loss_db)
    assert len(found_db) == 5 and found_db == pytest.approx([case["A__db"] for case in cases], abs=0.02)


@pytest.mark.parametrize(
    "length_km, relief_m, frequency_mhz, time, locations, climate, region, expected_db",
    [
        (8, 5, 2400, 50, 50, "continental-temperate", "line of sight", 118.10),
        (25, 150, 150, 90, 90, "desert", "line of sight", 151.30),
        (70, 20, 600, 1, 30, "maritime-temperate-sea", "diffraction", 160.64),
        (190, 20, 4000, 10, 50, "equatorial", "troposcatter", 209.01),
    ],
)
def test_values_from_itmlogic(length_km, relief_m, frequency_mhz, time, locations, climate, region, expected_db):
    """Version 1.2 in its broadcast mode, mended as in the benchmark."""
    distance_m = np.linspace(0, 1000 * length_km, 401)
    profile = TerrainProfiles.single(distance_m, 300 + relief_m * np.sin(distance_m / 1300), 60, 4)
    found = LongleyRice(time_percent=time, location_percent=locations, climate=climate).over(profile, frequency_mhz)
    assert (REGIONS[found.reference.region[0]], found.loss_db[0]) == (region, pytest.approx(expected_db, abs=0.02))
