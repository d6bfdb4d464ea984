"""Measurements made ready for a fit: screened, matched to their sites, and averaged in small cells."""

from __future__ import annotations

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from ..base import units
from ..base.arrays import Array, group_rows
from ..base.errors import AmpleError
from ..base.log import Log, percent
from ..geo.crs import WGS84, ground_offset_m, transform, utm_crs
from ..models.equipment import SAME_FREQUENCY_SHARE, carrier_id
from ..models.parameters import PATH_LOSS, SPREAD_UNITS
from ..paths.links import Receivers
from ..paths.scene import MAX_DISTANCE_M
from ..prediction.receivers import own_sites, receivers_of
from ..sites.site import FREQUENCY_RANGE_MHZ, Site
from ..tables.columns import Quantity
from ..tables.frequencies import frequencies_mhz
from ..tables.labels import labels_of
from ..tables.spellings import LEVEL
from ..tables.table import Table
from .reused_ids import reused_rows
from .screening import Screened, screen_positions, screen_values

LIMIT_KINDS = ("truncated", "censored")
MAX_ROWS = 5_000_000
_LARGEST_DEFAULT_CELL_M = 10.0


class Limit(NamedTuple):
    """The weakest signal that the receiver logs, in the value's own units."""

    value_db: float
    kind: str


@dataclass(frozen=True)
class Columns:
    """Which fields of the measurements hold what."""

    value: str
    site: str | None = None
    device: str | None = None
    split: str | None = None
    rx_height: str | None = None
    elevation: str | None = None
    frequency: str | None = None

    @property
    def names(self) -> list[str]:
        return [getattr(self, field.name) for field in fields(self) if getattr(self, field.name)]


@dataclass(frozen=True)
class Survey:
    """Arrays hold one value per sample: a row, or the mean of one site's rows in a cell."""

    name: str
    parameter: str  # a band's name
    kind: str  # of `VALUE_KINDS`; the large-scale parameters count as 'path-loss', since they need no link budget
    sites: list[Site]  # those that were measured; one for each carrier, where a site's rows have several
    site: Array  # the index in `sites`
    receivers: Receivers
    crs: str  # the local UTM zone, which `x_m` and `y_m` are in
    x_m: Array
    y_m: Array
    value_db: Array  # dBm or dB; for a spread, 10 log10 of it
    weight: Array  # 1, except under a limit, where the rows of a cell share that
    censored: Array  # logged at the limit or as lost; `value_db` is then the limit
    device: Array  # text, '' if unknown
    group: Array  # the split field's value as text
    split_field: str | None
    limit: Limit | None
    cell_m: float
    block_m: float  # of the spatial cross-validation
    rows_read: int
    dropped: dict[str, int]  # rows, or samples once averaged, by reason
    fingerprint: str  # of the field's values, by which a model knows the data that it was fitted to

    def __len__(self) -> int:
        return len(self.site)

    @property
    def sign(self) -> int:
        """The value times this grows with the path loss."""
        return 1 if self.kind == "path-loss" else -1

    def take(self, rows: Array) -> Survey:
        """Some of the samples, with only the sites that they need."""
        used, site = np.unique(self.site[rows], return_inverse=True)
        arrays = {name: getattr(self, name)[rows] for name in _ARRAYS}
        sites = [self.sites[index] for index in used]
        return replace(self, sites=sites, site=site, receivers=self.receivers.take(rows), **arrays)

    def without(self, unusable: Array, reason: str, log: Log, advice: str = "") -> Survey:
        count = int(np.count_nonzero(unusable))
        log.dropped({reason: count}, len(self), "samples", advice, alike=True)
        dropped = {**self.dropped, f"samples {reason}": count}
        return replace(self.take(np.flatnonzero(~unusable)), dropped=dropped) if count else self


_ARRAYS = ("x_m", "y_m", "value_db", "weight", "censored", "device", "group")


