"""fit and backtest."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import greensource
from greensource.cli import options, terminal
from greensource.errors import InputError

if TYPE_CHECKING:
    from greensource.analysis.studies.fit.fit import Fit


def _column(holds: str) -> Any:
    return Option(metavar="COL", help=f"The column of {holds}.")


Start = Annotated[
    str | None, Option("--from", metavar="DATE", help="The first day: 2021, 2021-03 or 2021-03-15.")
]
End = Annotated[str | None, Option("--to", metavar="DATE", help="The last day, month or year.")]


def _conditions(texts: list[str]) -> dict[str, str]:
    conditions: dict[str, str] = {}
    for text in texts:
        column, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--where takes COL=VALUE, not {text!r}.")
        if conditions.setdefault(column.strip(), value) != value:
            raise InputError(f"--where names {column!r} twice, and no row can meet both.")
    return conditions


def _show(result: "Fit") -> None:
    import pandas as pd

    from greensource.analysis.studies.fit.fit import MOST_DESCRIBED, MOST_LISTED, sentences
    from greensource.formatting import printable

    terminal.show_findings(result.account())
    terminal.say()
    table, listed = result.table().drop(columns="block"), result.largest(MOST_LISTED)
    title = "In days" if result.read.topic == "lead-times" else ""
    if len(table) > MOST_LISTED:
        title = f"The largest {len(listed)} of {len(table):,} series; series.csv has them all"
        table = table.set_index("series").loc[[each.name for each in listed]].reset_index()
    terminal.show_table(table, title)
    for series in listed[:MOST_DESCRIBED]:
        if series.candidates:
            rows = [(c.name, round(c.aic, 1), round(c.distance, 3)) for c in series.candidates]
            candidates = pd.DataFrame(rows, columns=["law", "AIC", "distance"])
            terminal.show_table(candidates, f"Candidates for {series.name} (lower is better)")
        terminal.show_findings(sentences(series))
        terminal.say()
    terminal.say("To paste into a scenario:", "bold")
    # Printed plainly, since a folded line would not be TOML.
    for series in listed:
        print(printable(f"# {series.name}\n{result.block(series.name)}"))
    print("# Or let the scenario read the file, as backtest needs:")
    print(printable(f"# {result.file_block(listed[0].name)}"))


def fit(
    topic: Annotated[
        str, Argument(metavar="demand|lead-times|prices", help="What the file holds.")
    ],
    file: Annotated[Path, Argument(metavar="FILE", help="A CSV, TSV, Excel or Parquet file.")],
    date: Annotated[str | None, _column("dates")] = None,
    value: Annotated[str | None, _column("quantities, prices or days")] = None,
    by: Annotated[str | None, _column("names, such as products: a series for each")] = None,
    select: Annotated[str | None, Option(metavar="VALUE", help="Only this series.")] = None,
    where: Annotated[
        list[str] | None, Option(metavar="COL=VALUE", help="Only these rows. Repeatable.")
    ] = None,
    ordered: Annotated[str | None, _column("order dates")] = None,
    delivered: Annotated[str | None, _column("delivery dates")] = None,
    promised: Annotated[str | None, _column("promised dates, to count late orders")] = None,
    every: Annotated[
        str | None,
        Option(
            metavar="day|week|month", help="The period; also quarter, year. Default: the file's."
        ),
    ] = None,
    gaps: Annotated[
        str, Option(metavar="zero|missing", help="The demand of a period without a row.")
    ] = "zero",
    start: Start = None,
    end: End = None,
    day_first: Annotated[bool, Option("--day-first", help="01/02/2024 is 1 February.")] = False,
    month_first: Annotated[bool, Option("--month-first", help="01/02/2024 is 2 January.")] = False,
    decimal: Annotated[str | None, Option(metavar="point|comma", help="The decimal mark.")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="Such as cp1250.")] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    coverage: Annotated[
        str, Option(metavar="95%", help="What the suggested uncertainty sets should hold.")
    ] = "95%",
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Fit a law to a sales export, an order log or a price download."""
    from greensource.analysis.results.folder import to_json
    from greensource.formatting import printable

    if day_first and month_first:
        raise InputError("Give --day-first or --month-first, not both.")
    folder = options.folder_for(out, file.stem, "fit")
    result = greensource.fit(
        topic,
        file,
        coverage=options.fraction(coverage, "--coverage"),
        date=date,
        value=value,
        by=by,
        select=select,
        where=_conditions(where or []),
        ordered=ordered,
        delivered=delivered,
        promised=promised,
        every=every,
        gaps=gaps,
        start=start,
        end=end,
        day_first=day_first if day_first or month_first else None,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
    )
    if as_json:
        print(to_json(result.as_dict()))
        terminal.warn([*(f"skipped {each}" for each in result.read.skipped), *result.read.notes])
    else:
        _show(result)
    terminal.warn(result.warnings())
    page = result.save(folder)
    places = f"\nFigure: {page.with_name('fit.png')}\nReport: {page}"
    print(printable(places), file=sys.stderr if as_json else sys.stdout)


def backtest(
    scenario: options.ScenarioName,
    out: options.Out = None,
    start: Start = None,
    end: End = None,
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
    folder = options.folder_for(out, loaded.name, "backtest")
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
        )
    terminal.show_study(study, folder)


def register(app: typer.Typer) -> None:
    for command in (fit, backtest):
        app.command()(command)
