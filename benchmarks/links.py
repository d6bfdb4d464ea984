"""`linkmatrix` on 200 sites and `qualifyaddresses` on 10,000 addresses, against `predictpoints` on the same links."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

import numpy as np

from .support.city import centre_xy, write_city, write_ground, write_points
from .support.harness import peak_memory_mb, report, run, scratch

_SIDE_M, _MATRIX_SITES, _ADDRESSES, _ADDRESS_SITES = 2000, 200, 10_000, 20


def timed_run(record: Path, name: str, parameters: dict[str, Any]) -> None:
    """For a fresh process, so that one run gives both its time and its memory."""
    started_s, started_cpu_s = time.perf_counter(), time.process_time()
    run(name, **parameters)
    record.write_text(f"{time.perf_counter() - started_s} {time.process_time() - started_cpu_s}")


def main() -> None:
    rng, centre = np.random.default_rng(0), np.array(centre_xy(_SIDE_M))[:, None]
    x, y = centre + rng.uniform(-0.49, 0.49, (2, _MATRIX_SITES)) * _SIDE_M
    ids, heights_m = np.array([f"S{index}" for index in range(len(x))]), np.sort(rng.uniform(30, 50, len(x)))[::-1]

    def sites(count: int) -> str:
        radio = {"frequency_mhz": [5800] * count, "power_dbm": [20] * count, "gain_dbi": [16] * count}
        own = {"id": ids[:count].tolist(), "height_m": heights_m[:count]}
        return write_points(f"sites-{count}", x[:count], y[:count], {**own, **radio})

    shared = {"REGIONS": str(write_city(_SIDE_M)), "TERRAIN": str(write_ground(_SIDE_M)), "PRESET": "general"}
    shared.update(OUTPUT=str(scratch() / "links.gpkg"), SITES=sites(_MATRIX_SITES))
    a, b = np.triu_indices(len(x), 1)
    ends = write_points("ends", x[b], y[b], {"site": ids[a].tolist(), "height_m": heights_m[b]})
    peer = {"INPUT": ends, "SITE_FIELD": "site", "RX_HEIGHT_FIELD": "height_m"}
    _compare("linkmatrix", f"{len(a):,} pairs", shared, {"SENSITIVITY_DBM": -80}, peer)
    homes = centre + rng.uniform(-0.49, 0.49, (2, _ADDRESSES)) * _SIDE_M
    shared.update(INPUT=write_points("homes", homes[0], homes[1], {}), SITES=sites(_ADDRESS_SITES))
    own = {"THRESHOLD_DBM": -70, "RX_GAIN_DBI": 20}
    _compare("qualifyaddresses", f"{_ADDRESSES * _ADDRESS_SITES:,} links", shared, own, {"RX_HEIGHT_M": 10})


def _compare(name: str, size: str, shared: dict[str, Any], own: dict[str, Any], peer: dict[str, Any]) -> None:
    record, times_s = scratch() / "time.txt", []
    for each, parameters in (("predictpoints", peer), (name, {**own, "REPORT": str(scratch() / "report.html")})):
        memory_mb = peak_memory_mb(timed_run, record, each, {**shared, **parameters})
        times_s.append(np.loadtxt(record))
        report(f"{each}, {size}", times_s[-1][0], "s")
    wall, processor = times_s[1] / times_s[0]
    report(f"{name} / predictpoints", wall, "x", at_most=2)
    report(f"{name} / predictpoints, in processor time", processor, "x")
    report(f"{name}, memory", memory_mb, "MB", at_most=1000)
