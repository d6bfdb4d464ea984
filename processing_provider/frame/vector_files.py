"""Vector outputs that are files, or layers of a GeoPackage or an SQLite file."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from operator import itemgetter, lt
from pathlib import Path
from typing import Any, NamedTuple

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsDataSourceUri,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsProcessing,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QLockFile

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.base.log import MINOR, Log
from ...ample_plugin.base.staging import Staging, check_output, check_replaceable, place_key
from ...ample_plugin.geo import databases
from ...ample_plugin.geo.crs import quiet_gdal
from ...ample_plugin.geo.files import copy_out, names_in, opened
from ...ample_plugin.tables.columns import listed
from ...ample_plugin.tables.table import unique_names
from . import sheets
from .layers import in_blocks

_USUAL = (".gpkg", ".geojson", ".shp", ".csv")
# These may hold several layers or sheets, but GDAL can't add one and leave the rest as they are.
_SEVERAL_LAYERS = (".xlsx", ".ods", ".kml", ".gml", ".gpx")
_OWN_COLUMNS = {".gpkg": ("fid", "geom"), ".sqlite": ("ogc_fid", "GEOMETRY")}
_SHEET_NAME_LENGTH = 31
_LOCK_POLL_MS, _LOCK_STALE_MS = 100, 600_000
_ADVICE = "A GeoPackage (.gpkg) keeps everything."


class OutputLayer(NamedTuple):
    fields: QgsFields
    geometry_type: Any
    crs: QgsCoordinateReferenceSystem
    features: Iterable[QgsFeature]
    column: Callable[[str], list[Any]] | None = None  # a field's values, if they are known before the features are made

    def fill(self, sink: Any, destination: str, log: Log, in_thread: bool = False) -> int:
        """Returns the number of features. `in_thread` stores each block while the next one is made."""

        def store(block: list[QgsFeature]) -> None:
            with quiet_gdal():
                if not sink.addFeatures(block, QgsFeatureSink.Flag.FastInsert):
                    raise _unwritable(destination, sink.lastError())

        count, storing = 0, None
        with ThreadPoolExecutor(1, thread_name_prefix="ample") as pool:
            for block in in_blocks(self.features):
                count += len(block)
                log.progress(0)
                if storing:
                    storing.result()
                if in_thread:
                    storing = pool.submit(store, block)
                else:
                    store(block)
        if storing:
            storing.result()
        return count


class VectorFile:
    """Written in memory first. It then becomes a staged file, or a layer of the database that is there."""

    def __init__(self, path: str, table: str = "", encoding: str = "UTF-8") -> None:
        self.path = Path(path if Path(path).suffix or Path(path).is_dir() else f"{path}.gpkg")
        self.table = table  # if the user has named one
        self.renamed_fields: list[str] = []
        self._encoding = encoding
        self._suffix = self.path.suffix.lower()
        self.is_database = self._suffix in databases.SUFFIXES
        self.name = databases.table_name(table or self.path.stem) if self.is_database else self.path.stem
        self._folder = ""
        self._old: databases.Contents | None = None

    @classmethod
    def parse(cls, target: str, options: dict[str, Any]) -> VectorFile | None:
        """None for a temporary layer or a database server."""
        path, _, table = target.removeprefix("ogr:").partition("|layername=")
        if target.startswith("ogr:") and QgsDataSourceUri(path).database():
            path, table = QgsDataSourceUri(path).database(), QgsDataSourceUri(path).table()
        table = table or options.get("layerName", "")
        providers = ("postgis", *QgsProviderRegistry.instance().providerList())
        if path == QgsProcessing.TEMPORARY_OUTPUT or path.lower().startswith(tuple(f"{key}:" for key in providers)):
            return None
        if table and Path(path).suffix.lower() not in databases.SUFFIXES:
            raise AmpleError(f"The output {path} can't take the named layer '{table}'. Use a GeoPackage (.gpkg).")
        encoding = options.get("fileEncoding") or "System"
        return cls(path, table, "UTF-8" if encoding.lower() == "system" else encoding)

    @property
    def other_tables(self) -> list[str]:
        names = self._old.layers + self._old.rasters if self._old else []
        return [name for name in names if name.lower() not in (self.name.lower(), "layer_styles")]

    @property
    def destination(self) -> str:
        """What QGIS opens as the result."""
        return f"{self.path}|layername={self.name}" if self.table or self.other_tables else str(self.path)

    def check(self, log: Log) -> None:
        check_output(self.path, [*_USUAL, *(f".{each}" for each in QgsVectorFileWriter.supportedFormatExtensions())])
        self._look(log)
        if self._old is None:
            check_replaceable(self.path)
        if self.table and self.table != self.name:
            log.caution(f"A layer of {self.path} can't be called '{self.table}', so it is '{self.name}'.", MINOR)
        old = opened(self.path, gdal.OF_VECTOR) if self._suffix in _SEVERAL_LAYERS and self.path.exists() else None
        layers = map(old.GetLayer, range(old.GetLayerCount())) if old is not None else ()
        filled = [layer.GetName() for layer in layers if layer.GetFeatureCount()]
        if len(filled) > 1:
            raise AmpleError(
                f"The output {self.path} has the layers or sheets {listed(filled)}, and all of them would be lost. "
                "Choose another name."
            )

    def holds(self, table: str | None) -> bool:
        """Whether writing would replace this layer of the file. '' is its first, and None is any."""
        if not self.table or self._old is None:
            return True
        names = self._old.layers if table is None else [table] if table else self._old.layers[:1]
        return self.name.lower() in map(str.lower, names)

    def write(self, layer: OutputLayer, folder: str, log: Log) -> None:
        """Into a memory folder of its own."""
        self._folder, names = folder, layer.fields.names()
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName = QgsVectorFileWriter.driverForExtension(self._suffix)
        options.layerName, options.fileEncoding = self.name, self._encoding
        options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(options.driverName)
        options.layerOptions = QgsVectorFileWriter.defaultLayerOptions(options.driverName)
        is_table = self._suffix in sheets.SUFFIXES or (self._old is not None and not self._old.is_spatial)
        if is_table:
            layer = self._as_table(layer, log)
        if self.is_database:
            layer, columns = _with_own_columns(layer, *_OWN_COLUMNS[self._suffix])
            # A file that is only copied into an existing one needs no index.
            unindexed = ["SPATIAL_INDEX=NO"] * (self._old is not None)
            options.layerOptions = columns + (unindexed if self._suffix == ".gpkg" else ["LAUNDER=NO"])
        elif is_table:
            options.layerName = _sheet_name(self.name)
        with quiet_gdal(), databases.quick_index():
            fields, context = sheets.renamed(layer.fields, layer.fields.names()), QgsCoordinateTransformContext()
            writer = QgsVectorFileWriter.create(self._draft, fields, layer.geometry_type, layer.crs, context, options)
            try:
                if writer.hasError():
                    raise _unwritable(self.path, writer.errorMessage().replace(self._draft, str(self.path)))
                count = layer.fill(writer, str(self.path), log, in_thread=self.is_database)
            finally:
                sip.delete(writer)  # closes the file
        self._read_back(layer, count, log)
        if is_table:
            self.renamed_fields = [name for name in names if name not in layer.fields.names()]

    @contextmanager
    def locked(self, log: Log) -> Iterator[None]:
        """Keep other runs out of a database, from the look at what it holds to the change."""
        lock = QLockFile(str(self.path.absolute().with_name(f".ample-{zlib.crc32(self.key.encode()):x}.lock")))
        lock.setStaleLockTime(_LOCK_STALE_MS)
        while not lock.tryLock(_LOCK_POLL_MS):
            if lock.error() != QLockFile.LockError.LockFailedError:
                raise AmpleError(f"The output {self.path} can't be written. Check that its disk has room.")
            log.progress(0)
        try:
            yield
        finally:
            lock.unlock()

    @property
    def key(self) -> str:
        return Path(place_key(self.path)).name

    def stage(self, staging: Staging, log: Log) -> bool:
        """False if it must be merged instead. Another run may have made the database since the check."""
        self._look(log)
        if self._old is None:
            copy_out(self._folder, Path(staging.stage(self.path, [self._suffix])).parent)
        return self._old is None

    def merge(self) -> None:
        databases.merge(self._draft, self.name, self.path)

    @property
    def _draft(self) -> str:
        return f"{self._folder}/{self.path.name}"

    def _look(self, log: Log) -> None:
        self._old = databases.contents_of(self.path) if self.is_database else None
        if self._old and self.name.lower() in map(str.lower, self._old.rasters):
            raise AmpleError(
                f"The output {self.path} has a raster called '{self.name}'. Name the layer, as in "
                f"{self.path.name}|layername=result."
            )
        if self._old and not self._old.is_spatial:
            log.caution(f"{self.path} has no spatial tables, so the result's places become columns. {_ADVICE}")
        if self.other_tables and not self.table:
            log.caution(
                f"{self.path} keeps its layers {listed(self.other_tables)}. The result is its layer '{self.name}'.",
                MINOR,
            )

    def _as_table(self, layer: OutputLayer, log: Log) -> OutputLayer:
        takes_wkt = self._suffix not in (".xlsx", ".ods")  # their cells are too short for it
        is_point = QgsWkbTypes.flatType(layer.geometry_type) == QgsWkbTypes.Type.Point
        if not (takes_wkt or is_point or layer.geometry_type == QgsWkbTypes.Type.NoGeometry):
            log.caution(f"The format of {self.path} keeps no geometries, only one point of each. {_ADVICE}")
        fields, rows = sheets.with_places(layer.fields, layer.geometry_type, layer.crs, layer.features, takes_wkt, log)
        if not self.is_database:
            fields, rows = sheets.without_formulas(fields, rows)
        return OutputLayer(fields, QgsWkbTypes.Type.NoGeometry, QgsCoordinateReferenceSystem(), rows)

    def _read_back(self, layer: OutputLayer, count: int, log: Log) -> None:
        """Formats drop and rename things in silence."""
        # QGIS adds the format's usual extension to another, such as .json.
        for name in names_in(self._folder):
            if gdal.VSIStatL(self._draft) is None and Path(name).stem == self.path.name:
                gdal.Rename(f"{self._folder}/{name}", self._draft)
        if gdal.VSIStatL(self._draft) is None:
            raise _unwritable(self.path, "that format needs geometries")
        dataset = opened(self._draft, gdal.OF_VECTOR)  # some formats can only be written, or not be read when empty
        written = None if dataset is None else dataset.GetLayer(0)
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
    cure = "Choose another name." if str(destination).lower().endswith(".gpkg") else "Try a GeoPackage."
    return AmpleError(f"The output {destination} can't be written ({reason.strip()}). {cure}")


def _sheet_name(name: str) -> str:
    """Excel opens no workbook with a longer name, or with one of these signs in it."""
    return name.translate(dict.fromkeys(map(ord, "[]:*?/\\'"), "_"))[:_SHEET_NAME_LENGTH]


def _with_own_columns(layer: OutputLayer, usual_key: str, usual_geometry: str) -> tuple[OutputLayer, list[str]]:
    """A database's key and geometry get names that no field has, unless a field with the key's name can serve."""
    names = layer.fields.names()
    key, geometry = unique_names([usual_key, usual_geometry], names)
    # QGIS 3.44 writes a key's values to the first field, wherever the key stands, and shifts the others.
    if names[:1] == [usual_key] and layer.fields.field(usual_key).isNumeric():
        if layer.column:
            values = layer.column(usual_key)
        else:
            layer = layer._replace(features=list(layer.features))
            values = list(map(itemgetter(0), layer.features))
        if set(map(type, values)) <= {int} and all(map(lt, [0, *values], values)):
            key = usual_key
    return layer, [f"FID={key}", f"GEOMETRY_NAME={geometry}"]
