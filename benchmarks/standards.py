"""Longley-Rice and P.1812: against itmlogic, heatmaps against links, and speed against SPLAT!'s Longley-Rice."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..ample_plugin.base.log import Log
from ..ample_plugin.geo.dem import Dem
from ..ample_plugin.models.model_file import load_preset
from ..ample_plugin.models.parameters import PATH_LOSS
from ..ample_plugin.paths.links import Receivers
from ..ample_plugin.prediction.at_points import predict_points
from ..ample_plugin.prediction.heatmap import Heatmap, predict_heatmap
from ..ample_plugin.prediction.setup import make_setup
from ..ample_plugin.sites.site import Site
from .support import itm_oracle, splat
from .support.harness import best_time_s, data_folder, peak_memory_mb, report, run, scratch

_VALLEY, _SUMMIT = Site("", 1.5218, 42.5075, 30, 900), Site("", 1.4431, 42.5918, 30, 150)
_RADIUS_M, _RX_HEIGHT_M = 30_000, 1.5
_LEAST_SPEEDS = {"itm": 2, "itu-p1812": 1}  # as multiples of SPLAT!'s


def main() -> None:
    itm_oracle.compare()
    dem = str(data_folder() / "maps" / "N42E001.hgt")
    for name in _LEAST_SPEEDS:
        for place, site in (("valley", _VALLEY), ("summit", _SUMMIT)):
            heatmap = _against_links(name, place, site, dem)
            if name == "itm":
                _against_splat(place, heatmap, splat.losses(dem, site, _RX_HEIGHT_M, _RADIUS_M))
    splat_s, splat_cpu_s = _times_s(splat.prepared(dem, _VALLEY, _RX_HEIGHT_M, _RADIUS_M, "-olditm"))
    report("splat -olditm, N42E001.hgt to 30 km", splat_s, "s")
    for name, least in _LEAST_SPEEDS.items():
        parameters = {
            "TX": f"{_VALLEY.lon_deg},{_VALLEY.lat_deg} [EPSG:4326]",
            "TX_HEIGHT_M": _VALLEY.height_m,
            "FREQUENCY_MHZ": _VALLEY.frequency_mhz,
            "PRESET": name,
            "TERRAIN": dem,
            "RADIUS_M": _RADIUS_M,
            "OUTPUT": str(scratch() / "pyrenees.tif"),
        }
        own_s, own_cpu_s = _times_s(partial(run, "pathloss", **parameters))
        report(f"{name}, the same from file to file", own_s, "s")
        report(f"{name}: SPLAT!'s time / its own", splat_s / own_s, "x", at_least=least)
        report(f"{name}: the same in processor time", splat_cpu_s / own_cpu_s, "x")
        report(f"{name}: memory", peak_memory_mb("pathloss", **parameters), "MB", at_most=1000)


def _against_links(name: str, place: str, site: Site, dem: str) -> Heatmap:
    setup = make_setup(load_preset(name), Log(), terrain=Dem.open(dem), rx_height_m=_RX_HEIGHT_M)
    heatmap = predict_heatmap(setup, site, [PATH_LOSS], Log(), _RADIUS_M)
    loss_db = heatmap.bands[PATH_LOSS]
    rows, columns = np.random.default_rng(0).choice(np.argwhere(np.isfinite(loss_db)), 5000).T
    receivers = Receivers(*heatmap.grid.to_lon_lat(columns + 0.5, rows + 0.5), np.full(len(rows), _RX_HEIGHT_M))
    links_db = predict_points(setup, [site], receivers, [PATH_LOSS], Log()).bands[PATH_LOSS]
    usual_db, rare_db = np.percentile(np.abs(loss_db[rows, columns] - links_db), [95, 99])
    report(f"{name}, {place}: heatmap from links, 95th percentile", usual_db, "dB", at_most=1)
    report(f"{name}, {place}: heatmap from links, 99th percentile", rare_db, "dB")
    return heatmap


def _against_splat(place: str, heatmap: Heatmap, theirs: tuple[Any, Any, Any]) -> None:
    """SPLAT! takes the nearest pixel of the DEM for each point, where the plugin interpolates."""
    lon_deg, lat_deg, their_db = theirs
    columns, rows = heatmap.grid.locate(lon_deg, lat_deg)
    inside = heatmap.grid.contains(columns, rows)
    own_db = heatmap.bands[PATH_LOSS][rows[inside].astype(int), columns[inside].astype(int)]
    known = np.isfinite(own_db + their_db[inside])
    own_db, their_db = own_db[known], their_db[inside][known]
    cells = np.count_nonzero(np.isfinite(heatmap.bands[PATH_LOSS]))
    report(f"itm, {place}: its cells / SPLAT!'s", cells / len(lon_deg), "x")
    report(f"itm, {place}: its map less SPLAT!'s, median", float(np.median(own_db - their_db)), "dB")
    report(f"itm, {place}: median absolute difference", float(np.median(np.abs(own_db - their_db))), "dB")
    report(f"itm, {place}: correlation of the two maps", float(np.corrcoef(own_db, their_db)[0, 1]))


def _times_s(work: Callable[[], Any]) -> tuple[float, float]:
    """The best elapsed time, and the best processor time with that of child processes."""
    wall_s = cpu_s = math.inf
    for _ in range(3):
        before_s = sum(os.times()[:4])
        wall_s = min(wall_s, best_time_s(work, 1))
        cpu_s = min(cpu_s, sum(os.times()[:4]) - before_s)
    return wall_s, cpu_s
