"""`greensource front`."""

from typing import Annotated

from typer import Option

import greensource
from greensource.cli import options, terminal


def front(
    scenario: options.ScenarioName,
    out: options.Out = None,
    settings: options.Settings = None,
    policy: options.PolicyOptions = None,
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
