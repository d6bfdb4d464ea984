"""Runs the named benchmarks, or all of them. The exit code is 1 if a target is missed."""

from __future__ import annotations

import importlib
import pkgutil
import platform
import sys
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import Qgis

from ..ample_plugin.base.threads import core_count
from ..tools.folders import NoData, clear_scratch
from ..tools.mirror import offline
from .support import harness


def main(names: list[str]) -> int:
    harness.start_qgis()
    listed = [found.name for found in pkgutil.iter_modules([str(Path(__file__).parent)]) if found.name != "__main__"]
    if not set(names) <= set(listed):
        print(f"There is no benchmark {', '.join(sorted(set(names) - set(listed)))}.", file=sys.stderr)
        return 2
    print(
        f"QGIS {Qgis.QGIS_VERSION}, GDAL {gdal.__version__}, NumPy {np.__version__}, "
        f"Python {platform.python_version()}, {core_count()} cores ({platform.machine()})"
    )
    for name in names or listed:
        module = importlib.import_module(f"{__package__}.{name}")
        if not hasattr(module, "main"):  # a helper of the benchmarks
            continue
        print(f"\n{name}: {(module.__doc__ or '').strip().partition(chr(10))[0]}", flush=True)
        try:
            module.main()
        except (harness.Skip, NoData) as reason:
            print(f"  skipped: {reason}")
        finally:
            clear_scratch()
    if harness.missed:
        print(f"\nNot met: {'; '.join(harness.missed)}")
    return 1 if harness.missed else 0


if __name__ == "__main__":
    with offline():
        sys.exit(main(sys.argv[1:]))
