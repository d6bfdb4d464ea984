"""The ground that paths meet: at summits, in any unit, over the sea, and under a surface model."""

from dataclasses import replace

import numpy as np
import pytest
from osgeo import gdal, osr
from support.scenes import (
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
from ample.ample_plugin.geo.crs import WGS84, transform
from ample.ample_plugin.geo.dem import SURFACE_METADATA, Dem
from ample.ample_plugin.geo.grid import Grid, Window
from ample.ample_plugin.geo.rasters import RasterWriter
from ample.ample_plugin.geo.relief import Relief
from ample.ample_plugin.paths.links import Links, Receivers
from ample.ample_plugin.paths.scene import Maps
from ample.ample_plugin.paths.sweep import Sweep
from ample.ample_plugin.planning.selection.candidates import Search, find_candidates
from ample.ample_plugin.prediction.heatmap import predict_heatmap
from ample.ample_plugin.prediction.profile import trace_profile
from ample.ample_plugin.regions import classes
from ample.ample_plugin.sites.site import Site

ndimage = pytest.importorskip("scipy.ndimage")
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
US_FOOT_M = 1200 / 3937


def elevations_m(maps, site, receivers):
    links = Links(maps, site, receivers, Log())
    return links.mast.ground_m, links.measure(lambda paths: {"m": paths.rx_elevation_m}, Log())["m"]


def whole_scene(regions, terrain, column=0):
    grid = regions.grid
    return Maps(regions, terrain).scene(grid, [0, grid.width - 1, column], [grid.height - 1, 0, 0], Log())


@pytest.mark.parametrize("map_cell_m", [None, 5, 70])
@pytest.mark.parametrize(
    "crs, cell, lon_deg, lat_deg",
    [
        (WGS84, 1 / 1200, 1.5, 42.5),
        (WGS84, 1 / 3600, 18.0, 69.6),
        ("EPSG:3857", 50, -70.3, -33.4),
        ("EPSG:32633", 30, 17.9, 47.8),
        ("EPSG:2264", 100, -82.2, 35.7),
        ("EPSG:3413", 32, -51.7, 64.2),
    ],
)
def test_the_ground_under_a_point_is_the_dems_bilinear_value(tmp_path, crs, cell, lon_deg, lat_deg, map_cell_m):
    rng = np.random.default_rng([13, map_cell_m or 0])
    x, y = map(float, transform(lon_deg, lat_deg, WGS84, crs))
    grid, heights_m = Grid((x, cell, 0, y, 0, -cell), 60, 60, crs), rng.uniform(2000, 2060, (60, 60))
    columns, rows = rng.uniform(15, 45, (2, 200))
    columns[0], rows[0] = 30.5, 30.5
    heights_m[30, 30] = 2100
    expected_m = ndimage.map_coordinates(heights_m, [rows - 0.5, columns - 0.5], order=1)
    map_crs = f"+proj=tmerc +lon_0={lon_deg + 2} +datum=WGS84"
    map_grid = map_cell_m and Grid.covering(grid.extent.to_crs(map_crs), map_cell_m)
    regions = map_grid and write_regions(tmp_path / "map.tif", np.ones(map_grid.shape, np.uint8), grid=map_grid)
    maps = Maps(regions, write_terrain(tmp_path / "dem.tif", heights_m, grid=grid))
    lon, lat = grid.to_lon_lat(columns, rows)
    for at in (0, 1):
        site = Site("a", lon[at], lat[at], 20, 900)
        mast_m, found_m = elevations_m(maps, site, Receivers(lon, lat, np.full(200, 1.5)))
        assert found_m == pytest.approx(expected_m, abs=0.1)
        traced = maps.grid_for(site.lon_deg, site.lat_deg, 200)
        swept_m = Sweep(maps, site, traced, traced, 200, 1.5, Log()).mast.ground_m
        assert [mast_m, swept_m] == pytest.approx([expected_m[at]] * 2, abs=0.1)


@pytest.mark.parametrize("model", ["general", "itm"])
def test_either_end_keeps_its_summit_under_any_model(tmp_path, model):
    grid, heights_m = Grid((1.5, 1 / 1200, 0, 42.5, 0, -1 / 1200), 40, 40, WGS84), np.full((40, 40), 2000.0)
    heights_m[[10, 30], [10, 30]] = 2060
    maps = setup_for(model, None, write_terrain(tmp_path / "dem.tif", heights_m, grid=grid)).maps
    lon, lat = grid.to_lon_lat(np.array([10.5, 30.5]), np.array([10.5, 30.5]))
    mast_m, found_m = elevations_m(maps, Site("a", lon[0], lat[0], 20, 900), Receivers(lon[1:], lat[1:], np.ones(1)))
    assert [mast_m, *found_m] == pytest.approx([2060, 2060], abs=0.1)


@pytest.mark.parametrize("model", ["itm", "itu-p1812"])
def test_a_summit_link_is_clear_from_either_end(data, model):
    setup, ends = (
        setup_for(model, terrain=Dem.open(str(data / "maps/N42E001.hgt"))),
        np.array([[1.4675, 42.51], [1.6167, 42.5364]]),
    )
    for mast, far in (ends, ends[::-1]):
        loss_db = predicted(setup, Site("a", *mast, 20, 5800), Receivers(far[:1], far[1:], np.array([20.0])))
        assert loss_db == pytest.approx([130], abs=1)


def test_a_link_between_two_pyrenean_summits_is_clear(data):
    setup = setup_for("general", terrain=Dem.open(str(data / "maps/N42E001.hgt")), rx_height_m=20)
    profile = trace_profile(setup, Site("a", 1.4675, 42.51, 20, 5800), 1.6167, 42.5364, Log())
    assert profile.section.ground_m[0] == pytest.approx(2361, abs=0.1)
    assert profile.los and profile.section.clearance[0] == pytest.approx(1, abs=0.3)
    assert profile.path_loss_db == pytest.approx(130, abs=1)


def stored(path, values, crs="EPSG:32633", unit="", scale=1.0, offset=0.0, kind=gdal.GDT_Float32):
    """As a VRT, which unlike a GeoTIFF keeps the band's unit and the CRS's apart."""
    source = gdal.GetDriverByName("GTiff").Create(f"{path}.tif", *values.shape[::-1], 1, kind)
    source.GetRasterBand(1).WriteArray(values)
    source.FlushCache()
    dataset, reference = gdal.Translate(str(path), f"{path}.tif", format="VRT"), osr.SpatialReference()
    reference.SetFromUserInput(crs)
    dataset.SetSpatialRef(reference)
    dataset.SetGeoTransform(grid_like(values, 50).geotransform)
    band = dataset.GetRasterBand(1)
    band.SetUnitType(unit), band.SetScale(scale), band.SetOffset(offset)
    return str(path)


def hills_m(seed):
    return 900 + np.round(ndimage.gaussian_filter(np.random.default_rng(seed).normal(0, 400, (60, 60)), 3), 1)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    "unit_m, stated, given",
    [
        (0.3048, {"unit": "ft"}, None),
        (US_FOOT_M, {"unit": "ftUS"}, None),
        (US_FOOT_M, {"unit": "US survey foot", "crs": "EPSG:32633+6360"}, None),
        (US_FOOT_M, {"crs": "EPSG:32633+6360"}, None),
        (1, {"crs": "EPSG:32633+3855"}, None),
        (0.1, {"unit": "dm", "kind": gdal.GDT_Int16}, None),
        (0.01, {"unit": "Centimetres", "kind": gdal.GDT_Int32}, None),
        (1, {"scale": 0.1, "offset": 500, "kind": gdal.GDT_UInt16}, None),
        (0.3048, {"unit": "feet", "scale": 0.5, "offset": -100}, None),
        (0.3048, {}, "ft"),
        (0.001, {"unit": "furlong"}, "mm"),
    ],
)
def test_the_same_heights_in_any_unit_and_encoding_give_the_same_loss(tmp_path, seed, unit_m, stated, given):
    height_m, log = hills_m(seed), Log()
    values = (height_m / unit_m - stated.get("offset", 0)) / stated.get("scale", 1)
    terrain = Dem.open(stored(tmp_path / "dem.vrt", values, **stated), unit=given)
    links = site_at(700, 900, 15, 900), receivers_at(*np.random.default_rng(seed).uniform(100, 2900, (2, 40)))
    expected_db = predicted(setup_for("general", None, write_terrain(tmp_path / "m.tif", height_m, 50)), *links)
    assert np.ptp(expected_db) > 30
    assert predicted(setup_for("general", None, terrain), *links, log=log) == pytest.approx(expected_db, abs=0.02)
    assert "unit" not in " ".join(log.warnings)


