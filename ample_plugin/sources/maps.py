"""A DEM and a region map of an area, from open data."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ..base.log import Log
from ..geo.dem import Dem
from ..geo.grid import Grid
from ..regions.raster.land_cover import CodeTable, regions_from_land_cover
from ..regions.raster.source_raster import SourceRaster
from ..regions.region_map import MAX_MAP_CELLS
from ..regions.vector.build import MapOptions
from ..regions.vector.shapes import Shape
from .area import MAX_BUILDINGS_KM2, Area
from .client import Client, Route, check_address
from .credits import add_credits, read_credits
from .land_cover import download_land_cover
from .overpass import download_buildings
from .services import COPERNICUS_TILE_DEG, GLO_30, OVERPASS, WORLDCOVER, Service
from .terrain import download_terrain

_BUILDINGS_CELL_M = 2.0
_COVER_CELLS_M = (10.0, 20.0, 30.0)  # from the land cover's own to the terrain's
_USUAL_MAX_CELLS = 16_500_000
_MARGIN_M = 150.0  # a pixel or two of the coarsest tile


@dataclass(frozen=True)
class Order:
    """What to download."""

    area: Area
    wants_buildings: bool = True
    cell_size_m: float | None = None
    overpass_url: str | None = None
    default_heights_m: Mapping[int, float] | None = None  # by class

    def __post_init__(self) -> None:
        check_address(self.overpass.address, "The Overpass server (OVERPASS_URL)")

    @property
    def overpass(self) -> Service:
        return OVERPASS._replace(address=self.overpass_url or OVERPASS.address)

    @property
    def has_buildings(self) -> bool:
        return self.wants_buildings and self.area.allows_buildings

    def cell_m(self, has_buildings: bool) -> float:
        fitting_m = (size_m for size_m in _COVER_CELLS_M if self.area.km2 * 1e6 <= _USUAL_MAX_CELLS * size_m**2)
        return self.cell_size_m or (_BUILDINGS_CELL_M if has_buildings else next(fitting_m, _COVER_CELLS_M[-1]))

    def statement(self, route: Route) -> list[str]:
        """What will be fetched and from whom, in sentences."""
        fetched = {
            "Terrain": GLO_30,
            "Land cover": WORLDCOVER,
            **({"Buildings": self.overpass} if self.has_buildings else {}),
        }
        sources = [f"{what}: {service.name}, from {route.host(service)}." for what, service in fetched.items()]
        return [f"The maps cover {self.area.size_text}.", *sources]

    def lack(self) -> str:
        """Why wanted buildings are left out, or ''."""
        if self.has_buildings or not self.wants_buildings:
            return ""
        return (
            f"Buildings are fetched for up to {MAX_BUILDINGS_KM2:g} km², so towns get land cover alone. For their "
            "buildings, choose a smaller area."
        )


def download_maps(client: Client, order: Order, terrain_path: str, regions_path: str, log: Log) -> dict[int, str]:
    """Write both maps. Returns the names of the classes on the region map."""
    area, finest_m = order.area, order.cell_m(order.has_buildings)
    Grid.covering(area.extent, finest_m).check_size(
        MAX_MAP_CELLS, "The region map", "Use larger cells or a smaller area."
    )
    client.cache.create()
    log.info(" ".join(order.statement(client.route)))
    if order.lack():
        log.map_gap(order.lack())
    cover_m = max(order.cell_m(has_buildings=False), _COVER_CELLS_M[0])
    cover_grid = Grid.covering(area.widened(cover_m).extent, cover_m)
    fetched = Area(cover_grid.extent).widened(_MARGIN_M)
    with tempfile.TemporaryDirectory(prefix="ample-download-") as folder:
        scratch = Path(folder)
        sea = download_terrain(client, fetched, terrain_path, scratch, log.part(0, 0.35))
        _report_sea(len(sea), len(fetched.tiles(COPERNICUS_TILE_DEG)), client, log)
        terrain = Dem.open(terrain_path)
        cover_path = download_land_cover(client, fetched, cover_grid, terrain, sea, scratch, log.part(0.35, 0.55))
        buildings = _buildings(client, order, scratch, log.part(0.55, 0.8))
        cover, table = SourceRaster.open(cover_path, "", "land cover"), CodeTable("worldcover", {})
        options = MapOptions(area.extent, order.cell_m(bool(buildings)), default_heights_m=order.default_heights_m)
        names = regions_from_land_cover(regions_path, cover, table, buildings, options, {}, log.part(0.8, 1))
    add_credits(regions_path, [*WORLDCOVER.credits, *(order.overpass.credits if buildings else ())])
    log.info(
        f"Downloaded {client.received_bytes / 1e6:.1f} MB. It is kept in {client.cache.folder}."
        if client.requests
        else f"Nothing was downloaded: all of it was in the cache, {client.cache.folder}."
    )
    log.info(f"Credits: {'. '.join(read_credits(terrain_path) + read_credits(regions_path))}")
    return names


def _buildings(client: Client, order: Order, scratch: Path, log: Log) -> list[Shape]:
    if not order.has_buildings:
        return []
    buildings = download_buildings(client, order.overpass, order.area, scratch, log)
    if not buildings:
        log.map_gap(
            "OpenStreetMap has no buildings here, so any town gets land cover alone. "
            "If you have outlines, add them with 'Regions from vector layers'."
        )
    return buildings


def _report_sea(missing: int, tiles: int, client: Client, log: Log) -> None:
    if missing == tiles:
        mirror = ", and that the mirror holds it; after adding tiles, clear the cache" * bool(client.route.mirror)
        log.suspect(
            f"{GLO_30.name} has no tile for this area, so all of it is taken as open sea. If it is land, check the "
            f"order of its longitude and latitude{mirror}."
        )
    elif missing:
        log.info(f"{missing} of the terrain's {tiles} tiles don't exist, and are taken as sea at 0 m.")
