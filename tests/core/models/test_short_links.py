"""A short link shares its batch with long ones, and so has a ray that runs far past its receiver."""

import numpy as np
import pytest
from support.scenes import predicted, receivers_at, setup_for, site_at, write_regions

from ample.ample_plugin.regions import classes


def test_the_ray_past_a_receiver_adds_no_loss(tmp_path):
    codes = np.full((3, 500), classes.OPEN, np.uint8)
    codes[:, 400] = classes.BUILDING
    setup = setup_for("general", write_regions(tmp_path / "plain.tif", codes, cell_m=30))
    site = site_at(45, 45, 20, 900)
    alone_db, beside_db = (predicted(setup, site, receivers_at(east_m, 45, 6))[0] for east_m in ([47], [47, 14_000]))
    assert beside_db == pytest.approx(alone_db, abs=0.01)
