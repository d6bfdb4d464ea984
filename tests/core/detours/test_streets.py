"""The way round the buildings: by hand, on other maps of the same town, and as a family."""

from dataclasses import replace

import numpy as np
import pytest
from osgeo import gdal
from support.scenes import cell_receivers, predicted, receivers_at, setup_for, site_at, write_regions, write_terrain

from ample.ample_plugin.base.errors import AmpleError, Cancelled
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.calibration.calibrate import calibrate
from ample.ample_plugin.measurements.survey import Columns, make_survey
from ample.ample_plugin.models.model import Model
from ample.ample_plugin.models.parameters import PATH_LOSS
from ample.ample_plugin.models.parts.part import Coefficient
from ample.ample_plugin.models.parts.weighted_sum import WeightedSum
from ample.ample_plugin.paths.detours import streets
from ample.ample_plugin.paths.scene import Maps
from ample.ample_plugin.prediction.heatmap import predict_heatmap
from ample.ample_plugin.regions.classes import BUILDING, BUILT_UP, OPEN
from ample.ample_plugin.regions.region_map import RegionMap
from ample.ample_plugin.tables.table import Table

MAST = site_at(49, 49, 8)  # at a crossing of `blocks`


def model_of(**values):
    return Model("test", "test", parts=(WeightedSum(coefficients={k: Coefficient(v) for k, v in values.items()}),))


DETOUR = model_of(street_detour=100)  # in hundredths, since a heatmap rounds its values


def town_of(path, height_at, side_m, cell_m=2.0, code=BUILDING):
    centres_m = np.arange(cell_m / 2, side_m, cell_m)
    heights_m = np.float32(height_at(*np.meshgrid(centres_m, centres_m[::-1])))
    return write_regions(
        path / f"{cell_m}.tif", np.where(heights_m > 0, code, OPEN).astype(np.uint8), heights_m, cell_m
    )


def blocks(path, height_m=20, **options):
    """Streets 20 m wide, along 50, 150 and 250 m east and north."""
    return town_of(path, lambda x, y: height_m * ((abs(x % 100 - 50) > 10) & (abs(y % 100 - 50) > 10)), 300, **options)


def at(regions, east_m, north_m, site=MAST, rx_m=1.5, **options):
    return predicted(setup_for(DETOUR, regions, **options), site, receivers_at(east_m, north_m, rx_m))


def test_a_side_street_by_hand(tmp_path):
    # The way leaves the mast's sight at the corner 91 m east and 11 m north of it.
    north_m = np.array([30, 50, 80])
    excess_m = 0.8 * np.hypot(91, 11) + np.hypot(9, north_m - 11) - 0.8 * np.hypot(100, north_m)
    shadow = 0.9  # some 18 m deep
    assert at(blocks(tmp_path), 149, 49 + north_m) == pytest.approx(100 * shadow * excess_m / (excess_m + 50), abs=3)


def test_it_is_zero_in_sight_and_above_the_roofs_and_small_behind_sheds(tmp_path):
    regions = blocks(tmp_path)
    assert not at(regions, [249, 49], [49, 249]).any()
    assert not at(regions, 149, 149, rx_m=25).any()
    assert not at(regions, 149, 149, condition="los").any()
    assert at(blocks(tmp_path, height_m=3), 149, 149) < 1


@pytest.mark.parametrize(("place_m", "heights_m"), [(49, [4, 15, 25, 60]), (101, [21, 30, 60])])
def test_a_higher_mast_in_the_street_or_on_a_roof_never_adds_loss(tmp_path, place_m, heights_m):
    regions, places_m = blocks(tmp_path), np.random.default_rng(0).uniform(0, 300, (2, 300))
    values = np.array([at(regions, *places_m, site_at(place_m, place_m, height_m)) for height_m in heights_m])
    assert (np.diff(values, axis=0) <= 1e-3).all() and values[-1].mean() < 0.7 * values[0].mean()


def test_a_building_takes_the_values_of_its_streets(tmp_path):
    inside, *around = at(blocks(tmp_path), [199, 149, 249], [99, 55, 149])
    assert min(around) < inside < max(around)


def test_heatmaps_of_any_radius_and_cell_size_agree_with_links(tmp_path):
    regions, terrain = blocks(tmp_path), write_terrain(tmp_path / "dem.tif", np.indices((30, 30)).sum(0) * 0.2, 10)
    for radius_m, cell_m in ((130, None), (400, 6)):
        heatmap = predict_heatmap(setup_for(DETOUR, regions, terrain), MAST, [PATH_LOSS], Log(), radius_m, cell_m)
        rows, columns = (each[::23] for each in np.nonzero(heatmap.bands[PATH_LOSS] > 0))
        links = predicted(setup_for(DETOUR, regions, terrain), MAST, cell_receivers(heatmap.grid, rows, columns))
        assert np.percentile(np.abs(links - heatmap.bands[PATH_LOSS][rows, columns]), 95) < 0.2


def test_maps_of_other_cells_and_in_degrees_give_the_same(tmp_path):
    places_m, regions = ([149, 149, 249, 199], [99, 199, 199, 249]), blocks(tmp_path)
    gdal.Warp(str(tmp_path / "degrees.tif"), regions.path, dstSRS="EPSG:4326", xRes=1.5e-5, yRes=1.5e-5)
    others = blocks(tmp_path, cell_m=0.5), blocks(tmp_path, cell_m=10), RegionMap.open(str(tmp_path / "degrees.tif"))
    for other in others:
        assert at(other, *places_m) == pytest.approx(at(regions, *places_m), abs=4)


