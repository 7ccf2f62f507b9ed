"""A baseline: the one schedule with the least mean cost over sampled futures."""

from __future__ import annotations

from collections.abc import Callable, Set

import numpy as np

from greensource.optimize import planned_facts as planned
from greensource.optimize.blocks.ending import with_following_periods
from greensource.optimize.blocks.schedule_problem import ScheduleProblem
from greensource.optimize.blocks.supply import Supply, at_means
from greensource.optimize.models.sample_average.inputs import futures_as_of, sampled_futures
from greensource.optimize.models.sample_average.options import SampleOptions
from greensource.policies.plan import Plan, Prediction
from greensource.policies.rules import Schedule
from greensource.scenarios.schema.buyer import Facts


class SampleAverage(SampleOptions):
    """The schedule with the least mean cost over sampled futures, which is also its prediction."""

    # Sampling takes in all randomness but that of capacity, which bounds the orders at its mean.
    plans_for = (
        planned.MULTI_PERIOD
        | planned.PURCHASING_TERMS
        | planned.ENDING
        | planned.SHELF_LIFE
        | planned.RANDOM_LEAD_TIMES
        | planned.RANDOM_DUE
        | planned.RANDOM_DEFECTS
        | planned.AUTOCORRELATION
        | planned.CORRELATIONS
    )
    plans_for_open_orders = True
    claims_best_outcome = True

    def planned_facts(self) -> Set[str]:
        return self.plans_for | self.facts_switched_on()

    def is_separable(self, facts: Facts) -> bool:
        return self.max_emissions is None

    def plan(self, facts: Facts) -> Plan:
        # Checking a scenario reads only the options, and need not wait for Pyomo.
        from greensource.optimize.models.sample_average.formulation import best_orders

        mean_supply, futures = self._inputs(facts)
        orders, solved, cautions = best_orders(facts, mean_supply, futures, self)
        forecasts = [future.forecast(orders, facts).values for future in futures]

        def mean(metric: str) -> float:
            return float(np.mean([forecast[metric] for forecast in forecasts]))

        prediction = Prediction(
            {metric: mean(metric) for metric in forecasts[0]},
            warnings=(*cautions, *solved.warnings),
            status=solved.status,
            gap=solved.gap,
        )
        return Plan(mean_supply.schedule(orders), prediction, self.model)

    @property
    def replanning_effort(self) -> int:
        return self.samples

    def prepared_for(self, later: Facts) -> Callable[[Facts], Schedule]:
        """What plans again within a run. All but the carbon market is sampled once."""
        from greensource.optimize.blocks.purchasing import KeptPurchases
        from greensource.optimize.models.sample_average.formulation import best_orders

        mean_supply, futures = self._inputs(later)
        kept = KeptPurchases()

        def plan_again(now: Facts) -> Schedule:
            supply = mean_supply.as_of(now)
            found = best_orders(now, supply, futures_as_of(now, futures, self), self, kept)
            return supply.schedule(found.orders)

        return plan_again

    def _inputs(self, facts: Facts) -> tuple[Supply, list[ScheduleProblem]]:
        """The supply at its means, and the futures."""
        suppliers = self.candidates(facts)
        ahead = with_following_periods(facts, suppliers, self)
        futures = sampled_futures(facts, ahead, self)
        return Supply.of(ahead, suppliers, self, at_means(ahead)), futures
