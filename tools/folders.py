"""Where the real data is, and where the files made from it go."""

from __future__ import annotations

import functools
import os
import tempfile
from pathlib import Path


class NoData(Exception):
    """The real data can't be found."""


def data_folder() -> Path:
    """The real data, which belongs to others and so is not in the repository."""
    folder = os.environ.get("AMPLE_DATA")
    if not folder or not Path(folder).is_dir():
        raise NoData("the real data is absent: set AMPLE_DATA to its folder")
    return Path(folder)


def scratch() -> Path:
    """A folder that is removed by `clear_scratch`, or when the process ends."""
    return Path(_scratch().name)


def clear_scratch() -> None:
    _scratch().cleanup()
    _scratch.cache_clear()


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="ample-scratch-")
