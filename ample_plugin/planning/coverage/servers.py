"""A tile's best server, with its level, its SINR and the probability of coverage."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, decibels
from ...base.log import Log
from ...prediction.findings import Findings
from ...prediction.heatmap import rounded
from ...prediction.predictor import LEVEL
from ...sites.carriers import Carrier
from ...sites.noise import noise_dbm
from ..sectors import Sector
from ..service import UPLINK, Service
from ..tile import RIM, RIM_COVERED, RIM_INTERFERING, Block, Tile
from .rates import fastest_factor

BEST_SERVER, SINR, PROBABILITY = "best_server", "sinr_db", "probability"
BANDS = (LEVEL, BEST_SERVER, SINR, PROBABILITY)
THROUGHPUT, FASTEST_SF = "throughput_mbps", "spreading_factor"  # only where they are asked for, and for LoRa
_ONE_DB_SHARE = 1 - 10**-0.1
_MAX_SIGMAS, _STEPS_PER_SIGMA = 5, 4096
_CHUNK_CELLS = 100_000


@dataclass(frozen=True)
class Served:
    """Arrays in the tile's shape. Where no site reaches, the server is 0 and the other bands are NaN."""

    bands: dict[str, Array]
    strong: Array  # the level is met with the reliability
    covered: Array  # and the SINR is too
    indoors: Array
    covered_alone: Counter[int]  # the cells that each sector would cover by itself, by its code
    findings: Findings


class _Rim(NamedTuple):
    cells: Array
    sectors: list[tuple[int, Array, Array]]  # the code of each, its power in mW, and whether it covers


def serve_tile(tile: Tile, log: Log, threads: int | None = None) -> Served:
    findings, best = Findings(), _BestServer(tile)
    covered_alone: Counter[int] = Counter()
    for counts, rim in list(tile.sweep(best.enter, findings, log, threads)):
        covered_alone.update(counts)
        best.judge_rim(rim, findings)
    service = tile.study.service
    strong = best.margin_sigmas >= service.margin_sigmas
    # The results take the places of the sums, to save memory.
    level_dbm, probability, sinr_db = best.level_dbm, best.margin_sigmas, np.empty(tile.size, np.float32)
    for start in range(0, tile.size, _CHUNK_CELLS):
        cells = slice(start, start + _CHUNK_CELLS)
        unserved = best.server[cells] == 0
        sinr_db[cells] = rounded(SINR, level_dbm[cells] - decibels(best.unwanted_mw(cells).astype(np.float32)))
        level_dbm[cells], probability[cells] = rounded(LEVEL, level_dbm[cells]), normal_cdf(probability[cells])
        for values in (level_dbm, sinr_db, probability):
            values[cells][unserved] = np.nan
    shape = tile.window.height, tile.window.width
    bands = dict(zip(BANDS, (values.reshape(shape) for values in (level_dbm, best.server, sinr_db, probability))))
    if service.spreading_factor:
        factors = fastest_factor(best.spare_db, service.spreading_factor)
        bands[FASTEST_SF] = np.where(best.server > 0, factors, np.float32(np.nan)).reshape(shape)
    covered = strong if service.min_sinr_db is None else strong & (sinr_db >= service.min_sinr_db)
    strong, covered, indoors = (each.reshape(shape) for each in (strong, covered, best.indoors))
    return Served(bands, strong, covered, indoors, covered_alone, findings)


class Spectrum(NamedTuple):
    """The distinct carriers of some sectors, and what each suffers."""

    carrier_of: Array  # by a sector's code
    load: float
    shares: Array  # the interference on the row's carrier per unit of level on the column's, at that load
    noise_mw: Array

    @classmethod
    def of(cls, sectors: Sequence[Sector], service: Service) -> Spectrum:
        load = 0.0 if service.link == UPLINK else service.load
        carriers: list[Carrier] = sorted({sector.carrier for sector in sectors})
        carrier_of = np.zeros(max(sector.code for sector in sectors) + 1, np.intp)
        for sector in sectors:
            carrier_of[sector.code] = carriers.index(sector.carrier)
        shares = load * np.array([[own.share_of(other) for other in carriers] for own in carriers])
        assert service.noise_figure_db is not None
        noise_mw = np.array([10 ** (noise_dbm(c.measured_mhz, service.noise_figure_db) / 10) for c in carriers])
        return cls(carrier_of, load, shares, noise_mw)

    def unwanted_mw(self, server: Array, own_mw: Array, power_mw: Array) -> Array:
        """Interference and noise on a server's carrier. `power_mw` is all power by carrier, the server's included."""
        carrier = self.carrier_of.take(server)
        total_mw = self.load * -own_mw.astype(np.float64)
        for other, other_mw in enumerate(power_mw):
            total_mw += self.shares[:, other].take(carrier) * other_mw
        return np.maximum(total_mw, 0) + self.noise_mw.take(carrier)


