"""The part behind the preset `general`: it measures each path on the maps, and hands that to the formulas."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from ...base.arrays import Array
from ...base.lazy import memoised
from ...base.log import Kind, Message
from ...paths.horizons import MAX_NODE_SPACING_M, over_ground
from ...paths.needs import Needs
from ...paths.obstacles import MAX_BIN_M, Obstacles, default_heights_m, obstacles_of, share_over
from ...paths.paths import Paths
from ...paths.surroundings import MARGIN_RADII, SHORE_RADIUS_M, dry_land
from ...regions import classes
from ...sites.site import Transmitter
from ..formulas import general as formulas
from ..formulas.general import COMPONENTS, LOW_CLUTTER_M, Constants, Ground, Link, Spreads
from ..settings import setting, settings_problem
from ..terms.clutter import CLUTTER, clutter_stand_in
from ..terms.distance import free_space_db
from ..terms.terrain import without_dem_db
from ..traits import Trait
from .part import Coefficient, Part, Share, Tunable

LABELS = dict(zip(COMPONENTS, ("Terrain", "Low clutter that no map shows", "Trees", "Buildings")))
_PRIOR_SD = dict(zip(COMPONENTS, (0.2, 0.3, 0.4, 0.3)))
_FORCED_INTRUSION = 0.3  # of a path that is declared blocked: a roof 1.5 m above the ray, 20 m from its end
_NOTED_FACTOR = 1.5  # on the area of the buildings, which adds up to 3 dB


@dataclass(frozen=True, eq=False)
class General(Part):
    constants: Constants = Constants(*[0.0] * 6)
    spreads: Spreads | None = None  # with these, `sigma_db` is that of a clear path
    weights: dict[str, Coefficient] = field(default_factory=dict)  # of the components, where a calibration tuned them
    environment: str = setting("open")
    dense_roofs_m: float | None = None  # what buildings of a default height count as, where they stand densely

    title = "Free space, terrain and clutter"
    needs = Needs(margin_m=max(MAX_NODE_SPACING_M, MAX_BIN_M, MARGIN_RADII * SHORE_RADIUS_M))
    traits = CLUTTER | Trait.DISTANCE | Trait.OPEN_COUNTRY

    def values(self, paths: Paths, tx: Transmitter) -> Array:
        return np.asarray(free_space_db(paths, tx) + self._weighted_db(self._losses_db(paths, tx)), np.float32)

    def component(self, paths: Paths, tx: Transmitter, name: str) -> Array:
        """What it adds to the components before it."""
        losses_db, index = [0, *self._losses_db(paths, tx)], COMPONENTS.index(name)
        return np.broadcast_to(np.asarray(losses_db[index + 1] - losses_db[index], np.float32), len(paths))

    def uniform_db(self, distance_m: Array, tx_height_m: Array, rx_height_m: Array, frequency_mhz: float) -> Array:
        """The loss over free space with no map at all."""
        ends = distance_m, (tx_height_m, rx_height_m), 0.0
        ground = Ground(formulas.smooth_ground_db(distance_m, tx_height_m, rx_height_m, frequency_mhz))
        link = Link(
            frequency_mhz, distance_m, ground, formulas.low_share_of(*ends), formulas.town_of(self.environment, *ends)
        )
        return self._weighted_db(formulas.running_losses_db(link, self.constants))

    def hills_db(self, paths: Paths, tx: Transmitter) -> Array:
        """What the DEM adds to `uniform_db`. It is negative where a hill lifts an antenna."""
        if paths.scene.ground_m is None:
            return np.float32(0)
        ends = paths.distance_m, (paths.tx_height_m, paths.rx_height_m), paths.rx_ground_m
        low_share, town = formulas.low_share_of(*ends), formulas.town_of(self.environment, *ends)
        link = Link(tx.frequency_mhz, paths.distance_m, _ground(paths, tx.frequency_mhz), low_share, town)
        flat_db = self.uniform_db(paths.distance_m, paths.tx_height_m, paths.rx_height_m, tx.frequency_mhz)
        return np.asarray(self._weighted_db(formulas.running_losses_db(link, self.constants)) - flat_db, np.float32)

    def shadow_db(self, paths: Paths, tx: Transmitter) -> Array:
        """The loss of the roofs and trees alone."""
        link = Link(
            tx.frequency_mhz,
            paths.distance_m,
            Ground(0.0),
            0.0,
            _obstacles(paths, self.environment, self.dense_roofs_m),
        )
        return self._weighted_db(formulas.running_losses_db(link, self.constants))

    def explain(self, link: Paths, tx: Transmitter) -> list[Share]:
        free_db = float(free_space_db(link, tx)[0])
        shares = [Share("Free-space loss", free_db, free_db, 1.0)]
        for name, weight in zip(COMPONENTS, self._weights):
            quantity_db = float(self.component(link, tx, name)[0])
            shares.append(Share(LABELS[name], quantity_db * weight, quantity_db, weight))
        return shares

    def spread_db(self, paths: Paths, tx: Transmitter, is_measured: bool) -> Array:
        clear_db = super().spread_db(paths, tx, is_measured)
        if clear_db is None or self.spreads is None:
            return clear_db
        link = link_of(paths, tx.frequency_mhz, self.environment, self.dense_roofs_m)
        return np.asarray(formulas.sigma_db(link, clear_db, self.spreads, self._losses_db(paths, tx)), np.float32)

    def doubts(self, paths: Paths, tx: Transmitter) -> dict[Message, Array]:
        taller = None if paths.mast.los else _taller_by(paths, self.dense_roofs_m)
        if taller is None:
            return {}
        text = (
            "lie behind densely built land of unknown height. Its shadow is taken to be that of a city centre, with "
            f"roofs up to {self.dense_roofs_m:g} m high. If the houses are low, make the map with their height as "
            "DEFAULT_BUILDING_HEIGHT_M."
        )
        return {Message(Kind.NOTE, text): (taller > _NOTED_FACTOR) & (obstacles_of(paths).intrusion > 0)}

    def stand_in(self, class_name: str) -> Message | None:
        return clutter_stand_in(class_name)

    @property
    def tunable(self) -> dict[str, Tunable]:
        return {
            name: Tunable(LABELS[name], weight, _PRIOR_SD[name], "terrain" if name == "terrain" else "regions")
            for name, weight in zip(COMPONENTS, self._weights)
        }

    def retuned(self, coefficients: Mapping[str, Coefficient]) -> Part:
        return replace(self, weights={**self.weights, **coefficients})

    @property
    def estimates(self) -> dict[str, Coefficient]:
        return {LABELS[name]: weight for name, weight in self.weights.items()}

    @property
    def problem(self) -> str | None:
        if unknown := self.weights.keys() - LABELS.keys():
            return f"has a weight for '{min(unknown)}', which is not one of {', '.join(COMPONENTS)}"
        if min(*vars(self.constants).values(), *self._weights) < 0 or not self.constants.scatter_db:
            return "has a negative weight or constant, or no scatter_db"
        if self.dense_roofs_m is not None and self.dense_roofs_m <= 0:
            return "has a dense_roofs_m that is not above 0"
        return settings_problem(self) or super().problem

    @property
    def _weights(self) -> list[float]:
        return [self.weights[name].value if name in self.weights else 1.0 for name in COMPONENTS]

    def _weighted_db(self, losses_db: list[Array]) -> Array:
        weights = self._weights
        steps = (weight - later for weight, later in zip(weights, [*weights[1:], 0]))
        return sum(loss_db * step for loss_db, step in zip(losses_db, steps) if step)

    def _losses_db(self, paths: Paths, tx: Transmitter) -> list[Array]:
        return _losses_db(paths, tx.frequency_mhz, self.environment, self.dense_roofs_m, self.constants)


@memoised
def link_of(paths: Paths, frequency_mhz: float, environment: str, dense_roofs_m: float | None) -> Link:
    return Link(
        frequency_mhz,
        paths.distance_m,
        _ground(paths, frequency_mhz),
        _low_share(paths),
        _obstacles(paths, environment, dense_roofs_m),
    )


@memoised
def _losses_db(
    paths: Paths, frequency_mhz: float, environment: str, dense_roofs_m: float | None, constants: Constants
) -> list[Array]:
    return formulas.running_losses_db(link_of(paths, frequency_mhz, environment, dense_roofs_m), constants)


@memoised
def _ground(paths: Paths, frequency_mhz: float) -> Ground:
    if paths.scene.ground_m is not None:
        # The ray's nearness counts only where no roofs and trees are traced.
        fields = slice(None if paths.mast.los or paths.scene.codes is None else -1)
        return Ground(
            *over_ground(paths, lambda found: np.stack(formulas.ground_of(found, frequency_mhz)[fields]), True)
        )
    return Ground(without_dem_db(paths, formulas.smooth_ground_db, frequency_mhz))


@memoised
def _low_share(paths: Paths) -> Array:
    heights_m = np.float32(paths.tx_height_m), paths.rx_height_m
    land: tuple[Array, ...] = 1.0, 1.0
    if paths.scene.class_cells["water"] and min(map(np.min, heights_m)) < LOW_CLUTTER_M:
        dry = paths.scene.derived(dry_land, paths.mast.cell_sides_m)
        land = tuple(dry.take(cell, mode="wrap") * np.float32(1 / 255) for cell in (paths.rays.cells[0, 0], paths.cell))
    return formulas.low_share_of(paths.distance_m, heights_m, paths.rx_ground_m, land)


def _obstacles(paths: Paths, environment: str, dense_roofs_m: float | None) -> Obstacles | None:
    if paths.mast.los:
        return None
    if paths.scene.codes is None:
        heights_m = np.float32(paths.tx_height_m), paths.rx_height_m
        return formulas.town_of(environment, paths.distance_m, heights_m, paths.rx_ground_m)
    found = obstacles_of(paths)
    if (taller := _taller_by(paths, dense_roofs_m)) is not None:
        found = found._replace(building_m2=found.building_m2 * taller)
    if paths.mast.los is None:
        return found
    return found._replace(intrusion=np.maximum(found.intrusion, np.float32(_FORCED_INTRUSION)))


@memoised
def _taller_by(paths: Paths, dense_roofs_m: float | None) -> Array | None:
    """Only the bound on a shadow allows for taller roofs, so a link that the map shows as clear stays clear."""
    rays, factors = paths.rays, []
    for code, assumed_m in default_heights_m(paths.scene).items():
        if dense_roofs_m and code != classes.FOLIAGE:
            share = share_over(paths, (rays.codes == code) & (rays.solid_m == np.float32(assumed_m)))
            if code == classes.BUILT_UP and paths.scene.class_cells["building"]:
                # A building that is drawn on built-up land leaves it as dense as it was.
                share += np.minimum(share_over(paths, rays.codes == classes.BUILDING), share)
            denseness = formulas.denseness_of(share, paths.distance_m, code == classes.BUILT_UP)
            factors.append(formulas.taller_by(denseness, assumed_m, dense_roofs_m))
    return reduce(np.maximum, factors) if factors else None


PARTS = {"general": General}
