"""What the analysis asks of a simulator, and which one a scenario needs."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Any, Protocol, TypeVar

from greensource.arrays import Array
from greensource.errors import Notice
from greensource.policies.plan import Series
from greensource.policies.rules import Rule
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import CommonFacts
from greensource.scenarios.schema.network import NetworkFacts
from greensource.sim.buyer.simulator import BuyerSimulator
from greensource.sim.events import Event
from greensource.sim.footprint import Footprint
from greensource.sim.network.simulator import NetworkSimulator
from greensource.sim.outcome import Ledger

_Facts = TypeVar("_Facts", bound=CommonFacts, contravariant=True)


class Simulator(Protocol[_Facts]):
    """Runs any number of rules on the sample paths of one world and block of replications."""

    def __init__(self, sampler: Sampler[_Facts]) -> None: ...

    @staticmethod
    def footprint(facts: _Facts, rules: Iterable[tuple[Rule, str]]) -> Footprint:
        """How large a simulation of these rules is, each given with its engine."""

    @staticmethod
    def item_names(facts: _Facts) -> list[str]:
        """The items or products, in the order of `Ledger.by_item`."""

    @staticmethod
    def why_not_compiled(facts: _Facts, rule: Rule) -> str | None:
        """The reason that only the SimPy engine can run this, if there is one."""

    @staticmethod
    def warnings(facts: _Facts) -> list[Notice]:
        """What a reader of this world's results should know."""

    def run(
        self, rule: Rule, planned: _Facts, engine: str, series: Collection[Series] | None = None
    ) -> Ledger:
        """Replay a rule.

        Args:
            rule: What to follow.
            planned: What the planner was told, which is all that the rule may know.
            engine: "simpy" or "compiled".
            series: The only ones that will be asked for, which lets the simulator keep less.

        Raises:
            InputError: If this simulator cannot run such a rule.
        """

    def trace(self, rule: Rule, planned: _Facts, items: Collection[str] = ()) -> list[Event]:
        """The events of the first replication: those of some `items`, or by default of all."""

    def controls(self) -> dict[str, Array]:
        """Sampled totals less their known means, for control variates."""


_SIMULATORS: dict[str, type[Simulator[Any]]] = {
    Facts.kind: BuyerSimulator,
    NetworkFacts.kind: NetworkSimulator,
}


def simulator_for(facts: _Facts) -> type[Simulator[_Facts]]:
    """The simulator for this kind of facts."""
    return _SIMULATORS[facts.kind]
