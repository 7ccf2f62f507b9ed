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
from greensource.sim.buyer.accounts import totals_suffice
from greensource.sim.buyer.books import Books
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.rule_arrays import RuleArrays, read_only
from greensource.sim.buyer.sizing import sizing
from greensource.sim.buyer.supply import opening_pairs


class OwnMeans(NamedTuple):
    """By item, means over the replications of what it causes alone in the whole horizon.

    No shared charge is in them, and no carbon is settled.
    """

    cost: Array
    closing_credit: Array
    emissions: Array
    stock_breaches: Array


class Replays:
    """The compiled engine, set up for one rule. The buyer is told the truth, and has no returns.

    Args:
        facts: What to simulate.
        rule: What to follow. It must not read the history.
        seed: Of the paths.
        replications: How many there are.
        purpose: Which streams they come from.

    Attributes:
        offers: Those that the parameters are laid out for.
        parameters: The rule's own, from which to make others.
    """

    def __init__(
        self, facts: Facts, rule: BuyerRule, seed: int, replications: int, purpose: str
    ) -> None:
        self.offers = Offers.of(facts, opening_pairs(facts))
        self._replications = replications
        rows = sizing(facts).whole.rows_at_once
        samplers = [
            Sampler(facts, seed, start, min(start + rows, replications), purpose)
            for start in range(0, replications, rows)
        ]
        self._blocks = [Paths(sampler, facts, self.offers) for sampler in samplers]
        self._by_period = not totals_suffice(samplers[0])
        self._rule = RuleArrays.of(rule, self._blocks[0])
        self.parameters = self._rule.parameters

    def means(self, parameters: tuple[object, ...]) -> OwnMeans:
        """What each item comes to, with these parameters in the place of the rule's own."""
        from greensource.sim.buyer.compiled_engine import run_compiled

        rule = replace(self._rule, parameters=read_only(parameters))
        totals = np.zeros((len(OwnMeans._fields), len(self.offers.items)))
        for paths in self._blocks:
            flows = run_compiled(paths, rule, paths.clock.spans(self._by_period))
            books = Books(paths, flows, self._by_period, {}).summary()
            by_replication = OwnMeans(
                cost=books.cost.own,
                closing_credit=books.goods["closing_credit"],
                emissions=books.emissions.own,
                stock_breaches=books.goods["stock_breaches"],
            )
            totals += [values.sum(axis=0) for values in by_replication]
        return OwnMeans._make(totals / self._replications)
