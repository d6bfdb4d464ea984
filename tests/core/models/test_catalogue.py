"""The presets as they are offered."""

from pathlib import Path

import pytest

from ample.ample_plugin.models.catalogue import CATALOGUE, Group, channel_presets, presets_for
from ample.ample_plugin.models.model_file import preset_names
from ample.ample_plugin.regions.region_map import RegionMap

FIXTURES = Path(__file__).parents[2] / "fixtures"


def test_every_preset_is_listed_under_a_title_of_its_own():
    assert set(preset_names()) <= set(CATALOGUE)
    assert len({each.title for each in CATALOGUE.values()}) == len(CATALOGUE)


def test_only_the_presets_that_fit_the_maps_are_offered():
    bare, town, floor = (set(presets_for(*maps)) for maps in ((False, False), (True, False), (True, True)))
    assert {"general", "itm", "3gpp-uma"} <= bare and not {"uma", "umi", "multi-wall"} & bare
    assert {"general", "uma", "lsp-umi"} <= town and not {"multi-wall", "3gpp-inh"} & town
    assert {"multi-wall", "3gpp-inh", "free-space"} <= floor and not {"general", "hata-open"} & floor


def test_the_presets_with_spreads():
    assert {"lsp-uma", "3gpp-inh"} <= set(channel_presets()) and "general" not in channel_presets()
    assert {name for name, each in CATALOGUE.items() if each.group is Group.CHANNEL} <= set(channel_presets())


@pytest.mark.parametrize("place", ["floor", "town"])
def test_a_floor_plan_is_told_from_a_town(place):
    assert RegionMap.open(str(FIXTURES / "format-1" / f"{place}.tif")).is_floor_plan() == (place == "floor")
