"""The algorithm `regionsfromvectors`."""

from __future__ import annotations

from ....ample_plugin.base.errors import AmpleError
from ....ample_plugin.base.log import Log
from ....ample_plugin.base.units import METRES_PER_UNIT
from ....ample_plugin.geo.crs import WGS84
from ....ample_plugin.regions import classes
from ....ample_plugin.regions.class_names import ClassNames
from ....ample_plugin.regions.vector.build import MapOptions, regions_from_shapes
from ....ample_plugin.regions.vector.floor_plan import WALL_THICKNESS_M
from ...frame import parameters as define
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.layers import crs_text
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs import region_inputs as shared

_LAYERS = {"BUILDINGS": classes.BUILDING, "FOLIAGE": classes.FOLIAGE, "WATER": classes.WATER, "LANES": classes.LANE}


class RegionsFromVectors(Algorithm):
    ID = "regionsfromvectors"
    GROUP = "maps"
    TITLE = tr("Regions from vector layers")
    HELP = tr(
        "Makes a region map from layers of buildings, foliage, water and roads. Everything else is open ground.\n"
        "Invalid polygons are repaired, courtyards stay open, and where buildings overlap the taller one wins. "
        "The map keeps the first layer's CRS if that is in ground metres, and otherwise takes the local UTM zone.\n"
        "It also takes one layer with a class field, for classes of your own or for a floor plan (DXF included). "
        "On a floor plan, thin walls stay closed, doors and windows cut through walls, and the rest is floor."
    )

    def parameters(self) -> list[Parameter]:
        lines_or_areas = [define.POLYGONS, define.LINES]
        return [
            *shared.buildings_parameters(tr("Building outlines.")),
            define.features(
                "FOLIAGE",
                tr("Foliage"),
                tr("Woods as polygons, or rows of trees and single trees, which are drawn 6 m wide."),
                [define.ANY_GEOMETRY],
            ),
            define.features(
                "WATER",
                tr("Water"),
                tr("Lakes and the sea as polygons, or rivers as lines, as wide as a 'width' or 'waterway' field says."),
                lines_or_areas,
            ),
            define.features(
                "LANES",
                tr("Roads"),
                tr("Polygons, or centre lines, whose width comes from a 'width', 'lanes' or 'highway' field."),
                lines_or_areas,
            ),
            *_class_layer_parameters(),
            *shared.grid_parameters(
                tr("The area to map. If empty, that of all the layers."),
                tr(
                    "In metres on the ground. If empty, 1 m outdoors and 0.1 m indoors, or more where the map would "
                    "pass 50 million cells."
                ),
            ),
            *shared.default_height_parameters(),
            *define.advanced(
                *shared.height_unit_parameters(),
                define.number(
                    "LANE_WIDTH_M", tr("Road width (m)"), tr("For roads whose fields give no width."), 6, (0.1, 100)
                ),
                *_advanced_class_layer_parameters(),
            ),
            shared.map_output(),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        given = [name for name in _LAYERS if inputs.source(name) is not None]
        has_classes = inputs.source("INPUT") is not None
        if not given and not has_classes:
            raise AmpleError("No layer is chosen. Give buildings, foliage, water, roads, or a layer with classes.")
        if has_classes and "BUILDINGS" not in given and inputs.given("HEIGHT_FIELD"):
            raise AmpleError("HEIGHT_FIELD belongs to BUILDINGS. For the heights of INPUT, set CLASS_HEIGHT_FIELD.")
        for name in ("HEIGHT_FIELD", "CLASS_FIELD", "CLASS_HEIGHT_FIELD"):
            inputs.field(name)
        cell_size_m, thickness_m = inputs.number("CELL_SIZE_M"), inputs.number("WALL_THICKNESS_M")
        names = ClassNames()
        shapes = shared.classified_shapes(inputs, names, log.part(0, 0.1)) if has_classes else []
        systems = [shape.crs for shape in shapes[:1]] + [crs_text(inputs.source(name).sourceCrs()) for name in given]
        extent = inputs.extent("EXTENT", next(filter(None, systems), WGS84))
        for done, name in enumerate(given, 2):
            step = log.part(0.05 * done, 0.05 * (done + 1))
            shapes += shared.layer_shapes(inputs, name, _LAYERS[name], extent, step, inputs.number("LANE_WIDTH_M"))
        options = MapOptions(
            extent, cell_size_m, thickness_m, shared.is_drawing(inputs), shared.default_heights_m(inputs)
        )
        present = regions_from_shapes(outputs.path("OUTPUT"), shapes, options, names.user_classes, log.part(0.3, 1))
        shared.show_map(outputs, present)


def _class_layer_parameters() -> list[Parameter]:
    return [
        define.features(
            "INPUT",
            tr("Layer with classes, or floor plan"),
            tr("Polygons or lines of several classes, such as land use, or the walls and doors of a DXF drawing."),
            [define.ANY_GEOMETRY],
        ),
        define.field(
            "CLASS_FIELD",
            tr("Class field"),
            tr(
                "Holds open, building, foliage, water, lane, built-up, floor, corridor, wall, door, light-wall, glass, "
                "their codes, or names of your own. If empty, the field 'class', or a drawing's layer names."
            ),
            "INPUT",
        ),
        define.choice(
            "DRAWING_UNIT",
            tr("Unit of the drawing"),
            tr("For a floor plan with no CRS. If empty, metres are assumed. If set, it overrides the layer's CRS."),
            list(METRES_PER_UNIT),
        ),
    ]


def _advanced_class_layer_parameters() -> list[Parameter]:
    return [
        define.field(
            "CLASS_HEIGHT_FIELD",
            tr("Height field of the layer with classes"),
            tr("Height above the ground of buildings, foliage and your own classes."),
            "INPUT",
        ),
        shared.mapping_parameter(
            tr(
                "A CSV file with the columns 'value' and 'class', and optionally 'height_m', for values of the class "
                "field that are not class names. The class 'ignore' leaves them out."
            )
        ),
        define.point(
            "ORIGIN",
            tr("Place of the drawing's lower left corner"),
            tr("Puts a floor plan with no CRS on the earth, north up. If empty, it keeps its coordinates, in metres."),
        ),
        define.number(
            "WALL_THICKNESS_M",
            tr("Thickest wall (m)"),
            tr("On a floor plan, lines this close are the two faces of one wall, and count once. 0 keeps them apart."),
            WALL_THICKNESS_M,
            (0, 1.5),
        ),
    ]
