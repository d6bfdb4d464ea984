"""Layers as CSV files and spreadsheets, which have no geometry, and run text that looks like a formula."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsWkbTypes,
)

from ...ample_plugin.base.log import Log
from ...ample_plugin.geo.crs import WGS84
from ...ample_plugin.tables.columns import listed
from ...ample_plugin.tables.positions import LATITUDE, LONGITUDE
from ...ample_plugin.tables.table import unique_names
from .layers import new_field, plain, position

SUFFIXES = (".csv", ".xlsx", ".ods")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "of:=")  # the last is GDAL's sign for a formula in an ODS file
_DECIMALS = 8  # a millimetre, in degrees
_SAME_PLACE_DEG = 1e-6


def with_places(
    fields: QgsFields,
    geometry_type: Any,
    crs: QgsCoordinateReferenceSystem,
    features: Iterable[QgsFeature],
    takes_wkt: bool,
    log: Log,
) -> tuple[QgsFields, Iterator[QgsFeature]]:
    """The table, with each feature's place in WGS 84 after its own columns, and with `takes_wkt` any other shape."""
    names, added = fields.names(), []
    to_degrees = QgsCoordinateTransform(crs, QgsCoordinateReferenceSystem(WGS84), QgsCoordinateTransformContext())
    has_shapes = geometry_type != QgsWkbTypes.Type.NoGeometry
    is_point = QgsWkbTypes.flatType(geometry_type) == QgsWkbTypes.Type.Point
    has_wkt = takes_wkt and has_shapes and not is_point
    rows: Iterable[tuple[list[Any], QgsGeometry]] = ((each.attributes(), _moved(each, to_degrees)) for each in features)
    if has_shapes:
        added = ["lon", "lat"] if to_degrees.isValid() else ["x", "y"]
        own = [[column.name for column in quantity.columns(names)] for quantity in (LONGITUDE, LATITUDE)]
        if any(own) and to_degrees.isValid():
            rows = list(rows)
            outdated = [name for axis in (0, 1) for name in own[axis] if _differs(rows, names.index(name), axis)]
            if outdated:  # they would be read back as the places
                log.caution(f"The fields {listed(outdated)} are not the features' places, so their names gain '_2'.")
                names = [f"{name}_2" if name in outdated else name for name in names]
            elif all(own):
                added = []
    last = ["WKT"] * has_wkt
    columns = renamed(fields, unique_names(names, added + last))
    for name in added:
        columns.append(new_field(name, float))
    for name in last:
        columns.append(new_field(name, str))

    def written() -> Iterator[QgsFeature]:
        for values, shape in rows:
            point = shape.asPoint() if is_point and not shape.isEmpty() else None  # several times as fast
            x, y = position(shape) if point is None else (point.x(), point.y())
            place = [] if not added else [None, None] if math.isnan(x) else [round(x, _DECIMALS), round(y, _DECIMALS)]
            row = QgsFeature(columns)
            row.setAttributes([*values, *place, shape.asWkt(_DECIMALS)] if has_wkt else values + place)
            yield row

    return columns, written()


def without_formulas(fields: QgsFields, features: Iterable[QgsFeature]) -> tuple[QgsFields, Iterator[QgsFeature]]:
    def rows() -> Iterator[QgsFeature]:
        for feature in features:
            feature.setAttributes(list(map(_as_text, feature.attributes())))
            yield feature

    return renamed(fields, map(_as_text, fields.names())), rows()


def renamed(fields: QgsFields, names: Iterable[str]) -> QgsFields:
    """The names are made distinct, since most formats can't tell 'Name' from 'name'."""
    result = QgsFields()
    for field, name in zip(map(QgsField, fields), unique_names(names)):
        field.setName(name)
        result.append(field)
    return result


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a name such as '=1+1'. Numbers stored as text pass as they are."""
    if isinstance(value, str) and len(value) > 1 and value.lstrip(" \n").startswith(_FORMULA_STARTS):
        return value if re.fullmatch(r"\s*[-+][\d.,]+(e[-+]?\d+)?", value, re.IGNORECASE) else f"'{value}"
    return value


def _moved(feature: QgsFeature, transform: QgsCoordinateTransform) -> QgsGeometry:
    shape = feature.geometry()
    try:
        shape.transform(transform)
    except QgsCsException:
        return QgsGeometry()
    return shape


def _differs(rows: Iterable[tuple[list[Any], QgsGeometry]], index: int, axis: int) -> bool:
    try:
        pairs = ((plain(values[index]), position(shape)[axis]) for values, shape in rows if not shape.isEmpty())
        return not all(abs(float(stated) - actual) <= _SAME_PLACE_DEG for stated, actual in pairs)
    except (TypeError, ValueError):
        return True
