"""The region map and the terrain that paths are traced over."""

from __future__ import annotations

from dataclasses import replace

from ...ample_plugin.geo.dem import BELOW_SEA_LEVEL, HEIGHT_UNITS, Dem
from ...ample_plugin.regions.region_map import RegionMap
from ..frame import parameters as p
from ..frame.inputs import Inputs
from ..frame.parameters import Parameter, tr


def map_parameters() -> list[Parameter]:
    return [
        p.raster(
            "REGIONS",
            tr("Region map"),
            tr(
                "Buildings, foliage, water and open ground, from 'Download maps' or a 'Regions from ...' algorithm. "
                "Without it, a model sees no buildings or trees, and some models can't run."
            ),
        ),
        p.raster(
            "TERRAIN",
            tr("Terrain (DEM)"),
            tr("Ground heights above sea level, in any CRS. Without it the ground is flat."),
        ),
        *p.advanced(
            p.flag(
                "TERRAIN_INCLUDES_CLUTTER",
                tr("The terrain includes trees and buildings"),
                tr(
                    "Tick this for a surface model (DSM), so that the region map's heights don't count twice. "
                    "A downloaded terrain needs no tick."
                ),
            ),
            p.choice(
                "TERRAIN_UNIT",
                tr("Unit of the terrain's heights"),
                tr("If empty: the unit that its band or its CRS states, or else metres."),
                HEIGHT_UNITS,
            ),
            p.choice(
                "BELOW_SEA_LEVEL",
                tr("Terrain below sea level is"),
                tr("'sea' raises a sea floor to the surface, and 'land' keeps its heights. 'auto' judges by the maps."),
                BELOW_SEA_LEVEL,
                "auto",
            ),
        ),
    ]


def read_maps(inputs: Inputs) -> tuple[RegionMap | None, Dem | None]:
    regions = inputs.raster("REGIONS")
    terrain = read_dem(inputs, "TERRAIN", "TERRAIN_UNIT", inputs.flag("TERRAIN_INCLUDES_CLUTTER"))
    return (
        regions and RegionMap.open(regions.source, regions.crs),
        terrain and replace(terrain, below_sea_level=inputs.choice("BELOW_SEA_LEVEL")),
    )


def read_dem(inputs: Inputs, name: str, unit_parameter: str, includes_clutter: bool = False) -> Dem | None:
    layer = inputs.raster(name)
    if layer is None:
        return None
    unit = inputs.choice(unit_parameter)
    return Dem.open(layer.source, layer.crs, includes_clutter, unit, layer.no_data, name.lower(), unit_parameter)
