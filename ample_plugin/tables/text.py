"""Opening a text file in whatever encoding it was saved."""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from ..base.errors import AmpleError
from ..base.log import STANDING, Log
from ..base.optional import require

_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]  # Latin-1 fits the bytes that Windows-1252 lacks
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")


@contextmanager
def open_text(
    path: str | Path, max_bytes: int, log: Log | None = None, encoding: str | None = None
) -> Iterator[TextIO]:
    """The file, with every kind of line end as a line feed. `log` hears of an encoding that had to be assumed."""
    try:
        check_file(path, max_bytes)
        chosen = _codec(encoding or _encoding_of(Path(path), log or Log()))
        with open(path, encoding=chosen, errors="replace") as file:
            start = file.read(2000)
            if len(_CONTROL.findall(start)) > 4 + len(start) / 50:
                raise AmpleError(
                    f"{path} is not a text file. Unpack it, or export it as text from the program that made it."
                )
            file.seek(0)
            yield file
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise AmpleError(f"{path} can't be read: {cause}. Check the file, and that no program has locked it.") from None


def check_file(path: str | Path, max_bytes: int) -> None:
    if not Path(path).is_file():
        raise AmpleError(f"There is no file {path}. Check the path.")
    size = Path(path).stat().st_size
    if size > max_bytes:
        raise AmpleError(
            f"{path} has {size / 1e6:,.0f} MB, over the limit of {max_bytes / 1e6:,.0f} MB for such a file. "
            "Check that it is the right one, or split it."
        )


def _codec(encoding: str) -> str:
    try:
        "".encode(encoding)
    except (LookupError, ValueError):
        raise AmpleError(f"The encoding '{encoding}' is not known. Use one such as utf-8, cp1251 or gbk.") from None
    return "utf-8-sig" if codecs.lookup(encoding).name == "utf-8" else encoding


def _encoding_of(path: Path, log: Log) -> str:
    library = require("charset_normalizer", f"Reading the text file {path.name}")
    # Its test for natural language rejects or misreads short tables, so that test is given one character to judge.
    sample = {"steps": 1, "chunk_size": 1, "threshold": math.inf, "preemptive_behaviour": False}
    encoding = library.from_path(path, cp_isolation=_ENCODINGS, **sample).best().encoding
    if not encoding.startswith("utf"):
        log.assumed(
            f"{path.name} is not UTF-8, so it is read as Western European text. Numbers are not affected; if names "
            "look wrong, give its encoding or save it as UTF-8.",
            STANDING,
        )
    return str(encoding)
