"""Sites layers that the dock makes. Like its results, they move beside the project when that is saved."""

from __future__ import annotations

import os
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsVectorDataProvider,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.geo.crs import WGS84
from ...ample_plugin.sites.site import OMNI
from ...ample_plugin.tables.table import unique_names
from ...processing_provider.frame.layers import attribute, new_field
from ...processing_provider.frame.parameters import tr
from ...processing_provider.rendering import open_layer
from ...processing_provider.styles.sites import SiteMarks, SiteStyle, site_field_kinds
from ..runs import results, storage
from ..widgets.site_lists import SiteList

_Can = QgsVectorDataProvider.Capability
_NEEDED = (_Can.AddFeatures, _Can.ChangeAttributeValues, _Can.ChangeGeometries)


def can_edit(layer: Any) -> bool:
    """A CSV file that GDAL reads as points would be written back without its comments, quotes or separators."""
    is_able = layer.isValid() and all(layer.dataProvider().capabilities() & needed for needed in _NEEDED)
    return bool(is_able and layer.isSpatial() and not layer.readOnly() and layer.storageType() != "CSV")


def new_sites_layer() -> Any:
    kinds = site_field_kinds()
    return results.add(_written(tr("Sites"), kinds, [], [], WGS84), SiteStyle(tuple(kinds)))


def editable_copy(listing: SiteList) -> Any:
    """With the same columns and cells. A table's columns of position become the points."""
    table, cells, positions = listing.table, listing.cells, listing.table.positions
    assert positions is not None
    columns = {name: list(own) for name, own in table.columns.items() if name not in positions.columns}
    for row, site in zip(cells.rows, listing.sites):
        if site.antenna not in (None, OMNI):  # a relative path would start from the copy's folder
            columns[cells.columns["antenna"].name][row] = os.path.abspath(site.antenna)
    settings = {column.name for column in cells.columns.values() if column.units}
    kinds = {name: _kind(own, name in settings) for name, own in columns.items()}
    points = [QgsPointXY(x, y) if x == x and y == y else None for x, y in zip(positions.x, positions.y)]
    name = tr("{0} (copy)").format(listing.layer.name())
    layer = _written(name, kinds, list(zip(*columns.values())) or [()] * len(points), points, positions.crs or WGS84)
    return results.add(layer, SiteMarks(tuple(kinds), cells.id_name, cells.column("azimuth_deg").name))


def _kind(cells: list[Any], is_setting: bool) -> type:
    """A setting that has only whole numbers so far may get a fraction."""
    kinds = set(map(type, cells)) - {type(None)}
    if str in kinds or not (kinds or is_setting):
        return str
    return float if float in kinds or is_setting else int


def _written(title: str, kinds: dict[str, type], rows: list[Any], points: list[Any], crs: str) -> Any:
    fields, options = QgsFields(), QgsVectorFileWriter.SaveVectorOptions()
    names = unique_names(kinds)
    for name, kind in zip(names, kinds.values()):
        fields.append(new_field(name, kind))
    key, shape = unique_names(("fid", "geom"), names)
    options.driverName, options.layerOptions = "GPKG", [f"FID={key}", f"GEOMETRY_NAME={shape}"]
    path, context = storage.new_folder("sites") / "sites.gpkg", QgsProject.instance().transformContext()
    system = QgsCoordinateReferenceSystem(crs)
    writer = QgsVectorFileWriter.create(str(path), fields, QgsWkbTypes.Type.Point, system, context, options)
    features = [QgsFeature(fields) for _ in rows]
    for feature, row, point in zip(features, rows, points):
        feature.setAttributes(list(map(attribute, row)))
        feature.setGeometry(QgsGeometry() if point is None else QgsGeometry.fromPointXY(point))
    if writer.hasError() or not writer.addFeatures(features):
        raise AmpleError(tr("{0} can't be written: {1}").format(path, writer.errorMessage()))
    del writer  # which closes the file
    return open_layer(path, title)
