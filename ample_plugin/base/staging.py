"""Output files that appear together and whole, or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from .errors import AmpleError

# An old file's statistics, overviews, indexes and column types would show through the new one.
_STALE_ENDINGS = (".aux.xml", ".ovr", "-wal", "-shm")
_STALE_SUFFIXES = {".shp": (".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx"), ".csv": (".csvt",)}
_IN_USE = "Close it in QGIS and other programs, or choose another name."


def check_output(path: str | Path, suffixes: Sequence[str]) -> None:
    """Refuse a path that can't be written, before the long work starts."""
    path = Path(path)
    if path.is_dir():
        raise AmpleError(f"The output {path} is a folder. Give a file name.")
    if path.suffix.lower() not in suffixes:
        raise AmpleError(f"The output {path} has an unknown extension. Use {' or '.join(suffixes[:4])}.")
    if not path.parent.is_dir():
        raise AmpleError(f"The folder of the output {path} doesn't exist. Create it, or choose another.")
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise AmpleError(f"The output {path} can't be written. Choose a place where you may write.")


def is_same_file(first: str | Path, second: str | Path) -> bool:
    return os.path.exists(first) and os.path.exists(second) and os.path.samefile(first, second)


class Staging:
    """Hands out a scratch path for each output. `commit` moves them into place, with their sidecar files."""

    def __init__(self) -> None:
        self._folders: list[Path] = []
        self._staged: dict[Path, Path] = {}

    def scratch(self, path: str | Path, suffixes: Sequence[str]) -> Path:
        """A path of the same name that is never moved into place."""
        try:
            check_output(path, suffixes)
            # Beside the output, so that a move is a rename.
            self._folders.append(Path(tempfile.mkdtemp(prefix=".ample-", dir=Path(path).absolute().parent)))
        except OSError as error:
            raise AmpleError(f"The output {path} can't be written: {error.strerror}. Choose another place.") from error
        return self._folders[-1] / Path(path).name

    def stage(self, path: str | Path, suffixes: Sequence[str]) -> str:
        staged = self.scratch(path, suffixes)
        final = Path(path).parent.resolve() / staged.name
        if final in self._staged:
            raise AmpleError(f"Two outputs are both set to {path}. Give each its own file.")
        try:
            if final.exists():
                os.rename(final, final)  # changes nothing, but fails on Windows if the file is open
        except OSError as error:
            raise AmpleError(f"The output {path} can't be replaced: {error.strerror}. {_IN_USE}") from error
        self._staged[final] = staged
        return str(staged)

    def commit(self, *last_steps: Callable[[], None]) -> None:
        """If a move or one of the last steps fails, the old files come back."""
        moved: list[tuple[Path, Path]] = []
        try:
            for final, staged in self._staged.items():
                if staged.exists():
                    _put_in_place(staged, final, moved)
            for step in last_steps:
                step()
        except BaseException:
            for source, target in reversed(moved):
                with suppress(OSError):
                    os.replace(target, source)
            raise

    def discard(self) -> None:
        for folder in self._folders:
            shutil.rmtree(folder, ignore_errors=True)
        self._folders.clear()
        self._staged.clear()


def _put_in_place(staged: Path, final: Path, moved: list[tuple[Path, Path]]) -> None:
    try:
        new = {part: final.with_name(part.name) for part in staged.parent.iterdir()}
        stale = [final.with_name(final.name + ending) for ending in _STALE_ENDINGS]
        stale += map(final.with_suffix, _STALE_SUFFIXES.get(final.suffix.lower(), ()))
        aside = Path(tempfile.mkdtemp(dir=staged.parent))
        old = {part: aside / part.name for part in (*new.values(), *stale) if part.is_file()}
        for source, target in (*old.items(), *new.items()):
            os.replace(source, target)
            moved.append((source, target))
    except OSError as error:
        raise AmpleError(f"The output {final} can't be replaced: {error.strerror}. {_IN_USE}") from error
