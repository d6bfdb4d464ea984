"""Gain, tilt and azimuth as the maps show them, and a pattern file that is missing."""

import re

import numpy as np
import pytest
from support.level_maps import lon_lat
from support.small_runs import OUTLINES, destinations, saved, sites

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

KATHREIN, HUAWEI = "antennas/80010664_0821_x_co_m45_02t.msi", "antennas/AMB4520R8v06_1845_M45_04T_y1.msi"


@pytest.mark.parametrize("name", ["pathloss", "coverage"])
class TestAntennas:
    @pytest.fixture
    def pattern(self, level_map, name):
        def gains(site, radius_m=600, cell_size_m=4):
            drawn = level_map(name, lon_lat(2, 2), site, RADIUS_M=radius_m, CELL_SIZE_M=cell_size_m)
            drawn.dbm = drawn.gain_db()
            return drawn

        return gains

    def test_a_file_gives_its_gain_in_dbi_and_an_assumed_unit_is_told(self, pattern, data, tmp_path):
        path, bare = data / "antennas/B800A065-18-4E.pln", tmp_path / "bare.pln"
        bare.write_bytes(re.sub(rb"(?im)^(GAIN\s+[\d.]+)\s*dB[di]", rb"\1", path.read_bytes()))
        stated, assumed = (pattern({"antenna": each, "azimuth_deg": 0}) for each in (path, bare))
        assert np.nanmax(stated.dbm) == pytest.approx(15.75, abs=0.1)
        assert "dBd" in assumed.warnings and "dBd" not in stated.warnings

    def test_tilt_lowers_the_front_raises_the_back_and_leaves_the_sides(self, pattern, data):
        site = {"antenna": data / KATHREIN, "azimuth_deg": 120}
        level, tilted = (pattern({**site, "mechanical_tilt_deg": tilt_deg}, 1000, 8) for tilt_deg in (0, 8))
        # The file's own tilt is 2°, which meets the receivers at 816 m; 10° meets them at 162 m.
        assert [level.toward(120, 816), tilted.toward(120, 162)] == pytest.approx([14.34, 14.34], abs=0.1)
        assert level.toward(120, 162) == pytest.approx(14.34 - 2.92, abs=0.4)
        # At the back, 3.3° down is 11.3° down from the raised beam, where the file's vertical cut has 41.05 dB.
        assert tilted.toward(300, 500) == pytest.approx(14.34 - 41.05, abs=0.3)
        assert tilted.toward(30, 900) == pytest.approx(level.toward(30, 900), abs=0.15)

    @pytest.mark.parametrize("azimuth_deg", [0, 90, 359])
    def test_azimuths_run_clockwise_from_north(self, pattern, data, azimuth_deg):
        drawn = pattern({"antenna": data / HUAWEI, "azimuth_deg": azimuth_deg}, 420)
        ring = np.abs(drawn.distance_m - 408) < 4  # 4° down
        turned_deg, gains_db = (drawn.bearing_deg[ring] - azimuth_deg) % 360, drawn.dbm[ring]
        beam_deg = turned_deg[gains_db > gains_db.max() - 3]
        assert [turned_deg[gains_db.argmax()], np.ptp(beam_deg)] == pytest.approx([32, 40], abs=2)
        assert np.abs(np.diff(gains_db[np.argsort(drawn.bearing_deg[ring])][[-1, 0]])) < 0.5

    def test_a_sector_against_an_omni(self, pattern):
        omni, sector = pattern({"gain_dbi": 10}, 200), pattern({"gain_dbi": 10, "azimuth_deg": 90}, 200)
        assert [omni.toward(270, 150), sector.toward(90, 150)] == pytest.approx([10, 10], abs=0.05)
        assert sector.toward(270, 150) == pytest.approx(10 - 30, abs=0.05)


USE_NO_PATTERN = ("calibratelsp", "exportkmz", "exportpdf")


@pytest.mark.parametrize("name", [n for n, inputs in OUTLINES.items() if "SITES" in inputs and n not in USE_NO_PATTERN])
def test_a_mistyped_pattern_file_is_an_error(attempt, small_inputs, tmp_path, name):
    inputs = saved({**small_inputs[name], "SITES": sites(antenna="sectr.msi", azimuth_deg=0)}, tmp_path)
    assert "sectr.msi" in attempt(name, **inputs, **destinations(name, tmp_path)).error
