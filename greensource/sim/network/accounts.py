"""Turns a network's flows into profit, greenness, emissions and service."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from greensource.arrays import SLACK, Array
from greensource.errors import GreensourceError
from greensource.policies.metrics import component
from greensource.policies.plan import Series
from greensource.policies.rules.network import Route
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.distributions.registry import ZERO
from greensource.scenarios.schema.common import Rate
from greensource.sim.carbon import Market, Settlement, against_cap, settle
from greensource.sim.network.axes import each, grand_total, total
from greensource.sim.network.flows import Flows
from greensource.sim.network.greenness import scores_sold
from greensource.sim.network.paths import Paths
from greensource.sim.sums import share_kept

# Demand counts as met where less than this share of it is missing: solvers round.
_ROUNDING = 2e-7


class NetworkAccounts:
    """The measured periods of a block of replications.

    Its own arrays have the axes that `axes` describes. Those that it returns have every
    replication, on the first axis.
    """

    def __init__(self, paths: Paths, flows: Flows) -> None:
        self.layout = paths.layout
        self.facts = paths.layout.facts
        self._paths = paths
        self._with_warm_up = flows
        self._draws = paths.draws
        self._shape = (self.facts.time.horizon, paths.draws.rows)
        measured = np.s_[:, self.facts.time.warm_up :]
        self._shipped = paths.shipped[measured]
        self._defective = paths.defective[measured]
        self._demand = paths.demands[measured]
        self._sent = flows.sent[measured]
        self._unmet = flows.unmet[measured]
        self._held = flows.held[measured]
        self._closing = flows.closing[measured]
        self._sold = self._demand - self._unmet

    def _charged(self, rates: Sequence[Quantity], flow: Array) -> Array:
        """(periods, replications): each entry of a flow at its own rate."""
        if all(rate is ZERO for rate in rates):
            return np.zeros((self.facts.time.horizon, 1))
        return total(self._draws.measured(rates) * flow)

    def _freight(self, side: str, routes: list[Route], flow: Array) -> Array:
        lanes = self.facts.lanes
        rates = [lanes[route.origin][route.end].freight_of(route.item, side) for route in routes]
        return self._charged(rates, flow)

    @cached_property
    def _hauled(self) -> Array:
        """(periods, replications): weight times distance, over all the routes."""
        facts = self.facts
        weights = {name: goods.weight for name, goods in (facts.parts | facts.products).items()}

        def hauled(routes: list[Route], flow: Array) -> Array:
            loads = [weights[r.item] * facts.lanes[r.origin][r.end].distance for r in routes]
            return total(each(loads) * flow)

        parts = hauled(self.layout.purchases, self._shipped)
        return np.asarray(parts + hauled(self.layout.deliveries, self._sent))

    def _charges(self, side: str) -> dict[str, Array]:
        """Each component of "cost" or "emissions", by period."""
        facts = self.facts
        layout = self.layout

        def at(rates: Sequence[Rate], flow: Array) -> Array:
            return self._charged([getattr(rate, side) for rate in rates], flow)

        suppliers, centres = layout.rule.open_sites()
        fixed = [facts.suppliers[name].fixed for name in suppliers]
        fixed += [facts.centres[name].fixed for name in centres]
        lines = [facts.centres[r.origin].products[r.item][r.level] for r in layout.deliveries]
        freight_in = self._freight(side, layout.purchases, self._shipped)
        charges = {
            "fixed": at(fixed, np.ones(1)),
            "purchase": at([offer.purchase for offer in layout.offers], self._shipped),
            "assembly": at([line.assembly for line in lines], self._sent),
            "freight": freight_in + self._freight(side, layout.deliveries, self._sent),
            "transport": at([facts.transport.per_unit_distance], self._hauled),
            "shortage": at([market.shortage for _, _, market in facts.markets()], self._unmet),
            "unsold": at(
                [facts.products[name].unsold for _, name in layout.markets], self._closing
            ),
        }
        return {component(name, side).name: charged for name, charged in charges.items()}

    @cached_property
    def _emissions(self) -> dict[str, Array]:
        charges = self._charges("emissions")
        return {"emissions": sum(charges.values(), np.zeros(self._shape))} | charges

    @cached_property
    def _market(self) -> Market:
        return Market.drawn(self._draws.sampler)

    @cached_property
    def _settlement(self) -> Settlement:
        emitted = np.ascontiguousarray(self._emissions["emissions"].T)
        return settle(self.facts.carbon, self._market, emitted)

    @cached_property
    def _costs(self) -> dict[str, Array]:
        carbon_cost = np.ascontiguousarray(self._settlement.cost.T)
        charges = self._charges("cost") | {"carbon_cost": carbon_cost}
        return {"cost": sum(charges.values(), np.zeros(self._shape))} | charges

    @cached_property
    def _earnings(self) -> dict[str, Array]:
        """Greenness is the value of what is sold and bought, each weighted by its level's score."""
        facts = self.facts
        layout = self.layout
        prices = self._draws.measured([market.price for _, _, market in facts.markets()])
        revenue = total(prices * self._sold)
        scores = scores_sold(self._paths, self._with_warm_up)[:, facts.time.warm_up :]
        scores_bought = each([facts.levels[route.level] for route in layout.purchases])
        paid = [offer.purchase.cost for offer in layout.offers]
        greenness = total(prices * scores) + self._charged(paid, scores_bought * self._shipped)
        return {"profit": revenue - self._costs["cost"], "greenness": greenness, "revenue": revenue}

    def _level_shares(self, kind: str, routes: list[Route], flow: Array) -> dict[str, Array]:
        """Each greenness level's share of the products or parts moved."""
        whole = grand_total(flow)
        shares = {}
        for level in self.facts.levels:
            chosen = [index for index, route in enumerate(routes) if route.level == level]
            own = grand_total(flow[chosen])
            shares[f"{kind}_share[{level}]"] = own / np.where(whole > 0, whole, 1)
        return shares

    @cached_property
    def _missed(self) -> Array:
        """(markets, replications): the periods with unmet demand."""
        return np.asarray((self._unmet > _ROUNDING * self._demand).sum(axis=1, dtype=float))

    def _cycles(self) -> dict[str, Array]:
        """Every market is replenished once a period, so each period is a cycle of its own."""
        time = self.facts.time
        short = total(self._missed)
        cycles = np.full_like(short, time.horizon * len(self.layout.markets))
        return {
            "cycles": cycles / time.divisor,
            "cycles_short": short / time.divisor,
            "cycle_service": share_kept(short, cycles),
        }

    def _stockouts(self) -> dict[str, Array]:
        """The share of periods with unmet demand, over all markets and in each."""
        horizon = self.facts.time.horizon
        markets = self.layout.markets
        shares = {"stockouts": total(self._missed) / (horizon * len(markets))}
        for (zone, product), missed in zip(markets, self._missed, strict=True):
            shares[f"stockouts[{zone}, {product}]"] = missed / horizon
        return shares

    def _totals(self) -> dict[str, Array]:
        """The metrics that add up over the horizon, on the scenario's basis."""
        # Goods that are kept may yet be sold, so they count as unsold only at the end.
        unsold = self._closing.copy()
        unsold[self.layout.keeps, :-1] = 0
        units = {
            "units_short": self._unmet,
            "units_sold": self._sold,
            "units_unsold": unsold,
            "demand": self._demand,
            "units_assembled": self._sent,
            "parts_shipped": self._shipped,
            "parts_defective": self._defective,
        }
        series = self._earnings | self._costs | self._emissions
        series |= {name: total(flow) for name, flow in units.items()}
        totals = {name: total(values) for name, values in series.items()}
        totals |= against_cap(self.facts.carbon, self._market, self._settlement)
        return {name: values / self.facts.time.divisor for name, values in totals.items()}

    def metrics(self) -> dict[str, Array]:
        """One value of each metric for each replication, on the scenario's basis."""
        flows = self._with_warm_up
        totals = self._totals()
        metrics = {
            **totals,
            "fill_rate": share_kept(totals["units_short"], totals["demand"]),
            **self._cycles(),
            "on_hand": grand_total(self._held) / self.facts.time.horizon,
            "end_parts": _left_of(self._paths.shipped, flows.parts_left),
            "end_in_transit": _left_of(flows.sent, flows.in_transit),
            **self._level_shares("product", self.layout.deliveries, self._sent),
            **self._level_shares("part", self.layout.purchases, self._shipped),
            **self._stockouts(),
        }
        return {name: np.full(self._draws.rows, values) for name, values in metrics.items()}

    def by_item(self) -> dict[str, Array]:
        """(replications, products): the metrics that each product has of its own."""
        time = self.facts.time
        position = {name: index for index, name in enumerate(self.facts.products)}

        def summed(flow: Array) -> Array:
            by_product = np.zeros((len(position), *self._shape))
            for (_, product), own in zip(self.layout.markets, flow, strict=True):
                by_product[position[product]] += own
            return np.stack([total(own) for own in by_product]).T

        return {
            "demand": summed(self._demand) / time.divisor,
            "units_short": summed(self._unmet) / time.divisor,
            "on_hand": summed(self._held) / time.horizon,
        }

    def series(self, series: Series) -> Array:
        """(replications, periods). A series' item is a product, and its site a zone.

        Raises:
            GreensourceError: If the simulator records no such series.
        """
        return np.full(self._shape, self._by_period(series)).T

    def _by_period(self, series: Series) -> Array:
        by_market = {
            "demand": self._demand,
            "sold": self._sold,
            "unmet": self._unmet,
            "short": self._unmet,
            "held": self._held,
            "closing": self._closing,
        }
        if series.name in by_market:
            return total(by_market[series.name][self.layout.markets_in(series.site, series.item)])
        overall = self._earnings | self._costs | self._emissions
        if series.name in overall:
            return overall[series.name]
        raise GreensourceError(f"The network simulator records no series called {series.name!r}.")


def _left_of(moved: Array, left: Array) -> Array:
    """By replication: all that is left of a flow. Rounding leaves dust where nothing is."""
    units = total(left)
    return np.where(units < SLACK * grand_total(moved), 0.0, units)
