"""`greensource run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

import greensource
from greensource.cli import options, parsing, terminal

if TYPE_CHECKING:
    from greensource.analysis.results.run_results import Results

# The exit status by which shells know that Ctrl-C ended a program.
_INTERRUPTED = 130


def _show(results: "Results", page: Path) -> None:
    from greensource.analysis.reporting.labels import dates_covered
    from greensource.analysis.results.run_lookup import RunLookup
    from greensource.analysis.studies.run.answers.phrases import counted
    from greensource.analysis.studies.run.answers.screen import conclude
    from greensource.analysis.studies.run.findings import is_tournament
    from greensource.analysis.studies.run.tables import ranking_table, worlds_table

    lookup = RunLookup(results)
    screen, further, _ = conclude(lookup)
    replications = counted(results.manifest["replications"], "replication")
    dates = dates_covered(results.manifest["time"])
    terminal.say(f"{results.manifest['name']}: {replications} {dates}".rstrip() + "\n", "bold")
    terminal.show_first_screen(screen)
    if is_tournament(lookup):
        for world in lookup.worlds:
            title = f"{lookup.world_title(world)}, with ranks in brackets"
            terminal.show_table(ranking_table(lookup, world), title)
    elif len(lookup.worlds) > 1:
        terminal.show_table(worlds_table(lookup), "All worlds")
    terminal.show_warnings(results.warnings)
    terminal.show_report_path(page, len(further))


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
    storage: Annotated[
        str | None,
        Option(metavar="FOLDER|URL", help="Have the workers keep the replications here."),
    ] = None,
    allow_code: options.AllowCode = False,
) -> None:
    """Plan, simulate, and report outcome against prediction."""
    loaded = options.scenario_from(scenario, settings)
    folder = options.folder_for(out, loaded.name)
    try:
        with terminal.computing(engine, workers, scheduler, allow_code, storage) as compute:
            results = greensource.run(
                loaded,
                out=folder,
                replications=replications,
                precision=None if precision is None else parsing.fraction(precision, "--precision"),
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
        kept = "the storage" if storage else folder
        terminal.warn([f"Interrupted. Finished blocks are in {kept}; add --resume to continue."])
        raise typer.Exit(_INTERRUPTED) from None
    _show(results, folder / "report.html")
