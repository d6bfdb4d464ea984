"""One link explained: what lies along it, and what each part and each stretch adds to its loss."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.log import Log
from ..models.formulas.spherical_earth import wavelength_m
from ..models.parameters import PATH_LOSS
from ..models.parts.part import Part, Share, total_db
from ..models.terms.distance import free_space_db
from ..models.traits import Trait
from ..paths.links import Receivers
from ..paths.mast import locate_site
from ..paths.paths import REFERENCE_DISTANCE_M, Paths
from ..paths.rays import Rays
from ..paths.scene import MAX_DISTANCE_M
from ..regions import classes
from ..sites.site import Site, Transmitter
from .clearance import STANDARD_K, Clearance, Skyline, curvature_per_m, elevation_deg
from .findings import Findings
from .fixed_links import FixedLinks, bearings_deg
from .heatmap import require_elevations
from .predictor import LEVEL, LOS, SIGMA, Predictor, warn_if_relative
from .setup import Setup

FIRST_METRE, NO_MAP, NO_DATA = "first metre", "no map", "no data"
_CURVE_POINTS = 500
_BATCH_SAMPLES = 400_000
_NO_CORRECTION_DB = 0.001


class Stretch(NamedTuple):
    """A run of one class. `added_db` is how much more a receiver loses at its end than at its start."""

    name: str
    from_m: float
    to_m: float
    height_m: float  # of the highest thing on it
    added_db: float
    total_db: float
    ends: tuple[tuple[float, float], tuple[float, float]]  # in the profile's CRS


@dataclass(frozen=True)
class Section:
    """The side view, from the mast to the receiver. The ground is raised by the earth's bulge, so rays are straight."""

    distance_m: Array
    ground_m: Array  # above sea level if `has_terrain`, else above the ground at the mast
    codes: Array
    solid_m: Array
    canopy_m: Array
    ray_m: Array
    fresnel_m: Array  # the radius of the first zone
    has_terrain: bool
    k_factor: float
    clearance: Clearance  # of plain numbers


class End(NamedTuple):
    """One antenna of a link, and where it must point."""

    lon_deg: float
    lat_deg: float
    ground_m: float  # above sea level; NaN if unknown
    height_m: float
    bearing_deg: float
    elevation_deg: float

    @property
    def altitude_m(self) -> float:
        """Unknown ground counts as sea level."""
        return float(np.nan_to_num(self.ground_m)) + self.height_m


@dataclass(frozen=True)
class Profile:
    """The shares add up to `total_db`, and so do the stretches. It is the path loss, unless that is NaN."""

    site: Site
    ends: tuple[End, End]  # the transmitter's, and the receiver's
    is_indoors: bool
    crs: str
    total_db: float
    path_loss_db: float
    los: bool
    level_dbm: float
    sigma_db: float
    free_space_db: float
    budget_db: dict[str, float]  # the level's parts; empty if there is no level
    shares: list[Share]
    stretches: list[Stretch]
    section: Section
    curve_m: Array  # the loss of a receiver on its way from the mast
    curve_db: Array

    @property
    def distance_m(self) -> float:
        return float(self.section.distance_m[-1])

    @property
    def slant_m(self) -> float:
        return float(np.hypot(self.distance_m, self.section.ray_m[-1] - self.section.ray_m[0]))


