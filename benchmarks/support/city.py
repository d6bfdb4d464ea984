"""A made-up city of any size, in 1 m cells, with rolling ground and point layers to go with it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import ogr

from ...ample_plugin.base.arrays import Array
from ...ample_plugin.geo.crs import spatial_reference
from ...ample_plugin.geo.grid import Grid
from ...ample_plugin.geo.rasters import TILE_CELLS, RasterWriter
from ...ample_plugin.regions import classes
from ...ample_plugin.regions.region_map import region_map_writer
from .harness import scratch

CRS = "EPSG:32633"
_LEFT_M, _TOP_M = 490_000.0, 5_320_000.0
_PLOT_M, _PLOTS = 36, 101
_TURN = np.exp(0.4j)  # so that walls are slanted on the grid


def centre_xy(side_m: float) -> tuple[float, float]:
    """A street crossing, where a mast may stand."""
    return _LEFT_M + side_m / 2 + 0.3, _TOP_M - side_m / 2 + 0.2


def write_city(side_cells: int) -> Path:
    """About 30% buildings of 6 to 28 m, with woods of unknown height, ponds and lanes."""
    path = scratch() / f"city-{side_cells}.tif"
    if path.exists():
        return path
    rng = np.random.default_rng(0)
    kinds = [classes.BUILDING, classes.OPEN, classes.FOLIAGE, classes.WATER]
    kind = rng.choice(kinds, (_PLOTS, _PLOTS), p=[0.68, 0.14, 0.15, 0.03]).astype(np.uint8)
    roof_m = np.where(kind == classes.BUILDING, rng.integers(12, 57, kind.shape) / 2, 0).astype(np.float32)
    grid = Grid((_LEFT_M, 1, 0, _TOP_M, 0, -1), side_cells, side_cells, CRS)
    offsets_m = np.arange(side_cells) - side_cells / 2
    with region_map_writer(str(path), grid, heights=True) as writer:
        for top in range(0, side_cells, TILE_CELLS):
            place = (offsets_m + 1j * offsets_m[top : top + TILE_CELLS, None]) * (_TURN / _PLOT_M)
            plot = tuple(np.floor(part).astype(int) % _PLOTS for part in (place.real, place.imag))
            inset = np.maximum(np.abs(place.real % 1 - 0.5), np.abs(place.imag % 1 - 0.5))
            codes = np.where(inset < 0.33, kind[plot], np.where(inset > 0.42, classes.LANE, classes.OPEN))
            writer.write([codes.astype(np.uint8), roof_m[plot] * (inset < 0.33)], row=top)
    return path


def write_ground(side_m: float, cell_m: float = 30) -> Path:
    """Hills of about 40 m under the city."""
    path, count = scratch() / f"ground-{side_m:g}.tif", int(side_m / cell_m) + 3
    along_m = np.arange(count, dtype=np.float32) * cell_m
    grid = Grid((_LEFT_M - cell_m, cell_m, 0, _TOP_M + cell_m, 0, -cell_m), count, count, CRS)
    with RasterWriter(str(path), grid, ["elevation_m"]) as writer:
        writer.write([300 + 20 * np.sin(along_m / 310)[:, None] * np.cos(along_m / 430)])
    return path


def write_points(name: str, x: Array, y: Array, columns: Mapping[str, Sequence[Any]]) -> str:
    path = str(scratch() / f"{name}.gpkg")
    Path(path).unlink(missing_ok=True)
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(path)
    layer = dataset.CreateLayer(name, spatial_reference(CRS), ogr.wkbPoint, ["SPATIAL_INDEX=NO"])
    for title, values in columns.items():
        layer.CreateField(ogr.FieldDefn(title, ogr.OFTString if isinstance(values[0], str) else ogr.OFTReal))
    layer.StartTransaction()
    for east, north, *values in zip(x, y, *columns.values()):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POINT ({east} {north})"))
        for index, value in enumerate(values):
            feature.SetField(index, value if isinstance(value, str) else float(value))
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return path
