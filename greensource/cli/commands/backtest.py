"""`greensource backtest`."""

from typing import Annotated

from typer import Option

import greensource
from greensource.cli import options, terminal


def backtest(
    scenario: options.ScenarioName,
    out: options.Out = None,
    rolling: Annotated[
        bool,
        Option("--rolling", help="Play one unbroken history, planned again every period."),
    ] = False,
    run_in: Annotated[
        int | None,
        Option(
            metavar="N",
            help="With --rolling: unscored periods before --from. Default: two lead times.",
        ),
    ] = None,
    start: options.FirstDay = None,
    end: options.LastDay = None,
    stride: Annotated[
        int | None, Option(metavar="N", help="Periods between windows. Default: the horizon.")
    ] = None,
    lookback: Annotated[
        int | None, Option(metavar="N", help="Fit on only the last N periods. Default: all.")
    ] = None,
    policies: options.Policies = None,
    settings: options.Settings = None,
    replications: options.Replications = None,
    seed: options.Seed = None,
    engine: options.Engine = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    allow_code: options.AllowCode = False,
) -> None:
    """Walk through history: fit, plan, and replay what came next."""
    loaded = options.scenario_from(scenario, settings)
    folder = options.folder_for(out, loaded.name, "backtest-rolling" if rolling else "backtest")
    with terminal.computing(engine, workers, scheduler, allow_code) as compute:
        study = greensource.backtest(
            loaded,
            start=start,
            end=end,
            stride=stride,
            lookback=lookback,
            policies=policies,
            seed=seed,
            replications=replications,
            compute=compute,
            rolling=rolling,
            run_in=run_in,
        )
    terminal.show_study(study, folder)
