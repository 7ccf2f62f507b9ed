"""`greensource explore`."""

from typing import Annotated

from typer import Option

import greensource
from greensource.cli import options


def explore(
    scenario: options.ScenarioName,
    port: Annotated[
        int | None, Option(metavar="N", help="Default: 8765 or, if that is taken, any free port.")
    ] = None,
    no_browser: Annotated[
        bool, Option("--no-browser", help="Print the page's address, and do not open it.")
    ] = False,
    settings: options.Settings = None,
    policies: options.Policies = None,
    replications: options.Replications = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    allow_code: options.AllowCode = False,
) -> None:
    """Open a what-if page, with sliders for demand, supply and carbon."""
    greensource.explore(
        options.scenario_from(scenario, settings),
        port=port,
        browser=not no_browser,
        policies=policies,
        replications=replications,
        seed=seed,
        compute=greensource.Compute(workers=workers, allow_code=allow_code),
    )
