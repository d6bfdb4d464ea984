"""Site lists in the layouts of licence registers, and columns that the user names."""

from dataclasses import replace

import pytest

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.sites.named_columns import parse_named_columns, position_columns
from ample.ample_plugin.sites.site_columns import site_columns
from ample.ample_plugin.sites.site_table import read_sites
from ample.ample_plugin.tables.positions import find_positions
from ample.ample_plugin.tables.table import Table

PLACE = {"lat": "50", "lon": "8"}
RADIO = {**PLACE, "height": "30", "freq": "900"}


def read(*rows, named=None, log=None):
    table = Table("sites", {name: [row.get(name, "") for row in rows] for name in rows[0]})
    named = parse_named_columns(named)
    positions = find_positions(table, Log(), None, *position_columns(table, named))
    return read_sites(replace(table, positions=positions), log or Log(), named=named)


def row(header, cells):
    return dict(zip(header.split(","), cells.split(",")))


@pytest.mark.parametrize(
    "header, cells, expected",
    [
        pytest.param(
            "SDD_ID,FREQUENCY,BANDWIDTH,TRANSMITTER_POWER,TRANSMITTER_POWER_UNIT,AZIMUTH,HEIGHT,EIRP,EIRP_UNIT,lat,lon",
            "7,460000000,25000,25,W,,30,83,W,50,8",
            {"id": "7", "frequency_mhz": 460, "bandwidth_mhz": 0.025, "power_dbm": 43.98, "eirp_dbm": 49.19},
            id="Australia",
        ),
        pytest.param(
            "TRANSMIT_FREQ,RECEIVE_FREQ,TRANSMIT_BW,LATITUDE,LONGITUDE,SITE_ELEV,STUCT_HT,TX_ANT_HT,TX_ANT_AZIM,"
            "TX_ANT_ELEV_ANGLE,TX_ANT_GAIN,TX_LINE_LOSS",
            "1845,1750,20000,50,8,520,45,30,120,-4,17,1",
            {"frequency_mhz": 1845, "bandwidth_mhz": 20, "height_m": 30, "azimuth_deg": 120, "mechanical_tilt_deg": 4},
            id="Canada",
        ),
        pytest.param(
            "NumEstacao,FreqTxMHz,FreqRxMHz,Azimute,GanhoAntena,AnguloMeiaPotenciaAntena,AlturaAntena,"
            "PotenciaTransmissorWatts,Latitude,Longitude",
            "1000,1845,1750,0,17,60,30,40,50,8",
            {"frequency_mhz": 1845, "gain_dbi": 17, "horizontal_beamwidth_deg": 60, "height_m": 30, "power_dbm": 46.02},
            id="Brazil",
        ),
        pytest.param(
            "Frequency (Hz),Antenna ERP,Antenna ERP unit,Antenna Height,SID_LAT_DEG,SID_LAT_MIN,SID_LAT_SEC,"
            "SID_LAT_N_S,SID_LONG_DEG,SID_LONG_MIN,SID_LONG_SEC,SID_LONG_E_W",
            "165000000,14,dBW,12,51,30,0,N,0,7,30,W",
            {"frequency_mhz": 165, "eirp_dbm": 46.15, "lat_deg": 51.5, "lon_deg": -0.125},
            id="Britain",
        ),
        pytest.param(
            "Callsign,Frequency,Lat,Long,Antenna Height (ft),ERP (W)",
            "X0AAA,146.94,50,8,100,100",
            {"id": "X0AAA", "height_m": 30.48, "eirp_dbm": 52.15},
            id="repeaters",
        ),
    ],
)
def test_registers_are_read_unaided_and_saved_as_they_were_read(header, cells, expected):
    (site,) = read(row(header, cells))
    assert {name: getattr(site, name) for name in expected} == pytest.approx(expected, abs=0.005)
    saved = {name: values[0] for name, values in site_columns([site]).items()}
    assert read({**saved, "longitude": site.lon_deg, "latitude": site.lat_deg}) == [site]


