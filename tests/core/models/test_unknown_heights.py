"""`general` on maps with no heights: dense buildings shade like tall ones, unless a height is given."""

from dataclasses import replace

import numpy as np
import pytest

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.models.model_file import load_preset
from ample.ample_plugin.prediction.heatmap import predict_heatmap
from ample.ample_plugin.regions import classes
from ample.tests.support import scenes

WITHOUT = replace(load_preset("general"), parts=(replace(load_preset("general").parts[0], dense_roofs_m=None),))


def street(built_m, code=classes.BUILDING):
    """So many metres of every 40 are built on."""
    return np.where(np.tile(np.arange(1000) % 40 >= 40 - built_m, (5, 1)), code, classes.OPEN).astype(np.uint8)


def loss_db(folder, codes, height_m=0, model="general", ends=((5.2, 30), (405.4, 1.5))):
    heights_m = (codes != classes.OPEN) * np.float32(height_m)
    regions = scenes.write_regions(folder / "map.tif", codes, heights_m)
    (tx_x, tx_m), (rx_x, rx_m) = ends
    setup, site = scenes.setup_for(model, regions), scenes.site_at(tx_x, 2.5, tx_m)
    return float(scenes.predicted(setup, site, scenes.receivers_at(rx_x, 2.5, rx_m))[0])


def test_dense_outlines_shade_about_as_roofs_of_18_m_do(tmp_path):
    tall_db = loss_db(tmp_path, street(20), 18)
    assert loss_db(tmp_path, street(20)) == pytest.approx(tall_db, abs=2)
    assert loss_db(tmp_path, street(20), model=WITHOUT) < tall_db - 6


def test_sparse_outlines_keep_the_default(tmp_path):
    assert loss_db(tmp_path, street(6)) == loss_db(tmp_path, street(6), 10)


@pytest.mark.parametrize("codes", [street(20), street(40, classes.BUILT_UP)])
def test_a_given_height_is_taken_as_it_is(tmp_path, codes):
    assert loss_db(tmp_path, codes, 10) == loss_db(tmp_path, codes, model=WITHOUT) < loss_db(tmp_path, codes) - 3


def test_a_link_above_the_default_height_stays_clear(tmp_path):
    ends = (5.2, 30), (405.4, 14)
    assert loss_db(tmp_path, street(20), ends=ends) == loss_db(tmp_path, street(0), ends=ends)


@pytest.mark.parametrize("codes", [street(13), street(33, classes.BUILT_UP)])
def test_swapping_the_ends_changes_nothing(tmp_path, codes):
    ends = (30.2, 25), (245.7, 1.5)
    assert loss_db(tmp_path, codes, ends=ends) == pytest.approx(loss_db(tmp_path, codes, ends=ends[::-1]), abs=0.05)


def test_a_building_on_built_up_land_does_not_help(tmp_path):
    codes = street(36, classes.BUILT_UP)
    before_db = loss_db(tmp_path, codes)
    codes[:, 44:80] = classes.BUILDING
    assert loss_db(tmp_path, codes) >= before_db - 0.001


def test_a_heatmap_agrees_with_links(tmp_path):
    setup = scenes.setup_for("general", scenes.write_regions(tmp_path / "m.tif", scenes.town()[0], cell_m=2))
    site = scenes.site_at(400.6, 401.2)
    heatmap = predict_heatmap(setup, site, ["path_loss_db"], Log())
    rows, columns = np.random.default_rng(0).integers(0, 400, (2, 800))
    links_db = scenes.predicted(setup, site, scenes.cell_receivers(heatmap.grid, rows, columns))
    assert np.percentile(np.abs(heatmap.bands["path_loss_db"][rows, columns] - links_db), 95) < 1
