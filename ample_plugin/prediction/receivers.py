"""The rows of a user's layer as receivers, each with its site."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array, group_rows
from ..base.errors import AmpleError
from ..base.log import Log, percent
from ..geo.dem import is_no_ground
from ..models.equipment import SAME_FREQUENCY_SHARE
from ..paths.links import Receivers
from ..paths.scene import Maps
from ..sites.site import MAX_HEIGHT_M, Site
from ..tables.columns import listed
from ..tables.frequencies import frequencies_mhz
from ..tables.labels import labels_of
from ..tables.spellings import GROUND, RX_HEIGHT
from ..tables.table import Table
from .findings import named_sites

ELEVATION_FIELD = GROUND.name
_TIE_M, _OTHER_BAND_RATIO = 20.0, 3.0


def receivers_of(
    points: Table, height_m: float, log: Log, height_field: str | None = None, elevation_field: str | None = None
) -> Receivers:
    """A height that is empty takes `height_m`. One that is no height becomes NaN, for the caller to count."""
    if not len(points):
        raise AmpleError(f"The layer '{points.name}' has no features. Check its filter and its selection.")
    heights_m = np.full(len(points), float(height_m))
    if height_field:
        own_m = points.values(RX_HEIGHT, height_field, log)
        empty = np.isnan(own_m)
        empty[points.unreadable(height_field, own_m)] = False
        if empty.any():
            log.assumed(
                f"'{height_field}' is empty in {percent(empty.sum(), len(empty))} of rows: {height_m:g} m is assumed. "
                "Fill it in, or set RX_HEIGHT_M.",
                float(empty.mean()),
            )
        heights_m[~empty] = np.where((own_m > 0) & (own_m <= MAX_HEIGHT_M), own_m, np.nan)[~empty]
    elevation_m = None
    if elevation_field:
        elevation_m = points.values(GROUND, elevation_field, log)
        elevation_m[is_no_ground(elevation_m)] = np.nan
    return Receivers(*points.lon_lat_deg(), heights_m, elevation_m)


def match_sites(labels: Sequence[str], sites: Sequence[Site]) -> Array:
    """Each label's index in the sites, by id or else in any letter case; -1 for no match."""
    folded = [site.id.casefold() for site in sites]
    unambiguous = len(set(folded)) == len(folded)
    by_folded = {name: index for index, name in enumerate(folded)} if unambiguous else {}
    by_id = {site.id: index for index, site in enumerate(sites)}
    found = {label: by_id.get(label, by_folded.get(label.casefold(), -1)) for label in set(labels)}
    return np.array([found[label] for label in labels], np.intp)


def own_sites(
    points: Table,
    site_field: str,
    sites: Sequence[Site],
    receivers: Receivers,
    log: Log,
    frequency_field: str | None = None,
) -> Array:
    """Each row's index in the sites, or -1: by id, or by PCI where that matches more rows.

    A network reuses its PCIs, so a row takes the nearest site that has its own. The bands of one sector often share a
    PCI too, so a site on another frequency than the row's counts as farther.
    """
    labels = labels_of(points.columns[site_field])
    by_id = match_sites(labels, sites)
    by_pci, nearest_m = np.full(len(labels), -1), np.full(len(labels), np.inf)
    tied = np.zeros(len(labels), bool)
    if any(site.pci is not None for site in sites):
        rows_of = group_rows(np.array(labels))
        frequency_mhz = frequencies_mhz(points, frequency_field, log) if frequency_field else None
        for index, site in enumerate(sites):
            rows = rows_of.get(str(site.pci), np.empty(0, np.intp))
            distance_m = np.nan_to_num(receivers.take(rows).distance_m(site), nan=1e9)
            if frequency_mhz is not None:
                other = np.abs(frequency_mhz[rows] / site.frequency_mhz - 1) > SAME_FREQUENCY_SHARE
                distance_m[other] = _OTHER_BAND_RATIO * (distance_m[other] + _TIE_M)
            nearer = distance_m < nearest_m[rows]
            tied[rows] = (tied[rows] & ~nearer) | ((np.abs(distance_m - nearest_m[rows]) < _TIE_M) & (distance_m < 1e9))
            by_pci[rows[nearer]], nearest_m[rows[nearer]] = index, distance_m[nearer]
    id_count, pci_count = np.count_nonzero(by_id >= 0), np.count_nonzero(by_pci >= 0)
    if not id_count and not pci_count:
        seen, known = listed(list(dict.fromkeys(labels))[:4]), listed(site.id for site in sites[:4])
        raise AmpleError(
            f"No value of '{site_field}' (such as {seen}) is a site's id (such as {known}) or PCI. Choose the field "
            "that names the site, or correct the ids."
        )
    named_pci = "pci" in site_field.lower()
    if pci_count <= id_count and not (named_pci and pci_count):
        return by_id
    if tied.any():
        log.assumed(
            f"In {percent(tied.sum(), len(tied))} of the rows, several sites with the row's PCI are equally near, such "
            "as two bands of one sector, and one of them is taken. Name the sites by id, or keep one band.",
            float(tied.mean()),
        )
    return by_pci


def warn_of_missing_elevations(maps: Maps, sites: Sequence[Site], receivers: Receivers, log: Log) -> None:
    """Where elevation fields stand in for a DEM."""
    if maps.terrain is not None or receivers.elevation_m is None:
        return
    if lacking := [site.id for site in sites if site.ground_elevation_m is None]:
        log.map_gap(
            f"{named_sites(lacking)}: no {ELEVATION_FIELD}, so the receivers count as level with the mast's foot. "
            "Fill in that field, or give a DEM (TERRAIN).",
            len(lacking) / len(sites),
        )
    if len(lacking) < len(sites) and (count := np.count_nonzero(np.isnan(receivers.elevation_m))):
        log.map_gap(
            f"{percent(count, len(receivers))} of the points have no usable ground elevation. They count as level with "
            "the mast's foot, and a model with heights above sea level gives them no value. Fill in their elevation, "
            "or give a DEM (TERRAIN).",
            count / len(receivers),
        )
