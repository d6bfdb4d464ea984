"""The algorithm `regionsfromimage`."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from pathlib import Path

from ....ample_plugin.base.errors import AmpleError
from ....ample_plugin.base.log import Log
from ....ample_plugin.geo.crs import WGS84
from ....ample_plugin.regions import classes
from ....ample_plugin.regions.class_names import ClassNames, builtin_code
from ....ample_plugin.regions.image import colour_table
from ....ample_plugin.regions.image.build import AUTO, METHODS, ImageRules, ImageSource, regions_from_image
from ....ample_plugin.regions.image.clusters import DEFAULT_CLUSTERS, MAX_CLUSTERS
from ....ample_plugin.regions.image.palettes import OSM_CARTO, PALETTES
from ....ample_plugin.regions.vector.shape import Shape
from ....ample_plugin.tables.labels import label_of
from ...frame import parameters as define
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.layers import each_feature, plain, source_crs
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs.region_inputs import grid_parameters, map_output, show_map
from ...inputs.web_layers import save_web_layer

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


class RegionsFromImage(Algorithm):
    ID = "regionsfromimage"
    GROUP = "maps"
    TITLE = tr("Regions from an image")
    HELP = tr(
        "Makes a region map from a street map, a floor plan or an aerial photograph, as a file or as an XYZ or "
        "WMS layer.\n"
        "Street map: the standard OpenStreetMap style needs no settings. Its colours are grouped by k-means, and "
        "labels, icons and edges take the class around them. For another style, correct the classes in the table "
        "of clusters, and run again with that as the colour table.\n"
        "Floor plan: choose the palette 'floor-plan', and give the image's width in metres. Dark lines become "
        "walls, and lettering that stands clear of them is removed.\n"
        "Photograph: draw samples of each class. The log gives the accuracy on samples held out from training. "
        "This needs scikit-learn, and is much less exact than a map.\n"
        "An image has no heights: 'Add heights' adds them."
    )

    def parameters(self) -> list[Parameter]:
        return [
            define.raster(
                "INPUT",
                tr("Image"),
                tr("An RGB, RGBA or paletted raster. For a web layer, check that its terms allow a download."),
                optional=False,
            ),
            define.choice(
                "PALETTE",
                tr("Palette"),
                tr(
                    "Gives the class of each colour that is not in your table or samples. osm-carto: the standard "
                    "OpenStreetMap style. floor-plan: black is wall, grey light wall, orange, brown or red door, and "
                    "blue glass. none: every other area is open."
                ),
                PALETTES,
                OSM_CARTO,
            ),
            define.features(
                "COLOUR_TABLE",
                tr("Colour table"),
                tr(
                    "Your own classes, in the columns 'colour' (such as #d9d0c9) and 'class'. The table of clusters "
                    "from an earlier run will do. The class 'around' is for the colours of labels and outlines. "
                    "Save your edits to a CSV file first."
                ),
                [define.TABLE],
            ),
            define.text(
                "COLOURS",
                tr("Colours"),
                tr("The same as text, such as '#d9d0c9=building; #aad3df=water'. It overrides the colour table."),
            ),
            define.features(
                "SAMPLES",
                tr("Samples"),
                tr(
                    "Points, lines or polygons on examples of two or more classes. On a photograph, cover every kind "
                    "of roof, and the roads and bare ground that look like roofs."
                ),
                [define.ANY_GEOMETRY],
            ),
            define.field(
                "CLASS_FIELD",
                tr("Class field of the samples"),
                tr("Holds names such as building, open, foliage and water, or their codes. If empty, 'class'."),
                "SAMPLES",
            ),
            *grid_parameters(
                tr("The area to classify. If empty, the whole image; a web layer needs one."),
                tr("In metres on the ground. If empty, the image's own pixels, and about 1 m for a web layer."),
            ),
            define.number(
                "WIDTH_M",
                tr("Width of the image (m)"),
                tr("Places an image that has no georeference. It is the whole image's width, margins included."),
                limits=(0.5, 100_000),
            ),
            define.point(
                "ORIGIN",
                tr("Lower left corner"),
                tr("Where an image placed by its width lies. If empty, at 0, 0 in EPSG:3395, which is in metres."),
            ),
            *define.advanced(
                define.number(
                    "CLUSTERS",
                    tr("Number of clusters"),
                    tr(
                        "The largest number of groups that the colours are sorted into. Raise it if two different "
                        "colours end up in one."
                    ),
                    DEFAULT_CLUSTERS,
                    (2, MAX_CLUSTERS),
                    integer=True,
                ),
                define.choice(
                    "METHOD",
                    tr("Method"),
                    tr(
                        "clusters: by colour, for drawn maps. classifier: by colour and texture, learnt from samples. "
                        "auto: the classifier if there are samples and the image looks like a photograph."
                    ),
                    METHODS,
                    AUTO,
                ),
                define.choice(
                    "PARKS",
                    tr("Parks and cemeteries are"),
                    tr("For the palette osm-carto. Choose open where parks have few trees."),
                    ["foliage", "open"],
                    "foliage",
                ),
            ),
            map_output(),
            define.features_output(
                "CLUSTER_TABLE",
                tr("Table of clusters"),
                tr("Each cluster's colour, share of the image and class. Correct it, and give it as the colour table."),
                define.TABLE,
                optional=True,
            ),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        layer = inputs.raster("INPUT", allow_web=True)
        rules = _rules(inputs, log.part(0, 0))
        source = ImageSource(
            layer.source, layer.name, layer.crs, inputs.number("WIDTH_M"), inputs.point("ORIGIN", WGS84)
        )
        extent, cell_size_m = inputs.extent("EXTENT", source.placed_crs or WGS84), inputs.number("CELL_SIZE_M")
        with tempfile.TemporaryDirectory(prefix="ample-") as folder:
            if not layer.is_file:
                if source.width_m or source.origin:
                    raise AmpleError(f"'{layer.name}' is a web layer, which has its place. Clear WIDTH_M and ORIGIN.")
                source = replace(source, path=str(Path(folder) / "web.tif"))
                save_web_layer(layer, extent, cell_size_m, source.path, log.part(0, 0.6))
                log = log.part(0.6, 1)
            names, table = regions_from_image(outputs.path("OUTPUT"), source, rules, extent, cell_size_m, log)
        show_map(outputs, names)
        outputs.table("CLUSTER_TABLE", table)
        outputs.show("CLUSTER_TABLE", tr("Table of clusters"))


def _rules(inputs: Inputs, log: Log) -> ImageRules:
    names, colours = ClassNames(), {}
    if inputs.source("COLOUR_TABLE") is not None:
        where = f"The colour table '{inputs.source('COLOUR_TABLE').sourceName()}'"
        colours = colour_table.colour_classes(_table_rows(inputs, where, log), names, where)
    where = inputs.label("COLOURS")
    colours.update(
        colour_table.colour_classes(colour_table.rows_of_text(inputs.text("COLOURS") or "", where), names, where)
    )
    samples = _samples(inputs, names, log)
    if names.user_classes:
        log.info(f"Classes of your own: {', '.join(names.user_classes.values())}.")
    park_code = classes.CODES[inputs.choice("PARKS")]
    return ImageRules(
        inputs.choice("PALETTE"), colours, samples, names, inputs.number("CLUSTERS"), inputs.choice("METHOD"), park_code
    )


def _table_rows(inputs: Inputs, where: str, log: Log) -> colour_table.Rows:
    source, path = inputs.source("COLOUR_TABLE"), inputs.files.get("COLOUR_TABLE")
    if path and path.suffix.lower() in _TEXT_SUFFIXES:  # QGIS misreads titles, and other encodings than UTF-8
        return colour_table.rows_of_file(str(path), where, log)
    rows = [feature.attributes() for feature in each_feature(source, log)]
    columns = {name: [plain(row[index]) for row in rows] for index, name in enumerate(source.fields().names())}
    return colour_table.rows_of_columns(columns, where)


def _samples(inputs: Inputs, names: ClassNames, log: Log) -> list[Shape] | None:
    source, field = inputs.source("SAMPLES"), inputs.field("CLASS_FIELD")
    if source is None:
        return None
    where, crs = f"The sample layer '{source.sourceName()}'", source_crs(source)
    if field is None:
        column = colour_table.CLASS.find(source.fields().names())
        if column is None:
            raise AmpleError(f"{where} has no field 'class'. Choose {inputs.label('CLASS_FIELD')}.")
        field = column.name
        log.info(f"The classes of the samples are read from the field '{field}'.")
    drawn = [(bytes(each.geometry().asWkb()), label_of(plain(each[field]))) for each in each_feature(source, log)]
    named = [(wkb, kind) for wkb, kind in drawn if kind and builtin_code(kind) != classes.NO_DATA]
    log.dropped({"have no class": len(drawn) - len(named)}, len(drawn), "samples", f"Fill in the field '{field}'.")
    codes = names.codes((kind for _, kind in named), where)
    return [Shape(wkb, crs, codes[kind]) for wkb, kind in named]
