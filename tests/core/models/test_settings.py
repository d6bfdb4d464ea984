from __future__ import annotations

from dataclasses import dataclass, replace

import pytest
from support.scenes import setup_for, write_terrain

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Kind, Log
from ample.ample_plugin.models.model import Model
from ample.ample_plugin.models.model_file import load_preset
from ample.ample_plugin.models.parts.part import Part
from ample.ample_plugin.models.settings import setting, settings_of, with_settings
from ample.ample_plugin.prediction.setup import make_setup


@dataclass(frozen=True, eq=False)
class Taker(Part):
    time_percent: float = setting(50.0, (1, 50))
    environment: str = setting("suburban")
    other_db: float = 3.0


MODEL = Model("taker", "test", parts=(Taker(),))


def test_a_run_replaces_only_what_is_given_and_says_what_it_used():
    log = Log()
    (part,) = make_setup(MODEL, log, settings={"time_percent": 10.0}).model.parts
    assert (part.time_percent, part.environment, part.other_db) == (10, "suburban", 3)
    assert "Settings: TIME_PERCENT 10%, ENVIRONMENT suburban." in log.notes
    assert settings_of(*MODEL.parts) == {"time_percent": 50, "environment": "suburban"}


@pytest.mark.parametrize("model, has_regions", [(load_preset("free-space"), False), (MODEL, True)])
def test_a_setting_without_effect_gets_a_warning(model, has_regions):
    log = Log()
    assert with_settings(model, {"environment": "urban"}, log, has_regions) is model
    assert [(kind, text[:23]) for kind, text, _ in log.messages] == [(Kind.IGNORED, "ENVIRONMENT is not used")]


def test_a_value_outside_the_parts_own_limits_is_refused():
    with pytest.raises(AmpleError, match="'taker' takes a TIME_PERCENT from 1 to 50, not 90"):
        with_settings(MODEL, {"time_percent": 90.0}, Log())


def test_the_nlos_floor_follows_the_changed_parts():
    part, floor = with_settings(MODEL.with_nlos_floor(), {"time_percent": 1.0}, Log()).parts
    assert floor.under == (part,) and part.time_percent == 1


def test_a_calibrated_model_warns_of_other_conditions_but_not_of_another_percentage():
    calibrated, log = replace(MODEL, equipment=replace(MODEL.equipment, sites={"A": None})), Log()
    with_settings(calibrated, {"time_percent": 10.0, "environment": "urban"}, log)
    assert len(log.warnings) == 1 and "calibrated with another ENVIRONMENT (suburban)" in log.warnings[0]


@pytest.mark.parametrize(
    "environment, is_surface, words",
    [
        ("open", None, "open country. Behind hills"),
        ("urban", None, "flat ground with a typical town"),
        ("open", False, "or set ENVIRONMENT"),
        ("suburban", False, "a typical suburb everywhere"),
        ("urban", True, "holds the buildings already"),
    ],
)
def test_the_warning_of_no_region_map_says_what_stands_in_for_it(environment, is_surface, words, tmp_path):
    dem, log = write_terrain(tmp_path / "dem.tif", [[300, 300], [300, 300]], 30), Log()
    terrain = None if is_surface is None else replace(dem, includes_clutter=is_surface)
    setup_for("general", None, terrain, log, settings={"environment": environment})
    assert sum(words in text for text in log.warnings) == 1
    assert any("assumes open" in text or "flat, open" in text for text in log.warnings) == (environment == "open")
