"""`optimisesectors`: its cost on 300 sectors against one `coverage` run, and its gain against the best single tilt."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..ample_plugin.base.log import Log
from ..ample_plugin.geo.crs import WGS84, transform
from ..ample_plugin.regions.region_map import RegionMap
from ..ample_plugin.sample import landscape
from ..ample_plugin.sample.project import write_sample
from ..ample_plugin.sample.town import make_town
from ..ample_plugin.sites.site import Site
from ..ample_plugin.sites.site_columns import site_columns
from .coverage import network_parameters
from .support.city import CRS, write_points
from .support.harness import data_folder, peak_memory_mb, report, run, scratch

_SERVICE = {"PRESET": "general", "RADIO": "lte", "THRESHOLD_DBM": -85, "MIN_SINR_DB": 3, "RADIUS_M": 2500}
_HELSINKI_MASTS = (0.25, 0.25), (0.75, 0.3), (0.3, 0.72), (0.72, 0.78)  # as shares of the map's sides


def timed_run(record: Path, name: str, parameters: dict[str, Any]) -> None:
    started_s, started_cpu_s = time.perf_counter(), time.process_time()
    percent = run(name, **parameters)["COVERED_PERCENT"]
    record.write_text(f"{time.perf_counter() - started_s} {time.process_time() - started_cpu_s} {percent}")


def cost() -> None:
    given, record = network_parameters(100), scratch() / "time.txt"
    inputs = {name: given[name] for name in ("SITES", "REGIONS", "TERRAIN", "PRESET", "RADIUS_M", "THRESHOLD_DBM")}
    inputs["MIN_SINR_DB"] = 3
    timed_run(record, "coverage", {**inputs, "LEVEL": given["LEVEL"]})
    once = np.loadtxt(record)
    plan = {**inputs, "OUTPUT": str(scratch() / "plan.gpkg")}
    memory_mb = peak_memory_mb(timed_run, record, "optimisesectors", plan)
    optimised = np.loadtxt(record)
    report("300 sectors: coverage", once[0], "s")
    report("300 sectors: optimisesectors / coverage", optimised[0] / once[0], "x", at_most=20)
    report("300 sectors: the same in processor time", optimised[1] / once[1], "x")
    report("300 sectors: memory", memory_mb, "MB", at_most=2000)
    report("300 sectors: gain", optimised[2] - once[2], "pt")


def gain(name: str, sites: Sequence[Site], maps: dict[str, str]) -> None:
    def layer(tilt_deg: int | None) -> str:
        own = [
            site if tilt_deg is None or site.azimuth_deg is None else replace(site, electrical_tilt_deg=tilt_deg)
            for site in sites
        ]
        x, y = transform([site.lon_deg for site in own], [site.lat_deg for site in own], WGS84, CRS)
        columns = {
            key: [np.nan if cell is None else cell for cell in cells] for key, cells in site_columns(own).items()
        }
        return write_points(f"{name}-{tilt_deg}", x, y, columns)

    def covered(path: str) -> float:
        return float(run("coverage", SITES=path, **maps, **_SERVICE)["COVERED_PERCENT"])

    claim = run("optimisesectors", SITES=layer(None), OUTPUT=str(scratch() / f"{name}.gpkg"), **maps, **_SERVICE)
    single, checked = max(covered(layer(tilt_deg)) for tilt_deg in range(13)), covered(claim["OUTPUT"])
    report(f"{name}: covered as given", claim["BEFORE_PERCENT"], "%")
    report(f"{name}: at the best single tilt", single, "%")
    report(f"{name}: optimised, by a separate coverage run", checked, "%", at_least=round(single + 0.05, 1))
    report(f"{name}: the claim's error", abs(claim["COVERED_PERCENT"] - checked), "pt", at_most=1)


def town() -> None:
    files = write_sample(scratch(), Log())
    sites = []
    for point, fields in make_town().sites:
        lon_deg, lat_deg = map(float, transform(point.GetX(), point.GetY(), landscape.CRS, WGS84))
        sites.append(Site(lon_deg=lon_deg, lat_deg=lat_deg, **fields))
    gain("town", sites, {"REGIONS": str(files.regions), "TERRAIN": str(files.terrain), "CELL_SIZE_M": "4"})


def helsinki() -> None:
    source, path = data_folder() / "maps" / "helsinki.osm.pbf", str(scratch() / "helsinki.tif")
    grid = RegionMap.open(run("regionsfromosm", INPUT=str(source), CELL_SIZE_M=4, OUTPUT=path)["OUTPUT"]).grid
    places = [[*map(float, grid.to_lon_lat(x * grid.width, y * grid.height))] for x, y in _HELSINKI_MASTS]
    sites = [
        Site(f"H{mast}-{sector}", lon, lat, 40, 1800, 43, 17, azimuth_deg=120.0 * sector, electrical_tilt_deg=4.0)
        for mast, (lon, lat) in enumerate(places)
        for sector in range(3)
    ]
    gain("Helsinki", sites, {"REGIONS": path})


def main() -> None:
    cost()
    town()
    helsinki()
