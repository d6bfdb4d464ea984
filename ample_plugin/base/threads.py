"""Work on all cores. Threads only: a child Python process would start another QGIS on Windows and macOS."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from .log import Log

Job = TypeVar("Job")
Result = TypeVar("Result")

# Beyond this, threads mostly wait for the interpreter lock.
_MAX_THREADS = 8


def core_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MAX_THREADS)


def in_threads(
    work: Callable[[Job], Result], jobs: Sequence[Job], log: Log, threads: int | None = None
) -> Iterator[Result]:
    """The results in the order of the jobs, with progress and cancelling. Only a few are held at a time."""
    threads = min(threads or core_count(), len(jobs))
    if threads <= 1:
        for done, job in enumerate(jobs):
            log.progress(done / len(jobs))
            yield work(job)
        return
    pool = ThreadPoolExecutor(threads, thread_name_prefix="ample")
    try:
        ahead = 2 * threads
        running: deque[Future[Result]] = deque(pool.submit(work, job) for job in jobs[:ahead])
        for done in range(len(jobs)):
            log.progress(done / len(jobs))
            result = running.popleft().result()
            if done + ahead < len(jobs):
                running.append(pool.submit(work, jobs[done + ahead]))
            yield result
    finally:
        pool.shutdown(cancel_futures=True)
