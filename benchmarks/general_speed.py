"""Speed of `general` against `uma`, and against SPLAT!, which computes another model (ITWOM 3.0)."""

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
from .support.harness import best_time_s, data_folder, peak_memory_mb, report, run, scratch

_ANDORRA = Site("", 1.5218, 42.5075, 30, 900)
_RADIUS_M = 30_000


def main() -> None:
    uma, general = (
        {**heatmap_parameters(4000, name), "TERRAIN": str(write_ground(4000))} for name in ("uma", "general")
    )
    uma_s, general_s = best_time_s(lambda: run("pathloss", **uma)), best_time_s(lambda: run("pathloss", **general))
    report("pathloss general / uma, 4,000 x 4,000 cells with terrain", general_s / uma_s, "x", at_most=8)
    report("pathloss general, memory", peak_memory_mb("pathloss", **general), "MB", at_most=1000)
    preview = {**general, "RADIUS_M": 1000, "CELL_SIZE_M": 8}
    report("pathloss general, 1 km in 8 m cells on the 1 m map", best_time_s(lambda: run("pathloss", **preview)), "s")
    _pyrenees(str(data_folder() / "maps" / "N42E001.hgt"))


def _pyrenees(dem: str) -> None:
    terrain = Dem.open(dem)
    setup = make_setup(load_preset("general"), Log(), terrain=terrain)
    heatmap = predict_heatmap(setup, _ANDORRA, [PATH_LOSS], Log(), _RADIUS_M)
    loss_db = heatmap.bands[PATH_LOSS]
    cells = np.argwhere(np.isfinite(loss_db))
    rows, columns = np.random.default_rng(0).choice(cells, 5000).T
    receivers = Receivers(*heatmap.grid.to_lon_lat(columns + 0.5, rows + 0.5), np.full(len(rows), setup.rx_height_m))
    links_db = predict_points(setup, [_ANDORRA], receivers, [PATH_LOSS], Log()).bands[PATH_LOSS]
    difference_db = float(np.abs(loss_db[rows, columns] - links_db).mean())
    report("N42E001.hgt: mean difference of the heatmap from links", difference_db, "dB", at_most=1)

    parameters = {
        "TX": f"{_ANDORRA.lon_deg},{_ANDORRA.lat_deg} [EPSG:4326]",
        "TX_HEIGHT_M": _ANDORRA.height_m,
        "FREQUENCY_MHZ": _ANDORRA.frequency_mhz,
        "PRESET": "general",
        "TERRAIN": dem,
        "RADIUS_M": _RADIUS_M,
        "OUTPUT": str(scratch() / "pyrenees.tif"),
    }
    own_s = best_time_s(lambda: run("pathloss", **parameters), 5) / len(cells)
    # SPLAT! computes one value for each of the DEM's pixels in the circle.
    grid = terrain.grid
    pixel_m2 = abs(np.linalg.det(grid.ground_matrix(*grid.locate(_ANDORRA.lon_deg, _ANDORRA.lat_deg))))
    splat_s = best_time_s(splat.prepared(dem, _ANDORRA, setup.rx_height_m, _RADIUS_M), 2) / (
        math.pi * _RADIUS_M**2 / pixel_m2
    )
    report("N42E001.hgt to 30 km, file to file: general, per cell", 1e9 * own_s, "ns")
    report("SPLAT! (another model) / general, per cell", splat_s / own_s, "x", at_least=10)
