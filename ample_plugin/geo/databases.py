"""GeoPackages and SQLite files, which take a new layer in place and keep their others."""

from __future__ import annotations

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from osgeo import gdal

from ..base.errors import AmpleError
from ..base.optional import optional
from .files import driver_of, memory_folder
from .rasters import gdal_call

SUFFIXES = (".gpkg", ".sqlite")
# GDAL refuses punctuation at the start of a name, and the rest are the formats' own tables.
_RESERVED = re.compile(r"gpkg|sqlite_|rtree_|(geometry_columns|spatial_ref_sys|layer_styles)$", re.IGNORECASE)
_LEADING_PUNCTUATION = re.compile(r"""[`~!@#$%^&*()+\-={}|\[\]\\:";'<>?,./]""")
# A change needs room for the layer, its spatial index and their journal, and for the list of the pages that it frees.
_LAYER_FACTOR, _DATABASE_SHARE, _SPARE_BYTES = 3, 0.01, 1 << 17


class Contents(NamedTuple):
    layers: list[str]  # led by the one that the bare path opens
    rasters: list[str]
    is_spatial: bool = True


def table_name(wanted: str) -> str:
    """The nearest name that a layer can have."""
    name = f"_{wanted}" if _RESERVED.match(wanted) or _LEADING_PUNCTUATION.match(wanted) else wanted
    if not name.isascii() and _folds_all_letters():
        return "".join(letter if letter.isascii() else letter.upper() for letter in name)
    return name


def contents_of(path: Path) -> Contents | None:
    """None if the file is absent, or no database."""
    driver = driver_of(path)
    if driver not in ("GPKG", "SQLite"):
        return None
    failure = f"The output {path} is a database that can't be opened. Close it elsewhere, or choose another name"
    database = gdal_call(failure, gdal.OpenEx, str(path), gdal.OF_VECTOR | gdal.OF_RASTER | gdal.OF_UPDATE)
    layers = [database.GetLayer(index).GetName() for index in range(database.GetLayerCount())]
    if driver == "GPKG":
        tables = _column(database, "SELECT table_name FROM gpkg_contents", failure)
        return Contents(layers, [name for name in tables if name.lower() not in map(str.lower, layers)])
    tables = _column(database, "SELECT lower(name) FROM sqlite_master", failure)
    return Contents(layers, [], "geometry_columns" in tables) if tables else None


@contextmanager
def quick_index() -> Iterator[None]:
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


@quick_index()
def merge(source: str, layer: str, path: Path) -> None:
    """Copy a file's layer into a database, in one transaction. In place, since QGIS may have the database open."""
    _check_room(path, _LAYER_FACTOR * gdal.VSIStatL(source).size + _DATABASE_SHARE * path.stat().st_size + _SPARE_BYTES)
    failure = f"The output {path} can't be changed. Check that its disk has room, and close it in other programs"
    options = ["-overwrite", "-preserve_fid", "-ds_transaction", "-gt", "unlimited"]
    options += ["-lco", "LAUNDER=NO"] * (driver_of(path) == "SQLite")
    database = gdal_call(failure, gdal.OpenEx, str(path), gdal.OF_VECTOR | gdal.OF_UPDATE)
    try:
        _column(database, "PRAGMA secure_delete = OFF", failure)  # or the journal would hold all of the old layer
        if not gdal_call(failure, gdal.VectorTranslate, database, source, options=options, layers=[layer]):
            raise AmpleError(f"{failure} ({gdal.GetLastErrorMsg()}).")
    finally:
        del database  # or a traceback would keep it open


def _check_room(path: Path, needed_bytes: float) -> None:
    """On a full disk SQLite ends the transaction, and GDAL goes on without one. So that must not happen."""
    room_bytes, limits = shutil.disk_usage(path.parent).free, optional("resource")
    largest_bytes = limits.getrlimit(limits.RLIMIT_FSIZE)[0] if limits else -1
    if largest_bytes >= 0:
        room_bytes = min(room_bytes, largest_bytes - path.stat().st_size)
    if room_bytes < needed_bytes:
        raise AmpleError(
            f"The output {path} can't be changed: its disk lacks the {needed_bytes / 1e6:,.1f} MB that this takes. "
            "Free some room, or choose another place."
        )


@cache
def _folds_all_letters() -> bool:
    """On an SQLite built with ICU, as some of conda's are, GDAL finds no table with a small letter beyond ASCII."""
    with memory_folder() as folder:
        database = gdal.GetDriverByName("GPKG").Create(f"{folder}/probe.gpkg", 0, 0, 0, gdal.GDT_Unknown)
        folded = _column(database, "SELECT upper('é')", "SQLite doesn't answer")
        del database
    return folded == ["É"]


def _column(database: Any, query: str, failure: str) -> list[str]:
    rows = gdal_call(failure, database.ExecuteSQL, query)
    values = [row.GetField(0) for row in rows]
    database.ReleaseResultSet(rows)
    return values
