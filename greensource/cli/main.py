"""The entry point: gathers the commands, and turns errors into messages and exit statuses."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from greensource.cli.commands.backtest import backtest
from greensource.cli.commands.explore import explore
from greensource.cli.commands.fit import fit
from greensource.cli.commands.front import front
from greensource.cli.commands.orders import orders
from greensource.cli.commands.rank import rank
from greensource.cli.commands.report import report
from greensource.cli.commands.reproduce import reproduce
from greensource.cli.commands.run import run
from greensource.cli.commands.scenario import check, examples, new
from greensource.cli.commands.schedule_map import schedule_map
from greensource.cli.commands.solve import solve
from greensource.cli.commands.stress import stress
from greensource.cli.commands.sweep import sweep
from greensource.cli.commands.testbed import testbed
from greensource.cli.commands.trace import trace
from greensource.cli.commands.tune import tune
from greensource.errors import GreensourceError
from greensource.formatting import printable
from greensource.own_process import start_quickly

# In the order in which --help lists them.
_COMMANDS: dict[str, Callable[..., None]] = {
    "examples": examples,
    "new": new,
    "check": check,
    "front": front,
    "map": schedule_map,
    "fit": fit,
    "backtest": backtest,
    "rank": rank,
    "reproduce": reproduce,
    "run": run,
    "solve": solve,
    "orders": orders,
    "explore": explore,
    "report": report,
    "trace": trace,
    "sweep": sweep,
    "stress": stress,
    "tune": tune,
    "testbed": testbed,
}


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("greensource"))
        raise typer.Exit


def application() -> typer.Typer:
    """The command line, with all its commands."""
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
            typer.Option(
                "--version", callback=_print_version, is_eager=True, help="Print the version."
            ),
        ] = False,
    ) -> None:
        """Solve a sourcing model, replay its policy in sampled futures, and compare.

        Start with: greensource run phones
        """

    for name, command in _COMMANDS.items():
        app.command(name)(command)
    return app


def _message(error: Exception) -> str:
    if isinstance(error, GreensourceError | OSError):
        return str(error)
    return f"{type(error).__name__}: {error}\nSet GREENSOURCE_DEBUG=1 to see where."


def main(arguments: list[str] | None = None) -> None:
    """Run a command, by default the process's own, and exit with its status."""
    if arguments is None:
        start_quickly()
    # A terminal that lacks a character of a user's name must not end the run.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        application()(arguments, prog_name="greensource")
    except Exception as error:
        if os.environ.get("GREENSOURCE_DEBUG"):
            raise
        print(f"Error: {printable(_message(error))}", file=sys.stderr)
        sys.exit(error.exit_status if isinstance(error, GreensourceError) else 1)
