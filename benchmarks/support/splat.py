"""Running SPLAT! on an SRTM tile."""

from __future__ import annotations

import subprocess
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...ample_plugin.base.arrays import Array
from ...ample_plugin.sites.site import Site
from .harness import program, scratch


def prepared(dem: str, site: Site, rx_height_m: float, radius_m: float, *options: str) -> Callable[[], Any]:
    """A call that draws its path-loss map. The conversion of the DEM to its own format is done already."""
    folder = scratch()
    call = partial(subprocess.run, check=True, capture_output=True, cwd=folder)
    call([program("srtm2sdf"), "-d", "/dev/null", dem])
    (folder / "tx.qth").write_text(f"tx\n{site.lat_deg}\n{360 - site.lon_deg}\n{site.height_m} m\n")
    # Average ground, standard refraction, a continental climate, vertical polarisation, and medians.
    (folder / "tx.lrp").write_text(f"15\n0.005\n301\n{site.frequency_mhz}\n5\n1\n0.5\n0.5\n")
    reach = "-L", str(rx_height_m), "-R", str(radius_m / 1000), "-metric"
    return partial(call, [program("splat"), "-t", "tx", *reach, "-N", "-o", "map", *options])


def losses(dem: str, site: Site, rx_height_m: float, radius_m: float) -> tuple[Array, Array, Array]:
    """The longitude, the latitude and the Longley-Rice loss of each of its cells."""
    prepared(dem, site, rx_height_m, radius_m, "-olditm", "-ano", "cells.txt")()
    lat_deg, west_deg, loss_db = np.loadtxt(
        scratch() / "cells.txt", comments="*", delimiter=",", skiprows=2, usecols=(0, 1, 4)
    ).T
    return 360 - west_deg, lat_deg, loss_db
