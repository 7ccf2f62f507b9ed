"""`greensource examples`, `new` and `check`: writing a scenario."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import greensource
from greensource.cli import options, terminal
from greensource.errors import InputError


def examples() -> None:
    """List the example scenarios."""
    described = greensource.list_examples()
    width = max(map(len, described))
    for name, description in described.items():
        terminal.say(f"{name.ljust(width)}  {description}")


def new(
    path: Annotated[Path, Argument(metavar="FILE", help="Where to write.")] = Path("scenario.toml"),
    example: Annotated[
        str | None, Option("--from", metavar="EXAMPLE", help="Copy this example.")
    ] = None,
) -> None:
    """Write a commented starter scenario."""
    written = greensource.new_scenario(path, example)
    terminal.say(f"Wrote {written}. Edit it, then: greensource run {written}")


def check(
    scenario: Annotated[
        str | None, Argument(metavar="SCENARIO", help="A file or an example.")
    ] = None,
    settings: options.Settings = None,
    schema: Annotated[
        bool, Option("--schema", help="Print the JSON Schema of scenario files.")
    ] = False,
) -> None:
    """List everything that is wrong with a scenario."""
    if scenario is None and not schema:
        raise InputError("Name a scenario to check, or ask for --schema.")
    loaded = None if scenario is None else options.scenario_from(scenario, settings)
    if schema:
        print(json.dumps(greensource.scenario_schema(), indent=2))
    elif loaded:
        terminal.warn(loaded.notices)
        policies = ", ".join(loaded.policies) or "none"
        worlds = ", ".join(loaded.worlds)
        terminal.say(f"{scenario} is valid. Policies: {policies}. Worlds: {worlds}.")
