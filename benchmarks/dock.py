"""From dropping the marker to the first picture on the real desktop's canvas, against `gdal_viewshed`."""

from __future__ import annotations

import shutil
from pathlib import Path

from ..tools.desktop import has_desktop, values_of, visit
from .support.city import write_city
from .support.harness import Skip, report, scratch, viewshed_time_s


def main() -> None:
    if not has_desktop():
        raise Skip("it needs the commands qgis and xvfb-run")
    city, folder = write_city(4000), scratch() / "desktop"
    folder.mkdir()
    shutil.copy(city, folder / "city.tif")
    viewshed_s = viewshed_time_s(city, band=2)
    found = values_of(visit(Path(__file__).parent / "support" / "dock_steps.py", folder))
    report("gdal_viewshed, 4,000 x 4,000 cells", viewshed_s, "s")
    report("Opening the dock for the first time", found["open_dock"], "s")
    for preset, (first_s, full_s) in found["drop"].items():
        report(f"Drop to first picture, {preset}, 1 km at 1 m / gdal_viewshed", first_s / viewshed_s, "x", at_most=1)
        report(f"Drop to full picture, {preset} / gdal_viewshed", full_s / viewshed_s, "x")
