"""Parameters and layer reading that the makers of region maps share."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from qgis.core import QgsFeatureRequest, QgsProcessingFeatureSource, QgsRectangle

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.base.log import Log
from ...ample_plugin.base.units import LEVEL_HEIGHT_M
from ...ample_plugin.geo.crs import WGS84
from ...ample_plugin.geo.grid import Extent
from ...ample_plugin.regions import classes
from ...ample_plugin.regions.class_names import ClassNames
from ...ample_plugin.regions.class_table import read_mapping
from ...ample_plugin.regions.vector import tags
from ...ample_plugin.regions.vector.cad import place
from ...ample_plugin.regions.vector.classified import field_classes
from ...ample_plugin.regions.vector.floor_plan import is_indoor
from ...ample_plugin.regions.vector.shapes import HeightRule, Shape, ShapeCollector
from ...ample_plugin.tables.columns import with_unit_columns
from ...ample_plugin.tables.labels import label_of
from ...ample_plugin.tables.spellings import CLUTTER_HEIGHT
from ...ample_plugin.tables.table import Table
from ..frame import parameters as define
from ..frame.inputs import Inputs
from ..frame.layers import crs_text, each_feature, plain, source_crs
from ..frame.outputs import Outputs
from ..frame.parameters import Parameter, tr
from ..styles.rasters import region_style

_EXTENT_MARGIN = 0.1
_OSM_KEYS = {classes.BUILDING: "building", classes.LANE: "highway"}


def buildings_parameters(help_text: str) -> list[Parameter]:
    return [
        define.features("BUILDINGS", tr("Buildings"), help_text, [define.POLYGONS]),
        define.field(
            "HEIGHT_FIELD",
            tr("Building height field"),
            tr(
                "Height above the ground, as a number or as text such as '12.5 m' or '40 ft'. If empty, 'height', "
                "'height_m' and 'building:levels' are looked for, also inside OpenStreetMap's 'other_tags'."
            ),
            "BUILDINGS",
        ),
    ]


def height_unit_parameters() -> list[Parameter]:
    help_text = tr(
        "The unit of plain numbers in a height field: metres, feet, or a count of storeys (levels). If you leave it at "
        "metres, a unit at the end of the field's name is used, as in 'height_ft'."
    )
    return [
        define.choice("HEIGHT_UNIT", tr("Unit of the height field"), help_text, ["m", "ft", "levels"], "m"),
        level_height_parameter(),
    ]


def level_height_parameter() -> Parameter:
    help_text = tr("Turns a building's count of storeys into its height, where no height is given.")
    return define.number("LEVEL_HEIGHT_M", tr("Height of a storey (m)"), help_text, LEVEL_HEIGHT_M, (2, 10))


def default_height_parameters() -> list[Parameter]:
    otherwise = tr(
        "If empty, predictions use the median of the known heights, or the model's default if too few are known."
    )
    return [
        define.number(
            "DEFAULT_BUILDING_HEIGHT_M",
            tr("Height of buildings that have none (m)"),
            tr("About 6 m suits detached houses, and 18 m a city centre. ") + otherwise,
            limits=(1, 500),
        ),
        define.number(
            "DEFAULT_TREE_HEIGHT_M",
            tr("Height of trees that have none (m)"),
            tr("A grown forest is 15 to 30 m high. ") + otherwise,
            limits=(0.1, 120),
        ),
    ]


def default_heights_m(inputs: Inputs) -> dict[int, float]:
    """By class."""
    roof_m, tree_m = inputs.number("DEFAULT_BUILDING_HEIGHT_M"), inputs.number("DEFAULT_TREE_HEIGHT_M")
    given_m = {classes.BUILDING: roof_m, classes.BUILT_UP: roof_m, classes.FOLIAGE: tree_m}
    return {code: height_m for code, height_m in given_m.items() if height_m}


def grid_parameters(extent_help: str, cell_help: str) -> list[Parameter]:
    return [
        define.extent("EXTENT", tr("Extent"), extent_help),
        define.number("CELL_SIZE_M", tr("Cell size (m)"), cell_help, limits=(0.01, 1000)),
    ]


def mapping_parameter(help_text: str) -> Parameter:
    return define.file("MAPPING", tr("Mapping table"), help_text, "Tables (*.csv *.txt *.tsv *.xlsx *.ods)")


def map_output() -> Parameter:
    help_text = tr("A GeoTIFF with a class in band 1 and, if any is known, the height above ground in band 2.")
    return define.raster_output("OUTPUT", tr("Region map"), help_text)


def show_map(outputs: Outputs, names: Mapping[int, str]) -> None:
    outputs.show("OUTPUT", tr("Region map"), region_style(names))


def height_rule(inputs: Inputs, field_parameter: str | None) -> HeightRule:
    field = inputs.field(field_parameter) if field_parameter else None
    unit = inputs.choice("HEIGHT_UNIT")
    if field and unit == "m":  # the default, so a unit in the field's name says more
        unit = CLUTTER_HEIGHT.column(field).unit or unit
    return HeightRule(field, unit, inputs.number("LEVEL_HEIGHT_M"))


def tagged_features(
    source: QgsProcessingFeatureSource, fields: Sequence[str | None], extent: Extent | None, log: Log
) -> Iterator[tuple[bytes, int, dict[str, Any]]]:
    """Each feature's geometry, its dimension, and the values of `fields` and of the tags that matter."""
    names = source.fields().names()
    wanted = [(index, name.lower()) for index, name in enumerate(names) if name.lower() in tags.KEYS]
    wanted += [(names.index(name), name) for name in fields if name]
    request = QgsFeatureRequest().setSubsetOfAttributes([index for index, _ in wanted])
    if extent:
        box = QgsRectangle(*extent.to_crs(source_crs(source))[:4])
        request.setFilterRect(box.buffered(_EXTENT_MARGIN * max(box.width(), box.height())))
    for feature in each_feature(source, log, request):
        values = {name: plain(feature.attribute(index)) for index, name in wanted}
        packed = values.get("other_tags")
        unpacked = packed if isinstance(packed, dict) else tags.unpack(str(packed or ""))
        values = {**unpacked, **{name: value for name, value in values.items() if value is not None}}
        geometry = feature.geometry()
        yield bytes(geometry.asWkb()), 2 if geometry.isNull() else geometry.constGet().dimension(), values


