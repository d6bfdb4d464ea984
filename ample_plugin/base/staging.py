"""Output files that appear together and whole, or not at all."""

from __future__ import annotations

import errno
import os
import secrets
import shutil
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from .errors import AmpleError

# An old file's statistics, overviews, masks, journals, indexes and column types would show through the new one.
_STALE_ENDINGS = (".aux.xml", ".ovr", ".msk", "-wal", "-shm", "-journal")
_STALE_SUFFIXES = {
    ".shp": (".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx"),
    ".csv": (".csvt",),
    ".gml": (".gfs",),
    ".tab": (".ind",),
}
_IN_USE = "Close it in QGIS and other programs, or choose another name."
_DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)
_PREFIX, _RANDOM_BYTES, _ASIDE = ".ample-", 4, ".replaced"
_ABANDONED_AFTER_S = 24 * 3600


def check_output(path: str | Path, suffixes: Sequence[str]) -> None:
    """Refuse a path that can't be written, before the long work starts."""
    path = Path(path)
    try:
        if path.is_dir():
            raise AmpleError(f"The output {path} is a folder. Give a file name.")
        if path.suffix.lower() not in suffixes:
            raise AmpleError(f"The output {path} has an unknown extension. Use {' or '.join(suffixes[:4])}.")
        if not path.parent.is_dir():
            raise AmpleError(f"The folder of the output {path} doesn't exist. Create it, or choose another.")
        if path.exists() and not os.access(path, os.W_OK):
            raise AmpleError(f"The output {path} can't be written. Choose a place where you may write.")
        _new_folder(path.parent).rmdir()  # on Windows, os.access is true of any folder
    except OSError as error:
        raise unwritable(path, error) from error


def check_replaceable(path: str | Path) -> None:
    try:
        if os.path.exists(path):
            os.rename(path, path)  # changes nothing, but fails on Windows if the file is open
    except OSError as error:
        raise _irreplaceable(path, error) from error


def unwritable(path: str | Path, error: OSError) -> AmpleError:
    cure = "Check that its disk has room, or choose" if error.errno in _DISK_FAULTS else "Choose"
    return AmpleError(f"The output {path} can't be written: {error.strerror}. {cure} another place.")


def place_key(path: str | Path) -> str:
    """Equal for two spellings of one place. Letter case is ignored, as it is on Windows and macOS."""
    return os.path.realpath(path).casefold()


def is_same_file(first: str | Path, second: str | Path) -> bool:
    if not (os.path.exists(first) and os.path.exists(second) and os.path.samefile(first, second)):
        return False
    # WebDAV and some cloud drives give every file the number 0, which is all that samefile compares.
    return os.stat(first).st_ino != 0 or place_key(first) == place_key(second)


class Staging:
    """Hands out a scratch path for each output. `commit` moves them into place, with the files written beside them.

    Use it in a `with` statement, which removes what is left, and makes errors name the outputs, not the scratch paths.
    """

    def __init__(self) -> None:
        self._staged: dict[Path, Path] = {}

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            reworded = self._reworded(error)
        finally:
            self.discard()
        if reworded:
            raise reworded from error

    def stage(self, path: str | Path, suffixes: Sequence[str]) -> str:
        check_output(path, suffixes)
        final = Path(path).parent.resolve() / Path(path).name
        if place_key(final) in map(place_key, self._staged):
            raise AmpleError(f"Two outputs are both set to {path}. Give each its own file.")
        check_replaceable(path)
        _sweep(final.parent)
        try:
            self._staged[final] = _new_folder(final.parent) / final.name  # beside the output: a move is a rename
        except OSError as error:
            raise unwritable(path, error) from error
        return str(self._staged[final])

    def replaced(self) -> dict[Path, Path]:
        """The files that `commit` would replace or remove, each with the output that does so."""
        return {old: final for final, staged in self._written() for old in _old_files(staged, final)}

    def commit(self, *last_steps: Callable[[], None]) -> None:
        """If a move or one of the last steps fails, the old files come back."""
        moved: list[tuple[Path, Path]] = []
        try:
            for final, staged in self._written():
                if final.exists():
                    _settle(staged, final)
            for final, staged in self._written():
                _put_in_place(staged, final, moved)
            for step in last_steps:
                step()
        except BaseException:
            for source, target in reversed(moved):
                with suppress(OSError):
                    os.replace(target, source)
            # A folder with an old file that couldn't come back holds its only copy, so it stays.
            self._staged = {final: path for final, path in self._staged.items() if not _holds_old_files(path.parent)}
            raise

    def discard(self) -> None:
        for staged in self._staged.values():
            shutil.rmtree(staged.parent, ignore_errors=True)
        self._staged.clear()

    def _written(self) -> list[tuple[Path, Path]]:
        return [(final, staged) for final, staged in self._staged.items() if staged.exists()]

    def _reworded(self, error: BaseException | None) -> AmpleError | None:
        cause = error.__cause__ if isinstance(error, AmpleError) else error
        for final, staged in self._staged.items():
            if isinstance(error, (AmpleError, OSError)) and staged.parent.name in str(error):
                if isinstance(cause, OSError):
                    return unwritable(final, cause)
                return AmpleError(str(error).replace(str(staged.parent), str(final.parent)))
        # A failed write names no file. It is the one that was written last.
        if isinstance(error, OSError) and error.errno in _DISK_FAULTS and not error.filename:
            parts = [(part, final) for final, staged in self._staged.items() for part in staged.parent.iterdir()]
            if parts:
                return unwritable(max(reversed(parts), key=lambda pair: pair[0].stat().st_mtime_ns)[1], error)
        return None


