"""Counting walls on a floor plan, and the multi-wall preset and family."""

from dataclasses import replace

import numpy as np
import pytest
from support.models import weighted_sum
from support.scenes import predicted, receivers_at, setup_for, site_at, town, write_regions
from support.surveys import fitted, survey_of

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.calibration.calibrate import calibrate
from ample.ample_plugin.geo.grid import Window
from ample.ample_plugin.models.model import Model
from ample.ample_plugin.paths.scene import Maps
from ample.ample_plugin.prediction.heatmap import predict_heatmap
from ample.ample_plugin.regions.classes import DOOR, FLOOR, GLASS, LIGHT_WALL, WALL
from ample.ample_plugin.regions.vector.thin_lines import cells_along

CELL_M = 0.25
# Each material has a digit of the sum.
DIGITS = {"wall": 1, "light-wall": 10, "door": 100, "glass": 1000}
COUNTER = Model(
    "counter",
    "multi-wall",
    parts=(weighted_sum({f"crossings:{k}": v for k, v in DIGITS.items()}),),
)


def floor(side=200):
    return np.full((side, side), FLOOR, np.uint8)


def counted(tmp_path, codes, site, east_m, north_m):
    regions = write_regions(tmp_path / "plan.tif", codes, cell_m=CELL_M)
    return predicted(setup_for(COUNTER, regions), site, receivers_at(east_m, north_m, 1.0)).tolist()


def test_a_wall_counts_once_however_thick_and_as_its_heaviest_material(tmp_path):
    codes = floor()
    codes[:, 20], codes[:, 40:49], codes[:, 60], codes[:, 80:82], codes[:, 100] = WALL, WALL, DOOR, GLASS, LIGHT_WALL
    codes[:, 120:125], codes[:, 122] = LIGHT_WALL, WALL
    found = counted(tmp_path, codes, site_at(2, 25, 2.5), [4, 7, 13, 17, 22, 27, 35], [25, 27, 20, 33, 10, 40, 25])
    assert found == [0, 1, 2, 102, 1102, 1112, 1113]


@pytest.mark.parametrize("slope", [0.04, 0.3, 0.9, 1.1, 4])
@pytest.mark.parametrize("thickness", [1, 4])
def test_grazing_a_slanting_wall_counts_it_once(tmp_path, slope, thickness):
    codes, turn = floor(400), np.exp(1j * np.arctan(slope))
    for shift in range(thickness):
        ends = np.array([0, 390 / max(turn.real, turn.imag)]) * turn + (3 + 3j) + shift * (1j if slope < 1 else 1)
        columns, rows = cells_along(ends.real, ends.imag, Window(0, 0, 400, 400))
        codes[399 - rows, columns] = WALL
    side = -1j if slope < 1 else 1j
    start = (3 + 3j + (12 + 2.5 * side) * turn) * CELL_M
    ends = (3 + 3j + (350 - np.linspace(6, 12, 40) * side) * turn) * CELL_M
    assert set(counted(tmp_path, codes, site_at(start.real, start.imag, 2.5), ends.real, ends.imag)) == {1}


def test_a_path_along_one_wall_still_counts_those_that_branch_from_it(tmp_path):
    codes = floor()
    codes[99], codes[100:, 40::40] = WALL, LIGHT_WALL
    assert counted(tmp_path, codes, site_at(2, 24.875, 2.5), [15, 25, 45], 24.875) == [10, 20, 40]


@pytest.mark.parametrize(("frequency_mhz", "walls_db"), [(2400, 14.6 + 2.5), (5500, 27 + 3.1)])
def test_the_preset_adds_the_standards_losses_to_free_space(tmp_path, frequency_mhz, walls_db):
    codes = floor()
    codes[:, 40], codes[:, 60] = WALL, GLASS
    setup = setup_for("multi-wall", write_regions(tmp_path / "plan.tif", codes, cell_m=CELL_M))
    site = site_at(2.125, 24.875, 1, frequency_mhz)
    expected_db = 32.448 + 20 * np.log10(frequency_mhz * 0.02) + walls_db
    assert predicted(setup, site, receivers_at(22.125, 24.875, 1)) == pytest.approx([expected_db], abs=0.02)
    heatmap = predict_heatmap(setup, site, ["path_loss_db"], Log())
    assert heatmap.bands["path_loss_db"][100, 88] == pytest.approx(expected_db, abs=0.03)
    assert heatmap.indoors


def test_a_model_on_the_wrong_kind_of_map_is_pointed_out(tmp_path):
    outdoors, indoors = (
        write_regions(tmp_path / "a.tif", *town(100, buildings=9)),
        write_regions(tmp_path / "b.tif", floor()),
    )
    for preset, regions, words in (
        ("multi-wall", outdoors, "no floor plan"),
        ("lsp-uma", indoors, "for outdoors"),
        ("general", indoors, "for outdoors"),
    ):
        log = Log()
        predicted(setup_for(preset, regions), site_at(50, 50), receivers_at(60, 50), log=log)
        assert words in "".join(log.warnings)


@pytest.mark.parametrize("preset", ["indoor", "multi-wall"])
@pytest.mark.parametrize(("tx_m", "rx_m", "words"), [(2.5, 4.5, "receiver"), (9, 1, "mast"), (3, 3, None)])
def test_a_height_on_another_floor_is_pointed_out(tmp_path, preset, tx_m, rx_m, words):
    setup, log = setup_for(preset, write_regions(tmp_path / "plan.tif", floor())), Log()
    predicted(setup, site_at(50, 50, tx_m, 2400), receivers_at(60, 50, rx_m), log=log)
    found = [each for each in log.warnings if "height range" in each]
    assert [f"{words} height range" in each for each in found] == [True] * bool(words)


def test_calibration_finds_each_materials_loss_in_each_band(tmp_path):
    rng, codes = np.random.default_rng(0), floor()
    rings = {WALL: [20, 45, 80], GLASS: [30, 60, 70]}  # squares around the access point, in cells
    ring = np.abs(np.mgrid[:200, :200] - 99.5).max(axis=0).astype(int)
    for code, own in rings.items():
        codes[np.isin(ring, own)] = code
    regions = write_regions(tmp_path / "plan.tif", codes, cell_m=CELL_M)
    east_m, north_m = rng.uniform(1, 49, (2, 600))
    reach_cells = np.maximum(abs(east_m - 25), abs(north_m - 25)) / CELL_M
    walls, panes = (np.searchsorted(own, reach_cells) for own in rings.values())
    is_high = np.arange(600) % 2
    loss_db = 40 + 6.4 * is_high + 10 * np.log10((east_m - 25) ** 2 + (north_m - 25) ** 2 + 1)
    loss_db += walls * np.where(is_high, 13, 8) + panes * np.where(is_high, 6, 4) + rng.normal(0, 0.5, 600)
    low = site_at(25, 25, 2.5, 2400)
    sites, fields = [low, replace(low, id="b", frequency_mhz=5000)], {"site": np.where(is_high, "b", "a")}
    survey = survey_of(sites, east_m, north_m, loss_db, fields=fields, cell_m=0)
    result = calibrate(survey, Maps(regions), Log())
    assert result.model.family == "multi-wall"
    found = fitted(result)
    losses_db = [
        found[f"crossings_within:{m}:{b}"].value for m in ("wall", "glass") for b in ("1:3464", "3464:1000000")
    ]
    assert losses_db == pytest.approx([8, 13, 4, 6], abs=0.3)
    assert found["crossings_within:door:1:3464"].held
    with pytest.raises(AmpleError, match="needs a floor plan"):
        calibrate(survey, Maps(), Log(), "multi-wall")
