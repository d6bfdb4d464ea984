"""A unit in a column's name, in a cell, in a row of units or in a column of its own."""

import numpy as np
import pytest

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.measurements.survey import measured_values
from ample.ample_plugin.tables.frequencies import frequencies_mhz
from ample.ample_plugin.tables.numbers import length_m
from ample.ample_plugin.tables.positions import find_positions
from ample.ample_plugin.tables.spellings import CLUTTER_HEIGHT, RX_HEIGHT
from ample.ample_plugin.tables.table import Table


def table(**columns):
    return Table("t", {name: cells if isinstance(cells, list) else [cells] for name, cells in columns.items()})


@pytest.mark.parametrize(
    "name, metres",
    [
        *((name, 30.48) for name in ("rx_height_ft", "HeightInFeet", "ROOFHEIGHTFT", "h_ft_max", "H [ft AGL]", "hFt")),
        *((name, 30.480061) for name in ("height_ftUS", "z (US survey foot)", "z_us_survey_feet")),
        *((name, 2.54) for name in ("height_in", "Height (in)", "h_inches")),
        *((name, 100) for name in ("Height in m", "height", "h", "shaft", "height_in_2020_m", "h2")),
        ("height_dm", 10),
        ("h (mm)", 0.1),
    ],
)
def test_a_name_states_the_unit(name, metres):
    log = Log()
    assert table(**{name: 100}).values(RX_HEIGHT, name, log) == pytest.approx([metres], abs=1e-6)
    assert length_m(100, CLUTTER_HEIGHT.column(name).unit or "m") == pytest.approx(metres, abs=1e-6)
    assert not log.warnings


@pytest.mark.parametrize("name, word", [("height_cubits", "cubits"), ("h (fathoms)", "fathoms"), ("f_mhz", "mhz")])
def test_an_unknown_unit_in_a_name_is_warned_of(name, word):
    log = Log()
    table(**{name: 5}).values(RX_HEIGHT, name, log)
    assert f"'{word}' in the name '{name}' is no known unit" in log.warnings[0]


@pytest.mark.parametrize("title", ["h_unit", "H Units", "h_uom", "unit of h", "height_unit", "Unit"])
def test_a_column_states_each_rows_unit(title):
    found = table(h=[10, 10, "10 dm", 10, None], **{title: ["ft", "Metres", "ft", None, "cubits"]})
    np.testing.assert_allclose(found.values(RX_HEIGHT, "h", Log()), [3.048, 10, 1, 10, np.nan])
    with pytest.raises(AmpleError, match=f"'h' of t is in 'cubits', by '{title}'"):
        table(h=[1, 1], **{title: ["m", "cubits"]}).values(RX_HEIGHT, "h", Log())


@pytest.mark.parametrize(
    "others", [{"unit": 101}, {"unit": "dBm"}, {"height": 7, "height_unit": "ft"}, {"community": "ft"}]
)
def test_the_unit_of_another_column_is_not_taken(others):
    assert table(h=10, **others).values(RX_HEIGHT, "h", Log()) == 10


def test_a_height_above_the_sea_is_none_above_the_ground():
    found = table(h=["30 m AGL", "30 m ASL", "30 cubits", "100 US survey feet"]).values(RX_HEIGHT, "h", Log())
    np.testing.assert_allclose(found, [30, np.nan, np.nan, 30.480061])


@pytest.mark.parametrize("name, cell", [("f_ghz", 0.8681), ("f", "868100 kHz"), ("f", 868_100_000), ("f", 868.1)])
def test_the_frequency_of_a_measurement(name, cell):
    assert frequencies_mhz(table(**{name: cell}), name, Log()) == pytest.approx([868.1])


def test_the_measured_value():
    assert measured_values(table(p_dbw=-110), "p_dbw", "level") == -80
    assert measured_values(table(p=1e-8, p_unit="mW"), "p", "level") == pytest.approx([-80])
    assert measured_values(table(ds_us=0.2), "ds_us", "path-loss", "delay_spread_ns") == 200


@pytest.mark.parametrize(
    "columns",
    [
        {"lat": 33.45, "ns": "S", "lon": 70.66, "ew": "W"},
        {"Latitude": -33.45, "Longitude": "70,66", "N/S": "s", "E/W": "West"},
        {"lat": 33.45, "hemisphere": "S", "lon": 70.66, "hemisphere_2": "W"},
        {"lat": 33.45, "dir": "S", "lon": 70.66, "dir_2": "W"},
        {"lat": -33.45, "lon": 70.66, "hemisphere": "W"},
        {"GPSLatitude": 33.45, "GPSLatitudeRef": "S", "GPSLongitude": 70.66, "GPSLongitudeRef": "W"},
        {"lat_deg": 33, "lat_min": 27, "lat_dir": "S", "lon_deg": 70, "lon_min": 39, "lon_sec": 36, "lon_dir": "W"},
        {"lat": -33, "lat_minutes": 27, "lon": -70, "lon_minutes": 39.6},
        {"Latitude (°S)": 33.45, "longitude_west": 70.66},
        {"lat": -33.45, "lon": -70.66, "height": 100, "unit": "ft"},
        {"lat_rad": -0.58381263, "lon_rad": -1.23325965},
        {"lat": -33.45, "sector": "N", "lon": -70.66, "side": "E"},
        {"lat": -33.45, "lat_min": -33.5, "lon": -70.66, "lon_min": -70.7},
        {"lat": 0, "lon": 0, "gps_lat": -33.45, "gps_lon": -70.66},
    ],
)
def test_a_position_in_several_columns(columns):
    found = find_positions(table(**columns), Log())
    assert (found.x[0], found.y[0]) == pytest.approx((-70.66, -33.45), abs=1e-3)


@pytest.mark.parametrize("name", ["dir", "Direction", "ref"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_compass_heading_after_the_position_is_no_hemisphere(name, order):
    place = dict([("lat", [48.1] * 4), ("lon", [11.5] * 4)][::order])
    found = find_positions(table(**place, **{name: ["W", "NW", "S", "E"]}), Log())
    assert found.x.tolist() == [11.5] * 4 and found.y.tolist() == [48.1] * 4


def test_a_sign_against_the_hemisphere_is_refused():
    with pytest.raises(AmpleError, match="'lat' is negative where 'ns' is N"):
        find_positions(table(lat=-33.45, ns="N", lon=70.66, ew="W"), Log())


@pytest.mark.parametrize(
    "unit, crs, expected",
    [
        ("km", "EPSG:32632", 500_000),
        ("ft", "EPSG:32632", 152.4),
        ("m", "EPSG:2263", 1640.41667),
        ("ft", "EPSG:2263", 500),
    ],
)
def test_projected_positions_become_the_unit_of_their_crs(unit, crs, expected):
    found = table(**{f"x_{unit}": 500, f"y_{unit}": 500})
    assert find_positions(found, Log(), crs).x == pytest.approx([expected], abs=1e-4)
    with pytest.raises(AmpleError, match="holds lengths, not degrees"):
        find_positions(found, Log())
