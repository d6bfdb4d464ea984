"""Made-up tiles and buildings for anywhere on the earth, in the formats of the real services."""

from __future__ import annotations

import math
import tempfile
from pathlib import Path

import numpy as np
from osgeo import gdal

from ..ample_plugin.base.arrays import Array
from ..ample_plugin.geo.crs import WGS84
from ..ample_plugin.geo.grid import Grid
from ..ample_plugin.geo.rasters import gdal_call, memory_raster

# Copernicus widens its pixels from these latitudes on, by these factors.
_WIDENING = {85: 10, 80: 5, 70: 3, 60: 2, 50: 1.5, 0: 1}
_HOUSE_EVERY_DEG, _HOUSE_DEG = 0.002, 0.0003


class World:
    """Hills, woods and houses with no sea. Its tiles are coarse, so as to be quick; the real sizes are noted."""

    terrain_rows = 360  # 3,600
    cover_rows = 720  # 36,000
    block_pixels = 128  # 1,024

    def elevation_m(self, lon_deg: Array, lat_deg: Array) -> Array:
        return 500 + 200 * np.sin(np.radians(2520 * lon_deg)) * np.cos(np.radians(3240 * lat_deg))

    def cover(self, lon_deg: Array, lat_deg: Array) -> Array:
        return np.where(self.elevation_m(lon_deg, lat_deg) > 560, 10, 30)

    def terrain_tile(self, cell_m: int, south: int, west: int) -> bytes | None:
        """None where there is no tile. Pixel centres lie on the whole degrees of its west and north edges."""
        rows = self.terrain_rows * 30 // cell_m
        nearest_deg = min(abs(south), abs(south + 1))
        columns = round(rows / next(factor for start, factor in _WIDENING.items() if nearest_deg >= start))
        corner = (west - 0.5 / columns, 1 / columns, 0, south + 1 + 0.5 / rows, 0, -1 / rows)
        grid = Grid(corner, columns, rows, WGS84)
        return self.cog(grid, self.elevation_m(*_centres(grid)), np.float32)

    def cover_tile(self, south: int, west: int) -> bytes | None:
        rows = self.cover_rows
        grid = Grid((west, 3 / rows, 0, south + 3, 0, -3 / rows), rows, rows, WGS84)
        return self.cog(grid, self.cover(*_centres(grid)), np.uint8)

    def buildings(self, south: float, west: float, north: float, east: float) -> str:
        """The XML elements of the buildings that meet a box."""
        columns, rows = (
            range(math.ceil((low - _HOUSE_DEG) / _HOUSE_EVERY_DEG), math.floor(high / _HOUSE_EVERY_DEG) + 1)
            for low, high in ((west, east), (south, north))
        )
        nodes, ways = list[str](), list[str]()
        for column, row in ((column, row) for row in rows for column in columns if column < 180 / _HOUSE_EVERY_DEG):
            first = 4 * (len(ways) + 1)
            for corner, (right, up) in enumerate([(0, 0), (1, 0), (1, 1), (0, 1)]):
                lon, lat = column * _HOUSE_EVERY_DEG + right * _HOUSE_DEG, row * _HOUSE_EVERY_DEG + up * _HOUSE_DEG
                nodes.append(f'<node id="{first + corner}" lat="{lat:.7f}" lon="{lon:.7f}"/>')
            ring = "".join(f'<nd ref="{first + corner % 4}"/>' for corner in range(5))
            ways.append(f'<way id="{first}">{ring}<tag k="building" v="yes"/><tag k="height" v="12"/></way>')
        return "\n".join(nodes + ways)

    def cog(self, grid: Grid, values: Array, dtype: type) -> bytes:
        stored = np.ascontiguousarray(np.broadcast_to(values, grid.shape), dtype)
        source = memory_raster(grid, stored)
        options = ["COMPRESS=DEFLATE", f"BLOCKSIZE={self.block_pixels}", "LEVEL=1", "RESAMPLING=NEAREST"]
        if dtype is np.uint8:
            source.GetRasterBand(1).SetNoDataValue(0)
        else:
            options.append("PREDICTOR=YES")
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "tile.tif")
            gdal_call("No tile", gdal.GetDriverByName("COG").CreateCopy, str(path), source, options=options)
            return path.read_bytes()


def _centres(grid: Grid) -> tuple[Array, Array]:
    """A row of longitudes and a column of latitudes."""
    return grid.to_map(np.arange(grid.width) + 0.5, 0)[0], grid.to_map(0, np.arange(grid.height) + 0.5)[1][:, None]
