"""Jobs on a Dask cluster that the user has started."""

from __future__ import annotations

import hashlib
import math
import re
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from ..base.errors import AmpleError, Cancelled
from ..base.log import Log
from ..base.optional import require
from ..geo.rasters import open_raster
from ..paths.scene import Maps

CONNECT_TIMEOUT_S = 4.0
WORKERS_TIMEOUT_S = 30.0
_POLL_S = 0.2
_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[0-9a-fA-F:.]+\]):\d{1,5}")
_PACKAGE = __name__.partition(".")[0]


class Cluster:
    """Use it in a `with` statement, which connects and checks that the workers have this code and these maps."""

    def __init__(self, address: str, maps: Maps, log: Log) -> None:
        if not _ADDRESS.fullmatch(address):
            raise AmpleError(f"The scheduler '{address[:80]}' is no address. Give one such as tcp://10.0.0.5:8786.")
        self._address, self._log = address, log
        self._paths = [found.path for found in (maps.regions, maps.terrain) if found]
        self._distributed = require("distributed", "Running on a cluster (SCHEDULER)")

    def __enter__(self) -> Cluster:
        connect = partial(self._distributed.Client, self._address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        try:
            self._client = _awaited(connect, self._log, 2 * CONNECT_TIMEOUT_S)
        except Cancelled:
            raise
        except Exception as error:  # OSError, a timeout, or whatever another kind of server's answer causes
            raise AmpleError(
                f"No Dask scheduler answers at {self._address}. Start one with 'dask scheduler', check the address, or "
                "clear SCHEDULER to use this computer."
            ) from error
        try:
            self._check_workers()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(Exception):
            _awaited(self._client.close, Log(), CONNECT_TIMEOUT_S)

    def run(self, work: Callable[..., Any], jobs: Sequence[Any], log: Log) -> Generator[Any, None, None]:
        """The results in the order of the jobs. Only a few wait on the workers at a time."""
        running: deque[Any] = deque()
        sent = 0
        for done in range(len(jobs)):
            end = min(done + 2 * sum(self._threads(log, done / len(jobs)).values()), len(jobs))
            for job in jobs[sent:end]:
                running.append(
                    self._asked(self._client.submit, _Task(work, job), key=f"ample-{self._client.id}-{sent}")
                )
                sent += 1
            yield self._result(running.popleft(), log, done / len(jobs))

    def _result(self, future: Any, log: Log, progress: float) -> Any:
        while not future.done():
            self._threads(log, progress)
            time.sleep(_POLL_S / 4)
        return self._asked(future.result)

    def _threads(self, log: Log, progress: float) -> dict[str, int]:
        """Of each worker. With none, Dask would wait for ever."""
        deadline_s = time.monotonic() + WORKERS_TIMEOUT_S
        while True:
            log.progress(progress)
            threads: dict[str, int] = self._asked(self._client.nthreads)
            if threads:
                return threads
            if time.monotonic() > deadline_s:
                raise AmpleError(
                    f"The scheduler at {self._address} has had no workers for {WORKERS_TIMEOUT_S:g} s. Start some with "
                    f"'dask worker {self._address}'."
                )
            time.sleep(_POLL_S)

    def _check_workers(self) -> None:
        threads, own = self._threads(self._log, 0), _describe(self._paths)
        for worker, seen in self._asked(self._client.run, _describe, self._paths).items():
            if seen[0] != own[0]:
                raise AmpleError(
                    f"The worker {worker} has another version of AMPLE. Copy this one to it, and restart it."
                )
            for path, there, here in zip(self._paths, seen[1:], own[1:]):
                if there != here:
                    raise AmpleError(
                        f"The worker {worker} finds {'another raster' if there else 'no raster'} at {path}. Keep the "
                        "maps in a folder that has the same path on every machine."
                    )
        self._log.info(f"Running on {len(threads):,} Dask workers with {sum(threads.values()):,} threads in all.")

    def _asked(self, call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        try:
            return _awaited(partial(call, *arguments, **options), self._log)
        except (AmpleError, Cancelled):
            raise
        except Exception as error:
            if isinstance(error, ImportError) or re.search("No module named|deserializ", str(error)):
                raise AmpleError(
                    f"The cluster at {self._address} can't import AMPLE. Start the scheduler and the workers with "
                    f"NumPy and GDAL installed, and with the folder that holds '{_PACKAGE}' on their PYTHONPATH."
                ) from error
            reason = f"{type(error).__name__}: {str(error)[:200]}"
            raise AmpleError(f"The cluster at {self._address} failed ({reason}). See its own log.") from error


class _Task:
    """One object, since Dask would take a job's own tuples and lists apart in search of further tasks."""

    def __init__(self, work: Callable[..., Any], job: Any) -> None:
        self._work, self._job = work, job

    def __call__(self) -> Any:
        return self._work(self._job, Log(), 1)


def _awaited(call: Callable[[], Any], log: Log, timeout_s: float = math.inf) -> Any:
    """A call that can be given up. Dask waits for ever on a server that accepts a connection and then says nothing."""
    outcome: Future[Any] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    deadline_s = time.monotonic() + timeout_s
    threading.Thread(target=attempt, name="ample-cluster", daemon=True).start()
    while not wait([outcome], _POLL_S).done:
        if log.is_cancelled():
            raise Cancelled
        if time.monotonic() > deadline_s:
            raise TimeoutError
    return outcome.result()


def _describe(paths: Sequence[str]) -> list[Any]:
    """A digest of the code, then the size and place of each raster; None for one that can't be opened."""
    digest = hashlib.sha256()
    for file in sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix):
        digest.update(file.read_bytes().replace(b"\r", b""))
    found: list[Any] = [digest.hexdigest()]
    for path in paths:
        try:
            dataset = open_raster(path, "map")
            size = Path(path).stat().st_size if Path(path).is_file() else None
            found.append((size, dataset.RasterXSize, dataset.RasterYSize, *dataset.GetGeoTransform()))
        except AmpleError:
            found.append(None)
    return found
