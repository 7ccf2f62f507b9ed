"""What to order, from whom and why: the sheet that goes to purchasing."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from greensource.analysis.execution.backends import Compute, on_one_backend
from greensource.analysis.execution.custom_policies import CustomPolicies, load_with_policies
from greensource.analysis.execution.evaluation import Case, check_replications, seed_of
from greensource.analysis.execution.loading import Source, load_scenario
from greensource.analysis.execution.planning import first_plan, with_replanning
from greensource.analysis.results.study import Study
from greensource.analysis.studies.orders import findings
from greensource.analysis.studies.orders.charges import charges_of
from greensource.analysis.studies.orders.choice import Choice, best_policy
from greensource.analysis.studies.orders.data import OrdersData
from greensource.analysis.studies.orders.lines import Line, lines_of
from greensource.analysis.studies.orders.notices import broken_terms, left_off
from greensource.analysis.studies.orders.reasons import Reasons
from greensource.analysis.studies.orders.report import present
from greensource.errors import InputError
from greensource.policies.rules import Rule, Schedule
from greensource.scenarios.scenario import Scenario
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import Time
from greensource.sim.buyer.today import orders_to_place

# Beyond these digits a figure holds only the noise of arithmetic, as 3 x 0.1 does.
_DIGITS = 13
# Larger floats are all whole, and need not fit an integer.
_LARGEST_COUNT = 2**53


@on_one_backend
def orders(
    scenario: Source,
    *,
    policy: str | None = None,
    replications: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, object] | None = None,
    compute: Compute | None = None,
    custom_policies: CustomPolicies | None = None,
) -> Study:
    """The orders to place: a rule's for today, or a schedule's for all its periods.

    Args:
        scenario: A scenario, its path, an example's name, or its tables.
        policy: The policy to follow. By default the only one or, of several, the best in a
            simulation of the base world among those that keep the stated limits.
        replications: The sample paths of that simulation. By default, the scenario's number.
        seed: Their seed. By default, the scenario's.
        settings: Dotted keys to replace, as `--set` does.
        compute: How to plan and simulate, and whether a policy's Python code may run.
        custom_policies: Further policies of your own, by name, as `run` takes them.

    Returns:
        A study whose table "orders" has a row for each line. `save` also writes orders.xlsx.

    Raises:
        InputError: The scenario or an option is wrong, the scenario is a network, or no policy
            is named and each of several breaks a limit.
        InfeasibleError: The policy's model has no plan.

    >>> sheet = orders("phones", policy="nominal").tables["orders"]
    >>> list(sheet.columns)
    ['period', 'date', 'supplier', 'item', 'units', 'due', 'cost', 'emissions', 'reason']
    """
    loaded = load_with_policies(scenario, settings, custom_policies)
    facts = loaded.facts
    if not isinstance(facts, Facts):
        raise InputError(
            f"An order sheet is for a single buyer, and {loaded.name} is a network: "
            "`greensource solve` gives its flows."
        )
    compute = compute or Compute()
    seed = seed_of(loaded, seed)
    count = loaded.simulation.replications if replications is None else replications
    count = check_replications(count)
    name, *rivals = loaded.select("policies", None if policy is None else [policy])
    if rivals:
        choice = best_policy(loaded, count, seed, compute)
    else:
        plan = first_plan(name, loaded.policies[name], facts, compute)
        # Choosing an engine is what refuses Python code that has not been allowed.
        Case(facts, facts, {name: plan}).engines(compute)
        choice = Choice(name, plan, (findings.only_policy(name),) if policy is None else ())
    today = _as_of_today(loaded, facts)
    if today is not facts and isinstance(choice.plan.rule, Schedule):
        plan = first_plan(choice.policy, loaded.policies[choice.policy], today, compute)
        choice = choice._replace(plan=plan)
    return present(_sheet(loaded, today, choice, count, seed))


def _as_of_today(scenario: Scenario, facts: Facts) -> Facts:
    """The facts with due dates counted from today. A simulation counts them from its warm-up."""
    if not facts.time.warm_up or not any(item.open_orders for item in facts.items.values()):
        return facts
    today = load_scenario(scenario, {"time.warm_up": 0}).facts
    assert isinstance(today, Facts)
    return today


def _sheet(
    scenario: Scenario, facts: Facts, choice: Choice, replications: int, seed: int
) -> OrdersData:
    policy = choice.policy
    plan = choice.plan
    lines = lines_of(orders_to_place(plan.rule, facts), facts)
    table = _table(lines, plan.rule, facts)
    details = {"charges": charges_of(lines, plan.rule, facts)}
    if choice.table is not None:
        details["choice"] = choice.table
    found = [findings.total(table, details["charges"], scenario, policy), *choice.findings]
    if choice.table is None:
        found += findings.predicted(policy, plan.prediction, facts.time)
    if with_replanning(scenario.policies[policy], plan) is not plan:
        found.append(findings.first_plan_only(policy))
    return OrdersData(
        scenario=scenario.name,
        policy=policy,
        suppliers=tuple(facts.suppliers),
        time_unit=facts.time.unit,
        start=facts.time.date_at(0),
        periods=facts.time.horizon if isinstance(plan.rule, Schedule) else None,
        currency=scenario.currency,
        emissions_unit=scenario.emissions_unit,
        tables={"orders": table},
        details=details,
        findings=tuple(found),
        warnings=(
            *broken_terms(lines, plan, policy),
            *left_off(lines, plan, facts, policy),
            *scenario.notices,
            *plan.prediction.warnings,
            *choice.warnings,
        ),
        settings={
            "scenario": scenario.tables,
            "policy": policy,
            "seed": seed,
            "replications": replications,
        },
    )


def _figures(values: Iterable[float]) -> pd.Series:
    return pd.Series([float(f"{value:.{_DIGITS}g}") for value in values], dtype=float)


def _counts(values: Iterable[float]) -> pd.Series:
    """Integers if all the values are whole, so that 250 units are not written as 250.0."""
    figures = _figures(values)
    are_whole = (figures % 1 == 0).all() and (figures < _LARGEST_COUNT).all()
    return figures.astype(np.int64) if are_whole else figures


def _dates(times: Sequence[float], time: Time) -> pd.Series:
    """The day of each time. All are missing if periods have no dates."""
    days = {each: time.date_at(each) for each in set(times)}
    return pd.Series(np.array([days[each] for each in times], dtype="datetime64[ms]"))


def _table(lines: Sequence[Line], rule: Rule, facts: Facts) -> pd.DataFrame:
    time = facts.time
    due = [line.due for line in lines]
    columns = {
        "period": _counts(line.period for line in lines),
        "date": _dates([line.time for line in lines], time),
        "supplier": pd.Series([line.release.supplier for line in lines], dtype=str),
        "item": pd.Series([line.release.item for line in lines], dtype=str),
        "units": _counts(line.units for line in lines),
        "due": _dates(due, time) if time.calendar else _counts(due),
        "cost": _figures(line.price.cost for line in lines),
        "emissions": _figures(line.price.emissions for line in lines),
        "reason": pd.Series(list(map(Reasons(rule, facts).of, lines)), dtype=str),
    }
    return pd.DataFrame(columns)
