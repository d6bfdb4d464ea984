"""Every algorithm with awkward output paths, and with old outputs that a refusal or a cancel must leave alone."""

import itertools
import shutil
from pathlib import Path

import pytest
from qgis.core import QgsProcessingOutputLayerDefinition, QgsProject, QgsRasterLayer, QgsVectorLayer
from support.small_runs import contents, destinations, differences, every, is_chain, old_outputs, saved

from ample.processing_provider.frame.feedback import FeedbackLog

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")  # NumPy's would show in QGIS's log


def opened(inputs):
    """Layers in place of their files, since opening them takes most of a refusal's time."""
    kinds = {".tif": QgsRasterLayer, ".geojson": QgsVectorLayer}
    files = {key: path for key, path in inputs.items() if isinstance(path, Path) and path.suffix in kinds}
    return {
        **inputs,
        **{key: QgsProject.instance().addMapLayer(kinds[path.suffix](str(path))) for key, path in files.items()},
    }


@every
def test_paths_with_spaces_and_other_scripts(attempt, small_inputs, usual, tmp_path, name):
    folder = tmp_path / "Мои карты 地图 v1.2 (50% & more)"
    folder.mkdir()
    inputs = saved(small_inputs[name], folder)
    files = {key: path for key, path in inputs.items() if isinstance(path, Path)}
    inputs.update({key: shutil.copy(path, folder / f"é 数据 {path.name}") for key, path in files.items()})
    outputs = destinations(name, folder, prefix="Ελλάδα's نتيجة ")
    results = attempt(name, **inputs, **outputs)
    assert not results.error
    assert differences(results, usual(name)) == []
    assert all(path.is_file() for path in outputs.values()) and not list(folder.glob(".*"))


@every
def test_an_output_that_cannot_be_written_is_named_before_the_work(attempt, small_inputs, tmp_path, name):
    inputs, outputs = opened(saved(small_inputs[name], tmp_path)), old_outputs(name, tmp_path / "out", pages=True)
    for path in outputs.values():
        (tmp_path / path.name).mkdir()
    before = contents(tmp_path / "out")
    for key, path in outputs.items():
        places = [tmp_path / "absent" / path.name, tmp_path / path.name, path / path.name, path.with_suffix(".unknown")]
        places += [path.with_stem("long" * 80), *([Path("/proc", path.name)] if Path("/proc").is_dir() else [])]
        for place in places:
            refused = attempt(name, **{**inputs, **outputs, key: place})
            assert str(place) in refused.error and not refused.progress
    assert contents(tmp_path / "out") == before


@every
def test_an_output_is_never_an_input_or_another_output(attempt, small_inputs, tmp_path, name):
    inputs, outputs = saved(small_inputs[name], tmp_path), destinations(name, tmp_path / "out")
    files = {key: Path(shutil.copy(path, tmp_path / "out")) for key, path in inputs.items() if isinstance(path, Path)}
    inputs = opened({**inputs, **files})
    before = contents(tmp_path / "out")
    for key, path in itertools.product(outputs, files.values()):
        spelt_otherwise = path.parent / ".." / "out" / path.name
        refusal = attempt(name, **{**inputs, **outputs, key: spelt_otherwise}).error
        assert "is also the input" in refusal or "unknown extension" in refusal
    for first, second in itertools.combinations(outputs, 2):
        if outputs[first].suffix == outputs[second].suffix:
            assert "Two outputs" in attempt(name, **{**inputs, **outputs, second: outputs[first]}).error
    assert contents(tmp_path / "out") == before


@every
def test_a_cancel_at_any_time_leaves_the_old_outputs(
    attempt, small_inputs, usual, tmp_path, project, monkeypatch, name
):
    usual(name)  # a download takes fewer steps once it is cached
    outputs = old_outputs(name, tmp_path / "out")
    loaded = {key: QgsProcessingOutputLayerDefinition(str(path), project) for key, path in outputs.items()}
    values, before = {**opened(saved(small_inputs[name], tmp_path)), **loaded}, contents(tmp_path / "out")
    asked, last = [], [0]

    def is_cancelled(log):
        asked.append(log)
        return 0 < last[0] <= len(asked)

    monkeypatch.setattr(FeedbackLog, "is_cancelled", is_cancelled)
    assert attempt(name, **{**values, **destinations(name, tmp_path / "whole")})
    chances = len(asked)
    for last[0] in {1, chances // 2 + 1, chances}:
        asked.clear()
        cancelled = attempt(name, **values)
        assert "Cancelled" in cancelled.error
        after = contents(tmp_path / "out")
        if is_chain(name):  # its finished steps keep their results
            assert b"old" in after.values() and not list((tmp_path / "out").glob(".*"))
        else:
            assert after == before and not cancelled.to_load  # the toolbox would load the old files