def _features_with_heights(
    source: QgsProcessingFeatureSource, fields: Sequence[str], rule: HeightRule, extent: Extent | None, log: Log
) -> list[tuple[bytes, int, dict[str, Any]]]:
    """As `tagged_features`. Where another field states the unit of a bare height, that is put after the number."""
    names = with_unit_columns([rule.field], source.fields().names()) if rule.field else []
    features = list(tagged_features(source, [*fields, *names], extent, log))
    if rule.field:
        table = Table(source.sourceName(), {name: [values.get(name) for *_, values in features] for name in names})
        column = table.column(CLUTTER_HEIGHT, rule.field)
        if column.doubt and rule.unit == "m":
            log.suspect(column.doubt)
        for (*_, values), unit in zip(features, table.row_units(column) if column.unit_column else ()):
            if unit and str(values.get(rule.field)).strip()[-1:].isdigit():
                values[rule.field] = f"{values[rule.field]} {unit}"
    return features


def layer_shapes(
    inputs: Inputs, name: str, code: int, extent: Extent | None, log: Log, width_m: float | None = None
) -> list[Shape]:
    """The shapes of a layer that holds one class."""
    source = inputs.source(name)
    if source.featureCount() == 0:  # an empty file may lack its CRS too
        log.suspect(f"{inputs.label(name)} is empty.")
        return []
    rule = height_rule(inputs, "HEIGHT_FIELD" if code == classes.BUILDING else None)
    collector = ShapeCollector(source.sourceName(), source_crs(source), rule, width_m)
    features = _features_with_heights(source, [], rule, extent, log)
    key = _OSM_KEYS.get(code)
    if key and min(source.fields().lookupField(field) for field in (key, "other_tags")) >= 0:
        # OpenStreetMap's own layers hold everything, from parks to borders.
        tagged = [
            feature
            for feature in features
            if key in feature[2] or (code == classes.BUILDING and tags.is_part(feature[2]))
        ]
        if 0 < len(tagged) < len(features):
            log.ignored(
                f"Left out {len(features) - len(tagged):,} features of {inputs.label(name)} with no '{key}' tag."
            )
            features = tagged
    for wkb, dimension, values in features:
        if code == classes.BUILDING and dimension < 2:
            raise AmpleError(
                f"{inputs.label(name)} is '{source.sourceName()}', which holds lines or points. Give it polygons; "
                "'Polygonize' makes them from outlines."
            )
        collector.add(wkb, dimension, code, values)
    if not collector.shapes:
        log.suspect(f"{inputs.label(name)} has no features to draw{' in the extent' if extent else ''}.")
    return collector.finish(log)


def is_drawing(inputs: Inputs) -> bool:
    """Whether `INPUT` is in units of its own, with no place on the earth."""
    source = inputs.source("INPUT")
    return source is not None and (inputs.given("DRAWING_UNIT") or not crs_text(source.sourceCrs()))


def classified_shapes(inputs: Inputs, names: ClassNames, log: Log) -> list[Shape]:
    """The shapes of `INPUT`, whose classes are in a field. A drawing is scaled and placed."""
    source, unit = inputs.source("INPUT"), inputs.choice("DRAWING_UNIT")
    name, fields = source.sourceName(), source.fields()
    is_cad = fields.lookupField("EntityHandle") >= 0
    usual = fields.lookupField("Layer" if is_cad else "class")
    field = inputs.field("CLASS_FIELD") or (fields.at(usual).name() if usual >= 0 else None)
    if field is None:
        raise AmpleError(f"{inputs.label('CLASS_FIELD')} is missing. Choose the field of '{name}' that holds classes.")
    crs = "" if is_drawing(inputs) else source_crs(source)
    origin_deg = inputs.point("ORIGIN", WGS84)
    if crs and origin_deg:
        raise AmpleError(
            f"{inputs.label('ORIGIN')} is set, but '{name}' has a CRS and so a place of its own. Clear the origin, or "
            "set the drawing's unit to override the CRS."
        )
    mapping = read_mapping(inputs.file("MAPPING"), names, log) if inputs.file("MAPPING") else {}
    rule = height_rule(inputs, "CLASS_HEIGHT_FIELD")
    features = _features_with_heights(source, [field], rule, None, log)
    labels = [label_of(values.get(field)) for _, _, values in features]
    by_layer = is_cad and field.lower() == "layer"
    targets = field_classes(labels, f"the field '{field}' of '{name}'", mapping, names, by_layer, log)
    names.report(log)
    collector = ShapeCollector(name, crs, rule, inputs.number("LANE_WIDTH_M"))
    for label, (wkb, dimension, values) in zip(labels, features):
        if label in targets and not (is_cad and dimension == 0):  # a drawing's points are its texts
            collector.add(wkb, dimension, targets[label].code, values, targets[label].height_m)
    shapes = collector.finish(log)
    if crs:
        return shapes
    if not (unit or is_cad or is_indoor(shapes)):
        source_crs(source)  # raises: only a drawing may do without a CRS
    return place(shapes, name, unit, origin_deg, log)
