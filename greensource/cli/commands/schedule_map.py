"""`greensource map`."""

from typing import Annotated

from typer import Option

import greensource
from greensource.cli import options, parsing, terminal


def schedule_map(
    scenario: options.ScenarioName,
    out: options.Out = None,
    settings: options.Settings = None,
    policy: options.PolicyOptions = None,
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
            demand_spreads=parsing.numbers(demand_spreads, "--demand-spreads"),
            lead_time_cvs=parsing.numbers(lead_time_cvs, "--lead-time-cvs"),
            replications=replications,
            seed=seed,
            compute=compute,
        )
    terminal.show_study(study, folder)
