"""`greensource tune`."""

from typing import Annotated

from typer import Option

import greensource
from greensource.cli import options, parsing, terminal
from greensource.errors import InputError


def _bounds(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise InputError("--vary takes KEY=LOW:HIGH, such as level=100:300.") from None
    return low, high


def tune(
    scenario: options.ScenarioName,
    policy: Annotated[str | None, Option(metavar="NAME", help="Default: the last.")] = None,
    goal: Annotated[
        str, Option("--for", metavar="cost|cvar|service", help="What to tune for.")
    ] = "cost",
    target: Annotated[str | None, Option(metavar="98%", help="The fill rate, for service.")] = None,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=LOW:HIGH", help="A key of the policy. Default: its robustness or level."
        ),
    ] = None,
    out: options.Out = None,
    world: options.World = "base",
    replications: options.Replications = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    engine: options.Engine = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    allow_code: options.AllowCode = False,
) -> None:
    """Set a model's robustness, or a rule's parameters, by simulation."""
    ranges = {key: _bounds(text) for key, text in parsing.varied_keys(vary or []).items()}
    loaded = options.scenario_from(scenario, settings)
    folder = options.folder_for(out, loaded.name, "tune")
    with terminal.computing(engine, workers, scheduler, allow_code) as compute:
        study = greensource.tune(
            loaded,
            policy,
            vary=ranges,
            goal=goal,
            target=None if target is None else parsing.fraction(target, "--target"),
            world=world,
            replications=replications,
            seed=seed,
            compute=compute,
        )
    terminal.show_study(study, folder)
