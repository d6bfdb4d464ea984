"""Vector outputs that are files, or layers of a GeoPackage."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsDataSourceUri,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsProcessing,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt import sip

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.base.log import Log
from ...ample_plugin.base.staging import Staging
from ...ample_plugin.geo.crs import quiet_gdal
from ...ample_plugin.geo.rasters import gdal_call
from ...ample_plugin.tables.columns import listed
from ...ample_plugin.tables.table import unique_names
from .layers import plain

# memory:, postgres: and so on, but not a Windows drive
_PROVIDER_URI = re.compile(r"[a-z]{2,}:", re.IGNORECASE)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_USUAL = (".gpkg", ".geojson", ".shp", ".csv")
_SPREADSHEETS = (".csv", ".xlsx", ".ods")
_ADVICE = "A GeoPackage (.gpkg) keeps everything."


@contextmanager
def _quick_index() -> Iterator[None]:
    """Before 3.8, GDAL builds a GeoPackage's spatial index through a 2 MB cache, which a large layer thrashes."""
    is_old = int(gdal.VersionInfo()) < 3080000
    options = {"OGR_SQLITE_CACHE": "200", "OGR_GPKG_ALLOW_THREADED_RTREE": "NO"} if is_old else {}
    before = {key: gdal.GetThreadLocalConfigOption(key, None) for key in options}
    try:
        for key, value in options.items():
            gdal.SetThreadLocalConfigOption(key, value)
        yield
    finally:
        for key, value in before.items():
            gdal.SetThreadLocalConfigOption(key, value)


class OutputLayer(NamedTuple):
    fields: QgsFields
    geometry_type: Any
    crs: QgsCoordinateReferenceSystem
    features: Iterable[QgsFeature]

    def fill(self, sink: Any, destination: str, log: Log) -> int:
        """Returns the number of features."""
        count = 0
        for count, feature in enumerate(self.features, 1):
            if count % 2000 == 0:
                log.progress(0)
            if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                raise _unwritable(destination, sink.lastError())
        return count


class VectorFile:
    """Written to a scratch file first. A GeoPackage that exists is then changed in place, in one transaction."""

    def __init__(self, path: str, table: str = "", encoding: str = "UTF-8") -> None:
        self.path = Path(path if Path(path).suffix or Path(path).is_dir() else f"{path}.gpkg")
        self.table = table  # if the user has named one
        self.renamed_fields: list[str] = []
        self._encoding = encoding
        self._name = table or self.path.stem
        self._suffix = self.path.suffix.lower()
        self._scratch = Path()
        self._old_tables: list[str] | None = None

    @classmethod
    def parse(cls, target: str, options: dict[str, Any]) -> VectorFile | None:
        """None for a temporary layer or a database."""
        path, _, table = target.removeprefix("ogr:").partition("|layername=")
        if target.startswith("ogr:") and QgsDataSourceUri(path).database():
            path, table = QgsDataSourceUri(path).database(), QgsDataSourceUri(path).table()
        table = table or options.get("layerName", "")
        if path == QgsProcessing.TEMPORARY_OUTPUT or _PROVIDER_URI.match(path):
            return None
        if table and Path(path).suffix.lower() != ".gpkg":
            raise AmpleError(f"The output {path} can't take the named layer '{table}'. Use a GeoPackage (.gpkg).")
        encoding = options.get("fileEncoding") or "System"
        return cls(path, table, "UTF-8" if encoding.lower() == "system" else encoding)

    @property
    def other_tables(self) -> list[str]:
        return [name for name in self._old_tables or [] if name.lower() not in (self._name.lower(), "layer_styles")]

    @property
    def destination(self) -> str:
        """What QGIS opens as the result."""
        return f"{self.path}|layername={self._name}" if self.table or self.other_tables else str(self.path)

    def stage(self, staging: Staging, log: Log) -> None:
        suffixes = [*_USUAL, *(f".{suffix}" for suffix in QgsVectorFileWriter.supportedFormatExtensions())]
        self._old_tables = _tables(self.path) if self._suffix == ".gpkg" else None
        place = staging.stage if self._old_tables is None else staging.scratch
        self._scratch = Path(place(self.path, suffixes))
        if self.other_tables and not self.table:
            log.caution(
                f"{self.path} keeps its layers {listed(self.other_tables)}. The result is its layer '{self._name}'."
            )

    def holds(self, table: str) -> bool:
        """Whether writing would replace this layer of the file; '' is its first."""
        first = next(iter(self._old_tables or []), "")
        return not self.table or (table or first).lower() == self.table.lower()

    def write(self, layer: OutputLayer, log: Log) -> None:
        fields = _distinct(layer.fields)
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName = QgsVectorFileWriter.driverForExtension(self._suffix)
        options.layerName, options.fileEncoding = self._name, self._encoding
        options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(options.driverName)
        options.layerOptions = QgsVectorFileWriter.defaultLayerOptions(options.driverName)
        if self._suffix == ".gpkg":
            layer, columns = _with_own_columns(layer)
            # A file that is only copied into an existing one needs no index.
            options.layerOptions = columns + ["SPATIAL_INDEX=NO"] * (self._old_tables is not None)
        elif self._suffix in _SPREADSHEETS:
            layer = layer._replace(features=_without_formulas(layer.features))
        with quiet_gdal(), _quick_index():
            writer = QgsVectorFileWriter.create(
                str(self._scratch), fields, layer.geometry_type, layer.crs, QgsCoordinateTransformContext(), options
            )
            try:
                if writer.hasError():
                    raise _unwritable(self.path, writer.errorMessage())
                count = layer.fill(writer, str(self.path), log)
            finally:
                sip.delete(writer)  # closes the file
        self._read_back(layer, count, log)

    @_quick_index()
    def merge(self) -> None:
        """In place, since its other layers must stay, and QGIS may have it open."""
        if self._old_tables is not None and self._scratch.exists():
            failure = f"The output {self.path} can't be changed. Close it in other programs, or choose another name"
            flags = gdal.OF_VECTOR | gdal.OF_UPDATE
            package = gdal_call(failure, gdal.OpenEx, str(self.path), flags)
            options = ["-overwrite", "-preserve_fid", "-ds_transaction", "-gt", "unlimited"]
            if not gdal_call(failure, gdal.VectorTranslate, package, str(self._scratch), options=options):
                raise AmpleError(f"{failure} ({gdal.GetLastErrorMsg()}).")

    def _read_back(self, layer: OutputLayer, count: int, log: Log) -> None:
        """Formats drop and rename things in silence."""
        if not self._scratch.exists():
            raise _unwritable(self.path, "that format needs geometries")
        try:
            dataset = gdal_call("", gdal.OpenEx, str(self._scratch), gdal.OF_VECTOR)
        except AmpleError:  # some formats can only be written, or not be read when empty
            return
        written = dataset.GetLayer(0)
        if written is None or not count:
            return
        present = {field.name for field in written.schema} | {written.GetFIDColumn()}
        self.renamed_fields = [name for name in layer.fields.names() if name not in present]
        if self.renamed_fields:
            log.caution(
                f"The format of {self.path} renames or drops the fields {listed(self.renamed_fields)}. {_ADVICE}"
            )
        if layer.geometry_type != QgsWkbTypes.Type.NoGeometry and not written.GetLayerDefn().GetGeomFieldCount():
            log.caution(f"The format of {self.path} keeps no geometries. {_ADVICE}")


