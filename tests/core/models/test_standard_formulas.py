"""The comparison formulas against other implementations' values, both bare and through their presets."""

import csv
import math
from dataclasses import replace

import numpy as np
import pytest
from support.scenes import predicted, receivers_at, setup_for, site_at

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.models.formulas import macrocell, tr38901
from ample.ample_plugin.models.formulas.entry_loss import entry_loss_db
from ample.ample_plugin.models.model import PARAMETERS, PATH_LOSS, Coefficient
from ample.ample_plugin.models.model_file import load_preset, preset_names
from ample.ample_plugin.paths.links import Links
from ample.ample_plugin.prediction.findings import Findings
from ample.ample_plugin.prediction.predictor import Predictor

HATA_AREAS = {
    "urban_medium": "urban",
    "urban_large": "urban-large",
    "suburban_medium": "suburban",
    "open_medium": "open",
}
STANDARD = [name for name in preset_names() if name.startswith(("3gpp", "5gcm", "hata", "cost", "sui", "ecc", "eric"))]


@pytest.fixture(scope="module")
def vectors(data):
    with open(data / "reference-vectors.csv", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def link_of(row):
    """Distance, frequency and heights. Heights of 0 mean that the distance is the direct one."""
    heights_m = (float(row[name]) or 10.0 for name in ("tx_height_m", "rx_height_m"))
    return float(row["distance_2d_m"]), float(row["frequency_mhz"]), *heights_m


def options_of(row):
    return {name: float(value) for name, value in (pair.split("=") for pair in row["other_parameters"].split(";"))}


def preset_of(row):
    """The model and the condition."""
    kind, variant = row["model"], row["variant"]
    scenario = kind.partition("_")[2]
    condition = "los" if variant.rpartition("_")[2] == "los" else "nlos"
    name = {
        "free_space": "free-space",
        "abg": f"5gcm-{variant[:3]}-abg",
        "ci": f"5gcm-{variant[:3]}-ci",
        "hata": f"hata-{HATA_AREAS.get(variant)}",
        "cost231_hata": f"cost231-{variant.replace('medium', 'urban')}",
        "sui": f"sui-{variant[-1:]}",
        "ecc33": f"ecc33-{variant.partition('_')[0]}",
        "ericsson9999": "ericsson",
    }.get(kind, f"3gpp-{scenario}")
    model = load_preset(name)
    # Other constants than the preset's are an edit of its file.
    edit = {
        "tr38901_rma": f"tr38901_rma:{condition}:{{building_height_m:g}}:{{street_width_m:g}}",
        "ericsson9999": "ericsson:{a0:g}:{a1:g}",
    }.get(kind)
    branch = model.branch(PATH_LOSS, condition == "los")
    if edit and (term := edit.format(**options_of(row))) not in branch.coefficients:
        edited = replace(branch, condition="any", coefficients={term: Coefficient(1.0)})
        model = replace(model, name="edited", parameters={PATH_LOSS: (edited,)})
    return model, condition


def at(model, distance_m, frequency_mhz, tx_height_m, rx_height_m, condition="nlos", band=PATH_LOSS, log=None):
    site, receivers = site_at(0, 0, tx_height_m, frequency_mhz), receivers_at(0, distance_m, rx_height_m)
    return predicted(setup_for(model, condition=condition), site, receivers, band, log)[0]


def assert_matches(row, value_db):
    assert value_db == pytest.approx(float(row["expected_db"]), abs=float(row["tolerance_db"])), row


def test_formulas_give_the_reference_values(vectors):
    def slant(formula):
        return lambda row, d, f, tx, rx: formula(np.hypot(d, tx - rx), f, tx, rx, row["variant"] == "los")

    formulas = {
        "tr38901_uma": slant(tr38901.uma_db),
        "tr38901_umi": slant(tr38901.umi_db),
        "tr38901_inh": slant(lambda d, f, tx, rx, los: tr38901.inh_db(d, f, los)),
        "tr38901_rma": lambda row, d, f, tx, rx: tr38901.rma_db(
            d, np.hypot(d, tx - rx), f, tx, rx, row["variant"] == "los", **options_of(row)
        ),
        "hata": lambda row, *link: macrocell.hata_db(*link, HATA_AREAS[row["variant"]]),
        "cost231_hata": lambda row, *link: macrocell.cost231_db(*link, row["variant"].replace("medium", "urban")),
        "sui": lambda row, *link: macrocell.sui_db(*link, row["variant"][-1]),
        "ecc33": lambda row, *link: macrocell.ecc33_db(*link, row["variant"].partition("_")[0]),
        "ericsson9999": lambda row, *link: macrocell.ericsson_db(*link, options_of(row)["a0"], options_of(row)["a1"]),
    }
    rows = [row for row in vectors if row["model"] in formulas]
    assert len(rows) >= 86
    for row in rows:
        assert_matches(row, formulas[row["model"]](row, *link_of(row)))


def test_presets_give_the_reference_values(vectors):
    rows = [row for row in vectors if row["distance_2d_m"] and row["model"] not in ("bullington", "rsrp")]
    edited = 0
    for row in rows:
        model, condition = preset_of(row)
        edited += model.name == "edited"
        assert_matches(row, at(model, *link_of(row), condition))
    assert len(rows) >= 98 and edited == 3


def test_entry_loss_gives_the_reference_values(vectors):
    rows = [row for row in vectors if row["model"] == "tr38901_o2i"]
    assert len(rows) == 5
    for row in rows:
        assert_matches(
            row, entry_loss_db(float(row["frequency_mhz"]), row["variant"].replace("_", "-"), **options_of(row))
        )


@pytest.mark.parametrize(
    ("preset", "link", "expected_db"),
    [
        ("5gcm-uma-ci", (100, 1000, 2, 2), 32.448 + 60),
        ("5gcm-umi-ci", (100, 1000, 2, 2), 32.448 + 63.4),
        ("5gcm-inh-ci", (10, 48400, 2, 2), 32.448 + 33.697 + 31.9 * 1.06),
        ("ecc33-large", (1000, 1000, 200, 2), 92.4 + 20.41 - (1.518 - 1.862)),
    ],
)
def test_variants_with_no_reference_value_match_a_hand_calculation(preset, link, expected_db):
    assert at(preset, *link) == pytest.approx(expected_db, abs=0.01)


@pytest.mark.parametrize("preset", STANDARD)
def test_a_run_far_outside_the_range_is_finite_and_announced(preset):
    log = Log()
    assert math.isfinite(at(preset, 40_000, 120, 300, 0.2, log=log))
    assert "distance range" in str(log.warnings) and "frequency range" in str(log.warnings)


@pytest.mark.parametrize("preset", ["hata-open", "cost231-urban", "sui-a", "ericsson"])
def test_under_the_mast_a_formula_stops_at_free_space_and_says_that_it_is_too_near(preset):
    log = Log()
    assert at(preset, 5, 1000, 30, 2, log=log) == pytest.approx(32.448 + 20 * math.log10(math.hypot(5, 28)), abs=0.01)
    assert "distance range" in str(log.warnings)


def test_within_its_range_hata_stays_as_published_even_below_free_space():
    log = Log()
    # 69.55 + 78.48 - 31.80 - 22.12 for the town at 1 km, less 28.97 for open country.
    assert at("hata-open", 1000, 1000, 200, 10, log=log) == pytest.approx(65.14, abs=0.02)
    assert "less loss than free" in str(log.warnings)


def test_rma_reaches_less_far_out_of_sight_and_varies_more_beyond_its_breakpoint():
    for condition in ("los", "nlos"):
        log = Log()
        at("3gpp-rma", 7000, 900, 35, 1.5, condition, log=log)
        assert ("NLOS distance range (to 5,000 m)" in str(log.warnings)) == (condition == "nlos")
    # The breakpoint is at 2 pi x 35 x 1.5 x 3 = 990 m.
    assert [at("3gpp-rma", distance_m, 900, 35, 1.5, "los", "sigma_db") for distance_m in (980, 1000)] == [4, 6]


def test_a_receiver_at_the_environment_height_keeps_its_breakpoint():
    assert at("3gpp-uma", 300, 3500, 25, 1.0, "los") == pytest.approx(
        at("3gpp-uma", 300, 3500, 25, 1.5, "los"), abs=0.01
    )


def test_a_float32_raster_stays_float32():
    distance_m = np.float32([10, 1000])
    for loss_db in (
        tr38901.uma_db(distance_m, 900, 30, 1.5, False),
        tr38901.rma_db(distance_m, distance_m, 900, 30, 1.5, False),
        macrocell.ecc33_db(distance_m, 900, 30, 1.5, "medium"),
        macrocell.hata_db(distance_m, 900, 30, 1.5, "urban-large"),
    ):
        assert loss_db.dtype == np.float32


@pytest.mark.parametrize(
    ("preset", "condition", "frequency_mhz", "medians", "sigmas_db"),
    [
        # Table 7.5-6 by hand: K, then delay spread and the two angle spreads. Low frequencies take the floor's values.
        ("3gpp-uma", "nlos", 2100, (math.nan, 364.1, 74.11, 18.20), (math.nan, 3.9, 1.1, 1.6)),
        ("3gpp-uma", "los", 10_000, (9, 88.86, 64.57, 8.913), (3.5, 6.6, 2.0, 1.6)),
        ("3gpp-umi", "los", 9000, (9, 41.69, 44.67, 4.266), (5, 3.8, 2.94, 3.0)),
        ("3gpp-umi", "nlos", 900, (math.nan, 113.6, 59.13, 7.960), (math.nan, 3.563, 3.239, 3.766)),
        ("3gpp-inh", "los", 2400, (7, 19.93, 41.73, 16.61), (4, 1.8, 2.204, 2.302)),
        ("3gpp-inh", "nlos", 9000, (math.nan, 35.24, 56.62, 17.26), (math.nan, 1.55, 1.79, 6.56)),
    ],
)
def test_large_scale_parameters(preset, condition, frequency_mhz, medians, sigmas_db):
    setup, site = setup_for(preset, condition=condition), site_at(0, 0, 10, frequency_mhz)
    links = Links(setup.maps, site, receivers_at(0, 50), Log(), setup.los)
    paths, predictor = links.paths(*links.batches()[0]), Predictor(setup, site, Findings(), Log())
    values = [value[0] for value in predictor.values(paths, PARAMETERS[1:]).values()]
    assert values == pytest.approx(medians, rel=0.001, nan_ok=True)
    spreads_db = [predictor.sigma_db(paths, parameter)[0] for parameter in PARAMETERS[1:]]
    assert spreads_db == pytest.approx(sigmas_db, abs=0.001, nan_ok=True)


def test_cross_correlations_can_be_drawn_and_treat_shadowing_as_a_loss():
    variations = {name: load_preset(f"3gpp-{name}").variation for name in ("uma", "umi", "inh")}
    smallest = {
        (name, condition): np.linalg.eigvalsh(variation[condition].correlations)[0]
        for name, variation in variations.items()
        for condition in ("los", "nlos")
    }
    assert min(smallest.values()) == smallest["uma", "los"] == pytest.approx(0.005, abs=0.001)
    umi = variations["umi"]["los"]
    assert dict(zip(umi.distances_m, umi.correlations[0])) == dict(zip(PARAMETERS, (1, -0.5, 0.4, 0.4, 0)))
