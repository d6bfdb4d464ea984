"""What users' scripts and saved files rely on. `./run pins` adds what is new; nothing here may be taken away."""

import json

import numpy as np
import pytest

from ample.ample_plugin.geo.grid import Window
from ample.ample_plugin.models.model_file import FORMAT_VERSION, load_model, preset_names
from ample.ample_plugin.models.stored_parts import model_to_json
from ample.ample_plugin.regions.region_map import RegionMap
from ample.tools.pins import (
    FIXTURES,
    NAMES,
    PRESETS,
    calibrations,
    predictions,
    preset_predictions,
    public_names,
    read_pin,
)

FORMAT_1 = FIXTURES / "format-1"
SAVED = sorted(FIXTURES.glob("format-*/models/*.json"))


def test_no_public_name_is_gone(plugin):
    pinned = NAMES.read_text("utf-8").splitlines()
    assert "ample:pathloss parameter TX point" in pinned
    assert sorted(set(pinned) - set(public_names())) == []


def test_every_family_has_a_saved_model():
    saved = {path.stem for path in FIXTURES.glob(f"format-{FORMAT_VERSION}/models/*.json")}
    assert set(calibrations()) <= saved, "run ./run pins"


@pytest.mark.parametrize("path", SAVED, ids=lambda path: f"{path.parts[-3]}/{path.stem}")
def test_a_saved_model_opens_whole_and_predicts_as_it_did(plugin, path):
    content = json.loads(path.read_bytes())
    if content.pop("format_version") == FORMAT_VERSION:
        assert model_to_json(load_model(path)) == content
    found = predictions(path.parents[1], path.stem)
    for field, values in read_pin(path.with_suffix(".txt")).items():
        assert found[field] == pytest.approx(values, abs=0.02), field


@pytest.mark.parametrize("name", preset_names())
def test_a_preset_predicts_as_it_did(plugin, name):
    pinned, found = read_pin(PRESETS / f"{name}.txt"), preset_predictions(name)
    assert None not in pinned["town:ample_path_loss_db"]
    for field, values in pinned.items():
        assert found[field] == pytest.approx(values, abs=0.005), field


@pytest.mark.parametrize("family", ["ld", "ci", "abg", "ldh", "ldhe", "ample"])
def test_saved_coefficients_mean_what_they_say(plugin, family):
    """The first receiver is 80 m north of site A, with 28 m of building from 38 m out, and 2 m higher up."""
    slant_m = np.hypot(80, (107 + 25) - (109 + 1.5))
    building_db = 10 * np.log10(66 / 38)
    by_hand = {
        "intercept": 1,
        "log_distance": 10 * np.log10(80),
        "log_distance_3d": 10 * np.log10(slant_m),
        "log_frequency": 10 * np.log10(2.1),
        "free_space_1m": 38.892,
        "log_tx_height": 10 * np.log10(25),
        "log_rx_height": 10 * np.log10(1.5),
        "log_tx_altitude": 10 * np.log10(107 + 25),
        "log_rx_altitude": 10 * np.log10(109 + 1.5),
        "exponent:open": 10 * np.log10(80) - building_db,
        "exponent:building": building_db,
        "exponent": 0,
        "walls": 2,
    }
    saved = json.loads((FORMAT_1 / "models" / f"{family}.json").read_bytes())
    branches, offset_db = (
        saved["parameters"]["path_loss_db"],
        saved["radios"]["sites"]["A"]["offsets_db"]["path_loss_db"],
    )
    (terms,) = [branch["coefficients"] for branch in branches if branch["condition"] != "los"]
    loss_db = sum(each["value"] * by_hand.get(name, by_hand[name.partition(":")[0]]) for name, each in terms.items())
    assert predictions(FORMAT_1, family)["ample_path_loss_db"][0] == pytest.approx(loss_db + offset_db, abs=0.02)


def test_a_saved_region_map_keeps_its_classes_and_heights():
    regions = RegionMap.open(str(FORMAT_1 / "town.tif"))
    codes, heights_m = regions.read(Window(0, 0, 100, 100))
    assert regions.user_classes == {32: "greenhouse"} and regions.grid.cell_size_m == pytest.approx(4, abs=0.001)
    cells = [66, 99, 12, 0], [50, 17, 20, 0]
    assert [regions.names[code] for code in codes[cells]] == ["greenhouse", "building", "foliage", "open"]
    assert heights_m[cells].tolist() == [4, 12, 12, 0]
