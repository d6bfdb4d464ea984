"""Drive tests with placeholders, wrong units or a second device."""

import pytest
from support.small_runs import Features, destinations, drive, saved

from ample.ample_plugin.models.model_file import load_model

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def levels(change):
    """The small drive test as levels, with each row changed."""
    rows = [(wkt, {"site_id": row["site_id"], "rssi": 30 - row["path_loss_db"]}) for wkt, row in drive().rows]
    return Features([(wkt, {**row, **change(index, row["rssi"])}) for index, (wkt, row) in enumerate(rows)])


@pytest.fixture
def on_levels(attempt, small_inputs, tmp_path):
    def run_on(name, change, **parameters):
        values = {**small_inputs[name], "INPUT": levels(change), "VALUE_FIELD": "rssi", "VALUE_KIND": "level"}
        return attempt(name, **saved(values, tmp_path), **parameters, **destinations(name, tmp_path))

    return run_on


@pytest.mark.parametrize("name", ["importmeasurements", "calibrate", "compare"])
def test_values_that_are_no_levels_are_counted_or_warned_of(on_levels, name):
    wrong = on_levels(name, lambda index, dbm: {"rssi": {0: -1, 1: 900, 2: 2147483647, 3: -200}.get(index, dbm)})
    assert "Left out 4 of 120" in wrong.warnings and "placeholder 2147483647" in wrong.warnings
    assert "not dBm" in on_levels(name, lambda index, dbm: {"rssi": index % 32 - 20}).warnings
    assert "-24" in on_levels(name, lambda index, dbm: {"rssi": dbm if index % 5 > 1 else -24}).warnings


def test_a_second_device_that_reads_8_db_high_leaves_the_slope_alone(on_levels):
    def exponent(offset_db):
        def change(index, dbm):
            return {"phone": "ab"[index // 60], "rssi": dbm + offset_db * (index // 60)}

        model = load_model(on_levels("calibrate", change, DEVICE_FIELD="phone")["OUTPUT"])
        return [each.value for name, each in model.parts[0].coefficients.items() if "dist" in name]

    (alone,) = exponent(0)
    assert exponent(8) == pytest.approx([alone], abs=1e-3) and 2 < alone < 3.3
