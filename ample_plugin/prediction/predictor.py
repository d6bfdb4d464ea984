"""A model applied to one site: the values of the output bands, for any paths from its mast."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.lazy import memoised
from ..base.log import Kind, Log
from ..models.equipment import Equipment
from ..models.model import MAX_SPREAD_DEG, PATH_LOSS, Model
from ..models.terms import term_values
from ..models.terms.distance import free_space_1m_db
from ..paths.paths import Paths
from ..sites.antenna import antenna_of
from ..sites.site import Site
from ..tables.labels import label_of
from .findings import Findings, range_text
from .power import site_power
from .setup import Setup

LOS, LEVEL, SIGMA = "los", "level_dbm", "sigma_db"
_FREE_SPACE_TOLERANCE_DB = 0.1  # standards round the constant
_KRIGED_HEIGHT_RATIO = 2.5
_SHARE_SAMPLE = 5000  # receivers per block, for the shares in warnings


class Predictor:
    def __init__(self, setup: Setup, site: Site, findings: Findings, log: Log) -> None:
        self.setup, self.model, self.site = setup, setup.model, site
        self.radios = self.model.radios or Equipment()
        self.antenna = antenna_of(site, log)
        self.power = site_power(setup, site, self.antenna, findings)
        self.measured = self.radios.measured(site)
        self.correction = self.measured.correction if self.measured else None
        self.group = setup.group or self._own_group()
        # All that a term may read, so that the sectors of a mast share their sums.
        self.source = Site("", site.lon_deg, site.lat_deg, site.height_m, site.frequency_mhz)
        for quantity, value, unit in (
            ("frequency_mhz", site.frequency_mhz, "MHz"),
            ("tx_height_m", site.height_m, "m"),
        ):
            if quantity in self.model.ranges and _outside(value, self.model.ranges[quantity]):
                findings.about(site, Kind.EXTRAPOLATED, f"{value:g} {unit} is {range_text(self.model, quantity)}.")
        if site.id in self.radios.sites and not self.measured:
            findings.about(
                site, Kind.CAUTION, "it was moved, turned or retuned since the calibration, so it counts as a new site."
            )

    def require_level(self) -> None:
        if self.power.radiated_dbm is None:
            if self.site.rs_power_dbm is not None:
                raise AmpleError(
                    f"The total level of {self.site.label} can't be told from rs_power_dbm. Set LEVEL_KIND to 'rsrp', "
                    "or fill in its power_dbm."
                )
            needed = "rs_power_dbm, or a power and bandwidth_mhz" if self.setup.level_kind == "rsrp" else "a power"
            raise AmpleError(
                f"A received level needs {needed} for {self.site.label}. Give POWER_DBM, or the sites' power_dbm or "
                "eirp_dbm field."
            )

    def values(self, paths: Paths, bands: Sequence[str]) -> dict[str, Array]:
        """Float32 arrays in natural units, NaN where there is no value. They may be shared: don't change them."""
        found = {band: self._band(paths, band) for band in bands}
        if paths.mapped is not None:
            found = {band: np.where(paths.mapped, value, np.float32(np.nan)) for band, value in found.items()}
        return found

    def loss_db(self, paths: Paths) -> Array:
        """The model's path loss with this site's own corrections. Absolute only once `power.anchor_db` is added."""
        return _loss_db(paths, self)

    def offset_db(self, parameter: str) -> Array:
        """What the calibration found for this site alone."""
        return np.float32(self.measured.offsets_db.get(parameter, 0) if self.measured else 0)

    def antenna_loss_db(self, paths: Paths) -> Array:
        if self.antenna.is_omni:
            return np.float32(0)
        attenuation_db = self.antenna.attenuation_db(paths.bearing_deg, paths.depression_deg)
        return attenuation_db * np.float32(self.radios.pattern_scale)

    def sigma_db(self, paths: Paths, parameter: str = PATH_LOSS) -> Array:
        """The standard deviation about the median; NaN if the model states none."""
        spreads_db = []
        for branch in (self.model.branch(parameter, los, self.group) for los in (True, False)):
            spread_db = branch.sigma_db if branch else None
            if branch and not self.measured:
                spread_db = branch.new_site_sigma_db or spread_db
            total_db = np.float32(np.nan if spread_db is None else spread_db)
            for name, weight in branch.sigma_terms.items() if branch else ():
                total_db = total_db + np.float32(weight * term_values(paths, self.source, name))
            spreads_db.append(total_db)
        sigma_db = np.where(paths.los, *spreads_db)
        if self.correction and parameter == PATH_LOSS:
            sigma_db *= np.where(self.is_kriged(paths), self.correction.sigma_share(paths), np.float32(1))
        return sigma_db

    def is_kriged(self, paths: Paths) -> Array:
        """The shadows that were measured in a street say nothing of those on a roof."""
        lowest_m, highest_m = self.model.ranges.get("rx_height_m", (0, np.inf))
        height_m = paths.rx_height_m
        return np.logical_and(height_m >= lowest_m / _KRIGED_HEIGHT_RATIO, height_m <= highest_m * _KRIGED_HEIGHT_RATIO)

    def doubts(self, paths: Paths, rows: Any = slice(None)) -> dict[Any, Array]:
        """Which of these receivers get a doubtful value, by the keys of `Findings.counts`."""

        def some(values: Array) -> Array:
            return np.broadcast_to(values, len(paths))[rows]

        distance_m, ranges = some(paths.distance_m), self.model.ranges
        flags: dict[Any, Array] = {("predicted",): np.ones(len(distance_m), bool)}
        quantities = {
            "distance_m": lambda: paths.distance_m,
            "rx_height_m": lambda: paths.rx_height_m,
            "tx_altitude_m": lambda: (paths.mast.elevation_m or 0) + self.site.height_m,
            "rx_altitude_m": lambda: paths.rx_elevation_m + paths.rx_height_m,
        }
        for quantity in quantities.keys() & ranges.keys():
            flags["outside", quantity] = _outside(some(quantities[quantity]()), ranges[quantity])
        if self.correction:
            flags["not kriged",] = ~some(self.is_kriged(paths))
        if PATH_LOSS in self.model.parameters:
            clear = self.model.branch(PATH_LOSS, True, self.group)
            if clear and clear.distance_m and clear.condition == "los":
                flags["outside", "los distance"] = some(paths.los) & (distance_m > clear.distance_m[1])
            blocked = self.model.branch(PATH_LOSS, False, self.group)
            nlos_range_m = blocked.distance_m if blocked and blocked.condition == "nlos" else None
            if nlos_range_m and nlos_range_m[1] < ranges.get("distance_m", (0, 0))[1]:
                flags["outside", "nlos distance"] = ~some(paths.los) & (distance_m > nlos_range_m[1])
            if self.power.anchor_db is not None:
                free_db = 20 * np.log10(np.hypot(distance_m, some(paths.rise_m))) - _FREE_SPACE_TOLERANCE_DB
                free_db += free_space_1m_db(self.site.frequency_mhz) - self.power.anchor_db
                flags["below free space",] = some(self.loss_db(paths)) < free_db
        return flags

    def count_doubts(self, paths: Paths) -> Counter[Any]:
        """The same as counts, from a sample of a large block."""
        stride = len(paths) // _SHARE_SAMPLE + 1
        rows = slice(None, None, stride) if paths.mapped is None else np.flatnonzero(paths.mapped)[::stride]
        return Counter({key: stride * int(np.count_nonzero(flags)) for key, flags in self.doubts(paths, rows).items()})

    def _band(self, paths: Paths, band: str) -> Array:
        if band == LOS:
            return paths.los.astype(np.float32)
        if band == SIGMA:
            return self.sigma_db(paths)
        added_db = {LEVEL: self.power.radiated_dbm, PATH_LOSS: self.power.anchor_db}.get(band, 0.0)
        if added_db is None or (PATH_LOSS if band == LEVEL else band) not in self.model.parameters:
            return np.full(len(paths), np.nan, np.float32)
        if band == LEVEL:
            return np.float32(added_db + self.setup.rx_gain_dbi) - self.antenna_loss_db(paths) - self.loss_db(paths)
        if band == PATH_LOSS:
            return self.loss_db(paths) + np.float32(added_db) if added_db else self.loss_db(paths)
        return natural_units(band, self.model.median_db(band, paths, self.source, self.group) + self.offset_db(band))

    def _own_group(self) -> str | None:
        groups, split_field = self.model.groups, (self.model.split_field or "").lower()
        if len(groups) < 2:
            return groups[0] if groups else None
        own = [label_of(value) for name, value in self.site.attributes.items() if name.lower() == split_field]
        if not own or own[0] not in groups:
            raise AmpleError(
                f"The model '{self.model.name}' was fitted apart by '{self.model.split_field}'. Set SPLIT_VALUE to one "
                f"of {', '.join(groups)}, or give the sites a field of that name."
            )
        return own[0]


