"""Networks on the maps of `scenes`, computed without QGIS."""

import numpy as np
from osgeo import gdal

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.geo.rasters import read_values
from ample.ample_plugin.planning.coverage.maps import map_coverage
from ample.ample_plugin.planning.coverage.servers import BANDS
from ample.ample_plugin.planning.layout import lay_out
from ample.ample_plugin.planning.service import Service

from .scenes import lon_lat


def read_raster(path):
    dataset = gdal.Open(str(path))
    return read_values(dataset, 1, (0, 0, dataset.RasterXSize, dataset.RasterYSize))


def layout_of(setup, sites, log=None, radius_m=2000, cell_size_m=None, extent=None, optional_ids=(), **service):
    log = log or Log()
    settled = Service(**service).settled(setup, sites, log)
    return lay_out(setup, sites, settled, log, radius_m, cell_size_m, extent, optional_ids)


class Mapped:
    """A finished run: its `bands`, its `totals`, and its messages as `said`."""

    def __init__(self, folder, setup, sites, demand=None, running=None, **options):
        log = Log()
        self.layout = layout_of(setup, sites, log, **options)
        paths = {band: str(folder / f"{band}.tif") for band in BANDS}
        self.totals = map_coverage(self.layout, paths, log, demand, **(running or {}))
        self.bands = {band: read_raster(path) for band, path in paths.items()}
        self.said = "\n".join(log.notes + log.warnings)

    def at(self, east_m, north_m):
        """The level, the best server, the SINR and the probability."""
        column, row = self.layout.grid.locate(*lon_lat(east_m, north_m))
        return tuple(float(self.bands[band][int(row), int(column)]) for band in BANDS)

    def equals(self, other):
        return all(np.array_equal(self.bands[band], other.bands[band], equal_nan=True) for band in BANDS)
