"""Running a job on each tile: in threads, or on a Dask cluster."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ..base.log import Log
from ..base.threads import core_count, in_threads
from ..paths.scene import Maps
from .cluster import Cluster

Work = Callable[[Any, Log, Any], Any]  # (job, log, threads)
Runner = Callable[[Work, Sequence[Any], Log], Generator[Any, None, None]]  # the results, in the order of the jobs
# Each tile sweeps on all cores. A second one fills the gaps while maps are read and results are written.
_TILES_AT_ONCE = 2


@contextmanager
def job_runner(scheduler: str | None, maps: Maps, log: Log) -> Iterator[Runner]:
    if not scheduler:
        yield in_own_threads
        return
    with Cluster(scheduler, maps, log) as cluster:
        yield cluster.run


def in_own_threads(work: Work, jobs: Sequence[Any], log: Log) -> Generator[Any, None, None]:
    shared, at_once = _SharedProgress(log, len(jobs)), min(_TILES_AT_ONCE, core_count())
    results = in_threads(lambda job: work(job, _Share(shared), None), jobs, _Share(shared, 0), at_once)
    try:
        for _ in jobs:
            yield next(results)
    finally:
        shared.stopped = True  # before `results` is dropped, which waits for the running jobs


class _SharedProgress:
    def __init__(self, log: Log, jobs: int) -> None:
        self.log, self.jobs, self.done, self.stopped = log, jobs, 0.0, False


class _Share(Log):
    """One job's part in a progress bar that several move at once."""

    def __init__(self, shared: _SharedProgress, weight: float = 1) -> None:
        super().__init__()
        self._shared, self._weight, self._fraction = shared, weight, 0.0

    def is_cancelled(self) -> bool:
        return self._shared.stopped or self._shared.log.is_cancelled()

    def show_progress(self, fraction: float) -> None:
        shared = self._shared
        shared.done += self._weight * (fraction - self._fraction)
        self._fraction = fraction
        shared.log.show_progress(min(shared.done / shared.jobs, 1))
