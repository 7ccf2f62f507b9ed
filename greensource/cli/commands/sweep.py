"""`greensource sweep`."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple, cast

from typer import Option

import greensource
from greensource.cli import options, parsing, terminal
from greensource.errors import InputError

# Values that start like this are TOML's arrays, tables or strings, and may hold commas.
_OPENING_MARKS = ("[", "{", '"', "'")
# Enough for any step, and few enough to make 0.30000000000000004 into 0.3.
_SIGNIFICANT_DIGITS = 12


class _EvenSteps(NamedTuple):
    """LOW:HIGH:COUNT, not yet written out."""

    low: float
    high: float
    size: int

    def values(self) -> list[float]:
        import numpy as np

        steps = np.linspace(self.low, self.high, self.size)
        return [float(f"{step:.{_SIGNIFICANT_DIGITS}g}") for step in steps]


def _even_steps(text: str) -> _EvenSteps | None:
    """The range that the text gives, or None if it is not three numbers."""
    try:
        low, high, count = map(float, text.split(":"))
    except ValueError:
        return None
    if not count.is_integer() or count < 1:
        raise InputError(f"In {text!r}, LOW:HIGH:COUNT needs a whole count of 1 or more.")
    return _EvenSteps(low, high, int(count))


def _listed_values(text: str) -> Sequence[object]:
    """The values of A,B,C, with or without brackets around them all."""
    from greensource.scenarios.overrides import parse_value

    if not text.lstrip().startswith(_OPENING_MARKS):
        return [parse_value(part) for part in text.split(",")]
    # What starts with a bracket is an array, or else an error.
    values = cast(list[object], parse_value(f"[{text}]"))
    if len(values) == 1 and isinstance(values[0], list):
        return values[0]
    return values


def _grid(texts: list[str]) -> dict[str, Sequence[object]]:
    """The values of each varied key. The grid's size is checked before a range is written out."""
    from greensource.analysis.studies.sweep.sweep import check_grid

    varied = parsing.varied_keys(texts)
    axes = {key: _even_steps(text) or _listed_values(text) for key, text in varied.items()}
    check_grid([axis.size if isinstance(axis, _EvenSteps) else len(axis) for axis in axes.values()])
    return {
        key: axis.values() if isinstance(axis, _EvenSteps) else axis for key, axis in axes.items()
    }


def sweep(
    scenario: options.ScenarioName,
    vary: Annotated[
        list[str],
        Option(metavar="KEY=VALUES", help="A,B,C or LOW:HIGH:COUNT. Repeat it for a grid."),
    ],
    hold: Annotated[
        bool, Option("--hold", help="Hold the policies fixed, instead of planning again.")
    ] = False,
    out: options.Out = None,
    world: options.World = "base",
    policies: options.Policies = None,
    replications: options.Replications = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    engine: options.Engine = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    allow_code: options.AllowCode = False,
) -> None:
    """Vary any keys over a grid."""
    grid = _grid(vary)
    loaded = options.scenario_from(scenario, settings)
    folder = options.folder_for(out, loaded.name, "sweep")
    with terminal.computing(engine, workers, scheduler, allow_code) as compute:
        study = greensource.sweep(
            loaded,
            grid,
            hold=hold,
            world=world,
            policies=policies,
            replications=replications,
            seed=seed,
            compute=compute,
        )
    terminal.show_study(study, folder)
