"""The pole that each address needs toward one mast, and the margin that it then has."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...base.log import Log
from ...models.terms.distance import free_space_db
from ...paths.paths import Paths
from ...prediction.clearance import Skyline
from ...prediction.findings import Findings
from ...prediction.fixed_links import FixedLinks
from ...prediction.predictor import Predictor
from ...regions import classes
from .roofs import assumed_samples, end_buildings
from .verdicts import POLE_STEP_M, Install, Ranking, Verdict

_ROUNDING_M = 0.001


class MastOffer:
    """The sectors of one mast on one frequency. They share the clearance, and an address takes the strongest."""

    def __init__(
        self, links: FixedLinks, sectors: dict[int, Predictor], install: Install, findings: Findings, log: Log
    ) -> None:
        self._links, self._sectors, self._install, self._findings, self._log = links, sectors, install, findings, log
        self._frequency_mhz = next(iter(sectors.values())).site.frequency_mhz

    def add_to(self, ranking: Ranking, rows: Array, place: int) -> None:
        """The geometry comes first, so that the loss is computed only where this mast could be among the best two."""
        install, longest_m = self._install, self._install.max_pole_m + _ROUNDING_M
        found = self._links.for_clearance.measure(self._heights, self._log.part(0, 0.6))
        pole_m, safe_m, lucky_m = (self._as_pole_m(found[name]) for name in ("pole_m", "safe_pole_m", "lucky_pole_m"))
        fits = [np.maximum(safe_m, pole_m) <= longest_m, pole_m <= longest_m, lucky_m <= longest_m]
        verdict = np.select(fits, [Verdict.YES, Verdict.LIKELY, Verdict.UNLIKELY], Verdict.BLOCKED)
        # Of the sites that need a survey, the one that is the least sensitive to the guesses is the best to try.
        doubt_m = np.where(verdict == Verdict.LIKELY, safe_m, 0)
        chosen = ranking.score(verdict, np.maximum(pole_m, doubt_m), np.inf) > ranking.second["score"][rows]
        if not chosen.any():
            return
        roof_m, is_clear = found["roof_m"], pole_m <= longest_m
        found.update(self._levels(chosen, roof_m + np.minimum(pole_m, install.max_pole_m), counted=True))
        self._raise_weak_ones(found, pole_m, chosen & is_clear & (found["margin_db"] < 0))
        is_weak = np.where(is_clear, found["margin_db"], np.fmax(found["margin_db"], found["free_margin_db"])) < 0
        verdict[is_weak] = Verdict.TOO_WEAK
        found.update(verdict=verdict, score=ranking.score(verdict, np.maximum(pole_m, doubt_m), found["margin_db"]))
        found.update(place=np.full(len(rows), place), height_m=roof_m + np.minimum(pole_m, install.max_pole_m))
        found["safe_pole_m"] = np.where(verdict >= Verdict.UNLIKELY, np.maximum(safe_m, pole_m), np.nan)
        found["pole_m"] = np.where(verdict >= Verdict.LIKELY, pole_m, np.nan)
        winners = self._links.some(found["score"] > ranking.best["score"][rows], found["height_m"]).for_clearance
        found.update(dict.fromkeys(("clearance_m", "radii"), np.full(len(rows), np.nan)))
        found.update(winners.measure(self._clearance, self._log.part(1, 1)))
        ranking.add(rows, found)

    def _as_pole_m(self, needed_m: Array) -> Array:
        """Rounded up, but not beyond the longest pole where that one is enough."""
        install = self._install
        pole_m = np.ceil((needed_m - _ROUNDING_M) / POLE_STEP_M) * POLE_STEP_M
        pole_m = np.where(needed_m <= install.max_pole_m, np.minimum(pole_m, install.max_pole_m), pole_m)
        return np.where(needed_m <= install.above_roof_m, install.above_roof_m, pole_m.round(3))

    def _heights(self, paths: Paths) -> dict[str, Array]:
        """The pole as mapped; with the own roof lower and the other assumed heights higher; and the reverse."""
        install, rays = self._install, paths.rays
        skyline, mapped_m = Skyline(paths, self._frequency_mhz, install.k_factor), paths.at_receiver(rays.solid_m)
        roof_m = np.where(mapped_m > 0, mapped_m, install.ground_roof_m)
        needed_m = skyline.rx_needed_m(install.clear_radii, skyline.standing_m)
        found = {"roof_m": roof_m, "needed_m": needed_m, "pole_m": needed_m - roof_m}
        found.update(safe_pole_m=found["pole_m"], lucky_pole_m=found["pole_m"])
        assumed = assumed_samples(paths)
        if assumed is not None and install.height_error:
            under_mast, own = end_buildings(paths)
            own &= mapped_m[:, None] > 0
            # The mast's antenna is known to be above its own roof.
            error_m = skyline.standing_m * (assumed & (own | ~under_mast)) * np.float32(install.height_error)
            np.negative(error_m, out=error_m, where=own)
            roof_error_m = paths.at_receiver(error_m) * (mapped_m > 0)
            for name, sign in (("safe_pole_m", 1), ("lucky_pole_m", -1)):
                other_m = skyline.rx_needed_m(install.clear_radii, skyline.standing_m + sign * error_m)
                found[name] = other_m - roof_m - sign * roof_error_m
        found["lucky_pole_m"] = found["lucky_pole_m"] - install.unmapped_roof_m * (mapped_m == 0)
        if paths.scene.mapped is not None:
            in_gap = ~rays.sample(paths.scene.mapped) & (np.arange(rays.shape[1]) < paths.step[:, None])
            found["safe_pole_m"] = np.where(in_gap.any(axis=1), np.inf, found["safe_pole_m"])
        return found

    def _levels(self, chosen: Array, height_m: Array, counted: bool = False) -> dict[str, Array]:
        """The strongest sector's margin, and what that would be in free space."""
        install, doubts, indexes = self._install, [], np.array(list(self._sectors))

        def work(paths: Paths) -> dict[str, Array]:
            gas_db, found = install.climate.gas_db_m(self._frequency_mhz) * paths.distance_3d_m, []
            for each in self._sectors.values():
                budget_db = (each.power.radiated_dbm or 0.0) + each.setup.rx_gain_dbi - install.threshold_dbm
                budget_db = budget_db - each.antenna_loss_db(paths) - gas_db
                # With no known power, a model's loss can't be set against free space.
                free_db = (
                    -np.inf if each.power.anchor_db is None else free_space_db(paths, each.tx) - each.power.anchor_db
                )
                found.append((budget_db - each.loss_db(paths), budget_db - free_db))
            doubts.append(each.count_doubts(paths) if counted else {})
            margins_db, free_margins_db = map(np.array, zip(*found))
            return {
                "site": indexes[margins_db.argmax(axis=0)],
                "margin_db": margins_db.max(axis=0),
                "free_margin_db": free_margins_db.max(axis=0),
                "rise_m": paths.rise_m,
            }

        levels = self._links.some(chosen, height_m).measure(work, self._log.part(0.6, 1))
        for counts in doubts:
            self._findings.counts.update(counts)
        return levels

    def _raise_weak_ones(self, found: dict[str, Array], pole_m: Array, is_weak: Array) -> None:
        """Where the ray is clear and a longer pole gives the level that is lacking, bisect for the shortest."""
        low_m, trial_m = pole_m.copy(), np.full(len(pole_m), self._install.max_pole_m)
        searching, has_worked = is_weak & (trial_m > low_m), np.zeros(len(pole_m), bool)
        while searching.any():
            levels = self._levels(searching, found["roof_m"] + trial_m)
            works = levels["margin_db"] >= 0
            for name, values in levels.items():
                found[name][works] = values[works]
            pole_m[works], low_m[~works] = trial_m[works], trial_m[~works]
            has_worked |= works
            trial_m = self._as_pole_m((low_m + pole_m) / 2)
            searching &= has_worked & (trial_m < pole_m - _ROUNDING_M) & (trial_m > low_m + _ROUNDING_M)

    def _clearance(self, paths: Paths) -> dict[str, Array]:
        """Away from the address's own roof, which would always be the nearest thing to the ray."""
        skyline = Skyline(paths, self._frequency_mhz, self._install.k_factor)
        if paths.scene.codes is not None:
            is_own = end_buildings(paths)[1] & (paths.rays.codes == classes.BUILDING)
            skyline.standing_m = np.where(is_own, np.float32(0), skyline.standing_m)
        found = skyline.clearance()
        return {"clearance_m": found.least_m, "radii": found.radii}
