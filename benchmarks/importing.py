"""Importing a million rows of a phone's log."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from .support.harness import best_time_s, command_time_s, peak_memory_mb, report, run, scratch

_HEADER = "Timestamp Longitude Latitude Operatorname Node CellID NetworkTech Level Qual SNR ARFCN PSC Altitude BAND"


def write_log(path: Path, rows: int) -> Path:
    """In the layout of G-NetTrack, with a new time and place in every row."""
    rng = np.random.default_rng(0)
    times = (np.datetime64("2025-01-01T00:00:00") + np.arange(rows)).astype("S19").tolist()
    places = (rng.random((rows, 2)) / 10 + (8, 50)).tolist()
    levels = np.rint(rng.normal(-95, 12, rows)).astype(int).tolist()
    with path.open("w") as file:
        print(*_HEADER.split(), sep="\t", file=file)
        for row, (time, (lon, lat), level) in enumerate(zip(times, places, levels)):
            cell = f"{row // 3000}\t{row % 3}\t4G"
            radio = f"{level}\t{level // 10}\t{row % 25 or '-'}\t1464\t{row // 3000}\t{row % 90}\tL3"
            file.write(f"{time.decode()}\t{lon:.6f}\t{lat:.6f}\tOperator\t{cell}\t{radio}\n")
    return path


def imported(path: str | Path) -> str:
    """Always into a new file: an existing GeoPackage is changed in place, which costs a copy."""
    output = scratch() / "measurements.gpkg"
    output.unlink(missing_ok=True)
    return str(run("importmeasurements", INPUT=path, OUTPUT=output)["OUTPUT"])


def main() -> None:
    small, large = (write_log(scratch() / f"{rows}.csv", rows) for rows in (100_000, 1_000_000))
    small_s = best_time_s(lambda: imported(small), 2)
    large_s = best_time_s(lambda: imported(large), 1)
    columns = ["-oo", "X_POSSIBLE_NAMES=Longitude", "-oo", "Y_POSSIBLE_NAMES=Latitude", "-oo", "AUTODETECT_TYPE=YES"]
    peer_s = command_time_s(["ogr2ogr", "-overwrite", *columns, scratch() / "peer.gpkg", small], 2)
    report("Import of a million rows", large_s, "s")
    report("Import of a million rows / 100,000", large_s / small_s, "x", at_most=12)
    report("Import of 100,000 rows / ogr2ogr", small_s / peer_s, "x")
    memory_mb = peak_memory_mb(imported, large)
    report("Import of a million rows, memory", memory_mb, "MB", at_most=2000)
