"""A transmitter, placed in a scene."""

from __future__ import annotations

import threading
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.lazy import memoised
from ..base.log import Log
from ..geo.grid import Grid
from ..regions import classes
from ..sites.site import Site
from .needs import MastRaster, Needs
from .scene import Maps, Scene

Placed = tuple[Array, float, float]  # a raster, with the mast's column and row in it
_RECENT_BYTES = 200_000_000
_recent_lock = threading.Lock()


class MisplacedSite(AmpleError):
    """A site from which nothing can be traced."""


def locate_site(grid: Grid, site: Site) -> tuple[float, float]:
    """The site's pixel coordinates, if it is on the map."""
    column, row = grid.locate(site.lon_deg, site.lat_deg)
    if not grid.contains(column, row):
        lon_deg, lat_deg = grid.to_lon_lat(grid.width / 2, grid.height / 2)
        raise MisplacedSite(
            f"{_subject(site)} is off the map: it is at longitude {site.lon_deg:.5f}, latitude {site.lat_deg:.5f}, and "
            f"the map lies around {lon_deg:.5f}, {lat_deg:.5f}. Check its CRS and the order of x and y."
        )
    return float(column), float(row)


def mast_key(site: Site) -> tuple[float, float, float, float | None]:
    """Sites with the same key share their paths."""
    return round(site.lon_deg, 7), round(site.lat_deg, 7), site.height_m, site.ground_elevation_m


class Mast:
    """`los` forces every path's condition; None traces it."""

    def __init__(self, scene: Scene, site: Site, position: tuple[float, float], los: bool | None = None) -> None:
        self.scene, self.los, self.height_m = scene, los, site.height_m
        self.needs = Needs()
        self.reads_cells = False  # its rays take the ground from the scene's cells, and not from the DEM itself
        self.rasters: dict[MastRaster, Placed] = {}
        self.column, self.row = position[0] - scene.window.column, position[1] - scene.window.row
        self.to_ground_m = scene.grid.ground_matrix(self.column, self.row)
        # A cell's height and width on the ground, rounded so that the scene's window leaves no trace in them.
        self.cell_sides_m = tuple(float(f"{side:.4g}") for side in np.linalg.norm(self.to_ground_m, axis=0)[::-1])
        cell = int(self.row), int(self.column)
        self.code = classes.NO_DATA if scene.codes is None else int(scene.codes[cell])
        self.ground_m = 0.0
        self.elevation_m = site.ground_elevation_m  # of the ground above sea level; None if unknown
        if scene.ground_m is not None:
            self.ground_m = self.elevation_m = float(scene.ground_at(np.array([self.column]), np.array([self.row]))[0])
        if scene.mapped is not None and not scene.mapped[cell]:
            lacking = "region map" if scene.codes is not None and self.code == classes.NO_DATA else "terrain"
            raise MisplacedSite(
                f"{_subject(site)} stands where the {lacking} has no data. Move it, or use one that covers it."
            )
        if self.code in classes.PARTITIONS:
            raise MisplacedSite(f"{_subject(site)} stands in a wall or door. Move it into the room that it faces.")
        if self.code == classes.BUILDING and site.height_m < scene.solid_m[cell] - 0.01:
            raise MisplacedSite(
                f"{_subject(site)} is {site.height_m:g} m above the ground, below the {scene.solid_m[cell]:.4g} m roof "
                "of the building that it stands in. Give its height from the ground, not from the roof; or move it, "
                "or correct the building's height."
            )


def place_mast(maps: Maps, grid: Grid, site: Site, pixels: tuple[Array, Array], log: Log, los: bool | None) -> Mast:
    """In a scene that reaches these columns and rows of `grid`, and with the rasters that the model needs."""
    position, rasters = locate_site(grid, site), maps.needs.mast_rasters
    reading = log.part(0, 0.3) if rasters else log
    scene = maps.scene(grid, np.append(pixels[0], position[0]), np.append(pixels[1], position[1]), reading)
    mast = Mast(scene, site, position, los)
    mast.needs, mast.rasters = maps.needs, _Rasters(maps, grid, site, log.part(1, 1))
    for done, raster in enumerate(rasters):
        if np.size(pixels[0]):
            part = log.part(0.3, 1).part(done / len(rasters), (done + 1) / len(rasters))
            mast.rasters.derive(raster.at(site.frequency_mhz), part)
    return mast


class _Rasters(dict[MastRaster, Placed]):
    """A mast's rasters. Those of its other carriers are derived when first read."""

    def __init__(self, maps: Maps, grid: Grid, site: Site, log: Log) -> None:
        self._maps, self._grid, self._site, self._log = maps, grid, site, log
        self._lock = threading.Lock()

    def __missing__(self, raster: MastRaster) -> Placed:
        with self._lock:
            return self.get(raster) or self.derive(raster, self._log)

    def derive(self, raster: MastRaster, log: Log) -> Placed:
        recent, key = _recent(self._maps), (raster, self._grid, mast_key(self._site))
        self[raster] = placed = recent.get(key) or self._compute(raster, log)
        with _recent_lock:
            recent.pop(key, None)
            recent[key] = placed
            while sum(values.nbytes for values, _, _ in recent.values()) > _RECENT_BYTES:
                del recent[next(iter(recent))]
        return placed

    def _compute(self, raster: MastRaster, log: Log) -> Placed:
        position = locate_site(self._grid, self._site)
        box = self._grid.window_around(*position, raster.radius_m)
        corners = [box.column, box.column + box.width - 1], [box.row, box.row + box.height - 1]
        columns, rows = (np.append(ends, at) for ends, at in zip(corners, position))
        scene = replace(self._maps, needs=Needs()).scene(self._grid, columns, rows, log.part(0, 0.2))
        own, arguments = Mast(scene, self._site, position), [raster.frequency_mhz] * raster.by_frequency
        return np.asarray(raster.compute(own, log.part(0.2, 1), *arguments), np.float32), own.column, own.row


@memoised
def _recent(maps: Maps) -> dict[Any, Placed]:
    """The rasters that a run used last, so that the tiles and carriers of a mast share one."""
    return {}


def _subject(site: Site) -> str:
    return site.label[0].upper() + site.label[1:]
