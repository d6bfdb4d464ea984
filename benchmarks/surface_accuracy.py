"""What a 30 m surface model costs `general`, in two towns whose bare ground is known.

The surface is simulated as the mean of ground, roofs and crowns over each arc second. That alone is just what the
plugin takes off again, so it also gets a radar's flaws: it sinks into the trees, is out of place, and is noisy.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from osgeo import ogr

from ..ample_plugin.base.arrays import Array
from ..ample_plugin.base.log import Log
from ..ample_plugin.geo.crs import WGS84, transform
from ..ample_plugin.geo.dem import SURFACE_METADATA, Dem
from ..ample_plugin.geo.grid import Grid, Window
from ..ample_plugin.geo.rasters import RasterWriter, grid_of, memory_raster, open_raster, read_values, warp
from ..ample_plugin.paths.mast import place_mast
from ..ample_plugin.paths.scene import Maps
from ..ample_plugin.regions import classes
from ..ample_plugin.regions.region_map import RegionMap, region_map_writer
from ..ample_plugin.sample import landscape
from ..ample_plugin.sample.project import write_sample
from ..ample_plugin.sites.site import Site
from ..tools.datasets import munich
from .support.doc_sections import table, write_section
from .support.harness import ROOT, report, run, scratch

PAGE = ROOT / "docs" / "downloads.md"
_FREQUENCY_MHZ = 2100.0
_RECEIVERS = 5000
_MUNICH_M = 520.0
_SEEN_OF_TREES, _SHIFT_M, _NOISE_M = 0.7, 4.0, 1.0  # assumed, and not measured on the real product
_COVER_CELL_M, _BUILT_UP_CELL_M, _BUILT_UP_SHARE = 10.0, 50.0, 0.05
_TITLES = "Town", "Region map", "Terrain", "Mean (dB)", "RMS (dB)", "Mast's foot (m)", "RMSE to ray tracing (dB)"


class Town(NamedTuple):
    name: str
    regions: RegionMap
    ground_m: Array  # on the region map's grid
    links: list[tuple[Site, Array, Array]]  # each mast, with its receivers' longitudes and latitudes
    traced_db: Array | None = None


def main() -> None:
    rows = [row for town in (sample_town, _munich) for row in _rows(town())]
    for name, regions, terrain, mean_db, rms_db, mast_m, _ in rows:
        report(f"{name}, {regions}, {terrain}: RMS (mean {mean_db:+.1f}, mast {mast_m:+.1f} m)", rms_db, "dB")
    write_section("surface", table(_TITLES, rows, decimals=1), PAGE)


def _rows(town: Town) -> Iterator[tuple[str, str, str, float, float, float, float | None]]:
    """Each case against the bare ground with the full region map."""
    maps, terrains = region_maps(town.name, town.regions), _terrains(town)
    best_db, best_m = _predicted(town, maps["full"], terrains["bare"])
    cases = [("full", "bare"), ("full", "surface, unmarked"), ("full", "surface")]
    cases += [(regions, terrain) for regions in ("no heights", "land cover") for terrain in ("bare", "surface")]
    for regions, terrain in cases:
        loss_db, feet_m = _predicted(town, maps[regions], terrains[terrain])
        traced_db = None if town.traced_db is None else _rms(loss_db - town.traced_db)
        mean_db, mast_m = float(np.nanmean(loss_db - best_db)), float(np.mean(feet_m - best_m))
        yield town.name, regions, terrain, mean_db, _rms(loss_db - best_db), mast_m, traced_db


def _predicted(town: Town, regions: str, terrain: str) -> tuple[Array, Array]:
    """The loss at each receiver, and the height that each mast is taken to stand at."""
    losses_db, feet_m, path = [], [], scratch() / "loss.tif"
    maps = Maps(RegionMap.open(regions), Dem.open(terrain))
    for site, lon_deg, lat_deg in town.links:
        mast = {"TX": f"{site.lon_deg},{site.lat_deg} [{WGS84}]", "TX_HEIGHT_M": site.height_m, "PRESET": "general"}
        run("pathloss", None, **mast, FREQUENCY_MHZ=_FREQUENCY_MHZ, REGIONS=regions, TERRAIN=terrain, OUTPUT=path)
        heatmap = open_raster(str(path), "heatmap")
        grid = grid_of(heatmap, "heatmap")
        columns, rows = (at.astype(int) for at in grid.locate(lon_deg, lat_deg))
        losses_db.append(read_values(heatmap, 1, Window(0, 0, grid.width, grid.height))[rows, columns])
        grid = maps.grid_for(site.lon_deg, site.lat_deg, 0)
        feet_m.append(place_mast(maps, grid, site, grid.locate(lon_deg, lat_deg), Log(), None).ground_m)
    return np.concatenate(losses_db), np.array(feet_m)


def _terrains(town: Town) -> dict[str, str]:
    grid = town.regions.grid
    codes, heights_m = whole(town.regions)
    seen_m = heights_m * np.where(codes == classes.FOLIAGE, _SEEN_OF_TREES, 1)
    surface_m = (town.ground_m + np.roll(seen_m, round(_SHIFT_M / grid.cell_size_m), axis=1)).astype(np.float32)
    coarse = Grid.covering(grid.extent.to_crs(WGS84), 1 / 3600)
    mean_m = warp(memory_raster(grid, surface_m), coarse, "average")
    mean_m += np.random.default_rng(1).normal(0, _NOISE_M, coarse.shape)
    rasters = {
        "bare": (grid, town.ground_m, {}),
        "surface": (coarse, mean_m, SURFACE_METADATA),
        "surface, unmarked": (coarse, mean_m, {}),
    }
    for name, (own, heights_m, metadata) in rasters.items():
        with RasterWriter(_path(town.name, name), own, ["elevation_m"], metadata=metadata) as writer:
            writer.write([heights_m])
    return {name: _path(town.name, name) for name in rasters}


def region_maps(town: str, regions: RegionMap) -> dict[str, str]:
    """As it is, and as a download gives it: outlines with no heights, or land cover alone."""
    grid, codes = regions.grid, whole(regions)[0]
    cover, blocks = grid.with_cell_size(_COVER_CELL_M), grid.with_cell_size(_BUILT_UP_CELL_M)
    built = (codes == classes.BUILDING).astype(np.float32)
    share = warp(memory_raster(grid, built), blocks, "average")
    cover_codes = warp(memory_raster(grid, codes), cover, "mode", classes.OPEN, np.uint8)
    in_town = warp(memory_raster(blocks, share), cover, "near") > _BUILT_UP_SHARE
    is_paved = np.isin(cover_codes, (classes.BUILDING, classes.LANE)) | (in_town & (cover_codes == classes.OPEN))
    cover_codes[is_paved] = classes.BUILT_UP
    for name, own, values in (("no heights", grid, codes), ("land cover", cover, cover_codes)):
        with region_map_writer(_path(town, name), own, False) as writer:
            writer.write([values])
    return {"full": regions.path, **{name: _path(town, name) for name in ("no heights", "land cover")}}


def sample_town() -> Town:
    files = write_sample(scratch(), Log())
    regions = RegionMap.open(str(files.regions))
    grid, codes = regions.grid, whole(regions)[0]
    ground_m = landscape.elevation_m(
        *grid.to_map(*np.meshgrid(np.arange(grid.width) + 0.5, np.arange(grid.height) + 0.5))
    )
    rows, columns = np.nonzero(codes != classes.BUILDING)
    chosen = np.random.default_rng(1).choice(len(rows), _RECEIVERS)
    receivers = grid.to_lon_lat(columns[chosen] + 0.5, rows[chosen] + 0.5)
    vectors = ogr.Open(str(files.vectors))
    masts = {each.GetGeometryRef().GetPoint_2D(): each["height_m"] for each in vectors.GetLayerByName("sites")}
    places = ((map(float, transform(x, y, grid.crs, WGS84)), height_m) for (x, y), height_m in masts.items())
    sites = [Site("mast", lon_deg, lat_deg, height_m, _FREQUENCY_MHZ) for (lon_deg, lat_deg), height_m in places]
    return Town("Sample town", regions, ground_m.astype(np.float32), [(site, *receivers) for site in sites])


def _munich() -> Town:
    found = munich("munich-uma")
    assert found.regions is not None
    own = [
        found.where(found.site == index)
        for index, site in enumerate(found.sites)
        if site.frequency_mhz == _FREQUENCY_MHZ
    ]
    links = [(found.sites[each.site[0]], each.receivers.lon_deg, each.receivers.lat_deg) for each in own]
    ground_m = np.full(found.regions.grid.shape, _MUNICH_M, np.float32)
    return Town("Munich", found.regions, ground_m, links, np.concatenate([each.value for each in own]))


def whole(regions: RegionMap) -> tuple[Array, Array]:
    return regions.read(Window(0, 0, regions.grid.width, regions.grid.height))


def _path(town: str, name: str) -> str:
    return str(Path(scratch(), f"{town} {name}.tif"))


def _rms(errors_db: Array) -> float:
    return float(np.sqrt(np.nanmean(np.square(errors_db))))
