import csv

import numpy as np
import pytest

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.sites.antenna import antenna_of
from ample.ample_plugin.sites.site_table import read_sites
from ample.ample_plugin.tables.table import Table


def layer(columns, lon_deg=None):
    count = len(next(iter(columns.values())))
    return Table.of_points("sites", np.array(lon_deg or [10.0] * count), np.full(count, 50.0), columns)


def one(fields, log=None, **options):
    return read_sites(layer({name: [value] for name, value in fields.items()}), log or Log(), 30, 900, **options)[0]


def test_every_real_sites_file_reads(data):
    paths = sorted(data.glob("**/sites.csv"))
    assert len(paths) >= 6
    for path in paths:
        with open(path) as file:
            header, *rows = csv.reader(file)
        log = Log()
        sites = read_sites(layer(dict(zip(header, map(list, zip(*rows))))), log, None, 2100, path.parent)
        assert [(site.id, site.height_m) for site in sites] == [(row[0], float(row[3])) for row in rows]
        assert [antenna_of(site, log).is_omni for site in sites] == [site.azimuth_deg is None for site in sites]
        assert any("take 2100" in warning for warning in log.warnings) == ("frequency_mhz" not in header)


@pytest.mark.parametrize(
    "name, cell, attribute, expected",
    [
        ("Frequency (GHz)", "3,5", "frequency_mhz", 3500),
        ("freq_ghz", "1800 MHz", "frequency_mhz", 1800),
        ("frequency_", 1800, "frequency_mhz", 1800),
        ("Height [ft AGL]", 100, "height_m", 30.48),
        ("HEIGHT_M", "24 m", "height_m", 24),
        ("TxPowerW", 20, "power_dbm", 43.0103),
        ("gain_dbd", 15, "gain_dbi", 17.15),
        ("Azimuth (°)", "120°", "azimuth_deg", 120),
        ("Tilt", "4", "electrical_tilt_deg", 4),
        ("mechanical", 2, "mechanical_tilt_deg", 2),
        ("PCI", 7.0, "pci", 7),
        ("azimuth", " ", "azimuth_deg", None),
        ("Mirror", "Yes", "mirror_pattern", True),
        ("same_radio_as", 7.0, "same_radio_as", "7"),
    ],
)
def test_spellings_and_units(name, cell, attribute, expected):
    site = one({name: cell})
    assert getattr(site, attribute) == pytest.approx(expected)
    assert site.attributes == {name: cell}


@pytest.mark.parametrize(
    "fields, cause",
    [
        ({"height_m": "tall"}, "'tall' is not a number"),
        ({"ground_elevation_m": "1,234"}, "decimals or thousands"),
        ({"frequency_mhz": 3.5}, "If you meant GHz"),
        ({"power_w": 0}, "not above zero"),
        ({"power_dbm": -999}, "leave it empty"),
        ({"pci": 1.5}, "whole number"),
    ],
)
def test_bad_values_name_the_site_and_the_cause(fields, cause):
    with pytest.raises(AmpleError, match=f"site 'A'.*{cause}"):
        one({"id": "A", **fields})


def test_a_radio_field_under_an_unknown_name_is_pointed_out():
    log = Log()
    assert one({"Azimuth (magnetic)": 40, "tilt": 2}, log).azimuth_deg is None
    assert "not used: 'Azimuth (magnetic)'." in log.warnings[-1]


def test_ids():
    def ids(columns):
        return [site.id for site in read_sites(layer(columns), Log(), 30, 900)]

    assert ids({"id": [2.0, None, " x"]}) == ["2", "2_", "x"]
    assert ids({"site_id": ["a", "a"], "cell_id": [1, 2]}) == ["1", "2"]
    assert ids({"id": ["a", "b", "Total"]}) == ["a", "b", "Total"]
    with pytest.raises(AmpleError, match="repeats '7'"):
        ids({"id": [7, " 7"], "name": ["a", "b"]})


def test_missing_fields_and_positions():
    with pytest.raises(AmpleError, match="no field height_m.*'id'"):
        read_sites(layer({"id": ["A"]}), Log())
    with pytest.raises(AmpleError, match="height_m is empty for 'B'"):
        read_sites(layer({"id": ["A", "B"], "height": [3, None]}), Log())
    with pytest.raises(AmpleError, match="'B'.*no position"):
        read_sites(layer({"id": ["A", "B"], "height": [3, 3]}, [10, np.nan]), Log(), 30, 900)
    assert len(read_sites(layer({"id": ["A", None], "height": [3, "m"]}, [10, np.nan]), Log(), 30, 900)) == 1


def test_antenna_paths_and_model_names(tmp_path):
    (tmp_path / "K1.msi").touch()
    assert one({"antenna": "K1"}, folder=tmp_path).antenna == str(tmp_path / "K1.msi")
    log = Log()
    assert one({"antenna": "K2", "azimuth": 0}, log, folder=tmp_path).antenna is None
    assert "parametric sector" in log.warnings[-1]
    for fields in ({"antenna": "K2.msi", "azimuth": 0}, {"antenna": "K2"}):
        with pytest.raises(AmpleError, match="no pattern file"):
            antenna_of(one(fields, folder=tmp_path), log)
