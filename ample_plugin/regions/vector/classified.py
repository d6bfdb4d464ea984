"""One layer whose features carry their class in a field."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

from ...base.errors import AmpleError
from ...base.log import Log
from .. import classes
from ..class_names import ClassNames, name_key
from ..class_table import Target
from .cad import cad_layer_class

_LISTED = 12


def field_classes(
    values: Sequence[str], where: str, mapping: Mapping[str, Target], names: ClassNames, is_cad: bool, log: Log
) -> dict[str, Target]:
    """The class of each value that is to be drawn. A drawing's unknown layers are furniture and notes, not classes."""
    counts = Counter(values)
    log.dropped({"with no class": counts.pop("", 0)}, len(values), "features", f"Check {where}.")
    targets = {value: mapping[name_key(value)] for value in counts if name_key(value) in mapping}
    rest = [value for value in counts if value not in targets]
    if is_cad:
        named = {value: code for value in rest if (code := cad_layer_class(value))}
        # The trees and roads around a floor plan are decoration.
        indoor = {value: code for value, code in named.items() if code in classes.INDOOR}
        targets |= {value: Target(code) for value, code in (indoor or named).items()}
        unknown = [f"'{value}' ({counts[value]:,})" for value in rest if value not in targets]
        advice = "Give them classes with a mapping."
        if unknown and not targets:
            raise AmpleError(f"No layer of the drawing is named after a class: {_listed(unknown)}. {advice}")
        if unknown:
            log.ignored(f"Left out these layers, whose names give no class for this map: {_listed(unknown)}. {advice}")
    else:
        targets |= {value: Target(code) for value, code in names.codes(rest, where[0].upper() + where[1:]).items()}
    drawn = {value: target for value, target in targets.items() if target.code != classes.NO_DATA}
    ignored = [f"'{value}'" for value in targets if value not in drawn]
    if ignored:
        log.info(f"Not drawn: {_listed(ignored)}.")
    read = [f"'{value}' as {names.names[target.code]}" for value, target in drawn.items()]
    log.info(f"Read {_listed(sorted(read)) or 'nothing'}.")
    return drawn


def _listed(items: Sequence[str]) -> str:
    return ", ".join(items[:_LISTED]) + (f" and {len(items) - _LISTED} more" if len(items) > _LISTED else "")
