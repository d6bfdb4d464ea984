"""How cuts become a pattern, NSMA files, and the rules that a calibrated model keeps."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest
from support.damage import damaged
from support.scenes import predicted, receivers_at, setup_for, site_at, write_regions

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.models.equipment import Equipment, MeasuredSite
from ample.ample_plugin.models.model_file import load_model, load_preset, save_model
from ample.ample_plugin.sites.antenna import antenna_of
from ample.ample_plugin.sites.budget import subcarrier_spacing_khz
from ample.ample_plugin.sites.rules import RULES_VERSION
from ample.ample_plugin.sites.site import Site

ANGLES = np.arange(360)
SIGNED = (ANGLES + 180) % 360 - 180


def lobe(width_deg, at_deg=0, cap_db=25):
    return np.minimum(12 * (((ANGLES - at_deg + 180) % 360 - 180) / width_deg) ** 2, cap_db)


def msi(folder, horizontal, vertical):
    cuts = (
        f"{title} 360\n" + "".join(f"{angle} {value:.3f}\n" for angle, value in enumerate(values))
        for title, values in (("HORIZONTAL", horizontal), ("VERTICAL", vertical))
    )
    (folder / "a.msi").write_text("GAIN 6 dBi\n" + "".join(cuts))
    return str(folder / "a.msi")


def nsma_cut(plane, values, polarisation="V/V", end=""):
    rows = "".join(f"{SIGNED[at]},{values[at]:.4f}{end}\n" for at in np.argsort(SIGNED))
    return f"PATCUT:,{plane}\nPOLARI:,{polarisation}\nNUPOIN:,360\nFSTLST:,-180,179\n{rows}"


def nsma(folder, body=None, units="DBI/DBR", gain=17):
    body = body or "PATFRE:,1845\nNUMCUT:,2\n" + nsma_cut("H", -lobe(65)) + nsma_cut("V", -lobe(10, -2))
    (folder / "a.adf").write_text(f"REVNUM:,TIA/EIA-804-B\nGUNITS:,{units}\nMDGAIN:,{gain}\n{body}ENDFIL:,EOF\n")
    return str(folder / "a.adf")


def antenna(path=None, log=None, frequency_mhz=1845, azimuth_deg=0, **fields):
    return antenna_of(
        Site("s", 10, 50, 30, frequency_mhz, antenna=path, azimuth_deg=azimuth_deg, **fields), log or Log()
    )


def test_cuts_that_both_miss_the_peak_lose_that_once(tmp_path):
    cut_db = 6 - 3 * np.cos(np.radians(ANGLES))
    found = antenna(msi(tmp_path, cut_db, cut_db))
    assert found.attenuation_db([0, 90, 180, 0, 180], [0, 0, 0, 60, 60]) == pytest.approx([3, 6, 9, 4.5, 7.5], abs=0.01)


def test_a_horizontal_cut_through_the_horizon_of_a_tilted_beam_keeps_the_peak(tmp_path):
    found = antenna(msi(tmp_path, lobe(65) + 3, lobe(10, 5)))
    assert found.attenuation_db([0, 0, 32.5], [5, 0, 0]) == pytest.approx([0, 3, 6], abs=0.01)


def test_the_back_follows_the_rear_half_of_the_vertical_cut(tmp_path):
    vertical_db = np.where(np.abs(SIGNED) <= 90, lobe(20, cap_db=18), 18 + (np.abs(SIGNED) - 90) / 9)
    found = antenna(msi(tmp_path, lobe(120, cap_db=33), vertical_db))
    assert found.attenuation_db(180, [0, 18, 63]) == pytest.approx([27, 26, 21], abs=0.01)
    assert found.attenuation_db(0, [0, 10, 63]) == pytest.approx([0, 3, 18], abs=0.01)
    assert found.attenuation_db(ANGLES, 0) == pytest.approx(lobe(120, cap_db=33), abs=0.01)
    assert found.attenuation_db([0, 120, 150, 180], 90) == pytest.approx(18, abs=0.01)


def test_the_back_of_a_real_panel(data):
    found = antenna(str(data / "antennas/729265_0948_X_CO.msi"))
    assert found.attenuation_db(180, [20, 60]) == pytest.approx([27.3, 21], abs=0.01)


@pytest.mark.parametrize("horizontal_db, rear_db, expected_db", [(0 * ANGLES, 40, 3), (lobe(65), None, 25)])
def test_a_rear_half_that_contradicts_the_horizontal_cut_is_not_used(tmp_path, horizontal_db, rear_db, expected_db):
    rear_db = lobe(30, 180) if rear_db is None else rear_db
    found = antenna(msi(tmp_path, horizontal_db, np.where(np.abs(SIGNED) <= 90, lobe(30), rear_db)))
    assert found.attenuation_db(180, 15) == pytest.approx(expected_db, abs=0.01)


@pytest.mark.parametrize("width_deg", [33, 65, 90, None])
@pytest.mark.parametrize("depression_deg", [6, 20, 45, 80])
def test_three_sectors_make_three_wedges_at_any_depression(tmp_path, width_deg, depression_deg):
    path = None if width_deg else msi(tmp_path, lobe(65), lobe(10, 6))
    bearings_deg = ANGLES + 0.5
    sectors = (
        antenna(path, azimuth_deg=at, horizontal_beamwidth_deg=width_deg, electrical_tilt_deg=6) for at in (0, 120, 240)
    )
    best = np.argmin([each.attenuation_db(bearings_deg, depression_deg) for each in sectors], axis=0)
    assert (best == (bearings_deg + 60) // 120 % 3).all()


def test_under_the_mast_a_sector_is_10_db_stronger_ahead_than_behind():
    assert antenna(electrical_tilt_deg=6).attenuation_db([0, 180], 45) == pytest.approx([20, 30])


@pytest.mark.parametrize(
    "horizontal, vertical, words",
    [
        (lobe(65), lobe(10, 8), None),
        (0.4 * np.sin(np.radians(ANGLES)) + 0.4, np.minimum(lobe(30), lobe(30, 180)), None),
        (lobe(40, 32), lobe(10), "32° clockwise"),
        (lobe(65, 180), lobe(10, 180), "180°"),
        (lobe(65), lobe(10, 90), "90° down"),
        (10 ** (-lobe(65) / 20), 10 ** (-lobe(10) / 20), "linear ratios"),
    ],
)
def test_a_pattern_that_looks_misread_is_warned_of(tmp_path, horizontal, vertical, words):
    log = Log()
    antenna(msi(tmp_path, horizontal, vertical), log)
    assert words in " ".join(log.warnings) if words else not log.warnings


@pytest.mark.parametrize("vertical_db", [lobe(10, 2), np.minimum(lobe(78), lobe(78, 180))], ids=["panel", "dipole"])
def test_a_radio_mobile_file_that_starts_at_the_horizon_is_warned_of(tmp_path, vertical_db):
    for start_deg, is_wrong in ((0, True), (90, False)):
        path, log = tmp_path / f"{start_deg}.ant", Log()
        np.savetxt(path, -np.concatenate([lobe(65), np.roll(vertical_db, start_deg)]), "%.2f")
        antenna(str(path), log)
        assert ("starts at the wrong angle" in " ".join(log.warnings)) == is_wrong


@pytest.mark.parametrize(
    "units, gain, stored, end",
    [
        ("DBI/DBR", 17, lambda db: -db, ""),
        ("dBd/dBr", 14.85, lambda db: -db, ","),
        ("DBI/DBI", 17, lambda db: 17 - db, ",90.0"),
        ("DBI/DBD", "", lambda db: 14.85 - db, " ! measured"),
        ("DBI/LIN", 17, lambda db: 10 ** (-db / 20), ""),
    ],
)
def test_an_nsma_file_in_any_of_its_units(tmp_path, units, gain, stored, end):
    body = nsma_cut("AZ", stored(0 * ANGLES + 24), "V/H", end)
    body += nsma_cut("EL", stored(lobe(10, -2)), end=end) + nsma_cut("AZ", stored(lobe(64)), end=end)
    found = antenna(nsma(tmp_path, body, units, gain))
    assert found.gain_dbi == pytest.approx(17)
    assert found.attenuation_db([0, 32, 0, 0], [2, 2, 7, -3]) == pytest.approx([0, 3, 3, 3], abs=0.01)


def test_an_nsma_file_gives_its_nearest_frequency(tmp_path):
    body = "".join(f"PATFRE:,{mhz}\n" + nsma_cut("H", -lobe(width)) for mhz, width in ((900, 80), (1800, 40)))
    found = [antenna(nsma(tmp_path, body), frequency_mhz=mhz).attenuation_db(40, 0) for mhz in (950, 1845)]
    assert found == pytest.approx([3, 12], abs=0.01)


def test_an_nsma_panel_in_free_space(tmp_path):
    site = site_at(0, 0, 40, 1845, power_dbm=40, azimuth_deg=0, antenna=nsma(tmp_path))
    level_dbm = predicted(setup_for("free-space"), site, receivers_at(0, 1100), "level_dbm")
    assert level_dbm[0] == pytest.approx(40 + 17 - 98.6, abs=0.05)


@pytest.mark.filterwarnings("error")
def test_a_damaged_nsma_file_gives_a_pattern_or_a_clear_error(tmp_path):
    whole, rng = (tmp_path / nsma(tmp_path)).read_bytes(), random.Random(1)
    for trial in range(100):
        path = tmp_path / f"{trial}.adf"
        path.write_bytes(damaged(whole, rng) if trial > 9 else whole[: trial * len(whole) // 10])
        try:
            assert (antenna(str(path)).attenuation_db(ANGLES, 3) >= 0).all() and trial > 9
        except AmpleError as error:
            assert path.name in str(error)


@pytest.mark.parametrize(
    "frequency_mhz, bandwidth_mhz, spacing_khz",
    [(3550, 20, 30), (4000, 10, 30), (4800, 20, 30), (3550, 5, 15), (2600, 20, 15), (2600, 40, 30), (28_000, 100, 120)],
)
def test_the_assumed_subcarrier_spacing(frequency_mhz, bandwidth_mhz, spacing_khz):
    assert subcarrier_spacing_khz(Site("s", 10, 50, 30, frequency_mhz, bandwidth_mhz=bandwidth_mhz)) == spacing_khz


def calibrated(folder, site, **stated):
    """Free space, as a calibration with known power saves it."""
    record = MeasuredSite(site.lon_deg, site.lat_deg, site.height_m, site.frequency_mhz, {"path_loss_db": 0.0})
    path = folder / "model.json"
    save_model(replace(load_preset("free-space"), equipment=Equipment(sites={site.id: record}, **stated)), path)
    assert ("antenna_rules" in json.loads(path.read_bytes())["radios"]) == bool(stated)
    return load_model(path)


@pytest.mark.parametrize("stated, blocks", [({}, 100), ({"antenna_rules": RULES_VERSION}, 51), (None, 51)])
def test_rsrp_in_n78_has_30_khz_unless_the_model_was_fitted_with_15(tmp_path, stated, blocks):
    site, log = site_at(0, 0, 30, 3550, eirp_dbm=60, bandwidth_mhz=20), Log()
    model = "free-space" if stated is None else calibrated(tmp_path, site, **stated)
    rsrp_dbm = predicted(setup_for(model, level_kind="rsrp"), site, receivers_at(0, 1000, 30), "level_dbm", log)
    assert rsrp_dbm[0] == pytest.approx(60 - 10 * np.log10(12 * blocks) - 103.45, abs=0.02)
    assert f"{15 if blocks == 100 else 30} kHz" in " ".join(log.warnings)


@pytest.mark.parametrize("stated, expected_db", [({}, [25, 6]), ({"antenna_rules": RULES_VERSION}, [30, 3])])
def test_a_saved_model_keeps_the_patterns_that_it_was_fitted_with(tmp_path, stated, expected_db):
    omni, behind = site_at(0, 0, eirp_dbm=60), receivers_at(0, -1000, 30)
    setup = setup_for(calibrated(tmp_path, omni, **stated))
    off_peak = replace(omni, azimuth_deg=180, antenna=msi(tmp_path, lobe(65) + 3, lobe(65) + 3))
    levels_dbm = [
        predicted(setup, site, behind, "level_dbm")[0] for site in (omni, replace(omni, azimuth_deg=0), off_peak)
    ]
    assert levels_dbm[0] - np.array(levels_dbm[1:]) == pytest.approx(expected_db, abs=0.02)


def test_a_mistyped_class_among_a_models_heights_is_refused(tmp_path):
    save_model(replace(load_preset("uma"), default_heights_m={"buildings": 20.0}), tmp_path / "model.json")
    with pytest.raises(AmpleError, match="Did you mean 'building'"):
        load_model(tmp_path / "model.json")


@pytest.mark.parametrize("stated, height_m", [({}, 3), ({"antenna_rules": RULES_VERSION}, 10)])
def test_a_saved_model_keeps_the_heights_that_it_was_fitted_with(tmp_path, stated, height_m):
    codes, heights_m, site, log = np.full((40, 40), 2, np.uint8), np.zeros((40, 40), np.float32), site_at(5, 5), Log()
    heights_m[0] = 3
    setup = setup_for(calibrated(tmp_path, site, **stated), write_regions(tmp_path / "map.tif", codes, heights_m))
    predicted(setup, site, receivers_at(30, 30), log=log)
    assert f"assumed {height_m} m high" in " ".join(log.warnings)
