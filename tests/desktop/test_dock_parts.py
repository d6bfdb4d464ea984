"""The dock's parts that need no window."""

import pytest

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.models.model_file import load_preset
from ample.processing_provider.command.shell import quoted
from ample.ui.places import parse_place
from ample.ui.runs.quantities import quantities_of
from ample.ui.tabs.field_guesses import guess_fields, guess_kind


@pytest.mark.parametrize("text", ["0, 9", "0.0° 9.0°", " 0;9 ", "9,0 [EPSG:4326]", "500000, 0 [EPSG:32632]"])
def test_a_typed_position(qgis_app, text):
    assert parse_place(text) == pytest.approx((9, 0), abs=1e-6)  # zone 32's meridian, on the equator


@pytest.mark.parametrize("text", ["60,17 24,94", "500000, 0", "95, 10", "1, 2 [EPSG:0]", "north", "10, 95 [EPSG:4326]"])
def test_a_doubtful_position_is_refused(qgis_app, text):
    with pytest.raises(AmpleError):
        parse_place(text)


@pytest.mark.parametrize(
    ("names", "field", "kind"),
    [
        (["RSSI", "RSRP (dBm)", "PCI"], "RSRP (dBm)", "rsrp"),
        (["level_dbm", "site_id", "pci"], "level_dbm", "rsrp"),
        (["level_dbm", "site_id", "snr"], "level_dbm", "level"),
        (["PL", "tx_id"], "PL", "path-loss"),
        (["value", "name"], None, None),
    ],
)
def test_the_measured_value_is_guessed(names, field, kind):
    assert (guess_fields(names)["VALUE_FIELD"], guess_kind(field, names)) == (field, kind)


def test_a_model_offers_only_what_it_gives():
    assert "delay_spread_ns" in quantities_of(load_preset("3gpp-uma"))
    assert list(quantities_of(load_preset("free-space"))) == ["level_dbm", "path_loss_db", "field_strength_dbuv_m"]


def test_values_are_quoted_for_the_users_shell():
    assert quoted("my town.gpkg|layername=$a", False) == "'my town.gpkg|layername=$a'"
    assert quoted(r"C:\my town.gpkg|layername=a", True) == r'"C:\my town.gpkg|layername=a"'
    assert quoted(r"C:\town.tif", True) == r"C:\town.tif"
