"""`model = "adaptive"`: tunes the adaptive rule, and predicts from fresh paths."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.item_groups import share_charges
from greensource.analysis.execution.tuning.sellers import sellers
from greensource.analysis.models.adaptive.cautions import cautions, unmet_targets
from greensource.analysis.models.adaptive.options import AdaptiveOptions
from greensource.analysis.models.adaptive.portfolio import Portfolio, portfolios
from greensource.analysis.models.adaptive.prediction import FORECAST, Whole, simulated
from greensource.analysis.models.adaptive.shadow_price import Limited, within_limit
from greensource.errors import EmissionLimitError, InfeasibleError
from greensource.policies.plan import TUNED_WORLDS, Plan, Prediction
from greensource.policies.rules import Adaptive
from greensource.scenarios.randomness.streams import PLANNING, TUNING
from greensource.scenarios.schema.buyer import Facts

_HERE = Compute(workers=1)
# What items emit together but not alone depends a little on their rules, so it is measured again.
_MOST_CORRECTIONS = 3


class _Proposal(NamedTuple):
    portfolio: Portfolio
    limited: Limited

    @property
    def rule(self) -> Adaptive:
        sources = {item: tuned.sources for item, tuned in self.limited.rules.items()}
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
            {name: whole.means[name] for name in FORECAST},
            warnings=tuple(cautions(facts, self, sold_by, best.limited, whole)),
            status="heuristic",
            details=details,
        )
        return Plan(best.rule, prediction, self.model)

    def _best(
        self, facts: Facts, sold_by: Mapping[str, Sequence[str]], backend: Backend
    ) -> _Proposal:
        ways = portfolios(facts, self, sold_by)
        proposals = [self._proposal(facts, portfolio, backend) for portfolio in ways]
        if len(proposals) == 1:
            return proposals[0]

        def merit(proposal: _Proposal) -> tuple[int, float]:
            whole = self._checked(facts, proposal, backend)
            return len(unmet_targets(facts, self, proposal.limited, whole)), whole.objective

        return min(proposals, key=merit)

    def _checked(self, facts: Facts, proposal: _Proposal, backend: Backend) -> Whole:
        return simulated(facts, proposal.rule, self, proposal.portfolio.effort, backend, TUNING)

    def _proposal(self, facts: Facts, portfolio: Portfolio, backend: Backend) -> _Proposal:
        if self.max_emissions is None:
            return _Proposal(portfolio, Limited(portfolio.tuned(backend), 0.0))
        divisor = facts.time.divisor
        limit = self.max_emissions * divisor
        has_returns = any(item.returns for item in facts.items.values())
        adds_up = not has_returns and (len(facts.items) == 1 or not share_charges(facts))
        for _ in range(_MOST_CORRECTIONS):
            proposal = _Proposal(portfolio, within_limit(portfolio, backend, limit))
            if adds_up:
                break
            excess = self._checked(facts, proposal, backend).most_emissions - self.max_emissions
            if excess <= 0:
                break
            limit = min(limit, proposal.limited.emissions) - excess * divisor
        return proposal
