"""Speed, memory and accuracy of `pathloss` with the published model, and the memory of the largest heatmaps."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..ample_plugin.base.log import Log
from ..ample_plugin.geo.crs import WGS84, transform
from ..ample_plugin.geo.rasters import grid_of, open_raster
from ..ample_plugin.models.model_file import load_preset
from ..ample_plugin.models.parameters import PATH_LOSS
from ..ample_plugin.paths.links import Receivers
from ..ample_plugin.prediction.at_points import predict_points
from ..ample_plugin.prediction.predictor import LOS
from ..ample_plugin.prediction.setup import make_setup
from ..ample_plugin.regions.region_map import RegionMap
from ..ample_plugin.sites.site import Site
from .support.city import CRS, centre_xy, write_city, write_ground
from .support.harness import best_time_s, peak_memory_mb, report, run, scratch, viewshed_time_s

_HUGE_CELLS = 16_000


def heatmap_parameters(side_cells: int, preset: str = "uma") -> dict[str, Any]:
    """A run that fills every cell of a square city, corners included."""
    x, y = centre_xy(side_cells)
    return {
        "REGIONS": str(write_city(side_cells)),
        "PRESET": preset,
        "TX": f"{x},{y} [{CRS}]",
        "TX_HEIGHT_M": 30,
        "FREQUENCY_MHZ": 2100,
        "RADIUS_M": side_cells,
        "OUTPUT": str(scratch() / "loss.tif"),
    }


def main() -> None:
    parameters = heatmap_parameters(4000)
    viewshed_s = viewshed_time_s(parameters["REGIONS"], height_m=30, band=2)
    taken_s = best_time_s(lambda: run("pathloss", **parameters), 5)
    report("gdal_viewshed, 4,000 x 4,000 cells", viewshed_s, "s")
    report("pathloss uma, 4,000 x 4,000 cells / gdal_viewshed", taken_s / viewshed_s, "x", at_most=3)
    against_links(parameters)
    report("pathloss uma, memory", peak_memory_mb("pathloss", **parameters), "MB", at_most=1000)

    small, large = heatmap_parameters(1265), heatmap_parameters(_HUGE_CELLS)
    small_s = best_time_s(lambda: run("pathloss", **small))
    report("16 million cells / 1.6 million", taken_s / small_s, "x", at_most=12)
    large_s = best_time_s(lambda: run("pathloss", **large), 1)
    report("256 million cells / 16 million, per cell", large_s / taken_s / 16, "x", at_most=1.7)
    for name, algorithm, given in memory_runs(_HUGE_CELLS):
        report(f"256 million cells, memory: {name}", peak_memory_mb(algorithm, **given), "MB", at_most=1000)


def memory_runs(side_cells: int) -> list[tuple[str, str, dict[str, Any]]]:
    """Over hills, with a name and an algorithm for each."""
    general = {**heatmap_parameters(side_cells, "general"), "TERRAIN": str(write_ground(side_cells))}
    outputs = {"POWER_DBM": 43, **{name: str(scratch() / f"{name}.tif") for name in ("LEVEL", "SIGMA")}}
    return [
        ("general, all outputs", "pathloss", {**general, **outputs, "FIELD_STRENGTH": str(scratch() / "field.tif")}),
        ("lsp with a seed, all outputs", "lsp", {**general, **outputs, "PRESET": "lsp-uma", "SEED": 1}),
        ("general, results in 20 m cells", "pathloss", {**general, "CELL_SIZE_M": 20}),
    ]


def against_links(parameters: Mapping[str, Any]) -> None:
    """The written heatmap against exact links to the centres of some of its cells."""
    written = open_raster(parameters["OUTPUT"], "heatmap")
    grid, (loss_db, los) = grid_of(written, "heatmap"), written.ReadAsArray()
    rows, columns = np.random.default_rng(0).integers(0, grid.width, (2, 20_000))
    setup = make_setup(load_preset(parameters["PRESET"]), Log(), RegionMap.open(parameters["REGIONS"]))
    lon_deg, lat_deg = map(float, transform(*centre_xy(grid.width), CRS, WGS84))
    site = Site("", lon_deg, lat_deg, parameters["TX_HEIGHT_M"], parameters["FREQUENCY_MHZ"])
    receivers = Receivers(*grid.to_lon_lat(columns + 0.5, rows + 0.5), np.full(len(rows), setup.rx_height_m))
    links = predict_points(setup, [site], receivers, [PATH_LOSS, LOS], Log()).bands
    difference_db = np.abs(loss_db[rows, columns] - links[PATH_LOSS])
    report("Against single links: mean difference", difference_db.mean(), "dB", at_most=0.5)
    report("Against single links: 99th percentile", np.percentile(difference_db, 99), "dB", at_most=2.5)
    report("Against single links: same LOS", 100 * np.mean(los[rows, columns] == links[LOS]), "%", at_least=99)
