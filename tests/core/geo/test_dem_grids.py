"""DEMs across the antimeridian, in feet, or much finer than the region map."""

from dataclasses import replace

import numpy as np
import pytest
from support.scenes import predicted, receivers_at, setup_for, site_at, write_regions, write_terrain

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.geo.crs import WGS84
from ample.ample_plugin.geo.grid import Grid
from ample.ample_plugin.paths.links import Links, Receivers
from ample.ample_plugin.paths.scene import Maps
from ample.ample_plugin.sites.site import Site

pytest.importorskip("scipy")


@pytest.mark.parametrize(
    ("west_deg", "columns", "lon_deg"),
    [(179, 200, 179.99), (179, 200, -179.99), (-180, 36_000, 179.99), (0, 36_000, -70)],
)
def test_a_dem_in_degrees_is_read_across_the_antimeridian_and_up_to_360(tmp_path, west_deg, columns, lon_deg):
    def ground_m(at_deg):
        return 500 + 2000 * np.clip((at_deg - lon_deg + 180) % 360 - 180, -0.2, 0.2)

    grid = Grid((west_deg, 0.01, 0, -16.9, 0, -0.01), columns, 20, WGS84)
    heights_m = np.tile(ground_m(west_deg + 0.01 * (np.arange(columns) + 0.5)), (20, 1))
    terrain = write_terrain(tmp_path / "dem.tif", heights_m, grid=grid)
    regions = write_regions(tmp_path / "map.tif", np.ones((20, 200), np.uint8), grid=replace(grid, width=200))
    at_deg = (lon_deg + np.array([-0.06, 0.03, 0.06]) + 180) % 360 - 180
    site, receivers = Site("a", lon_deg, -17, 30, 900), Receivers(at_deg, np.full(3, -17.0), np.full(3, 1.5))
    for maps in [Maps(None, terrain), Maps(regions, terrain)][: 2 if columns == 200 else 1]:
        found = Links(maps, site, receivers, Log()).measure(lambda paths: {"m": paths.rx_elevation_m}, Log())
        assert found["m"] == pytest.approx([380, 560, 620], abs=2)


def test_a_map_much_coarser_than_its_dem_is_warned_of(tmp_path):
    terrain = write_terrain(tmp_path / "dem.tif", np.zeros((100, 100)), cell_m=30)
    for cell_m in (30, 300):
        regions = write_regions(tmp_path / f"{cell_m}.tif", np.ones((3000 // cell_m,) * 2, np.uint8), cell_m=cell_m)
        log = Log()
        predicted(setup_for("general", regions, terrain), site_at(500, 500), receivers_at(2000, 2000), log=log)
        assert ("narrow ridges are lost" in " ".join(log.warnings)) == (cell_m == 300)


def test_a_dem_in_state_plane_feet_with_no_unit_is_warned_of(tmp_path):
    grid, log = Grid((2_000_000, 100, 0, 800_000, 0, -100), 50, 50, "EPSG:2264"), Log()
    setup = setup_for("general", terrain=write_terrain(tmp_path / "dem.tif", np.full((50, 50), 400), grid=grid))
    lon_deg, lat_deg = grid.to_lon_lat(np.array([10.0, 40.0]), np.array([10.0, 40.0]))
    predicted(setup, Site("a", lon_deg[0], lat_deg[0], 30, 900), Receivers(lon_deg, lat_deg, np.full(2, 1.5)), log=log)
    assert "heights are taken as metres" in " ".join(log.warnings)
