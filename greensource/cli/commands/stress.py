"""`greensource stress`."""

from typing import Annotated

from typer import Option

import greensource
from greensource.cli import options, parsing, terminal


def stress(
    scenario: options.ScenarioName,
    limits: Annotated[
        list[str] | None,
        Option("--limit", metavar="LIMIT", help="Such as 'fill_rate>=95%'. Repeatable."),
    ] = None,
    tolerance: Annotated[
        str, Option(metavar="5%", help="How often a promise of 'always' may fail.")
    ] = "5%",
    samples: Annotated[
        int, Option(metavar="N", help="Base size of the Sobol design: a power of two.")
    ] = 128,
    out: options.Out = None,
    world: options.World = "base",
    policies: options.Policies = None,
    replications: options.Replications = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    engine: options.Engine = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    allow_code: options.AllowCode = False,
) -> None:
    """Find what breaks each policy, and which inputs matter most."""
    loaded = options.scenario_from(scenario, settings)
    folder = options.folder_for(out, loaded.name, "stress")
    with terminal.computing(engine, workers, scheduler, allow_code) as compute:
        study = greensource.stress(
            loaded,
            limits=limits or (),
            tolerance=parsing.fraction(tolerance, "--tolerance"),
            samples=samples,
            world=world,
            policies=policies,
            replications=replications,
            seed=seed,
            compute=compute,
        )
    terminal.show_study(study, folder)