def _unwritable(destination: str | Path, reason: str) -> AmpleError:
    return AmpleError(f"The output {destination} can't be written ({reason.strip()}). Try a GeoPackage.")


def _tables(path: Path) -> list[str] | None:
    """A GeoPackage's layers and rasters, led by the one that its bare path opens. None for another file."""
    with quiet_gdal():
        driver = gdal.IdentifyDriver(str(path)) if os.path.isfile(path) else None
    if driver is None or driver.ShortName != "GPKG":
        return None
    failure = f"The output {path} is a GeoPackage that can't be opened. Close it elsewhere, or choose another name"
    package = gdal_call(failure, gdal.OpenEx, str(path), gdal.OF_VECTOR | gdal.OF_RASTER | gdal.OF_UPDATE)
    rows = gdal_call(failure, package.ExecuteSQL, "SELECT table_name FROM gpkg_contents")
    names = [row.GetField(0) for row in rows]
    package.ReleaseResultSet(rows)
    first = package.GetLayer(0).GetName() if package.GetLayerCount() else None
    return sorted(names, key=lambda name: name != first)


def _distinct(fields: QgsFields) -> QgsFields:
    """Most formats can't tell 'Name' from 'name'."""
    distinct = QgsFields()
    for field, name in zip(map(QgsField, fields), unique_names(fields.names())):
        field.setName(name)
        distinct.append(field)
    return distinct


def _with_own_columns(layer: OutputLayer) -> tuple[OutputLayer, list[str]]:
    """A GeoPackage's key and geometry get names that no field has, unless a field 'fid' can serve as the key."""
    names = layer.fields.names()
    key, geometry = unique_names(["fid", "geom"], names)
    if "fid" in names and layer.fields.field("fid").isNumeric():
        layer = layer._replace(features=list(layer.features))
        values = [plain(feature.attribute(names.index("fid"))) for feature in layer.features]
        if all(type(value) is int and value > 0 for value in values) and values == sorted(set(values)):
            key = "fid"
    return layer, [f"FID={key}", f"GEOMETRY_NAME={geometry}"]


def _without_formulas(features: Iterable[QgsFeature]) -> Iterator[QgsFeature]:
    for feature in features:
        feature.setAttributes([_as_text(value) for value in feature.attributes()])
        yield feature


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a name such as '=1+1'. Numbers stored as text pass as they are."""
    if isinstance(value, str) and len(value) > 1 and value.startswith(_FORMULA_STARTS):
        return value if re.fullmatch(r"[-+][\d.,]+(e[-+]?\d+)?", value, re.IGNORECASE) else f"'{value}"
    return value
