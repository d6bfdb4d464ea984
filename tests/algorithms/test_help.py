from qgis.core import QgsProcessingModelAlgorithm

from ample.tools.reference import PAGE, reference


def test_the_algorithm_reference_is_current(plugin):
    assert PAGE.read_text(encoding="utf-8") == reference(), "docs/algorithms.md is out of date: run ./run docs"


def test_every_algorithm_and_parameter_has_help(plugin):
    written = [a for a in plugin.provider.algorithms() if not isinstance(a, QgsProcessingModelAlgorithm)]
    assert written
    assert [a.id() for a in written if not a.shortHelpString()] == []
    assert [(a.id(), p.name()) for a in written for p in a.parameterDefinitions() if not p.help()] == []
