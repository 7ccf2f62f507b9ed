"""The simulator for a single buyer: paths, then an engine, then the accounts."""

from __future__ import annotations

from functools import cached_property
from itertools import product
from typing import ClassVar

import numpy as np

from greensource.arrays import Array
from greensource.errors import InputError, Notice
from greensource.policies.rules import BuyerRule, CodeRule, Rule, Schedule
from greensource.scenarios.distributions.unbounded import PoissonProcess
from greensource.scenarios.offers import Offers
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.roles import Role
from greensource.sim.buyer.accounts import Accounts, totals_suffice
from greensource.sim.buyer.demands import Demands
from greensource.sim.buyer.flows import BY_ITEM, BY_OFFER, BY_SUPPLIER, Flows
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.python_policies import follow_policy
from greensource.sim.buyer.rule_arrays import RuleArrays
from greensource.sim.buyer.simpy_engine import Buyer
from greensource.sim.buyer.simpy_rules import follow_rule
from greensource.sim.control_variates import centred_totals
from greensource.sim.events import Event
from greensource.sim.excess_shares import cut_at_one
from greensource.sim.negative_draws import NOTABLE, chance_of_negative, cut_at_zero


class BuyerSimulator:
    """A `Simulator` for one buyer and its suppliers."""

    has_compiled_engine: ClassVar[bool] = True

    def __init__(self, sampler: Sampler[Facts]) -> None:
        self._sampler = sampler
        self._paths: dict[tuple[int, frozenset[tuple[str, str]]], Paths] = {}

    @staticmethod
    def size(facts: Facts) -> int:
        time = facts.time
        items = len(facts.items)
        suppliers = len(facts.suppliers)
        periods = np.arange(-time.warm_up, time.horizon)
        arrivals = sum(
            item.demand.arrival_rates(periods).sum()
            for item in facts.items.values()
            if isinstance(item.demand, PoissonProcess)
        )
        drawn = len(facts.outages) + sum(each.random for each in facts.quantities().values())
        # The accounts add the units short to an item's flows.
        by_item = (len(BY_ITEM) + 1) * items
        flows = by_item + len(BY_OFFER) * items * suppliers + len(BY_SUPPLIER) * suppliers
        # An arrival has a tick, an item and its units.
        return int(time.periods * (flows + time.steps * max(items, drawn)) + 3 * arrivals)

    @staticmethod
    def item_names(facts: Facts) -> list[str]:
        return list(facts.items)

    @staticmethod
    def why_not_compiled(facts: Facts, rule: Rule) -> str | None:
        if isinstance(rule, CodeRule):
            return "it calls Python code as it runs"
        if any(item.returns for item in facts.items.values()):
            return "goods are returned"
        return None

    @staticmethod
    def warnings(facts: Facts) -> list[Notice]:
        time = facts.time
        warnings = []
        for key, each in facts.declared().items():
            if each.role is not Role.DEMAND:
                chance = chance_of_negative(each.quantity, time.horizon)
                if chance > NOTABLE:
                    warnings.append(Notice("cut-at-zero", cut_at_zero(key, chance)))
            elif (chance := chance_of_negative(each.quantity, time.horizon, time.step)) > NOTABLE:
                message = f"{key} is negative in about {chance:.1%} of steps; those are returns."
                warnings.append(Notice("negative-demand", message))
        return [*warnings, *cut_at_one(facts)]

    @cached_property
    def _demands(self) -> Demands:
        return Demands.drawn(self._sampler)

    @cached_property
    def _totals_suffice(self) -> bool:
        return totals_suffice(self._sampler)

    def _paths_with(self, planned: Facts, extra: frozenset[tuple[str, str]]) -> Paths:
        key = (id(planned), extra)
        if key not in self._paths:
            offers = Offers.of(planned, extra)
            self._paths[key] = Paths(self._sampler, planned, offers, self._demands)
        return self._paths[key]

    def _paths_for(self, rule: BuyerRule | CodeRule, planned: Facts) -> Paths:
        """The offers that the planner knows of, and any others that the rule may order from."""
        usual = self._paths_with(planned, frozenset())
        if isinstance(rule, CodeRule):
            pairs = frozenset(product(planned.items, planned.suppliers))
        else:
            pairs = frozenset(rule.pairs(planned))
        return self._paths_with(planned, pairs.difference(usual.offers.index))

    def _flows(
        self,
        rule: BuyerRule | CodeRule,
        paths: Paths,
        engine: str,
        by_period: bool,
        trace: list[Event] | None = None,
    ) -> Flows:
        spans = paths.clock.spans(by_period)
        if engine != "simpy":
            from greensource.sim.buyer.compiled_engine import run_compiled

            if not isinstance(rule, BuyerRule):
                raise InputError(f"The compiled engine cannot run the rule {rule.rule}.")
            return run_compiled(paths, RuleArrays.of(rule, paths), spans)
        flows = Flows.empty(paths.offers, paths.rows, len(spans))
        ends = spans.tolist()
        buyers = (Buyer(paths, row, flows, ends, trace) for row in range(paths.rows))
        if isinstance(rule, CodeRule):
            with rule.running():
                for buyer in buyers:
                    follow_policy(buyer, rule.build(paths.planned))
        else:
            arrays = RuleArrays.of(rule, paths)
            for buyer in buyers:
                follow_rule(buyer, arrays)
        return flows

    def flows(self, rule: Rule, planned: Facts, engine: str, by_period: bool = True) -> Flows:
        """The goods that an engine moves under this rule, before any accounts."""
        rule = _for_a_buyer(rule)
        return self._flows(rule, self._paths_for(rule, planned), engine, by_period)

    def run(self, rule: Rule, planned: Facts, engine: str, series: bool = True) -> Accounts:
        rule = _for_a_buyer(rule)
        paths = self._paths_for(rule, planned)
        reads_history = isinstance(rule, CodeRule) or rule.reads_history
        by_period = series or reads_history or not self._totals_suffice
        flows = self._flows(rule, paths, engine, by_period)
        schedule = rule if isinstance(rule, Schedule) else None
        return Accounts(paths, flows, by_period, schedule)

    def trace(self, rule: Rule, planned: Facts) -> list[Event]:
        rule = _for_a_buyer(rule)
        events: list[Event] = []
        self._flows(rule, self._paths_for(rule, planned), "simpy", True, events)
        return events

    def controls(self) -> dict[str, Array]:
        return centred_totals(self._sampler)


def _for_a_buyer(rule: Rule) -> BuyerRule | CodeRule:
    if not isinstance(rule, BuyerRule | CodeRule):
        raise InputError(
            f"The rule {rule.rule} cannot be run for a single buyer: it has no decision function."
        )
    return rule
