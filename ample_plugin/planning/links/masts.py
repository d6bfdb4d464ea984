"""The sites of a study of links: which share a place, which can be traced from, and what is not seen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...base.log import Log
from ...models.formulas.general import TOWNS
from ...models.settings import settings_of
from ...paths.links import Links, Receivers
from ...paths.mast import MisplacedSite, mast_key
from ...paths.needs import Needs
from ...paths.paths import REFERENCE_DISTANCE_M
from ...paths.scene import Maps
from ...prediction.setup import Setup
from ...sites.site import Site

_MOST_NAMED = 5


def as_receivers(sites: Sequence[Site]) -> Receivers:
    names = "lon_deg", "lat_deg", "height_m", "ground_elevation_m"
    lon_deg, lat_deg, height_m, ground_m = (np.array([getattr(site, name) for site in sites], float) for name in names)
    return Receivers(lon_deg, lat_deg, height_m, None if np.isnan(ground_m).all() else ground_m)


def places_of(sites: Sequence[Site]) -> Array:
    """For each site, the number of its structure. Antennas within a metre of each other stand on the same."""
    receivers, first = as_receivers(sites), np.arange(len(sites))
    for index, site in enumerate(sites):
        first[index] = first[np.argmax(receivers.distance_m(site) <= REFERENCE_DISTANCE_M)]
    return np.unique(first, return_inverse=True)[1]


def usable_masts(maps: Maps, sites: Sequence[Site], log: Log) -> list[list[int]]:
    """The indexes of the sites that share their paths, the highest first. Misplaced sites are left out, and counted."""
    masts: dict[tuple[float, float, float, float | None], list[int]] = {}
    for index in sorted(range(len(sites)), key=lambda index: (-sites[index].height_m, sites[index].id)):
        masts.setdefault(mast_key(sites[index]), []).append(index)
    usable, problems, nearby = [], [], replace(maps, needs=Needs())
    for done, mast in enumerate(masts.values()):
        try:
            Links(nearby, sites[mast[0]], as_receivers([]), log.part(done / len(masts), (done + 1) / len(masts)))
            usable.append(mast)
        except MisplacedSite as problem:
            problems.append(str(problem))
    lost = len(sites) - sum(map(len, usable))
    log.dropped({"off the maps, or inside a building": lost}, len(sites), "sites", " ".join(problems[:1]))
    for text in problems[:_MOST_NAMED]:
        log.ignored(text)
    return usable


def warn_of_unseen_roofs(setup: Setup, log: Log) -> None:
    environment = settings_of(*setup.model.parts).get("environment")
    if setup.maps.regions is None and environment in TOWNS:
        log.caution(
            f"The loss allows for {environment} roofs of {TOWNS[environment][0]:g} m, but the clearance, the heights "
            "needed and any availability do not. A link that is shown as clear may be blocked. Give a region map "
            "(REGIONS)."
        )
