"""Calibration at scale: a million rows from their file to a model, 1,000 sites, and kriging 50,000 cells."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..ample_plugin.geo.crs import WGS84, transform
from .importing import imported
from .support.city import CRS, centre_xy, write_city, write_points
from .support.harness import best_time_s, peak_memory_mb, report, run, scratch

_SIDE_CELLS = 2000
_CELL_M = 5
_SITE_SPACING_M, _ROWS_PER_SITE = 120, 60


def _drive_test(rows: int, cells: int) -> dict[str, Any]:
    """Levels from one mast at random places in so many averaging cells, as a table and what `calibrate` needs."""
    rng, (x, y), across = np.random.default_rng(0), centre_xy(_SIDE_CELLS), (_SIDE_CELLS - 20) // _CELL_M
    places = np.divmod(np.resize(rng.permutation(across**2)[:cells], rows), across)
    east_m, north_m = ((place - across // 2 + rng.uniform(0.1, 0.9, rows)) * _CELL_M for place in places)
    shadows_db = 6 * np.sin(east_m / 47 + np.sin(north_m / 80)) + 5 * np.cos(north_m / 61) + rng.normal(0, 4, rows)
    level_dbm = 5 - 33 * np.log10(np.hypot(east_m, north_m) + 10) + shadows_db
    table = np.column_stack([*transform(x + east_m, y + north_m, CRS, WGS84), level_dbm])
    path = scratch() / f"drive-{rows}.csv"
    np.savetxt(path, table, "%.7f,%.7f,%.1f", header="lon,lat,level_dbm", comments="")
    site: dict[str, Any] = {"id": ["a"], "height_m": [30.0], "frequency_mhz": [2100.0], "eirp_dbm": [45.0]}
    return {
        "INPUT": str(path),
        "SITES": write_points("sites", [x], [y], site),
        "REGIONS": str(write_city(_SIDE_CELLS)),
        "VALUE_FIELD": "level_dbm",
        "VALUE_KIND": "level",
        "AVERAGE_CELL_M": _CELL_M,
        "OUTPUT": str(scratch() / "model.json"),
        "REPORT": str(scratch() / "report.html"),
    }


def network_survey(count: int) -> dict[str, Any]:
    """Levels around so many masts on a square lattice, each with an offset of its own."""
    rng, (x, y), side = np.random.default_rng(0), centre_xy(4000), int(np.ceil(np.sqrt(count)))
    column, row = np.divmod(np.arange(count), side)
    masts = x + 1j * y + _SITE_SPACING_M * (column + 1j * row - (side - 1) / 2 * (1 + 1j))
    site = np.repeat(np.arange(count), _ROWS_PER_SITE)
    distance_m = rng.uniform(20, _SITE_SPACING_M, len(site))
    places = masts[site] + distance_m * np.exp(2j * np.pi * rng.random(len(site)))
    level_dbm = 5 - 33 * np.log10(distance_m) + rng.normal(0, 3, count)[site] + rng.normal(0, 6, len(site))
    ids = np.array([f"s{index}" for index in range(count)])
    radio = {"height_m": 30.0, "frequency_mhz": 2100.0, "eirp_dbm": 45.0}
    sites = {"id": ids.tolist(), **{name: [value] * count for name, value in radio.items()}}
    survey = {"site": ids[site].tolist(), "level_dbm": level_dbm}
    return {
        "INPUT": write_points(f"survey-{count}", places.real, places.imag, survey),
        "SITES": write_points(f"sites-{count}", masts.real, masts.imag, sites),
        "SITE_FIELD": "site",
        "VALUE_FIELD": "level_dbm",
        "VALUE_KIND": "level",
        "OUTPUT": str(scratch() / "model.json"),
        "REPORT": str(scratch() / "report.html"),
    }


def import_and_calibrate(parameters: dict[str, Any]) -> None:
    run("calibrate", **{**parameters, "INPUT": imported(parameters["INPUT"])})


def main() -> None:
    small, large = (_drive_test(rows, rows // 10) for rows in (100_000, 1_000_000))
    small_s, large_s = (best_time_s(partial(import_and_calibrate, given), 1) for given in (small, large))
    report("Import and calibrate a million rows", large_s, "s")
    report("A million rows / 100,000", large_s / small_s, "x", at_most=12)
    report("A million rows, memory", peak_memory_mb(import_and_calibrate, large), "MB", at_most=2000)

    small, large = network_survey(100), network_survey(1000)
    small_s, large_s = (best_time_s(partial(run, "calibrate", **given), 1) for given in (small, large))
    report("Calibration of 1,000 sites", large_s, "s")
    report("1,000 sites / 100", large_s / small_s, "x", at_most=12)
    report("1,000 sites, memory", peak_memory_mb("calibrate", **large), "MB", at_most=1000)
    on_map = {"REGIONS": str(write_city(4000)), "KRIGING": True}
    small_s, large_s = (best_time_s(partial(run, "calibrate", **network_survey(n), **on_map), 1) for n in (25, 250))
    report("250 sites / 25, on a region map and with kriging", large_s / small_s, "x", at_most=12)

    plain = {**_drive_test(50_000, 50_000), "FAMILY": "ample-3d"}
    kriged = {**plain, "KRIGING": True, "OUTPUT": str(scratch() / "kriged.json")}
    plain_s, kriged_s = (best_time_s(partial(import_and_calibrate, given), 1) for given in (plain, kriged))
    report("Calibration of 50,000 cells with kriging / without", kriged_s / plain_s, "x")
    report("Calibration with kriging, memory", peak_memory_mb(import_and_calibrate, kriged), "MB", at_most=2000)
    heatmap = {name: plain[name] for name in ("SITES", "REGIONS")}
    heatmap.update(RADIUS_M=_SIDE_CELLS, OUTPUT=str(scratch() / "loss.tif"))
    plain_s, kriged_s = (best_time_s(partial(run, "pathloss", MODEL=g["OUTPUT"], **heatmap)) for g in (plain, kriged))
    report("Heatmap of 2,000 x 2,000 cells with kriging / without", kriged_s / plain_s, "x", at_most=3)
    report("Heatmap with kriging, memory", peak_memory_mb("pathloss", MODEL=kriged["OUTPUT"], **heatmap), "MB", 2000)
