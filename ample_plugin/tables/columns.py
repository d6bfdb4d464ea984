"""Finding a column by its name, in any letter case, in its usual spellings, and with a unit after it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

from ..base.errors import AmpleError
from ..base.log import Log
from ..base.names import did_you_mean
from ..base.units import ALL_UNITS, MEGAWATT, OWN_UNITS, Units, symbol_of, unit_key

_REMARKS = re.compile(r"(?<=[^a-z])(agl|a\.g\.l|above.ground(.level)?|wgs ?84)(?![a-z])")
_IN_A_UNIT = re.compile(r"(?<![a-z])in(?=[^a-z]+[a-z])")  # 'height in m', but not 'height (in)'
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*[^\W\d_][^()\[\]]*)[)\]]")
_UNIT_COLUMN = re.compile(r"(?:units?|uom)(?:ofmeasure(?:ment)?|of)?(.*)|(.*?)(?:units?|uom)(?:ofmeasure(?:ment)?)?")
_SHAPEFILE_NAME_LENGTH = 10
_LISTED_NAMES = 12


class Column(NamedTuple):
    name: str  # as the table spells it
    unit: str = ""  # that of its bare numbers, if its name states one
    units: Units = OWN_UNITS  # those that a cell may state
    unit_column: str = ""  # one that states each row's unit
    doubt: str = ""  # a warning, if the name may state a unit that is not known

    def report(self, log: Log) -> None:
        """Say what is converted, and what may be in another unit."""
        if self.doubt:
            log.suspect(self.doubt)
        elif self.unit_column:
            log.info(f"'{self.name}' is converted from the units in '{self.unit_column}'.")
        elif self.unit and self.units[self.unit](2.0) != 2:
            log.info(f"'{self.name}' is converted from {symbol_of(self.unit)}.")


@dataclass(frozen=True)
class Quantity:
    """What a column may hold. `spellings` are without a unit, split by spaces, and the most trusted comes first."""

    name: str
    spellings: str
    units: Units = field(default_factory=dict)
    placeholders: tuple[float, ...] = ()  # what a column without this quantity is filled with, besides the usual ones

    @cached_property
    def forms(self) -> dict[str, tuple[int, str]]:
        """The `name_key` of each name that it goes by, with its rank and the unit that the name states."""
        forms = {name_key(self.name): self._unit_among(_words(self.name))}
        for spelling in self.spellings.split():
            for unit in (*self.units, ""):
                forms.setdefault(name_key(spelling) + name_key(unit), unit if name_key(unit) else "")
        for unit in self.units if not forms[name_key(self.name)] else ():
            forms.setdefault(name_key(self.name) + name_key(unit), unit)
        forms.setdefault(name_key(self.name[:_SHAPEFILE_NAME_LENGTH]), "")
        return {form: (rank, unit) for rank, (form, unit) in enumerate(forms.items())}

    def columns(self, names: Iterable[str]) -> list[Column]:
        """Every column that holds this quantity, the likeliest first."""
        known = [name for name in names if name_key(name) in self.forms]
        return [self.column(name) for name in sorted(known, key=lambda name: self.forms[name_key(name)][0])]

    def find(self, names: Iterable[str]) -> Column | None:
        return next(iter(self.columns(names)), None)

    def under_own_name(self, names: Iterable[str]) -> list[str]:
        """The columns that differ from this quantity's own name at most in their unit: rx_height_ft for rx_height_m."""
        stem = name_key(self.name.rpartition("_")[0] if self.units else self.name)
        keys = {stem + name_key(unit) for unit in self.units if name_key(unit)} or {stem}
        return [column.name for column in self.columns(names) if name_key(column.name) in keys]

    def named(self, wanted: str, names: Sequence[str], table: str) -> Column:
        """The column that a user asked for by name."""
        return self.column(named_column(wanted, names, table))

    def column(self, name: str) -> Column:
        """A column that is known to hold this quantity, with the unit that its name states."""
        key = name_key(name)
        unit = self.forms[key][1] if key in self.forms else self._stated_unit(name)
        if unit == "mw" and "MW" in name:
            if not name.isupper() or "MW" in _BRACKETED.findall(name):
                return Column(name, MEGAWATT, self.units)
            doubt = f"'{name}' is read as milliwatts. If it is in megawatts, put '(MW)' in its name."
            return Column(name, unit, self.units, doubt=doubt)
        is_clear = unit or key in self.forms or not self.units
        return Column(name, unit, self.units, doubt="" if is_clear else self._doubt(name))

    def _stated_unit(self, name: str) -> str:
        """Of a name that is none of the known ones."""
        key = name_key(name)
        bracketed = [unit for unit in map(unit_key, _BRACKETED.findall(name)) if unit in self.units]
        endings = [form for form, (_, unit) in self.forms.items() if unit and len(form) > 5 and key.endswith(form)]
        return (
            next(iter(bracketed), "")
            or (self.forms[max(endings, key=len)][1] if endings else "")
            or self._unit_among(_words(name))
            or self._unit_among(_words(_CAMEL_CASE.sub(" ", name)))
        )

    def _unit_among(self, words: list[str]) -> str:
        """The last unit after the first word. It may be several words, as 'us survey foot' is."""
        for end in range(len(words), 1, -1):
            for start in range(max(end - 3, 1), end):
                unit = "".join(words[start:end])
                if unit in self.units and (end == len(words) or unit != "in"):
                    return unit
        return ""

    def _doubt(self, name: str) -> str:
        """Of a name that states no known unit, but has a word where one would stand."""
        words = _words(_CAMEL_CASE.sub(" ", name))
        follows_spelling = len(words) > 1 and "".join(words[:-1]) in self.forms
        last = _words(name)[1:][-1:]
        word = next(iter(_BRACKETED.findall(name)), words[-1] if follows_spelling else "")
        word = last[0] if last and last[0] in ALL_UNITS and len(last[0]) > 1 else word
        own = symbol_of(next(iter(self.units)))
        return word and (
            f"'{word}' in the name '{name}' is no known unit of {self.name}, so its numbers are read as {own}. If they "
            "are in another unit, convert them."
        )


