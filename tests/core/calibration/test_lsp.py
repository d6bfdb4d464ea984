"""Calibrating and mapping the large-scale parameters."""

import json

import numpy as np
import pytest
from support.models import branch
from support.scenes import cell_receivers, predicted, receivers_at, setup_for, site_at, town, write_regions
from support.surveys import points_at

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.calibration.lsp.calibrate import calibrate_lsp
from ample.ample_plugin.calibration.lsp.prior import settle_scenario
from ample.ample_plugin.measurements.lsp_links import lsp_fields, lsp_surveys
from ample.ample_plugin.measurements.survey import Columns, make_survey
from ample.ample_plugin.measurements.traces import trace_survey
from ample.ample_plugin.models.model_file import PRESET_FOLDER, load_model, load_preset, save_model
from ample.ample_plugin.models.parameters import PARAMETERS
from ample.ample_plugin.paths.scene import Maps
from ample.ample_plugin.prediction.heatmap import predict_heatmap
from ample.ample_plugin.prediction.realisation import require_variation
from ample.ample_plugin.regions import classes
from ample.ample_plugin.sample.drive_test import shadowing_db

BANDS = ("los", *PARAMETERS)
SITE, AHEAD = site_at(200, 200), receivers_at(200, 120)
UMI_DELAY_DB = 90 + 10 * (-7.14 - 0.24 * np.log10(3))  # TR 38.901, Table 7.5-6: in sight, at 2 GHz


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return write_regions(tmp_path_factory.mktemp("lsp") / "town.tif", *town())


@pytest.fixture(scope="module")
def wood(tmp_path_factory):
    """Open ground, with foliage east of 250 m."""
    codes = np.full((400, 400), classes.OPEN, np.uint8)
    codes[:, 250:] = classes.FOLIAGE
    return write_regions(tmp_path_factory.mktemp("lsp") / "wood.tif", codes)


def surveys_of(points, log=None, sites=(SITE,), **filters):
    log = log or Log()

    def make(rows, field, parameter, like):
        columns = Columns(field, "site" if len(sites) > 1 else None)
        return make_survey(rows, sites, columns, "path-loss", log, cell_m=0, parameter=parameter)

    return lsp_surveys(points, lsp_fields(list(points.columns), "links", log), make, log, **filters)


def places(rng, count):
    east_m, north_m = rng.uniform(1, 399, (2, count))
    return east_m, north_m, 10 * np.log10(np.hypot(east_m - 200, north_m - 200))


def test_the_thesis_form_returns_known_coefficients(wood):
    rng = np.random.default_rng(0)
    east_m, north_m, distance_db = places(rng, 500)
    foliage_db = 10 * np.log10(np.maximum((east_m - 200) / 50, 1))
    truth = dict(zip(PARAMETERS, [(45, 2, 3), (20, -0.6, -1.2), (10, 0.4, 0.9), (8, 0.2, 0.6), (14, -0.4, -0.1)]))
    columns = {}
    for name, (intercept, in_open, in_foliage) in truth.items():
        value_db = intercept + in_open * (distance_db - foliage_db) + in_foliage * foliage_db + rng.normal(0, 0.2, 500)
        columns[name] = value_db if name.endswith("_db") else 10 ** (value_db / 10)
    model, _ = calibrate_lsp(surveys_of(points_at(east_m, north_m, **columns)), Maps(wood), Log(), "ample")
    for name, (_, *exponents) in truth.items():
        found = branch(model, name, True).coefficients
        assert [found["exponent:open"].value, found["exponent:foliage"].value] == pytest.approx(exponents, abs=0.03)
        assert "walls" not in found
    at_100_m = predicted(setup_for(model, wood), SITE, receivers_at(100, 200), "delay_spread_ns")
    assert at_100_m == pytest.approx([10**1.8], rel=0.02)


