"""Printing: results to standard output, progress and warnings to standard error.

Nothing is read as markup, so users' names stay text.
"""

from __future__ import annotations

import sys
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from greensource.errors import Notice
from greensource.formatting import number, printable

if TYPE_CHECKING:
    import pandas as pd
    from rich.console import Console

    from greensource.analysis.execution.backends import Compute
    from greensource.analysis.reporting.first_screen import FirstScreen
    from greensource.analysis.results.study import Study

_MOST_ROWS = 80
# A longer word may be folded, so that one name cannot crowd out the other columns.
_LONGEST_WORD = 24
# Piped output is for other programs to read, so it is wide enough that rows are not folded.
_PIPED_WIDTH = 400
_BEFORE_SIMULATING = "Planning (the first run also compiles)"


def _console(stderr: bool = False) -> Console:
    from rich.console import Console

    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else _PIPED_WIDTH
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def say(text: str = "", style: str = "") -> None:
    """Print a line of the results, in a style of Rich's such as "bold"."""
    _console().print(printable(text), style=style, soft_wrap=not sys.stdout.isatty())


def warn(warnings: Iterable[Notice | str]) -> None:
    """Print warnings, apart from the results."""
    for warning in warnings:
        _console(stderr=True).print(
            printable(f"Warning: {warning}"), style="yellow", soft_wrap=True
        )


def _fixed_width(heading: str, cells: list[str]) -> int | None:
    """The width that keeps a column of single names or numbers whole on a narrow screen.

    Other columns get None, and fold between words.
    """
    texts = [heading, *cells]
    if any(" " in text for text in texts):
        return None
    longest = max((len(word) for text in texts for word in text.split()), default=1)
    return longest if longest <= _LONGEST_WORD else None


def show_table(frame: pd.DataFrame, title: str = "", note: str = "") -> None:
    """Print the first rows of a table, and say how many more there are."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    from greensource.analysis.reporting.text_table import TextTable

    shown = TextTable.of(frame, _MOST_ROWS)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for index, heading in enumerate(shown.header):
        table.add_column(
            Text(printable(heading)),
            justify="right" if shown.numeric[index] else "left",
            overflow="fold",
            width=_fixed_width(heading, shown.column(index)),
        )
    for row in shown.rows:
        table.add_row(*map(Text, row))
    if title:
        say(title, "bold")
    _console().print(table)
    if shown.left_out:
        say(f"and {number(shown.left_out)} more rows")
    if note:
        say(note, "dim")
    say()


def show_findings(findings: Iterable[str]) -> None:
    """Print a list. On a screen, a long finding is folded under its own first word."""
    width = _console().width
    for finding in findings:
        line = f"- {printable(finding)}"
        if sys.stdout.isatty():
            line = textwrap.fill(line, width, subsequent_indent="  ", break_on_hyphens=False)
        say(line)


def show_first_screen(screen: FirstScreen) -> None:
    """Print the answers that a report opens with, in its order."""
    for answer in screen.answers():
        say(answer.heading, "bold")
        show_findings(answer.findings)
        say()
        if answer.table is not None:
            show_table(answer.table, note=answer.note)


def show_warnings(warnings: Iterable[Notice | str]) -> None:
    """Print a report's warnings in its groups, those that could change the verdict first."""
    from greensource.analysis.reporting.warning_groups import grouped

    for concern, texts in grouped(warnings).items():
        _console(stderr=True).print(f"{concern.value}:", style="bold yellow")
        warn(texts)
        _console(stderr=True).print()


def show_study(study: Study, folder: Path | None = None) -> None:
    """Print a study's first screen and tables, and save it if there is a folder."""
    from greensource.analysis.reporting.first_screen import FirstScreen

    page = study.save(folder) if folder else None
    screen = study.first_screen or FirstScreen.of_findings(study.findings)
    say(study.title, "bold")
    say()
    show_first_screen(screen)
    for section in study.sections:
        if not (section.folded and page):
            for caption, table in section.tables.items():
                show_table(table, caption or section.heading)
    further = screen.further(study.findings)
    if further and not page:
        say("Further findings", "bold")
        show_findings(further)
    show_warnings(study.warnings)
    if page:
        show_report_path(page, len(further))


def show_report_path(page: Path, further_findings: int) -> None:
    """Print the last lines: what else the report holds, and where it is."""
    if further_findings:
        say(f"Further findings in the report: {further_findings:,}.")
    say(f"Report: {page}")


@contextmanager
def computing(
    engine: str = "auto",
    workers: int | None = None,
    scheduler: str | None = None,
    allow_code: bool = False,
    storage: str | None = None,
) -> Iterator[Compute]:
    """The options for running, with a progress bar attached."""
    from rich import progress

    from greensource.analysis.execution.backends import Compute

    columns = (
        progress.TextColumn("{task.description}"),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    console = _console(stderr=True)
    bar = progress.Progress(*columns, console=console, redirect_stdout=False, redirect_stderr=False)
    task = bar.add_task(_BEFORE_SIMULATING, total=None)
    if console.is_terminal:
        # Planning and compiling can take minutes, and a blank screen looks like a hang.
        bar.start()

    def update(done: int, known: int) -> None:
        bar.start()
        bar.update(task, description="Simulating", completed=done, total=known)

    try:
        yield Compute(engine, workers, scheduler, allow_code, update, storage)
    finally:
        if bar.live.is_started:
            bar.update(task, visible=bar.tasks[0].total is not None)
            bar.stop()
