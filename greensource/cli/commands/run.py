"""run, solve, report and trace."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import greensource
from greensource.cli import options, terminal


def run(
    scenario: options.ScenarioName,
    out: options.Out = None,
    replications: options.Replications = None,
    precision: Annotated[
        str | None,
        Option(metavar="0.1%", help="Run until mean cost and emissions are known this closely."),
    ] = None,
    max_replications: Annotated[
        int, Option(metavar="N", help="Where --precision gives up.")
    ] = 1_000_000,
    seed: options.Seed = None,
    settings: options.Settings = None,
    policies: options.Policies = None,
    worlds: options.Worlds = None,
    control_variates: Annotated[
        bool, Option("--control-variates", help="Narrow the intervals with totals of known mean.")
    ] = False,
    regret: Annotated[
        bool | None,
        Option("--regret/--no-regret", help="Compare with each path's hindsight optimum."),
    ] = None,
    resume: Annotated[
        bool, Option("--resume", help="Continue the interrupted run in --out.")
    ] = False,
    engine: options.Engine = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    allow_code: options.AllowCode = False,
) -> None:
    """Plan, simulate, and report outcome against prediction."""
    from greensource.analysis.studies.run.findings import FEW
    from greensource.analysis.studies.run.tables import Views

    loaded = options.scenario_from(scenario, settings)
    folder = options.folder_for(out, loaded.name)
    try:
        with terminal.computing(engine, workers, scheduler, allow_code) as compute:
            results = greensource.run(
                loaded,
                out=folder,
                replications=replications,
                precision=None if precision is None else options.fraction(precision, "--precision"),
                max_replications=max_replications,
                seed=seed,
                policies=policies,
                worlds=worlds,
                control_variates=control_variates,
                regret=regret,
                resume=resume,
                compute=compute,
            )
    except KeyboardInterrupt:
        terminal.warn([f"Interrupted. Finished blocks are in {folder}; add --resume to continue."])
        raise typer.Exit(130) from None
    views = Views(results)
    title = (
        f"{loaded.name}: {results.manifest['replications']:,} replications, figures {views.basis}"
    )
    ranked = len(views.policies) > FEW
    terminal.say(f"{title}, {'ranks in brackets' if ranked else '± 95% interval'}\n", "bold")
    for world in views.worlds:
        table = views.ranking(world) if ranked else views.overview(world)
        terminal.show_table(table, f"World: {world}")
    terminal.show_findings(results.findings)
    terminal.warn(results.warnings)
    terminal.say(f"\nReport: {folder / 'report.html'}")


def solve(
    scenario: options.ScenarioName,
    settings: options.Settings = None,
    policies: options.Policies = None,
    as_json: options.Json = False,
) -> None:
    """Plan each policy and print its prediction, without simulating."""
    from greensource.analysis.reporting.rule_text import describe_rule
    from greensource.analysis.results.folder import FORMAT, to_json
    from greensource.formatting import number

    loaded = options.scenario_from(scenario, settings)
    terminal.warn(loaded.notices)
    plans = greensource.solve(loaded, policies=policies)
    if as_json:
        print(to_json({"format": FORMAT, "policies": plans}))
    for name, plan in plans.items():
        if not as_json:
            terminal.say(f"{name} ({plan['model'] or 'written by hand'}, {plan['status']})", "bold")
            predicted = [
                f"predicted {metric} ({plan['kinds'][metric]}): {number(value, 6)}"
                for metric, value in plan["predicted"].items()
                if value or metric in ("cost", "emissions")
            ]
            terminal.say(
                "".join(f"  {line}\n" for line in describe_rule(plan["policy"]) + predicted)
            )
        terminal.warn(f"{warning} (policy {name})" for warning in plan["warnings"])


def report(folder: Annotated[Path, Argument(metavar="DIR", help="The results of a run.")]) -> None:
    """Rebuild report.html from saved results."""
    terminal.say(f"Report: {greensource.report(folder)}")


def trace(
    scenario: options.ScenarioName,
    out: options.Out = None,
    policy: Annotated[str | None, Option(metavar="NAME", help="Default: the first.")] = None,
    world: options.World = "base",
    replication: Annotated[int, Option(metavar="K", help="Which one, counting from 0.")] = 0,
    seed: options.Seed = None,
    settings: options.Settings = None,
    allow_code: options.AllowCode = False,
) -> None:
    """Export and plot the events of one replication."""
    loaded = options.scenario_from(scenario, settings)
    folder, compute = (
        options.folder_for(out, loaded.name, "trace"),
        greensource.Compute(allow_code=allow_code),
    )
    study = greensource.trace(
        loaded, policy=policy, world=world, replication=replication, seed=seed, compute=compute
    )
    terminal.show_study(study, folder)


def register(app: typer.Typer) -> None:
    for command in (run, solve, report, trace):
        app.command()(command)
