"""Which addresses can be served by an antenna above their roof, from which site, and on how long a pole."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import AmpleError
from ...base.log import Log, percent
from ...paths.links import Receivers, check_reach
from ...prediction.clearance import elevation_deg
from ...prediction.findings import Findings
from ...prediction.fixed_links import FixedLinks, bearings_deg
from ...prediction.heatmap import require_elevations
from ...prediction.predictor import Predictor
from ...prediction.setup import Setup
from ...sites.site import Site
from .masts import places_of, usable_masts, warn_of_unseen_roofs
from .poles import MastOffer
from .roofs import onto_buildings
from .verdicts import Install, Ranking, Verdict


@dataclass(frozen=True)
class Qualified:
    """Arrays hold one value per address, or NaN. `site` is an index in the sites, and `verdict` a `Verdict`."""

    sites: Sequence[Site]
    install: Install
    best: dict[str, Array]
    second: dict[str, Array]  # from another structure

    @property
    def verdicts(self) -> Array:
        return self.best["verdict"].astype(int)

    @property
    def counts(self) -> dict[str, int]:
        """By answer, from the best."""
        counts = np.bincount(self.verdicts, minlength=len(Verdict)).tolist()
        return {
            own.answer: sum(counts[each] for each in Verdict if each.answer == own.answer) for own in reversed(Verdict)
        }


def qualify_addresses(
    setup: Setup, sites: Sequence[Site], addresses: Receivers, install: Install, log: Log
) -> Qualified:
    if install.max_pole_m < install.above_roof_m:
        raise AmpleError(
            f"The longest pole (MAX_POLE_M, {install.max_pole_m:g} m) is shorter than the usual one (ABOVE_ROOF_M, "
            f"{install.above_roof_m:g} m). Both count from the roof."
        )
    if np.isnan(addresses.lon_deg).all():
        raise AmpleError("The addresses (INPUT) have no geometry. Give points or outlines, or columns lon and lat.")
    require_elevations(setup)
    warn_of_unseen_roofs(setup, log)
    setup, findings = replace(setup, maps=replace(setup.maps, marks_assumed=True)), Findings()
    predictors = [Predictor(setup, site, findings, log) for site in sites]
    for predictor in predictors:
        predictor.require_level()
    install.climate.say_gases(max(site.frequency_mhz for site in sites), log)
    check_reach(setup.maps, ((site, addresses.take(addresses.distance_m(site) <= install.radius_m)) for site in sites))
    masts, places = usable_masts(setup.maps, sites, log.part(0, 0.02)), places_of(sites)
    if setup.maps.regions:
        addresses = onto_buildings(setup.maps.regions, addresses, log.part(0.02, 0.05))
    ranking = Ranking(addresses)
    for grid in (each.grid for each in (setup.maps.regions, setup.maps.terrain) if each):
        is_on = grid.contains(*grid.locate(addresses.lon_deg, addresses.lat_deg))
        ranking.mark_off_the_maps(np.flatnonzero(~is_on & ~np.isnan(addresses.lon_deg)))
    for done, mast in enumerate(masts):
        part, site = log.part(0.05, 1).part(done / len(masts), (done + 1) / len(masts)), sites[mast[0]]
        rows = np.flatnonzero(addresses.distance_m(site) <= install.radius_m)
        links = FixedLinks(setup, site, addresses.take(rows), part.part(0, 0.3))
        if links.mast.scene.is_floor_plan:
            raise AmpleError("The region map (REGIONS) is a floor plan, which has no roofs. Use a map of the town.")
        findings.add_mast(links.mast, site, setup.model)
        ranking.mark_off_the_maps(rows[~links.traced])
        for frequency_mhz in dict.fromkeys(sites[index].frequency_mhz for index in mast):
            sectors = {index: predictors[index] for index in mast if sites[index].frequency_mhz == frequency_mhz}
            if links.traced.any():
                MastOffer(links, sectors, install, findings, part.part(0.3, 1)).add_to(ranking, rows, places[mast[0]])
    findings.report(setup.model, log, "links")
    _point(ranking.best, sites, addresses, install.k_factor)
    _report(ranking.best, install, setup.maps.regions is not None, log)
    return Qualified(sites, install, ranking.best, ranking.second)


def _point(best: dict[str, Any], sites: Sequence[Site], addresses: Receivers, k_factor: float) -> None:
    """Where the address's antenna must point."""
    best["distance_m"], best["bearing_deg"] = np.full((2, len(addresses)), np.nan)
    for index in np.unique(best["site"][~np.isnan(best["site"])]).astype(int):
        rows = np.flatnonzero(best["site"] == index)
        best["distance_m"][rows] = addresses.take(rows).distance_m(sites[index])
        best["bearing_deg"][rows] = bearings_deg(sites[index], addresses.take(rows))[1]
    best["elevation_deg"] = elevation_deg(-best["rise_m"], np.maximum(best["distance_m"], 1), k_factor)


def _report(best: dict[str, Array], install: Install, has_regions: bool, log: Log) -> None:
    total, lost = len(best["verdict"]), np.count_nonzero(best["verdict"] <= Verdict.OFF_THE_MAPS)
    if np.isnan(best["site"]).all():
        raise AmpleError(
            f"None of the {total:,} addresses is on the maps and within {install.radius_m:,.0f} m of a site. Check the "
            "layer's CRS, and that the maps cover it."
        )
    if lost:
        log.map_gap(
            f"{lost:,} of {total:,} addresses have no position or no map data, and are marked 'off the maps'. "
            "Check their coordinates, or use larger maps."
        )
    if roofless := np.count_nonzero(best["roof_m"] == install.ground_roof_m):
        which = f"{percent(roofless, total)} of the addresses lie on no building of the region map"
        log.assumed(
            f"{which if has_regions else 'There is no region map, so no address has a roof'}. Their antennas start at "
            f"{install.ground_roof_m + install.above_roof_m:g} m above the ground; RX_HEIGHT_M sets that height."
        )
