"""Pools, clusters and interrupted runs, with real processes on this machine."""

import importlib
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import replace
from pathlib import Path

import psutil
import pytest

import greensource
from greensource import Compute, GreensourceError, InputError
from greensource.analysis.execution import backends, cluster, evaluation
from greensource.optimize.model import Model
from tests.builders import assert_identical, shop
from tests.user_policies import scenario_in, units_ordered, write_policy

ROOT = Path(__file__).resolve().parents[3]
JOB = {"replications": 3000, "worlds": ["late-deliveries"]}
LONG_JOB = JOB | {"replications": 30_000}

# Scripts start sooner than Dask's commands, and can say when they are ready.
SCHEDULER = """
import gc; gc.set_threshold(100_000)
import asyncio, sys, distributed
async def serve():
    where = dict(host="127.0.0.1", port=int(sys.argv[1]), dashboard_address="127.0.0.1:0")
    async with distributed.Scheduler(dashboard=False, **where) as scheduler:
        await scheduler.finished()
asyncio.run(serve())
"""
WORKER = """
import gc; gc.set_threshold(100_000)
import asyncio, pathlib, sys, distributed
{prelude}
async def serve():
    where = dict(host="127.0.0.1", dashboard_address="127.0.0.1:0", local_directory=sys.argv[2])
    async with distributed.Worker(sys.argv[1], nthreads=1, **where) as worker:
        pathlib.Path(sys.argv[2], "joined").touch()
        await worker.finished()
asyncio.run(serve())
"""
# The command line, saving a part after every few replications.
IN_SMALL_PARTS = """
from greensource.analysis.execution import evaluation
from greensource.cli.main import main
evaluation._TASK_WORK = 2**20
main()
"""
OTHER_CODE = """
from greensource.analysis.execution import edition
edition._PACKAGE /= "sim"
"""
# It dies halfway through the second part that it writes to storage.
DYING_WRITER = """
import itertools, os, signal
replace, parts = os.replace, itertools.count(1)
def die_or_replace(draft, path):
    if "part-" in str(path) and next(parts) == 2:
        os.truncate(draft, os.path.getsize(draft) // 2)
        os.kill(os.getpid(), signal.SIGKILL)
    replace(draft, path)
os.replace = die_or_replace
"""


@pytest.fixture(scope="module")
def alone():
    return greensource.run("phones", **JOB, compute=Compute(workers=1))


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(evaluation, "_MOST_REPLICATIONS_PER_TASK", 64)


@pytest.fixture
def start():
    """Starts Python processes, and stops them after the test."""
    processes = []

    def launch(*arguments):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        # A shell's background job ignores Ctrl-C, and would hand that on.
        earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
        processes.append(
            subprocess.Popen([sys.executable, *map(str, arguments)], cwd=ROOT, **quiet)
        )
        signal.signal(signal.SIGINT, earlier)
        return processes[-1]

    yield launch
    for process in processes:
        process.kill()
        process.wait()


def wait_for(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("waited two minutes")


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="needs two cores")
@pytest.mark.slow
def test_a_large_job_moves_to_a_pool_by_itself_with_identical_results(
    alone, small_blocks, monkeypatch, tmp_path, without_pages
):
    monkeypatch.setattr(backends, "_WORTH_A_POOL", 0)
    results = greensource.run("phones", **JOB, out=tmp_path)
    assert results.manifest["backend"].endswith("processes")
    assert_identical(results, alone)


def test_a_dead_pool_worker_is_an_error_not_a_hang(monkeypatch):
    monkeypatch.setattr(evaluation, "_MOST_REPLICATIONS_PER_TASK", 2)
    parent = os.getpid()

    def die():
        assert os.getpid() != parent
        os._exit(1)

    with pytest.raises(GreensourceError, match="worker process died"):
        greensource.run(
            shop(),
            replications=8,
            custom_policies={"die": die},
            compute=Compute(workers=2, engine="simpy"),
        )


