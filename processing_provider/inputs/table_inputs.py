"""Inputs that may be a layer or a plain table, such as a CSV file with its positions in columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from qgis.core import QgsWkbTypes

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.base.log import Log
from ...ample_plugin.tables.columns import Quantity, listed
from ...ample_plugin.tables.positions import POSITION_QUANTITIES, UnclearPositions, find_positions
from ...ample_plugin.tables.reading import read_table
from ...ample_plugin.tables.table import Table, check_size
from ..frame.inputs import Inputs
from ..frame.layers import read_points
from ..frame.parameters import tr


def table_filter() -> str:
    patterns = "*.csv *.txt *.tsv *.json *.jsonl *.xlsx *.ods *.gpkg *.geojson *.shp"
    return f"{tr('All files')} (*.*);;{tr('Tables and logs')} ({patterns})"


def read_layer_table(inputs: Inputs, name: str, expected: Sequence[Quantity], log: Log) -> Table:
    """A feature source as a table, with its geometry if it has any."""
    source, path = inputs.source(name), inputs.files.get(name)
    has_geometry = source.wkbType() != QgsWkbTypes.Type.NoGeometry
    if path and not has_geometry and str(inputs.raw(name)) == str(path) and path.suffix.lower() != ".gpkg":
        # A bare path has no filter and no selection to honour, and QGIS would take a title for the header.
        return read_table(path, (*expected, *POSITION_QUANTITIES), log)
    check_size(source.sourceName(), source.featureCount(), source.fields().count())
    table = read_points(source, log, needs_crs=False).with_common_decimal()
    return replace(table, name=f"'{table.name}'", positions=table.positions if has_geometry else None)


def read_located(inputs: Inputs, name: str, expected: Sequence[Quantity], log: Log) -> Table:
    """A layer's points, or the rows of a table that has columns of longitude and latitude."""
    source = inputs.source(name)
    if source.wkbType() != QgsWkbTypes.Type.NoGeometry:
        return read_points(source, log)
    table = read_layer_table(inputs, name, expected, log)
    if not (len(table) or table.broken):
        raise AmpleError(f"{inputs.label(name)} has no rows. Check the layer and its filter.")
    if table.broken:
        reason, count = next(iter(table.broken.items()))
        raise AmpleError(f"{table.name} has {count:,} rows {reason}. Mend them, and check its separators.")
    try:
        positions = find_positions(table, log)
    except UnclearPositions as error:
        raise AmpleError(f"{error.cause}. Load the table in QGIS as points with a CRS, and use that layer.") from None
    if positions is None:
        raise AmpleError(
            f"{inputs.label(name)} has no geometry, and no columns lon and lat among {listed(table.columns)}. Add "
            "them, or give a point layer."
        )
    titles = [f"{title} ({table.units[title]})" if table.units.get(title) else title for title in table.columns]
    return Table.of_points(source.sourceName(), *positions.lon_lat_deg(), dict(zip(titles, table.columns.values())))
