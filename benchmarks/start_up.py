"""Whole commands, from the interpreter's start to its exit, against importing their libraries.

Usage: python -m benchmarks.start_up
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.engines import row

LIBRARIES = ("-c", "import pyomo.environ, pandas, numba, seaborn")
RUN = ("-m", "greensource", "run", "phones")
QUICK = {
    name: ("-m", "greensource", *name.split())
    for name in ("--help", "check phones", "check portfolio", "solve phones")
}
TARGET = 1.5
# The commands take turns, so that a busy spell slows them all. The first turn fills the caches.
TURNS = 4


def cpu_seconds(arguments: tuple[str, ...], folder: str) -> float:
    """The CPU time of one command, with that of any workers that it starts."""
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    # pip compiled the libraries as it installed them, and does the same for our wheel.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    before = os.times()
    subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, check=True
    )
    after = os.times()
    in_user_code = after.children_user - before.children_user
    return in_user_code + after.children_system - before.children_system


def main() -> None:
    timings = {command: [] for command in (LIBRARIES, RUN, *QUICK.values())}
    for _ in range(TURNS):
        with tempfile.TemporaryDirectory() as folder:
            for command, seconds in timings.items():
                seconds.append(cpu_seconds(command, folder))
    least = {command: min(seconds) for command, seconds in timings.items()}
    ratio = least[RUN] / least[LIBRARIES]
    row(
        "The command `run phones`, against importing Pyomo, pandas, Numba and seaborn",
        f"{least[RUN]:.2f} s",
        f"{least[LIBRARIES]:.2f} s",
        f"{ratio:.2f} times",
        f"at most {TARGET} times",
        ratio <= TARGET,
    )
    for name, command in QUICK.items():
        print(f"greensource {name}: {least[command]:.2f} s of CPU")


if __name__ == "__main__":
    main()
