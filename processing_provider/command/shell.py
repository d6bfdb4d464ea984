"""Words as a shell must get them."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Sequence
from pathlib import Path

from ...ample_plugin.base.errors import AmpleError


def quoted(text: str, for_windows: bool) -> str:
    if not for_windows:
        return shlex.quote(text)
    if re.fullmatch(r"[\w.:/\\-]+", text):
        return text
    # cmd.exe expands %NAME% even within quotes, so each % stands outside them, behind a caret.
    return "^%".join(_in_quotes(part) if part else "" for part in text.split("%")) or '""'


def command_line(program: Path, arguments: Sequence[str]) -> str | list[str]:
    """What `subprocess` needs. A batch file's arguments pass through cmd.exe, which would obey a bare | or &."""
    if program.suffix.lower() not in (".bat", ".cmd"):
        return [str(program), *arguments]
    if any("\n" in argument or "\r" in argument for argument in arguments):
        raise AmpleError(f"An argument has a line break, which {program.name} can't pass on. Put it on one line.")
    words = " ".join(quoted(word, for_windows=True) for word in (str(program), *arguments))
    return f'"{os.environ.get("COMSPEC", "cmd.exe")}" /d /v:off /s /c "{words}"'


def _in_quotes(text: str) -> str:
    """Backslashes before a quote are doubled, or the program would take that quote as text."""
    return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", text).replace('"', '""') + '"'