def test_an_unknown_unit_is_refused_and_two_units_are_warned_of(tmp_path):
    with pytest.raises(AmpleError, match=r"'dBm'.*TERRAIN_UNIT"):
        Dem.open(stored(tmp_path / "a.vrt", hills_m(1), unit="dBm"))
    (doubt,) = Dem.open(stored(tmp_path / "b.vrt", hills_m(1), "EPSG:32633+6360", "m")).doubts
    assert "TERRAIN_UNIT" in doubt.text


@pytest.mark.parametrize("unit, mark", [("m", -9999), ("cm", -9999), ("dm", -32768), ("ft", -999)])
def test_a_void_that_lost_its_tag_is_no_height_in_any_unit(tmp_path, unit, mark):
    values = np.full((40, 40), 1000.0)
    values[18:22, 18:22] = mark
    terrain = Dem.open(stored(tmp_path / "dem.vrt", values, unit=unit))
    mast_m, found_m = elevations_m(Maps(None, terrain), site_at(200, 200), receivers_at(1000, 1000))
    assert found_m == pytest.approx([mast_m], abs=0.01)


def test_a_window_wholly_in_a_void_is_filled_as_in_the_whole_dem(tmp_path):
    """The pieces of a large heatmap may be that small. The void's middle is too far from any ground to fill."""
    values = np.full((100, 100), 1000.0)
    values[10:90, 10:90] = np.nan
    terrain = write_terrain(tmp_path / "dem.tif", values, 30)
    for corner, expected_m in ((15, 1000), (48, np.nan)):
        relief = Relief(terrain, terrain.grid.with_cell_size(3), Window(10 * corner, 10 * corner, 20, 20))
        assert relief.on_cells(Log()) == pytest.approx(np.full((20, 20), expected_m), nan_ok=True)


