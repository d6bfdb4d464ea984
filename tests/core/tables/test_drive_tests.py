import json
import random

import numpy as np
import pytest
from support.damage import damaged

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.measurements.importing.drive_test import ImportOptions, import_drive_test
from ample.ample_plugin.measurements.screening import screen_positions, screen_values

LEVELS_DBM = np.rint(np.random.default_rng(0).normal(-95, 12, 3000))
UPLINK = {
    "end_device_ids": {"device_id": "node"},
    "uplink_message": {
        "decoded_payload": {"latitude": 50.1, "longitude": 8.1},
        "settings": {"frequency": "868100000", "data_rate": {"lora": {"spreading_factor": 7}}},
        "rx_metadata": [
            {
                "gateway_ids": {"gateway_id": "a"},
                "rssi": -118,
                "snr": -7.5,
                "location": {"latitude": 50, "longitude": 8},
            },
            {"gateway_ids": {"gateway_id": "b"}, "rssi": -90, "snr": 9},
        ],
    },
}


def imported(tmp_path, text, log=None, **options):
    (tmp_path / "log.txt").write_text(text, encoding="utf-8")
    return import_drive_test(tmp_path / "log.txt", ImportOptions(**options), log or Log())


@pytest.mark.parametrize(
    "name, rows, first, lowest, highest",
    [
        ("gnettrack-orange.txt", 787, (-17.392558, 14.733538, -81), -117, -55),
        ("gnettrack-expresso.txt", 1812, (-17.392558, 14.733592, -71), -113, -51),
        ("gnettrack-5g-cork.csv", 1152, (-8.416286, 51.995504, -99), -116, -51),
        ("networkcellinfo-20210109-114717.csv", 121, (-75.6717506, 45.4162085, -89), -112, -66),
        ("networkcellinfo-20210109-121428.csv", 200, (-75.6879671, 45.4288136, -84), -108, -70),
        ("networkcellinfo-20210110-114057.csv", 200, (-75.6793702, 45.4211358, -92), -110, -69),
        ("networkcellinfo-20210123-115711.csv", 200, (-75.687491, 45.4289029, -75), -111, -71),
        ("wigle.csv", 78, (11.1180378, 49.38587, -87), -100, -77),
        ("ttn-v2-uplinks.json", 55, (-75.6053, 6.2265, -27), -108, -19),
    ],
)
def test_real_logs_need_no_column_named(data, name, rows, first, lowest, highest):
    log = Log()
    test = import_drive_test(data / "drive-tests" / name, ImportOptions(correct_lora=False), log)
    levels = test.fields["level_dbm"]
    assert (len(levels), levels.min(), levels.max()) == (rows, lowest, highest)
    assert (test.x[0], test.y[0], levels[0]) == first
    assert all(test.fields["site_id"]) and test.fields["technology"][0] and test.fields["time"][0][10] == "T"
    assert any("stuck at -24" in warning for warning in log.warnings) == ("orange" in name)


def test_an_open_choice_lists_the_candidates(data):
    path = data / "drive-tests/tems-scanner.txt"
    with pytest.raises(AmpleError, match=r"RxLev \(dBm\)\[0\]', .*RxLev \(dBm\)\[1\].* more"):
        import_drive_test(path, ImportOptions(), Log())
    test = import_drive_test(path, ImportOptions(value_column="All-Scanned RxLev (dBm)[0]"), Log())
    assert (test.x[0], test.y[0], test.fields["level_dbm"][0]) == (42.795585, 55.80517833, -112)


def test_data_sets_keep_their_fields(data):
    fields = import_drive_test(data / "lebanon-lora868/measurements.csv", ImportOptions(), Log()).fields
    first = {"path_loss_db": 153, "site_id": "bekaa", "rx_height_m": 1.5, "ground_elevation_m": 868.2, "area": "rural"}
    assert {name: values[0] for name, values in fields.items()} == {**first, "value_kind": "path-loss"}
    duke = import_drive_test(data / "duke-cbrs/measurements.csv", ImportOptions(), Log())
    assert (len(duke.x), duke.fields["level_dbm"].min()) == (45_568, -140)


