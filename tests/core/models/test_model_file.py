"""Model files: what is saved comes back, and what is damaged is refused in the project's own words."""

import json
from random import Random

import numpy as np
import pytest
from support.damage import damaged
from support.models import branch

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.models.model_file import PRESET_FOLDER, load_model, load_preset, preset_names, save_model

# A, building, open, foliage, water, X, gamma, sigma
PUBLISHED = {
    ("uma", True): (59.86, 1.35, 1.14, 2.59, 1.79, 0.09, 0.92, 5.40),
    ("uma", False): (59.79, 1.80, 1.64, 2.71, 1.93, 0.28, 1.94, 9.53),
    ("umi", True): (55.19, 1.59, 1.46, 2.70, 1.80, 0.18, 1.97, 8.01),
    ("umi", False): (55.20, 1.78, 1.89, 2.70, 1.80, 0.17, 1.98, 8.00),
    ("suburban-868", False): (81.54, 1.07, 1.71, 4.79, 1.08, 0.01, 0, 6.97),
}


@pytest.mark.parametrize(("name", "los"), PUBLISHED)
def test_the_published_presets_are_as_published(name, los):
    part = branch(load_preset(name), "path_loss_db", los)
    exponents = [f"exponent:{region}" for region in ("building", "open", "foliage", "water")]
    values = [part.coefficients[term].value for term in ("intercept", *exponents, "walls", "log_frequency")]
    assert (*values, part.sigma_db) == PUBLISHED[name, los]


def test_every_preset_is_saved_as_it_was_read(tmp_path):
    for name in preset_names():
        save_model(load_preset(name), tmp_path / "copy.json")
        assert json.loads((tmp_path / "copy.json").read_bytes()) == json.loads(
            (PRESET_FOLDER / f"{name}.json").read_bytes()
        )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_notepad_opens(tmp_path, encoding):
    text = (PRESET_FOLDER / "uma.json").read_text(encoding="utf-8").replace("\n", "\r\n")
    (tmp_path / "model.json").write_bytes(text.encode(encoding))
    assert branch(load_model(tmp_path / "model.json"), "path_loss_db", True).sigma_db == 5.4


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"format_version": 1', '"format_version": 2', "format version 2.*Update the plugin"),
        ('"format_version": 1,', "", "not an AMPLE model"),
        ('"format_version": 1', '"format_version": 2.0', "format version 2"),
        ('"format_version": 1', '"format_version": "1"', "without quotes"),
        ('"sigma_db"', '"sigma_db": 1, "sigma_db"', "the key 'sigma_db' stands twice"),
        ("59.86", "59,86", "not valid JSON"),
        ("59.86", '"59.86"', "intercept.value should be a number"),
        ("59.86", "NaN", "should be a number"),
        ('"walls"', '"wals"', "the term 'wals'"),
        ('"sigma_db"', '"sigma"', "unknown key 'sigma'"),
        ('"condition": "nlos"', '"condition": "los"', "lacks a branch"),
    ],
)
def test_a_damaged_file_is_refused_with_its_name_and_the_cause(tmp_path, old, new, words):
    (tmp_path / "my model.json").write_text((PRESET_FOLDER / "uma.json").read_text(encoding="utf-8").replace(old, new))
    with pytest.raises(AmpleError, match=f"my model.json.*{words}"):
        load_model(tmp_path / "my model.json")


def test_any_damage_gives_a_model_or_our_own_error(tmp_path):
    rng, content = np.random.default_rng(0), (PRESET_FOLDER / "uma.json").read_bytes()
    wrong_values = [None, -1, 0, 1e308, "", "x:1", [], [1], {}, {"a": []}, True]

    def with_a_wrong_value():
        root = node = json.loads(content)
        while True:
            key = rng.choice(list(node)) if isinstance(node, dict) else rng.integers(len(node))
            if not isinstance(node[key], (dict, list)) or rng.random() < 0.25:
                node[key] = wrong_values[rng.integers(len(wrong_values))]
                return json.dumps(root).encode()
            node = node[key]

    refused = 0
    for attempt in range(600):
        (tmp_path / "model.json").write_bytes(
            with_a_wrong_value() if attempt % 2 else damaged(content, Random(attempt))
        )
        try:
            assert load_model(tmp_path / "model.json").parts
        except AmpleError:
            refused += 1
    assert refused > 300
