"""A calibrated model of any family says when it is used far from its drive test."""

from dataclasses import replace
from pathlib import Path

import pytest
from support.scenes import predicted, receivers_at, setup_for, site_at

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.models.model_file import load_model, load_preset

MODELS = Path(__file__).parents[2] / "fixtures" / "format-1" / "models"
CALIBRATED = [path for path in sorted(MODELS.glob("*.json")) if path.stem != "general-terms"]  # that is a preset


@pytest.mark.parametrize("path", CALIBRATED, ids=lambda path: path.stem)
def test_every_family_knows_where_it_was_calibrated(path):
    model = load_model(path)
    site = next(iter(model.equipment.sites.values()))
    assert not model.is_calibrated_far_from(site.lon_deg, site.lat_deg + 0.005)  # 556 m
    assert model.is_calibrated_far_from(site.lon_deg, site.lat_deg + 0.5)  # 56 km


def test_a_prediction_far_away_leads_with_that_and_a_preset_is_at_home_anywhere():
    model, log, site = load_model(MODELS / "ld.json"), Log(), site_at(0, 0)
    moved = {name: replace(each, lon_deg=24.94, lat_deg=60.17) for name, each in model.equipment.sites.items()}
    far = replace(model, equipment=replace(model.equipment, sites=moved))
    predicted(setup_for(far), site, receivers_at(100, 0), log=log)
    assert "calibrated far from here, at latitude 60.17, longitude 24.94" in log.digest.main[0]
    assert not load_preset("general").is_calibrated_far_from(24.94, 60.17)
