"""Links from one mast, traced for their loss and for their clearance."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..base.log import Log
from ..geo.crs import ground_offset_m
from ..paths.links import Links, Receivers
from ..paths.needs import Needs
from ..paths.paths import Paths
from ..sites.site import Site
from .setup import Setup

Measure = Callable[[Paths], Mapping[str, Array]]


class FixedLinks(Links):
    def __init__(self, setup: Setup, site: Site, receivers: Receivers, log: Log) -> None:
        super().__init__(setup.maps, site, receivers, log, setup.los)
        # A model of whole profiles samples the terrain too coarsely for a clearance.
        self._fine: FixedLinks | None = None
        if setup.maps.terrain and setup.maps.needs.profile_spacing_m is not None:
            self._fine = FixedLinks(replace(setup, maps=replace(setup.maps, needs=Needs())), site, receivers, log)
            self.traced = self._fine.traced = self.traced & self._fine.traced

    @property
    def for_clearance(self) -> FixedLinks:
        return self._fine or self

    def some(self, chosen: Array, height_m: Array) -> FixedLinks:
        """In the same scene, those that a mask chooses, with other heights for the receivers."""
        links = copy(self)
        links.traced, links._receivers = self.traced & chosen, replace(self._receivers, height_m=height_m)
        links._fine = self._fine and self._fine.some(chosen, height_m)
        return links

    def measure_both(self, loss: Measure, clearance: Measure, log: Log) -> dict[str, Array]:
        """In one tracing, where the model allows it."""
        if self._fine is None:
            return self.measure(lambda paths: {**loss(paths), **clearance(paths)}, log)
        return {**self.measure(loss, log.part(0, 0.5)), **self._fine.measure(clearance, log.part(0.5, 1))}


def bearings_deg(site: Site, receivers: Receivers) -> tuple[Array, Array]:
    """From true north: at the site toward each receiver, and back. They differ by the convergence of the meridians."""
    east_m, north_m = ground_offset_m(receivers.lon_deg, receivers.lat_deg, site.lon_deg, site.lat_deg)
    middle_deg, east_deg = np.degrees(np.arctan2(east_m, north_m)), (receivers.lon_deg - site.lon_deg + 180) % 360 - 180
    turn_deg = east_deg / 2 * np.sin(np.radians((receivers.lat_deg + site.lat_deg) / 2))
    return (middle_deg - turn_deg) % 360, (middle_deg + turn_deg + 180) % 360
