"""How parts add up, and how the branches of a model file become parts."""

import json

import numpy as np
import pytest
from support import scenes
from support.models import model_of, weighted_sum

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.models.model_file import load_model, save_model
from ample.ample_plugin.prediction.profile import trace_profile

SITE, RECEIVER = scenes.site_at(0, 0), scenes.receivers_at(100, 0)


def loss_db(model, band="path_loss_db", **options):
    return float(scenes.predicted(scenes.setup_for(model, **options), SITE, RECEIVER, band)[0])


def reloaded(model, folder):
    save_model(model, folder / "model.json")
    return load_model(folder / "model.json")


def test_values_add_up_and_spreads_add_in_quadrature(tmp_path):
    model = model_of(
        weighted_sum({"intercept": 100}, sigma_db=3), weighted_sum({"intercept": 7}, condition="nlos", sigma_db=4)
    )
    for each in (model, reloaded(model, tmp_path)):
        assert [loss_db(each, condition=name) for name in ("los", "nlos")] == [100, 107]
        assert [loss_db(each, "sigma_db", condition=name) for name in ("los", "nlos")] == [3, 5]


def test_only_the_first_matching_branch_of_a_file_counts(tmp_path):
    branches = [
        {"condition": condition, "coefficients": {"intercept": {"value": value}}}
        for condition, value in (("los", 90), ("any", 120), ("nlos", 150))
    ]
    content = {
        "format_version": 1,
        "name": "a",
        "family": "a",
        "parameters": {"path_loss_db": branches},
        "radios": None,
    }
    (tmp_path / "typed.json").write_text(json.dumps(content))
    model = load_model(tmp_path / "typed.json")
    for each in (model, reloaded(model, tmp_path)):
        assert [loss_db(each, condition=name) for name in ("los", "nlos")] == [90, 120]


@pytest.mark.parametrize(("blocked_db", "raised_db"), [(95, [5]), (110, [])])
def test_the_nlos_floor_is_explained_where_it_acts(tmp_path, blocked_db, raised_db):
    sums = (weighted_sum({"intercept": value}, condition=name) for name, value in (("los", 100), ("nlos", blocked_db)))
    setup = scenes.setup_for(reloaded(model_of(*sums).with_nlos_floor(), tmp_path), condition="nlos")
    profile = trace_profile(setup, SITE, *np.ravel([RECEIVER.lon_deg, RECEIVER.lat_deg]), Log())
    assert profile.path_loss_db == max(blocked_db, 100)
    assert [share.added_db for share in profile.shares if "line of sight" in share.label] == raised_db
