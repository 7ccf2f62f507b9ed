"""One replication, event by event."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from greensource.analysis.execution.backends import Compute
from greensource.analysis.execution.custom_policies import CustomPolicies, load_with_policies
from greensource.analysis.execution.evaluation import Case, Job, seed_of, simulate
from greensource.analysis.execution.loading import Source
from greensource.analysis.execution.planning import make_plans
from greensource.analysis.results.study import Study
from greensource.analysis.studies.trace.data import Accounts, TraceData
from greensource.analysis.studies.trace.figures import MOST_PANELS
from greensource.analysis.studies.trace.findings import find
from greensource.analysis.studies.trace.report import present
from greensource.errors import InputError, Notice
from greensource.policies.metrics import as_judged, objective
from greensource.scenarios.fields import not_among
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.scenario import BASE, MOST_REPLICATIONS, Scenario
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.events import Event
from greensource.sim.simulator import simulator_for

# The events of more items than this would be too many to read, and slow to simulate.
_MOST_ITEMS_BY_DEFAULT = 500


def trace(
    scenario: Source,
    *,
    policy: str | None = None,
    item: str | Sequence[str] | None = None,
    world: str = BASE,
    replication: int = 0,
    seed: int | None = None,
    settings: Mapping[str, object] | None = None,
    compute: Compute | None = None,
    custom_policies: CustomPolicies | None = None,
) -> Study:
    """Every event of one replication: each order, delivery and demand, with the stock it left.

    Args:
        scenario: A scenario, its path, an example's name, or its tables.
        policy: The policy to follow. By default, the scenario's first.
        item: The only item to follow, or several. By default all; of more than 500, the six with
            the most demand.
        world: The world to simulate.
        replication: Which one, numbered from 0 as in `Results.replications()`.
        seed: The seed of the sampled futures. By default, the scenario's.
        settings: Dotted keys to replace, as `--set` does.
        compute: Says whether a policy's Python code may run.
        custom_policies: Policies of your own, by name, as `run` takes them. The first is followed
            by default.

    Returns:
        A study whose table "trace" has a row for each event.

    Raises:
        InputError: The scenario, a name or the replication is wrong.
        InfeasibleError: The policy's model has no plan.

    >>> trace("phones", policy="robust").tables["trace"].event.iloc[0]
    'order'
    """
    loaded = load_with_policies(scenario, settings, custom_policies)
    if not 0 <= replication < MOST_REPLICATIONS:
        raise InputError(
            f"replication must be from 0 to {MOST_REPLICATIONS - 1:,}, not {replication}."
        )
    name = loaded.select("policies", [policy] if policy else list(loaded.custom))[0]
    [world] = loaded.select("worlds", [world])
    asked = _known_items(loaded, item)
    busiest = [] if asked else _busiest_of_many(loaded)
    data = _record(loaded, name, asked or busiest, world, replication, seed, compute or Compute())
    if busiest:
        message = (
            f"Only the {len(busiest)} items with the most demand are traced. --item names others."
        )
        data = data.model_copy(update={"warnings": (Notice("items-left-out", message),)})
    return present(data)


def _known_items(scenario: Scenario, item: str | Sequence[str] | None) -> list[str]:
    asked = [item] if isinstance(item, str) else list(item or ())
    known = simulator_for(scenario.facts).item_names(scenario.facts)
    for name in asked:
        if name not in known:
            raise InputError(not_among(name, "items", known))
    return asked


def _busiest_of_many(scenario: Scenario) -> list[str]:
    """The few items to follow in a large portfolio. Any other scenario needs no choice."""
    facts = scenario.facts
    if not isinstance(facts, Facts) or len(facts.items) <= _MOST_ITEMS_BY_DEFAULT:
        return []
    demands = {name: item.demand.average(facts.time.horizon) for name, item in facts.items.items()}
    return sorted(demands, key=demands.__getitem__, reverse=True)[:MOST_PANELS]


def _record(
    scenario: Scenario,
    policy: str,
    items: Sequence[str],
    world: str,
    replication: int,
    seed: int | None,
    compute: Compute,
) -> TraceData:
    case = Case(scenario.worlds[world], scenario.facts, make_plans(scenario, [policy], compute))
    # Choosing an engine is what refuses Python code that has not been allowed.
    case.engines(compute)
    seed = seed_of(scenario, seed)
    events = events_of(case, policy, seed, replication, items)
    return TraceData(
        scenario=scenario.name,
        policy=policy,
        replication=replication,
        time_unit=scenario.facts.time.unit,
        horizon=scenario.facts.time.horizon,
        accounts=None if items else _accounts(case, policy, seed, replication, compute),
        tables={"trace": events},
        findings=find(events, world),
        settings={"scenario": scenario.tables, "seed": seed, "world": world},
    )


def _accounts(case: Case, policy: str, seed: int, replication: int, compute: Compute) -> Accounts:
    # The events came from SimPy, which spares compiling an engine for one run.
    job = Job.of(case, replace(compute, engine="simpy"), seed)
    metrics = simulate(job, replication, replication + 1).outcomes[policy].metrics
    ending = case.planned.time.ending
    metric = objective(metrics, ending).name
    return Accounts(
        metric=metric,
        amount=metrics[metric][0],
        predicted=case.plans[policy].prediction.values.get(metric),
        fill_rate=metrics["fill_rate"][0],
        emissions=metrics[as_judged("emissions", ending).name][0],
    )


def events_of(
    case: Case, policy: str, seed: int, replication: int, items: Sequence[str] = ()
) -> pd.DataFrame:
    """A row for each event that one of the case's policies meets in one replication."""
    sampler = Sampler(case.world, seed, replication, replication + 1)
    simulator = simulator_for(case.world)(sampler)
    events = simulator.trace(case.plans[policy].rule, case.planned, items)
    columns = events[0]._fields if events else Event._fields
    return pd.DataFrame(events, columns=list(columns))