def trace_profile(
    setup: Setup, site: Site, lon_deg: float, lat_deg: float, log: Log, k_factor: float = STANDARD_K
) -> Profile:
    """`k_factor` bends the side view and its figures. The loss is the model's own."""
    require_elevations(setup)
    receiver = Receivers(np.array([lon_deg]), np.array([lat_deg]), np.array([setup.rx_height_m]))
    findings = Findings()
    predictor = Predictor(setup, site, findings, log)
    links = _trace(setup, site, receiver, log.part(0, 0.3))
    paths, fine = (each.paths(*each.batches()[0]) for each in (links, links.for_clearance))
    values = {band: float(value[0]) for band, value in predictor.values(paths, (PATH_LOSS, LOS, LEVEL, SIGMA)).items()}
    parts = [part for part in predictor.parts() if part.holds(bool(values[LOS]))]
    anchor_db = predictor.power.anchor_db or 0.0
    sum_db = float(predictor.loss_db(paths)[0]) if np.isnan(values[PATH_LOSS]) else values[PATH_LOSS]
    section = _section(fine, site, k_factor)
    steps = np.unique(np.linspace(1, max(paths.step[0] - 1, 1), _CURVE_POINTS).astype(np.intp))
    steps = steps[steps < paths.step[0]]
    curve_db = [predictor.loss_db(some) for some in _on_the_way(paths, steps, paths.rays.along_cells[steps], log)]
    stretches = _stretches(paths, predictor.tx, parts, sum_db, log)
    findings.add_mast(paths.mast, site, setup.model)
    findings.counts.update(predictor.count_doubts(paths))
    findings.report(setup.model, log, "links")
    warn_if_relative([predictor], log)
    return Profile(
        site,
        _ends(fine, site, receiver, k_factor),
        paths.scene.is_floor_plan,
        paths.scene.grid.crs,
        sum_db,
        values[PATH_LOSS],
        bool(values[LOS]),
        values[LEVEL],
        values[SIGMA],
        float(free_space_db(paths, predictor.tx)[0]),
        _budget_db(paths, predictor, sum_db),
        _shares(paths, predictor.tx, parts, anchor_db),
        stretches,
        section,
        np.append(paths.rays.distance_m[0, steps], paths.distance_m).astype(float),
        np.concatenate([*curve_db, predictor.loss_db(paths)]) + anchor_db,
    )


def _trace(setup: Setup, site: Site, receiver: Receivers, log: Log) -> FixedLinks:
    if setup.maps.regions:
        locate_site(setup.maps.regions.grid, site)  # a transmitter off the map is the likelier cause of a long link
    distance_m = float(receiver.distance_m(site)[0])
    if not REFERENCE_DISTANCE_M < distance_m <= MAX_DISTANCE_M:
        raise AmpleError(
            f"The receiver (RX) is {distance_m:,.0f} m from the transmitter, and a profile needs more than "
            f"{REFERENCE_DISTANCE_M:g} m and at most {MAX_DISTANCE_M / 1000:g} km. Move it, or check its CRS."
        )
    links = FixedLinks(setup, site, receiver, log)
    if not links.traced[0]:
        raise AmpleError(
            f"The receiver (RX), at longitude {receiver.lon_deg[0]:.5f}, latitude {receiver.lat_deg[0]:.5f}, is where "
            "the region map or the terrain has no data. Move it, or check its CRS."
        )
    return links


def _ends(link: Paths, site: Site, receiver: Receivers, k_factor: float) -> tuple[End, End]:
    ground_m = np.nan if link.mast.elevation_m is None else link.mast.elevation_m
    out_deg, back_deg = (float(each[0]) for each in bearings_deg(site, receiver))
    up_deg, down_deg = (float(elevation_deg(sign * link.rise_m, link.distance_m, k_factor)[0]) for sign in (1, -1))
    lon_deg, lat_deg, height_m = (float(each[0]) for each in (receiver.lon_deg, receiver.lat_deg, receiver.height_m))
    return (
        End(site.lon_deg, site.lat_deg, ground_m, site.height_m, out_deg, up_deg),
        End(lon_deg, lat_deg, ground_m + float(np.ravel(link.rx_ground_m)[0]), height_m, back_deg, down_deg),
    )


def _budget_db(link: Paths, predictor: Predictor, sum_db: float) -> dict[str, float]:
    (radiated_dbm, anchor_db), site = predictor.power, predictor.site
    if radiated_dbm is None:
        return {}
    relative = ", with the unknown constant" if anchor_db is None else ""
    radiated_dbm += anchor_db or 0.0
    budget_db = {
        "Transmit power (dBm)": site.power_dbm or 0.0,
        "Transmitter cable loss (dB)": -(site.loss_db or 0.0),
        "Transmitter antenna gain (dBi)": predictor.antenna.gain_dbi or 0.0,
    }
    # They are not the parts of a given EIRP, of a fitted power or of RSRP.
    if site.power_dbm is None or abs(sum(budget_db.values()) - radiated_dbm) > _NO_CORRECTION_DB:
        budget_db = {f"Radiated power at the peak of the beam{relative} (dBm)": radiated_dbm}
    return {
        **budget_db,
        "Antenna pattern toward the receiver (dB)": -float(np.ravel(predictor.antenna_loss_db(link))[0]),
        f"Path loss{relative} (dB)": -sum_db,
        "Receiver antenna gain (dBi)": predictor.setup.rx_gain_dbi,
    }


