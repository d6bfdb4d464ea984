"""Which column and which rows are taken, in the layouts of drive-test apps."""

import json

import pytest

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.measurements.importing.drive_test import ImportOptions, import_drive_test


@pytest.fixture
def imported(tmp_path):
    """The fields as lists, with the positions as `x` and `y`, and the `warnings` as text."""

    def read(*lines, **options):
        (tmp_path / "log.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        log = Log()
        test = import_drive_test(tmp_path / "log.csv", ImportOptions(**options), log)
        fields = {name: list(values) for name, values in {**test.fields, "x": test.x, "y": test.y}.items()}
        return {**fields, "warnings": " ".join(log.warnings)}

    return read


@pytest.mark.parametrize("placeholder", ["-1", "0", "", "N/A", "2147483647", "9223372036854775807", "65535"])
def test_a_column_of_placeholders_never_beats_a_filled_one(imported, placeholder):
    rows = [f"{cell};{placeholder};-8{cell % 10};{placeholder};8,5;50,1" for cell in (1001, 1002, 1003)]
    found = imported("CI;NCI;RSSI;RSRP;Longitude;Latitude", *rows)
    assert (found["site_id"], found["level_dbm"]) == (["1001", "1002", "1003"], [-81, -82, -83])


def test_each_row_takes_the_cell_id_that_it_has(imported):
    found = imported("lon,lat,dbm,nci,ci", "8,50,-80,70001,-1", "8,50,-81,2147483647,1002", "8,50,-82,−1,-1.0")
    assert found["site_id"] == ["70001", "1002", None]


def test_a_packets_rssi_comes_before_the_channels(imported):
    lines = "lat,lon,SF,packet RSSI,RSSI,SNR", "50,8,7,-74,-128,9.5", "50,8.1,7,-113,-127,-8"
    assert imported(*lines)["level_dbm"] == [-74, -121]
    assert imported(*lines, correct_lora=False)["level_dbm"] == [-74, -113]


def test_a_meshtastic_range_test(imported):
    header = "time,from,sender name,sender lat,sender long,rx lat,rx long,rx elevation,rx snr,hop limit,payload,rx rssi"
    rows = (
        '10:00:00,7,Hut,50,8,50.01,8.02,300,6.25,3,"seq 0",-85',
        '10:01:00,7,Hut,50,8,50.02,8.04,300,-14.75,{},"",-118',
    )
    found = imported(header, rows[0], rows[1].format(3))
    assert (found["level_dbm"], found["site_id"]) == ([-85, -132.75], ["Hut", "Hut"])
    assert (found["x"], found["y"], found["warnings"]) == ([8.02, 8.04], [50.01, 50.02], "")
    assert "1 packets came through a relay" in imported(header, rows[0], rows[1].format(2))["warnings"]


def test_gateways_of_other_networks_keep_their_own_ids(imported):
    def gateway(name, rssi, **forwarder):
        return {"gateway_ids": {"gateway_id": name}, "packet_broker": forwarder, "rssi": rssi}

    heard = [
        gateway("packetbroker", -80, forwarder_gateway_id="gw-north", forwarder_gateway_eui="AA"),
        gateway("packetbroker", -90, forwarder_gateway_id="gw-south"),
        gateway("packetbroker", -95, forwarder_gateway_eui="BB"),
        gateway("ours", -99),
    ]
    uplink = {"uplink_message": {"decoded_payload": {"latitude": 50.1, "longitude": 8.1}, "rx_metadata": heard}}
    assert imported(json.dumps(uplink))["site_id"] == ["gw-north", "gw-south", "BB", "ours"]


def test_a_hotspots_position_is_not_the_devices(imported):
    hotspot = {"id": "h1", "lat": 50, "long": 8, "rssi": -110, "snr": -5, "spreading": "SF9BW125"}
    uplink = {"decoded": {"payload": {"latitude": 50.1, "longitude": 8.1}}, "hotspots": [hotspot]}
    found = imported(json.dumps(uplink))
    assert [found[name] for name in ("x", "y", "level_dbm", "site_id")] == [[8.1], [50.1], [-115], ["h1"]]


@pytest.mark.parametrize("technology", ["net_type", "remark"])
def test_each_technology_has_its_column_and_its_kind(imported, technology):
    found = imported(
        f"lat,lon,{technology},rsrp,rssi,rscp,ss_rsrp,rxlev",
        *("50,8,LTE,-80,-55,,,", "50,8,NR,,,,-84,", "50,8,UMTS,,-60,-86,,", "50,8,GSM,,,,,-88", "50,8,LTE,,-57,,,"),
    )
    assert found["level_dbm"] == [-80, -84, -86, -88]
    assert found["value_kind"] == ["rsrp", "rsrp", "level", "level" if technology == "net_type" else None]


def test_a_tower_collector_export(imported):
    found = imported(
        "cell_id,asu,dbm,lat,lon,net_type,rsrp,rssi,rscp,csi_rsrp,ss_rsrp",
        *("1,40,-80,50,8,LTE,-80,-55,,,", "2,40,-84,50,8,NR,,,,-70,-84", "3,40,-86,50,8,UMTS,,,-86,,"),
        *("4,40,-88,50,8,GSM,,-88,,,", "5,40,-90,50,8,CDMA,,,,,"),
    )
    assert found["level_dbm"] == [-80, -84, -86, -88, -90]
    assert found["value_kind"] == ["rsrp", "rsrp", "level", "level", "level"]


@pytest.mark.parametrize(
    "name, technology, given, recorded, warns",
    [
        ("RSRP (dBm)", "", None, "rsrp", False),
        ("RSRP", "HSPA+", None, "level", False),
        ("signal", "LTE+", None, "rsrp", False),
        ("signal", "", None, None, False),
        ("signal", "", "rsrp", "rsrp", False),
        ("signal", "4G", "level", "level", True),
        ("RSSI", "LTE", None, None, False),
        ("RSSI", "", "rsrp", "rsrp", True),
        ("rsrp", "", "level", "rsrp", True),
        ("dbm", "GSM", "rsrp", "level", False),
    ],
)
def test_the_kind_of_value_is_recorded(imported, name, technology, given, recorded, warns):
    found = imported(f"lon,lat,cell,{name},tech", f"8,50,a,-80,{technology}", value_kind=given)
    assert (found.get("value_kind", [None]), bool(found["warnings"])) == ([recorded], warns)


@pytest.mark.parametrize("separator, ending", [(",", ",1300,101"), (";", ""), ("\t", ",1300,101")])
def test_cellmapper_has_no_header(imported, separator, ending):
    rows = [f"48.1,11.5{row},520,262,1,100,25600001,-8{5 + row},LTE,LTE-A{ending}" for row in range(3)]
    found = imported(*(row.replace(",", separator) for row in [rows[0].replace("-85", ""), *rows]))
    assert "Left out 1 of 4 rows" in found["warnings"]
    assert (found["level_dbm"], found["x"][0], found["y"][0]) == ([-85, -86, -87], 11.5, 48.1)
    assert (found["site_id"][0], found["value_kind"][0]) == ("25600001", "rsrp")


@pytest.mark.parametrize("rows", [1, 9000])
def test_joined_logs_are_read_by_each_header(imported, rows):
    second = "\ufeffRSRP,LON,Lat,5G band,speed,remark", *["-90,8.5,50.5,n78,3,"] * rows
    found = imported("lat,lon,rsrp,5G band,note", *["50,8,-80,n1,a"] * rows, *second)
    ends = [(found[name][0], found[name][-1]) for name in ("x", "y", "level_dbm", "note", "speed", "5G band")]
    assert ends == [(8, 8.5), (50, 50.5), (-80, -90), ("a", None), (None, 3), ("n1", "n78")]
    assert len(found["x"]) == 2 * rows


@pytest.mark.parametrize(
    "second, cause",
    [
        (["longitude,latitude,rsrp,height", "8,50,-80,2"], "only one of the two has 'lat', 'lon', 'longitude'"),
        (["lat,lon,rssi,height", "50,8,-60,2"], "only one of the two has 'rsrp', 'rssi'"),
        (["lat,lon,rsrp,height", ",,dBm,ft", "50,8,-80,5"], "second row of units"),
        (["lat;lon;rsrp;height", *["50;8;-80;2"] * 2], "with another separator"),
    ],
)
def test_joined_logs_that_disagree_are_refused(imported, second, cause):
    with pytest.raises(AmpleError, match=cause):
        imported("lat,lon,rsrp,height", "50,8,-80,2", *second)


@pytest.mark.parametrize(
    "last, is_kept",
    [
        ("8.3,50.3,-70,Total", True),
        ("8.1,50.1,-80,Max", True),
        ("8.3,50.3,-70", True),
        ("8.15,50.15,-85,Average", False),
        ("16.3,100.3,-170,Total", False),
        (",,-85,Mean", False),
    ],
)
def test_only_a_true_summary_is_left_out(imported, last, is_kept):
    found = imported("lon,lat,rssi,owner", "8.1,50.1,-80,a", "8.2,50.2,-90,b", last)
    assert len(found["x"]) == 2 + is_kept


def test_the_start_of_a_route_is_no_site(imported):
    found = imported("lat,lon,rsrp,from,to", "50,8,-80,depot,harbour", site_id="A")
    assert (found["site_id"], found["from"]) == (["A"], ["depot"])
