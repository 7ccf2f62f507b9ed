"""`greensource front`."""

from typing import Annotated

from typer import Option

import greensource
from greensource.cli import options, parsing, terminal


def front(
    scenario: options.ScenarioName,
    out: options.Out = None,
    settings: options.Settings = None,
    policy: options.PolicyOptions = None,
    cut: Annotated[
        str | None, Option(metavar="20%", help="Say what this cut in emissions would cost.")
    ] = None,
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
    """Trace cost against emissions, and say what less carbon costs.

    Name a --policy, or ask for a --cut, to trace any model that takes max_emissions.
    """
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
            cut=None if cut is None else parsing.fraction(cut, "--cut"),
        )
    terminal.show_study(study, folder)
