"""A model's plans for items that share nothing: made one at a time, and merged into one."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.item_groups import facts_of, share_a_cap, share_charges
from greensource.errors import GreensourceError, Notice
from greensource.formatting import number
from greensource.optimize.model import Model
from greensource.policies.metrics import metric_named
from greensource.policies.plan import Limit, Plan, Prediction, Promise, Series
from greensource.policies.rules import Schedule, for_item
from greensource.scenarios.schema.buyer import Facts

# Enough to outweigh sending a task to a worker.
_ITEMS_IN_A_TASK = 8


def can_plan_by_item(model: Model, facts: Facts) -> bool:
    """Whether the model's plan for each item alone is its plan for all of them."""
    if len(facts.items) < 2 or not model.is_separable(facts):
        return False
    return not (facts.correlations or share_a_cap(facts) or share_charges(facts))


def plan_by_item(model: Model, facts: Facts, compute: Compute) -> Plan:
    """The model's schedule for each item alone, as one plan.

    Raises:
        GreensourceError: Whatever the model raises, with the item's name.
    """
    names = list(facts.items)
    also = model.candidates(facts)[:1]
    tasks = [
        (model, facts_of(facts, names[first : first + _ITEMS_IN_A_TASK], also))
        for first in range(0, len(names), _ITEMS_IN_A_TASK)
    ]
    with Backend(compute) as backend:
        plans = {item: plan for part in backend.map(_plans, tasks) for item, plan in part.items()}
    predictions = {item: plan.prediction for item, plan in plans.items()}
    return Plan(_schedule(plans), _prediction(predictions, facts), model.model)


def _plans(model: Model, facts: Facts) -> dict[str, Plan]:
    also = model.candidates(facts)[:1]
    plans = {}
    for item in facts.items:
        try:
            plans[item] = model.make_plan(facts_of(facts, [item], also))
        except GreensourceError as error:
            raise type(error)(f"Item {item!r}: {error}") from error
    return plans


def _schedule(plans: Mapping[str, Plan]) -> Schedule:
    orders = {}
    for item, plan in plans.items():
        assert isinstance(plan.rule, Schedule)
        orders[item] = for_item(plan.rule.orders, item) or {}
    return Schedule.model_construct(orders=orders)


def _prediction(by_item: Mapping[str, Prediction], facts: Facts) -> Prediction:
    predictions = list(by_item.values())
    gaps = [each.gap for each in predictions if each.gap is not None]
    doubts = [each.status for each in predictions if each.status != "optimal"]
    return replace(
        predictions[0],
        values=_values(predictions, facts),
        promises=tuple(_promises(predictions)),
        warnings=tuple(_warnings(by_item)),
        status=doubts[0] if doubts else "optimal",
        # The whole is no further from its bound than the furthest of its parts.
        gap=max(gaps) if len(gaps) == len(predictions) else None,
        details=_added([each.details for each in predictions]) | {"planned_by_item": True},
    )


def _values(predictions: Sequence[Prediction], facts: Facts) -> dict[str, float]:
    """The sums over the items, but for the fill rate, which is a share of all their demand."""
    values: dict[str, float] = defaultdict(float)
    for prediction in predictions:
        for metric, value in prediction.values.items():
            values[metric] += value
    if "fill_rate" in values:
        time = facts.time
        demand = sum(item.demand.means(time.horizon).sum() for item in facts.items.values())
        short = values["units_short"] * time.divisor
        values["fill_rate"] = max(0.0, 1 - float(short / demand)) if demand else float(not short)
    return dict(values)


def _added(tables: Sequence[Mapping[str, object]]) -> dict[str, object]:
    """Tables merged key by key. Amounts add up, and of anything else the first stands."""
    by_key: dict[str, list[object]] = defaultdict(list)
    for table in tables:
        for key, value in table.items():
            by_key[key].append(value)
    merged: dict[str, object] = {}
    for key, values in by_key.items():
        if inner := [each for each in values if isinstance(each, Mapping)]:
            merged[key] = _added(inner)
        elif amounts := [each for each in values if isinstance(each, float)]:
            merged[key] = math.fsum(amounts)
        else:
            merged[key] = values[0]
    return merged


def _promises(predictions: Sequence[Prediction]) -> Iterator[Promise]:
    """Those about an item stand. Those about a total add up, and so do their risks."""
    totals: dict[Series, list[Promise]] = defaultdict(list)
    for prediction in predictions:
        for promise in prediction.promises:
            series = next(iter(promise.limits[0].terms))
            if series.item is None:
                totals[series].append(promise)
            else:
                yield promise
    for series, parts in totals.items():
        risk = sum(each.allowed for each in parts)
        if len(parts) == len(predictions) and risk < 1:
            most = math.fsum(each.limits[0].at_most for each in parts)
            text = f"{metric_named(series.name).label} of at most {number(most)}"
            yield Promise(text, (Limit({series: 1.0}, most, "horizon"),), risk)


def _warnings(by_item: Mapping[str, Prediction]) -> Iterator[Notice]:
    """Each kind once: in the words of the first item that has it, with a count of the items."""
    by_name: dict[str, dict[str, Notice]] = defaultdict(dict)
    for item, prediction in by_item.items():
        for notice in prediction.warnings:
            by_name[notice.name].setdefault(item, notice)
    for notices in by_name.values():
        item, first = next(iter(notices.items()))
        whom = f"Only {item} has this warning."
        if len(notices) > 1:
            whom = f"{len(notices):,} items have such a warning, the first being {item}."
        yield replace(first, message=f"{first.message} {whom}")
