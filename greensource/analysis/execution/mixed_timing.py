"""The warning for a comparison in which some policies see demand before they order."""

from __future__ import annotations

from collections.abc import Iterable

from greensource.analysis.execution.evaluation import Case
from greensource.errors import InputError, Notice
from greensource.formatting import listing
from greensource.policies.rules import BuyerRule, FactoryRule, PythonRule, Rule
from greensource.scenarios.distributions.unbounded import PoissonProcess
from greensource.scenarios.offers import Offers
from greensource.scenarios.schema.buyer import Facts

MIXED_TIMING = "mixed-timing"

# Ordering after demand gains one step of it. A step below this share of the others' time between
# orders gains next to nothing, and the policy is then truly one of continuous review.
_TINY_STEP = 0.05


def review_of(rule: Rule, facts: Facts) -> float | None:
    """The periods between a rule's decisions, or None if it decides after each demand."""
    if isinstance(rule, BuyerRule):
        return rule.timing(facts, Offers.of(facts, set(rule.pairs(facts)))).every
    if not isinstance(rule, PythonRule | FactoryRule):
        return 1.0
    try:
        policy = rule.build(facts)
    except InputError:
        # It has run, so its code is on the workers alone, and cannot be asked here.
        return 1.0
    return None if getattr(policy, "after_demand", None) else 1.0


def ordering_after_demand(case: Case) -> list[str]:
    """The policies of a buyer that decide after each demand."""
    facts = case.planned
    assert isinstance(facts, Facts)
    return [policy for policy, plan in case.plans.items() if review_of(plan.rule, facts) is None]


def _mixed_in(case: Case) -> Notice | None:
    facts = case.planned
    if len(case.plans) < 2 or not isinstance(facts, Facts):
        return None
    if all(isinstance(item.demand, PoissonProcess) for item in facts.items.values()):
        return None
    reviews = {policy: review_of(plan.rule, facts) for policy, plan in case.plans.items()}
    after = [policy for policy, review in reviews.items() if review is None]
    before = {policy: review for policy, review in reviews.items() if review is not None}
    step = facts.time.step
    if not after or not before or step < _TINY_STEP * min(before.values()):
        return None
    return Notice(
        MIXED_TIMING,
        f"The comparison mixes ordering after demand ({listing(after)}) with ordering before it "
        f"({listing(list(before))}). Ordering after it gains a step's knowledge of demand "
        f"(time.step = {step:g}), so a lead may come from the timing and not from the rule.",
    )


def mixed_timing(cases: Iterable[Case]) -> list[Notice]:
    """The warning of the first of these cases that earns one. Their policies have already run."""
    for case in cases:
        notice = _mixed_in(case)
        if notice:
            return [notice]
    return []
