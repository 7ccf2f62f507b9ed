"""Times `greensource.run` here and in the first release, which is taken from git's history."""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

RELEASE = "509f472"
CHECKOUT = Path(__file__).parents[1]
# Each side is timed in this many processes, taking turns, so that a busy spell slows both.
TURNS = 2

# Fixed costs (imports, compiling, planning, tables) cancel between a short run and a long one.
TIMING = """
import json, sys, time
import greensource

scenario, fewer, more, options = json.loads(sys.argv[1])

def seconds(replications):
    started = time.process_time()
    compute = greensource.Compute(workers=1)
    greensource.run(scenario, replications=replications, compute=compute, **options)
    return time.process_time() - started

seconds(fewer)
print(seconds(fewer), seconds(more))
"""


class Pair(NamedTuple):
    """CPU seconds, in this checkout and in the release."""

    ours: float
    released: float


@cache
def _unpacked() -> tempfile.TemporaryDirectory:
    folder = tempfile.TemporaryDirectory()
    archive = subprocess.run(
        ["git", "archive", RELEASE, "greensource"], cwd=CHECKOUT, capture_output=True, check=True
    )
    with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
        files.extractall(folder.name, filter="data")
    return folder


def _short_and_long(code: Path | str, *arguments: object) -> list[float]:
    done = subprocess.run(
        [sys.executable, "-c", TIMING, json.dumps(arguments)],
        cwd=code,
        env=os.environ | {"PYTHONPATH": str(code)},
        stdout=subprocess.PIPE,
        check=True,
    )
    return [float(seconds) for seconds in done.stdout.split()]


def further_replication(
    scenario: str, fewer: int, more: int, speed_up: int = 1, **options: object
) -> Pair:
    """The CPU time of each replication between so many, with one worker.

    Args:
        scenario: An example's name, or an absolute path.
        fewer: The replications of the short run.
        more: Those of the release's long run.
        speed_up: Our long run has this many times more, so that it too outlasts the noise.
        options: Further arguments of `run`.
    """
    sides = {CHECKOUT: more * speed_up, _unpacked().name: more}
    timings = {code: [] for code in sides}
    for _ in range(TURNS):
        for code, count in sides.items():
            timings[code].append(_short_and_long(code, scenario, fewer, count, options))
    each = []
    for code, count in sides.items():
        short, long = map(min, zip(*timings[code], strict=True))
        each.append((long - short) / (count - fewer))
    return Pair(*each)
