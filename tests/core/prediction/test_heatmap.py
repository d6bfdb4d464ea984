"""The sweep: against formulas, against single links, and in any coordinate system."""

import numpy as np
import pytest
from support.scenes import (
    cell_receivers,
    grid_like,
    predicted,
    receivers_at,
    setup_for,
    site_at,
    town,
    write_regions,
    write_terrain,
)

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.geo.crs import WGS84, ground_offset_m, transform, utm_crs
from ample.ample_plugin.geo.grid import Grid, Window
from ample.ample_plugin.models.parts.part import median_db
from ample.ample_plugin.paths.sweep import Sweep
from ample.ample_plugin.prediction.heatmap import predict_heatmap
from ample.ample_plugin.regions.classes import BUILDING, FOLIAGE, LANE, OPEN, WATER
from ample.ample_plugin.sites.site import Site

BANDS = ["path_loss_db", "los"]


def hills(size, cell_m):
    y, x = np.mgrid[:size, :size] * cell_m
    return 300 + 12 * np.sin(x / 70) * np.cos(y / 95)


@pytest.mark.parametrize("position", [(100.5, 100.5), (100, 100), (3.2, 187.9)])
def test_one_class_gives_log_distance_in_every_cell_of_the_circle(tmp_path, position):
    regions = write_regions(tmp_path / "map.tif", np.full((200, 200), WATER, np.uint8))
    heatmap = predict_heatmap(setup_for("suburban-868", regions), site_at(*position), BANDS, Log(), radius_m=90.2)
    x, y = heatmap.grid.to_map(*np.meshgrid(np.arange(heatmap.grid.width) + 0.5, np.arange(heatmap.grid.height) + 0.5))
    distance_m = np.hypot(x - 680_000 - position[0], y - 5_300_000 - position[1])
    loss_db = heatmap.bands["path_loss_db"]
    assert np.isnan(loss_db[distance_m > 90.21]).all()
    inside = distance_m < 90.19
    assert loss_db[inside] == pytest.approx(81.54 + 10.8 * np.log10(np.maximum(distance_m[inside], 1)), abs=0.02)


@pytest.mark.parametrize(("hilly", "cell_size_m"), [(False, None), (True, None), (True, 3), (False, 0.5)])
def test_a_heatmap_agrees_with_single_links(tmp_path, hilly, cell_size_m):
    terrain = write_terrain(tmp_path / "dem.tif", hills(21, 20), cell_m=20) if hilly else None
    setup, site = setup_for("uma", write_regions(tmp_path / "map.tif", *town()), terrain), site_at(203.7, 191.2)
    heatmap = predict_heatmap(setup, site, BANDS, Log(), cell_size_m=cell_size_m)
    rows, columns = np.random.default_rng(0).integers(0, heatmap.grid.width - 1, (2, 5000))
    receivers = cell_receivers(heatmap.grid, rows, columns)
    same = heatmap.bands["los"][rows, columns] == predicted(setup, site, receivers, "los")
    difference_db = heatmap.bands["path_loss_db"][rows, columns] - predicted(setup, site, receivers)
    assert 0.1 < np.nanmean(heatmap.bands["los"]) < 0.9
    assert same.mean() >= 0.99
    assert np.abs(difference_db[same]).mean() <= 0.1


@pytest.mark.parametrize(("hilly", "mast_m"), [(False, 2), (False, 14), (True, 9), (True, 90)])
def test_the_shortcuts_through_a_town_change_no_value(tmp_path, monkeypatch, hilly, mast_m):
    codes, heights_m = town()
    codes[215:218, 150:260], heights_m[215:218, 150:260] = BUILDING, 20  # so that nothing to the south is in sight
    terrain = write_terrain(tmp_path / "dem.tif", hills(21, 20), cell_m=20) if hilly else None
    setup = setup_for("uma", write_regions(tmp_path / "map.tif", codes, heights_m), terrain)
    found = []
    for many in (1, 10**9):
        monkeypatch.setattr("ample.ample_plugin.paths.paths._MANY_RECEIVERS", many)
        found.append(predict_heatmap(setup, site_at(203.7, 191.2, mast_m), BANDS, Log()).bands)
    assert np.array_equal(found[0]["los"], found[1]["los"])
    assert np.abs(found[0]["path_loss_db"] - found[1]["path_loss_db"]).max() <= 1 / 64


def test_a_part_of_a_sweep_equals_the_whole(tmp_path):
    terrain = write_terrain(tmp_path / "dem.tif", hills(21, 20), cell_m=20)
    setup, site = setup_for("uma", write_regions(tmp_path / "map.tif", *town()), terrain), site_at(203.7, 191.2)
    grid = setup.maps.regions.grid

    def swept(within):
        sweep = Sweep(setup.maps, site, grid, grid, 400, 1.5, Log(), within=within)
        values = np.full((sweep.window.height, sweep.window.width), np.nan)
        for cells, loss_db in sweep.each(
            lambda paths, cells: (cells, median_db(paths, setup.model.parts, site.transmitter)), Log()
        ):
            values.ravel()[cells] = loss_db
        return values

    part = Window(250, 20, 130, 150)
    assert np.mean(np.abs(swept(part) - swept(None)[part.slices]) < 0.001) > 0.999


