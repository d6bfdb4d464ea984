"""What a run met on its way, gathered over all sites and blocks so that each thing is said once, with its share."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from ..base.log import Kind, Log, Message, percent
from ..models.model import Model
from ..models.terms import clutter, general, indoor
from ..models.terms.ample import stand_in
from ..paths.mast import Mast
from ..regions import classes
from ..sites.site import Site

_QUANTITIES = {
    "distance_m": ("distance", "m"),
    "frequency_mhz": ("frequency", "MHz"),
    "tx_height_m": ("mast height", "m"),
    "rx_height_m": ("receiver height", "m"),
    "tx_altitude_m": ("mast altitude", "m"),
    "rx_altitude_m": ("receiver altitude", "m"),
}


def range_text(model: Model, quantity: str) -> str:
    """The ending of a sentence on a value that the model wasn't made for."""
    name, unit = _QUANTITIES[quantity]
    lowest, highest = model.ranges[quantity]
    span = f"{lowest:,.6g}" if lowest == highest else f"{lowest:,.6g} to {highest:,.6g}"
    clamped = any(f"log_{quantity[:-2]}:" in term for branch in model.branches for term in branch.coefficients)
    effect = "the model takes the nearest value in it" if clamped else "the result is extrapolated"
    return f"outside the model's {name} range ({span} {unit}), so {effect}"


@dataclass
class Findings:
    counts: Counter[Any] = field(default_factory=Counter)
    sites: dict[Message, dict[str, None]] = field(default_factory=dict)  # the ids of those that each is about

    def about(self, site: Site, kind: Kind, text: str) -> None:
        self.sites.setdefault(Message(kind, text), {})[site.id] = None

    def add_mast(self, mast: Mast, site: Site, model: Model | None = None) -> None:
        self.counts.update(mast.scene.counts)
        self.counts["scene cells",] += mast.scene.grid.width * mast.scene.grid.height
        if model and mast.scene.codes is not None:
            self._add_wrong_kind_of_map(mast, site, model)
        if model and mast.code == classes.FOLIAGE and "foliage" in model.classes:
            self.about(
                site,
                Kind.CAUTION,
                "the mast stands in foliage. The first metres weigh most in this model, however high the mast is, so "
                "every path gets too much loss if the antenna clears the trees.",
            )

    def _add_wrong_kind_of_map(self, mast: Mast, site: Site, model: Model) -> None:
        terms = {term.partition(":")[0] for branch in model.branches for term in branch.coefficients}
        if terms & indoor.TERMS.keys():
            if not mast.scene.is_floor_plan:
                self.about(
                    site,
                    Kind.CAUTION,
                    "the model is for indoors, and the map is no floor plan. Its buildings count as nothing.",
                )
        elif mast.scene.is_floor_plan and terms & {"walls", *clutter.TERMS}:
            self.about(
                site,
                Kind.CAUTION,
                "the map is a floor plan, and the model is for outdoors. Use 'multi-wall' or 'lsp-inh'.",
            )

    def merge(self, other: Findings) -> None:
        self.counts.update(other.counts)
        for message, ids in other.sites.items():
            self.sites.setdefault(message, {}).update(ids)

    def report(self, model: Model, log: Log, what: str = "cells") -> None:
        self.report_maps(log)
        self._report_classes(model, log)
        counts, total = self.counts, self.counts["predicted",]
        for quantity in model.ranges:
            if counts["outside", quantity]:
                log.extrapolated(
                    f"{percent(counts['outside', quantity], total)} of the {what} lie {range_text(model, quantity)}."
                )
        for condition, sight in (("los", "in line of sight"), ("nlos", "out of sight")):
            if beyond := counts["outside", f"{condition} distance"]:
                farthest_m = max(b.distance_m[1] for b in model.branches if b.condition == condition and b.distance_m)
                log.extrapolated(
                    f"{percent(beyond, total)} of the {what} are {sight} outside the model's {condition.upper()} "
                    f"distance range (to {farthest_m:,.6g} m), so the result is extrapolated."
                )
        if counts["not kriged",]:
            log.caution(
                f"{percent(counts['not kriged',], total)} of the {what} get no kriged correction, since the shadows "
                "were measured at quite another receiver height."
            )
        if counts["below free space",]:
            log.caution(
                f"In {percent(counts['below free space',], total)} of the {what} the model gives less loss than free "
                "space. That is optimistic, unless walls guide the signal there."
            )

    def report_maps(self, log: Log) -> None:
        for (kind, text), ids in self.sites.items():
            log.say(kind, f"{named_sites(list(ids))}: {text}")
        counts, cells = self.counts, self.counts["scene cells",]
        for key in (key for key in counts if key[0] == "assumed height"):
            _, name, height_m, is_median = key
            log.map_gap(
                f"{percent(counts[key], counts['class', name])} of the {name} cells have no height. They are assumed "
                f"{height_m:g} m high, {'the median of the known ones' if is_median else 'the default'}."
            )
        if counts["no class",]:
            log.map_gap(
                f"The region map has no data in {percent(counts['no class',], cells)} of the area. Those cells get no "
                "value, and paths that cross them count them as open."
            )
        if counts["terrain voids",]:
            log.map_gap(
                f"The terrain has {counts['terrain voids',]:,} void pixels in reach "
                f"({percent(counts['terrain voids',], counts['terrain pixels',])}). Small voids were filled from the "
                "heights around them."
            )
        for _, map_m, dem_m in (key for key in counts if key[0] == "coarse map"):
            log.map_gap(
                f"The terrain's {dem_m:g} m cells are read only once in each {map_m:g} m cell of the region map, so "
                "summits and narrow ridges are lost. Resample the region map to smaller cells."
            )
        if counts["terrain unit",]:
            log.map_gap(
                "The terrain's CRS is in feet, but its band states no unit, so its heights are taken as metres. If "
                "they are feet, multiply them by 0.3048."
            )
        if counts["no terrain",]:
            log.map_gap(
                f"{percent(counts['no terrain',], cells)} of the area has no terrain: it lies outside the DEM or in a "
                "large void. Those cells get no value, and paths that cross them meet no hill there."
            )

    def _report_classes(self, model: Model, log: Log) -> None:
        present = {key[1]: count for key, count in self.counts.items() if key[0] == "class" and count}
        for name in present if model.classes else ():
            taken = stand_in(name, model.classes, model.stand_ins)
            if taken != name:
                (log.info if name in model.stand_ins else log.assumed)(
                    f"The model has no class '{name}' ({percent(present[name], sum(present.values()))} of the area), "
                    f"so '{taken}' stands in for it."
                )
        terms = {term for branch in model.branches for term in branch.coefficients}
        for name in present if terms & {*clutter.TERMS, *general.TERMS} else ():
            if name not in classes.CODES and f"class_share:{name}" not in terms:
                log.assumed(
                    f"The model has no class '{name}' ({percent(present[name], sum(present.values()))} of the area), "
                    "so 'building' stands in for it where it has a height, and 'open' elsewhere. If it is trees, make "
                    "it 'foliage'."
                )


def named_sites(ids: list[str]) -> str:
    if ids == [""]:
        return "Transmitter"
    more = f" and {len(ids) - 4:,} more" if len(ids) > 4 else ""
    return f"Site{'s' * (len(ids) > 1)} " + ", ".join(f"'{name}'" for name in ids[:4]) + more
