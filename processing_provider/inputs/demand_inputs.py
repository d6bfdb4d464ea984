"""The demand layer: points, polygons or a population raster."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsProcessingParameterMapLayer, QgsWkbTypes

from ...ample_plugin.base.arrays import Array
from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.base.log import Log
from ...ample_plugin.geo.crs import WGS84
from ...ample_plugin.planning.demand import Demand, FeatureDemand, RasterDemand
from ...ample_plugin.regions.raster.source_raster import SourceRaster
from ...ample_plugin.tables.columns import named_column
from ...ample_plugin.tables.numbers import parse_numbers
from ..frame import parameters as p
from ..frame.inputs import Inputs, RasterInput
from ..frame.layers import each_feature, plain, position, source_crs
from ..frame.limits import at_most
from ..frame.parameters import Parameter, tr
from .table_inputs import load_if_table

MAX_DEMAND_FEATURES = 5_000_000


def demand_parameters() -> list[Parameter]:
    layer = QgsProcessingParameterMapLayer("DEMAND", tr("Demand"), None, True)
    layer = p.or_table(layer, [p.POINTS, p.POLYGONS, p.RASTERS])
    return [
        p.described(
            at_most(MAX_DEMAND_FEATURES, "Add them up in a raster.", layer),
            tr("Who is to be covered: points, polygons, or a raster with a count of people in each pixel."),
        ),
        # A field parameter would refuse a raster for its layer.
        p.text(
            "DEMAND_FIELD",
            tr("Demand field"),
            tr("The name of the field with each feature's amount, such as its population. If empty, each counts as 1."),
        ),
    ]


def check_demand(inputs: Inputs) -> None:
    """A raster's size, which needs no reading. The features are counted with the other parameters."""
    if isinstance(inputs.layer("DEMAND"), RasterInput):
        read_demand(inputs, Log())


def read_demand(inputs: Inputs, log: Log) -> Demand | None:
    layer, field = inputs.layer("DEMAND"), inputs.text("DEMAND_FIELD")
    if field and (layer is None or isinstance(layer, RasterInput)):
        raise AmpleError(
            f"{inputs.label('DEMAND_FIELD')} is set, but DEMAND is no vector layer. Choose one, or clear it."
        )
    if isinstance(layer, RasterInput):
        return RasterDemand(layer.name, SourceRaster.open(inputs.raster("DEMAND").source, layer.crs, "demand"))
    return None if layer is None else _feature_demand(inputs, field, log)


def _feature_demand(inputs: Inputs, wanted_field: str | None, log: Log) -> FeatureDemand:
    source = inputs.source("DEMAND")
    name = source.sourceName()
    load_if_table(inputs, "DEMAND", (), log, [wanted_field])
    field = wanted_field and named_column(wanted_field, inputs.field_names("DEMAND"), f"The demand '{name}'")
    rings: list[tuple[int, Array]] = []
    if (table := inputs.tables.get("DEMAND")) is not None:
        amounts, (x, y), crs = table.numbers(field) if field else np.ones(len(table)), table.lon_lat_deg(), WGS84
    else:
        amounts, x, y, rings = _read_features(source, field, log)
        crs = source_crs(source)
    nowhere, unreadable = np.isnan(x), ~(amounts >= 0)
    reasons = {"with no geometry": nowhere, f"whose '{field}' is empty, negative or no number": unreadable & ~nowhere}
    counts = {reason: int(rows.sum()) for reason, rows in reasons.items()}
    log.dropped(counts, len(amounts), f"features of the demand '{name}'", "Check the layer and DEMAND_FIELD.")
    amounts[nowhere | unreadable] = 0
    if not amounts.any():
        raise AmpleError(f"The demand '{name}' adds up to nothing. Check its filter, and DEMAND_FIELD.")
    spread = ", spread evenly over a polygon" if rings else ""
    log.info(
        f"Each feature of '{name}' counts as {f'its {field}' if field else 1}{spread}: {amounts.sum():,.9g} in all."
    )
    return FeatureDemand(name, crs, amounts, x, y, rings)


def _read_features(source: Any, field: str | None, log: Log) -> tuple[Array, Array, Array, list[tuple[int, Array]]]:
    """Each feature's amount, x and y, and the rings of the polygons with their feature's index."""
    request = QgsFeatureRequest().setSubsetOfAttributes([source.fields().names().index(field)] if field else [])
    values, places, rings = [], [], []
    for index, feature in enumerate(each_feature(source, log, request)):
        geometry = feature.geometry()
        if not geometry.isEmpty() and geometry.type() == QgsWkbTypes.GeometryType.LineGeometry:
            raise AmpleError(
                f"The demand '{source.sourceName()}' holds lines. Make points of them with 'Points along geometry'."
            )
        values.append(plain(feature[field]) if field else 1.0)
        places.append(position(geometry))
        rings += [(index, ring) for ring in _rings(geometry)]
    x, y = np.reshape(places, (-1, 2)).T
    return parse_numbers(values), x, y, rings


def _rings(geometry: QgsGeometry) -> list[Array]:
    if geometry.isEmpty() or geometry.type() != QgsWkbTypes.GeometryType.PolygonGeometry:
        return []
    polygons = geometry.asMultiPolygon() if geometry.isMultipart() else [geometry.asPolygon()]
    closed = ([*ring, ring[0]] for polygon in polygons for ring in polygon if ring)
    return [np.array([(point.x(), point.y()) for point in ring]) for ring in closed]
