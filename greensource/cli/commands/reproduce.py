"""`greensource reproduce`."""

from typing import Annotated

from typer import Argument, Option

import greensource
from greensource.cli import options, terminal


def reproduce(
    model: Annotated[str, Argument(metavar="MODEL", help="Such as robust-inventory.")],
    out: options.Out = None,
    size: Annotated[
        int | None, Option(metavar="N", help="How large a study of random instances.")
    ] = None,
    seed: Annotated[int | None, Option(metavar="S", help="The seed of random instances.")] = None,
    workers: options.Workers = None,
) -> None:
    """Recompute the results of a model's paper, printed beside computed."""
    folder = options.folder_for(out, model, "reproduction")
    with terminal.computing(workers=workers) as compute:
        study = greensource.reproduce(model, size=size, seed=seed, compute=compute)
    terminal.show_study(study, folder)
