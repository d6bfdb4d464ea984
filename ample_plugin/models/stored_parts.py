"""How a model file holds its parts: weighted sums as the branches of each parameter, and any others in a list."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any

from ..base.discovery import declared
from . import parts
from .model import Model
from .parameters import K_FACTOR, PATH_LOSS
from .parts.corrections import Floor, FreeSpaceFloor, NlosFloor, with_free_space_floors
from .parts.part import Coefficient, Part, Range
from .parts.weighted_sum import WeightedSum
from .typed_json import WrongValue, from_json, to_json


@dataclass(frozen=True)
class _Branch:
    condition: str
    coefficients: dict[str, Coefficient]
    sigma_db: float | None = None
    new_site_sigma_db: float | None = None
    distance_m: Range | None = None
    group: str | None = None
    sigma_terms: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class _Stored:
    parameters: dict[str, tuple[_Branch, ...]] = field(default_factory=dict)
    stand_ins: dict[str, str] = field(default_factory=dict)
    nlos_at_least_los: bool = False
    least_over_free_space_db: float | None = None
    parts: tuple[dict[str, Any], ...] = ()


@cache
def part_kinds() -> dict[str, type[Part]]:
    return declared(parts.__name__, parts.__path__, "PARTS")


def model_from_json(content: dict[str, Any]) -> Model:
    own = {each.name for each in fields(_Stored)}
    stored = from_json(_Stored, {key: value for key, value in content.items() if key in own})
    model = from_json(
        Model, {key: value for key, value in content.items() if key not in own and (key, value) != ("radios", None)}
    )
    sums = [
        _checked(WeightedSum(name, **vars(branch), stand_ins=stored.stand_ins), f"parameters.{name}")
        for name, branches in stored.parameters.items()
        for branch in branches
    ]
    listed = (_listed_part(entry, f"parts[{index}]") for index, entry in enumerate(stored.parts))
    model = replace(model, parts=(*(each for _, narrowed in _first_matches(sums) for each in narrowed), *listed))
    for name in dict.fromkeys((*stored.parameters, *model.parameters)):
        needed = {PATH_LOSS: (True, False), K_FACTOR: (True,)}.get(name, ())
        if name not in model.parameters or not all(case for los in needed for case in model.cases(name, los)):
            raise WrongValue(f"parameters.{name}", "lacks a branch for LOS or for NLOS")
    if not model.parts:
        raise WrongValue("parameters", "is empty")
    if stored.nlos_at_least_los:
        model = model.with_nlos_floor()
    if stored.least_over_free_space_db is not None:
        model = replace(model, parts=with_free_space_floors(model.parts, stored.least_over_free_space_db))
    return model


def model_to_json(model: Model) -> dict[str, Any]:
    sums = [part for part in model.parts if type(part) is WeightedSum]
    stand_ins = sums[0].stand_ins if sums else {}
    branches = [each for each, narrowed in _first_matches(sums) if narrowed == [each] and each.stand_ins == stand_ins]
    parameters: dict[str, tuple[_Branch, ...]] = {}
    for part in branches:
        branch = _Branch(**{each.name: getattr(part, each.name) for each in fields(_Branch)})
        parameters[part.parameter] = (*parameters.get(part.parameter, ()), branch)
    floors, names = (
        [part for part in model.parts if isinstance(part, Floor)],
        {v: k for k, v in part_kinds().items()},
    )
    listed = ({"kind": names[type(part)], **to_json(part)} for part in model.parts if part not in (*branches, *floors))
    # The parts come after the model's words, and before its figures.
    words = to_json(Model(model.name, model.family, model.description, model.source, model.cautions))
    least_db = next((floor.over_db for floor in floors if isinstance(floor, FreeSpaceFloor)), None)
    has_nlos_floor = any(isinstance(floor, NlosFloor) for floor in floors)
    stored = to_json(_Stored(parameters, stand_ins, has_nlos_floor, least_db, tuple(listed)))
    return {**words, **stored, **to_json(replace(model, parts=()))}


def _first_matches(sums: list[Any]) -> Iterator[tuple[Any, list[Any]]]:
    """Parts add up, but only the first branch that matches a path counts. So each is cut to the cases that it wins."""
    groups, taken = dict.fromkeys(each.group for each in sums if each.group is not None) or [None], set()
    for each in sums:
        own = [group for group in groups if each.group in (group, None)]
        cases = [(each.parameter, los, group) for group in own for los in (True, False) if each.holds(los)]
        won = [case for case in cases if case not in taken]
        taken.update(cases)
        narrowed = (replace(each, condition="los" if los else "nlos", group=group) for _, los, group in won)
        yield each, [each] if won == cases else list(narrowed)


def _listed_part(entry: dict[str, Any], where: str) -> Part:
    settings = dict(entry)
    kind = str(settings.pop("kind", ""))
    if kind not in part_kinds():
        raise WrongValue(where, f"has the kind '{kind[:40]}', which this version doesn't know")
    return _checked(from_json(part_kinds()[kind], settings, where), where)


def _checked(part: Part, where: str) -> Part:
    if part.problem:
        raise WrongValue(where, part.problem)
    return part