@pytest.mark.parametrize("kind", [gdal.GDT_Byte, gdal.GDT_Float32])
def test_a_hillshade_is_warned_of_and_low_hills_are_not(tmp_path, kind):
    write_terrain(tmp_path / "dem.tif", hills_m(1), 50)
    gdal.DEMProcessing(str(tmp_path / "shade.tif"), str(tmp_path / "dem.tif"), "hillshade")
    gdal.Translate(str(tmp_path / "typed.tif"), str(tmp_path / "shade.tif"), outputType=kind)
    assert "hillshade" in Dem.open(str(tmp_path / "typed.tif")).doubts[0].text
    y, x = np.mgrid[:200, :200]
    assert not write_terrain(tmp_path / "low.tif", 170 + 60 * np.sin(x / 20) * np.cos(y / 25), 50).doubts


def strait(depth_m, shore_m=5):
    """40 km across, in cells of 200 m."""
    return np.tile(np.where(np.abs(np.arange(200) - 99.5) < 95, -depth_m, shore_m), (10, 1))


@pytest.mark.parametrize("depth_m", [80, 3000])
@pytest.mark.parametrize("sea_code", [None, classes.WATER])
def test_a_sea_floor_counts_as_the_surface(tmp_path, depth_m, sea_code):
    codes = np.where(strait(1) < 0, sea_code or 0, classes.OPEN).astype(np.uint8)
    regions = sea_code and write_regions(tmp_path / "map.tif", codes, cell_m=200)
    floor, level = (
        setup_for("general", regions, write_terrain(tmp_path / f"{each}.tif", strait(each), 200), rx_height_m=10)
        for each in (depth_m, 0)
    )
    site, receivers, log = site_at(900, 1100, 10, 900), receivers_at([20_000, 39_500], 1100, 10), Log()
    assert predicted(floor, site, receivers, log=log) == pytest.approx(predicted(level, site, receivers))
    assert predicted(floor, site, receivers, "los").tolist() == [1, 0]
    assert ("BELOW_SEA_LEVEL" in " ".join(log.warnings)) == (sea_code != classes.WATER)
    assert "void" not in " ".join(log.warnings)
    maps = (
        predict_heatmap(each, site, ["path_loss_db"], Log(), 30_000).bands["path_loss_db"] for each in (floor, level)
    )
    np.testing.assert_array_equal(*maps)
    if regions:
        assert (whole_scene(regions, floor.maps.terrain).sea == (strait(1) < 0)).all()


