"""Large-scale parameters of links from their multipath components.

Equations 5.4 and 5.6-5.8 of L. Zhou's PhD thesis (University of Sheffield, 2026).
"""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array


class Multipath:
    """The components of many links. `link` numbers each one's link, from 0 and with no gaps."""

    def __init__(self, link: Array, power_db: Array) -> None:
        self._link = link
        self.n_paths = np.bincount(link)
        self._starts = np.cumsum(self.n_paths) - self.n_paths
        strongest = np.lexsort((-power_db, link))[self._starts]
        self.strongest_db = power_db[strongest]
        relative = 10 ** ((power_db - self.strongest_db[link]) / 10)
        total = np.bincount(link, relative)
        self._share = relative / total[link]
        relative[strongest] = 0
        rest = np.bincount(link, relative)
        self.total_db = self.strongest_db + 10 * np.log10(total)  # the incoherent sum
        self.k_factor_db = -10 * np.log10(np.where(rest > 0, rest, np.nan))  # the strongest over the rest

    def spread(self, values: Array) -> Array:
        """The power-weighted standard deviation of each link's values."""
        centred = values - self._mean(values)[self._link]
        return np.sqrt(self._mean(centred**2))

    def circular_spread_deg(self, angles_deg: Array) -> Array:
        """The least spread over all rotations of the origin (3GPP TR 25.996, annex A), exactly.

        A rotation only changes between which two neighbours the circle is cut, so each such cut is tried.
        """
        angles_deg = angles_deg % 360
        order = np.lexsort((angles_deg, self._link))
        link, share, rising_deg = self._link[order], self._share[order], angles_deg[order]

        def before(values: Array) -> Array:
            sums = np.cumsum(values) - values
            return sums - sums[self._starts][link]

        # Cutting at a component adds 360 to those before it. This is what that adds to the variance, over 360.
        moved = before(share)
        change = 2 * before(share * (rising_deg - self._mean(angles_deg)[link])) + 360 * moved * (1 - moved)
        cut_deg = rising_deg[np.lexsort((change, link))[self._starts]]
        return self.spread((angles_deg - cut_deg[self._link]) % 360)

    def _mean(self, values: Array) -> Array:
        return np.bincount(self._link, self._share * values)