def make_survey(
    points: Table,
    sites: Sequence[Site],
    columns: Columns,
    kind: str,
    log: Log,
    rx_height_m: float = 1.5,
    cell_m: float | None = None,
    block_m: float | None = None,
    limit: Limit | None = None,
    parameter: str = PATH_LOSS,
) -> Survey:
    """A `cell_m` of 0 averages nothing. Left as None, it and `block_m` follow the lengths of the links."""
    if len(points) > MAX_ROWS:
        raise AmpleError(f"The layer '{points.name}' has {len(points):,} features, and the limit is {MAX_ROWS:,}.")
    receivers = receivers_of(points, rx_height_m, log, columns.rx_height, columns.elevation)
    screened = screen_positions(receivers.lon_deg, receivers.lat_deg)
    values = measured_values(points, columns.value, kind, parameter)
    known = np.sort(np.round(values[~np.isnan(values)], 2) + 0.0)
    fingerprint = f"{len(known)} values with the checksum {zlib.crc32(known.tobytes())}"
    sign = 1 if kind == "path-loss" else -1
    if parameter == PATH_LOSS:
        censored = _screen_losses(values, kind, columns.value, limit, screened, log)
    else:
        values, censored = (
            _screen_parameter(values, parameter, columns.value, screened, log),
            np.zeros(len(values), bool),
        )
    screened.drop(np.isnan(receivers.height_m), "with an impossible height")
    site = _site_indexes(points, columns, sites, receivers, log)
    screened.drop(site < 0, "whose site is not in the sites layer")
    distance_m = _screen_distances(sites, site, receivers, screened, points.name)
    group = _labels(points, columns.split)
    if columns.split:
        screened.drop(group == "", f"with no value of '{columns.split}'")
    if parameter == PATH_LOSS:
        reused = reused_rows(sites, np.where(screened.keep & ~censored, site, -1), distance_m, sign * values, kind, log)
        screened.drop(reused, "far away yet implausibly strong, probably from another cell with the same identifier")
    screened.report(log, f"rows of '{columns.value}'", "Check the fields, the layer's CRS and the sites.")
    if not screened.keep.any():
        raise AmpleError(f"No row of '{points.name}' has a usable value of '{columns.value}'. Choose another field.")
    if columns.frequency:
        frequency_mhz = frequencies_mhz(points, columns.frequency, log)
        sites, site = _split_carriers(sites, np.where(screened.keep, site, -1), frequency_mhz, log)
    crs = utm_crs(*(float(np.median(degrees[screened.keep])) for degrees in (receivers.lon_deg, receivers.lat_deg)))
    x_m, y_m = transform(receivers.lon_deg, receivers.lat_deg, WGS84, crs)
    block_m = block_m or _round_125(float(np.median(distance_m[screened.keep])) / 3)
    cell_m = min(block_m / 20, _LARGEST_DEFAULT_CELL_M) if cell_m is None else cell_m
    survey = Survey(
        points.name, parameter, kind, list(sites), site, receivers, crs, x_m, y_m, values, np.ones(len(values)),
        censored, _labels(points, columns.device), group, columns.split, limit, cell_m, block_m, len(points),
        {f"rows {reason}": count for reason, count in screened.counts.items()}, fingerprint,
    ).take(np.flatnonzero(screened.keep))  # fmt: skip
    return _in_cells(survey, log) if cell_m else survey


def quantity_of(parameter: str) -> Quantity:
    """A path loss or a large-scale parameter as a column, such as delay_spread_us for delay_spread_ns."""
    own = {"ns": units.NANOSECONDS, "degrees": units.DEGREES}.get(SPREAD_UNITS.get(parameter, ""), units.DB)
    return Quantity(parameter, parameter.rpartition("_")[0], own)


def measured_values(points: Table, field: str, kind: str, parameter: str = PATH_LOSS) -> Array:
    """In dBm, or in the parameter's own unit."""
    return points.numbers(points.column(quantity_of(parameter) if kind == "path-loss" else LEVEL, field))


def numbered(*keys: Array) -> Array:
    """A number from 0 for each distinct combination of the keys' values."""
    number = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        values, own = np.unique(key, return_inverse=True)
        if len(values) > 1:
            number = np.unique(number * len(values) + own, return_inverse=True)[1]
    return number


def _in_cells(survey: Survey, log: Log) -> Survey:
    """So that fast fading, and a car waiting at a light, don't weigh on the fit."""
    receivers, cell_m = survey.receivers, survey.cell_m
    place = np.floor(survey.x_m / cell_m), np.floor(survey.y_m / cell_m), np.round(receivers.height_m, 1)
    cell = numbered(survey.site, survey.device, survey.group, *place)
    counts = np.bincount(cell)
    if survey.limit:
        log.info(f"A limit applies to single samples, so rows are not averaged: those in {cell_m:g} m share a weight.")
        return replace(survey, weight=1 / counts[cell])

    def mean(values: Array) -> Array:
        return None if values is None else np.bincount(cell, values) / counts

    log.info(f"{len(survey):,} rows were averaged, in dB, into {len(counts):,} samples in cells of {cell_m:g} m.")
    x_m, y_m = mean(survey.x_m), mean(survey.y_m)
    averaged = Receivers(*transform(x_m, y_m, survey.crs, WGS84), mean(receivers.height_m), mean(receivers.elevation_m))
    first = survey.take(np.unique(cell, return_index=True)[1])
    return replace(first, receivers=averaged, x_m=x_m, y_m=y_m, value_db=mean(survey.value_db))


def _screen_losses(values: Array, kind: str, name: str, limit: Limit | None, screened: Screened, log: Log) -> Array:
    """Returns which rows are censored, and sets their values to the limit."""
    censored = np.zeros(len(values), bool)
    if limit is None:
        screen_values(values, kind, name, log, screened)
        return censored
    sign = 1 if kind == "path-loss" else -1
    weaker_db = sign * (values - limit.value_db)
    if limit.kind == "censored":
        censored = np.isnan(values) | (weaker_db >= 0)
    rest = screen_values(values, kind, name, log, Screened(screened.keep & ~censored))
    if sign * limit.value_db < 0 or not (rest.keep & (weaker_db < 0)).any():
        raise AmpleError(
            f"No value of '{name}' is stronger than the limit of {limit.value_db:g}, or the limit has the wrong sign. "
            "Give the weakest signal that the receiver logs, in the field's own units."
        )
    screened.counts.update(rest.counts)
    screened.stuck.update(rest.stuck)
    censored &= screened.keep
    screened.keep = rest.keep | censored
    values[censored] = limit.value_db
    screened.drop(~censored & (weaker_db > 0), "weaker than the limit")
    if limit.kind == "censored":
        log.info(f"{percent(censored.sum(), screened.keep.sum())} of the rows are censored: at the limit, or lost.")
    return censored


