"""How `coverage` scales: 1,000 three-sector masts on 100 x 100 km at 10 m, against 100 on a tenth of the area."""

from __future__ import annotations

import math
import time
from pathlib import Path
from typing import Any

import numpy as np

from ..ample_plugin.geo.grid import Grid
from ..ample_plugin.geo.rasters import TILE_CELLS
from ..ample_plugin.regions import classes
from ..ample_plugin.regions.region_map import region_map_writer
from .support.city import CRS, centre_xy, write_ground, write_points
from .support.harness import peak_memory_mb, report, run, scratch

_CELL_M, _RADIUS_M, _KM2_PER_MAST = 10, 3000, 10
_PATCH_CELLS = 24


def network_parameters(masts: int) -> dict[str, Any]:
    """Masts scattered about a lattice, over patches of town, wood and field on rolling ground."""
    side_m, rng = 1000 * math.sqrt(masts * _KM2_PER_MAST), np.random.default_rng(0)
    left, top = np.add(centre_xy(0), (-0.3, -0.2))
    across = math.ceil(math.sqrt(masts))
    row, column = np.divmod(np.arange(masts), across) + rng.uniform(0.2, 0.8, (2, masts))
    x, y = left + column * side_m / across, top - row * side_m / math.ceil(masts / across)
    radio = {"height_m": 30, "frequency_mhz": 1800, "bandwidth_mhz": 20, "power_dbm": 43, "gain_dbi": 17, "tilt": 4}
    columns: dict[str, Any] = {name: [value] * 3 * masts for name, value in radio.items()}
    columns.update(id=[f"S{index // 3}-{index % 3}" for index in range(3 * masts)], azimuth_deg=[0, 120, 240] * masts)
    side_cells = round(side_m / _CELL_M)
    return {
        "SITES": write_points(f"sites-{masts}", np.repeat(x, 3), np.repeat(y, 3), columns),
        "REGIONS": _write_land(Grid((left, _CELL_M, 0, top, 0, -_CELL_M), side_cells, side_cells, CRS)),
        "TERRAIN": str(write_ground(side_m)),
        "PRESET": "uma",
        "RADIUS_M": _RADIUS_M,
        "THRESHOLD_DBM": -90,
        "REPORT": str(scratch() / "report.html"),
        **{name: str(scratch() / f"{name}.tif") for name in ("LEVEL", "BEST_SERVER", "SINR", "PROBABILITY")},
    }


def timed_run(record: Path, parameters: dict[str, Any]) -> None:
    """For a fresh process, so that one run gives both its time and its memory."""
    started_s, started_cpu_s = time.perf_counter(), time.process_time()
    run("coverage", **parameters)
    record.write_text(f"{time.perf_counter() - started_s} {time.process_time() - started_cpu_s}")


def main() -> None:
    times_s, record = [], scratch() / "time.txt"
    for masts in (100, 1000):
        memory_mb = peak_memory_mb(timed_run, record, network_parameters(masts))
        times_s.append(np.loadtxt(record))
        report(f"coverage uma, {masts:,} masts", times_s[-1][0], "s")
        report(f"coverage uma, {masts:,} masts, memory", memory_mb, "MB", at_most=2000)
    wall, processor = times_s[1] / times_s[0]
    report("1,000 masts / 100 masts", wall, "x", at_most=12)
    report("1,000 masts / 100 masts, in processor time", processor, "x")


def _write_land(grid: Grid) -> str:
    path, patches = str(scratch() / f"land-{grid.width}.tif"), grid.width // _PATCH_CELLS + 1
    kinds = np.array([classes.OPEN, classes.FOLIAGE, classes.BUILT_UP, classes.WATER], np.uint8)
    kind = np.random.default_rng(0).choice(kinds, (patches, patches), p=[0.5, 0.25, 0.22, 0.03])
    patch = np.arange(grid.width) // _PATCH_CELLS
    with region_map_writer(path, grid, heights=False) as writer:
        for top in range(0, grid.height, TILE_CELLS):
            writer.write([kind[np.ix_(patch[top : top + TILE_CELLS], patch)]], row=top)
    return path
