"""A part that looks off the path, through a raster that is derived once per mast."""

from __future__ import annotations

from dataclasses import dataclass

from scipy.ndimage import distance_transform_edt

from ...paths.needs import MastRaster, Needs
from ...regions import classes
from .part import Part


def _to_building_m(mast, log):
    return distance_transform_edt(mast.scene.codes != classes.BUILDING, mast.cell_sides_m)


_RASTER = MastRaster(_to_building_m, radius_m=180, beyond=500)


@dataclass(frozen=True, eq=False)
class WallDistance(Part):
    """A tenth of a decibel for each metre from the receiver to the nearest building."""

    title = "Distance to a building"
    needs = Needs(regions=True, mast_rasters=(_RASTER,))

    def values(self, paths, tx):
        return paths.on_mast_raster(_RASTER) / 10


PARTS = {"wall-distance": WallDistance}
