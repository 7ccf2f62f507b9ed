"""`greensource fit`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option
from typer.models import OptionInfo

import greensource
from greensource.cli import options, parsing, terminal
from greensource.errors import InputError
from greensource.formatting import printable

if TYPE_CHECKING:
    from greensource.analysis.results.study import Study
    from greensource.analysis.studies.fit.fit import Fit

_PERIODS_SHOWN = 8


def _column(holds: str) -> OptionInfo:
    option: OptionInfo = Option(metavar="COL", help=f"The column of {holds}.")
    return option


def _conditions(texts: list[str]) -> dict[str, str]:
    """The value that each --where asks of its column."""
    conditions: dict[str, str] = {}
    for text in texts:
        column, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--where takes COL=VALUE, not {text!r}.")
        if conditions.setdefault(column.strip(), value) != value:
            raise InputError(f"--where names {column!r} twice, and no row can meet both.")
    return conditions


def _show_series(result: "Fit") -> None:
    """A line for each series, or for the largest if there are many."""
    from greensource.analysis.studies.fit.fit import MOST_LISTED

    table = result.table().drop(columns="block")
    title = "In days" if result.read.topic == "lead-times" else ""
    if len(table) > MOST_LISTED:
        names = [series.name for series in result.largest(MOST_LISTED)]
        title = f"The largest {len(names)} of {len(table):,} series; series.csv has them all"
        table = table.set_index("series").loc[names].reset_index()
    terminal.show_table(table, title)


def _show_laws(result: "Fit") -> None:
    """For the few largest series, the laws that were tried."""
    import pandas as pd

    from greensource.analysis.studies.fit.fit import MOST_DESCRIBED, MOST_LISTED

    for series in result.largest(MOST_LISTED)[:MOST_DESCRIBED]:
        if series.candidates:
            rows = [
                {"law": law.name, "AIC": round(law.aic, 1), "distance": round(law.distance, 3)}
                for law in series.candidates
            ]
            title = f"Candidates for {series.name} (lower is better)"
            terminal.show_table(pd.DataFrame(rows), title)


def _show_forecast(result: "Fit") -> None:
    """The forecast of the largest series."""
    outlook = result.outlook
    if outlook is None:
        return
    [largest] = result.largest(1)
    future = outlook.path(largest.name).dropna(subset="mean").head(_PERIODS_SHOWN)
    table = future[["time", "mean", "p05", "p95"]].astype({"time": str})
    table.columns = [largest.statistics["unit"], "mean", "90% band from", "to"]
    terminal.show_table(table, f"Forecast of {largest.name}; forecast.csv has it all")


def _show_toml(result: "Fit") -> None:
    from greensource.analysis.studies.fit.fit import MOST_LISTED

    listed = result.largest(MOST_LISTED)
    terminal.say("To paste into a scenario:", "bold")
    # Printed plainly, since a folded line would not be TOML.
    for series in listed:
        print(printable(f"# {series.name}\n{result.block(series.name)}"))
    if result.outlook is not None:
        print("# Or let the scenario forecast from the file:")
        print(printable(f"# {result.file_block(listed[0].name, 'forecast')}"))
    print("# Or let the scenario fit the file each time. A backtest needs it to name the file:")
    print(printable(f"# {result.file_block(listed[0].name)}"))


def _show(result: "Fit", study: "Study") -> None:
    assert study.first_screen is not None
    terminal.show_first_screen(study.first_screen)
    # Rows that were left out must be seen, however much else there is to say.
    if further := study.first_screen.further(study.findings):
        terminal.say("Further findings", "bold")
        terminal.show_findings(further)
        terminal.say()
    _show_series(result)
    _show_laws(result)
    _show_forecast(result)
    _show_toml(result)


def fit(
    topic: Annotated[
        str, Argument(metavar="demand|lead-times|prices", help="What the file holds.")
    ],
    file: Annotated[
        Path,
        Argument(
            metavar="FILE", help="A CSV, TSV, Excel, ods or Parquet file, or a zip or gzip of one."
        ),
    ],
    date: Annotated[str | None, _column("dates")] = None,
    value: Annotated[str | None, _column("quantities, prices or days")] = None,
    by: Annotated[
        list[str] | None, _column("names, such as products: a series for each. Repeatable")
    ] = None,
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
    start: options.FirstDay = None,
    end: options.LastDay = None,
    day_first: Annotated[bool, Option("--day-first", help="01/02/2024 is 1 February.")] = False,
    month_first: Annotated[bool, Option("--month-first", help="01/02/2024 is 2 January.")] = False,
    decimal: Annotated[str | None, Option(metavar="point|comma", help="The decimal mark.")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="Such as cp1250.")] = None,
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="The sheet of a workbook, or the file in a zip.")
    ] = None,
    periods: Annotated[
        str | None,
        Option(metavar="week|month", help="What 202403 counts; also four-week, quarter."),
    ] = None,
    fiscal_year: Annotated[
        str | None, Option(metavar="2024=2023-07", help="A fiscal year, and when it begins.")
    ] = None,
    coverage: Annotated[
        str, Option(metavar="95%", help="What the suggested uncertainty sets should hold.")
    ] = "95%",
    ahead: Annotated[
        int | None, Option(metavar="N", help="The periods of demand to forecast; 0 for none.")
    ] = None,
    available: Annotated[
        str | None, Option(metavar="COL|FILE", help="Marks the periods in stock, for the forecast.")
    ] = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Fit a law to a sales export, an order log or a price download."""
    from greensource.analysis.results.files import to_json

    if day_first and month_first:
        raise InputError("Give --day-first or --month-first, not both.")
    folder = options.folder_for(out, file.stem, "fit")
    result = greensource.fit(
        topic,
        file,
        coverage=parsing.fraction(coverage, "--coverage"),
        ahead=ahead,
        available=available,
        date=date,
        value=value,
        by=by[0] if by and len(by) == 1 else by or None,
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
        periods=periods,
        fiscal_year=fiscal_year,
    )
    if result.unclear is not None:
        raise result.unclear
    study = result.study()
    if as_json:
        print(to_json(result.as_dict()))
        terminal.warn([*(f"skipped {each}" for each in result.read.skipped), *result.read.notes])
    else:
        _show(result, study)
    terminal.warn(result.warnings())
    terminal.warn([str(notice) for notice in result.forecast_warnings()])
    page = study.save(folder)
    places = f"\nFigure: {page.with_name('fit.png')}\nReport: {page}"
    if result.outlook is not None:
        places = f"\nForecast: {page.with_name('forecast.png')}{places}"
    print(printable(places), file=sys.stderr if as_json else sys.stdout)
