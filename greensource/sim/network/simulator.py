"""The simulator for a network: a rule's paths, then the SimPy engine, then the accounts."""

from __future__ import annotations

from scipy.special import ndtr

from greensource.arrays import Array
from greensource.errors import InputError, Notice
from greensource.policies.rules.buyer import Rule
from greensource.policies.rules.network import NetworkRule
from greensource.scenarios.fields import dotted
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.network import NetworkFacts
from greensource.sim.buyer.simpy_engine import Event
from greensource.sim.control_variates import centred_totals
from greensource.sim.network.accounts import NetworkAccounts
from greensource.sim.network.layout import Layout
from greensource.sim.network.simpy_engine import Engine

# Below this chance of a negative draw, nothing is said.
_NOTABLE = 0.001


class NetworkSimulator:
    def __init__(self, sampler: Sampler) -> None:
        self.sampler = sampler

    @staticmethod
    def size(facts: Facts) -> int:
        assert isinstance(facts, NetworkFacts)
        markets = sum(len(zone.products) for zone in facts.zones.values())
        # An optimal plan has about one flow for each of its constraints, however many lanes exist.
        goods = len(facts.levels) * (len(facts.parts) + len(facts.products))
        flows = markets + len(facts.centres) * goods
        hazards = len(facts.outages) * facts.time.steps
        return facts.time.periods * (8 * flows + 8 * markets + hazards)

    @staticmethod
    def why_not_compiled(facts: Facts, rule: Rule) -> str | None:
        return "networks have no compiled engine"

    @staticmethod
    def warnings(facts: Facts) -> list[Notice]:
        horizon, cut = facts.time.horizon, {}
        for key, quantity in facts.quantities().items():
            if quantity.signed and (sds := quantity.sds(horizon)).any():
                cut[key] = float(ndtr(-quantity.means(horizon)[sds > 0] / sds[sds > 0]).mean())
        keys = sorted((key for key in cut if cut[key] > _NOTABLE), key=lambda key: -cut[key])
        if not keys:
            return []
        more = f" So are {len(keys) - 1} more quantities." if len(keys) > 1 else ""
        message = (
            f"{keys[0]} is cut at zero in about {cut[keys[0]]:.1%} of draws, raising its mean."
        )
        return [Notice("cut-at-zero", message + more)]

    def _layout(self, rule: Rule) -> Layout:
        facts = self.sampler.facts
        assert isinstance(facts, NetworkFacts)
        if not isinstance(rule, NetworkRule):
            raise InputError(
                f"A {rule.rule} rule is for a single buyer, and this scenario is a network. "
                'Use model = "green-network" or rule = "network".'
            )
        for key, message in rule.faults_in(facts):
            raise InputError(f"The plan does not fit this world: {dotted(key)}: {message}.")
        return Layout(self.sampler, facts, rule)

    def run(self, rule: Rule, planned: Facts, engine: str, series: bool = True) -> NetworkAccounts:
        layout = self._layout(rule)
        return NetworkAccounts(layout, Engine(layout).run())

    def trace(self, rule: Rule, planned: Facts) -> list[Event]:
        events: list[Event] = []
        Engine(self._layout(rule)).run(events)
        return events

    def controls(self) -> dict[str, Array]:
        return centred_totals(self.sampler)
