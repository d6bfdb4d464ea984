"""The algorithm `regionsfromlandcover`."""

from __future__ import annotations

from ....ample_plugin.base.errors import AmpleError
from ....ample_plugin.base.log import Log
from ....ample_plugin.regions import classes
from ....ample_plugin.regions.class_names import ClassNames
from ....ample_plugin.regions.class_table import read_code_mapping
from ....ample_plugin.regions.raster.land_cover import CodeTable, regions_from_land_cover
from ....ample_plugin.regions.raster.products import LEGENDS
from ....ample_plugin.regions.raster.source_raster import SourceRaster
from ....ample_plugin.regions.vector.build import MapOptions
from ...frame import parameters as define
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs import region_inputs as shared


class RegionsFromLandCover(Algorithm):
    ID = "regionsfromlandcover"
    GROUP = "maps"
    TITLE = tr("Regions from land cover")
    HELP = tr(
        "Makes a region map from a raster of land cover codes: ESA WorldCover, CORINE, NLCD, or any other with a "
        "mapping table. It suits rural and wide areas. Codes with no class are reported, and become no data.\n"
        "Towns become the class built-up, which has a height but no walls, since coarse cells are not building "
        "outlines. For detail, give real outlines too: the built-up cells around them become open ground."
    )

    def parameters(self) -> list[Parameter]:
        return [
            define.raster("INPUT", tr("Land cover"), tr("A raster of codes, not a picture of them."), optional=False),
            define.choice(
                "LEGEND",
                tr("Legend"),
                tr(
                    "The product that the codes are from. corine takes both 1 to 44 and 111 to 523. With custom, only "
                    "the mapping table counts."
                ),
                [*LEGENDS, "custom"],
            ),
            shared.mapping_parameter(
                tr(
                    "A CSV file with the columns 'code' and 'class', and optionally 'height_m'. A class is open, "
                    "foliage, water, lane, built-up, building, or a name of your own. Its rows override the legend."
                )
            ),
            *shared.buildings_parameters(tr("Real building outlines, to lay over the land cover.")),
            *shared.grid_parameters(
                tr("The area to map. If empty, the whole raster or, with buildings, their area and 1 km around it."),
                tr(
                    "In metres on the ground. If empty, the raster's own cells. With buildings it is then 1 m, or more "
                    "where the map would pass 50 million cells."
                ),
            ),
            *shared.default_height_parameters(),
            *define.advanced(*shared.height_unit_parameters()),
            shared.map_output(),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        legend = inputs.choice("LEGEND") if inputs.choice("LEGEND") in LEGENDS else None
        if not legend and not inputs.file("MAPPING"):
            raise AmpleError(
                f"The meaning of the codes is missing. Set {inputs.label('LEGEND')} to {', '.join(LEGENDS)}, or give "
                f"a {inputs.label('MAPPING')}."
            )
        inputs.field("HEIGHT_FIELD")
        names = ClassNames()
        mapping = read_code_mapping(inputs.file("MAPPING"), names, log) if inputs.file("MAPPING") else {}
        names.report(log)
        layer = inputs.raster("INPUT")
        cover = SourceRaster.open(layer.source, layer.crs, "land cover")
        extent, cell_size_m = inputs.extent("EXTENT", cover.grid.crs), inputs.number("CELL_SIZE_M")
        options = MapOptions(extent, cell_size_m, default_heights_m=shared.default_heights_m(inputs))
        buildings = []
        if inputs.source("BUILDINGS") is not None:
            buildings = shared.layer_shapes(inputs, "BUILDINGS", classes.BUILDING, options.extent, log.part(0, 0.1))
        table = CodeTable(legend, mapping)
        present = regions_from_land_cover(
            outputs.path("OUTPUT"), cover, table, buildings, options, names.user_classes, log.part(0.1, 1)
        )
        shared.show_map(outputs, present)
