"""Reading and writing raster files, whether GDAL's exceptions are on or off."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from osgeo import gdal, gdal_array

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.threads import core_count
from .crs import quiet_gdal, spatial_reference
from .grid import Grid, Window

NO_DATA = -9999.0
TILE_CELLS = 256
_EARLIER_ERRORS = "\nMay be caused by"
_Self = TypeVar("_Self")


def gdal_call(failure: str, function: Callable[..., Any], *args: Any, **options: Any) -> Any:
    """A GDAL function's result. If it fails, an error that starts with `failure` and adds GDAL's reason."""
    gdal.ErrorReset()
    try:
        with quiet_gdal():
            result = function(*args, **options)
    except RuntimeError as error:
        raise AmpleError(f"{failure} ({str(error).partition(_EARLIER_ERRORS)[0]}).") from error
    if result is None or (isinstance(result, int) and result >= gdal.CE_Failure):
        raise AmpleError(f"{failure} ({gdal.GetLastErrorMsg() or 'no reason given'}).")
    return result


def open_raster(path: str, what: str) -> Any:
    file, *options = str(path).split("|option:")  # as QGIS writes a layer's open options
    failure = f"The {what} {file} can't be opened as a raster"
    dataset = gdal_call(failure, gdal.OpenEx, file, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR, open_options=options)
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


def read_values(dataset: Any, band: int, window: Window, fill: float = np.nan) -> Array:
    """Float32 values with the band's scale and offset applied, and `fill` for NoData and for masked cells."""
    source = dataset.GetRasterBand(band)
    no_data, scale, offset = source.GetNoDataValue(), source.GetScale() or 1, source.GetOffset() or 0
    with np.errstate(over="ignore"):
        values = stored = read_band(dataset, band, window).astype(np.float32, copy=False)
        if scale != 1 or offset:
            values = stored * np.float32(scale) + np.float32(offset)
        if no_data is not None and (no_data != fill or values is not stored):
            values[stored == np.float32(no_data)] = fill
    if source.GetMaskFlags() not in (gdal.GMF_ALL_VALID, gdal.GMF_NODATA):
        failure = f"The mask of the raster {dataset.GetDescription()} is damaged"
        values[gdal_call(failure, source.GetMaskBand().ReadAsArray, *window) == 0] = fill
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


class _Writer:
    """A GeoTIFF that is open for writing until the end of a `with` statement."""

    dataset: Any

    def __init__(self, path: str | Path) -> None:
        self._path = str(path)
        self._failure = f"The raster {path} can't be written. Check that its disk has room"

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        described = _description(self.dataset)
        try:
            gdal_call(self._failure, self._close)
        except AmpleError:
            if kind is None:
                raise
        # GDAL doesn't report every failure on closing, so the file itself must show that it is whole.
        if kind is None and not _is_whole(gdal_call(self._failure, gdal.Open, self._path), described):
            raise AmpleError(f"{self._failure} (the file is cut short).")

    def _close(self) -> int:
        try:
            if hasattr(self.dataset, "Close"):  # from GDAL 3.8; before, letting go closes it
                self.dataset.Close()
        finally:
            self.dataset = None
        return int(gdal.GetLastErrorType())


class RasterEditor(_Writer):
    """For changing the metadata of a GeoTIFF that is still staged."""

    def __init__(self, path: str | Path) -> None:
        super().__init__(path)
        self.dataset = gdal_call(self._failure, gdal.Open, self._path, gdal.GA_Update)


class RasterWriter(_Writer):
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
        super().__init__(path)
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
                if strip.dtype.kind == "f" and np.isnan(strip).any():
                    strip = np.where(np.isnan(strip), strip.dtype.type(self._no_data), strip)
                band = self.dataset.GetRasterBand(number)
                gdal_call(self._failure, band.WriteArray, strip, column, row + top)
                # GDAL's block cache would otherwise hold the whole output.
                gdal_call(self._failure, _flush, band)


def _bands(dataset: Any) -> list[Any]:
    return [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]


def _description(dataset: Any) -> list[Any]:
    """What GDAL writes last, some of it into a file of its own."""
    with quiet_gdal():
        bands = [(band.GetNoDataValue() is None, len(band.GetCategoryNames() or ())) for band in _bands(dataset)]
        texts = dataset.GetProjection(), dataset.GetRasterBand(1).GetDescription()
        return [*map(bool, (*texts, dataset.GetMetadataItem("TIFFTAG_COPYRIGHT"))), *bands]


def _is_whole(dataset: Any, described: list[Any]) -> bool:
    size = gdal.VSIStatL(dataset.GetDescription()).size
    sides = zip((dataset.RasterXSize, dataset.RasterYSize), dataset.GetRasterBand(1).GetBlockSize())
    columns, rows = (range(-(-cells // block_cells)) for cells, block_cells in sides)
    with quiet_gdal(), suppress(RuntimeError):
        for band, row, column in product(_bands(dataset), rows, columns):
            start, length = (
                int(band.GetMetadataItem(f"BLOCK_{item}_{column}_{row}", "TIFF") or 0) for item in ("OFFSET", "SIZE")
            )
            if not (start and length and start + length <= size):
                return False
        return _description(dataset) == described
    return False


def _flush(band: Any) -> int:
    band.FlushCache()  # returns None even when it succeeds
    return int(gdal.GetLastErrorType())
