"""What the benchmarks share. A benchmark is a module of this folder with a `main()`:

def main() -> None:
    regions, output = make_map(scratch() / "regions.tif"), scratch() / "loss.tif"
    taken_s = best_time_s(lambda: run("pathloss", REGIONS=regions, OUTPUT=output, ...))
    report("Heatmap / gdal_viewshed", taken_s / viewshed_time_s(regions), "x", at_most=6)
"""

from __future__ import annotations

import functools
import multiprocessing
import re
import shutil
import subprocess
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from ...ample_plugin.geo.grid import Grid
from ...ample_plugin.geo.rasters import RasterWriter, grid_of, open_raster
from ...processing_provider.headless import run as run
from ...processing_provider.headless import start_qgis
from ...tools.folders import data_folder as data_folder
from ...tools.folders import scratch as scratch

ROOT = Path(__file__).resolve().parents[2]
missed: list[str] = []  # the figures reported so far that fell short of their targets


class Skip(Exception):
    """The benchmark can't run here. The message says why."""


def program(name: str) -> str:
    """The path of a peer's command."""
    found = shutil.which(name)
    if found is None:
        raise Skip(f"the command {name} is not installed")
    return found


def best_time_s(work: Callable[[], Any], repeats: int = 3) -> float:
    """The shortest wall time of several runs: other programs only ever add to it."""
    times_s = []
    for _ in range(repeats):
        started_s = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - started_s)
    return min(times_s)


def command_time_s(command: Sequence[Any], repeats: int = 3, folder: Path | None = None) -> float:
    """The best time of a peer's command, run in `folder`."""
    words = [program(str(command[0])), *map(str, command[1:])]
    return best_time_s(lambda: subprocess.run(words, check=True, capture_output=True, cwd=folder), repeats)


def viewshed_time_s(
    surface: Grid | str | Path,
    observer_xy: tuple[float, float] | None = None,
    height_m: float = 30,
    band: int = 1,
    repeats: int = 3,
) -> float:
    """The best time of the `gdal_viewshed` command, from the middle unless `observer_xy` is given.

    `surface` is a raster of heights, or a grid, which gets rolling ground in the format of the plugin's own rasters.
    """
    if isinstance(surface, Grid):
        surface = _rolling_ground(surface)
    grid = grid_of(open_raster(str(surface), "surface"), "surface")
    x, y = observer_xy or grid.to_map(grid.width / 2, grid.height / 2)
    options = ["-q", "-b", band, "-ox", x, "-oy", y, "-oz", height_m, "-tz", 1.5]
    return command_time_s(["gdal_viewshed", *options, surface, scratch() / "viewshed.tif"], repeats)


def peak_memory_mb(work: str | Callable[..., Any], *arguments: Any, **parameters: Any) -> float:
    """How far a fresh process grows beyond an idle QGIS, while it runs an algorithm or a module-level function."""
    if not Path("/proc/self/status").exists():
        raise Skip("memory is measured on Linux only")
    call = functools.partial(run, work) if isinstance(work, str) else work
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_growth_mb, functools.partial(call, *arguments, **parameters)).result()


def report(
    name: str, value: float, unit: str = "", at_most: float | None = None, at_least: float | None = None
) -> None:
    """Print one figure, with its target if it has one."""
    limits = {"<=": at_most, ">=": at_least}
    target = " ".join(f"{sign} {limit:g} {unit}" for sign, limit in limits.items() if limit is not None)
    met = (at_most is None or value <= at_most) and (at_least is None or value >= at_least)
    if not met:
        missed.append(name)
    figure = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    verdict = f"target {target:<14} {'met' if met else 'NOT MET'}" if target else ""
    print(f"  {name:<66} {figure:>9} {unit:<4} {verdict}".rstrip(), flush=True)


def _rolling_ground(grid: Grid) -> Path:
    path = scratch() / "ground.tif"
    rows, columns = (np.arange(count, dtype=np.float32) for count in grid.shape)
    with RasterWriter(str(path), grid, ["height_m"]) as writer:
        writer.write([np.round(10 * np.sin(rows / 90)[:, None] * np.cos(columns / 130))])
    return path


def _growth_mb(work: Callable[[], Any]) -> float:
    start_qgis()
    idle_mb = _status_mb("VmRSS")
    work()
    return _status_mb("VmHWM") - idle_mb  # not getrusage, whose peak a child inherits


def _status_mb(key: str) -> float:
    return int(re.findall(rf"{key}:\s*(\d+) kB", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6
