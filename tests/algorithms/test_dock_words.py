"""Messages and models, as the dock words them."""

import pytest
from support.small_runs import algorithm

from ample.ui.widgets.preset_choice import PresetChoice
from ample.ui.wording import Wording


@pytest.fixture(scope="module")
def wording(plugin):
    made = Wording()
    for name, label in (("RADIUS_M", "Radius"), ("REGIONS", "Region map"), ("TERRAIN", "Terrain (DEM)")):
        made.add(algorithm("pathloss").parameterDefinition(name), label)
    return made


@pytest.mark.parametrize(
    ("text", "reworded"),
    [
        ("Raise RADIUS_M.", "Raise “Radius”."),
        ("'Radius (m)' (RADIUS_M) is too large.", "“Radius” is too large."),
        ("Give it a region map (REGIONS).", "Give it a region map."),
        ("There is no DEM (TERRAIN).", "There is no DEM (“Terrain (DEM)”)."),
        ("CONDITION can force LOS.", "“Line of sight” (in All options) can force LOS."),
        ("The model's layer 'my RADIUS_M layer' in /data/TERRAIN/a or TERRAIN.tif", None),
    ],
)
def test_a_message_names_the_docks_labels(wording, text, reworded):
    assert wording.of(text, "pathloss") == (reworded or text)


def test_models_have_titles_under_headings_and_misfits_are_hidden(qgis_app):
    choice = PresetChoice({"file": "From a file"}, "general")
    choice.show_only(["general", "free-space"])
    combo = choice.widget
    shown = [combo.itemText(row) for row in range(combo.count()) if not combo.view().isRowHidden(row)]
    assert shown == [
        "From a file",
        "For planning outdoors",
        "General (start here)",
        "Formulas to compare with",
        "Free space",
    ]
    choice.set("uma")  # as a saved project may
    assert choice.value() == "uma"