def _screen_parameter(values: Array, parameter: str, name: str, screened: Screened, log: Log) -> Array:
    """The values in dB."""
    screened.drop(np.isnan(values), "with no value")
    if parameter not in SPREAD_UNITS:
        screened.drop(np.abs(values) > 100, "with an impossible value")
        return values
    _check_spread_unit(values[screened.keep & (values > 0)], parameter, name, log)
    screened.drop(values <= 0, "with a spread of zero or less, which has no logarithm")
    screened.drop(values > (180 if SPREAD_UNITS[parameter] == "degrees" else 1e6), "with an impossible spread")
    return 10 * np.log10(np.where(values > 0, values, np.nan))


def _check_spread_unit(spreads: Array, parameter: str, name: str, log: Log) -> None:
    median = np.median(spreads) if len(spreads) else np.inf
    if SPREAD_UNITS[parameter] == "ns" and median < 1e-3:
        raise AmpleError(
            f"'{name}' has a median of {median:.2g}, so it is in seconds, not nanoseconds. Multiply it by 1e9."
        )
    if SPREAD_UNITS[parameter] == "ns" and median < 1:
        log.suspect(f"'{name}' has a median of only {median:.2g} ns. If it is in microseconds, multiply it by 1,000.")
    if SPREAD_UNITS[parameter] == "degrees" and median < 1 and spreads.max() <= np.pi:
        log.suspect(f"'{name}' has a median of only {median:.2g}°. If it is in radians, multiply it by 57.3.")


def _site_indexes(points: Table, columns: Columns, sites: Sequence[Site], receivers: Receivers, log: Log) -> Array:
    if columns.site:
        return own_sites(points, columns.site, sites, receivers, log, columns.frequency)
    if len(sites) > 1:
        raise AmpleError(
            f"There are {len(sites):,} sites, and nothing says which one each row of '{points.name}' measured. Set "
            "SITE_FIELD to the field with the site's id or PCI."
        )
    return np.zeros(len(points), np.intp)


def _screen_distances(sites: Sequence[Site], site: Array, receivers: Receivers, screened: Screened, name: str) -> Array:
    origin = np.array([(each.lon_deg, each.lat_deg) for each in sites])[site].T
    distance_m = np.hypot(*ground_offset_m(receivers.lon_deg, receivers.lat_deg, *origin))
    far = screened.keep & (distance_m > MAX_DISTANCE_M)
    if 2 * far.sum() > screened.keep.sum():
        swapped_m = np.hypot(*ground_offset_m(receivers.lat_deg[far], receivers.lon_deg[far], *origin[:, far]))
        is_swapped = np.median(swapped_m) <= MAX_DISTANCE_M
        raise AmpleError(
            f"The points of '{name}' lie about {np.median(distance_m[far]) / 1000:,.0f} km from their sites. "
            + (
                "Longitude and latitude are swapped in one of the two layers: x must be the longitude."
                if is_swapped
                else "Check that both layers have the right CRS, and that these are the sites that were measured."
            )
        )
    screened.drop(far, f"over {MAX_DISTANCE_M / 1000:g} km from their site")
    return distance_m


def _split_carriers(sites: Sequence[Site], site: Array, frequency_mhz: Array, log: Log) -> tuple[list[Site], Array]:
    """Rows on another frequency than their site's become a site of their own."""
    carriers = list(sites)
    usable = (frequency_mhz >= FREQUENCY_RANGE_MHZ[0]) & (frequency_mhz <= FREQUENCY_RANGE_MHZ[1])
    for index, rows in group_rows(np.where(usable, site, -1)).items():
        current_mhz = sites[index].frequency_mhz
        while index >= 0 and len(rows := rows[np.abs(frequency_mhz[rows] / current_mhz - 1) > SAME_FREQUENCY_SHARE]):
            current_mhz = float(frequency_mhz[rows].min())
            site[rows] = len(carriers)
            carriers.append(
                replace(sites[index], id=carrier_id(sites[index].id, current_mhz), frequency_mhz=current_mhz)
            )
    if len(carriers) > len(sites):
        log.info("Rows whose own frequency differs from their site's are fitted at their own, as sites named id@MHz.")
    return carriers, site


def _labels(points: Table, field: str | None) -> Array:
    return np.array(labels_of(points.columns[field])) if field else np.full(len(points), "")


def _round_125(length_m: float) -> float:
    decade = 10.0 ** math.floor(math.log10(max(length_m, 1)))
    return min((step * decade for step in (1, 2, 5, 10)), key=lambda size_m: abs(math.log(size_m / max(length_m, 1))))
