"""Scratch folders, and what other systems do to them as far as this one can show it."""

import os
import stat
import subprocess
import sys
import time

import pytest

from ample.ample_plugin.base.staging import Staging, is_same_file, write_file


def test_the_scratch_folder_has_the_rights_of_any_other(tmp_path):
    (tmp_path / "usual").mkdir()
    with Staging() as staging:
        scratch = os.path.dirname(staging.stage(tmp_path / "a.tif", [".tif"]))
        assert os.stat(scratch).st_mode == (tmp_path / "usual").stat().st_mode


def test_a_replaced_file_keeps_its_rights(tmp_path):
    path = tmp_path / "model.json"
    path.write_text("old")
    path.chmod(0o660)
    write_file(path, b"new")
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", 0o660)


def test_files_that_all_have_the_number_0_are_told_apart(tmp_path, monkeypatch):
    for name in "ab":
        (tmp_path / name).touch()
    os.link(tmp_path / "a", tmp_path / "link")
    assert is_same_file(tmp_path / "a", tmp_path / "link")
    real = os.stat

    def as_on_webdav(*arguments, **options):
        mode, _, *rest = real(*arguments, **options)
        return os.stat_result((mode, 0, *rest))

    monkeypatch.setattr(os, "stat", as_on_webdav)
    assert os.path.samefile(tmp_path / "a", tmp_path / "b") and not is_same_file(tmp_path / "a", tmp_path / "b")
    assert is_same_file(tmp_path / "a", f"{tmp_path}/./a")


def test_a_killed_runs_folder_goes_after_a_day_unless_it_holds_an_old_file(tmp_path):
    files = {
        ".ample-0000000a/a.tif": 25,
        ".ample-0000000b/a.tif": 1,
        ".ample-0000000c/.replaced/a.tif": 25,
        ".ample-notes/a.txt": 25,
    }
    for name, hours in files.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).touch()
        for path in (tmp_path / name, *(tmp_path / name).parents)[: name.count("/") + 1]:
            os.utime(path, (time.time() - 3600 * hours,) * 2)
    write_file(tmp_path / "new.json", b"")
    assert [name for name in files if not (tmp_path / name).exists()] == [".ample-0000000a/a.tif"]


def test_what_the_solver_prints_stays_out_of_the_results():
    pytest.importorskip("scipy", "1.9")
    script = """
import ctypes, runpy, sys
runpy.run_path(sys.argv[1])
import numpy as np, scipy.optimize
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.planning.selection.set_cover import Goal, Problem
from ample.ample_plugin.planning.selection.solver import solve

printf, milp = ctypes.CDLL(None).printf, scipy.optimize.milp
scipy.optimize.milp = lambda *values, **options: printf(b"noise") and milp(*values, **options)
printf(b"[")
problem = Problem(np.ones(2), np.ones(2, int), [np.array([0]), np.array([0, 1])], np.ones(2))
printf(b"%d]", *solve(problem, Goal(count=1), 9, Log()).chosen)
"""
    conftest = os.path.join(os.path.dirname(__file__), "..", "conftest.py")
    assert subprocess.run([sys.executable, "-c", script, conftest], stdout=subprocess.PIPE).stdout == b"[1]"
