"""Comparisons on measurements made by hand from free space, so that each model's error is known."""

import re
from dataclasses import replace

import numpy as np
import pytest
from support.models import weighted_sum
from support.scenes import lon_lat, site_at, write_regions

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.comparison.compare import SAME_DATA, SAME_SITES, compare
from ample.ample_plugin.comparison.predictions import load_models
from ample.ample_plugin.measurements.survey import Columns, make_survey
from ample.ample_plugin.models.equipment import Equipment, MeasuredSite
from ample.ample_plugin.models.model import Model
from ample.ample_plugin.models.model_file import load_preset, save_model
from ample.ample_plugin.models.parameters import PATH_LOSS
from ample.ample_plugin.paths.scene import Maps
from ample.ample_plugin.reports.comparison import write_comparison_report
from ample.ample_plugin.tables.table import Table

EAST_M, NORTH_M = np.random.default_rng(0).uniform(-190, 190, (2, 400))
# At 1 GHz from a mast 30 m up.
FREE_DB = 32.448 + 20 * np.log10(np.hypot(np.hypot(EAST_M, NORTH_M), 28.5))
EVEN = np.arange(400) % 2 == 0


def site(id="a", **fields):
    return site_at(200, 200, 30, 1000, id, **fields)


def free_space_plus(extra_db, group=None):
    return weighted_sum({"free_space": 1, "intercept": extra_db}, group=group)


def model(*branches, **fields):
    return Model("m", "formula", parts=branches, **fields)


def survey_of(values, sites=None, kind="path-loss", parameter=PATH_LOSS, **labels):
    columns = {name: list(cells) for name, cells in {"value": values, **labels}.items()}
    points = Table.of_points("drive", *lon_lat(200 + EAST_M, 200 + NORTH_M), columns)
    names = Columns(**{name: name for name in columns})
    return make_survey(points, sites or [site()], names, kind, Log(), cell_m=0, parameter=parameter)


def scored(survey, extra_db=0.0, maps=None, log=None, **options):
    result = compare(survey, maps or Maps(), {"m": model(free_space_plus(extra_db))}, log or Log(), **options)
    return result.entries[0].scores


def test_models_are_ranked_by_their_known_errors():
    survey = survey_of(FREE_DB + np.where(EVEN, 14, 6))
    models = {f"plus {extra_db}": model(free_space_plus(extra_db)) for extra_db in (0, 13, 10)}
    table = compare(survey, Maps(), models, Log()).table()
    assert table["model"] == ["plus 10"] * 2 + ["plus 13"] * 2 + ["plus 0"] * 2
    assert table["condition"] == ["all", "nlos"] * 3
    assert table["rmse"][::2] == pytest.approx([4, 5, np.hypot(10, 4)], abs=0.01)
    assert table["mae"][::2] == pytest.approx([4, 4, 10], abs=0.01)
    assert table["mean_error"][::2] == pytest.approx([0, 3, -10], abs=0.01)
    assert min(table["time_per_point_us"]) > 0


def test_los_and_nlos_are_scored_apart(tmp_path):
    codes, heights_m = np.ones((400, 400), np.uint8), np.zeros((400, 400), np.float32)
    codes[:, 210:212], heights_m[:, 210:212] = 2, 100
    maps = Maps(write_regions(tmp_path / "wall.tif", codes, heights_m))
    scores = scored(survey_of(FREE_DB + 20 * (EAST_M > 10)), maps=maps)
    assert scores["los"].errors == pytest.approx(((EAST_M < 10).sum(), 0, 0, 0), abs=0.02)
    assert scores["nlos"].errors == pytest.approx(((EAST_M > 10).sum(), 20, 20, -20), abs=0.02)


def test_only_a_site_of_unknown_power_loses_its_mean_error():
    sites, log = [site("a", eirp_dbm=20), site("b")], Log()
    survey = survey_of(np.where(EVEN, 20 - 6, -15) - FREE_DB, sites, "level", site=np.where(EVEN, "a", "b"))
    scores = scored(survey, log=log)["all"]
    assert (scores.errors.mean, scores.errors.rmse) == pytest.approx((-3, 6 / np.sqrt(2)), abs=0.01)
    assert np.isnan(scores.ahre_percent)
    assert "removed at 1 of 2 sites, since the power is unknown" in str(log.warnings)
    assert scored(survey, remove_offsets=True)["all"].errors.rmse < 0.01


def test_rsrp_is_per_resource_element():
    survey = survey_of(40 - 10 * np.log10(1200) - FREE_DB, [site(eirp_dbm=40, bandwidth_mhz=20)], "rsrp")
    assert scored(survey, 2)["all"].errors.mean == pytest.approx(2, abs=0.01)


