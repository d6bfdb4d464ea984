"""Level rasters from the algorithms that draw them, read by their distance and bearing from the site."""

import numpy as np
import pytest
from osgeo import gdal

from ample.ample_plugin.geo.crs import WGS84, ground_offset_m, transform
from ample.ample_plugin.geo.rasters import grid_of, read_values

from .map_sources import EAST, NORTH, UTM

mappers = pytest.mark.parametrize("name", ["pathloss", "lsp", "coverage"])
ZION = -113.03, 37.32


def lon_lat(x, y):
    return tuple(map(float, transform(EAST + x, NORTH + y, UTM, WGS84)))


class LevelMap:
    """Each cell's level, with its ground metres east and north of the site."""

    def __init__(self, results, site_deg):
        assert not results.error
        dataset = gdal.Open(results["LEVEL"])
        self.grid, self.warnings = grid_of(dataset, "level"), results.warnings
        self.dbm = read_values(dataset, 1, (0, 0, self.grid.width, self.grid.height))
        rows, columns = np.indices(self.grid.shape) + 0.5
        self.lon_deg, self.lat_deg = self.grid.to_lon_lat(columns, rows)
        self.east_m, self.north_m = ground_offset_m(self.lon_deg, self.lat_deg, *site_deg)
        self.distance_m = np.hypot(self.east_m, self.north_m)
        self.bearing_deg = np.degrees(np.arctan2(self.east_m, self.north_m)) % 360

    def at(self, east_m, north_m):
        return self.dbm.flat[np.hypot(self.east_m - east_m, self.north_m - north_m).argmin()]

    def toward(self, bearing_deg, distance_m):
        return self.at(distance_m * np.sin(np.radians(bearing_deg)), distance_m * np.cos(np.radians(bearing_deg)))

    def gain_db(self, frequency_mhz=850):
        """Over 0 dBm in free space, from a mast that stands 28.5 m above the receivers."""
        return self.dbm + 20 * np.log10(np.hypot(self.distance_m, 28.5) * frequency_mhz) - 27.55
