"""The simulator for a single buyer: paths, then an engine, then the accounts."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import ClassVar

import numpy as np

from greensource.arrays import Array
from greensource.errors import InputError, Notice
from greensource.policies.item_state import ExpectedFacts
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
from greensource.sim.negative_draws import NOTABLE, chance_of_negative, cut_at_zero


@dataclass(frozen=True)
class _Setting:
    """What the rules of one planner share, as long as they order from the same offers."""

    planned: Facts
    paths: Paths

    @cached_property
    def expected(self) -> ExpectedFacts:
        return ExpectedFacts.of(self.planned, self.paths.offers)

    def arrays(self, rule: BuyerRule) -> RuleArrays:
        return RuleArrays.of(rule, self.planned, self.paths.offers, self.expected)


class BuyerSimulator:
    """A `Simulator` for one buyer and its suppliers."""

    has_compiled_engine: ClassVar[bool] = True

    def __init__(self, sampler: Sampler[Facts]) -> None:
        self._sampler = sampler
        self._settings: dict[tuple[int, frozenset[tuple[str, str]]], _Setting] = {}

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
        return warnings

    @cached_property
    def _demands(self) -> Demands:
        return Demands.drawn(self._sampler)

    @cached_property
    def _totals_suffice(self) -> bool:
        return totals_suffice(self._sampler)

    def _setting_with(self, planned: Facts, extra: frozenset[tuple[str, str]]) -> _Setting:
        key = (id(planned), extra)
        if key not in self._settings:
            paths = Paths(self._sampler, Offers.of(planned, extra), self._demands)
            self._settings[key] = _Setting(planned, paths)
        return self._settings[key]

    def _setting(self, rule: BuyerRule | CodeRule, planned: Facts) -> _Setting:
        """The offers that the planner knows of, and any others that the rule may order from."""
        usual = self._setting_with(planned, frozenset())
        if isinstance(rule, CodeRule):
            pairs = frozenset(product(planned.items, planned.suppliers))
        else:
            pairs = frozenset(rule.pairs(planned))
        return self._setting_with(planned, pairs.difference(usual.paths.offers.index))

    def _flows(
        self,
        rule: BuyerRule | CodeRule,
        setting: _Setting,
        engine: str,
        by_period: bool,
        trace: list[Event] | None = None,
    ) -> Flows:
        paths = setting.paths
        spans = paths.clock.spans(by_period)
        if engine != "simpy":
            from greensource.sim.buyer.compiled_engine import run_compiled

            if not isinstance(rule, BuyerRule):
                raise InputError(f"The compiled engine cannot run the rule {rule.rule}.")
            return run_compiled(paths, setting.arrays(rule), spans)
        flows = Flows.empty(paths.offers, paths.rows, len(spans))
        buyers = _buyers(setting, flows, spans.tolist(), trace)
        if isinstance(rule, CodeRule):
            for buyer in buyers:
                follow_policy(buyer, rule.build(setting.planned))
        else:
            arrays = setting.arrays(rule)
            for buyer in buyers:
                follow_rule(buyer, arrays)
        return flows

    def flows(self, rule: Rule, planned: Facts, engine: str, by_period: bool = True) -> Flows:
        """The goods that an engine moves under this rule, before any accounts."""
        rule = _for_a_buyer(rule)
        return self._flows(rule, self._setting(rule, planned), engine, by_period)

    def run(self, rule: Rule, planned: Facts, engine: str, series: bool = True) -> Accounts:
        rule = _for_a_buyer(rule)
        setting = self._setting(rule, planned)
        reads_history = isinstance(rule, CodeRule) or rule.reads_history
        by_period = series or reads_history or not self._totals_suffice
        flows = self._flows(rule, setting, engine, by_period)
        schedule = rule if isinstance(rule, Schedule) else None
        return Accounts(setting.paths, flows, by_period, schedule)

    def trace(self, rule: Rule, planned: Facts) -> list[Event]:
        rule = _for_a_buyer(rule)
        events: list[Event] = []
        self._flows(rule, self._setting(rule, planned), "simpy", True, events)
        return events

    def controls(self) -> dict[str, Array]:
        return centred_totals(self._sampler)


def _for_a_buyer(rule: Rule) -> BuyerRule | CodeRule:
    if not isinstance(rule, BuyerRule | CodeRule):
        raise InputError(
            f"The rule {rule.rule} cannot be run for a single buyer: it has no decision function."
        )
    return rule


def _buyers(
    setting: _Setting, flows: Flows, spans: list[int], trace: list[Event] | None
) -> Iterator[Buyer]:
    for row in range(setting.paths.rows):
        yield Buyer(setting.paths, setting.planned, row, flows, spans, trace)
