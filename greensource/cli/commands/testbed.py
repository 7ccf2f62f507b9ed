"""`greensource testbed`."""

from typing import Annotated

from typer import Argument, Option

import greensource
from greensource.cli import options, parsing, terminal

_FAMILIES = "lost-sales, dual-sourcing, emission-limit, fixed-cost, lot-sizing or all."


def testbed(
    family: Annotated[str, Argument(metavar="FAMILY", help=_FAMILIES)],
    model: Annotated[
        str | None, Option(metavar="NAME", help="The model to test. Default: adaptive.")
    ] = None,
    python: Annotated[
        str | None, Option(metavar="module:Class", help="Run and test your own Python policy.")
    ] = None,
    rule: Annotated[str | None, Option(metavar="NAME", help="Test a rule.")] = None,
    own_options: Annotated[
        list[str] | None,
        Option(
            "--option",
            "--set",
            metavar="KEY=VALUE",
            help="An option of the model or rule, or an argument of the class. Repeatable.",
        ),
    ] = None,
    instances: Annotated[
        list[str] | None,
        Option("--instance", metavar="NAME", help="Only this one, or '*-L2-*'. Repeatable."),
    ] = None,
    out: options.Out = None,
    replications: Annotated[
        int | None, Option(metavar="N", help="Runs on each instance; with --precision, the most.")
    ] = None,
    precision: Annotated[
        str | None,
        Option(metavar="0.05%", help="Of each cost. Python policies get 100,000 periods without."),
    ] = None,
    seed: Annotated[int | None, Option(metavar="S", help="The seed. Default: 1.")] = None,
    engine: options.Engine = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    # Naming a class is consent enough, but the flag that other commands need is no error here.
    allow_code: Annotated[bool, Option("--allow-code", hidden=True)] = False,
) -> None:
    """Measure a policy's gap to the optimum on standard problems."""
    from greensource.scenarios.overrides import parse_settings

    folder = options.folder_for(out, family, "testbed")
    with terminal.computing(engine, workers, scheduler) as compute:
        study = greensource.testbed(
            family,
            model=model,
            rule=rule,
            python=python,
            options=parse_settings(own_options or ()),
            instances=instances,
            replications=replications,
            precision=None if precision is None else parsing.fraction(precision, "--precision"),
            seed=seed,
            compute=compute,
        )
    terminal.show_study(study, folder)
