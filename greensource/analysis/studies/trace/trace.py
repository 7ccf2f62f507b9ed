"""One replication, event by event."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from greensource.analysis.execution.backends import Compute
from greensource.analysis.execution.evaluation import Case, seed_of
from greensource.analysis.execution.loading import Source, load_scenario
from greensource.analysis.execution.planning import make_plans
from greensource.analysis.reporting import plot_style as figures
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.study import Study
from greensource.errors import InputError
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.scenario import BASE, MOST_REPLICATIONS
from greensource.sim.buyer.simpy_engine import Event
from greensource.sim.simulator import simulator_for

_MOST_PANELS, _MOST_DRAWN = 6, 4000


def events_of(case: Case, policy: str, seed: int, replication: int) -> pd.DataFrame:
    simulator = simulator_for(case.world)(Sampler(case.world, seed, replication, replication + 1))
    events = simulator.trace(case.plans[policy].rule, case.planned)
    return pd.DataFrame(events, columns=list(events[0]._fields if events else Event._fields))


@figures.styled
def trace_figure(events: pd.DataFrame, unit: str, horizon: int) -> Figure:
    """Stock and position of each item. A long trace is drawn only as far as can be seen."""
    items = list(dict.fromkeys(events["item"]))[:_MOST_PANELS]
    figure, axes = figures.panels(max(1, len(items)), 2.8, 1, sharex=True)
    net: dict[str, Any] = {"color": figures.colour(0)}
    position: dict[str, Any] = {"color": figures.colour(1), "ls": "--", "lw": 1}
    arrival: dict[str, Any] = {"color": figures.GOOD, "marker": "^", "ls": "none", "ms": 5}
    for panel, item in zip(axes, items, strict=False):
        own = events[events["item"] == item]
        if len(own) > _MOST_DRAWN:
            own = own[own.time >= 0].head(_MOST_DRAWN)
        else:
            own = pd.concat([own, own.tail(1).assign(time=float(horizon), event="end")])
        panel.step(own.time, own.position, where="post", **position)
        panel.step(own.time, own.on_hand - own.backlog, where="post", **net)
        arrived = own[own.event == "delivery"]
        panel.plot(arrived.time, arrived.on_hand - arrived.backlog, **arrival)
        panel.axhline(0, color=figures.INK, lw=0.8)
        panel.set_title(figures.label(item, 60))
        figures.plain_numbers(panel.yaxis)
    axes[-1].set_xlabel(figures.label(unit))
    figures.key(
        figure,
        [("on hand less backlog", net), ("inventory position", position), ("delivery", arrival)],
    )
    return figure


def trace(
    scenario: Source,
    *,
    policy: str | None = None,
    world: str = BASE,
    replication: int = 0,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    compute: Compute | None = None,
) -> Study:
    """Every event of one replication, numbered as in `Results.replications()`.

    >>> trace("phones", policy="robust").tables["trace"].event.iloc[0]
    'order'
    """
    scenario = load_scenario(scenario, settings)
    if not 0 <= replication < MOST_REPLICATIONS:
        raise InputError(
            f"replication must be from 0 to {MOST_REPLICATIONS - 1:,}, not {replication}."
        )
    name = scenario.select("policies", [policy] if policy else None)[0]
    [world] = scenario.select("worlds", [world])
    case = Case(scenario.worlds[world], scenario.facts, make_plans(scenario, [name]))
    case.engines(compute or Compute())
    seed, time = seed_of(scenario, seed), scenario.facts.time
    events = events_of(case, name, seed, replication)
    figure = trace_figure(events, time.unit, time.horizon)
    counts = ", ".join(f"{kind} {count:,}" for kind, count in events.event.value_counts().items())
    return Study(
        f"{scenario.name}: replication {replication} of {name}",
        [f"In the {world} world this replication has {len(events):,} events ({counts})."],
        {"trace": events},
        {"trace": figure},
        [Section("Trace", figures={"Stock over time.": figure}, folded_tables={"Events": events})],
        settings={"scenario": scenario.tables, "seed": seed, "world": world},
    )
