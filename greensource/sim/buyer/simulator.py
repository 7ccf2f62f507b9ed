"""The simulator for a single buyer: paths, then an engine, then the accounts."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from greensource.arrays import Array
from greensource.errors import InputError, Notice
from greensource.policies.plan import Series
from greensource.policies.rules import BuyerRule, CodeRule, Rule, Schedule
from greensource.scenarios.closing_values import closing_value_warnings
from greensource.scenarios.item_notices import once_each
from greensource.scenarios.offers import Offers
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.roles import Role
from greensource.sim.buyer.accounts import (
    Accounts,
    WholeAccounts,
    emissions_to_settle,
    planned_trades,
    series_of_books,
)
from greensource.sim.buyer.batch_policies import step_through
from greensource.sim.buyer.code_rules import follow_code
from greensource.sim.buyer.flows import EVERY_FLOW, Flows, Played
from greensource.sim.buyer.keeping import kept_by_period
from greensource.sim.buyer.outside_rules import blaming
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.portfolio import Portfolio
from greensource.sim.buyer.rule_arrays import RuleArrays
from greensource.sim.buyer.simpy_engine import Buyer
from greensource.sim.buyer.simpy_rules import follow_rule
from greensource.sim.buyer.sizing import can_be_parted, for_stepping, sizing
from greensource.sim.buyer.supply import opening_pairs
from greensource.sim.control_variates import centred_totals
from greensource.sim.events import Event
from greensource.sim.excess_shares import cut_at_one
from greensource.sim.footprint import Footprint
from greensource.sim.negative_draws import NOTABLE, chance_of_negative, cut_at_zero


class BuyerSimulator:
    """A `Simulator` for one buyer and its suppliers."""

    def __init__(self, sampler: Sampler[Facts]) -> None:
        self._sampler = sampler
        self._offers: dict[tuple[int, frozenset[tuple[str, str]]], Offers] = {}
        # These are by the identity of the offers.
        self._paths: dict[int, Paths] = {}
        self._portfolios: dict[int, Portfolio] = {}

    @staticmethod
    def footprint(facts: Facts, rules: Iterable[tuple[Rule, str]]) -> Footprint:
        sizes = sizing(facts)
        rules = list(rules)
        if any(isinstance(rule, CodeRule) and engine == "compiled" for rule, engine in rules):
            return for_stepping(sizes.whole)
        if not all(_can_run_in_parts(*each) for each in rules):
            return sizes.whole
        return sizes.in_parts if can_be_parted(facts) else sizes.in_one_go

    @staticmethod
    def item_names(facts: Facts) -> list[str]:
        return list(facts.items)

    @staticmethod
    def why_not_compiled(facts: Facts, rule: Rule) -> str | None:
        if isinstance(rule, CodeRule) and not rule.decides_in_batches():
            return "it calls Python code as it runs"
        return None

    @staticmethod
    def warnings(facts: Facts) -> list[Notice]:
        time = facts.time
        warnings = []
        for key, each in facts.declared().items():
            if each.role is not Role.DEMAND:
                chance = chance_of_negative(each.quantity, time.horizon)
                if chance > NOTABLE:
                    warnings.append(Notice("cut-at-zero", cut_at_zero(key, chance), each.path))
            elif (chance := chance_of_negative(each.quantity, time.horizon, time.step)) > NOTABLE:
                message = f"{key} is negative in about {chance:.1%} of steps; those are returns."
                warnings.append(Notice("negative-demand", message, each.path))
        return once_each([*warnings, *cut_at_one(facts), *closing_value_warnings(facts)])

    def _offers_with(self, planned: Facts, extra: frozenset[tuple[str, str]]) -> Offers:
        key = (id(planned), extra)
        if key not in self._offers:
            self._offers[key] = Offers.of(planned, extra | opening_pairs(self._sampler.facts))
        return self._offers[key]

    def _offers_for(self, rule: BuyerRule | CodeRule, planned: Facts) -> Offers:
        """The offers that the planner knows of, and any others that the rule may order from."""
        usual = self._offers_with(planned, frozenset())
        pairs = frozenset(rule.pairs(planned))
        return self._offers_with(planned, pairs.difference(usual.index))

    def paths_for(self, rule: BuyerRule | CodeRule, planned: Facts) -> Paths:
        """What this rule meets."""
        offers = self._offers_for(rule, planned)
        if id(offers) not in self._paths:
            self._paths[id(offers)] = Paths(self._sampler, planned, offers)
        return self._paths[id(offers)]

    def _portfolio_for(self, rule: BuyerRule, planned: Facts) -> Portfolio:
        offers = self._offers_for(rule, planned)
        if id(offers) not in self._portfolios:
            items_at_once = sizing(self._sampler.facts).items_at_once
            self._portfolios[id(offers)] = Portfolio(self._sampler, planned, offers, items_at_once)
        return self._portfolios[id(offers)]

    def _play(
        self,
        rule: BuyerRule | CodeRule,
        paths: Paths,
        engine: str,
        kept: Collection[str],
        trace: list[Event] | None = None,
    ) -> Played:
        """The flows, with at least those called `kept` by period."""
        if engine != "simpy":
            from greensource.sim.buyer.compiled_engine import run_compiled

            if isinstance(rule, CodeRule):
                return step_through(paths, rule)
            with blaming(rule):
                return run_compiled(paths, RuleArrays.of(rule, paths), kept)
        reads_history = isinstance(rule, CodeRule) or rule.reads_history
        spans = paths.clock.spans(by_period=bool(kept) or reads_history)
        flows = paths.empty_flows(len(spans))
        ends = spans.tolist()
        buyers = (Buyer(paths, row, flows, ends, trace) for row in range(paths.rows))
        if isinstance(rule, CodeRule):
            follow_code(buyers, paths, rule)
        else:
            with blaming(rule):
                arrays = RuleArrays.of(rule, paths)
                for buyer in buyers:
                    follow_rule(buyer, arrays)
        return Played.of(flows, paths.clock.first_measured(spans))

    def play(self, rule: Rule, planned: Facts, engine: str, kept: Collection[str]) -> Played:
        """The goods that an engine moves under this rule, with the flows `kept` by period."""
        rule = _for_a_buyer(rule)
        return self._play(rule, self.paths_for(rule, planned), engine, kept)

    def flows(self, rule: Rule, planned: Facts, engine: str) -> Flows:
        """Every flow by period, before any accounts."""
        return self.play(rule, planned, engine, EVERY_FLOW).periods

    def run(
        self, rule: Rule, planned: Facts, engine: str, series: Collection[Series] | None = None
    ) -> Accounts:
        rule = _for_a_buyer(rule)
        in_parts = _can_run_in_parts(rule, engine) and can_be_parted(self._sampler.facts)
        if in_parts and series is not None and isinstance(rule, BuyerRule):
            with blaming(rule):
                return self._portfolio_for(rule, planned).run(rule, series)
        paths = self.paths_for(rule, planned)
        kept = EVERY_FLOW
        if series is not None:
            trades = planned_trades(rule, paths.facts)
            settled = emissions_to_settle(paths.facts, paths.market, trades)
            kept = kept_by_period(paths, series_of_books(series, settled))
        return WholeAccounts(paths, self._play(rule, paths, engine, kept), rule)

    def trace(self, rule: Rule, planned: Facts, items: Collection[str] = ()) -> list[Event]:
        rule = _for_a_buyer(rule)
        events: list[Event] = []
        offers = self._offers_for(rule, planned)
        # Items share charges, but one's goods move with another's only if the rule looks at both.
        if items and isinstance(rule, BuyerRule) and not rule.reads_history:
            offers = offers.only(items)
        self._play(rule, Paths(self._sampler, planned, offers), "simpy", EVERY_FLOW, events)
        return [event for event in events if not items or event.item in items]

    def controls(self) -> dict[str, Array]:
        return centred_totals(self._sampler)


def _can_run_in_parts(rule: Rule, engine: str) -> bool:
    """Emissions so far are those of all the items, and a named truck carries all of them."""
    if engine != "compiled" or not isinstance(rule, BuyerRule) or rule.reads_history:
        return False
    return not (isinstance(rule, Schedule) and rule.trucks)


def _for_a_buyer(rule: Rule) -> BuyerRule | CodeRule:
    if not isinstance(rule, BuyerRule | CodeRule):
        raise InputError(
            f"The rule {rule.rule} cannot be run for a single buyer: it has no decision function."
        )
    return rule
