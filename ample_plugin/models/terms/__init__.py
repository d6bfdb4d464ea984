"""Every term that a model file may name. Each module here lists its own in `TERMS`."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

from ...base.arrays import Array
from ...base.discovery import declared
from ...base.lazy import memoised
from ...paths.paths import Paths
from ...sites.site import Transmitter
from .term import Term


@cache
def all_terms() -> dict[str, Term]:
    return declared(__name__, __path__, "TERMS")


@cache
def parse_term(text: str) -> Term:
    """The term with its arguments. Raises ValueError if there is no such term."""
    name, _, rest = text.partition(":")
    term = all_terms().get(name)
    words = rest.split(":", len(term.readers) - 1) if term and rest else []
    if term is None or len(words) != len(term.readers):
        raise ValueError(text)
    arguments = tuple(read(word) for read, word in zip(term.readers, words))
    needs = term.needs_of(*arguments) if term.needs_of else term.needs
    return replace(term, label=term.label.format(*arguments), needs=needs, arguments=arguments)


@memoised
def term_values(paths: Paths, tx: Transmitter, text: str) -> Array:
    """A value per receiver, or one number for all. Conditions and parameters that share a term share the work."""
    term = parse_term(text)
    return term.compute(paths, tx, *term.arguments)
