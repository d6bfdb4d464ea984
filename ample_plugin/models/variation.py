"""How a model's parameters vary about their medians: together, and from place to place."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array

_ROUNDING = 1e-6


@dataclass(frozen=True)
class Variation:
    """In one condition. Shadow fading counts as a loss, so its correlations have the opposite sign to TR 38.901's."""

    distances_m: dict[str, float]  # by parameter: correlation falls as exp(-separation / this)
    correlations: tuple[tuple[float, ...], ...]  # between the parameters, in the order of `distances_m`

    @property
    def problem(self) -> str | None:
        """Why no field can have these statistics, as the end of a sentence."""
        count = len(self.distances_m)
        if not count or min(self.distances_m.values()) <= 0:
            return "needs distances above 0"
        if [len(row) for row in self.correlations] != [count] * count:
            return f"needs {count} rows of {count} correlations, one for each distance"
        matrix = np.array(self.correlations)
        if not np.allclose(matrix, matrix.T) or not np.allclose(np.diag(matrix), 1):
            return "needs correlations that are symmetric, with 1 on the diagonal"
        if np.linalg.eigvalsh(matrix)[0] < -_ROUNDING:
            return "has correlations that contradict each other"
        return None


def matrix_power(matrix: Array, power: float, least: float = 1e-9) -> Array:
    """Of a symmetric matrix, with its eigenvalues raised to `least`."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, least) ** power) @ vectors.T


def possible_correlations(matrix: Array) -> Array:
    """A nearby matrix that random variables can have, also once it is rounded to three decimals."""
    matrix = matrix_power(matrix, 1, least=0.004)
    scale = np.diag(matrix) ** -0.5
    return matrix * scale * scale[:, None]
