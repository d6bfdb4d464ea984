"""Finds the modules of a folder and of those in it, so that a new part, term, family or algorithm is one new file."""

from __future__ import annotations

import pkgutil
from collections.abc import Iterable
from types import ModuleType
from typing import Any


def submodules(package_name: str, package_path: Iterable[str]) -> list[ModuleType]:
    # QGIS forgets, on unloading a plugin, only the modules that passed through __import__. With importlib, a reload or
    # an upgrade would keep the old ones.
    listed = pkgutil.iter_modules(package_path, f"{package_name}.")
    modules = [__import__(module.name, fromlist=["__name__"]) for module in listed]
    return modules + [inner for each in modules for inner in submodules(each.__name__, getattr(each, "__path__", []))]


def declared(package_name: str, package_path: Iterable[str], table: str) -> dict[str, Any]:
    """The entries of the dictionary that each module may keep under the name `table`."""
    tables = (getattr(module, table, {}) for module in submodules(package_name, package_path))
    return {name: entry for entries in tables for name, entry in entries.items()}
