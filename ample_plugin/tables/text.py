"""Opening a text file in whatever encoding it was saved."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from ..base.errors import AmpleError
from ..base.log import Log

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FALLBACK = "cp1252"
_BLOCK_BYTES = 1 << 20
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")


@contextmanager
def open_text(
    path: str | Path, max_bytes: int, log: Log | None = None, encoding: str | None = None
) -> Iterator[TextIO]:
    """The file, with every kind of line end as a line feed. `log` hears of an encoding that had to be assumed."""
    try:
        check_file(path, max_bytes)
        chosen = _checked(encoding) if encoding else _detect(Path(path))
        if log and chosen == _FALLBACK and not encoding:
            log.assumed(
                f"{Path(path).name} is not UTF-8, so it is read as Western European text. Numbers are not affected; "
                "if names look wrong, give its encoding or save it as UTF-8."
            )
        with open(path, encoding=chosen, errors="replace") as file:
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


def _checked(encoding: str) -> str:
    try:
        "".encode(encoding)
    except (LookupError, ValueError):
        raise AmpleError(f"The encoding '{encoding}' is not known. Use one such as utf-8, cp1251 or gbk.") from None
    return "utf-8-sig" if codecs.lookup(encoding).name == "utf-8" else encoding


def _detect(path: Path) -> str:
    with path.open("rb") as file:
        block = file.read(_BLOCK_BYTES)
        for mark, encoding in _MARKS:
            if block.startswith(mark):
                return encoding
        start = block[:2000]
        even, odd = start[::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
            return "utf-16-le" if odd > even else "utf-16-be"
        if len(_CONTROL.findall(start)) + even + odd > 4 + len(start) / 50:
            raise AmpleError(
                f"{path} is not a text file. Unpack it, or export it as text from the program that made it."
            )
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while block:
                decoder.decode(block)
                block = file.read(_BLOCK_BYTES)
        except UnicodeDecodeError:
            return _FALLBACK
    return "utf-8"
