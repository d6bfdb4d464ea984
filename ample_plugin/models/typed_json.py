"""Dataclasses to plain JSON values and back, checked against their annotations."""

from __future__ import annotations

import dataclasses
import math
import sys
from functools import cache
from typing import Any

_MAX_NUMBER = 1e12


class WrongValue(ValueError):
    def __init__(self, where: str, problem: str) -> None:
        super().__init__(f"{where or 'its top level'} {problem}")


def to_json(value: Any) -> Any:
    """Fields at their default are left out."""
    if dataclasses.is_dataclass(value):
        pairs = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
        return {_key(field): to_json(item) for field, item in pairs if item != _default(field)}
    if isinstance(value, dict):
        return {key: to_json(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [to_json(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.10g}") if math.isfinite(value) else None
    return value.item() if hasattr(value, "item") else value


def from_json(kind: type, value: Any, where: str = "") -> Any:
    """An instance of a dataclass. Unknown keys are refused, since a mistyped one would be ignored in silence."""
    _expect(isinstance(value, dict), where, "an object")
    fields = {_key(field): field for field in dataclasses.fields(kind)}
    for key in value.keys() - fields.keys():
        raise WrongValue(where, f"has the unknown key '{key}'")
    for name, field in fields.items():
        if name not in value and _default(field) is dataclasses.MISSING:
            raise WrongValue(where, f"lacks '{name}'")
    names = vars(sys.modules[kind.__module__])
    inside = f"{where}." if where else ""
    given = ((fields[key], item, inside + key) for key, item in value.items())
    return kind(**{field.name: _read(str(field.type), item, place, names) for field, item, place in given})


def is_whole(value: Any) -> bool:
    """Some tools write 1 as 1.0."""
    return type(value) is int or (type(value) is float and value.is_integer())


def _read(annotation: str, value: Any, where: str, names: dict[str, Any]) -> Any:
    """Annotations are read as text, since Python 3.9 can't evaluate `X | None`."""
    if annotation.endswith(" | None"):
        return None if value is None else _read(annotation[: -len(" | None")], value, where, names)
    outer, inner = _split(annotation)
    if outer == "dict":
        _expect(isinstance(value, dict), where, "an object")
        return {key: _read(inner[len("str, ") :], item, f"{where}.{key}", names) for key, item in value.items()}
    if outer == "tuple":
        _expect(isinstance(value, list), where, "a list")
        return tuple(_read(inner[: -len(", ...")], item, f"{where}[{i}]", names) for i, item in enumerate(value))
    if outer == "Range":
        ends = _read("tuple[float, ...]", value, where, names)
        _expect(len(ends) == 2 and ends[0] <= ends[1], where, "a lowest and a highest value")
        return ends
    if outer == "float":
        _expect(type(value) in (int, float) and abs(value) < _MAX_NUMBER, where, "a number")
        return float(value)
    if outer == "int":
        _expect(is_whole(value), where, "a whole number")
        return int(value)
    if outer in ("str", "bool"):
        _expect(type(value).__name__ == outer, where, {"str": "text", "bool": "true or false"}[outer])
    return from_json(names[outer], value, where) if dataclasses.is_dataclass(names.get(outer)) else value


@cache
def _split(annotation: str) -> tuple[str, str]:
    outer, _, inner = annotation.partition("[")
    return outer, inner[:-1]


def _expect(holds: bool, where: str, what: str) -> None:
    if not holds:
        raise WrongValue(where, f"should be {what}")


def _key(field: dataclasses.Field[Any]) -> str:
    return field.metadata.get("key", field.name)


def _default(field: dataclasses.Field[Any]) -> Any:
    return field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
