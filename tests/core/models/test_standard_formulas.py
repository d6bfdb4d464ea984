"""The comparison formulas against other implementations' values, both bare and through their presets."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.models import weighted_sum
from support.scenes import predicted, receivers_at, setup_for, site_at

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.models.formulas import macrocell, tr38901
from ample.ample_plugin.models.formulas.entry_loss import entry_loss_db
from ample.ample_plugin.models.model_file import load_preset, preset_names
from ample.ample_plugin.models.parameters import PARAMETERS, PATH_LOSS
from ample.ample_plugin.paths.links import Links
from ample.ample_plugin.prediction.findings import Findings
from ample.ample_plugin.prediction.predictor import Predictor

STANDARD = [name for name in preset_names() if name.startswith(("3gpp", "5gcm", "hata", "cost", "sui", "ecc", "eric"))]
LG_3_4 = math.log10(1 + 2.4)

# A link is the horizontal distance in m, the frequency in MHz, and the two heights in m.
# The scenario, the condition, the link and the loss in dB.
TR38901 = [
    # ns-3's three-gpp-propagation-loss-model-test-suite.cc
    ("uma", "los", (100, 5000, 25, 1.5), 86.2362),
    ("uma", "los", (5000, 5000, 25, 1.5), 137.6794),  # beyond the breakpoint
    ("uma", "nlos", (1000, 5000, 25, 1.5), 144.7641),
    ("umi", "los", (10, 5000, 10, 1.5), 69.8591),
    ("umi", "los", (1000, 5000, 10, 1.5), 119.3114),  # beyond the breakpoint
    ("umi", "nlos", (100, 5000, 10, 1.5), 107.9432),
    ("rma", "los", (1000, 5000, 35, 1.5), 108.5577),
    ("rma", "nlos", (10, 5000, 35, 1.5), 77.3784),  # no less than in sight
    ("inh", "los", (50, 5000, 3, 1.5), 75.775),
    ("inh", "nlos", (1, 5000, 3, 1.5), 50.8072),  # no less than in sight
    ("inh", "nlos", (100, 5000, 3, 1.5), 111.3062),
    # Sionna 2.2.0, basic_pathloss
    ("uma", "los", (200, 28_000, 25, 10), 107.5926),
    ("uma", "nlos", (200, 28_000, 25, 10), 127.355),
    ("umi", "los", (600, 3500, 10, 4.5), 101.6229),
    ("umi", "nlos", (600, 3500, 10, 4.5), 131.158),
    ("rma", "los", (3000, 800, 35, 1.5), 112.6342),  # beyond the breakpoint
    ("rma", "nlos", (2000, 500, 10, 1), 141.0231),
    ("inh", "los", (4, 28_000, 3, 1), 72.5971),
    ("inh", "nlos", (25, 2400, 3, 1), 80.3614),
    # pycraf 2.1.0, pathprof.imt_urban_macro_losses, imt_urban_micro_losses and imt_rural_macro_losses
    ("uma", "los", (1500, 800, 25, 1.5), 115.0482),
    ("umi", "los", (300, 1800, 10, 1.5), 97.9367),
    ("rma", "nlos", (3000, 700, 150, 1), 119.7482),
]
# The formula, its variant, the link and the loss in dB.
MACROCELL = [
    # ns-3.37, OkumuraHataPropagationLossModel
    ("hata", "urban", (15_000, 450, 60, 2), 152.3947),
    ("hata", "urban", (20_000, 1500, 200, 10), 135.862),
    ("hata", "urban-large", (10_000, 150, 100, 3), 128.0751),  # the height correction up to 200 MHz
    ("hata", "urban-large", (5000, 900, 50, 1.5), 146.9603),
    ("hata", "suburban", (5000, 900, 50, 1.5), 137.0009),
    ("cost231", "urban", (10_000, 2000, 80, 5), 154.0333),
    # The same in ns-3's development branch of May 2026, since 3.37 is 0.7 dB too high in open areas
    ("hata", "open", (5000, 900, 50, 1.5), 118.437),
    ("hata", "open", (15_000, 450, 60, 2), 126.4391),
    # The Python library rfbudget, test_cost_hata_*
    ("cost231", "urban", (1000, 1800, 30, 1.5), 136.197),
    ("cost231", "metropolitan", (1000, 1800, 30, 1.5), 139.197),
    # timotrob/PathLoss.jl, src/Models/Sui.jl, with no shadowing margin
    ("sui", "a", (2000, 3500, 40, 6), 139.671),
    ("sui", "b", (500, 2500, 15, 4), 112.9765),
    ("sui", "c", (3000, 2500, 30, 6), 132.2478),
    # LucasDamascenoS/ECC-33, ecc-33.py
    ("ecc33", "medium", (4000, 3500, 50, 6), 148.7827),
    ("ecc33", "medium", (2500, 2000, 40, 10), 124.9639),
]


def at(model, distance_m, frequency_mhz, tx_height_m, rx_height_m, condition="nlos", band=PATH_LOSS, log=None):
    site, receivers = site_at(0, 0, tx_height_m, frequency_mhz), receivers_at(0, distance_m, rx_height_m)
    return predicted(setup_for(model, condition=condition), site, receivers, band, log)[0]


def with_term(preset, term):
    """Other constants than a preset's are an edit of its file."""
    model = load_preset(preset)
    return replace(model, name="edited", parts=(weighted_sum({term: 1.0}),))


