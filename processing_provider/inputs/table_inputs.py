"""Inputs that may be a layer or a plain table, such as a CSV file with its positions in columns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from qgis.core import QgsWkbTypes

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.base.log import Log
from ...ample_plugin.tables.columns import Quantity, listed
from ...ample_plugin.tables.positions import POSITION_QUANTITIES, UnclearPositions, find_positions
from ...ample_plugin.tables.reading import read_table
from ...ample_plugin.tables.table import Positions, Table, check_size
from ..frame.inputs import Inputs
from ..frame.layers import read_points
from ..frame.parameters import tr


def table_filter() -> str:
    patterns = "*.csv *.txt *.tsv *.json *.jsonl *.xlsx *.ods *.gpkg *.geojson *.shp"
    return f"{tr('All files')} (*.*);;{tr('Tables and logs')} ({patterns})"


def has_geometry(inputs: Inputs, name: str) -> bool:
    return bool(inputs.source(name).wkbType() != QgsWkbTypes.Type.NoGeometry)


def read_layer_table(
    inputs: Inputs, name: str, expected: Sequence[Quantity], log: Log, named: Sequence[str | None] = ()
) -> Table:
    """A feature source as a table, with its geometry if it has any."""
    source, path, is_spatial = inputs.source(name), inputs.files.get(name), has_geometry(inputs, name)
    if path and not is_spatial and str(inputs.raw(name)) == str(path) and path.suffix.lower() != ".gpkg":
        # A bare path has no filter and no selection to honour, and QGIS would take a title for the header.
        return read_table(path, (*expected, *POSITION_QUANTITIES), log, named)
    check_size(source.sourceName(), source.featureCount(), source.fields().count())
    table = read_points(source, log, needs_crs=False).with_common_decimal()
    return replace(table, name=f"'{table.name}'", positions=table.positions if is_spatial else None)


def load_if_table(
    inputs: Inputs,
    name: str,
    expected: Sequence[Quantity],
    log: Log,
    named: Sequence[str | None] = (),
    axes: Callable[[Table], Sequence[str | None]] = lambda table: (None, None),
) -> None:
    """Read a source with no geometry into `inputs.tables`, placed by its columns of longitude and latitude.

    `named` are columns that the user has named, and `axes` may name the table's two columns of position.
    """
    if has_geometry(inputs, name) or name in inputs.tables:
        return
    table = read_layer_table(inputs, name, expected, log, named)
    if not (len(table) or table.broken):
        raise AmpleError(f"{inputs.label(name)} has no rows. Check the layer and its filter.")
    if table.broken:
        reason, count = next(iter(table.broken.items()))
        raise AmpleError(f"{table.name} has {count:,} rows {reason}. Mend them, and check its separators.")
    positions = positions_of(table, inputs.label(name), log, axes(table))
    inputs.tables[name] = replace(table, name=inputs.source(name).sourceName(), positions=positions)


def positions_of(table: Table, label: str, log: Log, axes: Sequence[str | None]) -> Positions:
    """Of a table with no geometry, from its columns of longitude and latitude."""
    try:
        positions = find_positions(table, log, None, *axes)
    except UnclearPositions as error:
        raise AmpleError(f"{error.cause}. Load the table in QGIS as points with a CRS, and use that layer.") from None
    if positions is None:
        raise AmpleError(
            f"{label} has no geometry, and no columns lon and lat among {listed(table.columns)}. Add "
            "them, or give a point layer."
        )
    return positions


def read_located(
    inputs: Inputs, name: str, expected: Sequence[Quantity], log: Log, fields: Sequence[str] | None = None
) -> Table:
    """A layer's points with these fields or all, or the rows of a table that has columns of longitude and latitude."""
    load_if_table(inputs, name, expected, log)
    return inputs.tables[name] if name in inputs.tables else read_points(inputs.source(name), log, fields)
