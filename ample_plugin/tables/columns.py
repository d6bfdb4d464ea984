"""Finding a column by its name, in any letter case, in its usual spellings, and with a unit after it."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

from ..base.errors import AmpleError
from ..base.units import OWN_UNITS, Units

_REMARKS = re.compile(r"(?<![a-z])(in|agl|above ground|wgs ?84)(?![a-z])")
_SHAPEFILE_NAME_LENGTH = 10
_LISTED_NAMES = 12


class Column(NamedTuple):
    name: str  # as the table spells it
    unit: str = ""  # that of its bare numbers, if its name states one
    units: Units = OWN_UNITS  # those that a cell may state


@dataclass(frozen=True)
class Quantity:
    """What a column may hold. `spellings` are without a unit, split by spaces, and the most trusted comes first."""

    name: str
    spellings: str
    units: Units = field(default_factory=dict)

    @cached_property
    def forms(self) -> dict[str, str]:
        """The `name_key` of each name that it goes by, with the unit that the name states."""
        forms = {name_key(self.name): self._stated_unit(self.name)}
        for spelling in (*self.spellings.split(), self.name):
            for unit in (*self.units, ""):
                forms.setdefault(name_key(spelling) + name_key(unit), unit if name_key(unit) else "")
        forms.setdefault(name_key(self.name[:_SHAPEFILE_NAME_LENGTH]), "")
        return forms

    def columns(self, names: Iterable[str]) -> list[Column]:
        """Every column that holds this quantity, the likeliest first."""
        by_key: dict[str, list[str]] = {}
        for name in names:
            by_key.setdefault(name_key(name), []).append(name)
        return [Column(name, unit, self.units) for form, unit in self.forms.items() for name in by_key.get(form, ())]

    def find(self, names: Iterable[str]) -> Column | None:
        return next(iter(self.columns(names)), None)

    def named(self, wanted: str, names: Sequence[str], table: str) -> Column:
        """The column that a user asked for by name."""
        close = [name for name in names if name_key(name) == name_key(wanted) != ""]
        name = wanted if wanted in names else close[0] if close else None
        if name is None:
            similar = difflib.get_close_matches(wanted, names, 1)
            advice = f"Did you mean '{similar[0]}'?" if similar else f"Its columns are: {listed(names)}."
            raise AmpleError(f"{table} has no column '{wanted}'. {advice}")
        return self.column(name)

    def column(self, name: str) -> Column:
        """A column that is known to hold this quantity, with the unit that its name states."""
        return self.find([name]) or Column(name, self._stated_unit(name), self.units)

    def _stated_unit(self, name: str) -> str:
        words = re.findall(r"[^\W\d_]+", unicodedata.normalize("NFKC", name).lower())
        return words[-1] if len(words) > 1 and words[-1] in self.units else ""


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """What is left of a name without case, accents, punctuation and remarks: 'Height (m AGL)' gives 'heightm'."""
    text = _REMARKS.sub("", unicodedata.normalize("NFKD", name).lower())
    return "".join(filter(str.isalnum, text.replace("μ", "u")))


def listed(names: Iterable[str], form: str = "'{:.40}'") -> str:
    """Names for a message, cut short."""
    quoted = list(map(form.format, names))
    more = len(quoted) - _LISTED_NAMES
    return ", ".join(quoted[:_LISTED_NAMES]) + (f" and {more:,} more" if more > 0 else "")