@pytest.mark.parametrize("sign", ["mast", "rim", "polder", "houses", "lake", "open", "told", "surface"])
def test_dry_land_below_sea_level_keeps_its_height(tmp_path, sign):
    depth_m = 6 if sign == "polder" else 80
    ground_m, codes = strait(depth_m), np.ones((10, 200), np.uint8)
    if sign == "rim":
        ground_m[[0, -1]] = 5
    codes[3:7, 50:80] = {"houses": classes.BUILDING, "lake": classes.WATER}.get(sign, classes.OPEN)
    regions = write_regions(tmp_path / "map.tif", codes, cell_m=200) if sign in ("houses", "lake", "open") else None
    terrain = write_terrain(tmp_path / "dem.tif", ground_m, 200)
    terrain = replace(terrain, below_sea_level="land" if sign == "told" else "auto", includes_clutter=sign == "surface")
    site = site_at(5000 if sign == "mast" else 500, 1100)
    found_m = elevations_m(Maps(regions, terrain), site, receivers_at([13_000, 30_000], 1100))[1]
    assert found_m == pytest.approx([-depth_m] * 2, abs=1.5)
    log = Log()
    predicted(setup_for("free-space", regions, terrain), site, receivers_at(30_000, 1100), log=log)
    assert ("BELOW_SEA_LEVEL" in " ".join(log.warnings)) == (sign not in ("houses", "told", "surface"))


def test_a_polder_stays_below_the_sea_beside_it(tmp_path):
    ground_m, codes = strait(30), np.where(strait(1) < 0, classes.WATER, classes.OPEN).astype(np.uint8)
    ground_m[:, :4] = -4
    maps = Maps(
        write_regions(tmp_path / "map.tif", codes, cell_m=200), write_terrain(tmp_path / "dem.tif", ground_m, 200)
    )
    mast_m, found_m = elevations_m(maps, site_at(300, 1100), receivers_at(9000, 1100))
    assert [mast_m, *found_m] == pytest.approx([-4, 0], abs=0.01)


def test_the_jordan_valley_is_known_to_be_dry(tmp_path):
    grid = Grid((35.2, 0.002, 0, 31.87, 0, -0.002), 200, 10, WGS84)
    maps = Maps(None, write_terrain(tmp_path / "dem.tif", strait(250, 700), grid=grid))
    jericho = Receivers(np.array([35.45]), np.array([31.86]), np.array([1.5]))
    assert elevations_m(maps, Site("a", 35.203, 31.86, 30, 900), jericho)[1] == pytest.approx([-250])


