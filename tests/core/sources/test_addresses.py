"""The real services' addresses, as text only."""

import os
from pathlib import Path

import pytest

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.geo.grid import Extent
from ample.ample_plugin.sources.area import Area
from ample.ample_plugin.sources.cache import Cache
from ample.ample_plugin.sources.client import Route
from ample.ample_plugin.sources.services import GLO_30, GLO_90, OVERPASS, WORLDCOVER, Tile


def test_a_download_that_names_no_mirror_stays_on_this_machine_and_out_of_the_users_cache():
    assert all(Route().locate(each.address).startswith("http://127.0.0.1:") for each in (GLO_30, WORLDCOVER, OVERPASS))
    assert Cache().folder == Path(os.environ["AMPLE_CACHE"])


def test_the_addresses_are_the_documented_ones():
    assert [service.tile_address(Tile(0, 6, 1)) for service in (GLO_30, GLO_90, WORLDCOVER)] == [
        "https://copernicus-dem-30m.s3.amazonaws.com/Copernicus_DSM_COG_10_N00_00_E006_00_DEM/"
        "Copernicus_DSM_COG_10_N00_00_E006_00_DEM.tif",
        "https://copernicus-dem-90m.s3.amazonaws.com/Copernicus_DSM_COG_30_N00_00_E006_00_DEM/"
        "Copernicus_DSM_COG_30_N00_00_E006_00_DEM.tif",
        "https://esa-worldcover.s3.eu-central-1.amazonaws.com/v200/2021/map/"
        "ESA_WorldCover_10m_2021_v200_N00E006_Map.tif",
    ]
    mirrored = Route("http://127.0.0.1/maps/").locate(OVERPASS.address)
    assert mirrored == "http://127.0.0.1/maps/overpass-api.de/api/interpreter"


@pytest.mark.parametrize(
    ("lon_deg", "lat_deg", "terrain", "cover"),
    [
        (1.52, 42.51, "N42E001", "N42E000"),
        (-75.69, 45.42, "N45W076", "N45W078"),
        (-70.6, -33.9, "S34W071", "S36W072"),
        (151.21, -33.87, "S34E151", "S36E150"),
        (0, 0, "S01W001 S01E000 N00W001 N00E000", "S03W003 S03E000 N00W003 N00E000"),
        (179.999, -16.8, "S17E179 S17W180", "S18E177 S18W180"),
        (-179.999, -16.8, "S17E179 S17W180", "S18E177 S18W180"),
        (359.5, 50, "N49W001 N50W001", "N48W003"),
    ],
)
def test_tiles_are_named_by_their_south_west_corner(lon_deg, lat_deg, terrain, cover):
    area, named = Area.around(lon_deg, lat_deg, 1000), GLO_30._replace(address="{lat}{lon}")
    assert [" ".join(map(named.tile_address, area.tiles(size_deg))) for size_deg in (1, 3)] == [terrain, cover]


@pytest.mark.parametrize(
    ("extent", "message"),
    [
        (Extent(-180, -90, 180, 90, "EPSG:4326"), "200 km a side"),
        (Extent(-2e7, -2e7, 2e7, 2e7, "EPSG:3857"), "200 km a side"),
        (Extent(10, 45, 10.1, 47, "EPSG:4326"), "200 km a side"),
        (Extent(10, 84.5, 10.1, 84.6, "EPSG:4326"), "beyond 84°"),
        (Extent(385_000, 6_672_000, 386_000, 6_673_000, "EPSG:4326"), "not a place"),
    ],
)
def test_an_area_past_a_limit_is_refused(extent, message):
    with pytest.raises(AmpleError, match=message):
        Area.over(extent)


def test_the_stated_radii_are_within_the_limits():
    assert Area.around(10, 60, 100_000).size_text == "200 x 200 km"
    assert Area.around(10, 60, 3500).allows_buildings and not Area.around(10, 60, 3600).allows_buildings
