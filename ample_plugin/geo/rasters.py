"""Reading and writing raster files, whether GDAL's exceptions are on or off."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from osgeo import gdal, gdal_array

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.threads import core_count
from .crs import quiet_gdal, spatial_reference
from .grid import Grid, Window

NO_DATA = -9999.0
TILE_CELLS = 256


def gdal_call(failure: str, function: Callable[..., Any], *args: Any, **options: Any) -> Any:
    """A GDAL function's result. If it fails, an error that starts with `failure` and adds GDAL's reason."""
    gdal.ErrorReset()
    try:
        with quiet_gdal():
            result = function(*args, **options)
    except RuntimeError as error:
        raise AmpleError(f"{failure} ({error}).") from error
    if result is None or (isinstance(result, int) and result >= gdal.CE_Failure):
        raise AmpleError(f"{failure} ({gdal.GetLastErrorMsg() or 'no reason given'}).")
    return result


def open_raster(path: str, what: str) -> Any:
    dataset = gdal_call(f"The {what} {path} can't be opened as a raster", gdal.Open, str(path))
    if dataset.RasterCount == 0:
        raise AmpleError(f"The {what} {path} has no bands. Choose one of the datasets inside it.")
    return dataset


def grid_of(dataset: Any, what: str, crs: str = "") -> Grid:
    """The raster's grid. `crs` overrides the file's own, as when a user has assigned one in QGIS."""
    crs = crs or dataset.GetProjection()
    geotransform = dataset.GetGeoTransform(can_return_null=True)
    if not crs or geotransform is None or spatial_reference(crs).IsLocal():
        raise AmpleError(
            f"The {what} {dataset.GetDescription()} has no coordinate system (CRS), so its place and scale are "
            "unknown. Give it one with Raster > Projections > Assign Projection, or georeference it."
        )
    return Grid(tuple(geotransform), dataset.RasterXSize, dataset.RasterYSize, crs)


def read_band(dataset: Any, band: int, window: Window) -> Array:
    """The stored values, in the band's own type."""
    failure = f"The raster {dataset.GetDescription()} is damaged or cut short"
    return gdal_call(failure, dataset.GetRasterBand(band).ReadAsArray, *window)


def read_values(dataset: Any, band: int, window: Window) -> Array:
    """Float32 values with the band's scale and offset applied, and NaN for NoData."""
    source = dataset.GetRasterBand(band)
    stored = read_band(dataset, band, window)
    with np.errstate(over="ignore"):
        values = stored.astype(np.float32, copy=False)
        no_data = source.GetNoDataValue()
        if no_data is not None:
            values[values == np.float32(no_data)] = np.nan
    if (source.GetScale() or 1) != 1 or source.GetOffset():
        values = values * np.float32(source.GetScale() or 1) + np.float32(source.GetOffset() or 0)
    return values


def memory_raster(grid: Grid, values: Array) -> Any:
    """A GDAL dataset that shares the array's memory. Keep the array for as long as the dataset."""
    dataset = gdal_array.OpenArray(values)
    dataset.SetGeoTransform(grid.geotransform)
    dataset.SetSpatialRef(spatial_reference(grid.crs))
    return dataset


def warp(source: Any, grid: Grid, resampling: str, fill: float = np.nan, dtype: Any = np.float32) -> Array:
    """The first band of a one-band dataset on another grid, with `fill` where it has no data."""
    values = np.full(grid.shape, fill, dtype)
    target = memory_raster(grid, values)
    failure = f"The raster {source.GetDescription()} can't be resampled"
    gdal_call(failure, gdal.Warp, target, source, resampleAlg=resampling, warpOptions=[f"NUM_THREADS={core_count()}"])
    target.FlushCache()
    return values


class RasterWriter:
    """A tiled, compressed GeoTIFF with named bands, written block by block. Use it in a `with` statement."""

    def __init__(
        self,
        path: str,
        grid: Grid,
        band_names: Sequence[str],
        dtype: Any = np.float32,
        no_data: float = NO_DATA,
        metadata: Mapping[str, str] | None = None,
    ) -> None:
        self._failure = f"The raster {path} can't be written"
        self._no_data = no_data
        options = ["TILED=YES", "COMPRESS=DEFLATE", "ZLEVEL=1", "INTERLEAVE=BAND", "BIGTIFF=IF_SAFER"]
        self.dataset = gdal_call(
            self._failure,
            gdal.GetDriverByName("GTiff").Create,
            str(path),
            grid.width,
            grid.height,
            len(band_names),
            gdal_array.NumericTypeCodeToGDALTypeCode(np.dtype(dtype)),
            [*options, f"NUM_THREADS={core_count()}"],
        )
        self.dataset.SetGeoTransform(grid.geotransform)
        self.dataset.SetSpatialRef(spatial_reference(grid.crs))
        self.dataset.SetMetadata(dict(metadata or {}))
        for number, name in enumerate(band_names, 1):
            self.dataset.GetRasterBand(number).SetDescription(name)
            self.dataset.GetRasterBand(number).SetNoDataValue(no_data)

    def write(self, bands: Sequence[Array], column: int = 0, row: int = 0) -> None:
        """Write one array per band; NaN becomes NoData. Blocks should start on multiples of `TILE_CELLS`."""
        for top in range(0, len(bands[0]), TILE_CELLS):
            for number, values in enumerate(bands, 1):
                strip = np.ascontiguousarray(values[top : top + TILE_CELLS])  # GDAL misreads a broadcast array
                if strip.dtype.kind == "f" and np.isnan(strip.sum()):
                    strip = np.where(np.isnan(strip), strip.dtype.type(self._no_data), strip)
                band = self.dataset.GetRasterBand(number)
                gdal_call(self._failure, band.WriteArray, strip, column, row + top)
                # GDAL's block cache would otherwise hold the whole output.
                gdal_call(self._failure, _flush, band)

    def __enter__(self) -> RasterWriter:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        gdal.ErrorReset()
        with quiet_gdal():
            self.dataset = None
        if kind is None and gdal.GetLastErrorType() >= gdal.CE_Failure:
            raise AmpleError(f"{self._failure} ({gdal.GetLastErrorMsg()}).")


def _flush(band: Any) -> int:
    band.FlushCache()  # returns None even when it succeeds
    return int(gdal.GetLastErrorType())
