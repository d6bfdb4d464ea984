"""Links in batches: neither the other receivers nor the faster ways to read the maps change a value."""

import numpy as np
import pytest
from support.scenes import grid_like, predicted, receivers_at, setup_for, site_at, town, write_regions, write_terrain

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.geo.grid import Window
from ample.ample_plugin.geo.relief import Relief
from ample.ample_plugin.paths import links


@pytest.fixture
def hills(tmp_path):
    return write_terrain(tmp_path / "hills.tif", np.random.default_rng(0).uniform(100, 110, (30, 30)), 20)


@pytest.mark.parametrize("band", ["path_loss_db", "los"])
def test_a_link_in_a_crowd_gets_the_value_that_it_gets_alone(tmp_path, hills, monkeypatch, band):
    setup = setup_for("general", write_regions(tmp_path / "town.tif", *town()), hills)
    site, crowd = site_at(203, 204, 45), receivers_at(*np.random.default_rng(1).uniform(10, 390, (2, 1500)))
    monkeypatch.setattr(links, "_BATCH_SAMPLES", 3000)
    batches = links.Links(setup.maps, site, crowd, Log()).batches()
    assert sorted(np.concatenate([rows for _, rows in batches])) == list(range(len(crowd)))
    alone = [predicted(setup, site, crowd.take([row]), band)[0] for row in range(12)]
    assert predicted(setup, site, crowd, band)[:12] == pytest.approx(alone, abs=0.01)


@pytest.mark.parametrize("steps", [100, 420], ids=["inside", "past the edge"])
def test_the_ground_along_a_ray_is_that_at_its_points(hills, steps):
    relief = Relief(hills, grid_like(np.empty((800, 800))), Window(0, 0, 800, 800))
    first, move = (np.full(5, 400.5), np.full(5, 390.2)), (np.ones(5), np.linspace(-0.9, 0.9, 5))
    places = (start[:, None] + by[:, None] * np.arange(steps) for start, by in zip(first, move))
    np.testing.assert_allclose(relief.along(first, move, steps), relief.at(*places), atol=1e-3)
