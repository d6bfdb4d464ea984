"""The region map file: class codes in band 1, and heights above ground in band 2."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from osgeo import gdal

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..geo.grid import Grid, Window
from ..geo.rasters import RasterWriter, gdal_call, grid_of, open_raster, read_band, read_values
from . import classes

FORMAT_VERSION = 1
MAX_MAP_CELLS = 2_000_000_000
MAX_HEIGHT_M = 1000.0
_WIDEST_FLOOR_PLAN_M = 1000.0
_SAMPLED_SIDE = 500
_VERSION_KEY = "AMPLE_FORMAT_VERSION"
_CLASSES_KEY = "AMPLE_CLASSES"
_DEFAULTS_KEY = "AMPLE_DEFAULT_HEIGHTS"
_ADVICE = "Make a region map from it with one of the 'Regions from ...' algorithms."


def region_map_writer(
    path: str,
    grid: Grid,
    heights: bool,
    user_classes: Mapping[int, str] | None = None,
    default_heights_m: Mapping[int, float] | None = None,
) -> RasterWriter:
    """A writer that takes `[codes]`, or `[codes, heights_m]` with 0 for an unknown height."""
    metadata = {_VERSION_KEY: str(FORMAT_VERSION)}
    for key, by_code in ((_CLASSES_KEY, user_classes), (_DEFAULTS_KEY, default_heights_m)):
        if by_code:
            metadata[key] = json.dumps({str(code): value for code, value in by_code.items()})
    # A GeoTIFF has one type for all its bands.
    names, dtype = (["class", "height_m"], np.float32) if heights else (["class"], np.uint8)
    return RasterWriter(path, grid, names, dtype, classes.NO_DATA, metadata)


@dataclass(frozen=True)
class RegionMap:
    """A checked region map. It holds no open file, so threads and cluster workers can share it."""

    path: str
    grid: Grid
    names: dict[int, str]  # the built-in classes, and the user's own
    has_heights: bool
    default_heights_m: dict[int, float] = field(default_factory=dict)  # by class: written in place of unknown ones

    @classmethod
    def open(cls, path: str, crs: str = "") -> RegionMap:
        dataset = open_raster(path, "region map")
        if dataset.RasterCount >= 3 and dataset.GetRasterBand(1).GetColorInterpretation() == gdal.GCI_RedBand:
            raise AmpleError(
                f"The region map {path} is a colour picture, not a raster of class codes. Make a region map from it "
                "with 'Regions from an image'."
            )
        version = dataset.GetMetadataItem(_VERSION_KEY) or "1"
        if not version.isdecimal() or int(version) > FORMAT_VERSION:
            raise AmpleError(
                f"The region map {path} has format version {version}, and this plugin reads up to {FORMAT_VERSION}. "
                "Update the plugin."
            )
        has_heights = (
            dataset.RasterCount >= 2 and dataset.GetRasterBand(2).GetColorInterpretation() != gdal.GCI_AlphaBand
        )
        names = {**classes.NAMES, **_user_classes(dataset)}
        defaults_m = _by_code(dataset, _DEFAULTS_KEY, float, "default heights")
        return cls(str(path), grid_of(dataset, "region map", crs), names, has_heights, defaults_m)

    @property
    def user_classes(self) -> dict[int, str]:
        return {code: name for code, name in self.names.items() if code >= classes.FIRST_USER_CODE}

    def is_floor_plan(self) -> bool:
        """By a sample of the whole map's cells. A scene judges by all of its own."""
        if min(self.grid.shape) * self.grid.cell_size_m > _WIDEST_FLOOR_PLAN_M:
            return False
        dataset = open_raster(self.path, "region map")
        band, (height, width) = dataset.GetRasterBand(1), (min(side, _SAMPLED_SIDE) for side in self.grid.shape)
        stored = gdal_call(f"The region map {self.path} is damaged", band.ReadAsArray, 0, 0, None, None, width, height)
        counts = np.bincount(self._codes(stored, band.GetNoDataValue()).ravel(), minlength=256)
        return classes.is_floor_plan({name: counts[code] for code, name in self.names.items()})

    def read(self, window: Window) -> tuple[Array, Array | None]:
        """Class codes (uint8), and heights in metres (float32, 0 where unknown) if the map has them."""
        dataset = open_raster(self.path, "region map")
        codes = self._codes(read_band(dataset, 1, window), dataset.GetRasterBand(1).GetNoDataValue())
        if not self.has_heights:
            return codes, None
        heights_m = read_values(dataset, 2, window, fill=0)
        heights_m[~(heights_m >= 0)] = 0
        if heights_m.max(initial=0) > MAX_HEIGHT_M:
            raise AmpleError(
                f"Band 2 of the region map {self.path} holds heights of up to {heights_m.max():g} m. It must be "
                "metres above the ground, not above sea level; 'Add heights' computes those."
            )
        return codes, heights_m

    def _codes(self, stored: Array, no_data: float | None) -> Array:
        if no_data:
            stored[stored == stored.dtype.type(no_data) if stored.dtype.kind == "f" else stored == no_data] = 0
        with np.errstate(invalid="ignore"):
            codes = stored.astype(np.uint8, copy=False)
        wrong = stored[:0]
        if codes is not stored and not np.array_equal(codes, stored):
            codes[np.isnan(stored)] = classes.NO_DATA
            wrong = stored[(codes != stored) & ~np.isnan(stored)]
        if not wrong.size and codes.max(initial=0) > classes.BUILT_UP:
            known = np.isin(np.arange(256), [classes.NO_DATA, *self.names])
            wrong = codes[~known[codes]]
        if wrong.size:
            examples = ", ".join(f"{value:g}" for value in np.unique(wrong[:1000])[:4])
            raise AmpleError(f"The region map {self.path} holds values that are no class codes ({examples}). {_ADVICE}")
        return codes


def _user_classes(dataset: Any) -> dict[int, str]:
    named = _by_code(dataset, _CLASSES_KEY, str, "class names")
    return {code: name for code, name in named.items() if classes.FIRST_USER_CODE <= code <= classes.LAST_USER_CODE}


def _by_code(dataset: Any, key: str, kind: type, what: str) -> dict[int, Any]:
    try:
        return {int(code): kind(value) for code, value in json.loads(dataset.GetMetadataItem(key) or "{}").items()}
    except (ValueError, TypeError, AttributeError) as error:
        raise AmpleError(
            f"The {what} in the region map {dataset.GetDescription()} are damaged. Make the map again."
        ) from error
