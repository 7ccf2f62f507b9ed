"""sweep, stress and tune."""

from typing import Annotated, Any

import typer
from typer import Option

import greensource
from greensource.cli import options, terminal
from greensource.errors import InputError


def _numbers(text: str, count: int) -> list[float] | None:
    try:
        found = [float(part) for part in text.split(":")]
    except ValueError:
        return None
    return found if len(found) == count else None


def _pairs(texts: list[str] | None) -> dict[str, str]:
    pairs = {key.strip(): value for key, _, value in (text.partition("=") for text in texts or ())}
    if len(pairs) < len(texts or ()) or not all(value.strip() for value in pairs.values()):
        raise InputError("Each --vary needs a key of its own, an equals sign and values.")
    return pairs


def _grid(texts: list[str]) -> dict[str, list[Any]]:
    import numpy as np

    from greensource.analysis.studies.sweep.sweep import check_grid
    from greensource.scenarios.overrides import parse_value

    grid: dict[str, Any] = {}
    for key, text in _pairs(texts).items():
        if ends := _numbers(text, 3):
            if not ends[2].is_integer() or ends[2] < 1:
                raise InputError(f"In {text!r}, LOW:HIGH:COUNT needs a whole count of 1 or more.")
            grid[key] = (*ends[:2], int(ends[2]))
        elif text.lstrip()[0] in "[{\"'":
            listed = parse_value(f"[{text}]")
            grid[key] = listed[0] if len(listed) == 1 and isinstance(listed[0], list) else listed
        else:
            grid[key] = [parse_value(part) for part in text.split(",")]
    # The size is known before any range is written out.
    check_grid(
        [values[2] if isinstance(values, tuple) else len(values) for values in grid.values()]
    )
    return {
        key: [float(f"{x:.12g}") for x in np.linspace(*values)]
        if isinstance(values, tuple)
        else values
        for key, values in grid.items()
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
    grid, loaded = _grid(vary), options.scenario_from(scenario, settings)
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


def stress(
    scenario: options.ScenarioName,
    limits: Annotated[
        list[str] | None,
        Option("--limit", metavar="LIMIT", help="Such as 'fill_rate>=95%'. Repeatable."),
    ] = None,
    tolerance: Annotated[
        str, Option(metavar="5%", help="How often a promise of 'always' may fail.")
    ] = "5%",
    samples: Annotated[
        int, Option(metavar="N", help="Base size of the Sobol design: a power of two.")
    ] = 128,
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
    """Find what breaks each policy, and which inputs matter most."""
    loaded = options.scenario_from(scenario, settings)
    folder = options.folder_for(out, loaded.name, "stress")
    with terminal.computing(engine, workers, scheduler, allow_code) as compute:
        study = greensource.stress(
            loaded,
            limits=limits or (),
            tolerance=options.fraction(tolerance, "--tolerance"),
            samples=samples,
            world=world,
            policies=policies,
            replications=replications,
            seed=seed,
            compute=compute,
        )
    terminal.show_study(study, folder)


def tune(
    scenario: options.ScenarioName,
    policy: Annotated[str | None, Option(metavar="NAME", help="Default: the last.")] = None,
    goal: Annotated[
        str, Option("--for", metavar="cost|cvar|service", help="What to tune for.")
    ] = "cost",
    target: Annotated[str | None, Option(metavar="98%", help="The fill rate, for service.")] = None,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=LOW:HIGH", help="A key of the policy. Default: its robustness or level."
        ),
    ] = None,
    out: options.Out = None,
    world: options.World = "base",
    replications: options.Replications = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    engine: options.Engine = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    allow_code: options.AllowCode = False,
) -> None:
    """Set a model's robustness, or a rule's parameters, by simulation."""
    ranges = {key: _numbers(text, 2) for key, text in _pairs(vary).items()}
    if not all(ranges.values()):
        raise InputError("--vary takes KEY=LOW:HIGH, such as level=100:300.")
    loaded = options.scenario_from(scenario, settings)
    folder = options.folder_for(out, loaded.name, "tune")
    with terminal.computing(engine, workers, scheduler, allow_code) as compute:
        study = greensource.tune(
            loaded,
            policy,
            vary=ranges,
            goal=goal,
            target=None if target is None else options.fraction(target, "--target"),
            world=world,
            replications=replications,
            seed=seed,
            compute=compute,
        )
    terminal.show_study(study, folder)


def register(app: typer.Typer) -> None:
    for command in (sweep, stress, tune):
        app.command()(command)
