"""GDAL's datasets as files: those that one is made of, and new ones in memory."""

from __future__ import annotations

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from osgeo import gdal

from ..base.errors import AmpleError
from ..base.staging import place_key
from .crs import quiet_gdal
from .rasters import gdal_call

_CHUNK_BYTES = 1 << 22
# The formats that consist of, or point at, files under other names.
_COMPOUND = ("VRT", "OGR_VRT", "GTI", "ESRI Shapefile", "MapInfo File")


def driver_of(path: str | Path) -> str:
    """The name of the driver that reads a file, or ''."""
    with quiet_gdal():
        driver = gdal.IdentifyDriver(str(path)) if os.path.isfile(path) else None
    return "" if driver is None else str(driver.ShortName)


def opened(path: str | Path, flags: int = 0) -> Any:
    """The dataset, or None if GDAL can't read it."""
    try:
        return gdal_call("", gdal.OpenEx, str(path), flags)
    except AmpleError:
        return None


def files_behind(path: str | Path) -> list[Path]:
    """The other files that a dataset reads: a shapefile's parts, or a VRT's sources at any depth."""
    found, waiting = {place_key(path): Path(path)}, [Path(path)]
    while waiting:
        file = waiting.pop()
        dataset = opened(file) if driver_of(file) in _COMPOUND else None
        for name in (dataset.GetFileList() or ()) if dataset is not None else ():
            if place_key(name) not in found:
                found[place_key(name)] = Path(name)
                waiting.append(Path(name))
    return list(found.values())[1:]


@contextmanager
def memory_folder() -> Iterator[str]:
    """For vector files. Most of GDAL's drivers don't notice a failed write, so `copy_out` does the writing."""
    folder = f"/vsimem/ample-{secrets.token_hex(8)}"
    gdal.Mkdir(folder, 0o755)
    try:
        yield folder
    finally:
        with quiet_gdal():
            gdal.RmdirRecursive(folder)


def names_in(folder: str) -> list[str]:
    """The files in a memory folder, at any depth."""
    return [name for name in gdal.ReadDirRecursive(folder) or () if not name.endswith("/")]


def size_in(folder: str) -> int:
    return sum(gdal.VSIStatL(f"{folder}/{name}").size for name in names_in(folder))


def copy_out(folder: str, target: Path) -> None:
    """Write a memory folder's files into a folder on the disk."""
    for name in names_in(folder):
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        source = gdal.VSIFOpenL(f"{folder}/{name}", "rb")
        try:
            with open(target / name, "wb") as file:
                while chunk := gdal.VSIFReadL(1, _CHUNK_BYTES, source):
                    file.write(chunk)
        finally:
            gdal.VSIFCloseL(source)
