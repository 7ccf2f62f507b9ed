"""front and map."""

from typing import Annotated

import typer
from typer import Option

import greensource
from greensource.cli import options, terminal
from greensource.errors import InputError

Policy = Annotated[
    str | None, Option(metavar="NAME", help="The policy whose options to use. Default: the first.")
]


def front(
    scenario: options.ScenarioName,
    out: options.Out = None,
    settings: options.Settings = None,
    policy: Policy = None,
    world: options.World = "base",
    points: Annotated[
        int | None, Option(metavar="N", help="Plans to simulate along each front.")
    ] = None,
    algorithm: Annotated[
        str | None,
        Option(metavar="NAME", help="default, enumeration, adaptive-epsilon or evolutionary."),
    ] = None,
    replications: options.Replications = None,
    seed: options.Seed = None,
    engine: options.Engine = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Trace cost against emissions, predicted and simulated."""
    loaded = options.scenario_from(scenario, settings)
    folder = options.folder_for(out, loaded.name, "front")
    with terminal.computing(engine, workers, scheduler) as compute:
        study = greensource.front(
            loaded,
            policy=policy,
            world=world,
            points=points,
            algorithm=algorithm,
            replications=replications,
            seed=seed,
            compute=compute,
        )
    terminal.show_study(study, folder)


def _numbers(text: str, option: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{option} takes numbers such as 0.5,1,2, not {text!r}.") from None


def map_schedules(
    scenario: options.ScenarioName,
    out: options.Out = None,
    settings: options.Settings = None,
    policy: Policy = None,
    world: options.World = "base",
    objective: Annotated[str, Option(metavar="cost|emissions", help="What to minimise.")] = "cost",
    demand_spreads: Annotated[
        str, Option(metavar="A,B,...", help="Multiples of the sd of demand.")
    ] = "0.25,0.5,1,2",
    lead_time_cvs: Annotated[
        str, Option(metavar="A,B,...", help="Lead times' sd as shares of their means.")
    ] = "0,0.25,0.5,1",
    replications: options.Replications = None,
    seed: options.Seed = None,
    engine: options.Engine = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Map where sequential splitting or sequential delivery wins."""
    loaded = options.scenario_from(scenario, settings)
    folder = options.folder_for(out, loaded.name, "map")
    with terminal.computing(engine, workers, scheduler) as compute:
        study = greensource.schedule_map(
            loaded,
            policy=policy,
            world=world,
            objective=objective,
            demand_spreads=_numbers(demand_spreads, "--demand-spreads"),
            lead_time_cvs=_numbers(lead_time_cvs, "--lead-time-cvs"),
            replications=replications,
            seed=seed,
            compute=compute,
        )
    terminal.show_study(study, folder)


def register(app: typer.Typer) -> None:
    app.command()(front)
    app.command("map")(map_schedules)
