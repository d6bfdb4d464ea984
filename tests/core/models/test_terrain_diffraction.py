"""Delta-Bullington: against Py1812 and pycraf, and sweeps against links."""

import numpy as np
import pytest
from support.models import model_of, weighted_sum

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.geo.dem import Dem
from ample.ample_plugin.geo.grid import Window
from ample.ample_plugin.models.formulas.diffraction import bullington_db, knife_edge_db
from ample.ample_plugin.models.parameters import PATH_LOSS
from ample.ample_plugin.models.terms.terrain import terrain_db
from ample.ample_plugin.paths import sweep as sweeps
from ample.ample_plugin.paths.horizons import link_horizons
from ample.ample_plugin.paths.links import Receivers
from ample.ample_plugin.prediction.heatmap import predict_heatmap
from ample.ample_plugin.sites.site import Site
from ample.tests.support import scenes

TERRAIN_ONLY = model_of(weighted_sum({"terrain_diffraction": 1.0}))
SHAPES = {
    "flat": lambda x, d: 0 * x,
    "ridge": lambda x, d: 150 * np.exp(-(((x / d - 0.6) / 0.05) ** 2)),
    "hills": lambda x, d: 40 * np.sin(x / 700) + 25 * np.sin(x / 230 + 1),
    "valley": lambda x, d: 300 * (2 * x / d - 1) ** 2,
    "dome": lambda x, d: 60 * np.sin(np.pi * x / d),
    "slope": lambda x, d: -0.01 * x + 3 * np.sin(x / 400),
}
# L_d_50 of pycraf 2.1 (P.452-16, vertical polarisation, delta N = 39.25), on the shapes sampled every 50 m.
# Shape, distance, both antenna heights, MHz, dB.
PYCRAF = [
    ("flat", 2000, 30, 1.5, 900, 1.16),
    ("flat", 10000, 30, 1.5, 150, 31.0),
    ("flat", 20000, 60, 10, 2100, 0.0),
    ("flat", 50000, 100, 2, 450, 33.03),
    ("flat", 5000, 12, 3, 6000, 0.0),
    ("ridge", 2000, 30, 1.5, 900, 46.61),
    ("ridge", 10000, 30, 1.5, 150, 31.86),
    ("ridge", 20000, 60, 10, 2100, 39.82),
    ("ridge", 50000, 100, 2, 450, 30.82),
    ("ridge", 5000, 12, 3, 6000, 51.36),
    ("hills", 2000, 30, 1.5, 900, 38.89),
    ("hills", 10000, 30, 1.5, 150, 16.41),
    ("hills", 20000, 60, 10, 2100, 40.46),
    ("hills", 50000, 100, 2, 450, 37.22),
    ("hills", 5000, 12, 3, 6000, 45.16),
    ("valley", 2000, 30, 1.5, 900, 0.0),
    ("valley", 10000, 30, 1.5, 150, 0.0),
    ("valley", 20000, 60, 10, 2100, 0.0),
    ("valley", 50000, 100, 2, 450, 0.65),
    ("valley", 5000, 12, 3, 6000, 0.0),
    ("dome", 2000, 30, 1.5, 900, 39.3),
    ("dome", 10000, 30, 1.5, 150, 44.9),
    ("dome", 20000, 60, 10, 2100, 29.25),
    ("dome", 50000, 100, 2, 450, 43.55),
    ("dome", 5000, 12, 3, 6000, 45.07),
    ("slope", 2000, 30, 1.5, 900, 0.32),
    ("slope", 10000, 30, 1.5, 150, 30.34),
    ("slope", 20000, 60, 10, 2100, 0.0),
    ("slope", 50000, 100, 2, 450, 35.78),
    ("slope", 5000, 12, 3, 6000, 4.39),
]
# The same on N42E001.hgt, sampled every 60 m along the geodesic, from 30 m to 10 m. Both ends, MHz, dB.
PYCRAF_PYRENEES = [
    (1.505, 42.48, 1.484, 42.507, 150, 0.0),
    (1.425, 42.269, 1.523, 42.242, 150, 44.35),
    (1.52, 42.111, 1.535, 42.113, 450, 0.0),
    (1.432, 42.415, 1.373, 42.401, 450, 49.27),
    (1.354, 42.261, 1.336, 42.247, 900, 16.16),
    (1.685, 42.39, 1.697, 42.323, 900, 42.35),
    (1.364, 42.488, 1.365, 42.465, 3500, 0.0),
    (1.549, 42.411, 1.583, 42.536, 3500, 69.2),
    (1.316, 42.311, 1.314, 42.285, 150, 39.08),
    (1.557, 42.441, 1.585, 42.369, 150, 39.24),
    (1.636, 42.304, 1.637, 42.319, 450, 27.67),
    (1.359, 42.428, 1.414, 42.514, 450, 56.16),
    (1.377, 42.421, 1.358, 42.396, 900, 38.45),
    (1.642, 42.445, 1.755, 42.437, 900, 53.5),
    (1.41, 42.103, 1.419, 42.116, 3500, 49.2),
    (1.634, 42.213, 1.549, 42.255, 3500, 70.79),
]