def test_lora_uplinks_give_a_corrected_row_per_gateway_at_the_device(tmp_path):
    test = imported(tmp_path, json.dumps(UPLINK))
    assert (test.x.tolist(), test.y.tolist()) == ([8.1, 8.1], [50.1, 50.1])
    assert test.fields["level_dbm"].tolist() == [-125.5, -90]
    assert (test.fields["site_id"], test.fields["device"][0]) == (["a", "b"], "node")
    assert test.fields["frequency_mhz"] == pytest.approx(868.1)
    with pytest.raises(AmpleError, match="longitude and latitude"):
        imported(tmp_path, json.dumps(UPLINK).replace('"latitude": 50.1, "longitude": 8.1', ""))


def test_only_lora_is_corrected(tmp_path):
    assert imported(tmp_path, "lon,lat,rssi,snr\n8,50,-100,-5").fields["level_dbm"] == -100
    assert imported(tmp_path, "lon,lat,rssi,snr,sf\n8,50,-100,-5,12").fields["level_dbm"] == -105


def test_details(tmp_path):
    text = (
        "Date;Time;lon;lat;RxLev;Node;CellID;Height;Accuracy;fid\n"
        + "13.01.2020;10:00:01;8,5;50;-80;21;3;412;{};1\n" * 3
    )
    test = imported(tmp_path, text.format(5, 5, 900), max_position_error_m=100)
    assert {name: values[0] for name, values in test.fields.items()} == {
        "level_dbm": -80,
        "site_id": "21-3",
        "time": "2020-01-13T10:00:01",
        "Height": 412,
        "Accuracy": 5,
        "fid_2": 1,
    }
    assert test.dropped == {"with a position error over 100 m": 1}
    assert imported(tmp_path, "lon,lat,pl\n8,50,100", site_id="A").fields["site_id"] == ["A"]


def test_bad_rows_are_counted_by_reason():
    values = np.array([-1, 900, 2147483647, -200, np.nan, -80, -80, -80, -80])
    lon_deg, lat_deg = np.array([8, 8, 8, 8, 8, 0, np.nan, 8, 0]), np.array([50, 50, 50, 50, 50, 0, 50, 95, 50])
    screened = screen_values(values, "level", "v", Log(), screen_positions(lon_deg, lat_deg))
    assert np.flatnonzero(screened.keep).tolist() == [8]
    assert list(screened.counts.values()) == [1] * 8
    with pytest.raises(AmpleError, match="8 of 9 rows.*placeholder 2147483647"):
        screened.report(Log(), "rows")


@pytest.mark.parametrize("kind, offset, sign", [("level", 0, 1), ("path-loss", 30, -1)])
def test_a_floor_is_kept_and_a_stuck_value_is_not(kind, offset, sign):
    log = Log()
    assert screen_values(offset + sign * LEVELS_DBM, kind, "v", log).keep.all() and not log.warnings
    floored = screen_values(offset + sign * np.maximum(LEVELS_DBM, -105), kind, "v", log)
    assert floored.keep.all() and floored.floor == offset - sign * 105
    stuck = screen_values(offset + sign * np.append(LEVELS_DBM, [-24] * 4000), kind, "v", log)
    assert stuck.keep.sum() == 3000 and stuck.floor is None
    stuck.report(log, "rows")


def test_values_of_another_kind():
    with pytest.raises(AmpleError, match="received levels or gains, not path loss"):
        screen_values(LEVELS_DBM, "path-loss", "v", Log())
    with pytest.raises(AmpleError, match="If it is path loss"):
        screen_values(-LEVELS_DBM, "rsrp", "v", Log())
    log = Log()
    assert screen_values(np.arange(-20.0, 12), "level", "v", log).keep.all()
    assert "not dBm" in log.warnings[0]


@pytest.mark.filterwarnings("error")
def test_any_damage_gives_measurements_or_a_clear_error(tmp_path):
    rng = random.Random(2)
    text = "Time,lon,lat,RSRP (dBm),cell,pci,freq,height_ft,note\n" + '{},8.5,50.25,-80,7,12,1800,5,"a b"\n' * 4
    samples = [
        text.format(*["2020-01-13 10:00"] * 4),
        text.format(*[1578927600] * 4).replace(",", ";").replace(".", ","),
        json.dumps([UPLINK, UPLINK]),
    ]
    read = 0
    for _ in range(600):
        (tmp_path / "log").write_bytes(damaged(rng.choice(samples).encode(), rng))
        try:
            test = import_drive_test(tmp_path / "log", ImportOptions(), Log())
        except AmpleError:
            continue
        read += 1
        assert {len(values) for values in test.fields.values()} == {len(test.x)} != {0}
        assert np.isfinite([test.x, test.y, test.fields[test.value_field]]).all()
    assert 0 < read < 600
