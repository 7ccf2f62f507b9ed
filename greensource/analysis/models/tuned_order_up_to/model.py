"""A baseline with no formula at all: the order-up-to rule that did best in simulation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.item_groups import share_a_cap, share_charges
from greensource.analysis.execution.tuning.predicted import PREDICTED
from greensource.analysis.execution.tuning.sellers import sellers
from greensource.analysis.execution.tuning.sharing import settings_to_try
from greensource.analysis.models.tuned_order_up_to.cautions import cautions
from greensource.analysis.models.tuned_order_up_to.family import rule_of
from greensource.analysis.models.tuned_order_up_to.options import TunedOptions
from greensource.analysis.models.tuned_order_up_to.separately import (
    ITEMS_IN_A_GROUP,
    tuned_separately,
)
from greensource.analysis.models.tuned_order_up_to.together import (
    Proposal,
    judged,
    tuned_together,
)
from greensource.policies.plan import Plan, Prediction
from greensource.scenarios.closing_values import at_most_their_cost
from greensource.scenarios.schema.buyer import Facts

# Tuning items together takes time as the square of their number.
_MOST_TUNED_TOGETHER = 8
_HERE = Compute(workers=1)


class TunedOrderUpTo(TunedOptions):
    """Tunes each item's level, and the shares unless they are given, for least mean cost.

    The cost is the net one where the business continues. Orders are rounded to the suppliers'
    terms, and the store is kept on every tuning path if it can be. Where an order has a fixed
    charge, a minimum size or a price break, each item's reorder point is tuned too.
    """

    plans_by_simulation: ClassVar[bool] = True

    def plan(self, facts: Facts) -> Plan:
        return self.plan_with(facts, _HERE)

    def plan_with(self, facts: Facts, compute: Compute) -> Plan:
        """The same plan, with a portfolio's items spread over the workers that `compute` allows."""
        sold_by = sellers(facts, self.usable_suppliers(facts))
        # A single group is not worth a pool that nobody asked for.
        most_here = 1 if compute.scheduler or compute.workers else ITEMS_IN_A_GROUP
        with Backend(compute if len(facts.items) > most_here else _HERE) as backend:
            searched = at_most_their_cost(facts)
            proposals = list(self._proposals(searched, sold_by, backend))
            best = min(judged(searched, proposals, self, backend), key=lambda each: each.merit)
            if searched is not facts:
                [best] = judged(facts, [best.proposal], self, backend)
        prediction = Prediction(
            {name: best.means[name] for name in PREDICTED},
            warnings=tuple(cautions(facts, sold_by, best)),
            status="heuristic",
        )
        return Plan(rule_of(*best.proposal), prediction, self.model)

    def _proposals(
        self, facts: Facts, sold_by: Mapping[str, Sequence[str]], backend: Backend
    ) -> Iterator[Proposal]:
        if len(facts.items) == 1:
            yield tuned_together(facts, self, backend)
            return
        are_tied = share_charges(facts) or share_a_cap(facts)
        if are_tied and len(facts.items) <= _MOST_TUNED_TOGETHER:
            yield tuned_together(facts, self, backend)
            if not _terms_may_differ(facts):
                return
        for setting in settings_to_try(facts, sold_by):
            yield tuned_separately(facts, self, sold_by, setting, backend)


def _terms_may_differ(facts: Facts) -> bool:
    """Whether each item may want a supplier or a batch of its own, which a joint search misses."""
    return any(supplier.items or supplier.price_breaks for supplier in facts.suppliers.values())
