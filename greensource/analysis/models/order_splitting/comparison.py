"""What a comparison of the two schedules starts from."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from greensource.analysis.execution.evaluation import check_replications
from greensource.errors import InputError, Notice, suggest
from greensource.optimize.models.order_splitting.inputs import Market
from greensource.optimize.models.order_splitting.instance import (
    DELIVERY,
    SPLITTING,
    DeliverySchedule,
)
from greensource.optimize.models.order_splitting.model import OrderSplitting
from greensource.optimize.models.order_splitting.solve import ALGORITHMS
from greensource.scenarios.scenario import Scenario
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.simulator import simulator_for

NAMES: dict[DeliverySchedule, str] = {SPLITTING: "splitting", DELIVERY: "delivery"}
NEITHER = "neither"


@dataclass(frozen=True)
class Setup:
    """The model's options, the facts that it plans for, and the world that judges it."""

    scenario: Scenario
    model: OrderSplitting
    world_name: str
    replications: int
    seed: int

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        policy: str | None,
        world: str,
        algorithm: str | None,
        replications: int | None,
        seed: int | None,
    ) -> Setup:
        """The options are those of `policy`, or of the first order-splitting policy, if any."""
        names = scenario.select("policies", [policy]) if policy else list(scenario.policies)
        models = [m for n in names if isinstance(m := scenario.policies[n], OrderSplitting)]
        if policy and not models:
            raise InputError(f'Policy {policy!r} does not have model = "order-splitting".')
        model = models[0] if models else OrderSplitting(model="order-splitting")
        if algorithm is not None:
            if algorithm not in ALGORITHMS:
                hint = suggest(algorithm, ALGORITHMS)
                raise InputError(f"Unknown algorithm {algorithm!r}. {hint}")
            model = model.model_copy(update={"algorithm": algorithm})
        if seed is not None and (not isinstance(seed, int) or seed < 0):
            raise InputError(f"seed must be a whole number, zero or more, not {seed}.")
        scenario.select("worlds", [world])
        if (count := len(model.markets(scenario.facts))) != 1:
            raise InputError(
                f"Schedules are compared for a buyer of one item, but {scenario.origin} has "
                f"{count} in demand."
            )
        if replications is None:
            replications = scenario.simulation.replications
        seed = scenario.simulation.seed if seed is None else seed
        return cls(scenario, model, world, check_replications(replications, least=2), seed)

    @property
    def facts(self) -> Facts:
        return self.scenario.facts

    @property
    def world(self) -> Facts:
        return self.scenario.worlds[self.world_name]

    @property
    def market(self) -> Market:
        return self.model.markets(self.facts)[0]

    @property
    def periods(self) -> float:
        """What turns a figure a time unit into one on the scenario's basis."""
        return self.facts.time.horizon / self.facts.time.divisor

    @property
    def basis(self) -> str:
        time = self.facts.time
        return f"per {time.unit}" if time.basis == "rate" else "in total"

    @property
    def subtitle(self) -> str:
        return (
            f"World {self.world_name}, {self.replications:,} replications on common random "
            f"numbers, figures {self.basis}, ± 95% interval"
        )

    def warnings(self, notices: Iterable[Notice]) -> list[str]:
        """The first notice of each name, and those of the scenario and the simulator."""
        first: dict[str, Notice] = {}
        for notice in notices:
            first.setdefault(notice.name, notice)
        others = simulator_for(self.world).warnings(self.world)
        return [str(notice) for notice in (*self.scenario.notices, *first.values(), *others)]

    def settings(self, more: Mapping[str, Any]) -> dict[str, Any]:
        """What the manifest records."""
        return {
            "scenario": self.scenario.tables,
            "world": self.world_name,
            "algorithm": self.model.algorithm,
            "replications": self.replications,
            "seed": self.seed,
            **more,
        }
