"""Classes as users write them: names, synonyms, codes, and classes of their own."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Mapping
from typing import Any

from ..base.errors import AmpleError
from ..base.log import Log
from . import classes

MAX_NAME_LENGTH = 80
_SYNONYMS = {
    classes.NO_DATA: "no-data nodata ignore",
    classes.OPEN: "open-space open-area open-land ground grass",
    classes.BUILDING: "house",
    classes.FOLIAGE: "tree forest wood woodland vegetation",
    classes.WATER: "lake river sea ocean pond waterway",
    classes.LANE: "road street highway",
    classes.BUILT_UP: "builtup",
    classes.FLOOR: "room",
    classes.CORRIDOR: "hallway",
    classes.WALL: "heavy-wall",
    classes.LIGHT_WALL: "lightwall partition drywall plasterboard",
    classes.GLASS: "window glazing glass-wall",
}
_KNOWN = {**classes.CODES, **{word: code for code, words in _SYNONYMS.items() for word in words.split()}}


def name_key(value: Any) -> str:
    """One spelling for 'Light Wall' and 'light_wall', and for 2, 2.0 and '02'."""
    text = str(value).strip().casefold()
    whole = re.fullmatch(r"(-?[0-9]{1,18})(?:[.,]0{0,2})?", text)
    return str(int(whole[1])) if whole else re.sub(r"[\s_-]+", "-", text)


def builtin_code(value: Any) -> int | None:
    """The code of a built-in class (0 for 'no data'), from its name, a synonym, their plurals or the code itself."""
    key = name_key(value)
    if key.isdecimal():
        return int(key) if int(key) in (classes.NO_DATA, *classes.NAMES) else None
    return _KNOWN.get(key, _KNOWN.get(key.removesuffix("s")))


class ClassNames:
    """Gives each class its code. A name that is not built in becomes a class of the user's own."""

    def __init__(self, user_classes: Mapping[int, str] | None = None) -> None:
        self.user_classes = dict(user_classes or {})

    @property
    def names(self) -> dict[int, str]:
        return {**classes.NAMES, **self.user_classes}

    def codes(self, values: Iterable[Any], where: str) -> dict[Any, int]:
        """The code of each distinct value, whatever their order. `where` names their source in an error."""
        # Numbers go first, since they ask for a code that a name might take.
        ordered = sorted(set(values), key=lambda value: (not name_key(value).isdecimal(), name_key(value), str(value)))
        return {value: self.code(value, where) for value in ordered}

    def report(self, log: Log) -> None:
        """List the user's own classes, and warn of those that look like a slip for a built-in one."""
        if self.user_classes:
            listed = ", ".join(f"{name} ({code})" for code, name in self.user_classes.items())
            log.info(f"Classes of your own: {listed}. A model that lacks one uses a stand-in until you calibrate it.")
        for name in self.user_classes.values():
            for close in difflib.get_close_matches(name_key(name), classes.CODES, 1, 0.8):
                log.assumed(f"'{name}' became a class of your own. If you meant '{close}', correct it.")

    def code(self, value: Any, where: str) -> int:
        known = builtin_code(value)
        if known is not None:
            return known
        key, name = name_key(value), " ".join(str(value).split())
        own_codes = range(classes.FIRST_USER_CODE, classes.LAST_USER_CODE + 1)
        if key.isdecimal() and int(key) in own_codes:
            self.user_classes.setdefault(int(key), f"class {key}")
            return int(key)
        if value is None or not re.search(r"[^\W\d_]", name) or len(name) > MAX_NAME_LENGTH or not name.isprintable():
            raise AmpleError(
                f"{where} has the class '{name[:MAX_NAME_LENGTH]}', which is neither a class name nor a class code. "
                f"Use {', '.join(classes.NAMES.values())}, a short name of your own, or a code from 32 to 255."
            )
        for code in own_codes:
            if code in self.user_classes and name_key(self.user_classes[code]) == key:
                return code
        for code in own_codes:
            if code not in self.user_classes:
                self.user_classes[code] = name
                return code
        raise AmpleError(
            f"{where} has more than {len(own_codes)} classes of its own. Check that it holds classes, and not names "
            "or ids."
        )
