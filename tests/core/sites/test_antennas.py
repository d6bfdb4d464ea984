import random

import numpy as np
import pytest
from support.damage import damaged

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.sites.antenna import Antenna, antenna_of
from ample.ample_plugin.sites.antenna_files import MAX_BYTES, read_pattern
from ample.ample_plugin.sites.budget import eirp_dbm, reference_eirp_dbm
from ample.ample_plugin.sites.patterns import CUT_ANGLES_DEG, ParametricPattern
from ample.ample_plugin.sites.site import Site

KATHREIN = "antennas/80010664_0821_x_co_m45_02t.msi"
HUAWEI = "antennas/AMB4520R8v06_1845_M45_04T_y1.msi"


def site(frequency_mhz=850, **fields):
    if "antenna" in fields:
        fields["antenna"] = str(fields["antenna"])
    return Site("s", 10, 50, 30, frequency_mhz, **fields)


def antenna(**fields):
    return antenna_of(site(**fields), Log())


def width_deg(cut_db, front_only=False):
    peak = np.where(front_only & (np.abs(CUT_ANGLES_DEG) > 90), np.inf, cut_db).argmin()
    outside = np.roll(cut_db[:-1], -peak) > cut_db[peak] + 3
    return (outside.argmax() + outside[::-1].argmax()) / 10 if outside.any() else 360


def msi_text(gain="GAIN 10 dBi"):
    rows = [f"{angle} {min(angle, 360 - angle) / 10}" for angle in range(0, 360, 10)]
    return "\n".join(["NAME test", gain, "HORIZONTAL 36", *rows, "VERTICAL 36", *rows])


@pytest.mark.parametrize(
    "name, gain_dbi, horizontal_deg, vertical_deg",
    [
        ("80010664_0821_x_co_m45_02t.msi", 14.34, 69.2, 16.0),
        ("729265_0948_X_CO.msi", 10.15, 169.5, 19.4),
        ("AMB4520R8v06_1845_M45_04T_y1.msi", 19.02, 39.8, 7.2),
        ("B800A065-18-4E.pln", 15.75, 66.5, 12.1),
        ("SV460-SF2SNM_0920_00T.msi", 17.15, 13.8, 27.6),
        ("anonymous.msi", 9.84, 360, 28.7),
        ("DB413-B.ant", None, 144, 6.3),
        ("generic_antenna.ant", None, 60, 20),
        ("wnju-dt.az", None, 187, None),
    ],
)
def test_real_files_give_their_gain_and_beamwidths(data, name, gain_dbi, horizontal_deg, vertical_deg):
    found = antenna(antenna=data / "antennas" / name)
    assert found.gain_dbi == pytest.approx(gain_dbi)
    assert width_deg(found.pattern.horizontal_db) == pytest.approx(horizontal_deg, abs=1)
    if vertical_deg:
        assert width_deg(found.pattern.vertical_db, front_only=True) == pytest.approx(vertical_deg, abs=1)


def test_directions_of_each_format(data):
    kathrein = antenna(antenna=data / KATHREIN, azimuth_deg=120)
    assert kathrein.attenuation_db([120, 210, 30], 2) == pytest.approx([0, 16.84, 17.28], abs=0.01)
    assert kathrein.attenuation_db(120, [0, 10, -10]) == pytest.approx([0.17, 2.92, 7.83], abs=0.01)
    dipoles = antenna(antenna=data / "antennas/DB413-B.ant")
    assert dipoles.attenuation_db([90, 0, 0], [0, -10, 10]) == pytest.approx([4.9, 14.0, 13.3], abs=0.01)
    television = antenna(antenna=data / "antennas/wnju-dt.el")
    assert television.attenuation_db(0, 0) == pytest.approx(-20 * np.log10(0.49 * 0.94), abs=0.01)
    assert television.attenuation_db(110, [0.5, 90]) == pytest.approx([0, 40], abs=0.01)


@pytest.mark.parametrize("azimuth_deg", [0, 90, 359])
@pytest.mark.parametrize("mirror, peak_deg", [(False, 32), (True, -32)])
def test_azimuths_are_clockwise_with_no_seam(data, azimuth_deg, mirror, peak_deg):
    bearings_deg = np.arange(0, 360, 0.05)
    beam = antenna(antenna=data / HUAWEI, azimuth_deg=azimuth_deg, mirror_pattern=mirror)
    around_db = beam.attenuation_db(bearings_deg, 4)
    assert bearings_deg[around_db.argmin()] == pytest.approx((azimuth_deg + peak_deg) % 360, abs=1)
    assert (around_db <= 3).sum() * 0.05 == pytest.approx(40, abs=1)
    assert np.abs(around_db - np.roll(around_db, 1)).max() < 0.5


