"""The simulator for a network: a rule's paths, then an engine, then the accounts."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from greensource.arrays import Array
from greensource.errors import InputError, Notice
from greensource.policies.plan import Series
from greensource.policies.rules import NetworkRule, Rule
from greensource.policies.rules.network import flows_of
from greensource.scenarios.fields import dotted
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.network import NetworkFacts
from greensource.sim.control_variates import centred_totals
from greensource.sim.events import Event
from greensource.sim.excess_shares import cut_at_one
from greensource.sim.footprint import PASS_SIZE, Footprint
from greensource.sim.negative_draws import NOTABLE, chance_of_negative, cut_at_zero
from greensource.sim.network.accounts import NetworkAccounts
from greensource.sim.network.draws import Draws
from greensource.sim.network.flows import Flows
from greensource.sim.network.layout import Layout
from greensource.sim.network.paths import Paths
from greensource.sim.network.simpy_engine import first_events, run_simpy

# Roughly how many arrays hold a number for each flow or market in each period.
_ARRAYS_A_FLOW = 8
# Setting a route up takes as long as hundreds of its periods. So a pass has this many of them, in
# all its replications together, even where it then outgrows the processor's cache.
_PERIODS_WORTH_A_PASS = 2048
_LARGEST_PASS = 4 * PASS_SIZE


class NetworkSimulator:
    """A `Simulator` for suppliers, centres and zones."""

    def __init__(self, sampler: Sampler[NetworkFacts]) -> None:
        self._sampler = sampler
        self._draws = Draws(sampler)

    @staticmethod
    def footprint(facts: NetworkFacts, rules: Iterable[tuple[Rule, str]]) -> Footprint:
        time = facts.time
        markets = sum(len(zone.products) for zone in facts.zones.values())
        routes = max((_routes(rule) for rule, _ in rules), default=0)
        outages = len(facts.outages) * time.steps
        size = time.periods * (_ARRAYS_A_FLOW * (routes + 2 * markets) + outages)
        worth_setting_up = min(_PERIODS_WORTH_A_PASS // time.periods, _LARGEST_PASS // size)
        return Footprint.of(size, max(PASS_SIZE // size, worth_setting_up), worth_setting_up)

    @staticmethod
    def item_names(facts: NetworkFacts) -> list[str]:
        return list(facts.products)

    @staticmethod
    def why_not_compiled(facts: NetworkFacts, rule: Rule) -> str | None:
        return None

    @staticmethod
    def warnings(facts: NetworkFacts) -> list[Notice]:
        chances = {
            key: chance_of_negative(quantity, facts.time.horizon)
            for key, quantity in facts.quantities().items()
        }
        notable = [key for key, chance in chances.items() if chance > NOTABLE]
        if not notable:
            return list(cut_at_one(facts))
        worst = max(notable, key=chances.__getitem__)
        message = cut_at_zero(worst, chances[worst])
        if len(notable) > 1:
            message += f" So are {len(notable) - 1} more quantities."
        return [Notice("cut-at-zero", message), *cut_at_one(facts)]

    def _paths(self, rule: Rule) -> Paths:
        facts = self._sampler.facts
        if not isinstance(rule, NetworkRule):
            raise InputError(
                f"A {rule.rule} rule is for a single buyer, and this scenario is a network. "
                'Use model = "green-network" or rule = "network".'
            )
        for key, message in rule.faults_in(facts):
            raise InputError(f"The plan does not fit this world: {dotted(key)}: {message}.")
        return Paths(self._draws, Layout(facts, rule))

    def flows(self, rule: Rule, engine: str) -> Flows:
        """The goods that an engine moves under this rule, before any accounts."""
        return _flows(self._paths(rule), engine)

    def run(
        self,
        rule: Rule,
        planned: NetworkFacts,
        engine: str,
        series: Collection[Series] | None = None,
    ) -> NetworkAccounts:
        paths = self._paths(rule)
        return NetworkAccounts(paths, _flows(paths, engine))

    def trace(self, rule: Rule, planned: NetworkFacts, items: Collection[str] = ()) -> list[Event]:
        events = first_events(self._paths(rule))
        return [event for event in events if not items or event.item in items]

    def controls(self) -> dict[str, Array]:
        return centred_totals(self._sampler)


def _flows(paths: Paths, engine: str) -> Flows:
    if engine == "simpy":
        return run_simpy(paths)
    from greensource.sim.network.compiled_engine import run_compiled

    return run_compiled(paths)


def _routes(rule: Rule) -> int:
    if not isinstance(rule, NetworkRule):
        return 0
    return sum(1 for table in (rule.purchases, rule.deliveries) for _ in flows_of(table))
