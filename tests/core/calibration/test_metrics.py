import math

import numpy as np
import pytest

from ample.ample_plugin.comparison import distributions
from ample.ample_plugin.comparison.metrics import ahre_percent, pmde, summarise


def test_errors_by_hand():
    assert summarise(np.array([3, -4, np.nan])) == pytest.approx((2, math.sqrt(12.5), 3.5, -0.5))
    assert summarise(np.array([])).points == 0


def test_ahre_equals_a_count_at_each_threshold():
    rng = np.random.default_rng(1)
    # Halves of a dB, so that many values tie with a threshold or with each other.
    predicted_db, measured_db = rng.integers(140, 260, (2, 3000)) / 2
    los = rng.random(3000) < 0.3
    thresholds_db = np.where(los, 80, 100) + np.arange(21)[:, None]
    wrong = np.sign(predicted_db - thresholds_db) != np.sign(measured_db - thresholds_db)
    assert ahre_percent(predicted_db, measured_db, los) == pytest.approx(100 * wrong.mean())


def test_pmde_of_two_shifted_normals_is_their_known_distance():
    pytest.importorskip("scipy")
    measured_db = np.random.default_rng(2).normal(120, 8, 100_000)
    assert pmde(measured_db + 8, measured_db) == pytest.approx(2 * math.erf(0.5 / math.sqrt(2)), abs=0.01)
    assert pmde(measured_db, measured_db) == 0
    assert pmde(measured_db - 300, measured_db) == pytest.approx(2, abs=0.001)
    assert math.isnan(pmde(np.full(100, 9.0), measured_db))


@pytest.mark.parametrize(
    ("name", "scipy_name", "shape", "scale"),
    [
        ("lognormal", "lognorm", (0.4,), 100),
        ("gamma", "gamma", (6,), 20),
        ("Weibull", "weibull_min", (12,), 120),
        ("Rayleigh", "rayleigh", (), 30),
        ("Rice", "rice", (2,), 40),
        ("chi-square", "chi2", (110,), 1),
    ],
)
def test_each_distribution_is_recognised(name, scipy_name, shape, scale):
    truth = getattr(pytest.importorskip("scipy.stats"), scipy_name)(*shape, scale=scale)
    found = distributions.best_density(truth.ppf((np.arange(5000) + 0.5) / 5000))
    assert found.name == name
    x = truth.ppf([0.1, 0.5, 0.9])
    assert found.at(x) == pytest.approx(truth.pdf(x), rel=0.01)


def test_pmde_is_left_out_without_scipy(monkeypatch):
    monkeypatch.setattr(distributions, "optional", lambda module: None)
    assert math.isnan(pmde(np.arange(100.0), np.arange(100.0)))
