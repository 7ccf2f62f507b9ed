"""`greensource report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import greensource
from greensource.cli import terminal


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="The results of a run or a study.")],
) -> None:
    """Rebuild report.html from saved results."""
    terminal.say(f"Report: {greensource.report(folder)}")
