"""Equations (15) to (33) as a mixed-integer programme with three objectives."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo

from greensource.arrays import Array
from greensource.optimize.blocks.purchasing import Purchases, constrain, variables
from greensource.optimize.models.closed_loop.inputs import Problem
from greensource.optimize.models.closed_loop.scenario_set import SIDES, Decisions
from greensource.scenarios.fields import dotted


class Programme:
    """`objectives` are all to be minimised, so the green score is there with its sign changed."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.futures = problem, list(problem.futures.values())
        self.model = model = pyo.ConcreteModel()
        self.limits: dict[str, list[Any]] = {}
        self.purchases = Purchases(model, problem.supply, self._most_needed())
        self.trips = self._trucks()
        self.decisions = Decisions(self.purchases.decisions, self.trips)
        self._name_order_limits()
        stock, self.imbalance = self._balance()
        self._no_hoarding()

        shape = (len(self.futures), len(problem.carbon.offer))
        emitted = variables(model, "emitted", shape, pyo.Reals)
        sums = [self._total("emissions", place) + stock["emissions"] for place in range(shape[0])]
        constrain(model, "emissions", emitted, np.array(sums), equal=True)
        spent = variables(model, "spent", shape[:1], pyo.Reals)
        costs = [self._total("cost", place).sum() for place in range(shape[0])]
        costs = np.array(costs) + stock["cost"].sum() + self._carbon(emitted)
        constrain(model, "costs", spent, costs, equal=True)

        penalty = problem.imbalance_price() * self.imbalance
        self.objectives = {
            "cost": self._robust("cost", spent) + penalty,
            "emissions": self._robust("emissions", emitted.sum(axis=1))
            + (penalty if problem.options.as_published else 0),
        }
        if problem.green is not None:
            self.objectives["green_score"] = (
                -problem.green_score(self.decisions.orders) + 0 * spent[0]
            )

    def _total(self, side: str, future: int) -> Any:
        return sum(self.futures[future].parts(side, self.decisions).values())

    def _most_needed(self) -> Array:
        """No one order need exceed an item's whole demand. This also bounds the green score."""
        totals = np.max([future.demand.sum(axis=1) for future in self.futures], axis=0)
        owed = np.array([max(0.0, -stock.item.initial_stock) for stock in self.problem.stocks])
        return np.repeat((totals + owed)[:, None], len(self.problem.carbon.offer), axis=1)

    def _name_order_limits(self) -> None:
        supply = self.problem.supply
        for place, row in zip(
            np.ndindex(supply.capacity.shape), self.model.capacity.values(), strict=True
        ):
            item, supplier = supply.items[place[0]], supply.suppliers[place[1]]
            if supply.capacity[place] <= self.purchases.largest[place]:
                self.limits.setdefault(f"the capacity of {supplier} for {item}", []).append(row)
        if supply.min_order.any():
            rows = self.model.minimum_order.values()
            for (_, s, _), row in zip(np.ndindex(supply.capacity.shape), rows, strict=True):
                self.limits.setdefault(f"the min_order of {supply.suppliers[s]}", []).append(row)

    def _trucks(self) -> Any:
        """(27) to (33) as intended: at most one truck a shipment, its load within its bracket."""
        model, fleet = self.model, self.problem.fleet
        loads = self.purchases.orders.sum(axis=0)
        if not fleet:
            return np.zeros((0, loads.shape[1]))
        trips = variables(model, "trip", (len(fleet), loads.shape[1]), pyo.Binary)
        least, most = np.array(self.problem.brackets()).T[..., None]
        routes = np.array([place for place, _, _ in fleet])
        for s in dict.fromkeys(routes):
            own, name = routes == s, self.problem.supply.suppliers[s]
            constrain(model, f"one_truck_{s}", trips[own].sum(axis=0), 1)
            constrain(model, f"load_fills_{s}", (least * trips)[own].sum(axis=0), loads[s])
            fits = constrain(model, f"load_fits_{s}", loads[s], (most * trips)[own].sum(axis=0))
            label = f"the largest truck from {name}, which holds {most[own].max():,.10g}"
            self.limits[label] = list(fits.values())
        return trips

    def _balance(self) -> tuple[dict[str, Any], Any]:
        """(26). The stock plan rests on `planned` arrivals; a scenario's miss is its imbalance."""
        model, problem, options = self.model, self.problem, self.problem.options
        demand = np.array([future.demand for future in self.futures])
        mean = np.array([stock.demand for stock in problem.stocks])
        self.planned = variables(model, "planned", mean.shape, pyo.Reals)
        constrain(model, "nothing_sent_back", mean - demand.max(axis=0), self.planned)
        model.stock = pyo.Block(range(len(problem.stocks)))
        charges: dict[str, Any] = dict.fromkeys(SIDES, 0)
        for i, (name, stock) in enumerate(zip(problem.supply.items, problem.stocks, strict=True)):
            block, item, key = model.stock[i], stock.item, dotted(["items", name])
            for side, charge in stock.add_to(block, self.planned[i]).items():
                charges[side] = charges[side] + charge
            self.limits[f"{key}.initial_stock = {item.initial_stock:.10g}"] = [block.opening_stock]
            if item.max_stock is not None:
                rows = list(block.storage_limit.values())
                self.limits[f"{key}.max_stock = {item.max_stock:.10g}"] = rows
            if not options.as_published:
                block.backlog_cleared = pyo.Constraint(expr=block.net[mean.shape[1] - 1] >= 0)
                if item.unmet == "lost":
                    block.lost.fix(0)

        arrivals = np.array([future.arrivals(self.decisions.orders) for future in self.futures])
        over, under = (
            variables(model, n, demand.shape, pyo.NonNegativeReals) for n in ("over", "under")
        )
        constrain(
            model, "imbalance", over - under, arrivals - demand - self.planned + mean, equal=True
        )
        for i, name in enumerate(problem.supply.items if options.min_supply else ()):
            supplied = arrivals[:, i].sum(axis=1) + model.stock[i].opening
            rows = constrain(
                model, f"served_{i}", options.min_supply * demand[:, i].sum(axis=1), supplied
            )
            self.limits[f"min_supply = {options.min_supply:g} for {name}"] = list(rows.values())
        imbalance = problem.probabilities @ (over + under).sum(axis=(1, 2))
        return charges, imbalance + self._overdue(arrivals)

    def _overdue(self, arrivals: Any) -> Any:
        """Expected backlog beyond `max_backlog`. Unpriced, demand waits for cheap periods."""
        problem, total = self.problem, 0
        expected = np.tensordot(problem.probabilities, arrivals, axes=1)
        for i, stock in problem.watched_backlogs():
            block, shape = self.model.stock[i], stock.demand.shape
            level = variables(block, "expected_net", shape, pyo.Reals)
            before = np.append(block.opening, level[:-1])
            constrain(
                block, "expected_balance", level, before + expected[i] - stock.demand, equal=True
            )
            overdue = variables(block, "overdue", shape, pyo.NonNegativeReals)
            constrain(
                block,
                "backlog_limit",
                -level - problem.options.backlog_share * stock.demand,
                overdue,
            )
            total += overdue.sum()
        return total

    def _no_hoarding(self) -> None:
        """The score grows with every unit bought, so without this it buys what nobody wants."""
        problem, orders = self.problem, self.decisions.orders
        if (multiple := problem.options.supply_ceiling) is None:
            return
        unused = (problem.supply.due >= orders.shape[2]) | (problem.supply.usable == 0)
        constrain(self.model, "only_what_arrives", orders[unused], 0)
        supplied, room = problem.expected_supply(orders), multiple * problem.most_of_use()
        for i, name in enumerate(problem.supply.items):
            # Where nothing can arrive in time the sum is a number, which makes no constraint.
            total = supplied[i] + 0 * orders[i, 0, 0]
            rows = constrain(self.model, f"wanted_{i}", total, room[i])
            self.limits[f"max_supply = {multiple:g} for {name}"] = list(rows.values())

    def _carbon(self, emitted: Any) -> Any:
        """(23): one set of trades covers every scenario. A tax is paid on each one's emissions."""
        problem, carbon = self.problem, self.problem.carbon
        if not problem.capped:
            return (np.array([future.carbon.offer for future in self.futures]) * emitted).sum(
                axis=1
            )
        covered = variables(self.model, "provided_for", carbon.offer.shape, pyo.Reals)
        needed = (
            emitted - np.array([future.carbon.granted for future in self.futures]) + carbon.granted
        )
        if carbon.each_period:
            constrain(self.model, "within_allowances", needed, covered)
        else:
            constrain(self.model, "within_allowances", needed.sum(axis=1), covered.sum())
        return carbon.add_to(self.model, covered, self._most_emissions())

    def _most_emissions(self) -> float:
        """A bound on one period's emissions, for the switches that a bank of allowances needs."""
        largest, stocks = self.purchases.largest, self.problem.stocks
        full = Decisions(self.problem.supply.counts(largest), np.ones(self.trips.shape))
        bought = max(np.max(sum(f.parts("emissions", full).values())) for f in self.futures)
        reach = 3 * (largest.sum() + self._most_needed()[:, 0].sum())
        reach += sum(abs(stock.item.initial_stock) for stock in stocks)
        kept = reach * max(np.max(sum(stock.rates("emissions"))) for stock in stocks)
        return float(bought + kept + np.abs(self.problem.carbon.granted).max())

    def _robust(self, side: str, totals: Any) -> Any:
        """(18) and (21), or (19) and (22). Mean absolute deviation is twice mean shortfall."""
        chances = self.problem.probabilities
        mean = variables(self.model, f"mean_{side}", (1,), pyo.Reals)
        constrain(self.model, f"is_mean_{side}", mean, chances @ totals, equal=True)
        below = variables(self.model, f"below_mean_{side}", totals.shape, pyo.NonNegativeReals)
        constrain(self.model, f"deviation_{side}", mean - totals, below)
        weight = getattr(self.problem.options.deviation_weights, side)
        return mean[0] + 2 * weight * (chances @ below)

    def solution(self) -> tuple[Decisions, Array]:
        """The decisions, free of the solver's noise, and the arrivals in the stock plan."""
        value, orders = np.vectorize(pyo.value, otypes=[float]), self.purchases.solution()
        trips, fleet = value(self.trips), self.problem.fleet
        routes = np.array([place for place, _, _ in fleet], dtype=int)
        sizes = np.array([truck.size for _, _, truck in fleet])
        for s in dict.fromkeys(routes):
            room, load = sizes[routes == s] @ trips[routes == s], orders[:, s].sum(axis=0)
            orders[:, s] *= np.where(load > room, room / np.maximum(load, 1e-300), 1.0)
        trips = trips * (orders.sum(axis=0) > 0)[routes]
        return Decisions(self.problem.supply.counts(orders), trips), value(self.planned)
