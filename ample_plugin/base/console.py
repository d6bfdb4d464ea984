"""Standard output, which carries the results of `qgis_process --json`."""

from __future__ import annotations

import ctypes
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_STDOUT = 1
_lock, _restore = threading.Lock(), ExitStack()
_users = 0


@contextmanager
def quiet_stdout() -> Iterator[None]:
    """Drop what compiled code prints. That holds for the whole process, until the last thread leaves."""
    global _users
    with _lock:
        _users += 1
        if _users == 1:
            with suppress(OSError):  # a window has no standard output
                _divert()
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _restore.close()


def _divert() -> None:
    flush = ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush  # C keeps its own buffer
    flush(None)
    kept = os.dup(_STDOUT)
    _restore.callback(os.close, kept)
    _restore.callback(os.dup2, kept, _STDOUT)
    _restore.callback(flush, None)
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), _STDOUT)
