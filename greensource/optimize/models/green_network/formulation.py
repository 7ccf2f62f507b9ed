"""Model (15) as a mixed-integer programme."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from greensource.arrays import Array
from greensource.errors import InputError
from greensource.optimize.model import SolverOptions
from greensource.optimize.models.green_network.inputs import COST, EMISSIONS, Problem
from greensource.optimize.solver.highs import Solved, solve
from greensource.policies.rules.network import Route

# Flows below this share of the largest that their lane could carry are the solver's dust.
_DUST = 1e-11

Flows = dict[Route, Array]
Groups = defaultdict[Any, list[Any]]


@dataclass(frozen=True)
class _Totals:
    """One period's sums. `profit` is before fixed costs and carbon."""

    profit: Any
    greenness: Any
    emissions: Any
    most_emissions: float


def _dot(terms: Iterable[tuple[Any, Any]]) -> Any:
    return pyo.quicksum(float(rate) * amount for rate, amount in terms if rate)


class Programme:
    """`service` holds the rows of a hard service level by product, and `capacity` those of
    (6) and (7) by item, or by "suppliers" and "centres" for whole sites.
    """

    def __init__(self, problem: Problem, hard: bool, as_published: bool) -> None:
        self.problem, self._hard, self._as_published = problem, hard, as_published
        self.service: Groups = defaultdict(list)
        self.capacity: Groups = defaultdict(list)
        self.model = model = pyo.ConcreteModel()
        model.open = pyo.Var(list(problem.sites), within=pyo.Binary)
        model.period = pyo.Block(range(len(problem.first_periods)))
        kinds = [
            self._period(block, period)
            for block, period in zip(model.period.values(), problem.first_periods, strict=True)
        ]
        counts = np.bincount(problem.kind_of_period)
        fixed = [(rate, model.open[name]) for name, rate in problem.fixed.items()]
        model.carbon = pyo.Block()
        emissions = [kinds[kind].emissions for kind in problem.kind_of_period]
        carbon_cost = self._carbon(emissions, max(kind.most_emissions for kind in kinds))
        self.profit = (
            _dot(zip(counts, (kind.profit for kind in kinds), strict=True))
            - _dot((rate[COST].sum(), switch) for rate, switch in fixed)
            - carbon_cost
        )
        self.greenness = _dot(zip(counts, (kind.greenness for kind in kinds), strict=True))

    def _carbon(self, emissions: list[Any], most: float) -> Any:
        if self.problem.facts.carbon.regime == "none":
            return 0
        return self.problem.carbon.add_to(self.model.carbon, emissions, most)

    def _ceilings(self, t: int) -> tuple[dict[tuple[str, str], float], dict[str, float]]:
        """The most that is sent to each outlet, and of each product to all of them."""
        problem = self.problem
        totals = dict.fromkeys(problem.facts.products, 0.0)
        if not self._as_published:
            for (_, product), outlet in problem.outlets.items():
                totals[product] += outlet.ceiling[t]
            return {key: outlet.ceiling[t] for key, outlet in problem.outlets.items()}, totals
        for line in dict.fromkeys((r.origin, r.item, r.level) for r in problem.deliveries):
            limits = [problem.capacities[k][t] for k in (line, line[:1]) if k in problem.capacities]
            if not limits:
                raise InputError(
                    "as_published earns revenue on every unit shipped, so each centre needs a "
                    f"capacity, and {line[0]} has none for {line[1]} at the level {line[2]}."
                )
            totals[line[1]] += min(limits)
        for (_, product), outlet in problem.outlets.items():
            totals[product] += outlet.target[t]
        return {key: totals[key[1]] for key in problem.outlets}, totals

    def _period(self, block: Any, t: int) -> _Totals:
        problem, facts = self.problem, self.problem.facts
        ceilings, products = self._ceilings(t)
        parts: dict[str, float] = defaultdict(float)
        for name, most in products.items():
            bills = [facts.products[name].needs(level) for level in facts.levels]
            for part in facts.parts:
                parts[part] += most * max(
                    sum(units for need, units in bill.items() if need[0] == part) for bill in bills
                )

        def most_bought(_: Any, *route: str) -> tuple[float, float]:
            usable = problem.purchases[Route(*route)].usable[t]
            return 0, parts[route[2]] / usable if usable > 0 else 0

        block.bought = pyo.Var(list(problem.purchases), bounds=most_bought)
        block.sent = pyo.Var(
            list(problem.deliveries), bounds=lambda _, *route: (0, ceilings[route[1:3]])
        )
        self._balance_parts(block, t)
        self._limit_sites(block, t, ceilings)
        flows = [(a, block.bought[route]) for route, a in problem.purchases.items()]
        flows += [(a, block.sent[route]) for route, a in problem.deliveries.items()]
        sales, charges = self._serve_outlets(block, t, ceilings)
        charges += [(activity.total[:, t], flow) for activity, flow in flows]
        emitting = [(rate[EMISSIONS], amount) for rate, amount in charges]
        emitting += [(rate[EMISSIONS, t], self.model.open[n]) for n, rate in problem.fixed.items()]
        return _Totals(
            _dot((price, sold) for price, _, sold in sales)
            - _dot((rate[COST], amount) for rate, amount in charges),
            _dot((price * score, sold) for price, score, sold in sales)
            + _dot((activity.score[t], flow) for activity, flow in flows),
            _dot(emitting),
            float(sum(rate * amount.ub for rate, amount in emitting)),
        )

    def _balance_parts(self, block: Any, t: int) -> None:
        """(3) and (4): a centre buys what its products take, and of any level that they name."""
        problem = self.problem
        lines: Groups = defaultdict(list)
        for route in problem.deliveries:
            lines[route.origin, route.item, route.level].append(block.sent[route])
        block.assembled = pyo.Var(list(lines), within=pyo.NonNegativeReals)
        block.all_sent = pyo.Constraint(
            list(lines), rule=lambda _, *line: block.assembled[line] == pyo.quicksum(lines[line])
        )
        balance: Groups = defaultdict(list)
        for centre, product, level in lines:
            for (part, wanted), units in problem.facts.products[product].needs(level).items():
                for key in dict.fromkeys([(centre, part, None), (centre, part, wanted)]):
                    balance[key].append((-units, block.assembled[centre, product, level]))
        for route, activity in problem.purchases.items():
            term = activity.usable[t], block.bought[route]
            if activity.usable[t] > 0:
                balance[route.end, route.item, None].append(term)
                if (route.end, route.item, route.level) in balance:
                    balance[route.end, route.item, route.level].append(term)
        block.parts_balance = pyo.ConstraintList()
        for (_, _, wanted), terms in balance.items():
            block.parts_balance.add(_dot(terms) == 0 if wanted is None else _dot(terms) >= 0)

    def _limit_sites(self, block: Any, t: int, ceilings: dict[tuple[str, str], float]) -> None:
        """(6) and (7), and rows that keep a closed site idle even where it has no capacity."""
        problem, is_open = self.problem, self.model.open
        made: Groups = defaultdict(list)
        gated: Groups = defaultdict(list)
        for route in problem.purchases:
            made[route.origin, route.item, route.level].append(block.bought[route])
            gated[route.origin, route.item].append(block.bought[route])
        for route in problem.deliveries:
            gated[route.origin, route.end, route.item].append(block.sent[route])
        for line, assembled in block.assembled.items():
            made[line].append(assembled)
        for line in list(made):
            made[line[:1]] += made[line]
        block.within_capacity, block.only_if_open = pyo.ConstraintList(), pyo.ConstraintList()
        for key, most in problem.capacities.items():
            if made[key]:
                row = block.within_capacity.add(
                    pyo.quicksum(made[key]) <= most[t] * is_open[key[0]]
                )
                whole = "suppliers" if key[0] in problem.facts.suppliers else "centres"
                self.capacity[whole, key[1] if len(key) > 1 else None].append((most[t], t, row))
        for key, flows in gated.items():
            largest = max(flow.ub for flow in flows)
            block.only_if_open.add(pyo.quicksum(flows) <= largest * is_open[key[0]])

    def _serve_outlets(
        self, block: Any, t: int, ceilings: dict[tuple[str, str], float]
    ) -> tuple[list[tuple[float, float, Any]], list[tuple[Array, Any]]]:
        """(14). Returns the sales with their price and level, and the charges on the rest."""
        problem = self.problem
        arriving: Groups = defaultdict(list)
        for route in problem.deliveries:
            arriving[route.end, route.item, route.level].append(block.sent[route])
        block.sold = pyo.Var(list(arriving), within=pyo.NonNegativeReals)
        block.unsold = pyo.Var(list(arriving), bounds=lambda _, *key: (0, ceilings[key[:2]]))
        block.short = pyo.Var(
            list(problem.outlets), bounds=lambda _, *key: (0, problem.outlets[key].target[t])
        )
        block.sold_or_not = pyo.Constraint(
            list(arriving),
            rule=lambda _, *key: block.sold[key] + block.unsold[key] == pyo.quicksum(arriving[key]),
        )
        block.service_level, block.within_demand = pyo.ConstraintList(), pyo.ConstraintList()
        sales, charges = [], []
        for key, outlet in problem.outlets.items():
            levels = [(*key, level) for level in problem.facts.levels if (*key, level) in arriving]
            sold = pyo.quicksum(block.sold[level] for level in levels)
            supplied = sold + pyo.quicksum(block.unsold[level] for level in levels)
            block.service_level.add(supplied + block.short[key] >= outlet.target[t])
            if self._hard:
                self.service[key[1]].append(block.service_level.add(block.short[key] <= 0))
            if levels and not self._as_published:
                block.within_demand.add(sold <= outlet.expected[t])
                block.within_demand.add(supplied <= ceilings[key])
            charges.append((outlet.shortage[:, t], block.short[key]))
            for level in levels:
                sales.append((outlet.price[t], problem.facts.levels[level[2]], block.sold[level]))
                charges.append((outlet.unsold[:, t], block.unsold[level]))
        return sales, charges

    def require_greenness(self, least: float) -> Any:
        self.model.del_component("green_enough")
        self.model.green_enough = pyo.Constraint(expr=self.greenness + self._nothing() >= least)
        return self.model.green_enough

    def _nothing(self) -> Any:
        """A term that keeps a sum an expression where all of its rates are zero."""
        return 0 * next(iter(self.model.open.values()))

    def maximise(
        self, objective: Any, options: SolverOptions, limits: dict[str, list[Any]] | None = None
    ) -> Solved:
        self.model.del_component("objective")
        self.model.objective = pyo.Objective(expr=objective + self._nothing(), sense=pyo.maximize)
        return solve(self.model, options, limits)

    def flows(self) -> tuple[Flows, Flows]:
        """The purchases and deliveries that are not zero, with their units in each period."""
        blocks = list(self.model.period.values())

        def found(name: str, routes: Iterable[Route]) -> Flows:
            flows = {}
            for route in routes:
                variables = [getattr(block, name)[route] for block in blocks]
                units = np.array([v.value if v.value > _DUST * v.ub else 0.0 for v in variables])
                if units.any() and self.model.open[route.origin].value:
                    flows[route] = units[self.problem.kind_of_period]
            return flows

        return found("bought", self.problem.purchases), found("sent", self.problem.deliveries)
