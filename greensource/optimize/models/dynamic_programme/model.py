"""The dynamic programme as a scenario names it: options in, a table of orders out."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from greensource.errors import Notice
from greensource.formatting import number, percent
from greensource.optimize import planned_facts as planned
from greensource.optimize.models.dynamic_programme.cautions import inexact_facts
from greensource.optimize.models.dynamic_programme.inputs import problem_of
from greensource.optimize.models.dynamic_programme.options import ProgrammeOptions
from greensource.policies.plan import Plan, Prediction
from greensource.policies.rules.table import OrderTable
from greensource.policies.yardstick import Yardstick
from greensource.scenarios.schema.buyer import Facts

if TYPE_CHECKING:
    from greensource.optimize.models.dynamic_programme.search import Optimum

# A plan that may be further than this share from the optimum is not called so.
_WIDEST_GAP = 0.005
# A start that takes more than this share of the horizon to forget shows in a run's means.
_LONGEST_SETTLING = 0.05


class DynamicProgramme(ProgrammeOptions):
    """The policy of least expected cost for one item, among those that order as a period starts."""

    plans_for = (
        planned.MULTI_PERIOD
        | planned.PURCHASING_TERMS
        | planned.LEAD_TIMES
        | planned.DEFECTS
        | planned.WARM_UP
        | planned.ENDING
    ) - (planned.STORAGE_LIMIT | planned.DISCARDING | {"lasting-demand"})

    def plan(self, facts: Facts) -> Plan:
        # Checking a scenario reads only the options, and need not wait for Numba.
        from greensource.optimize.models.dynamic_programme.search import optimum_of
        from greensource.optimize.models.dynamic_programme.tabulation import table_of

        problem = problem_of(facts, self.candidates(facts))
        optimum = optimum_of(problem, self)
        answer = optimum.answer
        rule = table_of(optimum.periods, answer.solution.layers)
        doubts = [*inexact_facts(problem), *self._doubts(optimum)]
        is_bounded = not doubts and not self.ignored_facts(facts, list(rule.suppliers))
        cost = answer.outlook.cost
        bound = min(answer.bound - optimum.grid_error, cost)
        gap = (cost - bound) / (max(abs(cost), abs(bound)) or 1.0)
        if is_bounded and gap > _WIDEST_GAP:
            doubts.append(_wide_gap(optimum, gap))
        is_optimal = is_bounded and not doubts
        details = _details(optimum) | {"bound": bound if is_bounded else None}
        if self.max_emissions is not None:
            details["shadow_price"] = answer.shadow_price
        unsettled = list(_of_the_long_run(optimum))
        if is_optimal and not unsettled and len(self.candidates(facts)) == len(facts.suppliers):
            binding = self.max_emissions if answer.shadow_price else None
            details |= Yardstick(optimum.periods.problem.long_run, binding).as_details()
        prediction = Prediction(
            answer.outlook.values,
            warnings=(*doubts, *unsettled),
            status="optimal" if is_optimal else "feasible",
            gap=gap if is_bounded else None,
            details=details,
        )
        return Plan(rule, prediction, self.model)

    def suppliers_used(self, facts: Facts, plan: Plan) -> list[str]:
        """Those in the table: every candidate that sells the item."""
        if isinstance(plan.rule, OrderTable):
            return list(plan.rule.suppliers)
        return self.candidates(facts)

    def _doubts(self, optimum: Optimum) -> Iterator[Notice]:
        """Why the programme's bound may not hold, though it knows every fact."""
        problem = optimum.periods.problem
        if optimum.answer.solution.is_unbounded:
            yield Notice(
                "closing-value-above-cost",
                "A unit left at the end can be worth more than it costs, and can be had in any "
                "amount, so no policy has the least net cost. The plan counts it at what it costs "
                "to buy and hold, and may end with more stock than demand calls for.",
            )
        if optimum.is_cramped:
            yield Notice(
                "narrow-grid",
                f"The policy meets the edge of its grid of {optimum.periods.grid.in_words()}, "
                "so one that holds, owes or orders more may cost less.",
            )
        if optimum.answer.shadow_price and problem.facts.time.warm_up and not problem.long_run:
            yield Notice(
                "limit-after-warm-up",
                "The plan puts its shadow price on the warm-up too, which max_emissions leaves "
                "out, so a cheaper policy may keep the limit.",
            )


def _wide_gap(optimum: Optimum, gap: float) -> Notice:
    answer = optimum.answer
    if optimum.grid_error > answer.outlook.cost - answer.bound:
        cause = f"its grid is coarse: {optimum.periods.grid.in_words()}. State a smaller step"
    elif answer.solution.forgoes_credit:
        cause = (
            "it hoards no clean units for their closing credit, and its tables may meet "
            "max_emissions loosely"
        )
    elif answer.shadow_price:
        cause = "no table that was found meets max_emissions closely"
    else:
        cause = "the search for the long run did not settle"
    return Notice(
        "wide-gap", f"The plan may be {percent(gap, digits=2)} from the optimum, since {cause}."
    )


def _of_the_long_run(optimum: Optimum) -> Iterator[Notice]:
    time = optimum.periods.problem.facts.time
    settling = optimum.answer.outlook.settling
    if settling - time.warm_up > _LONGEST_SETTLING * time.horizon:
        yield Notice(
            "short-warm-up",
            f"The prediction is for the long run, which takes about {number(settling)} periods to "
            f"reach, and time.warm_up is {time.warm_up}. For this horizon, use long_run = false.",
        )


def _details(optimum: Optimum) -> dict[str, object]:
    grid = optimum.periods.grid
    return {
        "long_run": grid.problem.long_run,
        "grid": {
            "step": grid.step,
            "lowest": grid.stocks.item(0),
            "highest": grid.stocks.item(-1),
            "states": grid.states,
            "price_points": grid.price_points,
            "exact": grid.is_exact and grid.price_points == 1,
            "error": optimum.grid_error,
            "chance_at_edge": float(max(optimum.answer.outlook.edges)),
            "in_words": grid.in_words(),
        },
    }
