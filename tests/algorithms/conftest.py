"""Runs the algorithms in real QGIS: in this process, or through `qgis_process`."""

import functools
import json
from pathlib import Path

import pytest
from qgis.core import QgsProcessingContext, QgsProcessingException, QgsProcessingFeedback, QgsProject
from support.small_runs import algorithm, destinations, digest, saved, small_runs, write_files

import ample
from ample.processing_provider.command.launcher import QgisProfile
from ample.processing_provider.frame.feedback import DETAILS


class Feedback(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.notes, self.warnings = [], []

    def pushInfo(self, message):
        if message.startswith(DETAILS):
            self.warnings += message.split("\n- ")[1:]
        else:
            self.notes.append(message)

    def pushWarning(self, message):
        self.warnings.append(message)


class Results(dict):
    """An algorithm's outputs, with `log` (every message) and `warnings` as text."""


@pytest.fixture(scope="session")
def plugin(qgis_app, qgis_processing, qgis_iface):
    loaded = ample.classFactory(qgis_iface)
    loaded.initProcessing()
    yield loaded
    loaded.unload()


@pytest.fixture(scope="session")
def run(plugin):
    """`run("pathloss", TX=...)`. Bad input raises `QgsProcessingException`."""
    import processing

    def run_algorithm(name, feedback=None, **parameters):
        feedback = feedback or Feedback()
        values = {key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()}
        results = Results(processing.run(f"ample:{name}", values, feedback=feedback, context=QgsProcessingContext()))
        results.warnings = "\n".join(getattr(feedback, "warnings", []))
        results.log = "\n".join([*getattr(feedback, "notes", []), results.warnings])
        return results

    return run_algorithm


@pytest.fixture
def project(qgis_app):
    yield QgsProject.instance()
    QgsProject.instance().clear()


@pytest.fixture
def attempt(plugin, project):
    """As `run`, in a project. A refusal gives no results, and its message as `error`."""

    def attempt_algorithm(name, **parameters):
        context, feedback, results = QgsProcessingContext(), Feedback(), Results()
        context.setProject(project)
        values = {key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()}
        try:
            results.update(algorithm(name).run(values, context, feedback, {}, False)[0])
            results.error = ""
        except QgsProcessingException as error:
            results.error = f"{error}\n{feedback.textLog()}"  # a model logs the message of its step
        assert "Traceback" not in results.error
        results.warnings, results.progress = "\n".join(feedback.warnings), feedback.progress()
        results.to_load = list(context.layersToLoadOnCompletion())
        return results

    return attempt_algorithm


@pytest.fixture(scope="session")
def qgis_process(tmp_path_factory):
    """`qgis_process("ample:pathloss", TX=...)` in a private profile: the finished process, with its `results`."""
    profile = QgisProfile(tmp_path_factory.mktemp("profile"))

    def run_command(algorithm, **parameters):
        arguments = [f"{key}={value}" for key, value in parameters.items()]
        command = ["--json", "run", str(algorithm), "--", *arguments]
        finished = profile.run(command, capture_output=True, text=True, timeout=300)
        finished.results = json.loads(finished.stdout)["results"] if finished.returncode == 0 else None
        return finished

    return run_command


@pytest.fixture(scope="session")
def small_inputs(tmp_path_factory):
    """Each algorithm's inputs, with its vector layers as `Features`. The files are shared, so don't change them."""
    return small_runs(write_files(tmp_path_factory.mktemp("small")))


@pytest.fixture(scope="session")
def usual(run, small_inputs, tmp_path_factory):
    """`usual("pathloss")`: the digest of its small run."""

    @functools.cache
    def digest_of(name):
        folder = tmp_path_factory.mktemp(name)
        return digest(run(name, **saved(small_inputs[name], folder), **destinations(name, folder)))

    return digest_of
