"""How many workers one client can feed, measured on a real Dask cluster on this machine.

Usage: python -m benchmarks.cluster [SHORT LONG]

It runs `phones` for so many replications, short and long. What the long run adds is the work for
its further blocks: in the client, with handing out and summing up; in the scheduler; and in the
workers. A client is fully busy when it has as many workers as their work is times its own.

Much of the client's and the scheduler's share is heartbeats, which go by the clock. So a busy
machine makes both look worse.
"""

import gc
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import psutil

import greensource
from benchmarks.engines import row

WORKERS = 2
TARGET = 1000
# Between these, tasks still grow in number, as they do until each worker has eight. So this is the
# worst case. The long run needs 5 GB of disk.
SHORT = 2**20
LONG = 2**22
# Without storage every block costs the client the same, so short runs will do.
SHORTER_WITHOUT_STORAGE = 8
WARM_UP = 2**16


class Cluster(NamedTuple):
    address: str
    scheduler: psutil.Process
    workers: list[psutil.Process]


class Work(NamedTuple):
    """CPU seconds in each kind of process, and the tasks that the client handled."""

    client: float
    scheduler: float
    workers: float
    tasks: int

    def less(self, other: "Work") -> "Work":
        return Work(*(ours - theirs for ours, theirs in zip(self, other, strict=True)))


@contextmanager
def local_cluster() -> Iterator[Cluster]:
    """A scheduler and its workers on the loopback address, each in a process of its own."""
    from distributed import Client

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:

        def start(*arguments: str) -> psutil.Process:
            private = [
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
            ]
            line = [sys.executable, "-m", "dask", *arguments, *private]
            process = stack.enter_context(subprocess.Popen(line, stderr=subprocess.DEVNULL))
            stack.callback(process.terminate)
            return psutil.Process(process.pid)

        scheduler = start("scheduler", "--port", str(port))
        workers = [start("worker", address, "--nthreads=1", "--no-nanny") for _ in range(WORKERS)]
        with Client(address, timeout=120) as client:
            client.wait_for_workers(WORKERS, timeout=120)
        yield Cluster(address, scheduler, workers)


def work_of(cluster: Cluster, replications: int, with_storage: bool) -> Work:
    """That of one run, from its first task on. Planning comes before, and would only add noise."""
    started = []
    handled = [0]

    def so_far() -> Work:
        workers = sum(sum(worker.cpu_times()[:2]) for worker in cluster.workers)
        scheduler = sum(cluster.scheduler.cpu_times()[:2])
        return Work(time.process_time(), scheduler, workers, handled[0])

    def note(done: int, known: int) -> None:
        handled[0] = done
        if not started:
            gc.collect()
            started.append(so_far())

    with tempfile.TemporaryDirectory() as folder:
        storage = folder if with_storage else None
        compute = greensource.Compute(scheduler=cluster.address, progress=note, storage=storage)
        greensource.run("phones", replications=replications, compute=compute)
        return so_far().less(started[0])


def report(measure: str, short: Work, long: Work, millions: float, has_target: bool) -> None:
    further = long.less(short)
    # A difference below the clock's noise is taken as a tenth of all that the long run cost.
    client = max(further.client, long.client / 10)
    fed = further.workers / client
    row(
        measure,
        f"client {1000 * client / millions:,.1f} ms a further million replications; "
        f"{1000 * short.client:,.0f} ms for {short.tasks} tasks, then "
        f"{1000 * long.client:,.0f} ms for {long.tasks}",
        f"workers {further.workers / millions:,.1f} s, "
        f"scheduler {1000 * further.scheduler / millions:,.0f} ms",
        f"{fed:,.0f} workers",
        f"{TARGET:,}" if has_target else "",
        fed >= TARGET or not has_target,
    )


def main(short: int = SHORT, long: int = LONG) -> None:
    with local_cluster() as cluster:
        for with_storage in (True, False):
            work_of(cluster, WARM_UP, with_storage)
            divisor = 1 if with_storage else SHORTER_WITHOUT_STORAGE
            works = [work_of(cluster, count // divisor, with_storage) for count in (short, long)]
            how = "with" if with_storage else "without"
            measure = f"Workers that one client can feed on `phones`, {how} shared storage"
            report(measure, *works, (long - short) / divisor / 1e6, with_storage)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