def _shares(link: Paths, tx: Transmitter, parts: list[Part], anchor_db: float) -> list[Share]:
    """Corrections are listed only where they change something."""
    found = [(share, Trait.CORRECTION in part.traits) for part in parts for share in part.explain(link, tx)]
    found.append((Share("Reference power", anchor_db), True))
    return [share for share, corrects in found if not corrects or abs(share.added_db) > _NO_CORRECTION_DB]


def _section(paths: Paths, site: Site, k_factor: float) -> Section:
    profile, length_m = paths.profiles, float(paths.distance_m[0])
    distance_m, ground_m = profile.distance_m[0].astype(float), profile.ground_m[0].astype(float) + paths.mast.ground_m
    product_m2 = distance_m * (length_m - distance_m)
    ends_m = ground_m[0] + site.height_m, ground_m[-1] + float(paths.rx_height_m[0])
    return Section(
        distance_m,
        ground_m + product_m2 * curvature_per_m(k_factor),
        profile.codes[0],
        profile.solid_m[0],
        profile.canopy_m[0],
        np.interp(distance_m, (0, length_m), ends_m),
        np.sqrt(wavelength_m(site.frequency_mhz) * product_m2 / length_m),
        paths.scene.ground_m is not None,
        k_factor,
        Clearance(*(float(each[0]) for each in Skyline(paths, site.frequency_mhz, k_factor).clearance())),
    )


def _stretches(paths: Paths, tx: Transmitter, parts: list[Part], sum_db: float, log: Log) -> list[Stretch]:
    """All by the parts that hold for the receiver. The first metre carries whatever doesn't grow with distance."""
    rays, step_m, end = paths.rays, float(paths.rays.step_m[0]), int(paths.step[0])
    firsts = np.append(0, np.flatnonzero(np.diff(rays.codes[0, : end + 1])) + 1)
    entries = np.maximum(rays.along_cells[firsts] - 0.5, 0)
    start = REFERENCE_DISTANCE_M / step_m
    skipped = int(np.searchsorted(entries, start, "right")) - 1
    firsts, entries = firsts[skipped:], np.append(start, entries[skipped + 1 :])
    start_step = max(int(np.searchsorted(rays.along_cells[1:] - 0.5, start, "right")), firsts[0])
    before = _on_the_way(paths, np.append(min(start_step, end), firsts[1:] - 1), entries, log)
    along_path = [part for part in parts if Trait.CORRECTION not in part.traits]
    sums_db = np.concatenate([total_db(along_path, some, tx) for some in (*before, paths)])
    totals_db = sums_db.astype(float) + (sum_db - float(sums_db[-1]))
    along = np.concatenate([[0], entries, paths.along_cells])
    columns, rows = (rays.wedge.sign * along, rays.slopes[0] * along)[:: -1 if rays.wedge.axis else 1]
    x, y = paths.scene.grid.to_map(columns + paths.mast.column, rows + paths.mast.row)
    points, at_m = list(zip(x.tolist(), y.tolist())), np.append(along[:-1] * step_m, paths.distance_m).tolist()
    known = {classes.NO_DATA: NO_DATA if paths.scene.codes is not None else NO_MAP, **paths.scene.names}
    names = [FIRST_METRE, *(known.get(int(code), f"class {code}") for code in rays.codes[0, firsts])]
    own = paths.profiles
    standing_m = np.where(np.isin(own.codes, classes.PARTITIONS), 0, own.solid_m + own.canopy_m)[0]
    heights_m, added_db = [0.0, *np.maximum.reduceat(standing_m, firsts).tolist()], np.diff(totals_db, prepend=0)
    return [
        Stretch(name, at_m[i], at_m[i + 1], heights_m[i], added_db[i], totals_db[i], (points[i], points[i + 1]))
        for i, name in enumerate(names)
    ]


def _on_the_way(paths: Paths, steps: Array, along_cells: Array, log: Log) -> Iterator[Paths]:
    """Links to receivers on the same ray, in order of distance."""
    size = max(_BATCH_SAMPLES // paths.rays.shape[1], 1)
    for first in range(0, len(steps), size):
        log.progress(0.3 + 0.6 * first / len(steps))
        step, along = steps[first : first + size], along_cells[first : first + size].astype(np.float32)
        slopes, heights_m = np.repeat(paths.rays.slopes, len(step)), np.repeat(paths.rx_height_m, len(step))
        rays = Rays(paths.mast, paths.rays.wedge, slopes, int(step.max()) + 2)
        yield Paths(rays, np.arange(len(step)), step, along, along * slopes, heights_m)