@pytest.mark.parametrize(("scenario", "condition", "link", "expected_db"), TR38901)
def test_tr38901_gives_the_reference_values(scenario, condition, link, expected_db):
    (distance_m, frequency_mhz, tx_m, rx_m), los = link, condition == "los"
    slant_m = math.hypot(distance_m, tx_m - rx_m)
    arguments = {"inh": (slant_m, frequency_mhz), "rma": (distance_m, slant_m, *link[1:])}
    bare_db = getattr(tr38901, f"{scenario}_db")(*arguments.get(scenario, (slant_m, *link[1:])), los)
    assert [bare_db, at(f"3gpp-{scenario}", *link, condition)] == pytest.approx([expected_db] * 2, abs=0.02)


# Sionna 2.2.0, basic_pathloss
@pytest.mark.parametrize(("condition", "expected_db"), [("los", 84.7997), ("nlos", 94.8685)])
def test_rma_with_other_buildings_and_streets_gives_the_reference_values(condition, expected_db):
    bare_db = tr38901.rma_db(
        400, math.hypot(400, 57), 700, 60, 3, condition == "los", building_height_m=12, street_width_m=30
    )
    edited_db = at(with_term("3gpp-rma", f"tr38901_rma:{condition}:12:30"), 400, 700, 60, 3, condition)
    assert [bare_db, edited_db] == pytest.approx([expected_db] * 2, abs=0.02)


@pytest.mark.parametrize(("formula", "variant", "link", "expected_db"), MACROCELL)
def test_macrocell_formulas_give_the_reference_values(formula, variant, link, expected_db):
    bare_db = getattr(macrocell, f"{formula}_db")(*link, variant)
    assert [bare_db, at(f"{formula}-{variant}", *link)] == pytest.approx([expected_db] * 2, abs=0.01)


# lichinka/prato, worker/eric.c, on flat ground with no clutter loss
@pytest.mark.parametrize(
    ("a0", "a1", "link", "expected_db"),
    [
        (36.2, 30.2, (1000, 900, 30, 1.5), 103.222),
        (36.2, 30.2, (12_000, 450, 100, 4), 120.4526),
        (38, 32, (2000, 1800, 40, 1.5), 117.6618),
    ],
)
def test_ericsson_gives_the_reference_values(a0, a1, link, expected_db):
    model = "ericsson" if a0 == 36.2 else with_term("ericsson", f"ericsson:{a0}:{a1}")
    assert [macrocell.ericsson_db(*link, a0, a1), at(model, *link)] == pytest.approx([expected_db] * 2, abs=0.01)


