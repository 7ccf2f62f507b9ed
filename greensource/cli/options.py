"""Arguments and options that several commands share."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from greensource.scenarios.scenario import Scenario

ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A scenario file, or an example's name.")
]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="Folder for the results. Default: under ./results.")
]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="KEY=VALUE", help="Replace a key, for planner and simulator. Repeatable."
    ),
]
Policies = Annotated[
    list[str] | None, Option("--policy", metavar="NAME", help="Only this policy. Repeatable.")
]
PolicyOptions = Annotated[
    str | None, Option(metavar="NAME", help="The policy whose options to use. Default: the first.")
]
Worlds = Annotated[
    list[str] | None, Option("--world", metavar="NAME", help="Only this world. Repeatable.")
]
World = Annotated[str, Option(metavar="NAME", help="The world to simulate.")]
Replications = Annotated[int | None, Option(metavar="N", help="Sampled futures to simulate.")]
Seed = Annotated[int | None, Option(metavar="S", help="The seed. Default: the scenario's.")]
Engine = Annotated[str, Option(metavar="auto|simpy|compiled", help="The simulation engine.")]
Workers = Annotated[
    int | None, Option(metavar="N", help="Processes. Default: all cores, for a large job.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
AllowCode = Annotated[bool, Option("--allow-code", help="Let the scenario's Python policies run.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
FirstDay = Annotated[
    str | None, Option("--from", metavar="DATE", help="The first day: 2021, 2021-03 or 2021-03-15.")
]
LastDay = Annotated[str | None, Option("--to", metavar="DATE", help="The last day, month or year.")]

# Well within what any file system allows.
_LONGEST_FOLDER_NAME = 60


def scenario_from(source: str, settings: list[str] | None) -> Scenario:
    """The scenario that the argument names, with each --set applied."""
    from greensource.analysis.execution.loading import load_scenario
    from greensource.scenarios.overrides import parse_settings

    return load_scenario(source, parse_settings(settings or ()))


def folder_for(out: Path | None, name: str, command: str = "") -> Path:
    """The folder for a command's results, checked before any work is done.

    Without --out, it is results/NAME-COMMAND.
    """
    from greensource.analysis.results.folder import ResultsFolder

    safe = re.sub(r"[^\w-]+", "-", name).strip("-")[:_LONGEST_FOLDER_NAME] or "scenario"
    folder = out or Path("results", f"{safe}-{command}" if command else safe)
    ResultsFolder(folder).check()
    return folder