def normal_cdf(sigmas: Array) -> Array:
    """To within 0.0001, from a table: NumPy has no error function."""
    steps = np.rint((np.clip(sigmas, -_MAX_SIGMAS, _MAX_SIGMAS) + _MAX_SIGMAS) * _STEPS_PER_SIGMA)
    return _cdf_table().take(steps.astype(np.intp))


@cache
def _cdf_table() -> Array:
    sigmas = np.linspace(-_MAX_SIGMAS, _MAX_SIGMAS, 2 * _MAX_SIGMAS * _STEPS_PER_SIGMA + 1)
    return np.round([math.erfc(-value / math.sqrt(2)) / 2 for value in sigmas], 4).astype(np.float32)


def milliwatts(level_dbm: Array) -> Array:
    return np.exp(level_dbm * np.float32(math.log(10) / 10))


class _BestServer:
    """For each cell: the strongest sector so far, the surest one's margin, and the power on each carrier."""

    def __init__(self, tile: Tile) -> None:
        study, sectors = tile.study, [sector for mast in tile.masts for sector in mast]
        self.level_dbm, self.margin_sigmas = (np.full(tile.size, -np.inf, np.float32) for _ in range(2))
        self.server = np.zeros(tile.size, np.int32)
        self.indoors = np.zeros(tile.size, bool)
        self.spare_db = np.full(tile.size if study.service.spreading_factor else 0, -np.inf, np.float32)
        self._service, self._spectrum = study.service, Spectrum.of(sectors, study.service)
        # Float64, since the server's own power is taken out again, and may be 100 dB above the rest.
        self._power_mw = np.zeros((len(self._spectrum.shares) if self._spectrum.load else 0, tile.size))
        self._own_mw = np.zeros(tile.size, np.float32)

    def enter(self, block: Block) -> tuple[dict[int, int], _Rim]:
        cells, covered_alone = block.cells, {}
        level_dbm, margin, server = self.level_dbm[cells], self.margin_sigmas[cells], self.server[cells]
        own_mw, rim, at_rim = self._own_mw[cells], block.rim, []
        for sector, signal in zip(block.sectors, block.signals):
            # Equal levels go to the first id, whatever the order of the masts.
            wins = (signal.level_dbm > level_dbm) | ((signal.level_dbm == level_dbm) & (server > sector.code))
            power_mw = milliwatts(signal.level_dbm)
            np.copyto(server, sector.code, where=wins)
            np.copyto(own_mw, power_mw, where=wins)
            np.fmax(level_dbm, signal.level_dbm, out=level_dbm)
            np.fmax(margin, signal.margin_sigmas, out=margin)
            if self._spectrum.load:
                self._power_mw[self._spectrum.carrier_of[sector.code]][cells] += power_mw
            if self._service.spreading_factor:
                spare_db = (signal.margin_sigmas - self._service.margin_sigmas) * signal.sigma_db
                self.spare_db[cells] = np.fmax(self.spare_db[cells], spare_db)
            covers = signal.margin_sigmas >= self._service.margin_sigmas
            covered_alone[sector.code] = int(np.count_nonzero(covers))
            at_rim.append((sector.code, power_mw[rim], covers[rim]))
        self.level_dbm[cells], self.margin_sigmas[cells], self.server[cells] = level_dbm, margin, server
        self._own_mw[cells] = own_mw
        if block.indoors is not None:
            self.indoors[cells[block.indoors]] = True
        return covered_alone, _Rim(cells[rim], at_rim)

    def unwanted_mw(self, cells: Array) -> Array:
        return self._spectrum.unwanted_mw(self.server[cells], self._own_mw[cells], self._power_mw[:, cells])

    def judge_rim(self, rim: _Rim, findings: Findings) -> None:
        """Count where a mast would still cover, or still cost another 1 dB of SINR, just beyond its radius."""
        server, caused_mw = self.server[rim.cells], np.zeros(len(rim.cells))
        is_own = np.isin(server, [code for code, *_ in rim.sectors])
        carrier_of, _, shares, _ = self._spectrum
        for code, power_mw, covers in rim.sectors:
            caused_mw += shares[carrier_of[server], carrier_of[code]] * power_mw
            findings.counts[RIM_COVERED] += int(np.count_nonzero(covers & (server == code)))
        interferes = ~is_own & (caused_mw > _ONE_DB_SHARE * self.unwanted_mw(rim.cells))
        findings.counts.update({RIM: len(server), RIM_INTERFERING: int(np.count_nonzero(interferes))})
