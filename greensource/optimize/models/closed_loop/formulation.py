"""Equations (15) to (33) as a mixed-integer programme with three objectives."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import pyomo.core as pyo

from greensource.arrays import Array
from greensource.formatting import number
from greensource.optimize.blocks.deliveries import Deliveries, is_under_way
from greensource.optimize.blocks.ending import continues
from greensource.optimize.blocks.inventory import as_written
from greensource.optimize.blocks.purchasing import Purchases
from greensource.optimize.blocks.stock_balance import StockBalance
from greensource.optimize.blocks.supply import SIDES
from greensource.optimize.models.closed_loop.future import Decisions
from greensource.optimize.models.closed_loop.inputs import Problem
from greensource.optimize.models.closed_loop.stores import keep_within_stores
from greensource.optimize.solver.arrays import (
    as_expression,
    blocks,
    constrain,
    equate,
    fix_at_zero,
    new_model,
    share_that_fits,
    values_of,
    variables,
)
from greensource.optimize.solver.expressions import Expression, Expressions, Row

# Stock or backlog cannot pass this multiple of all orders and demand, even with returns.
_STOCK_BOUND_MULTIPLE = 3


class Programme:
    """One set of orders, trucks, stock and trades, with its totals in each future.

    Attributes:
        decisions: The orders and trips.
        planned: The arrivals that the one stock plan counts on, by item and period.
        imbalance: The expected units by which a future misses that plan, and overdue backlog.
        objectives: Cost, emissions and, given scores, the green score with its sign changed.
            All are to be minimised.
        limits: The constraints that a user can change, in the user's words.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.limits: dict[str, list[Row]] = defaultdict(list)
        self.model = new_model(is_under_way(problem.facts))

        self.purchases = Purchases(self.model, problem.supply, self._most_needed())
        self.decisions = Decisions(self.purchases.counts, self._trips())
        self._name_order_limits()
        self.planned = self._planned_arrivals()
        self._shelves = blocks(self.model, "stock", len(problem.stocks))
        self._balances = self._stock_plan()
        stock_charges = {side: sum(each.charges[side] for each in self._balances) for side in SIDES}
        arrivals = problem.arrivals(self.decisions.orders)
        missed = self._missed_units(arrivals)
        self._least_supply(arrivals)
        self.imbalance = missed + self._overdue(arrivals)
        self._no_hoarding()
        if not problem.options.as_published:
            for label, rows in keep_within_stores(
                self.model, problem, self.decisions.orders
            ).items():
                self.limits[label] += rows

        emitted = self._emissions(stock_charges["emissions"])
        spent = self._costs(stock_charges["cost"], emitted)
        self.objectives = self._objectives(spent, emitted)

    def _most_needed(self) -> Array:
        """No one order need exceed an item's whole demand. This also bounds the green score."""
        demand = self.problem.demand
        owed = np.array([stock.opening_backlog for stock in self.problem.stocks])
        by_item = demand.sum(axis=2).max(axis=0) + owed
        return np.repeat(by_item[:, None], demand.shape[-1], axis=1)

    def _trips(self) -> Expressions:
        """A shipment goes in at most one truck, of the size meant for its load: (27) to (33)."""
        model = self.model
        fleet = self.problem.fleet
        loads = self.purchases.orders.sum(axis=0)
        shape = (len(fleet.names), loads.shape[-1])
        if not fleet.names:
            return np.zeros(shape)
        trips = variables(model, "trip", shape, pyo.Binary)
        for supplier in fleet.suppliers_served:
            own = fleet.supplier == supplier
            least = (fleet.least_load[own, None] * trips[own]).sum(axis=0)
            room = (fleet.size[own, None] * trips[own]).sum(axis=0)
            constrain(model, f"one_truck_{supplier}", trips[own].sum(axis=0), 1)
            constrain(model, f"load_fills_{supplier}", least, loads[supplier])
            fits = constrain(model, f"load_fits_{supplier}", loads[supplier], room)
            name = self.problem.supply.suppliers[supplier]
            largest = number(fleet.size[own].max(), 10)
            self.limits[f"the largest truck from {name}, which holds {largest}"] = fits
        return trips

    def _name_order_limits(self) -> None:
        supply = self.problem.supply
        purchases = self.purchases
        orders = [tuple(index) for index in np.argwhere(supply.on_offer)]
        for index, row in zip(orders, purchases.capacity_rows, strict=True):
            item, supplier, _ = index
            if supply.capacity[index] <= purchases.largest[index]:
                label = f"the capacity of {supply.suppliers[supplier]} for {supply.items[item]}"
                self.limits[label].append(row)
        if purchases.sizes.pack_rows:
            self.limits["pack_size and whole_units"] = purchases.sizes.pack_rows
        if purchases.minimum_rows:
            for (_, supplier, _), row in zip(orders, purchases.minimum_rows, strict=True):
                self.limits[f"the min_order of {supply.suppliers[supplier]}"].append(row)

    def _planned_arrivals(self) -> Expressions:
        """The stock plan may allow for the highest demand, but never for sending goods back."""
        mean = self.problem.mean_demand
        planned = variables(self.model, "planned", mean.shape, pyo.Reals)
        constrain(self.model, "nothing_sent_back", mean - self.problem.demand.max(axis=0), planned)
        return planned

    def _stock_plan(self) -> list[StockBalance]:
        """Each item's stock follows planned arrivals and mean demand."""
        problem = self.problem
        unavoidable = np.tensordot(
            problem.probabilities, problem.arrivals(np.zeros(problem.supply.capacity.shape)), axes=1
        )
        balances = []
        for index, name in enumerate(problem.supply.items):
            block = self._shelves[index]
            stock = problem.stocks[index]
            item = stock.item
            room = stock.room(Deliveries.on_time(unavoidable[index]))
            balance = StockBalance(block, stock, Deliveries.on_time(self.planned[index]), room)
            self.limits[as_written(name, item, "initial_stock")] = balance.opening_rows
            if item.max_stock is not None:
                self.limits[as_written(name, item, "max_stock")] = balance.storage_rows
            if not problem.options.as_published:
                # Otherwise the cheapest plan leaves demand unserved.
                constrain(block, "backlog_cleared", 0, balance.net[-1])
                if stock.loses:
                    fix_at_zero(balance.lost)
            balances.append(balance)
        return balances

    def _missed_units(self, arrivals: Expressions) -> Expression:
        """A future's arrivals less its demand miss the stock plan's by its imbalance: (26).

        Returns the expected imbalance, over or under.
        """
        problem = self.problem
        over = variables(self.model, "over", arrivals.shape, pyo.NonNegativeReals)
        under = variables(self.model, "under", arrivals.shape, pyo.NonNegativeReals)
        miss = arrivals - problem.demand - self.planned + problem.mean_demand
        equate(self.model, "imbalance", over - under, miss)
        return problem.probabilities @ (over + under).sum(axis=(1, 2))

    def _least_supply(self, arrivals: Expressions) -> None:
        """In every future, each item's supply reaches the share `min_supply` of its demand."""
        share = self.problem.options.min_supply
        if not share:
            return
        for index, name in enumerate(self.problem.supply.items):
            wanted = share * self.problem.demand[:, index].sum(axis=1)
            supplied = arrivals[:, index].sum(axis=1) + self._balances[index].opening
            rows = constrain(self.model, f"served_{index}", wanted, supplied)
            self.limits[f"min_supply = {share:g} for {name}"] = rows

    def _overdue(self, arrivals: Expressions) -> Expression:
        """Expected backlog beyond `max_backlog`. Unpriced, demand would wait for cheap periods."""
        problem = self.problem
        expected = np.tensordot(problem.probabilities, arrivals, axes=1)
        total = 0
        for index, stock in problem.watched_backlogs().items():
            block = self._shelves[index]
            net = variables(block, "expected_net", stock.demand.shape, pyo.Reals)
            before = np.append(self._balances[index].opening, net[:-1])
            equate(block, "expected_balance", net, before + expected[index] - stock.demand)
            overdue = variables(block, "overdue", stock.demand.shape, pyo.NonNegativeReals)
            tolerated = problem.options.backlog_share * stock.demand
            constrain(block, "backlog_limit", -net - tolerated, overdue)
            total += overdue.sum()
        return total

    def _no_hoarding(self) -> None:
        """Orders arrive in time, and supply stays within `max_supply` times what is of use.

        The green score grows with every unit bought, so without this it buys what nobody wants.
        """
        problem = self.problem
        multiple = problem.options.supply_ceiling
        if multiple is None:
            return
        orders = self.decisions.orders
        brings_nothing = (problem.supply.due >= orders.shape[-1]) | (problem.supply.usable == 0)
        constrain(self.model, "only_what_arrives", orders[brings_nothing], 0)
        supplied = problem.expected_supply(orders)
        room = multiple * problem.most_of_use()
        for index, name in enumerate(problem.supply.items):
            total = as_expression(supplied[index], self.decisions.counts.replenishments[0])
            rows = constrain(self.model, f"wanted_{index}", total, room[index])
            self.limits[f"max_supply = {multiple:g} for {name}"] = rows

    def _emissions(self, of_stock: Expressions) -> Expressions:
        """By future and period, the emissions of buying, returns and stock: (16)."""
        totals = self.problem.in_each_future(
            lambda future: future.total("emissions", self.decisions) + of_stock
        )
        emitted = variables(self.model, "emitted", totals.shape, pyo.Reals)
        equate(self.model, "emissions", emitted, totals)
        return emitted

    def _costs(self, of_stock: Expressions, emitted: Expressions) -> Expressions:
        """By future, the cost of buying, returns, stock and carbon: (15)."""
        buying = self.problem.in_each_future(
            lambda future: future.total("cost", self.decisions).sum()
        )
        spent = variables(self.model, "spent", buying.shape, pyo.Reals)
        equate(self.model, "costs", spent, buying + of_stock.sum() + self._carbon_cost(emitted))
        return spent

    def _carbon_cost(self, emitted: Expressions) -> Expressions:
        """One set of trades covers the emissions of every future: (23). A tax is paid in each."""
        problem = self.problem
        periods = problem.supply.periods
        if not problem.capped:
            tax = problem.in_each_future(lambda future: future.carbon.least_price(periods))
            return (tax * emitted).sum(axis=1)
        carbon = problem.carbon
        covered = variables(self.model, "provided_for", carbon.offer.shape, pyo.Reals)
        # Trades are priced against the mean grant, so a future with less needs that much more.
        granted = problem.in_each_future(lambda future: future.carbon.granted)
        needed = emitted[:, : carbon.horizon] - granted + carbon.granted
        if carbon.each_period:
            constrain(self.model, "within_allowances", needed, covered)
        else:
            constrain(self.model, "within_allowances", needed.sum(axis=1), covered.sum())
        following = problem.probabilities @ emitted[:, carbon.horizon :]
        return carbon.add_to(self.model, np.append(covered, following), self._most_emissions())

    def _most_emissions(self) -> float:
        """A bound on one period's emissions, for the switches that a bank of allowances needs."""
        problem = self.problem
        largest = self.purchases.largest
        everything = Decisions(problem.supply.counts(largest), np.ones(self.decisions.trips.shape))
        bought = problem.in_each_future(lambda future: future.total("emissions", everything)).max()
        units = _STOCK_BOUND_MULTIPLE * (largest.sum() + self._most_needed()[:, 0].sum())
        units += sum(abs(stock.item.initial_stock) for stock in problem.stocks)
        units += problem.supply.on_the_way.sum()
        kept = units * max(np.max(sum(stock.rates("emissions"))) for stock in problem.stocks)
        return float(bought + kept + np.abs(problem.carbon.granted).max())

    def _objectives(self, spent: Expressions, emitted: Expressions) -> dict[str, Expression]:
        """Robust cost and emissions with the price of imbalance, (18) and (19), and the score."""
        problem = self.problem
        penalty = problem.imbalance_price() * self.imbalance
        objectives = {
            "cost": self._mean_and_deviation("cost", spent) + penalty,
            "emissions": self._mean_and_deviation("emissions", emitted.sum(axis=1)),
        }
        if continues(problem.facts):
            for side in SIDES:
                objectives[side] = objectives[side] - self._closing_credit(side)
        if problem.options.as_published:
            objectives["emissions"] = objectives["emissions"] + penalty
        if problem.green is not None:
            score = problem.green_score(self.decisions.orders)
            objectives["green_score"] = as_expression(-score, spent[0])
        return objectives

    def _closing_credit(self, side: str) -> Expression:
        """The worth of the expected change in position, which makes an objective a net one."""
        problem = self.problem
        acquired = problem.in_each_future(lambda future: future.acquired(self.decisions.orders))
        expected = np.tensordot(problem.probabilities, acquired, axes=1)
        gains = np.array([each.lost - each.discarded for each in self._balances])
        changes = (expected - problem.mean_demand + gains).sum(axis=1)
        return problem.worth(side).surplus @ changes

    def _mean_and_deviation(self, side: str, totals: Expressions) -> Expression:
        """The mean of the futures' totals, plus lambda times their mean absolute deviation.

        That deviation is twice the mean shortfall below the mean, which is linear: (21), (22).
        """
        chances = self.problem.probabilities
        mean = variables(self.model, f"mean_{side}", (1,), pyo.Reals)
        equate(self.model, f"is_mean_{side}", mean, chances @ totals)
        below = variables(self.model, f"below_mean_{side}", totals.shape, pyo.NonNegativeReals)
        constrain(self.model, f"deviation_{side}", mean - totals, below)
        return mean[0] + 2 * self.problem.options.deviation_weights.of(side) * (chances @ below)

    def solution(self) -> tuple[Decisions, Array]:
        """The decisions, free of the solver's noise, and the arrivals in the stock plan."""
        fleet = self.problem.fleet
        orders = self.purchases.solution()
        trips = values_of(self.decisions.trips)
        for supplier in fleet.suppliers_served:
            own = fleet.supplier == supplier
            room = fleet.size[own] @ trips[own]
            orders[:, supplier] *= share_that_fits(orders[:, supplier].sum(axis=0), room)
        orders = self.purchases.sizes.cleaned(orders)
        # A truck that costs nothing may have been sent empty.
        trips = np.where(orders.sum(axis=0)[fleet.supplier] > 0, trips, 0.0)
        return Decisions(self.problem.supply.counts(orders), trips), values_of(self.planned)