def delays_of(regions, masts, links, excess_db):
    """A model of links whose delay spread lies `excess_db(mast, distance in dB)` over that of UMi in sight."""
    rng = np.random.default_rng(1)
    sites = [site_at(200 - 20 * index, 200, 10, 2000, id=str(index)) for index in range(masts)]
    (east_m, north_m, _), own = places(rng, links), np.arange(links) % masts
    distance_db = 10 * np.log10(np.hypot(np.hypot(east_m - 200 + 20 * own, north_m - 200), 8.5))
    spread_db = UMI_DELAY_DB + excess_db(own, distance_db) + rng.normal(0, 1, links)
    points = points_at(east_m, north_m, delay_spread_ns=10 ** (spread_db / 10), site=own.astype(str))
    return calibrate_lsp(surveys_of(points, sites=sites), Maps(regions), Log(), "ample-lsp", "umi")[0]


def excess_at_a_new_site_db(model, regions, distance_m):
    site, receivers = site_at(200, 20, 10, 2000, id="new"), receivers_at(200, 20 + np.array(distance_m))
    return 10 * np.log10(predicted(setup_for(model, regions), site, receivers, "delay_spread_ns")) - UMI_DELAY_DB


@pytest.mark.parametrize(
    ("masts", "links", "excess_db", "expected_db"), [(1, 1500, 3, 0), (8, 240, 3, 3), (1, 240, 12, 12)]
)
def test_transmitters_and_not_links_are_the_evidence_against_3gpp(wood, masts, links, excess_db, expected_db):
    model = delays_of(wood, masts, links, lambda *_: excess_db)
    assert excess_at_a_new_site_db(model, wood, [30, 300]) == pytest.approx([expected_db] * 2, abs=0.4, rel=0.1)
    # A measured site gets its own level either way.
    own_ns = predicted(setup_for(model, wood), site_at(200, 200, 10, 2000, id="0"), AHEAD, "delay_spread_ns")
    assert 10 * np.log10(own_ns) - UMI_DELAY_DB == pytest.approx([excess_db], abs=0.6)


@pytest.mark.parametrize(("slopes", "expected"), [((1, 1, 1, 1), 1), ((0.9, -0.6, 0.3, 0.8), 0)])
def test_a_slope_is_kept_only_if_it_holds_at_other_transmitters(wood, slopes, expected):
    model = delays_of(wood, 4, 400, lambda own, distance_db: np.take(slopes, own) * (distance_db - 21.5))
    near_db, far_db = excess_at_a_new_site_db(model, wood, [np.sqrt(25**2 - 8.5**2), 250])
    assert (far_db - near_db) / 10 == pytest.approx(expected, abs=0.1)


def test_noise_alone_gives_no_slope_even_of_the_expected_sign(wood):
    """The K-factor of UMi is 9 dB at any distance, with a deviation of 5 dB."""
    rng = np.random.default_rng(7)
    east_m, north_m, distance_db = places(rng, 60)
    noise_db = rng.normal(0, 5, 60)
    noise_db -= np.polyval(np.polyfit(distance_db, noise_db, 1), distance_db)
    points = points_at(east_m, north_m, k_factor_db=9 + noise_db - 0.2 * (distance_db - distance_db.mean()))
    model, _ = calibrate_lsp(surveys_of(points), Maps(wood), Log(), "ample-lsp", "umi")
    found_db = predicted(
        setup_for(model, wood), site_at(200, 20, id="new"), receivers_at(200, [40, 380]), "k_factor_db"
    )
    assert found_db == pytest.approx([9, 9])


def test_what_the_links_do_not_show_stays_as_in_the_standard(wood):
    """No link is out of sight, and one mast can't show that another varies less than Table 7.5-6 says."""
    model = delays_of(wood, 1, 60, lambda *_: 0)
    blocked = predicted(setup_for(model, wood, condition="nlos"), site_at(200, 20, 10, 2000), AHEAD, "delay_spread_ns")
    assert blocked == pytest.approx([113.6], rel=0.001)
    assert branch(model, "delay_spread_ns", False).sigma_db == pytest.approx(3.56, abs=0.01)
    assert branch(model, "delay_spread_ns", True).new_site_sigma_db == 3.8


