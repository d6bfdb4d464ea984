"""A site's kriged correction, as grids that are stored in the model."""

from __future__ import annotations

import base64
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.lazy import memoised
from ...base.log import Kind, Message
from ...geo.dem import bilinear
from ...paths.paths import Paths
from ...sites.site import Transmitter
from ..terms import parse_term, term_values
from ..traits import Trait
from .part import Part, Range

MAX_SIDE_NODES = 1024
_LOSS_STEP_DB, _DRIFT_STEP_DB, _SHARE_STEP = 0.25, 0.1, 0.02
_MOST_SCORE = 3.0
_HEIGHT_RATIO = 2.5
_NOT_KRIGED = "get no kriged correction, since the shadows were measured at quite another receiver height."


def standard_score(values: Array, mean: float, spread: float) -> Array:
    """Bounded, so that a path unlike any that was measured gets no wild correction."""
    return np.clip((values - np.float32(mean)) / np.float32(spread), -_MOST_SCORE, _MOST_SCORE)


@dataclass(frozen=True)
class Drift:
    """How one term's coefficient changes from place to place."""

    mean: float
    spread: float
    loss: str  # a layer: the path loss added per standard score of the term, in steps of 0.1 dB


@dataclass(frozen=True)
class Correction:
    """Nodes lie in rows from south to north, in ground metres from the site. Every layer is 0 at the rim and beyond.

    A layer is one signed byte per node, packed with zlib and written as base64.
    """

    west_m: float
    south_m: float
    spacing_m: float
    columns: int
    rows: int
    loss: str  # added to the path loss, in steps of 0.25 dB
    explained: str  # the share of the error's variance that the measurements nearby remove, in steps of 0.02
    drifts: dict[str, Drift] = field(default_factory=dict)  # by term

    @classmethod
    def of(
        cls,
        west_m: float,
        south_m: float,
        spacing_m: float,
        loss_db: Array,
        explained: Array,
        drifts: Mapping[str, tuple[float, float, Array]],
    ) -> Correction:
        packed = {name: Drift(mean, spread, pack(db / _DRIFT_STEP_DB)) for name, (mean, spread, db) in drifts.items()}
        rows, columns = loss_db.shape
        layers = pack(loss_db / _LOSS_STEP_DB), pack(explained / _SHARE_STEP)
        return cls(west_m, south_m, spacing_m, columns, rows, *layers, packed)

    def loss_db(self, paths: Paths, tx: Transmitter) -> Array:
        column, row = self._place(paths)
        total_db = bilinear(self._layer(self.loss), column, row) * np.float32(_LOSS_STEP_DB)
        nearest = row.astype(np.intp) * self.columns + column.astype(np.intp)  # drifts are too smooth to need more
        for name, drift in self.drifts.items():
            score = standard_score(term_values(paths, tx, name), drift.mean, drift.spread)
            total_db += score * np.float32(_DRIFT_STEP_DB) * self._layer(drift.loss).ravel().take(nearest)
        return total_db

    def sigma_share(self, paths: Paths) -> Array:
        """What is left of the standard deviation."""
        explained = bilinear(self._layer(self.explained), *self._place(paths)) * np.float32(_SHARE_STEP)
        return np.sqrt(1 - np.clip(explained, 0, 1 - _SHARE_STEP))

    def check(self) -> None:
        """Raises ValueError if it is damaged."""
        sides_fit = all(2 <= side <= MAX_SIDE_NODES for side in (self.columns, self.rows))
        if not sides_fit or min([self.spacing_m, *(drift.spread for drift in self.drifts.values())]) <= 0:
            raise ValueError("wrong size")
        for text in (self.loss, self.explained, *(drift.loss for drift in self.drifts.values())):
            unpack(text, self.rows, self.columns)
        for name in self.drifts:
            parse_term(name)

    @memoised
    def _layer(self, text: str) -> Array:
        return unpack(text, self.rows, self.columns).astype(np.float32)

    def _place(self, paths: Paths) -> tuple[Array, Array]:
        """Pixel coordinates, in which the first node lies at 0.5, 0.5."""
        column = (paths.east_m - np.float32(self.west_m - self.spacing_m / 2)) / np.float32(self.spacing_m)
        row = (paths.north_m - np.float32(self.south_m - self.spacing_m / 2)) / np.float32(self.spacing_m)
        return np.clip(column, 0.5, self.columns - 0.5), np.clip(row, 0.5, self.rows - 0.5)


@dataclass(frozen=True, eq=False)
class KrigedCorrection(Part):
    grid: Any = None  # a `Correction`
    rx_height_m: Range = (0, np.inf)  # of the measurements

    title = "Correction from measurements nearby"
    traits = Trait.CORRECTION

    def values(self, paths: Paths, tx: Transmitter) -> Array:
        return self.grid.loss_db(paths, tx) * self._applies(paths)

    def spread_left(self, paths: Paths) -> Array:
        return np.where(self._applies(paths), self.grid.sigma_share(paths), np.float32(1))

    def doubts(self, paths: Paths, tx: Transmitter) -> dict[Message, Array]:
        return {Message(Kind.CAUTION, _NOT_KRIGED): ~self._applies(paths)}

    def _applies(self, paths: Paths) -> Array:
        """The shadows that were measured in a street say nothing of those on a roof."""
        (lowest_m, highest_m), height_m = self.rx_height_m, paths.rx_height_m
        return np.logical_and(height_m >= lowest_m / _HEIGHT_RATIO, height_m <= highest_m * _HEIGHT_RATIO)


def pack(steps: Array) -> str:
    return base64.b64encode(zlib.compress(np.rint(steps).clip(-127, 127).astype(np.int8).tobytes(), 9)).decode()


def unpack(text: str, rows: int, columns: int) -> Array:
    """Raises ValueError if it is damaged."""
    try:
        raw = zlib.decompressobj().decompress(base64.b64decode(text), rows * columns + 1)
    except zlib.error as error:
        raise ValueError(error) from error
    return np.frombuffer(raw, np.int8).reshape(rows, columns)
