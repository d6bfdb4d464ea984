"""The algorithm `regionsfromosm`."""

from __future__ import annotations

from ....ample_plugin.base.log import Log
from ....ample_plugin.geo.crs import WGS84
from ....ample_plugin.regions import classes
from ....ample_plugin.regions.vector.osm import regions_from_osm
from ...frame import parameters as define
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs.region_inputs import (
    default_height_parameters,
    default_heights_m,
    grid_parameters,
    level_height_parameter,
    map_output,
    show_map,
)


class RegionsFromOsm(Algorithm):
    ID = "regionsfromosm"
    GROUP = "maps"
    TITLE = tr("Regions from OpenStreetMap")
    HELP = tr(
        "Makes a region map from an OpenStreetMap extract: buildings with their heights, woods and trees, water "
        "and the sea, and roads. Everything else is open ground.\n"
        "Heights come from the tags 'height' and 'building:levels'. Many buildings have neither: the log gives "
        "their share, and a default height or 'Add heights' can fill them in. "
        "A building's parts replace its outline. "
        "Tunnels, underground buildings and roofs without walls "
        "are left out. The map is in the local UTM zone."
    )

    def parameters(self) -> list[Parameter]:
        return [
            define.file(
                "INPUT",
                tr("OpenStreetMap extract"),
                tr("An .osm or .osm.pbf file, such as an export from openstreetmap.org."),
                "OpenStreetMap (*.pbf *.osm *.xml)",
                optional=False,
            ),
            *grid_parameters(
                tr("The area to map. If empty, the bounds that the extract states, or else the area of its buildings."),
                tr("In metres on the ground. If empty, 1 m, or more where the map would pass 50 million cells."),
            ),
            *default_height_parameters(),
            *define.advanced(
                level_height_parameter(),
                define.choice(
                    "PARKS",
                    tr("Parks and cemeteries are"),
                    tr("Choose open where parks have few trees. Lawns and pitches mapped inside them are always open."),
                    ["foliage", "open"],
                    "foliage",
                ),
            ),
            map_output(),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        names = regions_from_osm(
            outputs.path("OUTPUT"),
            inputs.file("INPUT"),
            inputs.extent("EXTENT", WGS84),
            inputs.number("CELL_SIZE_M"),
            inputs.number("LEVEL_HEIGHT_M"),
            classes.CODES[inputs.choice("PARKS")],
            log,
            default_heights_m(inputs),
        )
        show_map(outputs, names)