@pytest.mark.parametrize(
    ("mast_m", "roofs_m", "expected"), [(30, 20, "uma"), (20, 40, "umi"), (10, 6, "umi"), (30, 0, "rma"), (6, 0, "umi")]
)
def test_the_scenario_follows_the_mast_and_the_buildings(tmp_path, mast_m, roofs_m, expected):
    codes = np.full((400, 400), classes.OPEN, np.uint8)
    codes[:150] = classes.BUILDING if roofs_m else classes.OPEN
    regions = write_regions(tmp_path / "map.tif", codes, np.where(codes == classes.BUILDING, float(roofs_m), 0))
    points, log = points_at(*places(np.random.default_rng(6), 30)[:2], zsa_deg=5), Log()
    (survey,) = surveys_of(points, sites=[site_at(200, 200, mast_m)])
    traces = trace_survey(survey, Maps(regions), log)
    assert settle_scenario(traces, None, log) == expected
    assert f"antennas are about {mast_m} m high" in log.notes[-1]
    assert settle_scenario(traces, "inh", log) == "inh"
    assert "SCENARIO is 'inh', but" in log.warnings[-1]
    for declared in ("uma", "umi", "rma"):
        log = Log()
        settle_scenario(traces, declared, log)
        assert (f"suggests '{expected}'" in "".join(log.warnings)) == (declared != expected)


@pytest.mark.parametrize(
    ("field", "median", "words"),
    [("asa_deg", 1.2, "not radians"), ("delay_spread_ns", 60_000, "picoseconds"), ("asa_deg", 9, "")],
)
def test_a_spread_in_another_unit_is_pointed_out(wood, field, median, words):
    rng, log = np.random.default_rng(0), Log()
    points = points_at(*places(rng, 30)[:2], **{field: median * rng.uniform(0.8, 1.2, 30)})
    calibrate_lsp(surveys_of(points), Maps(wood), log, "ample-lsp", "umi")
    found = [each for each in log.warnings if "where 3GPP has" in each]
    assert [words in each for each in found] == [True] * bool(words)


@pytest.mark.parametrize("preset", ["lsp-uma", "lsp-umi"])
@pytest.mark.parametrize("frequency_mhz", [850, 2100, 5000])
def test_far_out_a_clear_path_does_not_fall_far_below_free_space(tmp_path, preset, frequency_mhz):
    """Reflections that add in power gain a few dB, and no more."""
    model, distance_m = load_preset(preset), np.array([1000, 2000, 5000])
    site = site_at(5, 40, model.defaults["tx_height_m"], frequency_mhz)
    regions = write_regions(tmp_path / "open.tif", np.full((8, 600), classes.OPEN, np.uint8), cell_m=10)
    loss_db = predicted(setup_for(model, regions), site, receivers_at(5 + distance_m, 40))
    assert (loss_db > 20 * np.log10(distance_m * frequency_mhz) - 27.55 - 7).all()


def test_the_model_keeps_the_correlations_of_its_errors(wood, tmp_path):
    rng = np.random.default_rng(2)
    east_m, north_m, _ = places(rng, 2500)
    one, other = (shadowing_db(east_m, north_m, rng, 1, 8) for _ in range(2))
    columns = {"k_factor_db": 3 * shadowing_db(east_m, north_m, rng, 1, 20), "delay_spread_ns": 10 ** (2 + one / 5)}
    points = points_at(east_m, north_m, **columns, asa_deg=10 ** (1 + (0.8 * other - 0.6 * one) / 10))
    save_model(calibrate_lsp(surveys_of(points), Maps(wood), Log(), "constant")[0], tmp_path / "model.json")
    variation = load_model(tmp_path / "model.json").variation["los"]
    assert list(variation.distances_m.values()) == pytest.approx([20, 8, 8], rel=0.3)
    assert np.array(variation.correlations) == pytest.approx(
        np.array([[1, 0, 0], [0, 1, -0.6], [0, -0.6, 1]]), abs=0.12
    )


