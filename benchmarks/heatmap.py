"""Speed and memory of `pathloss` and `predictpoints` with the published model, against `gdal_viewshed`."""

from __future__ import annotations

from typing import Any

import numpy as np

from .support.city import CRS, centre_xy, write_city, write_points
from .support.harness import best_time_s, peak_memory_mb, report, run, scratch, viewshed_time_s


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
    taken_s = best_time_s(lambda: run("pathloss", **parameters))
    report("gdal_viewshed, 4,000 x 4,000 cells", viewshed_s, "s")
    report("pathloss uma, 4,000 x 4,000 cells / gdal_viewshed", taken_s / viewshed_s, "x", at_most=6)
    report("pathloss uma, memory", peak_memory_mb("pathloss", **parameters), "MB", at_most=1000)

    small, large = heatmap_parameters(1265), heatmap_parameters(12_650)
    small_s = best_time_s(lambda: run("pathloss", **small))
    report("16 million cells / 1.6 million", taken_s / small_s, "x", at_most=12)
    report(
        "160 million cells / 16 million", best_time_s(lambda: run("pathloss", **large), 2) / taken_s, "x", at_most=12
    )

    x, y = centre_xy(4000)
    rng = np.random.default_rng(0)
    offsets_m = 1000 * np.sqrt(rng.random(100_000)) * np.exp(2j * np.pi * rng.random(100_000))
    links = {
        "INPUT": write_points("receivers", x + offsets_m.real, y + offsets_m.imag, {}),
        "SITES": write_points("sites", [x], [y], {"id": ["a"], "height_m": [30.0], "frequency_mhz": [2100.0]}),
        "REGIONS": parameters["REGIONS"],
        "PRESET": "uma",
        "OUTPUT": str(scratch() / "links.gpkg"),
    }
    links_s = best_time_s(lambda: run("predictpoints", **links), 2)
    report("predictpoints, 100,000 links, file to file / gdal_viewshed", links_s / viewshed_s, "x", at_most=30)
