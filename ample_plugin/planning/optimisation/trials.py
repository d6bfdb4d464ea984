"""Whether a gain survives the model's own error: both plans, tried on the same random errors."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.log import Log
from ..layout import Layout
from ..sectors import Sector
from .network import Network, Reception

_TRIALS, _ALLOWED_FAILURES = 20, 1
_PATCH_M, _LEAST_PATCHES_ACROSS = 100.0, 10
# The shares of the variance: of a patch for all masts, of a patch for one mast, and of one mast everywhere.
_PLACE, _PATH, _MAST = np.sqrt([0.5, 0.25, 0.25]).tolist()
_PATH_DRAWS = 4093  # the patches of a mast reuse these


@dataclass(frozen=True)
class Trials:
    gains_percent: Array  # in points of the share that truly has service, for each trial

    @property
    def wins(self) -> int:
        return int(np.count_nonzero(self.gains_percent > 0))

    @property
    def survives(self) -> bool:
        return self.wins >= _TRIALS - _ALLOWED_FAILURES

    def summary(self) -> str:
        gains = self.gains_percent
        return (
            f"The gain {'survives' if self.survives else 'may not survive'} the model's error: with random errors of "
            f"that size, the new plan serves more in {self.wins} of {_TRIALS} trials, by {gains.mean():+.1f} points "
            f"on average ({gains.min():+.1f} to {gains.max():+.1f})."
        )


def try_errors(network: Network, layout: Layout, after: Sequence[Sector], log: Log) -> Trials:
    """In a trial the levels are taken as true, so they need no margin for the reliability."""
    sample, random = network.sample, np.random.default_rng(0)
    side_cells = max(min(_PATCH_M / layout.study.cell_size_m, max(layout.grid.shape) / _LEAST_PATCHES_ACROSS), 1)
    patch = np.unique(sample.row // side_cells * layout.grid.width + sample.column // side_cells, return_inverse=True)[
        1
    ]
    points = {trace.mast: trace.points for trace in sample.traces}
    draw_of = {mast: (patch[own] % _PATH_DRAWS).astype(np.int16) for mast, own in sorted(points.items())}
    # The given plan's sigma serves both, since turning an antenna doesn't change the ground.
    levels_dbm, sigmas_db = zip(*(trace.signal(sector) for trace, sector in zip(sample.traces, layout.sectors)))
    plans = (layout.sectors, levels_dbm), (after, [trace.signal(own)[0] for trace, own in zip(sample.traces, after)])

    def receptions(sectors: Sequence[Sector], levels: Sequence[Array], errors: dict[int, Array]) -> Iterator[Reception]:
        for trace, sector, level_dbm, sigma_db in zip(sample.traces, sectors, levels, sigmas_db):
            true_dbm = level_dbm + sigma_db * errors[trace.mast]
            yield Reception(true_dbm, true_dbm >= sector.needed_dbm)

    gains = []
    for done in range(_TRIALS):
        log.progress(done / _TRIALS)
        shared, errors = (_PLACE * random.standard_normal(patch.max() + 1, np.float32))[patch], {}
        for mast, draws in draw_of.items():
            own = _PATH * random.standard_normal(_PATH_DRAWS, np.float32) + _MAST * float(random.standard_normal())
            errors[mast] = shared[points[mast]] + own[draws]
        old, new = (network.load(receptions(sectors, levels, errors)) for sectors, levels in plans)
        gains.append(100 * (new - old) / sample.total)
    return Trials(np.array(gains))
