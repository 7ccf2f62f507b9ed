"""What the analysis asks of a simulator, and which one a scenario needs."""

from __future__ import annotations

from typing import Any, Protocol

from greensource.arrays import Array
from greensource.errors import Notice
from greensource.policies.rules.buyer import Rule
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.common import CommonFacts
from greensource.scenarios.schema.network import NetworkFacts
from greensource.sim.buyer.simulator import BuyerSimulator
from greensource.sim.network.simulator import NetworkSimulator
from greensource.sim.outcome import Ledger


class Simulator(Protocol):
    """Runs any number of rules on the sample paths of one world and block of replications."""

    def __init__(self, sampler: Sampler) -> None: ...

    @staticmethod
    def size(facts: CommonFacts) -> int:
        """Roughly how many numbers one replication keeps in memory."""

    @staticmethod
    def why_not_compiled(facts: CommonFacts, rule: Rule) -> str | None:
        """The reason that only the SimPy engine can run this, if there is one."""

    @staticmethod
    def warnings(facts: CommonFacts) -> list[Notice]:
        """What a reader of this world's results should know."""

    def run(self, rule: Rule, planned: CommonFacts, engine: str, series: bool = True) -> Ledger:
        """`planned` is what the planner was told; `engine` is "simpy" or "compiled".

        `series=False` promises that no series will be asked for, so totals may do.
        """

    def trace(self, rule: Rule, planned: CommonFacts) -> list[Any]:
        """The events of the first replication, as named tuples like `simpy_engine.Event`."""

    def controls(self) -> dict[str, Array]:
        """Sampled totals less their known means, for control variates."""


def simulator_for(facts: CommonFacts) -> type[Simulator]:
    return NetworkSimulator if isinstance(facts, NetworkFacts) else BuyerSimulator
