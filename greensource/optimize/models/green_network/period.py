"""The variables and constraints of model (15) for one period, given which sites are open."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import pyomo.core as pyo

from greensource.errors import InputError
from greensource.optimize.models.green_network.inputs import (
    COST,
    EMISSIONS,
    OutletKey,
    Output,
    Problem,
)
from greensource.optimize.solver.expressions import Block, Expression, Row, Variable
from greensource.policies.rules.network import Route


def weighted_sum(terms: Iterable[tuple[float, Expression]]) -> Expression:
    """The sum of each rate times its amount, without the terms whose rate is zero."""
    return pyo.quicksum(float(rate) * amount for rate, amount in terms if rate)


class _Need(NamedTuple):
    """A centre's need for a part: at one level or, with None, at all levels together."""

    centre: str
    part: str
    level: str | None = None


class Period:
    """One period's flows, on a block of their own.

    The block has the parts `bought` and the products `sent` along each route, the products
    `assembled` at each centre, those `sold` and `unsold` in each zone, and the units by which
    each outlet is `short` of its target. Each has an upper bound, so that a switch can close it.

    Attributes:
        capacity_rows: The constraint of each capacity that something is made within.
        hard_service_rows: By outlet, the constraint that forbids a shortfall, if that is asked.
        profit: Before fixed costs and carbon: (1).
        greenness: The value of the products sold and the parts bought, each times its level: (2).
        emissions: Those of open sites included.
        most_emissions: A bound on them.
    """

    def __init__(self, block: Block, problem: Problem, period: int, is_open: Variable) -> None:
        self.block = block
        self.period = period
        self._problem = problem
        self._is_open = is_open
        self.capacity_rows: dict[Output, Row] = {}
        self.hard_service_rows: dict[OutletKey, Row] = {}

        self._most_sent, most_made = self._ceilings()
        self._add_flows(most_made)
        self._assemble_what_is_sent()
        self._buy_what_is_assembled()
        self._keep_to_capacities()
        self._idle_closed_sites()
        self._levels_sent = self._sell_what_arrives()
        self._meet_service_levels()
        self._add_up()

    def _ceilings(self) -> tuple[dict[OutletKey, float], dict[str, float]]:
        """The most that is sent to each outlet, and of each product to all of them."""
        problem = self._problem
        by_product = dict.fromkeys(problem.facts.products, 0.0)
        if not problem.options.as_published:
            by_outlet = {key: each.ceiling[self.period] for key, each in problem.outlets.items()}
            for key, ceiling in by_outlet.items():
                by_product[key.product] += ceiling
            return by_outlet, by_product
        # Every unit shipped earns revenue, so only the centres' capacities set a limit.
        lines = dict.fromkeys(
            (route.origin, route.item, route.level) for route in problem.deliveries
        )
        for centre, product, level in lines:
            by_product[product] += self._line_capacity(centre, product, level)
        for key, outlet in problem.outlets.items():
            by_product[key.product] += outlet.target[self.period]
        return {key: by_product[key.product] for key in problem.outlets}, by_product

    def _line_capacity(self, centre: str, product: str, level: str) -> float:
        capacities = self._problem.capacities
        outputs = (Output(centre, product, level), Output(centre))
        limits = [capacities[output][self.period] for output in outputs if output in capacities]
        if not limits:
            raise InputError(
                "as_published earns revenue on every unit shipped, so each centre needs a "
                f"capacity, and {centre} has none for {product} at the level {level}."
            )
        return float(min(limits))

    def _most_parts(self, most_made: dict[str, float]) -> dict[str, float]:
        """The most of each part that could be needed, with each product at its hungriest level."""
        facts = self._problem.facts
        most: dict[str, float] = defaultdict(float)
        for product, made in most_made.items():
            bills = [facts.products[product].needs(level) for level in facts.levels]
            for part in facts.parts:
                most[part] += made * max(_units_of(part, bill) for bill in bills)
        return most

    def _add_flows(self, most_made: dict[str, float]) -> None:
        problem = self._problem
        most_parts = self._most_parts(most_made)

        def bounds_on_purchase(_: Block, *index: str) -> tuple[float, float]:
            route = Route(*index)
            usable = problem.purchases[route].usable[self.period]
            return 0, most_parts[route.item] / usable if usable > 0 else 0

        def bounds_on_delivery(_: Block, *index: str) -> tuple[float, float]:
            return 0, self._most_sent[OutletKey.served_by(Route(*index))]

        self.block.bought = pyo.Var(list(problem.purchases), bounds=bounds_on_purchase)
        self.block.sent = pyo.Var(list(problem.deliveries), bounds=bounds_on_delivery)

    def _assemble_what_is_sent(self) -> None:
        """A centre assembles of each product and level just what it sends to the zones: (4)."""
        block = self.block
        sent: dict[Output, list[Variable]] = defaultdict(list)
        for route in self._problem.deliveries:
            sent[Output.sent_along(route)].append(block.sent[route])
        block.assembled = pyo.Var(list(sent), within=pyo.NonNegativeReals)
        block.all_sent = pyo.Constraint(
            list(sent), rule=lambda _, *line: block.assembled[line] == pyo.quicksum(sent[line])
        )

    def _buy_what_is_assembled(self) -> None:
        """A centre buys just the parts that its products take, and enough of each level: (3)."""
        block = self.block
        problem = self._problem
        balance: dict[_Need, list[tuple[float, Variable]]] = defaultdict(list)
        for (centre, product, level), assembled in block.assembled.items():
            for (part, wanted), units in problem.facts.products[product].needs(level).items():
                balance[_Need(centre, part)].append((-units, assembled))
                if wanted is not None:
                    balance[_Need(centre, part, wanted)].append((-units, assembled))
        for route, activity in problem.purchases.items():
            usable = activity.usable[self.period]
            if usable <= 0:
                continue
            balance[_Need(route.end, route.item)].append((usable, block.bought[route]))
            of_this_level = _Need(route.end, route.item, route.level)
            if of_this_level in balance:
                balance[of_this_level].append((usable, block.bought[route]))
        block.parts_balance = pyo.ConstraintList()
        for need, terms in balance.items():
            surplus = weighted_sum(terms)
            block.parts_balance.add(surplus == 0 if need.level is None else surplus >= 0)

    def _keep_to_capacities(self) -> None:
        """A supplier (6) or a centre (7) makes at most its capacity, and only if it is open."""
        block = self.block
        made: dict[Output, list[Variable]] = defaultdict(list)
        for route in self._problem.purchases:
            made[Output.sent_along(route)].append(block.bought[route])
        for line, assembled in block.assembled.items():
            made[Output(*line)].append(assembled)
        for output in list(made):
            made[Output(output.site)] += made[output]
        block.within_capacity = pyo.ConstraintList()
        for output, capacity in self._problem.capacities.items():
            if made[output]:
                room = capacity[self.period] * self._is_open[output.site]
                row = block.within_capacity.add(pyo.quicksum(made[output]) <= room)
                self.capacity_rows[output] = row

    def _idle_closed_sites(self) -> None:
        """Nothing leaves a closed site, even one that has no capacity to say so.

        The flows under one switch share one bound: a supplier's of a part, or a centre's of a
        product to a zone.
        """
        block = self.block
        groups: dict[tuple[str, ...], list[Variable]] = defaultdict(list)
        for route in self._problem.purchases:
            groups[route.origin, route.item].append(block.bought[route])
        for route in self._problem.deliveries:
            groups[route.origin, route.end, route.item].append(block.sent[route])
        block.only_if_open = pyo.ConstraintList()
        for (site, *_), flows in groups.items():
            bound = max(flow.ub for flow in flows)
            block.only_if_open.add(pyo.quicksum(flows) <= bound * self._is_open[site])

    def _sell_what_arrives(self) -> dict[OutletKey, list[str]]:
        """What reaches a zone is sold or unsold. Returns the levels that can reach each outlet."""
        block = self.block
        problem = self._problem
        arriving: dict[tuple[str, ...], list[Variable]] = defaultdict(list)
        for route in problem.deliveries:
            arriving[route.end, route.item, route.level].append(block.sent[route])

        def bounds_on_unsold(_: Block, zone: str, product: str, level: str) -> tuple[float, float]:
            return 0, self._most_sent[OutletKey(zone, product)]

        def sold_or_not(_: Block, *index: str) -> Row:
            return block.sold[index] + block.unsold[index] == pyo.quicksum(arriving[index])

        block.sold = pyo.Var(list(arriving), within=pyo.NonNegativeReals)
        block.unsold = pyo.Var(list(arriving), bounds=bounds_on_unsold)
        block.sold_or_not = pyo.Constraint(list(arriving), rule=sold_or_not)

        def levels_reaching(key: OutletKey) -> list[str]:
            return [level for level in problem.facts.levels if (*key, level) in arriving]

        return {key: levels_reaching(key) for key in problem.outlets}

    def _meet_service_levels(self) -> None:
        """Supply and shortfall together reach each outlet's target: (14).

        Unless the model is as published, no more is sold than is expected to be demanded.
        """
        block = self.block
        outlets = self._problem.outlets
        options = self._problem.options

        def bounds_on_shortfall(_: Block, zone: str, product: str) -> tuple[float, float]:
            return 0, outlets[OutletKey(zone, product)].target[self.period]

        block.short = pyo.Var(list(outlets), bounds=bounds_on_shortfall)
        block.service_level = pyo.ConstraintList()
        block.within_demand = pyo.ConstraintList()
        for key, outlet in outlets.items():
            levels = self._levels_sent[key]
            sold = pyo.quicksum(block.sold[*key, level] for level in levels)
            supplied = sold + pyo.quicksum(block.unsold[*key, level] for level in levels)
            block.service_level.add(supplied + block.short[key] >= outlet.target[self.period])
            if options.hard:
                self.hard_service_rows[key] = block.service_level.add(block.short[key] <= 0)
            if levels and not options.as_published:
                block.within_demand.add(sold <= outlet.expected[self.period])
                block.within_demand.add(supplied <= self._most_sent[key])

    def _add_up(self) -> None:
        block = self.block
        problem = self._problem
        period = self.period
        revenue = []
        green_revenue = []
        charges = []
        for key, outlet in problem.outlets.items():
            price = outlet.price[period]
            charges.append((outlet.shortage[:, period], block.short[key]))
            for level in self._levels_sent[key]:
                revenue.append((price, block.sold[*key, level]))
                green_revenue.append((price * problem.facts.levels[level], block.sold[*key, level]))
                charges.append((outlet.unsold[:, period], block.unsold[*key, level]))
        scores = []
        for flows, activities in (
            (block.bought, problem.purchases),
            (block.sent, problem.deliveries),
        ):
            for route, activity in activities.items():
                charges.append((activity.total[:, period], flows[route]))
                scores.append((activity.score[period], flows[route]))
        costs = [(charge[COST], amount) for charge, amount in charges]
        emissions = [(charge[EMISSIONS], amount) for charge, amount in charges]
        for site, charge in problem.fixed.items():
            emissions.append((charge[EMISSIONS, period], self._is_open[site]))

        self.profit = weighted_sum(revenue) - weighted_sum(costs)
        self.greenness = weighted_sum(green_revenue) + weighted_sum(scores)
        self.emissions = weighted_sum(emissions)
        self.most_emissions = float(sum(rate * amount.ub for rate, amount in emissions))


def _units_of(part: str, bill: dict[tuple[str, str | None], float]) -> float:
    """How many of a part a bill takes, at all levels together."""
    return sum(units for (needed, _), units in bill.items() if needed == part)
