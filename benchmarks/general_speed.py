"""`general`'s heatmaps against its links, `gdal_viewshed`, and SPLAT!, which computes another model (ITWOM 3.0)."""

from __future__ import annotations

import math

import numpy as np

from ..ample_plugin.base.log import Log
from ..ample_plugin.geo.dem import Dem
from ..ample_plugin.models.model_file import load_preset
from ..ample_plugin.models.parameters import PATH_LOSS
from ..ample_plugin.paths.links import Receivers
from ..ample_plugin.prediction.at_points import predict_points
from ..ample_plugin.prediction.heatmap import predict_heatmap
from ..ample_plugin.prediction.setup import make_setup
from ..ample_plugin.sites.site import Site
from .heatmap import heatmap_parameters
from .support import splat
from .support.city import write_ground
from .support.harness import best_time_s, data_folder, peak_memory_mb, report, run, scratch, viewshed_time_s

_ANDORRA = Site("", 1.5218, 42.5075, 30, 900)
_RADIUS_M, _RX_HEIGHT_M = 30_000, 1.5


def main() -> None:
    general = {**heatmap_parameters(4000, "general"), "TERRAIN": str(write_ground(4000))}
    viewshed_s = viewshed_time_s(general["REGIONS"], height_m=30, band=2)
    general_s = best_time_s(lambda: run("pathloss", **general))
    report("pathloss general with hills, 4,000 x 4,000 / gdal_viewshed", general_s / viewshed_s, "x", at_most=8)
    report("pathloss general, memory", peak_memory_mb("pathloss", **general), "MB", at_most=1000)
    preview = {**general, "RADIUS_M": 1000, "CELL_SIZE_M": 8}
    report("pathloss general, 1 km in 8 m cells on the 1 m map", best_time_s(lambda: run("pathloss", **preview)), "s")
    pyrenees, zion = (str(data_folder() / "maps" / name) for name in ("N42E001.hgt", "zion-srtm.tif"))
    cells = against_links("Andorra, from a valley", pyrenees, _ANDORRA, _RADIUS_M)
    against_links("Andorra, from a mountain", pyrenees, Site("", 1.44, 42.59, 30, 3500), 20_000)
    against_links("Zion", zion, Site("", -112.9987, 37.25, 30, 1800), 12_000)
    against_splat(pyrenees, cells)


def against_links(name: str, dem: str, site: Site, radius_m: float) -> int:
    """A heatmap against links to the centres of some of its cells. Returns the number of all its cells."""
    setup = make_setup(load_preset("general"), Log(), terrain=Dem.open(dem))
    heatmap = predict_heatmap(setup, site, [PATH_LOSS], Log(), radius_m)
    loss_db = heatmap.bands[PATH_LOSS]
    cells = np.argwhere(np.isfinite(loss_db))
    rows, columns = np.random.default_rng(0).choice(cells, 10_000).T
    receivers = Receivers(*heatmap.grid.to_lon_lat(columns + 0.5, rows + 0.5), np.full(len(rows), setup.rx_height_m))
    links_db = predict_points(setup, [site], receivers, [PATH_LOSS], Log()).bands[PATH_LOSS]
    difference_db = float(np.percentile(np.abs(loss_db[rows, columns] - links_db), 99))
    report(f"{name}: heatmap against links, 99th percentile", difference_db, "dB", at_most=2)
    return len(cells)


def against_splat(dem: str, cells: int) -> None:
    parameters = {
        "TX": f"{_ANDORRA.lon_deg},{_ANDORRA.lat_deg} [EPSG:4326]",
        "TX_HEIGHT_M": _ANDORRA.height_m,
        "FREQUENCY_MHZ": _ANDORRA.frequency_mhz,
        "PRESET": "general",
        "TERRAIN": dem,
        "RADIUS_M": _RADIUS_M,
        "OUTPUT": str(scratch() / "pyrenees.tif"),
    }
    own_s = best_time_s(lambda: run("pathloss", **parameters), 5) / cells
    # SPLAT! computes one value for each of the DEM's pixels in the circle.
    grid = Dem.open(dem).grid
    pixel_m2 = abs(np.linalg.det(grid.ground_matrix(*grid.locate(_ANDORRA.lon_deg, _ANDORRA.lat_deg))))
    splat_s = best_time_s(splat.prepared(dem, _ANDORRA, _RX_HEIGHT_M, _RADIUS_M), 2) / (
        math.pi * _RADIUS_M**2 / pixel_m2
    )
    report("N42E001.hgt to 30 km, file to file: general, per cell", 1e9 * own_s, "ns")
    report("SPLAT! (another model) / general, per cell", splat_s / own_s, "x", at_least=10)
