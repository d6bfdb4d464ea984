"""Who is covered on a sample of places, kept up to date as one antenna after another changes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, decibels, joined_ranges
from ..coverage.servers import Spectrum, milliwatts
from ..sectors import Sector
from ..service import Service
from .traces import Sample

_CODE_MASK = 0xFFFFFFFF


class Reception(NamedTuple):
    """Of one antenna, at the points of its trace."""

    level_dbm: Array
    is_strong: Array  # the level is met


class Network:
    """Antennas are numbered as the sample's traces are.

    A key packs a power above its antenna's code, so that the largest key at a place names its best server.
    """

    def __init__(self, sample: Sample, sectors: Sequence[Sector], service: Service) -> None:
        self.sample, self._service, self._spectrum = sample, service, Spectrum.of(sectors, service)
        self._codes = [sector.code for sector in sectors]
        self._ratio = None if service.min_sinr_db is None else 10 ** (service.min_sinr_db / 10)
        depth = np.zeros(len(sample.weight), np.intp)
        ranks = []
        for trace in sample.traces:
            ranks.append(depth[trace.points].astype(np.int32))
            depth[trace.points] += 1
        self._ends = np.cumsum(depth)
        self._starts = self._ends - depth
        self._slots = [self._starts[trace.points] + rank for trace, rank in zip(sample.traces, ranks)]
        self._keys = np.zeros(self._ends[-1], np.int64)  # place by place
        self._is_strong: list[Array] = []

    def reception(self, index: int, sector: Sector) -> Reception:
        level_dbm, sigma_db = self.sample.traces[index].signal(sector)
        return Reception(level_dbm, level_dbm - self._service.margin_sigmas * sigma_db >= sector.needed_dbm)

    def load(self, receptions: Iterable[Reception]) -> float:
        """Start again from these, one for each antenna. Returns the weight that is covered."""
        count = len(self.sample.weight)
        self._strong_count, self._is_strong = np.zeros(count, np.int32), []
        self._power_mw = np.zeros((len(self._spectrum.shares) if self._ratio else 0, count))
        for index, reception in enumerate(receptions):
            points = self.sample.traces[index].points
            self._is_strong.append(reception.is_strong)
            self._strong_count[points] += reception.is_strong
            if self._ratio:
                power_mw = milliwatts(reception.level_dbm)
                self._keys[self._slots[index]] = self._key(index, power_mw)
                self._power_mw[self._carrier(index)][points] += power_mw
        self._first, self._second = np.maximum.reduceat(self._keys, self._starts), None
        return self.covered()

    def covered(self) -> float:
        is_covered = self._strong_count > 0
        if self._ratio:
            code, own_mw = _unpacked(self._first)
            is_covered &= own_mw >= self._ratio * self._spectrum.unwanted_mw(code, own_mw, self._power_mw)
        return float(self.sample.weight[is_covered].sum())

    def replace(self, index: int, reception: Reception) -> None:
        points, slots = self.sample.traces[index].points, self._slots[index]
        self._strong_count[points] += reception.is_strong.astype(np.int32) - self._is_strong[index]
        self._is_strong[index] = reception.is_strong
        if self._ratio:
            second, old, power_mw = self._runners_up(), self._keys[slots], milliwatts(reception.level_dbm)
            self._keys[slots] = new = self._key(index, power_mw)
            self._power_mw[self._carrier(index)][points] += power_mw.astype(np.float64) - _unpacked(old)[1]
            upset = points[np.maximum(old, new) >= second[points]]
            if len(upset):
                self._first[upset], second[upset] = self._best_two(upset)

    def judge(self, index: int) -> Callable[[Reception], float]:
        """A function that gives the covered weight in one antenna's reach, for any reception of it.

        With the others fixed, each place's fate depends on this antenna's level alone, through three limits.
        """
        points = self.sample.traces[index].points
        weight, has_other = self.sample.weight[points], self._strong_count[points] > self._is_strong[index]
        if not self._ratio:
            return lambda reception: float((weight * (has_other | reception.is_strong)).sum())
        spectrum, own, first = self._spectrum, self._keys[self._slots[index]], self._first[points]
        rival, rival_mw = _unpacked(np.where(first == own, self._runners_up()[points], first))
        power_mw = self._power_mw[:, points]
        power_mw[self._carrier(index)] -= _unpacked(own)[1]
        unwanted_mw = spectrum.unwanted_mw(np.full(len(points), self._codes[index]), np.zeros(len(points)), power_mw)
        spare_mw = rival_mw / self._ratio - spectrum.unwanted_mw(rival, rival_mw, power_mw)
        share = spectrum.shares[:, self._carrier(index)].take(spectrum.carrier_of.take(rival))
        with np.errstate(divide="ignore", invalid="ignore"):  # NaN where the rival fails anyway, and it compares false
            serves_dbm, enough_dbm, harmless_dbm = (
                decibels(each).astype(np.float32) for each in (rival_mw, self._ratio * unwanted_mw, spare_mw / share)
            )
        enough_dbm, harmless_dbm = np.maximum(enough_dbm, serves_dbm), np.minimum(harmless_dbm, serves_dbm)

        def covered(reception: Reception) -> float:
            is_clear = (reception.level_dbm >= enough_dbm) | (reception.level_dbm <= harmless_dbm)
            return float((weight * (is_clear & (has_other | reception.is_strong))).sum())

        return covered

    def _carrier(self, index: int) -> int:
        return int(self._spectrum.carrier_of[self._codes[index]])

    def _key(self, index: int, power_mw: Array) -> Array:
        """Positive floats sort as their bits do. Of equal powers the first code wins, as on the maps."""
        return power_mw.view(np.int32).astype(np.int64) << 32 | _CODE_MASK - self._codes[index]

    def _runners_up(self) -> Array:
        if self._second is None:
            self._second = self._best_two(np.arange(len(self._first)))[1]
        return self._second

    def _best_two(self, points: Array) -> tuple[Array, Array]:
        depth = self._ends[points] - self._starts[points]
        keys, starts = self._keys[joined_ranges(self._starts[points], self._ends[points])], np.cumsum(depth) - depth
        first = np.maximum.reduceat(keys, starts)
        keys[keys == np.repeat(first, depth)] = _CODE_MASK  # no power, from the code 0
        return first, np.maximum.reduceat(keys, starts)


def _unpacked(keys: Array) -> tuple[Array, Array]:
    """The codes, and the powers in mW."""
    return _CODE_MASK - (keys & _CODE_MASK), (keys >> 32).astype(np.int32).view(np.float32)