@pytest.mark.parametrize(
    ("preset", "condition", "link", "expected_db"),
    [
        # pycraf 2.1.0, conversions.free_space_loss
        ("free-space", "nlos", (5000, 868, 10, 10), 105.1976),
        ("free-space", "nlos", (100, 28_000, 10, 10), 101.3909),
        # SHARC's tests/test_propagation_abg.py
        ("5gcm-uma-abg", "nlos", (100, 27_000, 10, 10), 120.121),
        ("5gcm-uma-abg", "nlos", (3000, 40_000, 10, 10), 174.269),
        # ns-3's three-gpp-propagation-loss-model-test-suite.cc, where TR 38.901 has the same formula
        ("5gcm-umi-abg", "nlos", (100, 5000, 10, 1.5), 107.9432),
        ("5gcm-inh-abg", "nlos", (50, 5000, 3, 1.5), 99.7824),
        # The same, but TR 38.901 rounds the loss at 1 m and 1 GHz from 32.448 dB to 32.4
        ("5gcm-umi-ci", "los", (100, 5000, 10, 1.5), 88.4122 + 0.048),
        ("5gcm-inh-ci", "los", (50, 5000, 3, 1.5), 75.775 + 0.048),
    ],
)
def test_free_space_ci_and_abg_give_the_reference_values(preset, condition, link, expected_db):
    assert at(preset, *link, condition) == pytest.approx(expected_db, abs=0.01)


# Sionna 2.2.0, LSPGenerator's outdoor-to-indoor loss at 10 m indoors, without its random term
@pytest.mark.parametrize(
    ("facade", "frequency_mhz", "expected_db"),
    [
        ("low-loss", 6000, 18.4022),
        ("low-loss", 28_000, 22.8288),
        ("high-loss", 6000, 35.6935),
        ("high-loss", 28_000, 42.949),
        ("high-loss-v19", 28_000, 40.029),
    ],
)
def test_entry_loss_gives_the_reference_values(facade, frequency_mhz, expected_db):
    assert entry_loss_db(frequency_mhz, facade, indoor_distance_m=10) == pytest.approx(expected_db, abs=0.01)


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
        ("3gpp-rma", "los", 900, (7, 32.36, 33.11, 2.951), (4, 5.5, 2.4, 4)),
        ("3gpp-rma", "nlos", 900, (math.nan, 37.15, 33.11, 3.802), (math.nan, 4.8, 1.3, 3.7)),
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


@pytest.mark.parametrize("form", ["ci", "abg"])
@pytest.mark.parametrize(
    ("scenario", "condition", "k_db", "logarithms"),
    [
        # L. Zhou's thesis, Table 5.6, at 2.4 GHz: log10 of the delay spread in seconds, and of the two angle spreads.
        ("uma", "los", 9, (-7.0278, 1.8096, 0.9504)),
        ("uma", "nlos", math.nan, (-6.4429, 1.8704, 1.2601)),
        ("inh", "los", 0.84 * LG_3_4 + 2.12, (-0.28 * LG_3_4 - 7.31, 0.07 * LG_3_4 + 1.39, -0.52 * LG_3_4 + 1.60)),
        ("inh", "nlos", math.nan, (-0.35 * LG_3_4 - 7.06, -0.22 * LG_3_4 + 1.98, -0.03 * LG_3_4 + 0.89)),
    ],
)
def test_5gcm_gives_the_large_scale_parameters_of_the_thesis(form, scenario, condition, k_db, logarithms):
    found_db, *spreads = (at(f"5gcm-{scenario}-{form}", 50, 2400, 10, 1.5, condition, band) for band in PARAMETERS[1:])
    assert found_db == pytest.approx(k_db, abs=1e-4, nan_ok=True)
    assert np.log10(spreads) - [9, 0, 0] == pytest.approx(logarithms, abs=1e-4)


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
