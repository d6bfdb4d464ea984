"""The least SINR, the indoor share, data rates, polygons and radio templates, against hand calculations."""

import math

import numpy as np
import pytest
from osgeo import ogr
from support.networks import layout_of, read_raster
from support.scenes import setup_for, site_at, write_regions

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.planning.coverage.areas import Areas
from ample.ample_plugin.planning.coverage.maps import map_coverage
from ample.ample_plugin.planning.coverage.servers import FASTEST_SF, SINR, THROUGHPUT
from ample.ample_plugin.planning.radios import load_radio, radio_names
from ample.ample_plugin.planning.service import Service
from ample.ample_plugin.regions import classes

PLACE = 12, 7  # the row and column 250 m from A, where free space loses 86.43 dB, and 750 m from B (95.97 dB)


@pytest.fixture
def field(tmp_path):
    """25 x 25 cells of 50 m, with buildings on the top five rows."""
    codes, heights_m = np.full((25, 25), classes.OPEN, np.uint8), np.zeros((25, 25), np.float32)
    codes[:5], heights_m[:5] = classes.BUILDING, 10
    setup = setup_for("free-space", write_regions(tmp_path / "field.tif", codes, heights_m, cell_m=50))

    def run(band=SINR, masts=2, radio=None, **service):
        radio = {"height_m": 1.5, "frequency_mhz": 2000, "eirp_dbm": 0, "bandwidth_mhz": 10, **(radio or {})}
        sites = [site_at(east_m, 625, id=name, **radio) for name, east_m in (("A", 125), ("B", 1125))[:masts]]
        layout = layout_of(setup, sites, **{"sigma_db": 8, "reliability_percent": 50, **service})
        areas = Areas(layout, [-90, -80])
        totals = map_coverage(layout, {band: str(tmp_path / "band.tif")}, Log(), areas=areas)
        return totals, read_raster(tmp_path / "band.tif"), areas

    return run


def test_the_least_sinr_and_the_indoor_share(field):
    row, column = np.mgrid[:25, :25]
    a_mw, b_mw = (10**-3.8468 / np.maximum(2500 * ((row - 12) ** 2 + (column - at) ** 2), 1) for at in (2, 22))
    sinr_db = 10 * np.log10(np.maximum(a_mw, b_mw) / (np.minimum(a_mw, b_mw) + 10**-9.7))
    totals, *_ = field(threshold_dbm=-130, min_sinr_db=1.5, entry_loss="none")
    assert totals.covered_percent == pytest.approx(100 * np.mean(sinr_db >= 1.5), abs=0.01)
    assert totals.covered_percent_of(indoors=True) == pytest.approx(100 * np.mean(sinr_db[:5] >= 1.5), abs=0.01)
    assert totals.covered_percent_of(indoors=False) == pytest.approx(100 * np.mean(sinr_db[5:] >= 1.5), abs=0.01)
    assert totals.median(SINR) == pytest.approx(np.median(sinr_db), abs=0.1)
    assert "-130 dBm, 50% reliability and 1.5 dB SINR" in totals.summary()
    walled, *_ = field(threshold_dbm=-100)  # no building is within 400 m, which loses 90.5 dB and 16 dB of wall
    assert (walled.covered_percent_of(False), walled.covered_percent_of(True)) == (100, 0)


@pytest.mark.parametrize(
    ("radio", "service", "masts", "mbps"),
    [
        ({}, {}, 2, 0.6 * math.log2(1 + 10**0.7017) * 9),
        ({"eirp_dbm": 40}, {}, 1, 4.4 * 9),
        ({"eirp_dbm": 40, "bandwidth_mhz": 100}, {}, 1, 0.6 * math.log2(1001) * 273 * 0.36),
        ({"eirp_dbm": -21}, {}, 1, 0),  # an SNR of -10.4 dB
        ({}, {"link": "uplink", "sensitivity_dbm": -99, "device_power_dbm": 0}, 2, 0.4 * math.log2(1 + 10**1.0573) * 9),
        ({"eirp_dbm": -30, "bandwidth_mhz": 0.125}, {"spreading_factor": 12}, 1, 0.00547),  # SF7's 5,470 bit/s
    ],
)
def test_throughput(field, radio, service, masts, mbps):
    assert field(THROUGHPUT, masts, radio, **service)[1][PLACE] == pytest.approx(mbps, rel=0.002)


