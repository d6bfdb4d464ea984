"""`downloadmaps` against a mirror on 127.0.0.1."""

import itertools
import re

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsNetworkAccessManager, QgsProcessingException, QgsProcessingFeedback
from qgis.PyQt.QtNetwork import QNetworkProxy

from ample.ample_plugin.geo.rasters import grid_of
from ample.ample_plugin.regions.classes import BUILDING, BUILT_UP, FOLIAGE, OPEN, WATER
from ample.ample_plugin.sources import client, remote_tiles
from ample.ample_plugin.sources.cache import Cache
from ample.tools.made_up_world import World
from ample.tools.mirror import Mirror

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TERRAIN, COVER, OVERPASS = "copernicus", "worldcover", "overpass"
NAMES = {TERRAIN: "Copernicus GLO-30", COVER: "ESA WorldCover", OVERPASS: "Overpass"}


class Slope(World):
    """A plane, which any interpolation keeps, under a chessboard of woods and town."""

    terrain_rows = cover_rows = 240

    def __init__(self, lon_deg, lat_deg, missing=()):
        self.lon_deg, self.lat_deg, self.missing = lon_deg, lat_deg, missing

    def elevation_m(self, lon_deg, lat_deg):
        return 2000 + 600 * ((lon_deg - self.lon_deg + 180) % 360 - 180) + 900 * (lat_deg - self.lat_deg)

    def cover(self, lon_deg, lat_deg):
        return np.where((np.floor(lon_deg * 40) + np.floor(lat_deg * 40)) % 2, 10, 50)

    def terrain_tile(self, cell_m, south, west):
        return None if (cell_m, south, west) in self.missing else super().terrain_tile(cell_m, south, west)

    def cover_tile(self, south, west):
        return None if (10, south, west) in self.missing else super().cover_tile(south, west)


@pytest.fixture(autouse=True)
def waits_s(monkeypatch):
    waited_s = []
    monkeypatch.setattr(client, "pause", lambda duration_s, log: waited_s.append(duration_s))
    return waited_s


@pytest.fixture(scope="module")
def _mirror():
    with Mirror() as mirror:
        yield mirror


@pytest.fixture
def mirror(_mirror):
    _mirror.fault, _mirror.asked = lambda asked: None, []
    return _mirror


@pytest.fixture
def download(run, tmp_path):
    def download_maps(mirror, lon_deg=10.5, lat_deg=45.5, **changes):
        files = {"CACHE": tmp_path / "cache", "TERRAIN": tmp_path / "dem.tif", "REGIONS": tmp_path / "map.tif"}
        area = {"CENTRE": f"{lon_deg},{lat_deg} [EPSG:4326]", "RADIUS_M": 200}
        return run("downloadmaps", MIRROR=mirror.url, **{**files, **area, **changes})

    return download_maps


def cells(path):
    """Band 1, with each cell's longitude and latitude."""
    dataset = gdal.Open(str(path))
    grid = grid_of(dataset, "map")
    centres = np.meshgrid(np.arange(grid.width) + 0.5, np.arange(grid.height) + 0.5)
    return dataset.GetRasterBand(1).ReadAsArray(), *grid.to_lon_lat(*centres)


def both(results):
    return np.concatenate([gdal.Open(results[name]).ReadAsArray().ravel() for name in ("TERRAIN", "REGIONS")])


def fail(mirror, service, fault, times=None, when=lambda asked: True):
    faults = itertools.repeat(fault) if times is None else iter([fault] * times)
    mirror.fault = lambda asked: next(faults, None) if service in asked.path and when(asked) else None


def asked_of(mirror, service):
    return [asked for asked in mirror.asked if service in asked.path]


