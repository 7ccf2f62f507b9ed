"""Stores a small sample of each kind of result, as the installed release writes it.

    python -m tests.formats.make_samples [NAME ...]

The samples go in the folder named after the release, and are made from the scenarios in it. For a
new release, copy the last one's scenarios and add its new keys. Once a release is out, its samples
are never made again: they stand for what its users have on their disks.
"""

import contextlib
import shlex
import shutil
import subprocess
import sys
import tempfile
import zipfile
from importlib.metadata import version
from pathlib import Path

COMMANDS = {
    "run-buyer": "run part.toml --regret",
    "run-portfolio": "run shop.toml",
    "run-network": "run network.toml",
    "stress": "stress part.toml --policy schedule --policy tuned --replications 20",
    "sweep": "sweep shop.toml --vary carbon.price=0.1,0.5",
    "tune": "tune part.toml --policy schedule",
    "front-cut": "front part.toml --policy schedule --cut 20% --points 2",
    "front-splitting": "front split.toml --points 2",
    "front-network": "front network.toml --points 2",
    "map": "map split.toml --demand-spreads 1 --lead-time-cvs 0,0.5",
    "backtest": "backtest shop.toml --from 2025-11-10",
    "backtest-rolling": "backtest shop.toml --rolling --from 2025-12-15",
    "orders": "orders shop.toml",
    "testbed": "testbed lot-sizing --model robust-inventory --instance lots-SIN1 --replications 8",
    "fit": "fit demand sales.csv --by Item --ahead 2",
    "rank": "rank part.toml",
    "trace": "trace shop.toml --policy cover",
    "reproduce-robust-inventory": "reproduce robust-inventory",
    "reproduce-order-splitting": "reproduce order-splitting --size 1",
    "reproduce-goal-allocation": "reproduce goal-allocation",
    "reproduce-green-network": "reproduce green-network",
    "reproduce-closed-loop": "reproduce closed-loop",
}

# Nothing reads these back, and they are most of a folder's size.
_DRAWN = {".html", ".png"}


def store(name: str, release: Path) -> None:
    """Run a sample's command beside a copy of the scenarios, and pack what it writes."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(release / "scenarios", ".", dirs_exist_ok=True)
        command = [sys.executable, "-m", "greensource", *shlex.split(COMMANDS[name]), "--out", name]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        with zipfile.ZipFile(release / f"{name}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(Path(name).rglob("*.*")):
                if path.is_file() and path.suffix not in _DRAWN:
                    archive.write(path, path.relative_to(name))


def main() -> None:
    release = Path(__file__).resolve().parent / f"v{version('greensource')}"
    if not (release / "scenarios").is_dir():
        raise SystemExit(f"{release} has no scenarios. Is the installed release the right one?")
    for name in sys.argv[1:] or COMMANDS:
        print(f"greensource {COMMANDS[name]}", flush=True)
        store(name, release)


if __name__ == "__main__":
    main()
