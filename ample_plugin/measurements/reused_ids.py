"""Rows that name a site but were heard from another, since networks reuse their cell identifiers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array, group_rows
from ..base.log import Log
from ..models.terms.distance import free_space_1m_db
from ..prediction.findings import named_sites
from ..prediction.power import own_power_dbm
from ..sites.antenna import antenna_of
from ..sites.site import Site

_FEWEST_ROWS = 20
_FAR_RATIO = 3.0  # to the site's median distance
_GAP_RATIO = 1.25  # between one row's distance and the next, which marks a separate patch of rows
_MARGIN_DB = 10.0
_TAINTED_SHARE = 0.05


def reused_rows(
    sites: Sequence[Site], site: Array, distance_m: Array, weakness_db: Array, kind: str, log: Log
) -> Array:
    """Far rows that beat free space; and, since it shares their source, the whole of a separate patch that has them.

    `weakness_db` is the path loss, or minus the level. Rows whose `site` is -1 are passed over.
    """
    reused, unsure = np.zeros(len(site), bool), []
    for index, rows in group_rows(site).items():
        if index < 0 or len(rows) < _FEWEST_ROWS:
            continue
        rows = rows[np.argsort(distance_m[rows])]
        own_m = np.maximum(distance_m[rows], 1)
        at_1m_db = weakness_db[rows] - 20 * np.log10(own_m)
        far = own_m > _FAR_RATIO * np.median(np.unique(own_m))
        power_dbm = 0.0 if kind == "path-loss" else own_power_dbm(sites[index], antenna_of(sites[index], Log()), kind)
        # Free space by the link budget, or else by the strongest rows nearer in.
        strongest_db = np.percentile(at_1m_db[~far], 1)
        if power_dbm is not None:
            strongest_db = min(strongest_db, free_space_1m_db(sites[index].frequency_mhz) - power_dbm)
        implausible = far & (at_1m_db < strongest_db - _MARGIN_DB)
        gaps = np.flatnonzero(far[1:] & (own_m[1:] > _GAP_RATIO * own_m[:-1])) + 1
        for patch in np.split(np.arange(len(rows)), gaps)[1:]:
            implausible[patch] |= implausible[patch].mean() >= _TAINTED_SHARE
        reused[rows] = implausible
        if power_dbm is None and implausible.any():
            unsure.append(sites[index].id)
    if unsure:
        log.suspect(
            f"{named_sites(unsure)}: with no known power, far rows were judged against the strongest near ones, so a "
            "clear view from a hill or over water looks like a reused identifier too. Give the power to settle it."
        )
    return reused
