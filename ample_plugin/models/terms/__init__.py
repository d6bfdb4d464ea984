"""Every term that a model file may name. Each module here lists its own in `TERMS`."""

from __future__ import annotations

from functools import cache
from typing import Any

from ...base.arrays import Array
from ...base.discovery import submodules
from ...base.lazy import memoised
from ...paths.paths import Paths
from ...sites.site import Site
from .term import Term


@cache
def all_terms() -> dict[str, Term]:
    modules = submodules(__name__, __path__)
    return {name: term for module in modules for name, term in getattr(module, "TERMS", {}).items()}


@cache
def parse_term(text: str) -> tuple[Term, tuple[Any, ...]]:
    """The term and its arguments. Raises ValueError if there is no such term."""
    name, _, rest = text.partition(":")
    term = all_terms().get(name)
    arguments = rest.split(":", len(term.arguments) - 1) if term and rest else []
    if term is None or len(arguments) != len(term.arguments):
        raise ValueError(text)
    return term, tuple(read(argument) for read, argument in zip(term.arguments, arguments))


def term_label(text: str) -> str:
    term, arguments = parse_term(text)
    return term.label.format(*arguments)


@memoised
def term_values(paths: Paths, site: Site, text: str) -> Array:
    """A value per receiver, or one number for all. Conditions and parameters that share a term share the work."""
    term, arguments = parse_term(text)
    return term.compute(paths, site, *arguments)
