"""What an algorithm's dialog starts from, and what its log puts first."""

import pytest
from qgis.core import QgsApplication, QgsProcessingException, QgsProcessingFeedback
from support.small_runs import algorithm

TX = "9,0 [EPSG:4326]"


class Heard(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.notes, self.warnings = [], []

    def pushInfo(self, message):
        self.notes.append(message)

    def pushWarning(self, message):
        self.warnings.append(message)


def dialog_values(name):
    inputs = [each for each in algorithm(name).parameterDefinitions() if not each.isDestination()]
    return {each.name(): each.defaultValueForGui() for each in inputs if each.defaultValueForGui()}


def test_no_needed_number_starts_at_zero(plugin):
    needed = [
        (each.id(), parameter.name(), parameter.defaultValueForGui())
        for each in QgsApplication.processingRegistry().providerById("ample").algorithms()
        for parameter in each.parameterDefinitions()
        if parameter.type() == "number" and not parameter.flags() & parameter.Flag.FlagOptional
    ]
    assert ("ample:osmtoheatmap", "FREQUENCY_MHZ", 2100) in needed
    assert [row for row in needed if not row[2]] == []


def test_lsp_runs_from_its_dialog_with_only_a_position(run, tmp_path):
    results = run("lsp", **dialog_values("lsp"), TX=TX, RADIUS_M=200, OUTPUT=tmp_path / "lsp.tif")
    assert "3gpp-uma" in results.log and (tmp_path / "lsp.tif").exists()


def test_lsp_suggests_only_presets_that_it_can_use(run, tmp_path):
    preset = algorithm("lsp").parameterDefinition("PRESET")
    assert "general" not in [*preset.options(), *preset.help().split("'")]
    with pytest.raises(QgsProcessingException, match="such as '3gpp-uma'"):
        run("lsp", TX=TX, FREQUENCY_MHZ=3500, OUTPUT=tmp_path / "lsp.tif")


def test_a_log_has_three_warnings_and_the_rest_in_one_note(run, tmp_path):
    heard = Heard()
    faults = {"FREQUENCY_MHZ": 9000, "TX_HEIGHT_M": 400, "TIME_PERCENT": 10, "CONDITION": "nlos"}
    run("pathloss", heard, TX=TX, PRESET="general", RADIUS_M=200, **faults, OUTPUT=tmp_path / "loss.tif")
    assert len(heard.warnings) == 3
    for text, expected in zip(heard.warnings, ("no map at all", "9000 MHz is outside", "400 m is outside")):
        assert expected in text
    (details,) = (note for note in heard.notes if note.startswith("Details"))
    assert "TIME_PERCENT is not used" in details and "not fitted to your area" in details
