"""`model = "adaptive"`: tunes the adaptive rule, and predicts from fresh paths."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import ClassVar, NamedTuple

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.item_groups import share_charges
from greensource.analysis.execution.tuning.predicted import PREDICTED
from greensource.analysis.execution.tuning.sellers import sellers
from greensource.analysis.models.adaptive.cautions import cautions, short_items, unmet_targets
from greensource.analysis.models.adaptive.options import AdaptiveOptions
from greensource.analysis.models.adaptive.portfolio import Portfolio, portfolios
from greensource.analysis.models.adaptive.prediction import Whole, simulated
from greensource.analysis.models.adaptive.shadow_price import Limited, PriceSearch
from greensource.errors import EmissionLimitError, InfeasibleError
from greensource.policies.plan import TUNED_WORLDS, Plan, Prediction
from greensource.policies.rules import Adaptive
from greensource.scenarios.randomness.streams import PLANNING, TUNING
from greensource.scenarios.schema.buyer import Facts

_HERE = Compute(workers=1)
# What items emit together but not alone depends a little on their rules, so it is measured again.
_MOST_CORRECTIONS = 4
# That ends once no more than this share of the limit is unused.
_CLOSE = 0.01


class _Proposal(NamedTuple):
    portfolio: Portfolio
    limited: Limited

    @property
    def rule(self) -> Adaptive:
        horizon = self.portfolio.stated_horizon
        sources = {
            item: {supplier: each.over(horizon) for supplier, each in tuned.sources.items()}
            for item, tuned in self.limited.rules.items()
        }
        review = self.portfolio.review
        is_default = review == self.portfolio.facts.time.step
        return Adaptive.model_construct(sources=sources, review=None if is_default else review)


class AdaptiveModel(AdaptiveOptions):
    """Tunes the adaptive rule for least cost, under the scenario's own randomness.

    The cost is the net one where the business continues. Each item is tuned by itself. Items that
    share charges are tuned in a few ways, and the way that is best for the whole buyer is kept.
    """

    plans_by_simulation: ClassVar[bool] = True

    def plan(self, facts: Facts) -> Plan:
        return self.plan_with(facts, _HERE)

    def plan_with(self, facts: Facts, compute: Compute) -> Plan:
        """The same plan, with the items spread over the workers that `compute` allows."""
        sold_by = sellers(facts, self.candidates(facts))
        with Backend(compute if len(facts.items) > 1 else _HERE) as backend:
            best = self._best(facts, sold_by, backend)
            whole = simulated(facts, best.rule, self, best.portfolio.effort, backend, PLANNING)
        if reasons := unmet_targets(facts, self, best.limited, whole):
            least = max(whole.emissions, best.limited.emissions / facts.time.divisor)
            if self.max_emissions is not None and least > self.max_emissions:
                raise EmissionLimitError(" ".join(reasons), least)
            raise InfeasibleError(" ".join(reasons))
        details: dict[str, object] = {"paths": whole.paths}
        if self.max_emissions is not None:
            details["shadow_price"] = best.limited.shadow_price
        if tuned_against := list(self.other_worlds(facts)):
            details[TUNED_WORLDS] = tuned_against
        prediction = Prediction(
            {name: whole.means[name] for name in PREDICTED},
            warnings=tuple(cautions(facts, self, sold_by, best.limited, whole)),
            status="heuristic",
            details=details,
        )
        return Plan(best.rule, prediction, self.model)

    def _best(
        self, facts: Facts, sold_by: Mapping[str, Sequence[str]], backend: Backend
    ) -> _Proposal:
        ways = portfolios(facts, self, sold_by)
        if self.max_emissions is None:
            proposals = [_Proposal(way, Limited(way.tuned(backend), 0.0)) for way in ways]
            return proposals[self._cheapest(facts, proposals, backend)]
        searches = [PriceSearch(way, backend) for way in ways]
        proposals = [
            _Proposal(way, Limited(search.unlimited, 0.0))
            for way, search in zip(ways, searches, strict=True)
        ]
        chosen = self._cheapest(facts, proposals, backend)
        return self._within(self.max_emissions, facts, proposals[chosen], searches[chosen], backend)

    def _cheapest(self, facts: Facts, proposals: Sequence[_Proposal], backend: Backend) -> int:
        """The place of the best for the whole buyer, of those that keep most fill rates."""
        if len(proposals) == 1:
            return 0
        merits = [
            (len(short_items(self, each.limited)), self._checked(facts, each, backend).objective)
            for each in proposals
        ]
        return merits.index(min(merits))

    def _checked(self, facts: Facts, proposal: _Proposal, backend: Backend) -> Whole:
        return simulated(facts, proposal.rule, self, proposal.portfolio.effort, backend, TUNING)

    def _within(
        self,
        limit: float,
        facts: Facts,
        unlimited: _Proposal,
        search: PriceSearch,
        backend: Backend,
    ) -> _Proposal:
        """The items' own emissions leave room for those of what they share, and of returns."""
        divisor = facts.time.divisor
        has_returns = any(item.returns for item in facts.items.values())
        if not has_returns and (len(facts.items) == 1 or not share_charges(facts)):
            return unlimited._replace(limited=search.within(limit * divisor))
        proposal = unlimited
        whole = self._checked(facts, proposal, backend)
        kept = []
        for _ in range(_MOST_CORRECTIONS):
            room = limit - whole.most_emissions
            # Aiming at the middle of what is close enough lets the corrections end.
            own_limit = proposal.limited.emissions + (room - _CLOSE * limit / 2) * divisor
            proposal = unlimited._replace(limited=search.within(own_limit))
            whole = self._checked(facts, proposal, backend)
            if whole.most_emissions <= limit:
                kept.append((whole.objective, proposal))
                if (
                    whole.most_emissions >= (1 - _CLOSE) * limit
                    or not proposal.limited.shadow_price
                ):
                    break
            elif proposal.limited.emissions > own_limit:
                break
        return min(kept, key=itemgetter(0))[1] if kept else proposal
