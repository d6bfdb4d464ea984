"""The paths of a survey's samples, traced once for all the families that are tried."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.arrays import Array, group_rows
from ..base.log import Log
from ..geo.crs import ground_offset_m
from ..models.terms import parse_term, term_values
from ..models.terms.ample import exponent_term
from ..models.terms.relief import steepness
from ..paths.links import Links, check_reach
from ..paths.mast import mast_key
from ..paths.needs import Needs
from ..paths.paths import Paths
from ..paths.scene import Maps
from ..prediction.findings import Findings
from ..prediction.receivers import warn_of_missing_elevations
from ..regions import classes
from ..sites.antenna import Antenna, antenna_of
from ..sites.site import Site, Transmitter
from .survey import Survey

# Sectors on the corners of one roof are one mast: held out singly, each would be predicted from its sisters.
_SAME_MAST_M, _SAME_MAST_LINK_SHARE = 50.0, 0.1
Work = Callable[[Paths, Transmitter], Mapping[Any, Array]]


@dataclass(frozen=True)
class Traces:
    """A survey with what a family needs to know of its paths. Arrays hold one value per sample."""

    survey: Survey
    maps: Maps
    mast: Array  # numbers the places: sectors, carriers and heights on one mast share it
    los: Array  # all False with nothing to trace
    distance_m: Array
    distance_3d_m: Array
    free_space_db: Array
    east_m: Array
    north_m: Array
    depression_deg: Array
    tx_elevation_m: Array  # of the ground above sea level; NaN if unknown
    rx_elevation_m: Array
    class_db: dict[str, Array]  # D_m of each class in reach

    @property
    def bearing_deg(self) -> Array:
        return np.degrees(np.arctan2(self.east_m, self.north_m))

    @property
    def is_traced(self) -> bool:
        return self.maps.regions is not None or self.maps.terrain is not None

    @property
    def is_floor_plan(self) -> bool:
        return classes.is_floor_plan({name: values.sum() for name, values in self.class_db.items()})

    @property
    def tx_height_m(self) -> Array:
        return np.array([site.height_m for site in self.survey.sites])[self.survey.site]

    @property
    def frequency_mhz(self) -> Array:
        return np.array([site.frequency_mhz for site in self.survey.sites])[self.survey.site]

    @property
    def surveyed(self) -> dict[str, Array]:
        """By the keys of a model's ranges."""
        heights_m = {"tx_height_m": self.tx_height_m, "rx_height_m": self.survey.receivers.height_m}
        return {"distance_m": self.distance_m, "frequency_mhz": self.frequency_mhz, **heights_m}

    def attenuation_db(self, log: Log) -> Array:
        """By the pattern of each sample's antenna."""
        bearing_deg = self.bearing_deg
        return self._by_antenna(lambda own, rows: own.attenuation_db(bearing_deg[rows], self.depression_deg[rows]), log)

    def steepness(self) -> Array:
        """What stands in for the vertical pattern of the antennas that have none."""
        return self._by_antenna(lambda own, rows: steepness(own, self.depression_deg[rows]), Log())

    def _by_antenna(self, work: Callable[[Antenna, Array], Array], log: Log) -> Array:
        values = np.zeros(len(self.survey))
        for index, rows in group_rows(self.survey.site).items():
            values[rows] = work(antenna_of(self.survey.sites[index], log), rows)
        return values

    def take(self, rows: Array) -> Traces:
        arrays: Any = {name: value[rows] for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        class_db = {name: values[rows] for name, values in self.class_db.items()}
        return replace(self, survey=self.survey.take(rows), class_db=class_db, **arrays)


def trace_survey(survey: Survey, maps: Maps, log: Log) -> Traces:
    """Samples off the maps are left out, and counted."""

    def geometry(paths: Paths, tx: Transmitter) -> dict[str, Array]:
        return {
            **{name: getattr(paths, name) for name in _GEOMETRY},
            "los": paths.los,
            "free_space_db": term_values(paths, tx, "free_space"),
            "tx_elevation_m": np.nan if paths.mast.elevation_m is None else paths.mast.elevation_m,
            **{exponent_term(name): term_values(paths, tx, exponent_term(name)) for name in paths.scene.class_cells},
        }

    by_site = group_rows(survey.site).items()
    check_reach(maps, ((survey.sites[index], survey.receivers.take(rows)) for index, rows in by_site))
    findings = Findings()
    columns = _measure(survey, maps, geometry, log, findings)
    findings.report_maps(log)
    warn_of_missing_elevations(maps, survey.sites, survey.receivers, log)
    lost = columns["distance_m"] == 0
    kept = survey.without(lost, "off the region map or the terrain", log, "Use maps that cover the measurements.")
    columns = {name: values[~lost] for name, values in columns.items()}
    mast = _masts(kept.sites, float(np.median(columns["distance_m"])))[kept.site]
    class_db = {
        name: columns.pop(exponent_term(name))
        for name in sorted(findings.class_cells)
        if exponent_term(name) in columns
    }
    return Traces(kept, maps, mast, columns.pop("los") > 0, class_db=class_db, **columns)


def trace_terms(traces: Traces, names: Iterable[str], log: Log) -> dict[str, Array]:
    """Each term's float32 value for every sample."""
    wanted = list(dict.fromkeys(names))
    needs = Needs.of_all(parse_term(name).needs for name in wanted)
    return trace_columns(traces, needs, lambda paths, tx: {name: term_values(paths, tx, name) for name in wanted}, log)


def trace_columns(traces: Traces, needs: Needs, work: Work, log: Log) -> dict[Any, Array]:
    """What `work` gives for some paths, as float32 values for every sample."""
    return dict(_measure(traces.survey, replace(traces.maps, needs=needs), work, log, Findings()))


def _masts(sites: list[Site], usual_link_m: float) -> Array:
    """The number of each site's mast, from west to east."""
    lon_deg, lat_deg = np.array([(site.lon_deg, site.lat_deg) for site in sites]).T
    mast = np.full(len(sites), -1)
    for first in np.lexsort((lat_deg, lon_deg)):
        if mast[first] < 0:
            apart_m = np.hypot(*ground_offset_m(lon_deg, lat_deg, lon_deg[first], lat_deg[first]))
            mast[(mast < 0) & (apart_m <= min(_SAME_MAST_M, _SAME_MAST_LINK_SHARE * usual_link_m))] = mast.max() + 1
    return mast


_GEOMETRY = ("distance_m", "distance_3d_m", "east_m", "north_m", "depression_deg", "rx_elevation_m")


def _measure(survey: Survey, maps: Maps, work: Work, log: Log, findings: Findings) -> dict[Any, Array]:
    """Values are 0 where a sample is not traced."""
    members: dict[Any, list[Array]] = defaultdict(list)
    for index, rows in group_rows(survey.site).items():
        members[mast_key(survey.sites[index]), survey.sites[index].frequency_mhz].append(rows)
    columns: dict[str, Array] = defaultdict(lambda: np.zeros(len(survey), np.float32))
    los = None if maps.regions or maps.terrain else False

    def measure(rows: Array, part: Log) -> None:
        site = survey.sites[survey.site[rows[0]]]
        links = Links(maps, site, survey.receivers.take(rows), part.part(0, 0.3), los)
        findings.add_mast(links.mast, site)
        for batch, values in links.each(lambda paths, _: work(paths, site.transmitter), part.part(0.3, 1)):
            for name, value in values.items():
                columns[name][rows[batch]] = value

    for done, parts in enumerate(members.values()):
        measure(np.concatenate(parts), log.part(done / len(members), (done + 1) / len(members)))
    return columns
