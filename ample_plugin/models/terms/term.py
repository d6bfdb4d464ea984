"""What a term is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...base.arrays import Array


@dataclass(frozen=True)
class Term:
    """One quantity of a path, which a model multiplies by a coefficient.

    In a model file it is written `name`, or `name:argument:argument`. A released term never changes its meaning.
    """

    compute: Callable[..., Array]  # (paths, site, *arguments): a float32 value per receiver, or one number for all
    label: str  # for people; {0} and {1} stand for the arguments
    arguments: tuple[Callable[[str], Any], ...] = ()  # each reads one, and raises ValueError if it is wrong
    needs_regions: bool = False
    needs_elevation: bool = False
    margin_m: float = 0.0  # how far it looks around the receiver


def one_of(*options: str) -> Callable[[str], str]:
    def read(text: str) -> str:
        if text not in options:
            raise ValueError(text)
        return text

    return read


def positive(text: str) -> float:
    if not 0 < float(text) < 1e9:
        raise ValueError(text)
    return float(text)
