"""Speed and memory of `predictpoints`, from the input layer to the written one, against `gdal_viewshed`."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .support.city import centre_xy, write_city, write_ground, write_points
from .support.harness import best_time_s, peak_memory_mb, report, run, scratch, viewshed_time_s

_SIDE_CELLS, _LINKS, _RADIUS_M = 4000, 100_000, 1000


def _into_new_file(parameters: dict[str, Any]) -> None:
    Path(parameters["OUTPUT"]).unlink(missing_ok=True)
    run("predictpoints", **parameters)


def main() -> None:
    (x, y), rng = centre_xy(_SIDE_CELLS), np.random.default_rng(0)
    offsets_m = _RADIUS_M * np.sqrt(rng.random(_LINKS)) * np.exp(2j * np.pi * rng.random(_LINKS))
    flat = {
        "INPUT": write_points("receivers", x + offsets_m.real, y + offsets_m.imag, {}),
        "SITES": write_points("sites", [x], [y], {"id": ["a"], "height_m": [30.0], "frequency_mhz": [2100.0]}),
        "REGIONS": str(write_city(_SIDE_CELLS)),
        "PRESET": "general",
        "OUTPUT": str(scratch() / "links.gpkg"),
    }
    hilly = {**flat, "TERRAIN": str(write_ground(_SIDE_CELLS))}
    viewshed_s = viewshed_time_s(flat["REGIONS"], height_m=30, band=2)
    report("gdal_viewshed, 4,000 x 4,000 cells", viewshed_s, "s")
    for name, parameters, most in (("general", flat, 10), ("general with hills", hilly, None)):
        taken_s = best_time_s(partial(_into_new_file, parameters), 2)
        report(f"predictpoints {name}, 100,000 links / gdal_viewshed", taken_s / viewshed_s, "x", at_most=most)
    report("predictpoints general with hills, memory", peak_memory_mb(_into_new_file, hilly), "MB", at_most=1000)