def test_mechanical_tilt_lowers_the_front_raises_the_back_and_leaves_the_sides(data):
    level, tilted = (antenna(antenna=data / KATHREIN, azimuth_deg=120, mechanical_tilt_deg=t) for t in (0, 8))
    assert tilted.attenuation_db(120, 10) == pytest.approx(level.attenuation_db(120, 2), abs=1e-4)
    assert tilted.attenuation_db(300, -6) == pytest.approx(level.attenuation_db(300, 2), abs=1e-4)
    assert tilted.attenuation_db([30, 210], 0) == pytest.approx(level.attenuation_db([30, 210], 0), abs=1e-4)


@pytest.mark.parametrize("given_deg, peak_deg", [(None, 2), (0, 2), (2, 2), (6, 6)])
def test_built_in_tilt_counts_once(data, given_deg, peak_deg):
    angles_deg = np.arange(-20, 20, 0.1)
    cut_db = antenna(antenna=data / KATHREIN, electrical_tilt_deg=given_deg).attenuation_db(0, angles_deg)
    assert angles_deg[cut_db.argmin()] == pytest.approx(peak_deg, abs=0.5)


def test_splat_files_say_how_the_antenna_is_mounted(tmp_path):
    (tmp_path / "a.az").write_text("90\n" + "\n".join(f"{a} {1 if a == 0 else 0.5}" for a in range(0, 360, 10)))
    (tmp_path / "a.el").write_text("5 90\n-10 0.1\n0 1\n10 0.1\n90 0.1")
    mounted = antenna(antenna=tmp_path / "a.az")
    assert mounted.attenuation_db([90, 270, 0], [5, -5, 0]) == pytest.approx([0, 6.02, 6.02], abs=0.01)


@pytest.mark.parametrize(
    "azimuth_deg, depression_deg, tilt_deg, gain_dbi",
    [
        # pycraf 2.1.0, antenna.imt2020_single_element_pattern
        (32.5, 0, 0, 5),
        (60, 20, 0, -3.3609),
        (180, 0, 0, -22),
        # Sionna 2.2.0, the 38.901 AntennaElement after rotation to its own axes
        (0, 10, 10, 8),
        (90, 0, 10, -15.0059),
        (45, 40, 30, 3.8516),
        (-75, -5, 20, -9.3528),
    ],
)
def test_the_38901_element(azimuth_deg, depression_deg, tilt_deg, gain_dbi):
    element = Antenna(8, ParametricPattern(65, 65, cap_db=30), 0, tilt_deg)
    assert 8 - element.attenuation_db(azimuth_deg, depression_deg) == pytest.approx(gain_dbi, abs=0.01)


def test_parametric_sector_and_omni():
    assert antenna().is_omni and antenna(azimuth_deg=0, antenna="omni").is_omni
    assert antenna(azimuth_deg=0, horizontal_beamwidth_deg=360).is_omni
    assert antenna(azimuth_deg=350).attenuation_db([350, 22.5, 170], 30) == pytest.approx([0, 3, 30])
    log = Log()
    tilted = antenna_of(site(azimuth_deg=0, electrical_tilt_deg=6), log)
    assert tilted.attenuation_db(0, [6, 1, 11]) == pytest.approx([0, 3, 3])
    assert "10° is assumed" in log.warnings[0]
    with pytest.raises(AmpleError, match="no azimuth"):
        antenna(horizontal_beamwidth_deg=90)


@pytest.mark.parametrize("tilt_deg", [None, 4])
@pytest.mark.parametrize("has_file", [False, True])
def test_float32_stays_float32_and_nan_stays_nan(tmp_path, has_file, tilt_deg):
    (tmp_path / "a.msi").write_text(msi_text())
    made = antenna(
        azimuth_deg=10, mechanical_tilt_deg=tilt_deg, **({"antenna": tmp_path / "a.msi"} if has_file else {})
    )
    bearings_deg = np.array([[0, 100, np.nan]], np.float32)
    for depression_deg in (np.ones((2, 1), np.float32), 1.0):
        result_db = made.attenuation_db(bearings_deg, depression_deg)
        assert result_db.dtype == np.float32
        assert np.isnan(result_db[0]).tolist() == [False, False, True]


