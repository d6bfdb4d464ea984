"""A real Dask scheduler and two worker processes, all on the loopback interface."""

import json
import os
import socket
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest
from support.networks import Mapped, layout_of
from support.scenes import setup_for, site_at, town, write_regions

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.paths.scene import Maps
from ample.ample_plugin.planning import cluster
from ample.ample_plugin.planning.jobs import in_own_threads, job_runner
from ample.ample_plugin.planning.optimisation.limits import Limits
from ample.ample_plugin.planning.optimisation.optimise import optimise

distributed = pytest.importorskip("distributed")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def running(tmp_path):
    """The scheduler's address, and the workers' processes."""
    (tmp_path / "ample").symlink_to(Path(__file__).resolve().parents[3])
    environment = {**os.environ, "PYTHONPATH": str(tmp_path), "DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
    found, processes = tmp_path / "scheduler.json", []

    def start(program, *options):
        command = [sys.executable, "-m", f"distributed.cli.{program}", *LOOPBACK, "--scheduler-file", found, *options]
        processes.append(subprocess.Popen(command, env=environment, cwd=tmp_path, stderr=subprocess.DEVNULL))

    try:
        start("dask_scheduler", "--port", "0")
        for _ in range(2):
            start("dask_worker", "--nthreads", "1", "--no-nanny")
        deadline_s = time.monotonic() + 120
        while not (found.exists() and found.read_text().endswith("}")):
            assert time.monotonic() < deadline_s and processes[0].poll() is None
            time.sleep(0.05)
        address = json.loads(found.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_what_threads_give_even_if_a_worker_ends(running, tmp_path, monkeypatch):
    (address, workers), log = running, Log()
    setup = setup_for("uma", write_regions(tmp_path / "town.tif", *town(200, buildings=20), cell_m=4))
    sites = [site_at(x, x, id=f"S{x}", eirp_dbm=40, azimuth_deg=x / 2) for x in (100, 400, 700)]
    options = {"radius_m": 300, "cell_size_m": 1}
    expected = Mapped(tmp_path, setup, sites, **options)
    with job_runner(address, setup.maps, log) as runner:
        layout = layout_of(setup, sites, radius_m=300, cell_size_m=10, min_sinr_db=9)
        there, here = (optimise(layout, Limits(max_changes=1), Log(), runner=run) for run in (runner, in_own_threads))
        assert there.steps and (there.steps, there.percents) == (here.steps, here.percents)

        def losing_a_worker(*arguments):
            for done, result in enumerate(runner(*arguments)):
                if done == 1:
                    workers[0].kill()
                yield result

        for run in (runner, losing_a_worker):
            assert Mapped(tmp_path, setup, sites, running={"runner": run, "tile_cells": 256}, **options).equals(
                expected
            )
    assert "2 Dask workers" in log.notes[0] and workers[0].poll() is not None

    monkeypatch.chdir(tmp_path.parent)  # so that a relative path leads to the map only from here
    elsewhere = Maps(replace(setup.maps.regions, path=f"{tmp_path.name}/town.tif"))
    with pytest.raises(AmpleError, match="finds no raster at"), job_runner(address, elsewhere, log):
        pass
    workers[1].kill()
    workers[1].wait()
    monkeypatch.setattr(cluster, "WORKERS_TIMEOUT_S", 0.3)
    with pytest.raises(AmpleError, match="no workers|failed"), job_runner(address, setup.maps, log):
        pass


@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_scheduler_is_an_error(monkeypatch, listens):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listens:  # and never answers
            own.listen()
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
        with (
            pytest.raises(AmpleError, match=f"No Dask scheduler answers at {address}"),
            job_runner(address, Maps(), Log()),
        ):
            pass


def test_what_is_no_address_is_refused():
    with pytest.raises(AmpleError, match="is no address"), job_runner("my cluster", Maps(), Log()):
        pass
