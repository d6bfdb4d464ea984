"""QGIS's vector layers to the core's plain arrays, and back."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    NULL,
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsGeometry,
    QgsMapLayer,
    QgsPointXY,
    QgsProcessingFeatureSource,
    QgsProviderRegistry,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, QDateTime, QMetaType, Qt, QTime, QVariant

from ...ample_plugin.base.arrays import Array
from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.base.log import Log
from ...ample_plugin.tables.columns import with_unit_columns
from ...ample_plugin.tables.table import Positions, Table

_PLAIN = (float, int, str)
_BLOCK_FEATURES = 250  # so few that holding them starts no garbage collection
_MULTI_HEADER_BYTES, _POINT_HEADER_BYTES = 9, 5  # in WKB


def crs_text(crs: QgsCoordinateReferenceSystem) -> str:
    """The CRS as the core takes it, or '' if there is none."""
    if not crs.isValid():
        return ""
    if crs.authid().startswith("EPSG:"):
        return str(crs.authid())
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED))


def source_crs(source: QgsProcessingFeatureSource) -> str:
    crs = crs_text(source.sourceCrs())
    if not crs:
        raise AmpleError(
            f"The layer '{source.sourceName()}' has no coordinate system (CRS). Set one in its properties."
        )
    return crs


def stored_in(layer: QgsMapLayer) -> tuple[Path | None, str]:
    """The layer's file if it has one, and its name in that if the source gives one."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return Path(parts["path"]) if parts.get("path") else None, plain(parts.get("layerName")) or ""


def each_feature(
    source: QgsProcessingFeatureSource, log: Log, request: QgsFeatureRequest | None = None
) -> Iterator[QgsFeature]:
    """Every feature, invalid geometries included, with progress and cancelling."""
    total = max(source.featureCount(), 1)
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    for done, feature in enumerate(source.getFeatures(request or QgsFeatureRequest(), unchecked)):
        if done % 2000 == 0:
            log.progress(min(done / total, 1))
        yield feature


def in_blocks(features: Iterable[QgsFeature]) -> Iterator[list[QgsFeature]]:
    remaining = iter(features)
    return iter(lambda: list(islice(remaining, _BLOCK_FEATURES)), [])


def plain(value: Any) -> Any:
    """An attribute as a Python value, with None for null."""
    if isinstance(value, _PLAIN):
        return value
    if isinstance(value, (QDate, QTime, QDateTime)):
        return value.toString(Qt.DateFormat.ISODate) or None
    return None if value is None or value == NULL else value


def position(geometry: QgsGeometry) -> tuple[float, float]:
    """A point's own place, or a place on a line or polygon. NaN for no geometry."""
    if geometry.isEmpty():
        return math.nan, math.nan
    if geometry.type() == QgsWkbTypes.GeometryType.LineGeometry:
        on_it = geometry.interpolate(geometry.length() / 2)
    elif geometry.type() == QgsWkbTypes.GeometryType.PointGeometry:
        on_it = geometry
    else:
        on_it = geometry.pointOnSurface()
    vertex = (geometry if on_it.isEmpty() else on_it).vertexAt(0)
    return vertex.x(), vertex.y()


def read_points(
    source: QgsProcessingFeatureSource,
    log: Log,
    fields: Sequence[str] | None = None,
    features: Iterable[QgsFeature] | None = None,
    needs_crs: bool = True,
) -> Table:
    """One row per feature, with the named fields and their units, or all. Give the `features` if they are read."""
    crs = source_crs(source) if needs_crs else crs_text(source.sourceCrs())
    names = source.fields().names() if fields is None else with_unit_columns(fields, source.fields().names())
    indexes = [source.fields().lookupField(name) for name in names]
    columns: list[list[Any]] = [[] for _ in names]
    places = [np.empty((0, 2))]
    scattered = 0
    if features is None:
        features = each_feature(source, log, QgsFeatureRequest().setSubsetOfAttributes(indexes))
    for block in in_blocks(features):
        geometries = list(map(QgsFeature.geometry, block))
        places.append(_positions(geometries))
        scattered += sum(each.constGet().partCount() > 1 for each in filter(QgsGeometry.isMultipart, geometries))
        for column, index in zip(columns, indexes):
            values = (plain(feature.attribute(index)) for feature in block)
            column += (value if value is None or isinstance(value, _PLAIN) else str(value) for value in values)
    x, y = np.concatenate(places).T.copy()
    if scattered:
        log.assumed(
            f"{scattered:,} of {len(x):,} features of '{source.sourceName()}' have several parts, and "
            "count as one place on one of them. To use every part, run 'Multipart to singleparts' first."
        )
    return Table(source.sourceName(), dict(zip(names, columns)), Positions(x, y, crs))