def test_an_unreachable_scheduler_is_an_error_not_a_hang(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 1)
    with pytest.raises(GreensourceError, match="Cannot reach a Dask scheduler"):
        greensource.run(shop(), compute=Compute(scheduler=free_address()))


def test_workers_do_not_outlive_a_killed_parent(start, tmp_path):
    script = (
        "import os, pathlib, sys, time\n"
        "from greensource.analysis.execution.backends import Backend, Compute\n"
        "def work(folder):\n"
        "    pathlib.Path(folder, str(os.getpid())).touch()\n"
        "    time.sleep(300)\n"
        "Backend(Compute(workers=2)).map(work, [(sys.argv[1],)] * 2)\n"
    )
    parent = start("-c", script, tmp_path)
    wait_for(lambda: len(list(tmp_path.iterdir())) == 2)
    workers = [psutil.Process(int(path.name)) for path in tmp_path.iterdir()]
    parent.kill()
    wait_for(lambda: all(map(has_ended, workers)))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class OwnCluster:
    """A scheduler and its workers, each in a process of its own, on the loopback address."""

    def __init__(self, start, folder):
        self._start = start
        self._folder = folder
        self.address = free_address()
        self.process = start("-c", SCHEDULER, self.address.split(":")[-1])

    def add_workers(self, count, prelude=""):
        """Each runs `prelude` first. Returns their processes once they have joined."""
        script = WORKER.format(prelude=prelude)
        folders = [Path(tempfile.mkdtemp(dir=self._folder)) for _ in range(count)]
        processes = [self._start("-c", script, self.address, folder) for folder in folders]
        wait_for(lambda: all((folder / "joined").exists() for folder in folders))
        return processes


@pytest.fixture
def own_cluster(start, tmp_path):
    return OwnCluster(start, tmp_path)


def check_that_another_greensource_is_refused(own_cluster):
    """Both on a worker that joins during a run, and on one that is there at the start."""
    compute = Compute(scheduler=own_cluster.address)
    with backends.Backend(compute) as backend:
        backend.map(pow, [])
        (stranger,) = own_cluster.add_workers(1, OTHER_CODE)
        with pytest.raises(GreensourceError, match=r"A Dask worker has greensource .* \(code "):
            backend.map(pow, [(2, 3)])
    with pytest.raises(GreensourceError, match=r"worker at tcp://127.0.0.1:\d+ has greensource"):
        greensource.run(shop(), compute=compute)
    stranger.kill()


def check_that_workers_run_each_edit(compute, folder, monkeypatch):
    """The files are gone before any task starts, as if the workers were on other machines."""

    def remove_files(done, known):
        for name in ("mine.py", "helper.py"):
            (folder / name).unlink(missing_ok=True)

    for units in (1, 2):
        scenario = scenario_in(folder, "UNITS", "from helper import UNITS")
        (folder / "helper.py").write_text(f"UNITS = {units}")
        assert units_ordered(scenario, replace(compute, progress=remove_files)) == units
    monkeypatch.syspath_prepend(folder)
    for units in (3, 40):
        write_policy(folder, units)
        importlib.invalidate_caches()
        custom = {"own": importlib.import_module("mine").Steady}
        assert units_ordered(shop(1), compute, "own", custom_policies=custom) == units
        del sys.modules["mine"]


def check_that_workers_keep_their_own_parts(own_cluster, storage, alone):
    (writer,) = own_cluster.add_workers(1, DYING_WRITER)
    known = []
    compute = Compute(
        scheduler=own_cluster.address,
        storage=storage,
        progress=lambda _, tasks: known.append(tasks),
    )
    assert_identical(greensource.run("phones", **JOB, compute=compute), alone)
    assert writer.wait(60) == -signal.SIGKILL
    parts = [path.name for path in storage.rglob("*") if path.is_file()]
    assert all(name.startswith("part-") for name in parts)
    assert known[-1] < len(parts) / 4

    # Each process has a memory of its own.
    with pytest.raises(InputError, match=r"worker at tcp://.* cannot see .* in memory://runs"):
        greensource.run("phones", compute=replace(compute, storage="memory://runs"))


