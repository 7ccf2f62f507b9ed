"""The entry point: gathers the commands, and turns errors into messages and exit statuses."""

from __future__ import annotations

import importlib
import os
import pkgutil
import sys
from typing import Annotated

import typer

from greensource.cli import commands
from greensource.errors import GreensourceError


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("greensource"))
        raise typer.Exit


def application() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )

    @app.callback()
    def greensource(
        version: Annotated[
            bool,
            typer.Option("--version", callback=_version, is_eager=True, help="Print the version."),
        ] = False,
    ) -> None:
        """Solve a sourcing model, replay its policy in sampled futures, and compare.

        Start with: greensource run phones
        """

    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        application()(arguments, prog_name="greensource")
    except Exception as error:
        if os.environ.get("GREENSOURCE_DEBUG"):
            raise
        from greensource.formatting import printable

        if isinstance(error, GreensourceError | OSError):
            message = str(error)
        else:
            message = f"{type(error).__name__}: {error}\nSet GREENSOURCE_DEBUG=1 to see where."
        print(f"Error: {printable(message)}", file=sys.stderr)
        sys.exit(getattr(error, "exit_status", 1))