@pytest.mark.parametrize(
    ("lon_deg", "lat_deg"), [(-70.6, -33.9), (0, 0), (180, -17), (-179.99, 51), (9, 50), (151.2, -50)]
)
def test_the_maps_are_seamless_and_in_place_all_over_the_earth(download, run, tmp_path, lon_deg, lat_deg):
    world = Slope(lon_deg, lat_deg)
    with Mirror(world) as mirror:
        results = download(mirror, lon_deg, lat_deg, RADIUS_M=4000, CELL_SIZE_M=100)
    heights_m, *places = cells(results["TERRAIN"])
    assert np.abs(heights_m - world.elevation_m(*places)).max() < 600 * 1.5 / 240  # a tile lacks its east column
    assert np.median(np.abs(heights_m - world.elevation_m(*places))) < 0.01
    codes, *places = cells(results["REGIONS"])
    assert np.mean(codes == np.where(world.cover(*places) == 10, FOLIAGE, BUILT_UP)) > 0.98 and codes.all()
    mast = {"TX": f"{lon_deg},{lat_deg} [EPSG:4326]", "FREQUENCY_MHZ": 900, "RADIUS_M": 4000, "PRESET": "general"}
    heatmap = run("pathloss", **mast, **results, OUTPUT=tmp_path / "loss.tif")
    assert not re.search("no value|no data", heatmap.warnings)
    assert np.count_nonzero(cells(heatmap["OUTPUT"])[0] > 0) == pytest.approx(np.pi * 40**2, rel=0.02)


@pytest.mark.parametrize("lon_deg", [10.5, 180])
def test_buildings_stand_on_the_land_cover_with_their_heights(download, mirror, lon_deg):
    results = download(mirror, lon_deg, RADIUS_M=120)
    codes, lons_deg, lats_deg = cells(results["REGIONS"])
    houses = (lons_deg % 0.002 < 0.0003) & (lats_deg % 0.002 < 0.0003)
    assert houses.sum() > 150 and np.mean(houses == (codes == BUILDING)) > 0.999
    assert set(gdal.Open(results["REGIONS"]).ReadAsArray()[1][codes == BUILDING]) == {12}
    assert gdal.Open(results["TERRAIN"]).GetMetadataItem("AMPLE_SURFACE") == "YES"
    assert all(asked.headers["User-Agent"].startswith("AMPLE-for-QGIS/1.") for asked in mirror.asked)


def test_a_part_gives_its_outline_a_height_and_woods_take_the_default(download, mirror, monkeypatch):
    nodes, _, way = mirror.world.buildings(45.4999, 10.4999, 45.5001, 10.5001).partition("<way")
    outline = "<way" + way.replace('<tag k="height" v="12"/>', "")
    part = '<way id="9"' + way[way.index(">") :].replace('"building"', '"building:part"')
    monkeypatch.setattr(mirror.world, "buildings", lambda *box: nodes + outline + part)
    codes, heights_m = gdal.Open(
        download(mirror, RADIUS_M=1500, CELL_SIZE_M=5, DEFAULT_TREE_HEIGHT_M=22)["REGIONS"]
    ).ReadAsArray()
    assert set(heights_m[codes == BUILDING]) == {12} and set(heights_m[codes == FOLIAGE]) == {22}
    assert 'way["building:part"]' in mirror.asked[-1].form


def test_missing_tiles_are_sea_unless_glo_90_has_them_and_a_second_run_asks_nothing(download):
    sea = [(30, 44, 8), (90, 44, 8), (10, 42, 6)]
    with Mirror(world := Slope(9, 45, [*sea, (30, 45, 9)])) as mirror:
        results = download(mirror, 9, 45, RADIUS_M=3000, CELL_SIZE_M=50, BUILDINGS=False)
    heights_m, lons_deg, lats_deg = cells(results["TERRAIN"])
    at_sea = (lons_deg < 9 - 1e-9) & (lats_deg < 45 + 1e-9)
    assert at_sea.any() and not heights_m[at_sea].any()
    assert np.abs(heights_m - world.elevation_m(lons_deg, lats_deg))[~at_sea].max() < 900 / 80
    codes, lons_deg, lats_deg = cells(results["REGIONS"])
    assert set(codes[(lons_deg < 8.995) & (lats_deg < 44.999)]) == {WATER} and codes.all()
    assert "GLO-90" in results.warnings and "WorldDEM-90" in results.log and "shows land" not in results.warnings
    first = both(results)
    again = download(mirror, 9, 45, RADIUS_M=3000, CELL_SIZE_M=50, BUILDINGS=False)  # the mirror is gone
    assert np.array_equal(both(again), first) and "Nothing was downloaded" in again.log


@pytest.mark.parametrize(
    ("missing", "code", "warning"),
    [
        ([(30, 45, 10), (90, 45, 10), (10, 45, 9)], WATER, "open sea. If it is land, check the order"),
        ([(30, 45, 10), (90, 45, 10)], FOLIAGE, "shows land where Copernicus GLO-30 has no tile"),
        ([(10, 45, 9)], OPEN, "no data for land in 100%"),
    ],
)
def test_a_source_that_lacks_the_whole_area_is_warned_of(download, missing, code, warning):
    with Mirror(Slope(10.5, 45.5, missing)) as mirror:
        results = download(mirror, BUILDINGS=False)
    assert warning in results.warnings and code in cells(results["REGIONS"])[0]
    assert "Nothing was downloaded" in download(mirror, BUILDINGS=False).log


