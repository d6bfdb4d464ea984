"""Spreadsheets and point files, through GDAL."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ..base.errors import AmpleError
from ..base.log import Log
from ..geo.crs import quiet_gdal
from .rows import HEADER_SEARCH_ROWS, find_header, table_from_rows
from .table import Positions, Table, check_size, unique_names

SHEET_DRIVERS = {".xlsx": "XLSX", ".ods": "ODS", ".xls": "XLS"}
POINT_DRIVERS = {".gpkg": "GPKG", ".shp": "ESRI Shapefile", ".geojson": "GeoJSON"}


def read_sheet(path: Path, known: Collection[str], log: Log) -> Table:
    """The sheet with the most `known` name keys in one row."""
    driver = SHEET_DRIVERS[path.suffix.lower()]
    option = f"OGR_{driver}_HEADERS"  # GDAL's own guess fails under a title
    gdal.SetThreadLocalConfigOption(option, "DISABLE")
    try:
        dataset = _open(path, driver)
        sheets = [dataset.GetLayer(index) for index in range(dataset.GetLayerCount())]
        found = [find_header(list(islice(_texts(sheet, Log()), HEADER_SEARCH_ROWS)), known) for sheet in sheets]
        best = max(range(len(sheets)), key=lambda index: found[index][0][0])
        if len(sheets) > 1:
            log.ignored(
                f"Of the {len(sheets)} sheets of {path.name}, only '{sheets[best].GetName()}' is read. "
                "To read another, load it as a layer."
            )
        rows = islice(_texts(sheets[best], log), found[best][1], None)
        table = table_from_rows(path.name, next(rows, []), rows, known, log)
    finally:
        gdal.SetThreadLocalConfigOption(option, None)
    table.decimal = "."
    return table


def read_point_file(path: Path, log: Log) -> Table:
    dataset = _open(path, POINT_DRIVERS.get(path.suffix.lower(), "GeoJSON"))
    layer = dataset.GetLayer(0)
    if dataset.GetLayerCount() > 1:
        log.ignored(
            f"Of the {dataset.GetLayerCount()} layers of {path.name}, only '{layer.GetName()}' is read. "
            "To read another, load it as a layer."
        )
    names = unique_names(field.GetName() for field in layer.schema)
    check_size(path.name, layer.GetFeatureCount(), len(names))
    columns: list[list[Any]] = [[] for _ in names]
    places = []
    for feature in _features(layer, log):
        for index, column in enumerate(columns):
            value = feature.GetField(index)
            column.append(str(value) if isinstance(value, list) else value)
        shape = feature.GetGeometryRef()
        is_point = shape is not None and shape.GetDimension() == 0 and not shape.IsEmpty()
        places.append(shape.GetEnvelope()[::2] if is_point else (np.nan, np.nan))
    if not (places and names):
        raise AmpleError(f"{path.name} has no features, or no fields. Check the export.")
    reference = layer.GetSpatialRef()
    x, y = np.array(places).T
    positions = None if np.isnan(x).all() else Positions(x, y, reference.ExportToWkt() if reference else "")
    return Table(path.name, dict(zip(names, columns)), positions)


def _open(path: Path, driver: str) -> Any:
    with quiet_gdal(), suppress(RuntimeError):
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR, allowed_drivers=[driver])
        if dataset is not None and dataset.GetLayerCount():
            return dataset
    raise AmpleError(f"{path} can't be read as {driver}, or is empty. Save it again, or as CSV.")


def _features(layer: Any, log: Log) -> Iterator[Any]:
    try:
        total = max(layer.GetFeatureCount(), 1)
        layer.ResetReading()
        for done, feature in enumerate(iter(layer.GetNextFeature, None)):
            if done % 2000 == 0:
                log.progress(min(done / total, 1))
            yield feature
    except RuntimeError as error:
        raise AmpleError(f"'{layer.GetName()}' is damaged ({error}). Save it again, or as CSV.") from None


def _texts(sheet: Any, log: Log) -> Iterator[list[str]]:
    for row in _features(sheet, log):
        yield [row.GetFieldAsString(index) for index in range(row.GetFieldCount())]