def check_that_items_are_planned_there_on_one_connection(address, monkeypatch):
    tables = shop(
        2, policy={"model": "robust-inventory"}, policies={"q": {"model": "robust-inventory"}}
    )
    tables["items"] = {f"item {number}": {"demand": number} for number in range(1, 14)}
    expected = greensource.solve(tables, policies=["q"], compute=Compute(workers=1))
    connections = []

    def connect(address):
        connections.append(address)
        return cluster.Cluster(address)

    with monkeypatch.context() as patch:
        patch.setattr(backends, "Cluster", connect)
        patch.setattr(Model, "make_plan", None)
        compute = Compute(scheduler=address)
        results = greensource.run(tables, replications=2, compute=compute)
    assert results.policies["q"]["policy"] == expected["q"]["policy"]
    assert connections == [address]


@pytest.mark.slow
def test_a_cluster_runs_current_code_and_loses_a_worker_and_then_everything(
    alone, small_blocks, own_cluster, tmp_path, monkeypatch
):
    address = own_cluster.address
    check_that_another_greensource_is_refused(own_cluster)
    workers = own_cluster.add_workers(1)
    with_code = Compute(scheduler=address, allow_code=True)
    check_that_workers_run_each_edit(with_code, tmp_path / "policy", monkeypatch)
    check_that_items_are_planned_there_on_one_connection(address, monkeypatch)
    check_that_workers_keep_their_own_parts(own_cluster, tmp_path / "storage", alone)
    workers += own_cluster.add_workers(1)

    def ending(end):
        return Compute(scheduler=address, progress=lambda done, known: done == 8 and end())

    assert_identical(greensource.run("phones", **JOB, compute=ending(workers[1].kill)), alone)
    assert workers[1].poll() is not None

    with monkeypatch.context() as patch:
        patch.setattr(cluster, "_WORKERLESS_SECONDS", 1)
        patch.setattr(backends, "_SECONDS_BETWEEN_CLUSTER_CHECKS", 0.2)
        with pytest.raises(GreensourceError, match="no workers"):
            greensource.run("phones", **JOB, compute=ending(workers[0].kill))

    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 2)
    with backends.Backend(Compute(scheduler=address)) as backend:
        backend.map(pow, [])
        threading.Timer(0.2, own_cluster.process.kill).start()
        with pytest.raises(GreensourceError, match="Dask"):
            backend.map(pow, [(2, 3)])


@pytest.fixture(scope="module")
def uninterrupted():
    return greensource.run("phones", **LONG_JOB)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.slow
def test_an_interrupted_run_resumes_to_the_identical_result(
    stop, start, uninterrupted, tmp_path, without_pages
):
    job = LONG_JOB
    options = (
        "--replications",
        job["replications"],
        "--world",
        "late-deliveries",
        "--engine",
        "simpy",
        "--workers",
        1,
    )
    process = start("-c", IN_SMALL_PARTS, "run", "phones", *options, "--out", tmp_path)
    wait_for(lambda: len(list(tmp_path.glob(".unfinished-*/*/part-*"))) >= 2)
    with pytest.raises(InputError, match="in use by another run"):
        greensource.run("phones", **job, out=tmp_path)
    process.send_signal(stop)
    assert process.wait(60) in (130, -signal.SIGKILL)
    saved = {part.name: part.stat().st_mtime_ns for part in tmp_path.glob(".unfinished-*/*/part-*")}

    with pytest.raises(InputError, match="the scenario has changed"):
        greensource.run("phones", **job, out=tmp_path, resume=True, settings={"carbon.cap": 1})
    with pytest.raises(InputError, match="the seed has changed"):
        greensource.run("phones", **job, out=tmp_path, resume=True, seed=2)
    assert_identical(
        greensource.run("phones", **job, out=tmp_path, resume=True),
        uninterrupted,
    )
    for name, written in saved.items():
        assert (tmp_path / "replications.parquet" / name).stat().st_mtime_ns == written