def test_the_cache_serves_a_second_run_until_it_is_cleared_or_full(download, mirror, tmp_path):
    first, count = both(download(mirror)), len(mirror.asked)
    assert np.array_equal(both(download(mirror)), first) and len(mirror.asked) == count
    download(mirror, CLEAR_CACHE=True, CACHE_LIMIT_MB=0)
    assert len(mirror.asked) == 2 * count and not list((tmp_path / "cache").iterdir())


@pytest.fixture
def impatient():
    before_ms = QgsNetworkAccessManager.timeout()
    QgsNetworkAccessManager.setTimeout(50)
    yield
    QgsNetworkAccessManager.setTimeout(before_ms)


@pytest.mark.parametrize(
    ("service", "fault"),
    [
        *itertools.product((TERRAIN, OVERPASS), (503, 429, 403, "hang-up", "cut", "short", "garbled", "portal")),
        (COVER, 500),
        (COVER, "cut"),
    ],
)
def test_a_fault_is_an_error_that_names_the_service_and_leaves_nothing(
    download, mirror, tmp_path, waits_s, service, fault
):
    fail(mirror, service, fault)
    with pytest.raises(QgsProcessingException, match=f"{NAMES[service]}.*127.0.0.1.*failed"):
        download(mirror)
    assert len(waits_s) == (0 if fault == 403 else 2 if service == OVERPASS else 3)
    assert fault != 429 or min(waits_s) >= 30
    assert [path.name for path in tmp_path.iterdir()] == ["cache"]
    assert bool(Cache(tmp_path / "cache").size_mb()) == (service != TERRAIN)
    mirror.fault, mirror.asked = lambda asked: None, []
    results = download(mirror)
    assert asked_of(mirror, service) and BUILDING in cells(results["REGIONS"])[0]
    assert cells(results["TERRAIN"])[0].min() >= 300


@pytest.mark.parametrize("fault", ["short", "garbled", "no-ranges"])
def test_a_passing_fault_after_the_header_changes_nothing(download, mirror, monkeypatch, fault):
    monkeypatch.setattr(remote_tiles, "HEADER_BYTES", 50)  # so that the header, too, takes several requests
    expected = both(download(mirror))
    last = asked_of(mirror, TERRAIN)[-1].headers["Range"]
    fail(mirror, TERRAIN, fault, times=2, when=lambda asked: asked.headers["Range"] == last)
    assert np.array_equal(both(download(mirror, CLEAR_CACHE=True)), expected)
    assert cells(download(mirror)["TERRAIN"])[0].min() >= 300


def test_a_404_after_the_header_or_from_overpass_is_no_sea_and_no_empty_town(download, mirror):
    for service in (TERRAIN, OVERPASS):
        fail(mirror, service, 404, when=lambda asked: not asked.headers.get("Range", "").startswith("bytes=0-"))
        with pytest.raises(QgsProcessingException, match=f"{NAMES[service]}.*404"):
            download(mirror)


@pytest.mark.parametrize("service", [TERRAIN, COVER])
def test_a_service_that_has_no_tile_at_all_is_an_error_and_is_not_remembered(download, mirror, service):
    fail(mirror, service, 404)
    with pytest.raises(QgsProcessingException, match=f"{NAMES[service]}.*404.*known to exist.*MIRROR"):
        download(mirror, BUILDINGS=False)
    mirror.fault = lambda asked: None
    results = download(mirror, BUILDINGS=False)
    assert cells(results["TERRAIN"])[0].min() >= 300 and not re.search("open sea|no data", results.warnings)


def test_a_silent_service_is_given_up(download, mirror, impatient):
    fail(mirror, TERRAIN, "stall")
    with pytest.raises(QgsProcessingException, match="GLO-30.*silent for 0.05 s, on the last of 4 tries"):
        download(mirror)


def test_a_cancel_ends_the_wait_for_a_silent_service(download, mirror, tmp_path):
    feedback = QgsProcessingFeedback()
    mirror.fault = lambda asked: feedback.cancel() or "stall"
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        download(mirror, feedback=feedback)
    assert len(mirror.asked) == 1 and not list(tmp_path.rglob("*.*"))


