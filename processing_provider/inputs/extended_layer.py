"""A user's layer or table that is written out again with further fields."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsFields, QgsWkbTypes

from ...ample_plugin.base.log import Log
from ...ample_plugin.geo.crs import WGS84
from ...ample_plugin.tables.table import Table
from ..frame.inputs import Inputs
from ..frame.layers import attributes, each_feature, new_field, read_points, unify_geometries
from ..frame.outputs import Outputs


class ExtendedLayer:
    """The input `INPUT`, after `load_if_table`. `points` has a place for each feature, and the given fields."""

    def __init__(self, inputs: Inputs, fields: Sequence[str | None], log: Log) -> None:
        self._names, self._source = inputs.field_names("INPUT"), inputs.source("INPUT")
        self._features: list[QgsFeature] | None = None
        if "INPUT" in inputs.tables:
            self.points: Table = inputs.tables["INPUT"]
        else:
            self._features = list(each_feature(self._source, log))  # once: a database may change their order
            self.points = read_points(self._source, log.part(1, 1), list(filter(None, fields)), self._features)

    @property
    def has_outlines(self) -> bool:
        return any(each.geometry().type() == QgsWkbTypes.GeometryType.PolygonGeometry for each in self._features or ())

    def write(self, outputs: Outputs, columns: Mapping[str, Any], kinds: Mapping[str, type], log: Log) -> Any:
        """To `OUTPUT`, whose geometry type it returns. The new columns are floats, unless `kinds` says otherwise."""
        kinds = {name: kinds.get(name, float) for name in columns}
        names = [name for name in self._names if name.lower() not in columns]
        if len(names) < len(self._names):
            log.info("The layer's earlier ample_ fields are replaced.")
        source, features, points = self._source, self._features, self.points
        if features is None:
            own = {name: points.typed(name, np.arange(len(points))) for name in names}
            outputs.table("OUTPUT", {**own, **columns}, points.lon_lat_deg(), WGS84, kinds)
            return QgsWkbTypes.Type.Point
        kept = [index for index, name in enumerate(source.fields().names()) if name in names]
        fields = QgsFields()
        for index in kept:
            fields.append(source.fields().at(index))
        for name, kind in kinds.items():
            fields.append(new_field(name, kind))

        def extended() -> Iterator[QgsFeature]:
            keeps_all = len(kept) == source.fields().count()
            for feature, added in zip(features, zip(*map(attributes, columns.values()))):
                own = feature.attributes()
                feature.setAttributes([*(own if keeps_all else (own[index] for index in kept)), *added])
                yield feature

        def column(name: str) -> list[Any]:
            return list(map(itemgetter(source.fields().names().index(name)), features))

        geometry_type = unify_geometries(source, features, log)
        outputs.features("OUTPUT", fields, geometry_type, source.sourceCrs(), extended(), column)
        return geometry_type
