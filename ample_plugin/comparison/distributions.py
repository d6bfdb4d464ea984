"""The best of seven distributions for a sample, by Akaike's criterion.

Each likelihood comes down to one unknown, searched on a fine histogram. `scipy.stats` would take minutes on a million
values.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.optional import optional

MIN_VALUES = 10
_BINS = 1024
_MIN_SPREAD = 1e-3  # below this, values differ by rounding alone
LogDensity = Callable[[Array], Array]


class Density(NamedTuple):
    name: str
    parameter_count: int
    log_at: LogDensity

    def at(self, x: Array) -> Array:
        inside = np.full(len(x), True) if self.name == "normal" else x > 0
        density = np.zeros(len(x))
        with np.errstate(over="ignore"):
            density[inside] = np.exp(self.log_at(x[inside]))
        return density


def best_density(values: Array) -> Density | None:
    """None without SciPy, and for too few values or constant ones. All but the normal start at zero."""
    values = np.asarray(values, np.float64)
    special, optimize = optional("scipy.special"), optional("scipy.optimize")
    if special is None or optimize is None or len(values) < MIN_VALUES or values.std() < _MIN_SPREAD:
        return None
    bins = ((values - values.min()) * (_BINS / np.ptp(values))).astype(np.intp)
    counts = np.bincount(bins)
    x, counts = np.bincount(bins, values)[counts > 0] / counts[counts > 0], counts[counts > 0]
    candidates = [Density("normal", 2, _normal(values.mean(), values.std()))]
    if values.min() > 0:
        candidates += _positive_fits(x, counts / len(values), special, optimize)
    return min(candidates, key=lambda density: density.parameter_count - counts @ density.log_at(x))


def _normal(mean: float, sigma: float) -> LogDensity:
    return lambda x: -0.5 * np.square((x - mean) / sigma) - math.log(sigma * math.sqrt(2 * math.pi))


def _gamma(shape: float, scale: float) -> LogDensity:
    return lambda x: (shape - 1) * np.log(x / scale) - x / scale - math.lgamma(shape) - math.log(scale)


def _weibull(shape: float, scale: float) -> LogDensity:
    return lambda x: math.log(shape / scale) + (shape - 1) * np.log(x / scale) - (x / scale) ** shape


def _positive_fits(x: Array, shares: Array, special: Any, optimize: Any) -> list[Density]:
    """Maximum-likelihood fits to the rising values `x`, which make up these shares of the sample."""
    mean, power, log_mean = shares @ x, shares @ np.square(x), shares @ np.log(x)
    sharpness = mean / math.sqrt(shares @ np.square(x - mean))
    of_logs = _normal(log_mean, math.sqrt(shares @ np.square(np.log(x) - log_mean)))

    def likeliest(family: Callable[[float], LogDensity], guess: float) -> LogDensity:
        bounds = math.log(guess) - 5, math.log(guess) + 5
        found = optimize.minimize_scalar(lambda u: -shares @ family(math.exp(u))(x), bounds=bounds, method="bounded")
        return family(math.exp(found.x))

    def weibull(shape: float) -> LogDensity:
        return _weibull(shape, x[-1] * (shares @ (x / x[-1]) ** shape) ** (1 / shape))

    def rice(k_factor: float) -> LogDensity:
        variance, peak = power / (2 * (1 + k_factor)), math.sqrt(power * k_factor / (1 + k_factor))
        return lambda at: np.log(at / variance * special.i0e(at * peak / variance)) - (at - peak) ** 2 / (2 * variance)

    return [
        Density("lognormal", 2, lambda at: of_logs(np.log(at)) - np.log(at)),
        Density("gamma", 2, likeliest(lambda shape: _gamma(shape, mean / shape), sharpness**2)),
        Density("Weibull", 2, likeliest(weibull, sharpness)),
        Density("Rayleigh", 1, _weibull(2, math.sqrt(power))),
        Density("Rice", 2, likeliest(rice, sharpness**2 / 2)),
        Density("chi-square", 1, likeliest(lambda freedom: _gamma(freedom / 2, 2), mean)),
    ]