def rough_ground(count, cell_m):
    y, x = np.mgrid[:count, :count] * cell_m
    return 500 + 25 * np.sin(x / 95 + np.sin(y / 140)) * np.cos(y / 120) + 6 * np.sin((x + y) / 37)


def sweep_against_links_db(setup, site, radius_m, cell_size_m=None):
    heatmap = predict_heatmap(setup, site, [PATH_LOSS], Log(), radius_m, cell_size_m)
    rows, columns = np.nonzero(np.isfinite(heatmap.bands[PATH_LOSS]))
    some = np.random.default_rng(0).choice(len(rows), 1000)
    links_db = scenes.predicted(setup, site, scenes.cell_receivers(heatmap.grid, rows[some], columns[some]))
    assert links_db.mean() > 10
    return heatmap.bands[PATH_LOSS][rows[some], columns[some]] - links_db


# The exact loss, from scipy.special.fresnel. The standard's J(v) approximates it.
@pytest.mark.parametrize(("v", "expected_db"), [(-0.5, 1.8586), (0, 6.0206), (1, 13.8641), (5, 26.9362)])
def test_a_knife_edge_agrees_with_the_fresnel_integral(v, expected_db):
    assert knife_edge_db(v) == pytest.approx(expected_db, abs=0.15)


# dl_bull of eeveetza/Py1812 (ITU-R P.1812), with an effective earth radius of 8,494.667 km.
@pytest.mark.parametrize(
    ("distances_km", "ground_m", "tx_m", "rx_m", "frequency_mhz", "expected_db"),
    [
        pytest.param((0, 4, 10), (0, 80, 0), 30, 10, 900, 32.2887, id="one edge"),
        pytest.param((0, 2, 5, 9, 12), (100, 180, 140, 210, 120), 30, 1.5, 1800, 43.5154, id="two edges"),
        pytest.param((0, 1, 2, 3, 4), (50, 55, 58, 52, 50), 20, 5, 868, 7.5945, id="in sight"),
        pytest.param((0, 10, 20, 30, 40, 50), (0,) * 6, 30, 2, 450, 18.7016, id="earth bulge"),
        pytest.param((0, 0.5, 1), (0, 0, 0), 30, 30, 3500, 0, id="clear"),
    ],
)
def test_bullington_agrees_with_py1812(distances_km, ground_m, tx_m, rx_m, frequency_mhz, expected_db):
    x, z = 1000 * np.float32(distances_km), np.float32(ground_m)
    ground = link_horizons(x, np.ones(1, np.float32), z[None] - z[0], tx_m, x[-1:], z[-1:] - z[0], rx_m)
    edges = ground.tx_angle, ground.rx_angle, ground.intrusion
    assert bullington_db(*edges, ground.distance_m, frequency_mhz)[0] == pytest.approx(expected_db, abs=0.01)


