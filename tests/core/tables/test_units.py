import pytest
from osgeo import osr

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.units import length_unit_m, vertical_unit_m


@pytest.mark.parametrize(
    ("spellings", "metres"),
    [
        ("m|Metre|meters|m a.s.l.|[m]|m AGL|meters above sea level|m (MSL)", 1),
        ("ft|Feet|foot|ft.|Foot_International|ft AMSL", 0.3048),
        ("ftUS|US survey foot|us-ft|Foot_US|foot (US survey)", 0.30480060960),
        ("dm|decimetre", 0.1),
        ("cm|Centimeters", 0.01),
        ("mm", 0.001),
        ("km", 1000),
        ("in", 0.0254),
    ],
)
def test_a_unit_of_length_is_read_in_its_usual_spellings(spellings, metres):
    for spelling in spellings.split("|"):
        assert length_unit_m(spelling, "The terrain") == pytest.approx(metres, rel=1e-9), spelling


def test_a_blank_unit_is_none_and_an_unknown_one_is_never_metres():
    assert length_unit_m(" ", "The terrain") is None
    with pytest.raises(AmpleError, match="The terrain is in 'dB', which is no known unit of length"):
        length_unit_m("dB", "The terrain")


@pytest.mark.parametrize(
    ("crs", "metres"),
    [("EPSG:26916+6360", 0.30480061), ("EPSG:2263+5703", 1), ("EPSG:4326+8228", 0.3048), ("EPSG:2263", None)],
)
def test_only_the_vertical_part_of_a_crs_gives_the_unit_of_height(crs, metres):
    reference = osr.SpatialReference()
    reference.SetFromUserInput(crs)
    assert vertical_unit_m(reference) == (metres and pytest.approx(metres))


def test_a_datum_after_the_unit_is_no_part_of_it():
    for stated in ("m NAP", "Metre (EGM96)", "m ü. NHN", "m.s.n.m.", "mètres NGF", "m_AHD"):
        assert length_unit_m(stated, "The terrain") == 1, stated
    assert length_unit_m("ftUS NAVD 88", "The terrain") == pytest.approx(1200 / 3937)
    for stated in ("m/s", "m s-1", "m x 10", "m2", "dB NAP"):
        with pytest.raises(AmpleError, match="no known unit"):
            length_unit_m(stated, "The terrain")
