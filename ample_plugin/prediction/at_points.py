"""A model's values at receivers, each from its own site or from the strongest."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array, group_rows
from ..base.errors import AmpleError
from ..base.log import Log
from ..models.parameters import PATH_LOSS
from ..paths.links import Links, Receivers, check_reach
from ..paths.mast import mast_key
from ..paths.paths import Paths
from ..paths.scene import MAX_DISTANCE_M
from ..sites.site import Site
from .findings import Findings
from .heatmap import require_elevations
from .predictor import Predictor, warn_if_relative
from .receivers import warn_of_missing_elevations
from .setup import Setup

NEAREST_MASTS = 32  # those that a receiver's strongest site is sought among
_DISTANCE_TABLE_CELLS = 4_000_000


@dataclass(frozen=True)
class PointValues:
    site: Array  # each receiver's index in the sites; -1 where it has no value
    bands: dict[str, Array]  # NaN where there is no value


def predict_points(
    setup: Setup,
    sites: Sequence[Site],
    receivers: Receivers,
    bands: Sequence[str],
    log: Log,
    own_site: Array = None,
) -> PointValues:
    """`own_site` gives each receiver's index in the sites, or -1. Without it, each takes its strongest site."""
    if receivers.elevation_m is None or any(site.ground_elevation_m is None for site in sites):
        require_elevations(setup)
    warn_of_missing_elevations(setup.maps, sites, receivers, log)
    findings = Findings()
    members = None if own_site is None else group_rows(own_site)
    masts: dict[Any, dict[int, Predictor]] = {}
    for index, site in enumerate(sites):
        if members is None or index in members:
            masts.setdefault(mast_key(site), {})[index] = Predictor(setup, site, findings, log)
    predictors = [predictor for mast in masts.values() for predictor in mast.values()]
    by_level = all(predictor.power.radiated_dbm is not None for predictor in predictors)
    if members is None and len(sites) > 1:
        if PATH_LOSS not in setup.model.parameters:
            raise AmpleError(f"The model '{setup.model.name}' has no path loss to choose a site by. Set SITE_FIELD.")
        if not by_level:
            log.assumed(
                "Not every site has a power, so the strongest is chosen as if all radiated the same. Fill in power_dbm "
                "or eirp_dbm."
            )
    result = PointValues(np.full(len(receivers), -1), {band: np.full(len(receivers), np.nan) for band in bands})
    best_db = np.full(len(receivers), -np.inf)
    doubts: dict[Any, Array] = defaultdict(lambda: np.zeros(len(receivers), bool))
    reach_m = _reach_m([next(iter(mast.values())).site for mast in masts.values()], receivers, members is None)

    def trace(mast: dict[int, Predictor], rows: Array, links: Links, part: Log) -> None:
        def work(paths: Paths, batch: Array) -> list[Any]:
            found = []
            for index, predictor in mast.items():
                strength_db = np.zeros(len(paths))
                if members is not None:
                    strength_db[own_site[rows[batch]] != index] = -np.inf
                elif len(sites) > 1:
                    strength_db += (predictor.power.radiated_dbm or 0) * by_level
                    strength_db -= predictor.loss_db(paths) + predictor.antenna_loss_db(paths)
                found.append((index, strength_db, predictor.values(paths, bands), predictor.doubts(paths)))
            return found

        for batch, found in links.each(work, part):
            for index, strength_db, values, flags in found:
                better = strength_db > best_db[rows[batch]]
                taken = rows[batch][better]
                best_db[taken], result.site[taken] = strength_db[better], index
                for band in bands:
                    result.bands[band][taken] = values[band][better]
                for key in {**doubts, **flags}:
                    doubts[key][taken] = flags[key][better] if key in flags else False

    def rows_of(mast: dict[int, Predictor]) -> Array:
        if members is None:
            return np.flatnonzero(receivers.distance_m(sites[min(mast)]) <= reach_m)
        return np.concatenate([members[index] for index in mast])

    check_reach(setup.maps, ((sites[min(mast)], receivers.take(rows_of(mast))) for mast in masts.values()))
    for done, mast in enumerate(masts.values()):
        site, rows, part = sites[min(mast)], rows_of(mast), log.part(done / len(masts), (done + 1) / len(masts))
        links = Links(setup.maps, site, receivers.take(rows), part.part(0, 0.2), setup.los)
        findings.add_mast(links.mast, site, setup.model)
        trace(mast, rows, links, part.part(0.2, 1))
    findings.counts.update({key: int(np.count_nonzero(flags)) for key, flags in doubts.items()})
    findings.report(setup.model, log, "points")
    if PATH_LOSS in bands:
        warn_if_relative(predictors, log)
    return result


def _reach_m(masts: Sequence[Site], receivers: Receivers, searching: bool) -> Array:
    """The distance from each receiver to the farthest of its nearest masts."""
    if not searching or len(masts) <= NEAREST_MASTS:
        return np.inf
    chunks = np.array_split(np.arange(len(receivers)), len(receivers) * len(masts) // _DISTANCE_TABLE_CELLS + 1)
    tables = (np.array([some.distance_m(mast) for mast in masts]) for some in map(receivers.take, chunks))
    return np.concatenate([np.partition(table, NEAREST_MASTS - 1, axis=0)[NEAREST_MASTS - 1] for table in tables])


def count_missing(receivers: Receivers, own_site: Array, values: PointValues) -> dict[str, int]:
    """Why receivers got no value, for `Log.dropped`."""
    reasons = {
        "with no geometry": np.isnan(receivers.lon_deg),
        "with an impossible height": np.isnan(receivers.height_m),
        "whose site is not in the sites layer": own_site is not None and own_site < 0,
        f"off the maps, or over {MAX_DISTANCE_M / 1000:g} km from their site": True,
    }
    counts, missing = {}, values.site < 0
    for reason, applies in reasons.items():
        counts[reason] = int(np.count_nonzero(missing & applies))
        missing &= ~np.asarray(applies)
    return counts
