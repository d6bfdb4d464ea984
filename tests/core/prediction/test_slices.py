"""Heatmaps that are too large for the memory, and those with a coarser far field."""

from dataclasses import replace

import numpy as np
import pytest
from support.scenes import setup_for, site_at, town, write_regions, write_terrain

from ample.ample_plugin.base.errors import AmpleError, Cancelled
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.geo.grid import Window
from ample.ample_plugin.geo.packing import Packing
from ample.ample_plugin.models.model import Model
from ample.ample_plugin.models.parts.part import Coefficient
from ample.ample_plugin.models.parts.weighted_sum import WeightedSum
from ample.ample_plugin.paths.slices import plan, scenes
from ample.ample_plugin.prediction.heatmap import HeatmapRun, predict_heatmap
from ample.ample_plugin.regions.classes import NO_DATA

BANDS = ["path_loss_db", "los"]
CELL_M = 12
SITE = site_at(1830, 2790)
AROUND = WeightedSum(coefficients={"building_density": Coefficient(9), "ground_rise": Coefficient(1)})


@pytest.fixture(scope="module")
def maps(tmp_path_factory):
    """A town of 4.8 km with a corner unmapped, on hills that have a void and end short of its east side."""
    folder, (codes, heights_m) = tmp_path_factory.mktemp("maps"), town()
    codes[:30, :50] = NO_DATA
    y, x = np.mgrid[:160, :150] * 30.0
    ground_m = 300 + 40 * np.sin(x / 370) * np.cos(y / 495)
    ground_m[100:103, 40:44] = np.nan
    return write_regions(folder / "map.tif", codes, heights_m, CELL_M), write_terrain(folder / "dem.tif", ground_m, 30)


def shrink_memory(monkeypatch, memory_bytes=1_200_000):
    monkeypatch.setattr(plan, "MEMORY_BYTES", memory_bytes)
    monkeypatch.setattr(plan, "_strip_rows", lambda *_: 64)
    monkeypatch.setattr(scenes, "_READING_BYTES", 4_000_000)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("uma", {}),
        ("uma", {"cell_size_m": 7, "full_detail_m": 500}),
        ("general", {"cell_size_m": 24, "draft": True}),
        ("itu-p1812", {"cell_size_m": 50, "draft": True}),
        ("itm", {"cell_size_m": 50, "draft": True}),
        ("lsp-uma", {"seed": 4}),
        (Model("around", "ample-3d", parts=(AROUND,)), {}),
    ],
)
def test_slices_give_the_values_and_the_messages_of_the_whole(maps, monkeypatch, model, options):
    setup, logs = setup_for(model, *maps), (Log(), Log())
    whole = predict_heatmap(setup, SITE, BANDS, logs[0], 2900, **options)
    shrink_memory(monkeypatch, 1_200_000 if "draft" in options else 2_500_000)
    slices = HeatmapRun(setup, SITE, BANDS, Log(), 2900, **options)._sweep.slices
    sliced = predict_heatmap(setup, SITE, BANDS, logs[1], 2900, **options)
    assert len(slices) >= 4 and any(part.maps.pitch < part.maps.box.width for part in slices)
    for band in BANDS:
        same = np.isclose(sliced.bands[band], whole.bands[band], rtol=0, atol=0.02, equal_nan=True)
        assert same.mean() > 0.9999
    about_maps = [{text for text in log.warnings if "of the area" in text or "void pixels" in text} for log in logs]
    assert about_maps[0] == about_maps[1] and len(about_maps[0]) >= 3


def test_slices_take_the_same_clutter_off_a_surface_model(maps, monkeypatch):
    setup = setup_for("general", maps[0], replace(maps[1], includes_clutter=True))
    whole = predict_heatmap(setup, SITE, BANDS, Log(), 2000, 24, draft=True)
    shrink_memory(monkeypatch)
    sliced = predict_heatmap(setup, SITE, BANDS, Log(), 2000, 24, draft=True)
    assert np.nanpercentile(np.abs(sliced.bands[BANDS[0]] - whole.bands[BANDS[0]]), 99.9) < 0.05


def test_a_packing_keeps_the_cells_of_a_slanting_band_apart():
    for lefts in ([0, 40, 80], [80, 40, 0]):
        packing = Packing.of(np.array([lefts, [0, 10, 20], np.add(lefts, 50), [10, 20, 30]]))
        visits = packing.full(0, int)
        for strip in packing.strips:
            packing.cut(visits, strip)[:] += 1
        assert visits.max() == 1 and visits.sum() == 3 * 10 * 50
        assert packing.box == Window(0, 0, 130, 30) and packing.size < 130 * 30


def test_a_path_too_long_for_the_memory_is_refused_at_once(maps, monkeypatch):
    shrink_memory(monkeypatch, 1000)
    monkeypatch.setattr(plan, "_MOST_BYTES", 1000)
    with pytest.raises(AmpleError, match="more than 1 GB.*RADIUS_M"):
        HeatmapRun(setup_for("uma", *maps), SITE, BANDS, Log(), 2900)


def test_a_dem_past_the_limit_is_refused_although_each_piece_would_pass(maps, monkeypatch):
    shrink_memory(monkeypatch)
    monkeypatch.setattr("ample.ample_plugin.geo.dem.MAX_PATCH_PIXELS", 20_000)
    with pytest.raises(AmpleError, match="terrain .* in reach would have 150 x 160"):
        HeatmapRun(setup_for("uma", *maps), SITE, BANDS, Log(), 3000)


def test_progress_only_rises_and_a_cancel_leaves_no_file(maps, monkeypatch, tmp_path):
    class Watch(Log):
        shown = [0.0]

        def show_progress(self, fraction):
            self.shown.append(fraction)

        def is_cancelled(self):
            return self.shown[-1] > 0.7 and any(tmp_path.glob("*/*"))

    shrink_memory(monkeypatch)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(Cancelled):
        predict_heatmap(setup_for("uma", *maps), SITE, BANDS, Watch(), 2900)
    assert np.diff(Watch.shown).min() > -1e-9 and not any(tmp_path.iterdir())


def test_the_far_field_repeats_the_middle_cell_of_ever_larger_squares(tmp_path):
    regions = write_regions(tmp_path / "map.tif", np.ones((300, 700), np.uint8))
    setup, site, log = setup_for("free-space", regions), site_at(50.5, 149.5), Log()
    full_db, coarse_db = (
        predict_heatmap(setup, site, BANDS, log, 1000, full_detail_m=detail_m).bands[BANDS[0]]
        for detail_m in (None, 100)
    )
    assert np.array_equal(coarse_db[50:250, :150], full_db[50:250, :150])
    for first, end, side in ((160, 240, 2), (256, 448, 4), (464, 696, 8)):
        middles_db = full_db[side // 2 : 296 : side, first + side // 2 : end : side]
        assert np.array_equal(coarse_db[:296, first:end], np.kron(middles_db, np.ones((side, side))))
    assert np.isfinite(coarse_db).all()
    assert "squares of up to 8 m" in " ".join(log.notes)


def test_a_long_run_is_told_of_the_far_field(maps):
    log = Log()
    HeatmapRun(setup_for("uma", maps[0]), SITE, BANDS, log, 2900, 0.5)
    assert "set FULL_DETAIL_M to 500" in " ".join(log.notes)
