"""A model applied to one site: the values of the output bands, for any paths from its mast."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.lazy import memoised
from ..base.log import MINOR, Kind, Log, Message
from ..models.model import RANGED
from ..models.parameters import MAX_SPREAD_DEG, PATH_LOSS, SPREAD_UNITS
from ..models.parts.part import Part, by_condition, median_db, standard_deviation_db
from ..models.settings import quantiles_of
from ..models.terms.distance import free_space_1m_db
from ..models.terms.relief import steepness
from ..models.traits import Trait
from ..paths.paths import Paths
from ..regions import classes
from ..sites.antenna import antenna_of
from ..sites.site import Site
from ..tables.labels import label_of
from .doubts import is_outside, range_doubts, range_text
from .findings import PREDICTED, Findings
from .power import site_power
from .setup import Setup

LOS, LEVEL, SIGMA = "los", "level_dbm", "sigma_db"
FIELD_STRENGTH = "field_strength_dbuv_m"
_FIELD_AT_1_MHZ_DB = 77.216  # the dBµV/m that give an isotropic antenna 0 dBm
_FREE_SPACE_TOLERANCE_DB = 0.1  # standards round the constant
_BELOW_FREE_SPACE = Message(
    Kind.CAUTION, "get less loss than free space gives. That is optimistic, unless walls guide the signal there."
)
_BELOW_ROOF = Message(
    Kind.CAUTION,
    "have their receiver below the roof of the building that it stands in. For an antenna on the roof, give its height "
    "from the ground; indoors, add an entry loss unless the model has one.",
)
_SHARE_SAMPLE = 5000  # receivers per block, for the shares in warnings


class Predictor:
    def __init__(self, setup: Setup, site: Site, findings: Findings, log: Log) -> None:
        self.setup, self.model, self.site = setup, setup.model, site
        self.equipment = self.model.equipment
        self.antenna = antenna_of(site, log, self.equipment.rules)
        self.power = site_power(setup, site, self.antenna, findings)
        self.measured = self.equipment.measured(site)
        self.group, self.tx = setup.group or self._own_group(), site.transmitter
        self.own_parts = self.equipment.own_parts(site, self.model.ranges.get("rx_height_m", (0, np.inf)))
        for quantity, value in (("frequency_mhz", site.frequency_mhz), ("tx_height_m", site.height_m)):
            if quantity in self.model.ranges and is_outside(value, *self.model.ranges[quantity]):
                findings.out_of_range(site, value, RANGED[quantity][1], range_text(self.model, quantity))
        if site.id in self.equipment.sites and not self.measured:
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

    def require_field_strength(self) -> None:
        if self.setup.level_kind != "level":
            raise AmpleError("Field strength follows from the total power, not from RSRP. Set LEVEL_KIND to 'level'.")
        if self.power.radiated_dbm is None:
            raise AmpleError(
                f"Field strength needs a power for {self.site.label}. Give ERP_W or POWER_DBM, or the sites' erp_w, "
                "eirp_dbm or power_dbm field."
            )

    def values(self, paths: Paths, bands: Sequence[str]) -> dict[str, Array]:
        """Float32 arrays in natural units, NaN where there is no value. They may be shared: don't change them."""
        found = {band: self._band(paths, band) for band in bands}
        if paths.mapped is not None:
            found = {band: np.where(paths.mapped, value, np.float32(np.nan)) for band, value in found.items()}
        return found

    def parts(self, parameter: str = PATH_LOSS) -> list[Part]:
        """The model's, and then this site's own."""
        return [
            *self.model.parts_of(parameter, self.group),
            *(part for part in self.own_parts if part.parameter == parameter),
        ]

    def loss_db(self, paths: Paths) -> Array:
        """The model's path loss with this site's own corrections. Absolute only once `power.anchor_db` is added."""
        return _sum_db(paths, self, PATH_LOSS)

    def entry_loss_db(self, paths: Paths) -> Array:
        """What the model itself charges for being inside a building."""
        parts = [part for part in self.parts() if Trait.ENTRY_LOSS in part.traits]
        return by_condition(parts, paths, lambda own: sum(part.entry_loss_db(paths, self.tx) for part in own))

    def antenna_loss_db(self, paths: Paths) -> Array:
        loss_db = np.float32(0)
        if not self.antenna.is_omni:
            attenuation_db = self.antenna.attenuation_db(paths.bearing_deg, paths.depression_deg)
            loss_db = attenuation_db * np.float32(self.equipment.pattern_scale)
        if self.equipment.steep_loss_db:
            loss_db = loss_db + steepness(self.antenna, paths.depression_deg) * np.float32(self.equipment.steep_loss_db)
        return loss_db

    def sigma_db(self, paths: Paths, parameter: str = PATH_LOSS) -> Array:
        """The standard deviation about the median; NaN if the model states none."""
        return standard_deviation_db(self.parts(parameter), paths, self.tx, bool(self.measured))

    def doubts(self, paths: Paths, rows: Any = slice(None)) -> dict[Any, Array]:
        """Which of these receivers get a doubtful value, by the keys of `Findings.counts`."""

        def some(values: Array) -> Array:
            return np.broadcast_to(values, len(paths))[rows]

        flags: dict[Any, Array] = {PREDICTED: some(True), **range_doubts(self.model, self.group, paths, self.tx, some)}
        for part in (part for name in self.model.parameters for part in self.parts(name)):
            for doubt, found in part.doubts(paths, self.tx).items():
                holds = part.condition == "any" or some(paths.los) == part.holds(True)
                flags[doubt] = flags.get(doubt, False) | (some(found) & holds)
        if PATH_LOSS in self.model.parameters and self.power.anchor_db is not None and not quantiles_of(self.model):
            free_db = 20 * np.log10(np.hypot(some(paths.distance_m), some(paths.rise_m))) - _FREE_SPACE_TOLERANCE_DB
            free_db += free_space_1m_db(self.site.frequency_mhz) - self.power.anchor_db
            flags[_BELOW_FREE_SPACE] = some(self.loss_db(paths)) < free_db
            if paths.scene.is_floor_plan:  # walls, floor and ceiling do guide a clear path
                flags[_BELOW_FREE_SPACE] &= ~some(paths.los)
        if not paths.spacing_cells and paths.scene.codes is not None:  # a raster's cells are no antennas
            codes, roof_m = (each.take(paths.cell, mode="clip") for each in (paths.scene.codes, paths.scene.solid_m))
            flags[_BELOW_ROOF] = some(classes.is_in_building(codes, roof_m, paths.rx_height_m))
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
        if band == FIELD_STRENGTH:
            to_field_db = _FIELD_AT_1_MHZ_DB + 20 * math.log10(self.site.frequency_mhz) - self.setup.rx_gain_dbi
            return self._band(paths, LEVEL) + np.float32(to_field_db)
        added_db = {LEVEL: self.power.radiated_dbm, PATH_LOSS: self.power.anchor_db}.get(band, 0.0)
        if added_db is None or (PATH_LOSS if band == LEVEL else band) not in self.model.parameters:
            return np.full(len(paths), np.nan, np.float32)
        if band == LEVEL:
            return np.float32(added_db + self.setup.rx_gain_dbi) - self.antenna_loss_db(paths) - self.loss_db(paths)
        if band == PATH_LOSS:
            return self.loss_db(paths) + np.float32(added_db) if added_db else self.loss_db(paths)
        return natural_units(band, _sum_db(paths, self, band))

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
    if parameter not in SPREAD_UNITS:
        return value_db
    spread = np.exp(value_db * np.float32(np.log(10) / 10))
    return np.minimum(spread, np.float32(MAX_SPREAD_DEG[parameter])) if parameter in MAX_SPREAD_DEG else spread


def warn_if_relative(predictors: Sequence[Predictor], log: Log, has_level: bool = False) -> None:
    if any(predictor.power.anchor_db is None for predictor in predictors):
        log.caution(
            "This model was fitted with no known transmit power, so it has no absolute path loss, and that output is "
            "empty. Use the received level instead, or give the measured sites' power as REFERENCE_POWER_DBM.",
            MINOR if has_level else 1.0,
        )


@memoised
def _sum_db(paths: Paths, predictor: Predictor, parameter: str) -> Array:
    """The model's own parts are added up apart, so that the sectors of a mast share that work."""
    shared = predictor.model.parts_of(parameter, predictor.group)
    own = (part.values(paths, predictor.tx) for part in predictor.own_parts if part.parameter == parameter)
    return reduce(np.add, own, median_db(paths, shared, predictor.tx))