def write_file(path: str | Path, content: bytes) -> None:
    """One file on its own."""
    with Staging() as staging:
        Path(staging.stage(path, [Path(path).suffix.lower()])).write_bytes(content)
        staging.commit()


def _new_folder(parent: Path) -> Path:
    """Not mkdtemp, whose private access rights a file on Windows would keep after its move."""
    folder = parent / f"{_PREFIX}{secrets.token_hex(_RANDOM_BYTES)}"
    folder.mkdir()
    return folder


def _sweep(parent: Path) -> None:
    """Remove the scratch folders of runs that were killed."""
    with suppress(OSError):
        for folder in parent.glob(_PREFIX + "[0-9a-f]" * 2 * _RANDOM_BYTES):
            idle_s = time.time() - max(path.stat().st_mtime for path in (folder, *folder.iterdir()))
            if idle_s > _ABANDONED_AFTER_S and not _holds_old_files(folder):
                shutil.rmtree(folder)


def _holds_old_files(folder: Path) -> bool:
    return any(folder.glob(f"{_ASIDE}/*"))


def _old_files(staged: Path, final: Path) -> list[Path]:
    places = [final.with_name(part.name) for part in staged.parent.iterdir()]
    places += [final.with_name(final.name + ending) for ending in _STALE_ENDINGS]
    places += map(final.with_suffix, _STALE_SUFFIXES.get(final.suffix.lower(), ()))
    return list(filter(os.path.isfile, dict.fromkeys(places)))


def _settle(staged: Path, final: Path) -> None:
    """An old file goes only when the new one is on the disk, since a network drive reports a full disk late."""
    try:
        for part in filter(Path.is_file, staged.parent.iterdir()):
            with open(part, "rb+") as file:
                os.fsync(file.fileno())
            with suppress(OSError):
                shutil.copymode(final.with_name(part.name), part)
    except OSError as error:
        if error.errno in _DISK_FAULTS:  # others say that this kind of drive can't be asked
            raise unwritable(final, error) from error


def _put_in_place(staged: Path, final: Path, moved: list[tuple[Path, Path]]) -> None:
    try:
        new = {part: final.with_name(part.name) for part in staged.parent.iterdir()}
        old = {part: staged.parent / _ASIDE / part.name for part in _old_files(staged, final)}
        (staged.parent / _ASIDE).mkdir()
        for source, target in (*old.items(), *new.items()):
            os.replace(source, target)
            moved.append((source, target))
    except OSError as error:
        raise (unwritable if error.errno in _DISK_FAULTS else _irreplaceable)(final, error) from error


def _irreplaceable(path: str | Path, error: OSError) -> AmpleError:
    return AmpleError(f"The output {path} can't be replaced: {error.strerror}. {_IN_USE}")
