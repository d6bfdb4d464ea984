"""QGIS without a window, for scripts, in a profile that is thrown away."""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.analysis import QgsNativeAlgorithms
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingException, QgsProcessingFeedback, QgsProject

from ..ample_plugin.base.names import did_you_mean
from .command.launcher import profile_variables
from .frame.algorithm import INTERRUPTED, unknown_parameters
from .provider import AmpleProvider

_KEPT: list[Any] = []  # QGIS doesn't keep the Python halves of these alive


def start_qgis() -> None:
    """Start QGIS unless it runs already, and load the provider. The user's profile is neither read nor written."""
    if QgsApplication.instance() is None:
        profile = tempfile.mkdtemp(prefix="ample-profile-")
        os.environ.update(profile_variables(profile))
        gdal.UseExceptions()
        application = QgsApplication([], False)
        application.initQgis()
        _KEPT.append(application)
        atexit.register(_stop_qgis, profile)
    registry = QgsApplication.processingRegistry()
    for provider_id, provider_class in (("native", QgsNativeAlgorithms), ("ample", AmpleProvider)):
        if registry.providerById(provider_id) is None:
            _KEPT.append(provider_class())
            registry.addProvider(_KEPT[-1])


def run(algorithm: str, feedback: QgsProcessingFeedback | None = None, **parameters: Any) -> dict[str, Any]:
    """The results of an algorithm, such as 'pathloss' or 'native:buffer'. Bad input raises `QgsProcessingException`."""
    start_qgis()
    algorithm_id = algorithm if ":" in algorithm else f"ample:{algorithm}"
    registry = QgsApplication.processingRegistry()
    found = registry.createAlgorithmById(algorithm_id)
    if found is None:
        advice = did_you_mean(algorithm_id, (each.id() for each in registry.algorithms()), "'ample list' lists them.")
        raise QgsProcessingException(f"There is no algorithm {algorithm_id}. {advice}")
    refusal = unknown_parameters(found, parameters)
    if refusal:
        raise QgsProcessingException(refusal)
    values = {name: str(value) if isinstance(value, Path) else value for name, value in parameters.items()}
    context, feedback = QgsProcessingContext(), feedback or QgsProcessingFeedback()
    try:
        results, succeeded = found.run(values, context, feedback, {}, False)
    except QgsProcessingException as error:
        if INTERRUPTED in f"{error}{feedback.textLog()}":  # or a loop that skips bad input would go on
            raise KeyboardInterrupt from None
        raise
    if not succeeded:
        raise QgsProcessingException(f"The algorithm {algorithm_id} failed. {feedback.textLog()}")
    return dict(results)


def _stop_qgis(profile: str) -> None:
    """Without `exitQgis`, which unloads GDAL under the datasets and layers that the script still holds."""
    QgsProject.instance().clear()
    shutil.rmtree(profile, ignore_errors=True)
