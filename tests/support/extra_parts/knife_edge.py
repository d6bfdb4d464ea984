"""A part that needs whole profiles. This one file, put among the plugin's parts, is all that it takes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base.log import Kind, Message
from ...paths.lattice import over_profiles
from ...paths.needs import Needs
from ..traits import Trait
from .part import Part


@dataclass(frozen=True, eq=False)
class KnifeEdge(Part):
    """The highest edge of ground or roofs over a flat earth (ITU-R P.526-15, equations 26 and 31)."""

    spacing_m: float = 0.0

    title = "Highest <edge>"
    traits = Trait.OUTDOOR | Trait.SURROUNDINGS

    @property
    def needs(self):
        return Needs(profile_spacing_m=self.spacing_m)

    @property
    def ranges(self):
        return {"frequency_mhz": (30, 6000)}

    def values(self, paths, tx):
        def loss_db(profiles):
            from_m, length_m = profiles.distance_m, profiles.distance_m[:, -1:]
            rise_m = profiles.ground_m[:, -1:] + profiles.rx_height_m[:, None] - paths.tx_height_m
            above_m = profiles.ground_m + profiles.solid_m - paths.tx_height_m - rise_m * from_m / length_m
            product_m2 = from_m * (length_m - from_m)
            nu = above_m * np.sqrt(2 * length_m * tx.frequency_mhz / 299.792458 / np.maximum(product_m2, 1e-3))
            nu = np.where(product_m2 > 0, nu, -1).max(axis=1)
            return np.where(nu > -0.78, 6.9 + 20 * np.log10(np.hypot(nu - 0.1, 1) + nu - 0.1), 0)

        return over_profiles(paths, loss_db)

    def doubts(self, paths, tx):
        return {Message(Kind.CAUTION, "may lie behind several edges."): ~paths.los}


PARTS = {"knife-edge": KnifeEdge}
