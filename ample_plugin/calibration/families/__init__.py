"""The families that can be calibrated. Each module here lists its own in `FAMILIES`."""

from __future__ import annotations

from functools import cache

from ...base.discovery import submodules
from ...models.parameters import PATH_LOSS
from .family import Family


@cache
def families(parameter: str = PATH_LOSS) -> dict[str, Family]:
    """Those that can fit a parameter, by name. Two parameters may use one name for different families."""
    modules = submodules(__name__, __path__)
    listed = ((name, family) for module in modules for name, family in getattr(module, "FAMILIES", {}).items())
    return {name: family for name, family in listed if parameter in family.parameters}
