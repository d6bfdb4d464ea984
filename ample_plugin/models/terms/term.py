"""What a term is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...base.arrays import Array
from ...paths.needs import Needs
from ..traits import Trait


@dataclass(frozen=True)
class Term:
    """One quantity of a path, which a model multiplies by a coefficient.

    In a model file it is written `name`, or `name:argument:argument`. A released term never changes its meaning.
    """

    compute: Callable[..., Array]  # (paths, tx, *arguments): a float32 value per receiver, or one number for all
    label: str  # for people; {0} and {1} stand for the arguments
    traits: Trait = Trait.NONE
    readers: tuple[Callable[[str], Any], ...] = ()  # each reads an argument, and raises ValueError if it is wrong
    needs: Needs = Needs()
    clamps: str = ""  # a key of the model's ranges, outside which it takes the nearest value
    needs_of: Callable[..., Needs] | None = None  # (*arguments): its needs, where they depend on those
    arguments: tuple[Any, ...] = ()  # filled in by `parse_term`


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
