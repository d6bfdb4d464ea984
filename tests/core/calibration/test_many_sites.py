"""The sites' offsets are eliminated from the normal equations, so that a calibration grows in step with them."""

import numpy as np
import pytest
from support.scenes import site_at
from support.surveys import around, survey_of

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.calibration.calibrate import calibrate
from ample.ample_plugin.calibration.linear.normal_matrix import Inverse, NormalMatrix
from ample.ample_plugin.measurements.survey import Limit
from ample.ample_plugin.paths.scene import Maps

pytest.importorskip("scipy")


def test_the_inverse_is_that_of_the_whole_matrix(rng):
    sites, shared = slice(3, 12), [0, 1, 2, 12, 13]
    rows = rng.normal(size=(60, 14))
    rows[:, sites] = np.eye(9)[rng.integers(9, size=60)]
    sums, whole = 100.0 * np.eye(3)[np.arange(9) % 3, :2], rows.T @ rows + np.eye(14)
    matrix = NormalMatrix(
        sites, whole[np.ix_(shared, shared)], whole[sites, shared], np.diag(whole)[sites].copy(), sums
    )
    whole[sites, sites] += sums @ sums.T
    free, expected = np.arange(14) != 1, np.zeros((14, 14))
    expected[np.ix_(free, free)] = np.linalg.inv(whole[np.ix_(free, free)])
    inverse = Inverse(matrix, free)
    root = np.column_stack([inverse.root(axis) for axis in np.eye(inverse.rank)])
    assert matrix.times(np.eye(14)) == pytest.approx(whole)
    assert inverse.times(np.eye(14)) == pytest.approx(expected, abs=1e-9)
    assert inverse.site_diagonal == pytest.approx(np.diag(expected)[sites])
    assert root @ root.T == pytest.approx(expected, abs=1e-9)
    assert inverse.root_transposed(rows[0]) == pytest.approx(rows[0] @ root)


@pytest.mark.parametrize("limit", [None, Limit(-115, "truncated")])
def test_no_matrix_that_is_factored_grows_with_the_sites(rng, monkeypatch, limit):
    count, sizes = 60, []
    for name in ("inv", "eigh"):
        own = getattr(np.linalg, name)
        monkeypatch.setattr(np.linalg, name, lambda matrix, own=own: sizes.append(len(matrix)) or own(matrix))
    sites = [site_at(1000 * index, 0, id=str(index), eirp_dbm=0) for index in range(count)]
    site, offsets_db = np.arange(20 * count) % count, rng.normal(0, 5, count)
    east_m, north_m, distance_m = around(rng, len(site), 100, 500)
    level_dbm = -35 - 30 * np.log10(distance_m) - offsets_db[site] + rng.normal(0, 2, len(site))
    survey = survey_of(sites, east_m + 1000 * site, north_m, level_dbm, "level", fields={"site": site}, limit=limit)
    measured = calibrate(survey, Maps(), Log(), "ld").model.equipment.sites
    errors_db = [each.offsets_db["path_loss_db"] - offsets_db[int(name)] for name, each in measured.items()]
    assert np.std(errors_db) < 1 and 0 < max(sizes) < 20