def test_unusable_links_are_counted_by_reason():
    east_m, north_m, distance_db = places(np.random.default_rng(3), 100)
    n_paths, spread_ns, loss_db = np.full(100, 9), np.full(100, 50.0), 40 + 3 * distance_db
    n_paths[:3], n_paths[3:7], spread_ns[7:12], spread_ns[12], loss_db[13:15] = 0, 1, 0, -4, 170
    columns = {"N_Paths": n_paths, "delay_spread_ns": spread_ns, "path_loss_db": loss_db}
    points, log = points_at(east_m, north_m, **columns, asa_deg=170, asa_min_deg=10), Log()
    loss, delay, azimuth = surveys_of(points, log, most_loss_db=150)
    assert (len(loss), len(delay), len(azimuth)) == (95, 85, 91)
    for words in ("3 with no path", "2 with over 150 dB", "4 with one path", "6 with a spread of zero or less"):
        assert words in " ".join(log.warnings)
    assert azimuth.value_db == pytest.approx(10)
    assert "read from 'asa_min_deg', not 'asa_deg'" in log.notes[0]
    assert len(surveys_of(points, fewest_paths=3)[0]) == 93


@pytest.mark.parametrize(
    ("columns", "filters", "words"),
    [
        ({"delay_spread_ns": 8e-8}, {}, "in seconds"),
        ({"delay_spread_ns": -1}, {}, "zero or less"),
        ({"path_loss_db": 100}, {}, "none of the fields"),
        ({"path_loss_db": 100, "zsa_deg": "n/a"}, {}, "No link .* has a K-factor or a spread"),
        ({"zsa_deg": 5}, {"fewest_paths": 3}, "needs the field n_paths"),
        ({"zsa_deg": 5, "n_paths": 2}, {"fewest_paths": 3}, "30 with fewer than 3 paths"),
    ],
)
def test_unusable_tables_are_refused(columns, filters, words):
    with pytest.raises(AmpleError, match=words):
        surveys_of(points_at(*places(np.random.default_rng(4), 30)[:2], **columns), **filters)


def test_links_that_are_all_blocked_give_no_k_factor_or_the_standards(tmp_path):
    codes, heights_m = np.full((400, 400), classes.BUILDING, np.uint8), np.full((400, 400), 10.0)
    regions, rng, log = write_regions(tmp_path / "roofs.tif", codes, heights_m), np.random.default_rng(5), Log()
    points = points_at(*places(rng, 80)[:2], k_factor_db=rng.normal(0, 3, 80), zsa_deg=rng.uniform(3, 9, 80))
    assert list(calibrate_lsp(surveys_of(points), Maps(regions), log, "ld")[0].parameters) == ["zsa_deg"]
    assert "too few to fit the K-factor" in " ".join(log.warnings)
    save_model(calibrate_lsp(surveys_of(points), Maps(regions), log, scenario="rma")[0], tmp_path / "model.json")
    model = load_model(tmp_path / "model.json")
    assert predicted(setup_for(model, regions, condition="los"), SITE, AHEAD, "k_factor_db") == pytest.approx([7])
    require_variation(model)


@pytest.mark.parametrize("preset", ["lsp-uma", "lsp-umi"])
def test_a_heatmap_agrees_with_single_links_in_every_band(city, preset):
    setup = setup_for(preset, city)
    heatmap = predict_heatmap(setup, SITE, BANDS, Log(), 190)
    rows, columns = (at[::211] for at in np.nonzero(~np.isnan(heatmap.bands["los"])))
    receivers = cell_receivers(heatmap.grid, rows, columns)
    for band in BANDS:
        close = {"atol": 0.5} if band.endswith("_db") else {"rtol": 0.05}
        links = predicted(setup, SITE, receivers, band)
        assert np.isclose(heatmap.bands[band][rows, columns], links, equal_nan=True, **close).mean() > 0.93
    assert (np.isnan(heatmap.bands["k_factor_db"]) == (heatmap.bands["los"] != 1)).all()
    clear = predict_heatmap(setup_for(preset, city, condition="los"), SITE, BANDS, Log(), 190)
    assert np.nanmin(heatmap.bands["path_loss_db"] - clear.bands["path_loss_db"]) >= 0


@pytest.mark.parametrize("name", ["lsp-uma", "lsp-umi", "lsp-inh"])
def test_presets_say_that_they_are_simulated_and_know_no_site(name):
    model = load_preset(name)
    assert "simulation" in model.description
    assert "simulation" in model.cautions[0]
    assert not model.equipment.sites
    assert tuple(model.parameters) == PARAMETERS


