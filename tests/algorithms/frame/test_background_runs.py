"""Every algorithm as a background task: layers load on the main thread, and no process starts."""

import multiprocessing
import multiprocessing.util
import sys
import threading
import time
from pathlib import Path

import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
)
from qgis.PyQt.QtCore import Qt
from support.small_runs import algorithm, destinations, differences, every, saved

from ample.processing_provider.frame import loading

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="session")
def _audited():
    started = []
    events = {"subprocess.Popen", "os.fork", "os.forkpty", "os.exec", "os.spawn", "os.posix_spawn", "os.system"}
    sys.addaudithook(lambda event, arguments: event in events and started.append(arguments))
    return started


@pytest.fixture
def children(_audited, monkeypatch):
    """The processes that are started during a test."""
    _audited.clear()
    monkeypatch.setattr(multiprocessing.process.BaseProcess, "start", lambda process: _audited.append(process))
    monkeypatch.setattr(multiprocessing.util, "spawnv_passfds", lambda *arguments: _audited.append(arguments))
    return _audited


def in_background(name, values, project):
    """As the toolbox runs it. Returns the results."""
    from processing.gui.Postprocessing import handleAlgorithmResults

    context, feedback, ended = QgsProcessingContext(), QgsProcessingFeedback(), []
    context.setProject(project)
    task = QgsProcessingAlgRunnerTask(algorithm(name), values, context, feedback)
    task.executed.connect(lambda *outcome: ended.append(outcome))
    QgsApplication.taskManager().addTask(task)
    deadline_s = time.monotonic() + 120
    while not ended and time.monotonic() < deadline_s:
        QgsApplication.processEvents()
        time.sleep(0.005)
    ((succeeded, results),) = ended
    assert succeeded, feedback.textLog()
    assert handleAlgorithmResults(algorithm(name), context, feedback, parameters=values)
    QgsApplication.processEvents()
    return results


@every
def test_twice_in_the_background_with_no_child_process(
    small_inputs, usual, project, children, monkeypatch, tmp_path, name
):
    if getattr(algorithm(name), "ON_MAIN_THREAD", False):
        assert algorithm(name).flags() & algorithm(name).Flag.FlagNoThreading
        return
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)  # the stand-in has no layer tree
    threads, styled, apply_style = set(), [], loading.apply_style
    project.layerWasAdded.connect(
        watch := lambda _: threads.add(threading.current_thread()), Qt.ConnectionType.DirectConnection
    )
    monkeypatch.setattr(
        loading, "apply_style", lambda layer, style: (watch(layer), styled.append(layer), apply_style(layer, style))
    )
    inputs = {
        key: str(value) if isinstance(value, Path) else value
        for key, value in saved(small_inputs[name], tmp_path).items()
    }
    files = destinations(name, tmp_path / "out")
    layers = [key for key, path in files.items() if path.suffix != ".json"]
    try:
        for targets in (dict.fromkeys(files, "TEMPORARY_OUTPUT"), files):
            before, wishes = (
                project.count(),
                {key: QgsProcessingOutputLayerDefinition(str(target), project) for key, target in targets.items()},
            )
            results = in_background(name, {**inputs, **wishes}, project)
            assert project.count() >= before + len(layers)
    finally:
        project.layerWasAdded.disconnect(watch)
    assert differences(results, usual(name)) == []
    assert all(layer.isValid() for layer in project.mapLayers().values())
    assert (
        threads == {threading.main_thread()} and (styled or name in ("compare", "predictpoints"))
        if layers
        else not threads
    )
    assert not [child for child in children if "ldconfig" not in str(child)]  # how scikit-learn finds its libraries
