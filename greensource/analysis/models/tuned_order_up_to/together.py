"""Rules judged by the buyer's whole cost, and the search that tunes a few items in that way."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from greensource.analysis.execution.backends import Backend
from greensource.analysis.execution.evaluation import Case, evaluate
from greensource.analysis.execution.tuning.predicted import PREDICTED
from greensource.analysis.execution.tuning.sellers import sellers
from greensource.analysis.models.tuned_order_up_to.family import Choice, Family, rule_of
from greensource.analysis.models.tuned_order_up_to.options import TunedOptions
from greensource.analysis.models.tuned_order_up_to.splits import given_split, splits_to_try
from greensource.analysis.models.tuned_order_up_to.stages import Merit, best_rule, with_whole_demand
from greensource.analysis.stats.breaches import RANDOM_MINIMUM, STORE
from greensource.analysis.stats.ratios import for_mean, needed_for
from greensource.policies.metrics import as_judged, metric_named
from greensource.policies.plan import Plan
from greensource.scenarios.randomness.streams import TUNING
from greensource.scenarios.schema.buyer import Facts

# The limits that rounding to the terms cannot keep by itself.
AT_RISK = (STORE, RANDOM_MINIMUM)
_METRICS = (*PREDICTED, "replenishments", *(limit.metric for limit in AT_RISK))


class Proposal(NamedTuple):
    """A whole rule: each item's choice, and the periods between orders."""

    choices: Mapping[str, Choice]
    review: int = 1


class Judged(NamedTuple):
    """A rule, with its merit and the mean of each metric on the tuning paths."""

    proposal: Proposal
    merit: Merit
    means: dict[str, float]


def judged(
    facts: Facts, proposals: Sequence[Proposal], options: TunedOptions, backend: Backend
) -> list[Judged]:
    """Simulate these rules for the whole buyer, on the tuning paths."""
    plans: dict[str, Plan] = {}
    for proposal in proposals:
        # A rule that cannot run is refused at its first plan, which has the model's own name.
        name = f"{options.model} (trial {len(plans) + 1})" if plans else options.model
        plans[name] = Plan(rule_of(*proposal))
    kept = [name for each in _METRICS for name in needed_for(metric_named(each))]
    cases = [Case(facts, facts, plans)]
    [outcomes] = evaluate(
        cases, options.replications, options.seed, backend, purpose=TUNING, metrics=kept
    )
    objective = as_judged("cost", facts.time.ending).name
    found = []
    for proposal, outcome in zip(proposals, outcomes.values(), strict=True):
        means = {
            name: float(for_mean(metric_named(name), outcome.metrics).mean()) for name in _METRICS
        }
        found.append(Judged(proposal, Merit.of(means[STORE.metric], means[objective]), means))
    return found


def tuned_together(facts: Facts, options: TunedOptions, backend: Backend) -> Proposal:
    """The best rule found by varying one item at a time, and simulating all of them."""
    suppliers = options.usable_suppliers(facts)
    sold_by = sellers(facts, suppliers)
    if options.shares:
        splits = [given_split(options.shares, sold_by)]
    else:
        splits = splits_to_try(facts, suppliers, sold_by)
    families = [each for split in splits for each in Family(facts, split).with_price_breaks()]
    search = best_rule(families, with_whole_demand(facts, options.seed) == facts.items.keys())
    trials = next(search)
    while True:
        tried = judged(facts, [Proposal(trial.choices) for trial in trials], options, backend)
        try:
            trials = search.send([each.merit for each in tried])
        except StopIteration as end:
            return Proposal(end.value.choices)
