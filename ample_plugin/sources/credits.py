"""The credits of a map's sources. They are kept in its file, and pass to whatever is computed from it."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from osgeo import gdal

from ..base.errors import AmpleError
from ..geo.rasters import RasterEditor, gdal_call
from ..reports import page

# TIFF's own tag, which other programs show and copy. It holds a credit on each line.
_KEY = "TIFFTAG_COPYRIGHT"


def read_credits(path: str | Path) -> list[str]:
    """Empty for a file that is not a GeoTIFF or a VRT."""
    with suppress(AmpleError):
        return _lines(gdal_call("No raster", gdal.OpenEx, str(path), gdal.OF_RASTER, ["GTiff", "VRT"]))
    return []


def add_credits(path: str | Path, credits: Iterable[str]) -> None:
    """To a GeoTIFF, after those that it has."""
    with RasterEditor(path) as editor:
        editor.dataset.SetMetadataItem(_KEY, "\n".join(dict.fromkeys([*_lines(editor.dataset), *credits])))


def pass_on_credits(sources: Iterable[str | Path], results: Iterable[str | Path]) -> None:
    """From the rasters among a run's input files, to the rasters and reports among its finished outputs."""
    credits = list(dict.fromkeys(credit for source in sources for credit in read_credits(source)))
    for result in filter(Path.exists, map(Path, results)) if credits else ():
        if result.suffix.lower() in page.SUFFIXES:
            page.add_credits(result, credits)
        elif result.suffix.lower() in (".tif", ".tiff"):
            add_credits(result, credits)


def _lines(dataset: Any) -> list[str]:
    return [line for line in (dataset.GetMetadataItem(_KEY) or "").splitlines() if line.strip()]