def natural_units(parameter: str, value_db: Array) -> Array:
    """Spreads are summed in dB, and shown in nanoseconds or degrees. No angle's spread passes that of an even one."""
    if parameter.endswith("_db"):
        return value_db
    spread = np.exp(value_db * np.float32(np.log(10) / 10))
    return np.minimum(spread, np.float32(MAX_SPREAD_DEG[parameter])) if parameter in MAX_SPREAD_DEG else spread


def warn_if_relative(predictors: Sequence[Predictor], log: Log) -> None:
    if any(predictor.power.anchor_db is None for predictor in predictors):
        log.caution(
            "This model was fitted with no known transmit power, so it has no absolute path loss, and that output is "
            "empty. Use the received level instead, or give the measured sites' power as REFERENCE_POWER_DBM."
        )


@memoised
def _median_db(paths: Paths, model: Model, source: Site, group: str | None) -> Array:
    return model.median_db(PATH_LOSS, paths, source, group)


@memoised
def _loss_db(paths: Paths, predictor: Predictor) -> Array:
    loss_db = _median_db(paths, predictor.model, predictor.source, predictor.group)
    if predictor.correction:
        loss_db = loss_db + predictor.correction.loss_db(paths, predictor.source) * predictor.is_kriged(paths)
    return loss_db + predictor.offset_db(PATH_LOSS) if predictor.measured else loss_db


def _outside(values: Array, limits: tuple[float, float]) -> Array:
    return (values < limits[0] - 0.001 * abs(limits[0])) | (values > limits[1] + 0.001 * abs(limits[1]))
