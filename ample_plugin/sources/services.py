"""The services: their addresses, the names of their tiles, and the credits that their licences ask for."""

from __future__ import annotations

from typing import NamedTuple


class Tile(NamedTuple):
    """By its south-west corner. In an area that crosses 180°, the longitudes count on past it."""

    south_deg: int
    west_deg: int
    size_deg: int

    @property
    def wrapped_west_deg(self) -> int:
        return (self.west_deg + 180) % 360 - 180


class Service(NamedTuple):
    name: str
    address: str  # of a tile, with {lat} and {lon}; or of the server
    credits: tuple[str, ...]
    known_tile: Tile | None = None  # one that exists, which tells the open sea from a wrong address
    waits_s: tuple[float, ...] = (1, 2, 4)  # before each further try
    advice: str = "Check your connection and QGIS's proxy settings, or try again later."

    def tile_address(self, tile: Tile) -> str:
        south_deg, west_deg = tile.south_deg, tile.wrapped_west_deg
        return self.address.format(
            lat=f"{'S' if south_deg < 0 else 'N'}{abs(south_deg):02d}",
            lon=f"{'W' if west_deg < 0 else 'E'}{abs(west_deg):03d}",
        )


def _copernicus(cell_m: int) -> Service:
    name, product = f"Copernicus_DSM_COG_{cell_m // 3}_{{lat}}_00_{{lon}}_00_DEM", f"Copernicus WorldDEM-{cell_m}"
    # Article 6 of the licence asks for both, word for word.
    credits = (
        f"produced using {product} © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH 2014-2018 provided under "
        "COPERNICUS by the European Union and ESA; all rights reserved",
        "The organisations in charge of the Copernicus programme by law or by delegation do not incur any liability "
        f"for any use of the {product}",
    )
    address = f"https://copernicus-dem-{cell_m}m.s3.amazonaws.com/{name}/{name}.tif"
    return Service(f"Copernicus GLO-{cell_m}", address, credits, Tile(0, 6, 1))


GLO_30, GLO_90 = _copernicus(30), _copernicus(90)
WORLDCOVER = Service(
    "ESA WorldCover",
    "https://esa-worldcover.s3.eu-central-1.amazonaws.com/v200/2021/map/"
    "ESA_WorldCover_10m_2021_v200_{lat}{lon}_Map.tif",
    (
        "© ESA WorldCover project 2021 / Contains modified Copernicus Sentinel data (2021) processed by ESA WorldCover "
        "consortium",
    ),
    Tile(45, -78, 3),
)
OVERPASS = Service(
    "OpenStreetMap's Overpass service",
    "https://overpass-api.de/api/interpreter",
    ("© OpenStreetMap contributors, https://www.openstreetmap.org/copyright",),
    waits_s=(5, 15),
    advice="Try again later or with another server (OVERPASS_URL), or do without buildings (BUILDINGS).",
)
COPERNICUS_TILE_DEG, WORLDCOVER_TILE_DEG = 1, 3