@pytest.mark.parametrize(
    "line, gain_dbi, assumed",
    [("GAIN 13.6", 15.75, True), ("GAIN 13,6 dBd", 15.75, False), ("Gain (dBi) 13.6", 13.6, False), ("", None, False)],
)
def test_gain_units(tmp_path, line, gain_dbi, assumed):
    (tmp_path / "a.msi").write_text(msi_text(line), encoding="utf-16")
    log = Log()
    assert antenna_of(site(antenna=tmp_path / "a.msi", azimuth_deg=0), log).gain_dbi == pytest.approx(gain_dbi)
    assert any("read as dBd" in warning for warning in log.warnings) == assumed


@pytest.mark.parametrize(
    "text, cause",
    [
        (None, "no pattern file"),
        ("", "empty"),
        (msi_text()[:-30], "rows, not 36"),
        (msi_text().partition("VERTICAL")[0], "no VERTICAL"),
        (msi_text().replace("20 2.0", "20 x"), "line 6"),
        ("0" * (MAX_BYTES + 1), "over the limit"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_an_unreadable_file_is_an_error(tmp_path, text, cause):
    if text is not None:
        (tmp_path / "a.msi").write_text(text)
    with pytest.raises(AmpleError, match=f"site 's'.*{cause}"):
        antenna(antenna=tmp_path / "a.msi")


def test_a_file_is_parsed_again_only_when_it_changes(tmp_path):
    path = tmp_path / "a.msi"
    path.write_text(msi_text())
    assert read_pattern(path) is read_pattern(path)
    path.write_text(msi_text("GAIN 12.5 dBi"))
    assert read_pattern(path).gain_dbi == 12.5


@pytest.mark.filterwarnings("error")
def test_any_damage_gives_a_pattern_or_a_clear_error(tmp_path):
    rng = random.Random(1)
    rows = "\n".join(f"{angle} 0.5" for angle in range(0, 360, 30))
    samples = {"msi": msi_text(), "ant": "-1\n" * 360, "az": f"0\n{rows}", "el": "0 0\n-10 0.1\n0 1\n90 0"}
    read = 0
    for trial in range(400):
        suffix = rng.choice(list(samples))
        path = tmp_path / f"{trial}.{suffix}"
        path.write_bytes(damaged(samples[suffix].encode(), rng))
        try:
            result_db = antenna(antenna=path).attenuation_db(np.arange(0, 360, 7.0), 3)
        except AmpleError:
            continue
        read += 1
        assert (result_db >= 0).all()
    assert 0 < read < 400


def test_rsrp_agrees_with_ns3():
    # lte-test-ue-measurements.cc: 30 dBm over 25 resource blocks, at 100 m and 2,120 MHz in free space.
    cell, loss_db = site(power_dbm=30, bandwidth_mhz=5), 20 * np.log10(4 * np.pi * 100 * 2120 / 299.792458)
    assert reference_eirp_dbm(cell, Antenna()) - loss_db == pytest.approx(-73.7397, abs=0.02)


@pytest.mark.parametrize(
    "fields, total_dbm, per_element_dbm",
    [
        ({}, None, None),
        ({"power_dbm": 43, "loss_db": 2}, 58, None),
        ({"power_dbm": 43, "bandwidth_mhz": 20}, 60, 60 - 30.79),
        ({"eirp_dbm": 70, "loss_db": 2, "bandwidth_mhz": 100}, 70, 70 - 35.15),
        ({"eirp_dbm": 60, "bandwidth_mhz": 400, "frequency_mhz": 28000}, 60, 60 - 35.01),
        ({"rs_power_dbm": 15, "loss_db": 2}, None, 30),
        ({"rs_power_dbm": 15, "power_dbm": 43, "eirp_dbm": 55}, 55, 27),
    ],
)
def test_link_budget(fields, total_dbm, per_element_dbm):
    assert eirp_dbm(site(**fields), Antenna(17)) == total_dbm
    assert reference_eirp_dbm(site(**fields), Antenna(17)) == pytest.approx(per_element_dbm, abs=0.01)


def test_a_bandwidth_of_no_standard_is_refused():
    with pytest.raises(AmpleError, match="no carrier of 7 MHz"):
        reference_eirp_dbm(site(power_dbm=43, bandwidth_mhz=7), Antenna())
