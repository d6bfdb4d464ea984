"""What a calibration measured, so that its standard deviation can grow where a prediction leaves that."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...base.arrays import Array
from ...base.lazy import lazy, memoised
from ...base.log import Kind, Message
from ...geo.crs import ground_offset_m
from ...geo.dem import bilinear
from ...paths.mast import Mast
from ...paths.paths import Paths
from ...sites.site import Transmitter
from ..formulas.general import LOW_CLUTTER_M
from ..traits import Trait
from .kriged import MAX_SIDE_NODES, pack, unpack
from .part import Part, Range, in_quadrature_db

_SHARE_STEP = 0.02
_TELLING_OFFSET_DB = 3.0
# At these ratios to the surveyed range, the survey no longer narrows the spread.
_UNTESTED_RATIOS = {"distance_m": 2.0, "frequency_mhz": 2.0, "tx_height_m": 2.5, "rx_height_m": 2.5}


@dataclass(frozen=True)
class Footprint:
    """How far each place is from the survey: 0 on it, and 1 at the rim and beyond. Nodes lie as in a `Correction`."""

    lon_deg: float
    lat_deg: float
    west_m: float  # the first node, in ground metres from that point
    south_m: float
    spacing_m: float
    columns: int
    rows: int
    untested: str  # a packed layer, in steps of 0.02

    @classmethod
    def of(
        cls, lon_deg: float, lat_deg: float, west_m: float, south_m: float, spacing_m: float, untested: Array
    ) -> Footprint:
        rows, columns = untested.shape
        return cls(lon_deg, lat_deg, west_m, south_m, spacing_m, columns, rows, pack(untested / _SHARE_STEP))

    @lazy
    def layer(self) -> Array:
        """Raises ValueError if it is damaged."""
        if self.spacing_m <= 0 or not all(2 <= side <= MAX_SIDE_NODES for side in (self.columns, self.rows)):
            raise ValueError("wrong size")
        return np.clip(unpack(self.untested, self.rows, self.columns) * np.float32(_SHARE_STEP), 0, 1)

    def at(self, paths: Paths) -> Array:
        mast_m = ground_offset_m(*_lon_lat_deg(paths.mast), self.lon_deg, self.lat_deg)
        column, row = (
            link_m * np.float32(1 / self.spacing_m) + np.float32((start_m - first_m) / self.spacing_m + 0.5)
            for link_m, start_m, first_m in zip((paths.east_m, paths.north_m), mast_m, (self.west_m, self.south_m))
        )
        return bilinear(self.layer, column, row)


@dataclass(frozen=True, eq=False)
class Surveyed(Part):
    """It adds no loss. Away from the survey, it widens the fitted spread toward that of the base preset."""

    footprint: Footprint | None = None
    spans: dict[str, Range] = field(default_factory=dict)  # by the keys of the model's ranges
    # The base's usual spread on clear and on blocked paths, for a model that doesn't hold the base's parts.
    base_sigma_db: dict[str, float] = field(default_factory=dict)
    offset_db: float = 0.0  # what a tuning adds to its base on a clear path

    traits = Trait.CORRECTION

    def values(self, paths: Paths, tx: Transmitter) -> Array:
        return np.float32(0)

    def whole_spread_db(self, parts: Sequence[Part], paths: Paths, tx: Transmitter, is_measured: bool) -> Array:
        """The parts that were fitted are those with a spread for a new site. Any other spread is the base's."""
        fitted = [part for part in parts if part.new_site_sigma_db is not None]
        own_db, new_db = (in_quadrature_db(fitted, paths, tx, measured) for measured in (is_measured, False))
        untested = _untested(paths, self, tx)
        if not np.any(untested):
            return own_db
        is_clear = all(part.holds(True) for part in parts) and not all(part.holds(False) for part in parts)
        far_db = np.fmax(new_db, np.float32(self.base_sigma_db.get("los" if is_clear else "nlos", 0)))
        far_db = np.fmax(far_db, in_quadrature_db([part for part in parts if part not in fitted], paths, tx, False))
        return np.sqrt(own_db**2 + untested * (far_db**2 - own_db**2))

    def doubts(self, paths: Paths, tx: Transmitter) -> dict[Message, Array]:
        if self.offset_db < _TELLING_OFFSET_DB or "rx_height_m" not in self.spans:
            return {}
        above_m = max(_UNTESTED_RATIOS["rx_height_m"] * self.spans["rx_height_m"][1], LOW_CLUTTER_M)
        text = (
            f"have both ends far above the survey's receivers, and still get the {self.offset_db:.0f} dB that it added "
            "to the preset. A link that clears the roofs may lose that much less: check it with the untuned preset."
        )
        return {Message(Kind.CAUTION, text): np.minimum(paths.rx_height_m, tx.height_m) >= above_m}

    @property
    def problem(self) -> str | None:
        for key, (lowest, _) in self.spans.items():
            if key not in _UNTESTED_RATIOS or lowest <= 0:
                return f"has a span of '{key}' that is unknown, or not above 0"
        try:
            _ = self.footprint and self.footprint.layer
        except ValueError:
            return "has a footprint that can't be unpacked"
        return super().problem


@memoised
def _untested(paths: Paths, surveyed: Surveyed, tx: Transmitter) -> Array:
    """From 0 within what was surveyed, to 1 well outside it in any one respect."""
    values = {"distance_m": paths.distance_m, "rx_height_m": paths.rx_height_m}
    values.update(frequency_mhz=tx.frequency_mhz, tx_height_m=tx.height_m)
    share = surveyed.footprint.at(paths) if surveyed.footprint else np.float32(0)
    for key, (lowest, highest) in surveyed.spans.items():
        value = np.maximum(values[key], 1e-3, dtype=np.float32)
        ratio = np.maximum(value * np.float32(1 / highest), np.float32(lowest) / value)
        share = np.maximum(share, np.log(ratio) * np.float32(1 / math.log(_UNTESTED_RATIOS[key])))
    return np.minimum(share, np.float32(1))


@memoised
def _lon_lat_deg(mast: Mast) -> tuple[Array, Array]:
    return mast.scene.grid.to_lon_lat(mast.column, mast.row)


PARTS = {"surveyed": Surveyed}
