"""`greensource orders`."""

from typing import Annotated

from typer import Option

import greensource
from greensource.cli import options, terminal

_POLICY_HELP = "The policy to follow. Default: the only one, or the best that keeps the limits."


def orders(
    scenario: options.ScenarioName,
    out: options.Out = None,
    policy: Annotated[str | None, Option(metavar="NAME", help=_POLICY_HELP)] = None,
    settings: options.Settings = None,
    replications: options.Replications = None,
    seed: options.Seed = None,
    engine: options.Engine = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    allow_code: options.AllowCode = False,
) -> None:
    """Write the order sheet: what to order, from whom and why."""
    loaded = options.scenario_from(scenario, settings)
    folder = options.folder_for(out, loaded.name, "orders")
    with terminal.computing(engine, workers, scheduler, allow_code) as compute:
        study = greensource.orders(
            loaded, policy=policy, replications=replications, seed=seed, compute=compute
        )
    terminal.show_study(study, folder)
    terminal.say(f"Order sheet: {folder / 'orders.xlsx'} and {folder / 'orders.csv'}")
