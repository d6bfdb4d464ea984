"""The sets that `general` is fitted and scored on, averaged in cells, with stand-ins for the maps that they lack."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...ample_plugin.base.arrays import Array, group_rows
from ...ample_plugin.base.log import Log
from ...ample_plugin.base.optional import require
from ...ample_plugin.geo.crs import WGS84, transform, utm_crs
from ...ample_plugin.geo.dem import Dem
from ...ample_plugin.geo.grid import Extent, Grid
from ...ample_plugin.geo.rasters import RasterWriter
from ...ample_plugin.measurements.survey import numbered
from ...ample_plugin.paths.links import Links, Receivers
from ...ample_plugin.paths.paths import Paths
from ...ample_plugin.paths.scene import Maps
from ...ample_plugin.regions import classes
from ...ample_plugin.regions.region_map import RegionMap, region_map_writer
from ...ample_plugin.sites.site import Site
from .. import datasets
from ..folders import scratch

_STAND_IN_CELL_M = 30


@dataclass(frozen=True)
class Place:
    """`loss_db` is the path loss if `absolute`. Otherwise it holds an unknown constant per site, and the antenna."""

    name: str
    city: str
    data: datasets.DataSet
    loss_db: Array
    rows: Array  # how many of the file's rows each sample is the mean of
    absolute: bool
    regions: RegionMap | None
    terrain: Dem | None

    @property
    def folds(self) -> Array:
        """What is held out together with each row: its whole path, or else its whole city."""
        return self.data.columns.get("path", np.full(len(self.loss_db), self.city))

    def measure(self, maps: Maps, work: Callable[[Site, Paths], Mapping[str, Array]]) -> dict[str, Array]:
        """Named values for every row. `maps` lends its default heights and its margin."""
        maps = replace(maps, regions=self.regions, terrain=self.terrain)
        columns: dict[str, Array] = defaultdict(lambda: np.full(len(self.loss_db), np.nan))
        for index, rows in group_rows(self.data.site).items():
            site = self.data.sites[index]
            links = Links(maps, site, self.data.receivers.take(rows), Log())
            for name, values in links.measure(partial(work, site), Log()).items():
                columns[name][rows] = values
        return dict(columns)


def places() -> list[Place]:
    recife = datasets.recife()
    # The published azimuth of this sector contradicts its measurements.
    recife = recife.where(recife.columns["site_id"] != "BTS_03")
    return [
        place_of("duke-cbrs", "Durham", datasets.duke(), absolute=False),
        place_of("munich-uma", "Munich", datasets.munich("munich-uma")),
        place_of("munich-umi", "Munich", datasets.munich("munich-umi")),
        place_of("recife-gsm1800", "Recife", recife, absolute=False, built_up=True),
        place_of("lebanon-lora868, urban", "Beirut", datasets.lebanon("urban"), built_up=True),
        place_of("lebanon-lora868, rural", "Bekaa", datasets.lebanon("rural")),
        *(_colorado(area) for area in ("plains", "mountains")),
    ]


def _colorado(area: str) -> Place:
    data, terrain = datasets.colorado(area)
    return Place(f"ntia-colorado, {area}", area, data, data.value, np.ones(len(data.value)), True, None, terrain)


def place_of(name: str, city: str, rows: datasets.DataSet, absolute: bool = True, built_up: bool = False) -> Place:
    data, counts = _in_cells(rows) if rows.cell_m else (rows, np.ones(len(rows.value)))
    regions, terrain = data.regions, None
    if built_up:
        regions = _all_built_up(data, city)
    elif data.receivers.elevation_m is not None:
        terrain = _interpolated_ground(data, city)
    loss_db = data.value if data.value_kind == "path-loss" else -data.value
    return Place(name, city, data, loss_db, counts, absolute, regions, terrain)


def _in_cells(data: datasets.DataSet) -> tuple[datasets.DataSet, Array]:
    at = data.receivers
    x_m, y_m = transform(at.lon_deg, at.lat_deg, WGS84, utm_crs(at.lon_deg[0], at.lat_deg[0]))
    cell = numbered(data.site, at.height_m, x_m // data.cell_m, y_m // data.cell_m)

    def mean(values: Array) -> Array:
        return None if values is None else np.bincount(cell, values) / np.bincount(cell)

    receivers = Receivers(*map(mean, (at.lon_deg, at.lat_deg, at.height_m, at.elevation_m)))
    first = data.where(np.unique(cell, return_index=True)[1])
    return replace(first, receivers=receivers, value=mean(data.value)), np.bincount(cell)


def _known_ground(data: datasets.DataSet) -> tuple[Grid, tuple[Array, Array], Array]:
    """A grid around the rows and their sites, with their positions and elevations."""
    at, sites = data.receivers, [data.sites[index] for index in np.unique(data.site)]
    masts = np.array([(site.lon_deg, site.lat_deg, site.ground_elevation_m) for site in sites])
    lon_deg, lat_deg, elevation_m = np.vstack([masts, np.column_stack([at.lon_deg, at.lat_deg, at.elevation_m])]).T
    crs = utm_crs(lon_deg[0], lat_deg[0])
    x, y = transform(lon_deg, lat_deg, WGS84, crs)
    extent = Extent(x.min() - 300, y.min() - 300, x.max() + 300, y.max() + 300, crs)
    return Grid.covering(extent, _STAND_IN_CELL_M), (x, y), elevation_m


def _all_built_up(data: datasets.DataSet, name: str) -> RegionMap:
    grid, path = _known_ground(data)[0], str(scratch() / f"{name}-built-up.tif")
    with region_map_writer(path, grid, heights=False) as writer:
        writer.write([np.full(grid.shape, classes.BUILT_UP, np.uint8)])
    return RegionMap.open(path)


def _interpolated_ground(data: datasets.DataSet, name: str) -> Dem:
    """Linear between the known elevations, and the nearest one's outside them."""
    griddata = require("scipy.interpolate", "Fitting 'general'").griddata
    grid, *known = _known_ground(data)
    centres = grid.to_map(*np.meshgrid(np.arange(grid.width) + 0.5, np.arange(grid.height) + 0.5))
    linear_m, nearest_m = (griddata(*known, tuple(centres), method) for method in ("linear", "nearest"))
    path = str(scratch() / f"{name}-ground.tif")
    with RasterWriter(path, grid, ["elevation_m"]) as writer:
        writer.write([np.where(np.isnan(linear_m), nearest_m, linear_m).astype(np.float32)])
    return Dem.open(path)