@pytest.mark.parametrize(
    "fields, eirp_dbm",
    [
        *(({"eirp": cell}, 90) for cell in ("1 MW", "1MW", "1000 kW", "30 dBk", "1 megawatt")),
        *(({name: 1}, 90) for name in ("EIRP (MW)", "eirp_MW")),
        ({"eirp": 1, "eirp_unit": "MW"}, 90),
        *(({name: 1}, 0) for name in ("EIRP (mW)", "eirp_mw", "EIRP_MW")),
        ({"eirp": "1 mW"}, 0),
        ({"erp_kw": 1}, 62.15),
        ({"erp_w": 1, "eirp_dbm": 40}, 40),
    ],
)
def test_powers(fields, eirp_dbm):
    log = Log()
    assert read({"id": "A", **RADIO, **fields}, log=log)[0].eirp_dbm == pytest.approx(eirp_dbm)
    assert bool(log.warnings) == ("EIRP_MW" in fields)


def test_a_heading_is_an_azimuth_and_placeholders_lose():
    rows = [{**RADIO, "id": -1, "name": name, "azimuth": 0, "heading": 120, "height_m": -999} for name in "AB"]
    assert [(site.id, site.azimuth_deg, site.height_m) for site in read(*rows)] == [("A", 120, 30), ("B", 120, 30)]


@pytest.mark.parametrize("name", ["Pointing dir", "TX_PWR_TYPE", "Leistung", "mast_height", "Beam (H)", "RET", "P_dBm"])
def test_an_unused_column_that_looks_like_a_setting_is_named(name):
    log = Log()
    read({"id": "A", **RADIO, name: 3, "landlord": 3, "empty_power": ""}, log=log)
    assert len(log.warnings) == 1 and f"not used: '{name}'." in log.warnings[0]


def test_the_user_names_columns_and_their_units():
    cells = {"B": 50, "L": 8, "Nr.": 4, "H, top": 100, "F": 1.8, "PWR": 40, "R": 90, "tilt": -3, "eirp": "?!", "id": 1}
    named = "lat=B, lon=L; id=nr, height_ft='H, top', freq_ghz=f, power_w=PWR, azimuth=R, uptilt=tilt, eirp=,"
    (site,) = read(cells, named=named)
    assert (site.id, site.lon_deg, site.lat_deg, site.frequency_mhz, site.azimuth_deg) == ("4", 8, 50, 1800, 90)
    assert (site.height_m, site.power_dbm) == pytest.approx((30.48, 46.02), abs=0.005)
    assert (site.mechanical_tilt_deg, site.electrical_tilt_deg, site.eirp_dbm) == (3, None, None)


def test_a_unit_in_the_table_counts_before_that_of_the_field():
    assert read({**RADIO, "H (ft)": 100}, named="height_m=H (ft)")[0].height_m == pytest.approx(30.48)


def test_repeated_ids_can_be_numbered():
    rows = [{**RADIO, "site": "A"}] * 2
    with pytest.raises(AmpleError, match="set SITE_COLUMNS to 'id='"):
        read(*rows)
    assert [site.id for site in read(*rows, named="id=")] == ["1", "2"]


@pytest.mark.parametrize(
    "named, cause",
    [
        ("height", "pairs of field=column"),
        ("hieght_m=height", "Did you mean 'height_m'"),
        ("height_m=hieght", "no column 'hieght'. Did you mean 'height'"),
        ("height_m=height, height_ft=freq", "names height_m twice"),
    ],
)
def test_a_mistyped_name_is_refused(named, cause):
    with pytest.raises(AmpleError, match=cause):
        read(RADIO, named=named)


@pytest.mark.parametrize(
    "last, count",
    [("Total,8.3,50.3,25,900", 3), ("Total,16.3,100.3,50,1800", 2), ("Average,8.15,50.15,25,900", 2), ("Sum,,,50,", 2)],
)
def test_a_site_with_a_position_is_kept_unless_it_sums_up_the_others(last, count):
    lines = "Shell,8.1,50.1,20,900", "Aral,8.2,50.2,30,900", last
    assert len(read(*(row("landlord,lon,lat,height,freq", cells) for cells in lines))) == count


@pytest.mark.parametrize("name, cell", [("orientation", "Vertical"), ("Direction", "Downlink"), ("ERP", "SAP-4411")])
def test_text_under_an_ambiguous_name_is_left_out_and_named(name, cell):
    log = Log()
    (site,) = read({**RADIO, name: cell}, log=log)
    assert site.azimuth_deg is None and site.eirp_dbm is None and f"are not used: '{name}'" in " ".join(log.warnings)


@pytest.mark.parametrize("cells", [["NE"], ["South"], ["90", "Vertical"]])
def test_an_unreadable_azimuth_makes_no_omni(cells):
    with pytest.raises(AmpleError, match="'heading' of site .* can't be read"):
        read(*({**RADIO, "heading": cell} for cell in cells))
