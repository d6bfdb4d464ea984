"""DEMs in degrees, with voids, with a ridge or with too little cover, in every algorithm that reads one."""

from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from support.level_maps import ZION, lon_lat, mappers
from support.map_sources import UTM, layer_file, raster_file
from support.small_runs import destinations, differences, digest

from ample.ample_plugin.geo.crs import WGS84, transform
from ample.ample_plugin.geo.rasters import grid_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("name", ["pathloss", "coverage"])
def test_a_dem_in_degrees_gives_what_its_utm_copy_does(level_map, data, tmp_path, name):
    dem, copy = str(data / "maps/zion-srtm.tif"), str(tmp_path / "utm.tif")
    gdal.Warp(copy, dem, dstSRS="EPSG:32612", xRes=30, yRes=30, resampleAlg="bilinear", outputType=gdal.GDT_Float32)
    own, other = (level_map(name, ZION, TERRAIN=each, PRESET="general", RADIUS_M=5000) for each in (dem, copy))
    for drawn in (own, other):
        assert drawn.distance_m[np.isfinite(drawn.dbm)].max() == pytest.approx(5000, abs=60)
        assert np.isfinite(drawn.dbm[drawn.distance_m < 4900]).all()
    inside = own.distance_m < 4900
    columns, rows = other.grid.locate(own.lon_deg[inside], own.lat_deg[inside])
    errors_db = own.dbm[inside] - other.dbm[rows.astype(int), columns.astype(int)]
    assert abs(errors_db.mean()) < 1 and np.median(np.abs(errors_db)) < 1 < own.dbm[inside].std() / 10


@pytest.fixture(scope="module")
def void(data, tmp_path_factory):
    """Part of the SRTM tile with and without its NoData tag, and places to the west and east of a void in it."""
    folder, tile = tmp_path_factory.mktemp("void"), gdal.Open(str(data / "maps/N42E001.hgt"))
    voids = np.argwhere(tile.ReadAsArray()[40:-40, 40:-40] == -32768) + 40
    row, column = voids[len(voids) // 2].tolist()
    paths = [str(folder / f"{name}.tif") for name in ("tagged", "bare")]
    for path, no_data in zip(paths, (-32768, "none")):
        gdal.Translate(path, tile, srcWin=(column - 40, row - 40, 80, 80), noData=no_data)
    assert gdal.Open(paths[1]).ReadAsArray().min() == -32768
    grid = grid_of(tile, "tile")
    return paths, *(tuple(map(float, grid.to_lon_lat(column + step, row + 0.5))) for step in (-12, 12))


@pytest.mark.parametrize("name", ["pathloss", "lsp", "coverage", "predictpoints", "profile", "candidatesites"])
def test_a_void_is_never_a_height(attempt, one_site, void, tmp_path, name):
    dems, west, east = void
    values = {"SITES": one_site(west), "PRESET": "3gpp-uma" if name == "lsp" else "general", "RADIUS_M": 2500}
    x, y = transform(*east, WGS84, UTM)
    values.update(RX=f"{x},{y} [{UTM}]", INPUT=layer_file(tmp_path / "in.geojson", [(f"POINT({x} {y})", {})], WGS84))
    tagged, bare = (
        attempt(name, **values, TERRAIN=dem, **destinations(name, tmp_path / Path(dem).stem)) for dem in dems
    )
    assert not tagged.error + bare.error
    assert differences(bare, digest(tagged), 0) == []
    assert "void" in tagged.warnings and "void" in bare.warnings
    if name == "profile":
        assert tagged["PATH_LOSS_DB"] < 200


@mappers
def test_a_ridge_shadows_its_own_side_and_the_peak_is_at_the_site(level_map, tmp_path, name):
    ground_m = np.zeros((101, 101))
    ground_m[30:33] = 80
    drawn = level_map(
        name,
        lon_lat(1010, 1010),
        {"height_m": 10},
        TERRAIN=raster_file(tmp_path / "dem.tif", ground_m, 20),
        PRESET="3gpp-uma" if name == "lsp" else "general",
    )
    assert drawn.at(0, 600) < drawn.at(0, -600) - 10
    assert drawn.at(0, -600) == pytest.approx(drawn.at(600, 0), abs=0.5)
    assert np.nanmax(drawn.dbm) == drawn.at(0, 0)


@mappers
def test_a_dem_under_half_the_area_is_told(level_map, tmp_path, name):
    regions = raster_file(tmp_path / "regions.tif", np.ones((50, 50)), 20)
    dem = raster_file(tmp_path / "dem.tif", np.full((50, 25), 300), 20)
    drawn = level_map(name, lon_lat(250, 500), REGIONS=regions, TERRAIN=dem, RADIUS_M=2000)
    assert "50% of the area has no terrain" in drawn.warnings
    assert np.isnan(drawn.dbm[drawn.east_m > 260]).all() and np.isfinite(drawn.dbm[drawn.east_m < 240]).all()
