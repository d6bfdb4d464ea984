"""A transmitter, placed in a scene."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.log import Log
from ..geo.grid import Grid
from ..regions import classes
from ..sites.site import Site
from .needs import MastRaster, Needs
from .scene import Maps, Scene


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
        self.rasters: dict[MastRaster, tuple[Array, float, float]] = {}  # each with the mast's column and row in it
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
    position = locate_site(grid, site)
    scene = maps.scene(grid, np.append(pixels[0], position[0]), np.append(pixels[1], position[1]), log)
    mast = Mast(scene, site, position, los)
    mast.needs = maps.needs
    for raster in maps.needs.mast_rasters:
        box, part = grid.window_around(*position, raster.radius_m), log.part(1, 1)
        corners = [box.column, box.column + box.width - 1], [box.row, box.row + box.height - 1]
        columns, rows = (np.append(ends, at) for ends, at in zip(corners, position))
        own = Mast(replace(maps, needs=Needs()).scene(grid, columns, rows, part), site, position)
        mast.rasters[raster] = np.asarray(raster.compute(own, part), np.float32), own.column, own.row
    return mast


def _subject(site: Site) -> str:
    return site.label[0].upper() + site.label[1:]
