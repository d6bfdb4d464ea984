"""What a part of a model is, and how several add up."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.lazy import memoised
from ...base.log import Message
from ...paths.needs import Needs
from ...paths.paths import Paths
from ...sites.site import Transmitter
from ..parameters import PARAMETERS, PATH_LOSS
from ..traits import Trait

CONDITIONS = ("los", "nlos", "any")
Range = tuple[float, float]


@dataclass(frozen=True)
class Coefficient:
    value: float
    standard_error: float | None = None
    held: bool = False  # the data couldn't fix it, so it is an assumed value


class Tunable(NamedTuple):
    """A coefficient that a calibration may retune. It never becomes negative."""

    label: str
    value: float
    prior_sd: float  # how far it may be expected to differ from one area to another
    shown_by: str = "regions"  # the map without which a survey can't tell it from a slope; or "terrain"


class Share(NamedTuple):
    """A line of the explanation of one link. A term of a sum has a quantity and a coefficient too."""

    label: str
    added_db: float
    quantity: float | None = None
    coefficient: float | None = None


@dataclass(frozen=True, eq=False)
class Part:
    """Decibels for some paths. A subclass writes `values`, and overrides whatever else applies to it.

    Its fields are saved in the model file. Every method serves links and rasters alike.
    """

    parameter: str = PATH_LOSS
    condition: str = "any"  # the paths that it holds for
    group: str | None = None  # the value of the model's split field that it holds for; None for all
    sigma_db: float | None = None  # the spread about it
    new_site_sigma_db: float | None = None  # the same at a site that was not measured, where that differs
    distance_m: Range | None = None  # the distances that it was fitted on, where narrower than the model's

    title = ""
    needs = Needs()
    traits = Trait.NONE

    def values(self, paths: Paths, tx: Transmitter) -> Array:
        """Float32 decibels for each path, or one number for all. Paths outside its condition are not used."""
        raise NotImplementedError

    def explain(self, link: Paths, tx: Transmitter) -> list[Share]:
        """What it adds to a single link."""
        return [Share(self.title, float(total_db([self], link, tx)[0]))]

    def spread_db(self, paths: Paths, tx: Transmitter, is_measured: bool) -> Array:
        """The standard deviation that it adds, in quadrature; None if it states none."""
        return self.sigma_db if is_measured else self.new_site_sigma_db or self.sigma_db

    def spread_left(self, paths: Paths) -> Array:
        """The fraction of the model's standard deviation that remains with it."""
        return np.float32(1)

    def whole_spread_db(self, parts: Sequence[Part], paths: Paths, tx: Transmitter, is_measured: bool) -> Array:
        """The standard deviation of all these parts, where it has a rule of its own for that; else None."""
        return None

    def entry_loss_db(self, paths: Paths, tx: Transmitter) -> Array:
        """How much of its value is for being inside a building."""
        return np.float32(0)

    def doubts(self, paths: Paths, tx: Transmitter) -> dict[Message, Array]:
        """Which paths get a doubtful value. Each message ends a sentence that starts '12% of the cells'."""
        return {}

    def stand_in(self, class_name: str) -> Message | None:
        """What it takes a class of the map for, if it doesn't know that one. The text ends a sentence."""
        return None

    @property
    def tunable(self) -> dict[str, Tunable]:
        """By name. `values` is a remainder that stays fixed, plus each of these times its `component`."""
        return {}

    def component(self, paths: Paths, tx: Transmitter, name: str) -> Array:
        """What one of the `tunable` coefficients multiplies."""
        raise NotImplementedError

    def retuned(self, coefficients: Mapping[str, Coefficient]) -> Part:
        """A copy with these values for some of the `tunable` coefficients, which its `estimates` then show."""
        return self

    @property
    def ranges(self) -> Mapping[str, Range]:
        """Where its method holds, by the keys of the model's ranges."""
        return {}

    @property
    def clamped(self) -> Collection[str]:
        """The keys of the ranges outside which it takes the nearest value, and doesn't extrapolate."""
        return ()

    @property
    def borrows(self) -> Mapping[str, str]:
        """For the keys of the ranges outside which a calibration follows a preset, the name of that preset."""
        return {}

    @property
    def estimates(self) -> dict[str, Coefficient]:
        """What was fitted, by label, for the report of a calibration."""
        return {}

    @property
    def problem(self) -> str | None:
        """What is wrong with its fields, as the end of a sentence."""
        for name, known in (("parameter", PARAMETERS), ("condition", CONDITIONS)):
            if getattr(self, name) not in known:
                return f"has the unknown {name} '{getattr(self, name)}'"
        return "has a negative spread" if min(self.sigma_db or 0, self.new_site_sigma_db or 0) < 0 else None

    def holds(self, los: bool) -> bool:
        return self.condition in ("los" if los else "nlos", "any")


def by_condition(parts: Sequence[Part], paths: Paths, work: Callable[[list[Part]], Array]) -> Array:
    """For each path, `work` of the parts that hold for it. The array may be shared: don't change it."""
    clear, blocked = ([part for part in parts if part.holds(los)] for los in (True, False))
    if clear == blocked or not paths.los.any():
        found = work(blocked)
    else:
        found = work(clear) if paths.los.all() else np.where(paths.los, work(clear), work(blocked))
    return np.broadcast_to(np.asarray(found, np.float32), len(paths))


def total_db(parts: Sequence[Part], paths: Paths, tx: Transmitter) -> Array:
    """The sum of these parts, whatever their conditions. NaN if there are none, as for the K-factor out of sight."""
    found = reduce(np.add, (_values(paths, part, tx) for part in parts)) if parts else np.nan
    return np.broadcast_to(np.asarray(found, np.float32), len(paths))


def in_quadrature_db(parts: Sequence[Part], paths: Paths, tx: Transmitter, is_measured: bool) -> Array:
    """The spreads that these parts state, added up. NaN if none states one."""
    spreads_db = (part.spread_db(paths, tx, is_measured) for part in parts)
    return np.float32(reduce(np.hypot, [each for each in spreads_db if each is not None] or [np.nan]))


def standard_deviation_db(parts: Sequence[Part], paths: Paths, tx: Transmitter, is_measured: bool) -> Array:
    """About the sum of the parts that hold for each path. NaN if they state none."""

    def spread_db(own: list[Part]) -> Array:
        ruled_db = (part.whole_spread_db(own, paths, tx, is_measured) for part in own)
        whole_db = next((each for each in ruled_db if each is not None), None)
        whole_db = in_quadrature_db(own, paths, tx, is_measured) if whole_db is None else whole_db
        return whole_db * reduce(np.multiply, (part.spread_left(paths) for part in own), 1)

    return by_condition(parts, paths, spread_db)


@memoised
def median_db(paths: Paths, parts: tuple[Part, ...], tx: Transmitter) -> Array:
    """The sum of the parts that hold for each path."""
    blocked = [part for part in parts if part.holds(False)]
    if all(part.condition == "any" for part in parts) or (near := paths.near_sight) is None:
        return by_condition(parts, paths, lambda own: total_db(own, paths, tx))
    found_db = total_db(blocked, paths, tx).copy()
    clear_db = total_db([part for part in parts if part.holds(True)], near, tx)
    np.copyto(found_db[: len(near)], clear_db, where=paths.los[: len(near)])
    return found_db


@memoised
def _values(paths: Paths, part: Part, tx: Transmitter) -> Array:
    return part.values(paths, tx)
