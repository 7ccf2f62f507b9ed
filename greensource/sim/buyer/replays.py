"""One rule, replayed with many sets of parameters on paths that are drawn and set up once."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.policies.rules import BuyerRule
from greensource.scenarios.offers import Offers
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.buyer.accounts import emissions_to_settle
from greensource.sim.buyer.books import Books, Charged
from greensource.sim.buyer.keeping import kept_by_period
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.rule_arrays import RuleArrays, read_only
from greensource.sim.buyer.sizing import sizing
from greensource.sim.buyer.supply import opening_pairs
from greensource.sim.carbon import settle
from greensource.sim.sums import across, over_periods


class Totals(NamedTuple):
    """(replications, items): what each item causes alone, over the whole horizon.

    Attributes:
        cost: With no shared charge, and no carbon settled.
        shipped: (replications, offers).
        shared_cost: (replications, 1): that of orders, deliveries and trucks.
        shared_emissions: Likewise.
        carbon_cost: (replications, 1): the settlement of all emissions, if it was asked for.
    """

    cost: Array
    closing_credit: Array
    emissions: Array
    closing_emissions: Array
    position_change: Array
    demand: Array
    units_short: Array
    stock_breaches: Array
    shipped: Array
    shared_cost: Array
    shared_emissions: Array
    carbon_cost: Array


class Replays:
    """The compiled engine, set up for one rule.

    Args:
        facts: What the planner was told.
        rule: What to follow. It must not read the history.
        seed: Of the paths.
        replications: Which of them to play.
        purpose: Which streams they come from.
        world: What to simulate, if it is not `facts`.
        offers: Those to lay out, if they are more than `facts` has.

    Attributes:
        offers: Those that the parameters are laid out for.
        parameters: The rule's own, from which to make others.
    """

    def __init__(
        self,
        facts: Facts,
        rule: BuyerRule,
        seed: int,
        replications: range,
        purpose: str,
        world: Facts | None = None,
        offers: Offers | None = None,
    ) -> None:
        world = world or facts
        self.offers = Offers.of(facts, opening_pairs(facts)) if offers is None else offers
        rows = sizing(world).whole.rows_at_once
        samplers = [
            Sampler(world, seed, start, min(start + rows, replications.stop), purpose)
            for start in replications[::rows]
        ]
        self._blocks = [Paths(sampler, facts, self.offers) for sampler in samplers]
        self._settled = emissions_to_settle(world, self._blocks[0].market)
        self._kept = kept_by_period(self._blocks[0], [self._settled])
        self._rule = RuleArrays.of(rule, self._blocks[0])
        self.parameters = self._rule.parameters

    def totals(self, parameters: tuple[object, ...], settles: bool = False) -> Totals:
        """What each item comes to, with these parameters in the place of the rule's own."""
        rule = replace(self._rule, parameters=read_only(parameters))
        blocks = [self._totals(paths, rule, settles) for paths in self._blocks]
        if len(blocks) == 1:
            return blocks[0]
        return Totals._make(np.concatenate(parts) for parts in zip(*blocks, strict=True))

    def _totals(self, paths: Paths, rule: RuleArrays, settles: bool) -> Totals:
        from greensource.sim.buyer.compiled_engine import run_compiled

        books = Books(paths, run_compiled(paths, rule, self._kept), {})
        summary = books.summary()
        goods = summary.goods
        carbon = paths.facts.carbon
        carbon_cost = np.zeros((paths.rows, 1))
        if settles and carbon.regime != "none":
            settled = settle(carbon, paths.market, books.series(self._settled))
            carbon_cost = over_periods(settled.cost)[:, None]
        return Totals(
            cost=summary.cost.own,
            closing_credit=goods["closing_credit"],
            emissions=summary.emissions.own,
            closing_emissions=goods["closing_emissions"],
            position_change=goods["position_change"],
            demand=goods["demand"],
            units_short=goods["units_short"],
            stock_breaches=goods["stock_breaches"],
            shipped=over_periods(books.totals.shipped),
            shared_cost=_shared_part(summary.cost),
            shared_emissions=_shared_part(summary.emissions),
            carbon_cost=carbon_cost,
        )


def _shared_part(charged: Charged) -> Array:
    whole = sum(charged.components.values(), np.zeros(len(charged.own)))
    return np.asarray(whole - across(charged.own))[:, None]
