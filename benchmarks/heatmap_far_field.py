"""How the time of `general` grows with the radius under `FULL_DETAIL_M`, and what the coarser far field changes."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..ample_plugin.geo.rasters import NO_DATA, open_raster
from .heatmap import heatmap_parameters
from .support.city import write_ground
from .support.harness import best_time_s, report, run, scratch

_SIDE_CELLS, _FULL_DETAIL_M, _RADII_M = 8000, 500, (1000, 2000, 4000)


def main() -> None:
    full = {**heatmap_parameters(_SIDE_CELLS, "general"), "TERRAIN": str(write_ground(_SIDE_CELLS))}
    coarse = {**full, "FULL_DETAIL_M": _FULL_DETAIL_M, "OUTPUT": str(scratch() / "coarse.tif")}
    full_s, coarse_s = (
        [best_time_s(partial(run, "pathloss", **{**given, "RADIUS_M": radius_m}), 2) for radius_m in _RADII_M]
        for given in (full, coarse)
    )
    report("In full, 4 km / 1 km", full_s[-1] / full_s[0], "x")
    report("Full detail within 500 m, 4 km / 1 km", coarse_s[-1] / coarse_s[0], "x", at_most=12)
    report("In full / full detail within 500 m, to 4 km", full_s[-1] / coarse_s[-1], "x")
    compare(full["OUTPUT"], coarse["OUTPUT"])


def compare(full: str, coarse: str) -> None:
    full_db, coarse_db = (open_raster(path, "heatmap").ReadAsArray()[0, ::7, ::7] for path in (full, coarse))
    both = (full_db != NO_DATA) & (coarse_db != NO_DATA)
    full_db, coarse_db = full_db[both], coarse_db[both]
    report("Bias", np.mean(coarse_db - full_db), "dB", at_most=0.1, at_least=-0.1)
    for percentile in (50, 90, 99):
        report(f"Difference at percentile {percentile}", np.percentile(np.abs(coarse_db - full_db), percentile), "dB")
    limit_db = np.median(full_db)
    gap = 100 * abs(np.mean(coarse_db < limit_db) - np.mean(full_db < limit_db))
    report("Change in the share of the area under the median loss", gap, "%", at_most=0.5)