def town_in(path, crs, centre, cell_sizes, turn_deg=0.0):
    """The same town on the ground, around a longitude and latitude, sampled on another grid."""
    codes, heights_m = town()
    x, y = transform(*centre, WGS84, crs)
    cos, sin, (across, down), half = np.cos(np.radians(turn_deg)), np.sin(np.radians(turn_deg)), cell_sizes, 330
    steps = np.array([[across * cos, down * sin], [across * sin, -down * cos]])
    corner = np.array([x, y]) - steps @ [half + 0.3, half + 0.3]
    grid = Grid((corner[0], *steps[0], corner[1], *steps[1]), 2 * half, 2 * half, crs)
    lattice = np.array([0, 2 * half])
    offsets = ground_offset_m(*grid.to_lon_lat(*np.meshgrid(lattice, lattice)), *centre)
    share = (np.arange(2 * half) + 0.5) / (2 * half)
    blend = np.array([1 - share, share])
    east_m, north_m = (blend.T @ corners @ blend for corners in offsets)
    cell = np.clip(200 - north_m, 0, 399).astype(int), np.clip(200 + east_m, 0, 399).astype(int)
    return write_regions(path, codes[cell], heights_m[cell], grid=grid)


def loss_around(regions, centre):
    heatmap = predict_heatmap(setup_for("uma", regions), Site("", *centre, 30, 2100), BANDS, Log(), radius_m=190)
    east_m, north_m = np.random.default_rng(3).uniform(-130, 130, (2, 3000))
    per_degree_m = np.array(ground_offset_m(centre[0] + 0.001, centre[1] + 0.001, *centre)) * 1000
    column, row = heatmap.grid.locate(centre[0] + east_m / per_degree_m[0], centre[1] + north_m / per_degree_m[1])
    return heatmap.bands["path_loss_db"][row.astype(int), column.astype(int)]


@pytest.fixture(scope="module")
def loss_in_utm_db(tmp_path_factory):
    centre = 15.0, 48.0
    return loss_around(
        town_in(tmp_path_factory.mktemp("utm") / "map.tif", utm_crs(*centre), centre, (0.7, 0.7)), centre
    )


@pytest.mark.parametrize(
    ("crs", "centre", "cell_sizes", "turn_deg"),
    [
        (WGS84, (24.94, 60.17), (1.2e-5, 0.7e-5), 0),
        ("EPSG:3857", (24.94, 60.17), (1.4, 1.4), 0),
        ("EPSG:2264", (-78.94, 36.0), (2.3, 2.3), 0),  # feet
        ("EPSG:32633", (15.0, 48.0), (0.6, 0.9), 0),
        ("EPSG:32633", (17.9, 48.0), (0.7, 0.7), 25),
        ("EPSG:32756", (151.2, -33.87), (0.7, 0.7), 0),
        (WGS84, (0.001, 51.48), (1e-5, 0.7e-5), 0),
    ],
)
def test_the_same_town_gives_the_same_loss_in_any_crs(tmp_path, loss_in_utm_db, crs, centre, cell_sizes, turn_deg):
    loss_db = loss_around(town_in(tmp_path / "map.tif", crs, centre, cell_sizes, turn_deg), centre)
    assert np.abs(loss_db - loss_in_utm_db).mean() <= 0.5
    assert np.median(np.abs(loss_db - loss_in_utm_db)) <= 0.05


def test_a_ridge_in_the_north_shadows_the_north_and_the_site_has_the_least_loss(tmp_path):
    ground_m = np.zeros((101, 101))
    ground_m[28:32] = 80
    regions = write_regions(tmp_path / "map.tif", np.full((101, 101), OPEN, np.uint8), cell_m=10)
    setup = setup_for("uma", regions, write_terrain(tmp_path / "dem.tif", ground_m, cell_m=10))
    heatmap = predict_heatmap(setup, site_at(505, 505), BANDS, Log())
    assert not heatmap.bands["los"][:27].any()
    assert heatmap.bands["los"][33:].all()
    assert np.argmin(heatmap.bands["path_loss_db"]) == 50 * 101 + 50


@pytest.mark.parametrize("void", [np.nan, -32768])
def test_voids_are_filled_and_counted(tmp_path, void):
    ground_m = np.full((40, 40), 900.0)
    ground_m[18:22, 25:28] = void
    regions = write_regions(tmp_path / "map.tif", np.full((200, 200), OPEN, np.uint8), cell_m=2)
    log, setup = Log(), setup_for("uma", regions, write_terrain(tmp_path / "dem.tif", ground_m, cell_m=10))
    assert predict_heatmap(setup, site_at(200, 200), BANDS, log).bands["los"].all()
    assert "12 void pixels" in " ".join(log.warnings)