def test_an_overpass_error_under_status_200_shrinks_the_area_or_is_an_error(download, mirror):
    fail(mirror, OVERPASS, "remark")
    with pytest.raises(QgsProcessingException, match="Overpass.*Query timed out"):
        download(mirror)
    assert len(asked_of(mirror, OVERPASS)) == 3
    fail(mirror, OVERPASS, "remark", times=1)
    in_parts = both(download(mirror))
    assert np.array_equal(both(download(mirror)), in_parts) and len(asked_of(mirror, OVERPASS)) == 3 + 5
    assert np.array_equal(both(download(mirror, CLEAR_CACHE=True)), in_parts)


def test_with_no_buildings_mapped_or_too_many_km2_the_land_cover_serves(download, mirror, monkeypatch):
    large = download(mirror, RADIUS_M=3600)
    assert "land cover alone" in large.warnings and not asked_of(mirror, OVERPASS)
    assert grid_of(gdal.Open(large["REGIONS"]), "map").geotransform[1] == 10
    monkeypatch.setattr(mirror.world, "buildings", lambda *box: "")
    empty = download(mirror)
    assert "has no buildings here" in empty.warnings and "OpenStreetMap contributors" not in empty.log


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"RADIUS_M": 100_001}, "from 10 to 100000"),
        ({"RADIUS_M": 100_000, "CELL_SIZE_M": 1}, "cells, and the limit"),
        ({"RADIUS_M": None}, "area is missing"),
        ({"EXTENT": "10,10.1,45,45.1 [EPSG:4326]"}, "given twice"),
        ({"EXTENT": "5,10,45,46 [EPSG:4326]", "CENTRE": None, "RADIUS_M": None}, "200 km a side"),
        ({"OVERPASS_URL": "my-server"}, "not a web address"),
        ({"CACHE": __file__}, "cache .* can't be written"),
    ],
)
def test_bad_input_is_refused_before_any_request(download, mirror, changes, message):
    with pytest.raises(QgsProcessingException, match=message):
        download(mirror, **changes)
    assert not mirror.asked


def test_an_extent_and_another_overpass_server(download, mirror):
    box = {"EXTENT": "1113000,1113400,5700000,5700200 [EPSG:3857]", "CENTRE": None, "RADIUS_M": None}
    results = download(mirror, **box, OVERPASS_URL=f"{mirror.url}/own/api/interpreter")
    mapped = grid_of(gdal.Open(results["REGIONS"]), "map").extent.to_crs("EPSG:3857")
    assert np.all(np.subtract(mapped[:4], (1113000, 5700000, 1113400, 5700200)) * [-1, -1, 1, 1] // 20 == 0)
    assert asked_of(mirror, "/own/") and not asked_of(mirror, OVERPASS)


def test_requests_go_through_the_proxy_of_qgis(download, mirror):
    manager = QgsNetworkAccessManager.instance()
    before = manager.fallbackProxy(), manager.excludeList(), manager.noProxyList()
    with Mirror() as proxy:
        manager.setFallbackProxyAndExcludes(
            QNetworkProxy(QNetworkProxy.ProxyType.HttpProxy, "127.0.0.1", proxy.server_port), [], []
        )
        try:
            download(mirror)
        finally:
            manager.setFallbackProxyAndExcludes(*before)
    assert not mirror.asked and all(asked.path.startswith(mirror.url) for asked in proxy.asked)


def test_the_credits_reach_heatmaps_and_reports(download, mirror, run, tmp_path):
    link = {"TX": "10.501,45.501 [EPSG:4326]", "FREQUENCY_MHZ": 900, "PRESET": "general", **download(mirror)}
    heatmap = run("pathloss", **link, OUTPUT=tmp_path / "loss.tif")["OUTPUT"]
    run("profile", **link, RX="10.499,45.499 [EPSG:4326]", REPORT=tmp_path / "link.html", OUTPUT="memory:")
    for text in (gdal.Open(heatmap).GetMetadataItem("TIFFTAG_COPYRIGHT"), (tmp_path / "link.html").read_text("utf-8")):
        for credit in ("WorldDEM-30 © DLR", "do not incur any liability", "© ESA WorldCover", "© OpenStreetMap"):
            assert text.count(credit) == 1