def test_open_ground_shows_no_star_and_no_ring(tmp_path):
    regions = town_of(tmp_path, lambda x, y: 30 * (abs(np.hypot(x - 900, y - 900) - 100) < 20), 1800, 5)
    turns, distances_m = np.linspace(0, 2 * np.pi, 48)[:, None], np.arange(200, 890, 5)
    places_m = ((900 + distances_m * wave(turns)).ravel() for wave in (np.cos, np.sin))
    values = at(regions, *places_m, site_at(900, 900, 10)).reshape(48, -1)
    assert values.min() > 30 and np.ptp(values, axis=0).max() < 3 and np.abs(np.diff(values)).max() < 1


def test_houses_hide_a_low_mast_from_all_the_open_ground_behind_them(tmp_path):
    regions = town_of(tmp_path, lambda x, y: 10 * (abs(np.hypot(x - 100, y - 900) - 40) < 10), 1800, 5)
    east_m, excess_m = np.arange(250, 700, 25), 8.5**3 / 30  # the only way is over roofs 8.5 m above the street
    expected = 100 * excess_m / (excess_m + 50) * 8.5 / (8.5 + 2)
    assert at(regions, east_m, 900 + 0 * east_m, site_at(100, 900, 6)) == pytest.approx(expected, abs=1)


def test_the_preset_sees_a_hill(tmp_path):
    regions = town_of(tmp_path, lambda x, y: 0 * x, 300)
    ridge = write_terrain(tmp_path / "dem.tif", np.tile(30.0 * (np.arange(30) == 15), (30, 1)), 10)
    flat_db, behind_db = (
        predicted(setup_for("small-cell", regions, terrain), MAST, receivers_at(260, 49)) for terrain in (None, ridge)
    )
    assert behind_db - flat_db > 25  # a knife edge 25 m above the middle of the path costs over 30 dB


@pytest.mark.parametrize("options", [{"code": BUILT_UP}, {"cell_m": 20}])
def test_a_map_without_streets_gets_an_estimate_and_a_warning(tmp_path, options):
    log = Log()
    value = predicted(setup_for(DETOUR, blocks(tmp_path, **options)), MAST, receivers_at(199, 199), log=log)
    assert value == pytest.approx(100 * 18.5 / 20.5 * 0.7 * 18.5**2 / (18.5**2 + 6.5**2), abs=1)
    assert any("the map shows no streets" in warning for warning in log.warnings)


def test_a_run_searches_once_for_each_mast(tmp_path, monkeypatch):
    searches, search, setup = [], streets.cheapest_costs, setup_for(DETOUR, blocks(tmp_path))
    monkeypatch.setattr(streets, "cheapest_costs", lambda *given: searches.append(1) or search(*given))
    for site in (MAST, replace(MAST, frequency_mhz=900), replace(MAST, height_m=9)):
        predict_heatmap(setup, site, [PATH_LOSS], Log(), 50)
    assert len(searches) == 2


def test_the_search_shows_progress_and_can_be_cancelled():
    class Impatient(Log):
        done = 0.0

        def show_progress(self, fraction):
            self.done = fraction

        def is_cancelled(self):
            return self.done > 0

    log = Impatient()
    with pytest.raises(Cancelled):
        streets.cheapest_costs(np.eye(9), np.ones((9, 9)), log)
    assert 0 < log.done < 1


def survey_of(regions, sites, detour_db):
    rng, truth = np.random.default_rng(0), model_of(intercept=40, log_distance_3d=2, street_detour=detour_db)
    places_m = rng.uniform(0, 300, (2, 400))
    receivers = receivers_at(*places_m[:, (abs(places_m % 100 - 50) < 9).any(axis=0)])
    loss_db = np.concatenate([predicted(setup_for(truth, regions), site, receivers) for site in sites])
    fields = {
        "loss": (loss_db + rng.normal(0, 2, len(loss_db))).tolist(),
        "site": [site.id for site in sites for _ in range(len(receivers))],
    }
    places = (np.tile(each, len(sites)) for each in (receivers.lon_deg, receivers.lat_deg))
    return make_survey(Table.of_points("drive", *places, fields), sites, Columns("loss", "site"), "path-loss", Log())


@pytest.mark.parametrize(("masts", "detour_db", "is_kept"), [(2, 40, True), (2, 0, False), (1, 40, False)])
def test_auto_keeps_the_term_only_where_it_wins_at_a_new_site(tmp_path, masts, detour_db, is_kept):
    pytest.importorskip("scipy")
    regions, log = blocks(tmp_path), Log()
    survey = survey_of(regions, [MAST, site_at(151, 211, 8, id="b")][:masts], detour_db)
    assert (calibrate(survey, Maps(regions), log).model.family == "ample-streets") == is_kept
    assert any("choose it as the FAMILY" in note for note in log.notes) == (masts == 1)


def test_the_family_by_name_finds_the_truth_and_needs_outlines(tmp_path):
    pytest.importorskip("scipy")
    survey = survey_of(blocks(tmp_path), [MAST], 40)
    model = calibrate(survey, Maps(blocks(tmp_path)), Log(), "ample-streets").model
    assert model.parts[0].coefficients["street_detour"].value == pytest.approx(40, abs=5)
    with pytest.raises(AmpleError, match="outlines of buildings, in cells of at most 10 m"):
        calibrate(survey, Maps(blocks(tmp_path, cell_m=20)), Log(), "ample-streets")
