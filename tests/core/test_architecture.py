"""Imports run one way: ui -> processing_provider -> ample_plugin, and among the folders of each."""

import ast
from collections import Counter, defaultdict
from graphlib import TopologicalSorter

import pytest

from ample.tools.package import ROOT, shipped_files

LAYERS = ["ample_plugin", "processing_provider", "ui", "plugin", "__init__"]
EVERYWHERE = {"pickle", "marshal", "shelve", "multiprocessing", "subprocess", "pip", "ample", *LAYERS}
IN_THE_CORE = {"qgis", "processing", "PyQt5", "PyQt6", "sip"}
ALLOWED = {("processing_provider/command/launcher.py", "subprocess")}


def breaches(file, source):
    """`file` is relative to the plugin's folder."""
    *folders, _ = parts = file.removesuffix(".py").split("/")
    forbidden = EVERYWHERE | (IN_THE_CORE if parts[0] == "ample_plugin" else set())
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" if node.module else alias.name for alias in node.names]
        else:
            continue
        level = getattr(node, "level", 0)
        for name in names:
            if level:
                target = [*folders[: len(folders) + 1 - level], *name.split(".")][0]
                wrong = target not in LAYERS[: LAYERS.index(parts[0]) + 1]
            else:
                top = name.partition(".")[0]
                wrong = (top in forbidden and (file, top) not in ALLOWED) or name.endswith("ProcessPoolExecutor")
            if wrong:
                yield f"{file}:{node.lineno} imports {name}"


def test_the_plugin_keeps_to_its_layers():
    files = [file for file in shipped_files() if file.suffix == ".py"]
    assert [line for file in files for line in breaches(file.as_posix(), (ROOT / file).read_text("utf-8"))] == []


@pytest.mark.parametrize(
    ("file", "source"),
    [
        ("ample_plugin/geo/x.py", "def f():\n    from qgis.core import Qgis"),
        ("ample_plugin/geo/x.py", "from ...processing_provider import styles"),
        ("processing_provider/x.py", "from .. import ui"),
        ("processing_provider/x.py", "from ..tools.package import ROOT"),
        ("ui/x.py", "from ample.ample_plugin import errors"),
        ("ui/x.py", "import subprocess"),
    ],
)
def test_a_breach_is_found(file, source):
    assert len(list(breaches(file, source))) == 1


@pytest.mark.parametrize("layer", LAYERS[:3])
def test_no_two_folders_import_each_other(layer):
    imported = defaultdict(set)
    for file in (ROOT / layer).glob("*/**/*.py"):
        folder, *inside = file.relative_to(ROOT / layer).parts
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(inside) + 1:
                names = [node.module.split(".")[0]] if node.module else [alias.name for alias in node.names]
                imported[folder].update(set(names) - {folder})
    assert len(list(TopologicalSorter(imported).static_order())) > 3  # a cycle raises an error that names it


def test_no_folder_is_crowded():
    modules = Counter(file.parent for file in shipped_files() if file.suffix == ".py" and file.stem != "__init__")
    assert [folder for folder, count in modules.items() if count > 15] == []
