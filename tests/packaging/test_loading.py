import os
import shutil
import subprocess
import sys

SCRIPT = """
import importlib, pkgutil, sys
import ample
from ample.processing_provider.headless import start_qgis

start_qgis()
for module in pkgutil.walk_packages(ample.__path__, "ample."):
    importlib.import_module(module.name)
optional = {"scipy", "matplotlib", "sklearn", "dask", "distributed", "charset_normalizer", "dateutil"}
print(sorted(optional & set(sys.modules)))
"""


def test_loading_every_module_imports_no_optional_package(plugin_zip, tmp_path, qgis_processing):
    shutil.unpack_archive(plugin_zip, tmp_path)
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    finished = subprocess.run([sys.executable, "-c", SCRIPT], env=environment, capture_output=True, text=True)
    assert (finished.returncode, finished.stdout) == (0, "[]\n"), finished.stderr