@pytest.fixture(scope="module")
def hillside(tmp_path_factory):
    """A town of 2 m cells on a slope: its maps with and without heights, its ground, and its surface in a file."""
    folder, (codes, heights_m) = tmp_path_factory.mktemp("hillside"), town(buildings=140)
    heights_m = np.where(codes == classes.FOLIAGE, 10, heights_m * 1.5).astype(np.float32)
    ground_m = 300 + 0.08 * np.mgrid[:400, :400][1]
    full, plain = (write_regions(folder / f"{at}.tif", codes, each, 2) for at, each in enumerate((heights_m, None)))
    with RasterWriter(str(folder / "surface.tif"), full.grid, ["m"], metadata=SURFACE_METADATA) as writer:
        writer.write([(ground_m + heights_m).astype(np.float32)])
    return full, plain, ground_m, str(folder / "surface.tif")


def resampled(path, source, cell_m):
    gdal.Warp(str(path), source, dstSRS=WGS84, xRes=cell_m / 75e3, yRes=cell_m / 111e3, resampleAlg="average")
    return Dem.open(str(path))


@pytest.mark.parametrize("cell_m, has_heights, most_m", [(1, True, 1), (5, True, 1.5), (30, True, 1.5), (30, False, 3)])
def test_a_surface_model_leaves_the_bare_ground_with_no_pits(hillside, tmp_path, cell_m, has_heights, most_m):
    full, plain, ground_m, surface = hillside
    terrain = resampled(tmp_path / "dsm.tif", surface, cell_m)
    assert terrain.includes_clutter
    errors_m = (whole_scene(full if has_heights else plain, terrain).ground_m - ground_m)[40:-40, 40:-40]
    assert np.abs(errors_m).max() < most_m


def test_the_ground_under_a_surface_model_does_not_depend_on_the_reach(hillside, tmp_path):
    maps, site = Maps(hillside[1], resampled(tmp_path / "dsm.tif", hillside[3], 15)), site_at(400, 400)
    near_m, far_m = (elevations_m(maps, site, receivers_at(*at))[0] for at in ((410, 400), ([10, 790], [10, 790])))
    assert near_m == pytest.approx(far_m, abs=0.05)


@pytest.mark.parametrize("cell_m", [2, 30])
def test_a_surface_model_given_as_bare_ground_is_warned_of(hillside, tmp_path, cell_m):
    regions, _, ground_m, surface = hillside
    rough = write_terrain(tmp_path / "rough.tif", ground_m + ndimage.zoom(hills_m(1), 400 / 60) - 900, 2)
    for source, is_surface in ((surface, True), (rough.path, False)):
        terrain, log = replace(resampled(tmp_path / f"{is_surface}.tif", source, cell_m), includes_clutter=False), Log()
        predicted(
            setup_for("general", regions, terrain), site_at(400, 400), receivers_at([30, 770], [30, 770]), log=log
        )
        assert ("TERRAIN_INCLUDES_CLUTTER" in " ".join(log.warnings)) == is_surface


def test_a_surface_model_with_no_region_map_gets_a_true_warning(hillside):
    log = Log()
    predicted(setup_for("general", None, Dem.open(hillside[3]), log), site_at(400, 400), receivers_at(90, 90), log=log)
    assert "too weak" in " ".join(log.warnings) and "open country" not in " ".join(log.warnings)


def test_neither_a_seamount_nor_a_roof_is_a_hilltop(hillside, tmp_path):
    y, x = np.mgrid[:60, :120]
    ground_m = (
        -300 + 350 * np.exp(-((x - 30) ** 2 + (y - 30) ** 2) / 90) + 250 * np.exp(-((x - 90) ** 2 + (y - 30) ** 2) / 90)
    )
    (island,) = find_candidates(None, write_terrain(tmp_path / "dem.tif", ground_m, 100), Search(spacing_m=2000), Log())
    assert island.rise_m == pytest.approx(50, abs=1)
    surface, search = resampled(tmp_path / "dsm.tif", hillside[3], 10), Search(spacing_m=100, roofs=False)
    assert find_candidates(hillside[0], replace(surface, includes_clutter=False), search, Log())
    with pytest.raises(AmpleError, match="No hilltop"):
        find_candidates(hillside[0], surface, search, Log())
