"""What a simulated comparison of the two schedules starts from, and what it always records."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from pydantic import BaseModel, ConfigDict

from greensource.analysis.execution.evaluation import check_replications, seed_of
from greensource.errors import InputError, Notice
from greensource.optimize.models.order_splitting.inputs import Market
from greensource.optimize.models.order_splitting.model import OrderSplitting
from greensource.optimize.models.order_splitting.solve import check_algorithm
from greensource.scenarios.scenario import Scenario
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.simulator import simulator_for


class Conditions(BaseModel):
    """What a comparison's report says of how it was made.

    Attributes:
        basis: What its figures are counted over: "per year", say, or "in total".
    """

    model_config = ConfigDict(frozen=True)

    scenario: str
    world: str
    replications: int
    basis: str

    @property
    def subtitle(self) -> str:
        return (
            f"World {self.world}, {self.replications:,} replications on common random "
            f"numbers, figures {self.basis}, ± 95% interval"
        )


@dataclass(frozen=True)
class Setup:
    """The model's options, the facts that it plans for, and the world that judges it."""

    scenario: Scenario
    model: OrderSplitting
    market: Market
    world_name: str
    replications: int
    seed: int

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        *,
        policy: str | None,
        world: str,
        algorithm: str | None = None,
        replications: int | None,
        seed: int | None,
    ) -> Setup:
        """Check a study's arguments, and fill in the scenario's own where they are None.

        Raises:
            InputError: An argument is wrong, or the scenario is not a buyer of one item.
        """
        model = _model_of(scenario, policy)
        if algorithm is not None:
            check_algorithm(algorithm)
            model = model.model_copy(update={"algorithm": algorithm})
        seed = seed_of(scenario, seed)
        scenario.select("worlds", [world])
        markets = model.markets(scenario.facts) if isinstance(scenario.facts, Facts) else None
        if markets is None or len(markets) != 1:
            fault = "describes a network" if markets is None else f"has {len(markets)} in demand"
            raise InputError(
                f"Schedules are compared for a buyer of one item, but {scenario.origin} {fault}."
            )
        if replications is None:
            replications = scenario.simulation.replications
        replications = check_replications(replications, least=2)
        return cls(scenario, model, markets[0], world, replications, seed)

    @property
    def facts(self) -> Facts:
        return self.market.facts

    @property
    def world(self) -> Facts:
        world = self.scenario.worlds[self.world_name]
        assert isinstance(world, Facts)
        return world

    @property
    def periods(self) -> float:
        """What turns a figure a time unit into one on the scenario's basis."""
        return self.facts.time.horizon / self.facts.time.divisor

    @property
    def tuning_replications(self) -> int:
        """The paths on which plans are chosen: half as many as they are then judged on."""
        return (self.replications + 1) // 2

    @property
    def conditions(self) -> Conditions:
        time = self.facts.time
        basis = f"per {time.unit}" if time.basis == "rate" else "in total"
        if time.ending == "continue":
            basis += ", net of the closing position"
        return Conditions(
            scenario=self.scenario.name,
            world=self.world_name,
            replications=self.replications,
            basis=basis,
        )

    def warnings(self, notices: Iterable[Notice]) -> tuple[Notice, ...]:
        """The first notice of each name, and those of the scenario and the simulator."""
        first: dict[str, Notice] = {}
        for notice in notices:
            first.setdefault(notice.name, notice)
        of_simulator = simulator_for(self.world).warnings(self.world)
        return (*self.scenario.notices, *first.values(), *of_simulator)

    def settings(self, **more: object) -> dict[str, object]:
        """What the manifest records."""
        return {
            "scenario": self.scenario.tables,
            "world": self.world_name,
            "algorithm": self.model.algorithm,
            "replications": self.replications,
            "seed": self.seed,
            **more,
        }


def _model_of(scenario: Scenario, policy: str | None) -> OrderSplitting:
    """The options of `policy`, or of the first order-splitting policy, or else the defaults."""
    names = scenario.select("policies", [policy]) if policy else list(scenario.policies)
    for name in names:
        options = scenario.policies[name]
        if isinstance(options, OrderSplitting):
            return options
    if policy:
        raise InputError(f'Policy {policy!r} does not have model = "order-splitting".')
    return OrderSplitting(model="order-splitting")
