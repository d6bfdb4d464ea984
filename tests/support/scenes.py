"""Small maps with known contents, and predictions on them without QGIS.

Positions are metres east and north of `ORIGIN`, the lower left corner of a map.
"""

import numpy as np

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.geo.crs import WGS84, transform
from ample.ample_plugin.geo.dem import Dem
from ample.ample_plugin.geo.grid import Grid
from ample.ample_plugin.geo.rasters import RasterWriter
from ample.ample_plugin.models.model_file import load_preset
from ample.ample_plugin.paths.links import Receivers
from ample.ample_plugin.prediction.at_points import predict_points
from ample.ample_plugin.prediction.setup import make_setup
from ample.ample_plugin.regions import classes
from ample.ample_plugin.regions.region_map import RegionMap, region_map_writer
from ample.ample_plugin.sites.site import Site

CRS = "EPSG:32633"
# 180 km east of the central meridian, UTM's scale is 1, so map metres are ground metres.
ORIGIN = 680_000.0, 5_300_000.0


def grid_like(values, cell_m=1.0):
    height, width = np.shape(values)
    return Grid((ORIGIN[0], cell_m, 0, ORIGIN[1] + height * cell_m, 0, -cell_m), width, height, CRS)


def write_regions(path, codes, heights_m=None, cell_m=1.0, grid=None, user_classes=None):
    bands = [codes] if heights_m is None else [codes, heights_m]
    with region_map_writer(str(path), grid or grid_like(codes, cell_m), heights_m is not None, user_classes) as writer:
        writer.write([np.asarray(band) for band in bands])
    return RegionMap.open(str(path))


def write_terrain(path, ground_m, cell_m=1.0, grid=None):
    with RasterWriter(str(path), grid or grid_like(ground_m, cell_m), ["elevation_m"]) as writer:
        writer.write([np.asarray(ground_m, np.float32)])
    return Dem.open(str(path))


def town(size=400, seed=1, buildings=70):
    """Codes and heights: slanted blocks and round woods, with a clear square in the middle."""
    rng = np.random.default_rng(seed)
    y, x = np.mgrid[:size, :size] + 0.5
    codes, heights_m = np.full((size, size), classes.OPEN, np.uint8), np.zeros((size, size), np.float32)
    for code in (classes.FOLIAGE, classes.WATER) * 4:
        codes[np.hypot(x - rng.uniform(0, size), y - rng.uniform(0, size)) < rng.uniform(15, 40)] = code
    for _ in range(buildings):
        turned = (x - rng.uniform(0, size) + 1j * (y - rng.uniform(0, size))) * np.exp(1j * rng.uniform(0, 3))
        inside = (np.abs(turned.real) < rng.uniform(6, 18)) & (np.abs(turned.imag) < rng.uniform(5, 10))
        codes[inside], heights_m[inside] = classes.BUILDING, rng.integers(5, 25)
    square = np.hypot(x - size / 2, y - size / 2) < 25
    codes[square], heights_m[square] = classes.OPEN, 0
    return codes, heights_m


def lon_lat(east_m, north_m):
    return transform(ORIGIN[0] + np.asarray(east_m, float), ORIGIN[1] + np.asarray(north_m, float), CRS, WGS84)


def typed_point(east_m, north_m):
    """The value of a point parameter."""
    return f"{ORIGIN[0] + east_m},{ORIGIN[1] + north_m} [{CRS}]"


def site_at(east_m, north_m, height_m=30.0, frequency_mhz=2100.0, id="a", **fields):
    lon_deg, lat_deg = lon_lat(east_m, north_m)
    return Site(id, float(lon_deg), float(lat_deg), height_m, frequency_mhz, **fields)


def receivers_at(east_m, north_m, height_m=1.5):
    lon_deg, lat_deg = lon_lat(*np.broadcast_arrays(np.atleast_1d(east_m), north_m))
    return Receivers(lon_deg, lat_deg, np.broadcast_to(np.asarray(height_m, float), lon_deg.shape))


def cell_receivers(grid, rows, columns, height_m=1.5):
    return Receivers(*grid.to_lon_lat(columns + 0.5, rows + 0.5), np.full(len(rows), height_m))


def setup_for(model, regions=None, terrain=None, log=None, **options):
    return make_setup(
        load_preset(model) if isinstance(model, str) else model, log or Log(), regions, terrain, **options
    )


def predicted(setup, site, receivers, band="path_loss_db", log=None):
    return predict_points(setup, [site], receivers, [band], log or Log()).bands[band]
