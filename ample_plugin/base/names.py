"""What a mistyped name was meant to be."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


def nearest_name(name: str, known: Iterable[str], least_likeness: float = 0.6) -> str | None:
    """The known name that is most like this one, in any letter case. None if none comes close."""
    spellings = {each.casefold(): each for each in known}
    close = difflib.get_close_matches(name.casefold(), spellings, 1, least_likeness)
    return spellings[close[0]] if close else None


def did_you_mean(name: str, known: Iterable[str], otherwise: str = "") -> str:
    """The last sentence of an error about an unknown name: the nearest one, else `otherwise`, else all of them."""
    names = list(known)
    nearest = nearest_name(name, names)
    return f"Did you mean '{nearest}'?" if nearest else otherwise or f"Use one of: {', '.join(names)}."
