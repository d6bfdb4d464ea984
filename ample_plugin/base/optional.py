"""Packages that not every QGIS has."""

from __future__ import annotations

import importlib
from typing import Any

from .errors import AmpleError

# import name: (name on PyPI and in OSGeo4W, Debian package)
_PACKAGES = {
    "scipy": ("scipy", "python3-scipy"),
    "sklearn": ("scikit-learn", "python3-sklearn"),
    "matplotlib": ("matplotlib", "python3-matplotlib"),
    "distributed": ("distributed", "python3-distributed"),
    "charset_normalizer": ("charset-normalizer", "python3-charset-normalizer"),
    "dateutil": ("python-dateutil", "python3-dateutil"),
}


def optional(module: str) -> Any:
    """The module, or None if it can't be imported."""
    try:
        return importlib.import_module(module)
    except Exception:  # a build for another NumPy raises ValueError and worse
        return None


def require(module: str, purpose: str) -> Any:
    """The module, or an error that says how to get it. `purpose` starts the sentence."""
    found = optional(module)
    if found is None:
        package, debian = _PACKAGES[module.partition(".")[0]]
        raise AmpleError(
            f"{purpose} needs the Python package {package}, which this QGIS can't import. Install {debian} on Debian "
            f"or Ubuntu; elsewhere run 'python -m pip install {package}' with QGIS's Python (on Windows, in the "
            "OSGeo4W Shell)."
        )
    return found
