"""The algorithm `addheights`."""

from __future__ import annotations

from ....ample_plugin.base.log import Log
from ....ample_plugin.geo.dem import HEIGHT_UNITS
from ....ample_plugin.regions.raster.heights import CONTENTS, MIN_HEIGHT_M, Surface, add_heights, regions_from_heights
from ....ample_plugin.regions.region_map import RegionMap
from ...frame import parameters as define
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs.map_inputs import read_dem
from ...inputs.region_inputs import map_output, show_map


class AddHeights(Algorithm):
    ID = "addheights"
    GROUP = "maps"
    TITLE = tr("Add heights")
    HELP = tr(
        "Gives a region map's buildings and foliage their measured heights, which decide the line of sight. Give a "
        "surface model (DSM) with the bare terrain (DEM), or a raster of heights above the ground alone. The "
        "rasters may differ in CRS and cell size. In voids, the map keeps the heights that it had.\n"
        "Without a region map it makes one, in which whatever stands on the ground is a building."
    )

    def parameters(self) -> list[Parameter]:
        return [
            define.raster(
                "SURFACE",
                tr("Surface or heights above ground"),
                tr("The tops of roofs and trees: above sea level if the terrain is given, else above the ground."),
                optional=False,
            ),
            define.raster("REGIONS", tr("Region map"), tr("The map to add the heights to. Its classes don't change.")),
            define.raster(
                "TERRAIN", tr("Terrain"), tr("The bare ground above sea level, which is subtracted from the surface.")
            ),
            define.choice(
                "CONTENT",
                tr("The surface shows"),
                tr("Choose buildings or foliage for a raster of only those, such as a canopy height model."),
                list(CONTENTS),
                "everything",
            ),
            *define.advanced(
                define.flag(
                    "KEEP_KNOWN",
                    tr("Keep the heights that the map has"),
                    tr("Fills in only the unknown heights. Otherwise measured heights replace those on the map."),
                ),
                define.number(
                    "MIN_HEIGHT_M",
                    tr("Lowest building or tree (m)"),
                    tr("Anything lower, such as a car or a hedge, counts as ground."),
                    MIN_HEIGHT_M,
                    (0.2, 50),
                ),
                define.choice(
                    "HEIGHT_UNIT",
                    tr("Unit of the rasters"),
                    tr("If empty, the unit that each file states, or else metres."),
                    HEIGHT_UNITS,
                ),
            ),
            map_output(),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        model, terrain = (read_dem(inputs, name, "HEIGHT_UNIT") for name in ("SURFACE", "TERRAIN"))
        assert model
        surface = Surface(model, terrain, inputs.choice("CONTENT"), inputs.number("MIN_HEIGHT_M"))
        base = inputs.raster("REGIONS")
        path, keep_known = outputs.path("OUTPUT"), inputs.flag("KEEP_KNOWN")
        if base:
            names = add_heights(path, RegionMap.open(base.source, base.crs), surface, keep_known, log)
        else:
            names = regions_from_heights(path, surface, log)
        show_map(outputs, names)