def test_devices_lose_their_difference_but_not_their_common_error():
    errors = scored(survey_of(FREE_DB + np.where(EVEN, 9, 1), device=np.where(EVEN, "x", "y")))["all"].errors
    assert (errors.rmse, errors.mean) == pytest.approx((5, -5), abs=0.01)


def test_a_pattern_left_in_the_path_loss_is_noticed():
    sector = [site(azimuth_deg=0)]
    pattern_db = np.minimum(12 * (np.degrees(np.arctan2(EAST_M, NORTH_M)) / 65) ** 2, 25)
    holding = survey_of(FREE_DB + pattern_db, sector)
    assert scored(survey_of(FREE_DB, sector))["all"].errors.rmse < 0.01
    assert scored(holding, pattern="removed")["all"].errors.mean == pytest.approx(-pattern_db.mean(), abs=0.01)
    assert scored(holding)["all"].errors.rmse < 4


def test_a_split_model_takes_each_rows_group():
    models = {"m": model(free_space_plus(0, "winter"), free_space_plus(7, "summer"), split_field="season")}
    values = FREE_DB + 7 * EVEN
    survey = survey_of(values, split=np.where(EVEN, "summer", "winter"))
    assert compare(survey, Maps(), models, Log()).entries[0].rmse < 0.01
    with pytest.raises(AmpleError, match=r"'m' can't be scored.*SPLIT_FIELD"):
        compare(survey_of(values), Maps(), models, Log())


def test_spreads_are_scored_in_log10():
    # Ten times the 364.1 ns of UMa NLOS.
    survey = survey_of(np.full(400, 3641.0), parameter="delay_spread_ns")
    table = compare(survey, Maps(), {"3gpp": load_preset("3gpp-uma")}, Log()).table()
    assert (table["unit"][0], table["mean_error"][0]) == ("log10", -1)


def test_the_k_factor_needs_a_clear_path():
    survey, models = survey_of(np.full(400, 5.0), parameter="k_factor_db"), {"3gpp": load_preset("3gpp-uma")}
    with pytest.raises(AmpleError, match="line of sight only"):
        compare(survey, Maps(), models, Log())
    assert compare(survey, Maps(), models, Log(), "los").entries[0].rmse == 4


def test_with_no_model_the_suitable_presets_are_scored():
    entries = {entry.name: entry for entry in compare(survey_of(FREE_DB), Maps(), {}, Log()).entries}
    assert {"free-space", "3gpp-umi"} <= entries.keys() and not {"uma", "cost231-urban", "hata-urban"} & entries.keys()
    assert "mast height 100%" in entries["3gpp-umi"].outside_range


def test_a_model_with_no_absolute_loss_needs_offsets():
    models = {"m": model(free_space_plus(50), equipment=Equipment(absolute=False))}
    with pytest.raises(AmpleError, match="REMOVE_OFFSETS"):
        compare(survey_of(FREE_DB), Maps(), models, Log())
    assert compare(survey_of(FREE_DB), Maps(), models, Log(), remove_offsets=True).entries[0].rmse < 0.01


def test_the_report_says_when_a_model_has_seen_the_data(tmp_path):
    survey, log, mast = survey_of(FREE_DB), Log(), site()
    equipment = Equipment(sites={"a": MeasuredSite(mast.lon_deg, mast.lat_deg, 30, 1000)})
    validation = {PATH_LOSS: {"fingerprint": survey.fingerprint, "rmse_db": 7.7}}
    models = {
        "<own> $x^{$": model(free_space_plus(0), equipment=equipment, validation=validation),
        "earlier": model(free_space_plus(1), equipment=equipment),
        "other": model(free_space_plus(2)),
    }
    result = compare(survey, Maps(), models, log)
    assert [entry.fitted_on for entry in result.entries] == [SAME_DATA, SAME_SITES, ""]
    write_comparison_report(tmp_path / "r.html", result, log)
    html = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert re.search(r"flatters it. Its calibration found 7\.7.dB.*not fitted here is &#x27;other", html)
    assert "<own>" not in html


def test_files_of_one_name_stay_apart_and_must_have_the_parameter(tmp_path):
    paths = [str(tmp_path / name) for name in ("a.json", "free-space.json")]
    for path in paths:
        save_model(replace(load_preset("hata-open"), name="calibrated"), path)
    assert list(load_models(paths, ["free-space"], PATH_LOSS)) == ["free-space", "a", paths[1]]
    with pytest.raises(AmpleError, match="'a' has no asa_deg"):
        load_models(paths, [], "asa_deg")