@pytest.mark.parametrize(
    ("eirp_dbm", "percent", "factor"), [(-38, 50, 7), (-42, 50, 9), (-50, 50, 12), (-51, 50, 0), (-34, 90, 10)]
)
def test_the_fastest_spreading_factor(field, eirp_dbm, percent, factor):
    # SF7 needs -124.5 dBm, and each next one 2.5 dB less. 90% takes a margin of 10.25 dB.
    radio = {"eirp_dbm": eirp_dbm, "bandwidth_mhz": 0.125}
    assert field(FASTEST_SF, 1, radio, spreading_factor=9, reliability_percent=percent)[1][PLACE] == factor


def test_rates_that_are_not_known_are_refused(field):
    for band, radio, service in ((FASTEST_SF, {}, {}), (THROUGHPUT, {}, {"technology": "wifi"})):
        with pytest.raises(AmpleError, match="RADIO"):
            field(band, 1, radio, **service)
    with pytest.raises(AmpleError, match="site 'A' has 7 MHz"):
        field(THROUGHPUT, 1, {"bandwidth_mhz": 7})


def test_the_polygons_are_the_covered_cells(field):
    totals, _, areas = field(threshold_dbm=-92)
    found = areas.polygons(Log())
    shapes = [ogr.CreateGeometryFromWkb(area.wkb) for area in found]
    assert [area.step for area in found] == [2, 1, 0] and all(shape.IsValid() for shape in shapes)
    assert shapes[0].Area() == 2 * 21 * 2500  # -80 dBm reaches 119 m: a 5 x 5 square without its corners
    assert [area.km2 for area in found] == pytest.approx([shape.Area() / 1e6 for shape in shapes], rel=0.001)
    assert sum(area.km2 for area in found) == pytest.approx(totals.covered_km2.sum())


@pytest.mark.parametrize("name", radio_names())
@pytest.mark.parametrize("link", ["downlink", "uplink", "both"])
def test_a_template_leaves_nothing_to_assume(name, link):
    radio, log, setup = load_radio(name), Log(), setup_for("hata-urban")
    radio.filled(Service(link), "level", log).settled(setup, [site_at(0, 0, **radio.site)], log)
    assert radio.sources and not log.warnings


def test_typed_values_beat_the_template():
    site, radio = site_at(0, 0, bandwidth_mhz=0.25), load_radio("meshtastic")
    assert radio.filled(Service(), "level", Log()).needed_dbm("downlink", site) == pytest.approx(-131.5, abs=0.05)
    assert radio.filled(Service(spreading_factor=7), "level", Log()).spreading_factor == 7
    assert load_radio("lte").filled(Service(threshold_dbm=-80), "rsrp", Log()).threshold_dbm == -80
    assert load_radio("lte").filled(Service("uplink", -80), "level", Log()).sensitivity_dbm is None


def test_a_template_warns_where_its_threshold_is_for_another_bandwidth():
    def warnings(service, level_kind):
        load_radio("nr").filled(service, level_kind, log := Log(), [site_at(0, 0, bandwidth_mhz=20)])
        return log.warnings

    assert "-94 dBm in 20 MHz" in warnings(Service(), "level")[0]  # -174 + 73 + 7
    assert not warnings(Service(), "rsrp") and not warnings(Service(threshold_dbm=-90), "level")


def test_a_spreading_factor_does_not_make_lte_into_lora():
    with pytest.raises(AmpleError, match="SPREADING_FACTOR is LoRa's"):
        load_radio("lte").filled(Service(spreading_factor=7), "level", Log())
