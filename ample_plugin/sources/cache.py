"""Checked replies, kept on disk so that a second run needs no connection."""

from __future__ import annotations

import hashlib
import os
import tempfile
from contextlib import suppress
from pathlib import Path

from ..base.errors import AmpleError

FOLDER_VARIABLE = "AMPLE_CACHE"
DEFAULT_LIMIT_MB = 2000.0
_SUFFIX = ".ample-download"  # the folder may be the user's, and nothing else in it is touched


def default_folder() -> Path:
    """Not in QGIS's profile, since the `ample` command throws its own away."""
    usual = Path(os.environ.get("LOCALAPPDATA") or Path.home() / ".cache", "ample-downloads")
    return Path(os.environ.get(FOLDER_VARIABLE) or usual)


class Cache:
    """Several runs may share one, so any file may vanish at any time."""

    def __init__(self, folder: str | Path | None = None) -> None:
        self.folder = Path(folder).expanduser() if folder else default_folder()

    def create(self) -> None:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise self._unwritable(error) from error

    def get(self, key: str) -> bytes | None:
        """None if it was never kept, or has been damaged since."""
        try:
            stored = self._path(key).read_bytes()
        except FileNotFoundError:
            return None
        with suppress(OSError):  # a cache may be read-only
            os.utime(self._path(key))
        digest, _, content = stored.partition(b"\n")
        return content if digest == _digest(content).encode() else None

    def put(self, key: str, content: bytes) -> None:
        try:
            handle, partial = tempfile.mkstemp(_SUFFIX, dir=self.folder)
            with os.fdopen(handle, "wb") as file:
                file.writelines([_digest(content).encode(), b"\n", content])
            os.replace(partial, self._path(key))
        except OSError as error:
            raise self._unwritable(error) from error

    def forget(self, key: str) -> None:
        self._path(key).unlink(missing_ok=True)

    def size_mb(self) -> float:
        return sum(size for _, size, _ in self._entries()) / 1e6

    def trim(self, limit_mb: float) -> None:
        """Remove what has gone unused for longest, until the rest fits."""
        kept_bytes = 0
        for _, size, path in sorted(self._entries(), reverse=True):
            kept_bytes += size
            if kept_bytes > limit_mb * 1e6:
                with suppress(OSError):
                    path.unlink()

    def clear(self) -> None:
        self.trim(-1)

    def _entries(self) -> list[tuple[int, int, Path]]:
        """The time of each file's last use, its size and its path."""
        found = []
        for path in self.folder.glob(f"*{_SUFFIX}"):
            with suppress(FileNotFoundError):
                status = path.stat()
                found.append((status.st_mtime_ns, status.st_size, path))
        return found

    def _path(self, key: str) -> Path:
        return self.folder / f"{_digest(key.encode())}{_SUFFIX}"

    def _unwritable(self, error: OSError) -> AmpleError:
        return AmpleError(f"The cache {self.folder} can't be written: {error.strerror}. Choose another folder (CACHE).")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
