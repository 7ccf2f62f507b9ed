"""`greensource trace`."""

from typing import Annotated

from typer import Option

import greensource
from greensource.cli import options, terminal


def trace(
    scenario: options.ScenarioName,
    out: options.Out = None,
    policy: Annotated[str | None, Option(metavar="NAME", help="Default: the first.")] = None,
    items: Annotated[
        list[str] | None,
        Option("--item", metavar="NAME", help="Follow only this item. Repeat it for several."),
    ] = None,
    world: options.World = "base",
    replication: Annotated[int, Option(metavar="K", help="Which one, counting from 0.")] = 0,
    seed: options.Seed = None,
    settings: options.Settings = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    allow_code: options.AllowCode = False,
) -> None:
    """Export and plot the events of one replication."""
    loaded = options.scenario_from(scenario, settings)
    folder = options.folder_for(out, loaded.name, "trace")
    compute = greensource.Compute(workers=workers, scheduler=scheduler, allow_code=allow_code)
    study = greensource.trace(
        loaded,
        policy=policy,
        item=items,
        world=world,
        replication=replication,
        seed=seed,
        compute=compute,
    )
    terminal.show_study(study, folder)
