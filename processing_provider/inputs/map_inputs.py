"""The region map and the terrain that paths are traced over."""

from __future__ import annotations

from ...ample_plugin.geo.dem import Dem
from ...ample_plugin.regions.region_map import RegionMap
from ..frame import parameters as p
from ..frame.inputs import Inputs
from ..frame.parameters import Parameter, tr


def map_parameters() -> list[Parameter]:
    return [
        p.raster(
            "REGIONS",
            tr("Region map"),
            tr("Buildings, foliage, water and open ground, from a 'Regions from ...' algorithm. AMPLE models need it."),
        ),
        p.raster(
            "TERRAIN",
            tr("Terrain (DEM)"),
            tr("Ground heights in metres above sea level, in any CRS. Without it the ground is flat."),
        ),
        *p.advanced(
            p.flag(
                "TERRAIN_INCLUDES_CLUTTER",
                tr("The terrain includes trees and buildings"),
                tr("Tick this for a surface model (DSM), so that the region map's heights don't count twice."),
            )
        ),
    ]


def read_maps(inputs: Inputs) -> tuple[RegionMap | None, Dem | None]:
    regions, terrain = inputs.raster("REGIONS"), inputs.raster("TERRAIN")
    return (
        regions and RegionMap.open(regions.source, regions.crs),
        terrain and Dem.open(terrain.source, terrain.crs, inputs.flag("TERRAIN_INCLUDES_CLUTTER")),
    )