@lru_cache(maxsize=8192)
def name_key(name: str) -> str:
    """What is left of a name without case, accents, punctuation and remarks: 'Height (m AGL)' gives 'heightm'."""
    text = _without_remarks(_CAMEL_CASE.sub(" ", unicodedata.normalize("NFKD", name)))
    return "".join(filter(str.isalnum, text.replace("μ", "u")))


def named_column(wanted: str, names: Sequence[str], table: str) -> str:
    """The name that a user typed, as the table spells it."""
    close = [name for name in names if name_key(name) == name_key(wanted) != ""]
    if wanted not in names and not close:
        advice = did_you_mean(wanted, names, f"Its columns are: {listed(names)}.")
        raise AmpleError(f"{table} has no column '{wanted}'. {advice}")
    return wanted if wanted in names else close[0]


def unit_subject(name: str) -> str | None:
    """The `name_key` of what a column of units is about: 'eirp' for 'EIRP_UNIT', '' for 'Unit', and None for others."""
    found = _UNIT_COLUMN.fullmatch(name_key(name))
    return found[1] or found[2] or "" if found else None


def with_unit_columns(wanted: Sequence[str], names: Sequence[str]) -> list[str]:
    """The wanted columns, and those among all `names` that may state their units."""
    others = set(map(name_key, names)) - set(map(name_key, wanted))
    stating = [name for name in names if wanted and unit_subject(name) not in (None, *(others - {""}))]
    return list(dict.fromkeys([*wanted, *stating]))


def listed(names: Iterable[str], form: str = "'{:.40}'") -> str:
    """Names for a message, cut short."""
    quoted = list(map(form.format, names))
    more = len(quoted) - _LISTED_NAMES
    return ", ".join(quoted[:_LISTED_NAMES]) + (f" and {more:,} more" if more > 0 else "")


def _without_remarks(name: str) -> str:
    return _IN_A_UNIT.sub("", _REMARKS.sub("", name.lower()))


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", _without_remarks(unicodedata.normalize("NFKC", name)))