def drawn(preset, condition, seed, radius_m, cell_m, site=SITE, regions=None):
    """In dB about the medians."""
    setup, bands = (
        setup_for(preset, regions, condition=condition),
        (*BANDS, "level_dbm")[: 6 + (site.eirp_dbm is not None)],
    )
    median, outcome = (predict_heatmap(setup, site, bands, Log(), radius_m, cell_m, each) for each in (None, seed))
    pairs = {band: (outcome.bands[band], median.bands[band]) for band in bands[1:]}
    return outcome, {b: one - other if "_db" in b else 10 * np.log10(one / other) for b, (one, other) in pairs.items()}


def correlation(one, other):
    known = ~np.isnan(one + other)
    return np.corrcoef(one[known], other[known])[0, 1]


def test_a_realisation_has_the_standards_statistics():
    """TR 38.901, Table 7.5-6, UMi LOS at 2.1 GHz. The angles' caps cut their deviations, so they are left out."""
    outcome, change_db = drawn("3gpp-umi", "los", 7, 300, 1)
    for band, sigma_db, distance_m in zip(PARAMETERS, (4, 5, 3.8), (10, 15, 7)):
        field = change_db[band]
        assert (np.nanmean(field), np.nanstd(field)) == pytest.approx((0, sigma_db), abs=0.08 * sigma_db)
        for along, lag in ((along, lag) for along in (field, field.T) for lag in (3, distance_m, 3 * distance_m)):
            assert correlation(along[lag:], along[:-lag]) == pytest.approx(np.exp(-lag / distance_m), abs=0.08)
    loss, k_factor, delay, azimuth, _ = change_db.values()
    found = [correlation(*pair) for pair in ((loss, k_factor), (loss, delay), (k_factor, delay), (delay, azimuth))]
    assert found == pytest.approx([-0.5, 0.4, -0.7, 0.8], abs=0.06)
    assert (np.nanmax(outcome.bands["asa_deg"]), np.nanmax(outcome.bands["zsa_deg"])) == (104, 52)


def test_a_seed_fixes_the_field_at_each_place_whatever_the_radius(wood):
    site = site_at(200, 200, eirp_dbm=40.0)
    (small, near), (large, far) = (drawn("3gpp-uma", "nlos", 0, radius_m, 2, site, wood) for radius_m in (60, 150))
    column, row = (round(float(at)) for at in large.grid.to_pixel(*small.grid.to_map(0, 0)))
    same = far["path_loss_db"][row : row + small.grid.height, column : column + small.grid.width]
    assert np.nanmax(np.abs(same - near["path_loss_db"])) < 0.05
    assert np.nanmax(np.abs(near["level_dbm"] + near["path_loss_db"])) < 0.05
    for seed, other in ((1, site), (0, site_at(300, 200))):
        another = drawn("3gpp-uma", "nlos", seed, 60, 2, other, wood)[1]["path_loss_db"]
        assert np.nanstd(another[:55, :55] - same[:55, :55]) > 3


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("correlations", [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "contradict"),
        ("correlations", [[1, 0, 0], [0.5, 1, 0], [0, 0, 1]], "symmetric"),
        ("correlations", [[1, 0], [0]], "3 rows of 3"),
        ("distances_m", {"asa_deg": 0}, "above 0"),
        ("distances_m", {"asd_deg": 5}, "unknown parameter"),
        ("distances_m", dict.fromkeys(PARAMETERS[2:], 5), "how path_loss_db varies in NLOS"),
    ],
)
def test_impossible_or_missing_statistics_are_refused(tmp_path, key, value, words):
    content = json.loads((PRESET_FOLDER / "3gpp-uma.json").read_bytes())
    sound = {"distances_m": dict.fromkeys(PARAMETERS[2:], 5), "correlations": np.eye(3).tolist()}
    content["variation"]["nlos"] = {**sound, key: value}
    (tmp_path / "model.json").write_text(json.dumps(content))
    with pytest.raises(AmpleError, match=words):
        drawn(load_model(tmp_path / "model.json"), "nlos", 1, 50, 5)
