"""Which site a survey's row belongs to, and whether the row is kept."""

import numpy as np
import pytest
from support.scenes import site_at
from support.surveys import around, survey_of

from ample.ample_plugin.base.log import Log

pytest.importorskip("scipy")


def test_bands_that_share_a_pci_are_told_apart_by_frequency_or_else_warned_of(rng):
    sites = [site_at(0, 0, id=str(mhz), frequency_mhz=mhz, pci=7) for mhz in (800, 2600)]
    (east_m, north_m, distance_m), frequency_mhz = around(rng, 100), rng.choice([800, 2600], 100)
    rows, told, untold = (sites, east_m, north_m, 40 + 30 * np.log10(distance_m)), Log(), Log()
    survey = survey_of(*rows, log=told, fields={"site": 7, "frequency": frequency_mhz}, cell_m=0)
    assert [int(survey.sites[index].id) for index in survey.site] == frequency_mhz.tolist()
    survey_of(*rows, log=untold, fields={"site": 7})
    assert not told.warnings
    assert "In 100% of the rows, several sites" in untold.warnings[0]


def test_a_far_clear_view_is_kept_with_a_power_and_doubted_aloud_without(rng):
    east_m, north_m, distance_m = around(rng, 500, 80, 800)
    level_dbm = 55 - 38.9 - 33 * np.log10(distance_m) + rng.normal(0, 6, 500)
    east_m[:50], north_m[:50] = rng.uniform(2500, 3000, 50), 0
    level_dbm[:50] = 55 - 38.9 - 20 * np.log10(east_m[:50])
    assert len(survey_of([site_at(0, 0, eirp_dbm=55)], east_m, north_m, level_dbm, "level", cell_m=0)) == 500
    log = Log()
    survey_of([site_at(0, 0)], east_m, north_m, level_dbm, "level", log)
    assert "Give the power" in " ".join(log.warnings)