def _positions(geometries: list[QgsGeometry]) -> Array:
    """A row for each. Plain points are read from one WKB, which is several times as fast as `position`."""
    first, *others = set(map(QgsGeometry.wkbType, geometries))
    if others or QgsWkbTypes.flatType(first) != QgsWkbTypes.Type.Point or any(map(QgsGeometry.isEmpty, geometries)):
        return np.array(list(map(position, geometries)))
    wkb = np.frombuffer(bytes(QgsGeometry.collectGeometry(geometries).asWkb()), np.uint8, offset=_MULTI_HEADER_BYTES)
    return wkb.reshape(len(geometries), -1)[:, _POINT_HEADER_BYTES:].copy().view(np.float64)[:, :2]


def unify_geometries(source: QgsProcessingFeatureSource, features: Sequence[QgsFeature], log: Log) -> Any:
    """The one geometry type that the features then have. GeoJSON and KML may mix them, but an output can't."""
    types = set(map(QgsGeometry.wkbType, map(QgsFeature.geometry, filter(QgsFeature.hasGeometry, features))))
    kinds = set(map(QgsWkbTypes.geometryType, types))
    if len(kinds) > 1 or QgsWkbTypes.GeometryType.UnknownGeometry in kinds:
        log.caution(f"'{source.sourceName()}' mixes kinds of geometry, so the output has a point on each feature.")
        for feature in features:
            x, y = position(feature.geometry())
            feature.setGeometry(QgsGeometry() if math.isnan(x) else QgsGeometry.fromPointXY(QgsPointXY(x, y)))
        return QgsWkbTypes.Type.Point
    if len(types) < 2:
        return next(iter(types), source.wkbType())
    common = QgsWkbTypes.multiType(QgsWkbTypes.linearType(QgsWkbTypes.flatType(next(iter(types)))))
    common = QgsWkbTypes.zmType(common, any(map(QgsWkbTypes.hasZ, types)), any(map(QgsWkbTypes.hasM, types)))
    for feature in features:
        for geometry in feature.geometry().coerceToType(common):  # one, or none for no geometry
            feature.setGeometry(geometry)
    return common


def new_field(name: str, kind: type) -> QgsField:
    """A field for `float`, `int` or `str` values."""
    if Qgis.QGIS_VERSION_INT >= 33800:
        types = {float: QMetaType.Type.Double, int: QMetaType.Type.LongLong, str: QMetaType.Type.QString}
    else:
        types = {float: QVariant.Double, int: QVariant.LongLong, str: QVariant.String}
    return QgsField(name, types[kind])


def attributes(values: Sequence[Any]) -> Iterator[Any]:
    """A column as features accept it: no NumPy scalar, and null for NaN. Blocks convert several times as fast."""

    def block(start: int) -> Iterable[Any]:
        part = values[start : start + _BLOCK_FEATURES]
        if isinstance(part, np.ndarray) and part.dtype.kind == "f":
            return np.where(np.isfinite(part), part, None).tolist()
        part = part.tolist() if hasattr(part, "tolist") else part
        kinds = set(map(type, part))
        is_ready = kinds <= {int, str, type(None)} or (kinds == {float} and math.isfinite(sum(part)))
        return part if is_ready else map(attribute, part)

    return chain.from_iterable(map(block, range(0, len(values), _BLOCK_FEATURES)))


def attribute(value: Any) -> Any:
    """A value that a feature accepts: no NumPy scalar, and null for NaN."""
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
