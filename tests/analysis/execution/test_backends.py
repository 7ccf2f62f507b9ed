"""Pools, clusters and interrupted runs, with real processes on this machine."""

import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import greensource
from greensource import Compute, GreensourceError, InputError
from greensource.analysis.execution import backends, cluster, evaluation
from tests.builders import shop

ROOT = Path(__file__).resolve().parents[3]
JOB = {"replications": 3000, "worlds": ["late-deliveries"]}


@pytest.fixture(scope="module")
def alone():
    return greensource.run("phones", **JOB, compute=Compute(workers=1))


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(evaluation, "_TASK_WORK", 2**15)


@pytest.fixture
def start():
    """Starts Python processes, and stops them after the test."""
    processes = []

    def launch(*arguments):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        processes.append(
            subprocess.Popen([sys.executable, *map(str, arguments)], cwd=ROOT, **quiet)
        )
        return processes[-1]

    yield launch
    for process in processes:
        process.kill()
        process.wait()


def assert_identical(results, expected):
    pd.testing.assert_frame_equal(results.replications(), expected.replications(), check_exact=True)
    for table in ("summary", "comparisons", "promises", "stock"):
        pd.testing.assert_frame_equal(
            getattr(results, table), getattr(expected, table), check_exact=True
        )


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
def test_a_large_job_moves_to_a_pool_by_itself_with_identical_results(
    alone, small_blocks, monkeypatch
):
    monkeypatch.setattr(backends, "_WORTH_A_POOL", 0)
    results = greensource.run("phones", **JOB)
    assert results.manifest["backend"].endswith("processes")
    assert_identical(results, alone)


def test_a_dead_pool_worker_is_an_error_not_a_hang(small_blocks):
    parent = os.getpid()

    def die():
        assert os.getpid() != parent
        os._exit(1)

    with pytest.raises(GreensourceError, match="worker process died"):
        greensource.run(
            shop(), replications=8, custom_policies={"die": die}, compute=Compute(workers=2)
        )


def test_an_unreachable_scheduler_is_an_error_not_a_hang(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 1)
    with pytest.raises(GreensourceError, match="Cannot reach a Dask scheduler"):
        greensource.run(shop(), compute=Compute(scheduler=free_address()))


def test_a_cluster_that_loses_a_worker_and_then_everything(
    alone, small_blocks, start, tmp_path, monkeypatch
):
    import distributed

    address = free_address()
    loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    scheduler = start("-m", "dask", "scheduler", *loopback, "--port", address.split(":")[-1])
    worker = (
        "-m",
        "dask",
        "worker",
        address,
        *loopback,
        "--nthreads",
        1,
        "--no-nanny",
        "--local-directory",
        tmp_path,
    )
    workers = [start(*worker) for _ in range(2)]
    with distributed.Client(address, timeout=120, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)

    def killing(victim):
        return Compute(scheduler=address, progress=lambda done, known: done == 8 and victim.kill())

    assert_identical(greensource.run("phones", **JOB, compute=killing(workers[0])), alone)
    assert workers[0].poll() is not None

    monkeypatch.setattr(cluster, "_WORKERLESS_SECONDS", 1)
    with pytest.raises(GreensourceError, match="no workers"):
        greensource.run("phones", **JOB, compute=killing(workers[1]))
    monkeypatch.setattr(cluster, "_WORKERLESS_SECONDS", 60)
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 2)
    start(*worker)
    with pytest.raises(GreensourceError, match="Dask"):
        greensource.run("phones", **JOB, compute=killing(scheduler))


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_resumes_to_the_identical_result(stop, start, tmp_path):
    job = {"replications": 30_000, "worlds": ["late-deliveries"]}
    options = (
        "--replications",
        30_000,
        "--world",
        "late-deliveries",
        "--engine",
        "simpy",
        "--workers",
        1,
    )
    process = start("-m", "greensource", "run", "phones", *options, "--out", tmp_path)
    wait_for(lambda: len(list(tmp_path.glob(".unfinished-*/*/part-*"))) >= 2)
    process.send_signal(stop)
    assert process.wait(60) in (130, -signal.SIGKILL)
    saved = {part.name: part.stat().st_mtime_ns for part in tmp_path.glob(".unfinished-*/*/part-*")}

    with pytest.raises(InputError, match="the scenario has changed"):
        greensource.run("phones", **job, out=tmp_path, resume=True, settings={"carbon.cap": 1})
    with pytest.raises(InputError, match="the seed has changed"):
        greensource.run("phones", **job, out=tmp_path, resume=True, seed=2)
    assert_identical(
        greensource.run("phones", **job, out=tmp_path, resume=True),
        greensource.run("phones", **job),
    )
    for name, written in saved.items():
        assert (tmp_path / "replications.parquet" / name).stat().st_mtime_ns == written
