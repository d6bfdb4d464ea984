"""Normal matrices whose cost grows in step with the sites.

A sample has one site, so the block of the sites' offsets is diagonal. They are eliminated first (a Schur complement),
and only the few unknowns that the sites share are inverted.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.lazy import lazy

_RIDGE = 1 + 1e-13  # on the diagonal, since the unknowns' precisions differ by many orders


@dataclass(frozen=True)
class NormalMatrix:
    """Symmetric, over all of the unknowns. Those before and after `sites` are the shared ones."""

    sites: slice
    shared: Array
    cross: Array  # by site and shared unknown
    own: Array  # the diagonal of the sites' block
    sums: Array  # by site and group: each column's outer product adds to that block. No site is in two groups.

    def plus(self, samples: NormalMatrix, factor: float = 1.0) -> NormalMatrix:
        """The samples' matrix has no `sums`."""
        shared, cross = self.shared + factor * samples.shared, self.cross + factor * samples.cross
        return replace(self, shared=shared, cross=cross, own=self.own + factor * samples.own)

    def bordered(self, columns: Array, diagonal: Array) -> NormalMatrix:
        """With further shared unknowns at the end, which have nothing to do with each other."""
        edge, cross = self.split(columns)
        shared = np.block([[self.shared, edge], [edge.T, np.diag(diagonal)]])
        return replace(self, shared=shared, cross=np.hstack([self.cross, cross]))

    def times(self, values: Array) -> Array:
        """A vector or a matrix."""
        shared, own = self.split(values)
        at_sites = self.cross @ shared + (self.own * own.T).T + self.sums @ (self.sums.T @ own)
        return self.joined(self.shared @ shared + self.cross.T @ own, at_sites)

    def split(self, values: Array) -> tuple[Array, Array]:
        """The rows of the shared unknowns, and those of the sites."""
        return np.concatenate([values[: self.sites.start], values[self.sites.stop :]]), values[self.sites]

    def joined(self, shared: Array, at_sites: Array) -> Array:
        return np.concatenate([shared[: self.sites.start], at_sites, shared[self.sites.start :]])

    @lazy
    def eliminated(self) -> _Eliminated:
        return _Eliminated(self)


class _Eliminated:
    """The inverse of the sites' block as R times R transposed, and what that leaves of the shared block."""

    def __init__(self, matrix: NormalMatrix) -> None:
        self._scale = (matrix.own * _RIDGE) ** -0.5
        # R = scale (I - sums shrink sums'), since the groups' columns are orthogonal.
        self._sums = matrix.sums * self._scale[:, None]
        length = np.sqrt(1 + np.square(self._sums).sum(axis=0))
        self._shrunk = self._sums / (length * (length + 1))
        self.variance = self._scale**2 * (1 - np.square(self._sums / length).sum(axis=1))
        whitened = self.root_transposed(matrix.cross)
        self.response = -self.root(whitened)  # of the sites' offsets to each shared unknown
        self.shared = matrix.shared + np.diag(np.diag(matrix.shared) * (_RIDGE - 1)) - whitened.T @ whitened

    def root(self, values: Array) -> Array:
        return (self._scale * (values - self._shrunk @ (self._sums.T @ values)).T).T

    def root_transposed(self, values: Array) -> Array:
        scaled = (self._scale * values.T).T
        return scaled - self._shrunk @ (self._sums.T @ scaled)


class Inverse:
    """Of the rows and columns that are `free`, as all of the sites' are. It is zero elsewhere."""

    def __init__(self, matrix: NormalMatrix, free: Array) -> None:
        self._matrix, self._sites, self._free = matrix, matrix.eliminated, matrix.split(free)[0]
        self._response = self._sites.response[:, self._free]
        self.size, self.rank = len(free), np.count_nonzero(free)
        scale = np.diag(matrix.shared)[self._free] ** -0.5
        scales = scale * scale[:, None]
        self.shared = np.linalg.inv(self._sites.shared[np.ix_(self._free, self._free)] * scales) * scales

    @property
    def site_diagonal(self) -> Array:
        return self._sites.variance + np.sum(self._response @ self.shared * self._response, axis=1)

    def times(self, values: Array) -> Array:
        shared, own = self._gathered(values)
        return self._spread(self.shared @ shared, own)

    def root(self, values: Array) -> Array:
        """A square root, which has `rank` columns, times a vector."""
        count = len(self.shared)
        return self._spread(self._axes @ values[:count], values[count:])

    def root_transposed(self, values: Array) -> Array:
        shared, own = self._gathered(values)
        return np.concatenate([shared @ self._axes, own])

    def _gathered(self, values: Array) -> tuple[Array, Array]:
        shared, own = self._matrix.split(values)
        return shared[self._free] + self._response.T @ own, self._sites.root_transposed(own)

    def _spread(self, free: Array, own: Array) -> Array:
        shared = np.zeros((len(self._free), *free.shape[1:]))
        shared[self._free] = free
        return self._matrix.joined(shared, self._response @ free + self._sites.root(own))

    @lazy
    def _axes(self) -> Array:
        scale = np.sqrt(np.diag(self.shared))
        values, vectors = np.linalg.eigh(self.shared / scale / scale[:, None])
        return scale[:, None] * vectors * np.sqrt(np.maximum(values, 0))
