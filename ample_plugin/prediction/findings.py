"""What a run met on its way, gathered over all sites and blocks so that each thing is said once, with its share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ..base.log import GRAVE, Kind, Log, Message, percent
from ..models.model import Model
from ..models.traits import Trait
from ..paths.mast import Mast
from ..regions import classes
from ..sites.site import Site

PREDICTED = ("predicted",)  # the key of the count that the doubts are shares of
VOIDS_FILLED = "Small voids were filled from the heights around them. A void-filled DEM is more exact."


@dataclass
class Findings:
    counts: Counter[Any] = field(default_factory=Counter)  # by the keys of `Scene.counts`, and by doubt
    class_cells: Counter[str] = field(default_factory=Counter)
    sites: dict[Message, dict[str, None]] = field(default_factory=dict)  # the ids of those that each is about
    # The sites' values that are outside a range, by their unit and what is said of that range.
    outside: dict[tuple[str, str], dict[str, float]] = field(default_factory=dict)

    def about(self, site: Site, kind: Kind, text: str, stake: float = 1.0) -> None:
        self.sites.setdefault(Message(kind, text, stake), {})[site.id] = None

    def out_of_range(self, site: Site, value: float, unit: str, text: str) -> None:
        self.outside.setdefault((unit, text), {})[site.id] = value

    def add_mast(self, mast: Mast, site: Site, model: Model | None = None) -> None:
        self.counts.update(mast.scene.counts)
        self.counts["scene cells",] += mast.scene.grid.width * mast.scene.grid.height
        self.class_cells.update(mast.scene.class_cells)
        for text in _mismatches(mast, model) if model and mast.scene.codes is not None else ():
            self.about(site, Kind.CAUTION, text, GRAVE)
        if model and model.is_calibrated_far_from(site.lon_deg, site.lat_deg):
            measured = next(iter(model.equipment.sites.values()))
            text = (
                f"the model was calibrated far from here, at latitude {measured.lat_deg:.2f}, longitude "
                f"{measured.lon_deg:.2f}, and its errors here may be much larger. Calibrate it here, or compare it "
                "with a preset."
            )
            self.about(site, Kind.CAUTION, text, GRAVE)

    def merge(self, other: Findings) -> None:
        self.counts.update(other.counts)
        self.class_cells.update(other.class_cells)
        for message, ids in other.sites.items():
            self.sites.setdefault(message, {}).update(ids)
        for key, values in other.outside.items():
            self.outside.setdefault(key, {}).update(values)

    def report(self, model: Model, log: Log, what: str = "cells") -> None:
        self.report_maps(log)
        area = sum(self.class_cells.values())
        for name, count in self.class_cells.items():
            for kind, text, _ in filter(None, (part.stand_in(name) for part in model.parts)):
                text = f"The model has no class '{name}' ({percent(count, area)} of the area), so {text}"
                log.say(kind, text, count / area)
        for doubt, count in self.counts.items():
            if count and isinstance(doubt, Message):
                text = f"{percent(count, self.counts[PREDICTED])} of the {what} {doubt.text}"
                log.say(doubt.kind, text, doubt.stake * count / self.counts[PREDICTED])

    def report_maps(self, log: Log) -> None:
        for (unit, text), values in self.outside.items():
            low, high = f"{min(values.values()):g}", f"{max(values.values()):g}"
            subject = f"{low} {unit} is" if low == high else f"values from {low} to {high} {unit} are"
            log.extrapolated(f"{named_sites(list(values))}: {subject} {text}")
        for (kind, text, stake), ids in self.sites.items():
            log.say(kind, f"{named_sites(list(ids))}: {text}", stake)
        counts, cells = self.counts, self.counts["scene cells",]
        for key in (key for key in counts if key[0] == "assumed height"):
            _, name, height_m, is_median = key
            log.map_gap(
                f"{percent(counts[key], self.class_cells[name])} of the {name} cells have no height. They are assumed "
                f"{height_m:g} m high, {'the median of the known ones' if is_median else 'the default'}. 'Add heights' "
                "takes real ones from a height model.",
                counts[key] / cells,
            )
        if counts["no class",]:
            log.map_gap(
                f"The region map has no data in {percent(counts['no class',], cells)} of the area. Those cells get no "
                "value, and paths that cross them count them as open. Use a map that covers the area.",
                counts["no class",] / cells,
            )
        if counts["terrain voids",]:
            log.map_gap(
                f"The terrain has {counts['terrain voids',]:,} void pixels in reach "
                f"({percent(counts['terrain voids',], counts['terrain pixels',])}). {VOIDS_FILLED}",
                counts["terrain voids",] / counts["terrain pixels",],
            )
        for _, map_m, dem_m in (key for key in counts if key[0] == "coarse map"):
            log.map_gap(
                f"The terrain's {dem_m:g} m cells are read only once in each {map_m:g} m cell of the region map, so "
                "summits and narrow ridges are lost. Resample the region map to smaller cells."
            )
        for _, message in (key for key in counts if key[0] == "message"):
            log.say(*message)
        if counts["no terrain",]:
            log.map_gap(
                f"{percent(counts['no terrain',], cells)} of the area has no terrain: it lies outside the DEM or in a "
                "large void. Those cells get no value, and paths that cross them meet no hill there. Use a DEM that "
                "covers the area.",
                counts["no terrain",] / cells,
            )


def _mismatches(mast: Mast, model: Model) -> Iterator[str]:
    """Between a model and the region map around a mast."""
    if Trait.INDOOR in model.traits:
        if not mast.scene.is_floor_plan:
            yield "the model is for indoors, and the map is no floor plan. Use 'general'."
    elif Trait.OUTDOOR in model.traits and mast.scene.is_floor_plan:
        yield "the map is a floor plan, and the model is for outdoors. Use the preset 'indoor'."
    by_class = (part for part in model.parts if Trait.CLASS_EXPONENT in part.traits)
    if mast.code == classes.FOLIAGE and any(part.stand_in("foliage") is None for part in by_class):
        yield (
            "the mast stands in foliage. The first metres weigh most in this model, however high the mast is, so "
            "every path gets too much loss if the antenna clears the trees. Use 'general', or map a clearing there."
        )


def named_sites(ids: list[str]) -> str:
    if ids == [""]:
        return "Transmitter"
    more = f" and {len(ids) - 4:,} more" if len(ids) > 4 else ""
    return f"Site{'s' * (len(ids) > 1)} " + ", ".join(f"'{name}'" for name in ids[:4]) + more
