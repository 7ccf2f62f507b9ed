"""Printing: results to standard output, progress and warnings to standard error.

Nothing is read as markup, so users' names stay text.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from greensource.formatting import printable

if TYPE_CHECKING:
    import pandas as pd
    from rich.console import Console

    from greensource.analysis.execution.backends import Compute
    from greensource.analysis.results.study import Study

_MOST_ROWS, _LONGEST_WORD = 80, 24


def _console(stderr: bool = False) -> Console:
    from rich.console import Console

    # Piped output is for other programs to read, so its rows are never folded.
    width = None if (sys.stderr if stderr else sys.stdout).isatty() else 400
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def say(text: str = "", style: str = "") -> None:
    _console().print(printable(text), style=style, soft_wrap=not sys.stdout.isatty())


def warn(warnings: Iterable[object]) -> None:
    for warning in warnings:
        _console(stderr=True).print(
            printable(f"Warning: {warning}"), style="yellow", soft_wrap=True
        )


def show_table(frame: pd.DataFrame, title: str = "") -> None:
    from rich import box
    from rich.table import Table
    from rich.text import Text

    from greensource.analysis.reporting.html_page import cell, is_numeric

    rows = [
        [cell(value) for value in row] for row in frame.head(_MOST_ROWS).itertuples(index=False)
    ]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for place, name in enumerate(frame.columns):
        cells = [row[place] for row in rows]
        numeric = is_numeric(cells)
        # On a narrow screen, cells fold between words; a name or a number stays whole.
        word = max((len(word) for text in (str(name), *cells) for word in text.split()), default=1)
        whole = word <= _LONGEST_WORD and all(" " not in text for text in cells)
        table.add_column(
            Text(printable(name)),
            justify="right" if numeric else "left",
            overflow="fold",
            width=word if whole and " " not in str(name) else None,
        )
    for row in rows:
        table.add_row(*map(Text, row))
    if title:
        say(title, "bold")
    _console().print(table)
    if len(frame) > len(rows):
        say(f"and {len(frame) - len(rows):,} more rows")
    say()


def show_findings(findings: Iterable[str]) -> None:
    for finding in findings:
        say(f"- {finding}")


def show_study(study: Study, folder: Path | None = None) -> None:
    """Print a study's tables and findings, and save it if there is a folder."""
    page = study.save(folder) if folder else None
    say(study.title, "bold")
    say()
    for section in study.sections:
        for caption, table in section.tables.items():
            show_table(table, caption or section.heading)
    show_findings(study.findings)
    warn(study.warnings)
    if page:
        say(f"\nReport: {page}")


@contextmanager
def computing(
    engine: str = "auto",
    workers: int | None = None,
    scheduler: str | None = None,
    allow_code: bool = False,
) -> Iterator[Compute]:
    """The options for running, with a progress bar attached."""
    from rich import progress

    from greensource.analysis.execution.backends import Compute

    columns = (
        progress.TextColumn("Simulating"),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    console = _console(stderr=True)
    bar = progress.Progress(*columns, console=console, redirect_stdout=False, redirect_stderr=False)
    task = bar.add_task("", total=None)

    def update(done: int, known: int) -> None:
        bar.start()
        bar.update(task, completed=done, total=known)

    try:
        yield Compute(engine, workers, scheduler, allow_code, update)
    finally:
        if bar.live.is_started:
            bar.stop()
