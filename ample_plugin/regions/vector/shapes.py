"""Features of any source, turned into shapes with a class, a height and a width."""

from __future__ import annotations

import math
import statistics
from collections import Counter
from dataclasses import dataclass

from ...base.errors import AmpleError
from ...base.log import Log, percent
from ...base.units import LEVEL_HEIGHT_M
from ...tables.numbers import length_m
from .. import classes
from ..region_map import MAX_HEIGHT_M
from . import tags
from .building_parts import resolve_parts
from .drawing import flat_geometry
from .shape import Shape
from .tags import Tags

MAX_SHAPES = 5_000_000
_TALL_MEDIAN_M = 100.0


@dataclass(frozen=True)
class HeightRule:
    field: str | None = None  # None: OpenStreetMap's tags
    unit: str = "m"  # of bare numbers in `field`; may be 'levels'
    level_height_m: float = LEVEL_HEIGHT_M


class ShapeCollector:
    """Gathers one source's shapes, and tells what it assumed and left out."""

    def __init__(self, name: str, crs: str, heights: HeightRule, default_width_m: float | None = None) -> None:
        self.name, self.crs, self.shapes = name, crs, list[Shape]()
        self._heights, self._default_width_m = heights, default_width_m
        self._skipped: Counter[str] = Counter()
        self._height_keys: Counter[str] = Counter()
        self._bad_heights: list[str] = []
        self._widths: Counter[str] = Counter()

    def add(self, wkb: bytes, dimension: int, code: int, values: Tags, class_height_m: float = 0.0) -> None:
        if tags.is_underground(values, code):
            self._skipped["underground or in tunnels"] += 1
            return
        if code == classes.BUILDING and tags.has_no_walls(values):
            self._skipped["roofs without walls"] += 1
            return
        if len(self.shapes) >= MAX_SHAPES:
            raise AmpleError(f"'{self.name}' has more than {MAX_SHAPES:,} features to draw. Give a smaller extent.")
        if dimension == 2 and tags.is_closed_row(values) and (enclosed := flat_geometry(wkb)):
            wkb, dimension = bytes(enclosed.Boundary().ExportToWkb()), 1
        has_height = code in classes.TALL or code >= classes.FIRST_USER_CODE
        # One tagged street tree must not set the height of every wood whose own is unknown.
        height_m = self._height_m(values) if has_height and (dimension == 2 or self._heights.field) else 0.0
        width_m = self._width_m(code, values) if dimension < 2 else 0.0
        is_measured = code == classes.BUILDING and height_m > 0
        is_part = is_measured and tags.is_part(values)
        is_raised = is_measured and tags.base_m(values, self._heights.level_height_m) >= height_m / 2
        self.shapes.append(Shape(wkb, self.crs, code, height_m or class_height_m, width_m, is_part, is_raised))

    def finish(self, log: Log) -> list[Shape]:
        if self._skipped:
            reasons = "; ".join(f"{count:,} {reason}" for reason, count in self._skipped.items())
            log.info(f"Not drawn from '{self.name}': {reasons}.")
        if self._widths:
            sources = ", ".join(f"{count:,} {source}" for source, count in self._widths.items())
            log.info(f"Widths of the lines in '{self.name}': {sources}.")
        self._report_heights(log)
        return resolve_parts(self.shapes)

    def _height_m(self, values: Tags) -> float:
        rule = self._heights
        sources = [(rule.field, rule.unit)] if rule.field else _TAGGED_HEIGHTS
        for key, unit in sources:
            if values.get(key) is not None:
                height_m = length_m(values[key], unit, rule.level_height_m)
                if math.isnan(height_m) or height_m > MAX_HEIGHT_M:
                    self._bad_heights.append(str(values[key])[:30])
                elif height_m > 0:
                    note = f" at {rule.level_height_m:g} m a storey" if unit == "levels" else f" in {unit}"
                    self._height_keys[f"'{key}'{note}"] += 1
                    roof_m = tags.roof_m(values, rule.level_height_m) if key in tags.LEVEL_KEYS else 0.0
                    return height_m + roof_m
        return 0.0

    def _width_m(self, code: int, values: Tags) -> float:
        if code in classes.INDOOR:
            return 0.0
        width_m = tags.width_m(values)
        if width_m:
            self._widths["from their own width, lanes or kind"] += 1
            return width_m
        width_m = tags.DEFAULT_WIDTHS_M.get(code, 0.0)
        if code == classes.LANE and self._default_width_m:
            width_m = self._default_width_m
        self._widths[f"assumed {width_m:g} m" if width_m else "one cell"] += 1
        return width_m

    def _report_heights(self, log: Log) -> None:
        good, bad = sum(self._height_keys.values()), len(self._bad_heights)
        if bad:
            examples = ", ".join(f"'{text}'" for text in list(dict.fromkeys(self._bad_heights))[:4])
            problem = f"{bad:,} heights in '{self.name}' ({percent(bad, good + bad)}) are not heights"
            problem += f" of 0 to {MAX_HEIGHT_M:g} m, such as {examples}."
            # A negative number is the usual mark of an unknown height, so it says nothing against the field.
            if self._heights.field and sum(not text.startswith("-") for text in self._bad_heights) > good:
                raise AmpleError(f"{problem} Check that '{self._heights.field}' holds heights above the ground.")
            log.assumed(f"{problem} They count as unknown.")
        if not good:
            return
        sources = ", ".join(f"{count:,} from {key}" for key, count in self._height_keys.items())
        log.info(f"Heights in '{self.name}': {sources}.")
        median_m = statistics.median(shape.height_m for shape in self.shapes if shape.height_m)
        if median_m > _TALL_MEDIAN_M:
            log.suspect(
                f"Half of the heights in '{self.name}' are over {median_m:.0f} m. Check their unit, and that they are "
                "above the ground and not above sea level."
            )


_TAGGED_HEIGHTS = [*((key, "m") for key in tags.HEIGHT_KEYS), *((key, "levels") for key in tags.LEVEL_KEYS)]