@pytest.mark.parametrize(("shape", "distance_m", "tx_m", "rx_m", "frequency_mhz", "expected_db"), PYCRAF)
def test_links_agree_with_pycraf(tmp_path, shape, distance_m, tx_m, rx_m, frequency_mhz, expected_db):
    x = np.arange(-100, distance_m + 101, 50.0)
    ground_m = np.tile(200 + SHAPES[shape](x, distance_m), (5, 1))
    regions = scenes.write_regions(tmp_path / "map.tif", np.ones(ground_m.shape, np.uint8), cell_m=50)
    site, receiver = scenes.site_at(125, 125, tx_m, frequency_mhz), scenes.receivers_at(125 + distance_m, 125, rx_m)
    setup = scenes.setup_for(TERRAIN_ONLY, regions, scenes.write_terrain(tmp_path / "dem.tif", ground_m, 50))
    assert scenes.predicted(setup, site, receiver)[0] == pytest.approx(expected_db, abs=0.1)
    if shape == "flat":
        assert scenes.predicted(scenes.setup_for(TERRAIN_ONLY), site, receiver)[0] == pytest.approx(
            expected_db, abs=0.1
        )


def test_a_sweep_with_no_dem_agrees_with_links():
    errors_db = sweep_against_links_db(scenes.setup_for(TERRAIN_ONLY), scenes.site_at(0, 0, 30, 450), 50_000, 500)
    assert np.abs(errors_db).max() < 0.1


@pytest.mark.parametrize(("map_cell_m", "cell_size_m"), [(2, None), (2, 14), (10, None), (10, 7)])
def test_a_sweep_agrees_with_links_whatever_the_cell_sizes(tmp_path, map_cell_m, cell_size_m):
    regions = scenes.write_regions(tmp_path / "map.tif", np.ones((900 // map_cell_m,) * 2, np.uint8), cell_m=map_cell_m)
    setup = scenes.setup_for(
        TERRAIN_ONLY, regions, scenes.write_terrain(tmp_path / "dem.tif", rough_ground(30, 30), 30)
    )
    errors_db = sweep_against_links_db(setup, scenes.site_at(410.3, 440.8, 10, 900), 400, cell_size_m)
    assert np.abs(errors_db).mean() < 0.5


@pytest.mark.parametrize("map_cell_m", [2, 5, 15])
def test_blocks_and_windows_change_no_value(tmp_path, monkeypatch, map_cell_m):
    count = 900 // map_cell_m
    regions = scenes.write_regions(tmp_path / "map.tif", np.ones((count, count), np.uint8), cell_m=map_cell_m)
    maps = scenes.setup_for(
        TERRAIN_ONLY, regions, scenes.write_terrain(tmp_path / "dem.tif", rough_ground(30, 30), 30)
    ).maps

    def swept(within):
        site = scenes.site_at(410.3, 440.8, 10, 900)
        sweep = sweeps.Sweep(maps, site, regions.grid, regions.grid, 2000, 1.5, Log(), within=within)
        loss_db = np.full((sweep.window.height, sweep.window.width), np.nan)
        list(sweep.each(lambda paths, cells: loss_db.put(cells, terrain_db(paths, 900)), Log()))
        return loss_db

    whole_db = swept(None)
    monkeypatch.setattr(sweeps, "_BLOCK_SAMPLES", 9000)
    left, top, side = count // 2, count // 6, count // 4
    part_db = swept(Window(left, top, side, side))
    np.testing.assert_allclose(part_db, whole_db[top : top + side, left : left + side], atol=0.02)


def test_the_pyrenees_raster_is_within_a_decibel_of_links(data):
    setup = scenes.setup_for(TERRAIN_ONLY, None, Dem.open(str(data / "maps" / "N42E001.hgt")))
    assert np.abs(sweep_against_links_db(setup, Site("", 1.5218, 42.5075, 30, 900), 20_000)).mean() < 1


def test_links_in_the_pyrenees_agree_with_pycraf(data):
    setup = scenes.setup_for(TERRAIN_ONLY, None, Dem.open(str(data / "maps" / "N42E001.hgt")))
    errors_db = []
    for *tx, lon_deg, lat_deg, frequency_mhz, expected_db in PYCRAF_PYRENEES:
        receiver = Receivers(np.array([lon_deg]), np.array([lat_deg]), np.array([10.0]))
        errors_db.append(scenes.predicted(setup, Site("", *tx, 30, frequency_mhz), receiver)[0] - expected_db)
    assert np.abs(errors_db).max() < 1
