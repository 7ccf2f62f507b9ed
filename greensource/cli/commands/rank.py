"""`greensource rank`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import greensource
from greensource.cli import terminal


def rank(
    source: Annotated[
        str, Argument(metavar="FILE", help="A scenario, an example or a file of judgments.")
    ],
    method: Annotated[
        str | None,
        Option(help="column-normalisation, eigenvector or geometric-mean (AHP), or topsis."),
    ] = None,
    normalisation: Annotated[str | None, Option(help="For TOPSIS: vector or min-max.")] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Also save the tables here.")] = None,
) -> None:
    """Rank suppliers by AHP from pairwise judgments, or by TOPSIS from ratings."""
    terminal.show_study(greensource.rank(source, method=method, normalisation=normalisation), out)