def test_cells_without_terrain_get_no_value_and_their_share_is_told(tmp_path):
    regions = write_regions(tmp_path / "map.tif", np.full((200, 200), OPEN, np.uint8), cell_m=2)
    log, setup = (
        Log(),
        setup_for("uma", regions, write_terrain(tmp_path / "dem.tif", np.full((40, 20), 900), cell_m=10)),
    )
    loss_db = predict_heatmap(setup, site_at(100, 200), BANDS, log).bands["path_loss_db"]
    assert np.isfinite(loss_db[:, :100]).all()
    assert np.isnan(loss_db[:, 100:]).all()
    assert "50% of the area has no terrain" in " ".join(log.warnings)
    with pytest.raises(AmpleError, match="where the terrain has no data"):
        predict_heatmap(setup, site_at(300, 200), BANDS, log)


def test_a_coarse_dem_that_just_covers_the_map_leaves_no_cell_out(tmp_path):
    regions = write_regions(tmp_path / "map.tif", np.full((120, 120), OPEN, np.uint8))
    setup = setup_for("uma", regions, write_terrain(tmp_path / "dem.tif", np.full((3, 3), 900), cell_m=40))
    assert np.isfinite(predict_heatmap(setup, site_at(60, 60), BANDS, Log()).bands["path_loss_db"]).all()


def test_a_surface_model_does_not_count_buildings_twice(tmp_path):
    codes, heights_m = town()
    codes[codes == FOLIAGE] = OPEN
    regions = write_regions(tmp_path / "map.tif", codes, heights_m)
    surface = write_terrain(tmp_path / "dsm.tif", 200 + heights_m)
    surface = type(surface).open(surface.path, includes_clutter=True)
    flat, over = (
        predict_heatmap(setup_for("uma", regions, t), site_at(200, 200), BANDS, Log()) for t in (None, surface)
    )
    assert np.mean(flat.bands["los"] == over.bands["los"]) > 0.999


def test_unknown_heights_take_the_median_of_the_whole_map(tmp_path):
    codes, heights_m = np.full((9, 600), OPEN, np.uint8), np.zeros((9, 600), np.float32)
    codes[:, 50:60] = codes[:, 500:530] = BUILDING
    heights_m[:, 500:530] = np.repeat([4, 6, 40], 10)
    log, setup = Log(), setup_for("uma", write_regions(tmp_path / "map.tif", codes, heights_m))
    # Over a 6 m roof that ends 50 m away, the line from 30 m is down to 1.5 m at 59.4 m.
    assert predicted(setup, site_at(10, 4), receivers_at([67, 71], 4), "los", log).tolist() == [0, 1]
    assert "100% of the building cells have no height. They are assumed 6 m high" in " ".join(log.warnings)


def test_the_published_limits_are_warned_of(tmp_path):
    codes = np.full((200, 200), LANE, np.uint8)
    codes[95:105, 95:105], codes[:20] = FOLIAGE, 40
    regions = write_regions(tmp_path / "map.tif", codes, cell_m=20, user_classes={40: "vineyard"})
    log = Log()
    predict_heatmap(setup_for("uma", regions, log=log), site_at(2000, 2000, 45, 28_000), BANDS, log, radius_m=2000)
    told = " ".join(log.warnings)
    for words in ("ray-tracing", "stands in foliage", "28000 MHz is outside", "45 m is outside", "'open' stands in"):
        assert words in told
    assert "44% of the cells lie outside the model's distance range" in told  # 1 - (1500 / 2000)^2
    log = Log()
    predict_heatmap(setup_for("uma", regions), site_at(1000, 1000, 30, 3600), BANDS, log)
    assert "less loss than free space" in " ".join(log.warnings)


def test_a_grid_too_large_is_refused_with_its_size(tmp_path):
    regions = write_regions(
        tmp_path / "map.tif", np.ones((100, 100), np.uint8), grid=grid_like(np.ones((100, 100)), 2000)
    )
    with pytest.raises(AmpleError, match=r"[\d,]{15,} cells.*CELL_SIZE_M"):
        predict_heatmap(setup_for("uma", regions), site_at(1e5, 1e5), BANDS, Log(), 100_000, 0.1)


def test_a_draft_has_the_same_cells_and_nearly_the_same_values(tmp_path):
    setup, site = setup_for("uma", write_regions(tmp_path / "map.tif", *town())), site_at(100.5, 100.5)
    exact_db, draft_db = (
        predict_heatmap(setup, site, BANDS, Log(), 90, 4, draft=draft).bands["path_loss_db"] for draft in (False, True)
    )
    assert np.array_equal(np.isnan(exact_db), np.isnan(draft_db))
    assert 0 < np.nanmean(np.abs(exact_db - draft_db)) < 1.5
