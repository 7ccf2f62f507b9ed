"""The simulator for a single buyer: paths, then an engine, then the accounts."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from greensource.arrays import Array, Ints
from greensource.errors import Notice
from greensource.policies.rules.buyer import CodeRule, Rule, Schedule
from greensource.scenarios.distributions.unbounded import PoissonProcess
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.buyer.accounts import Accounts, totals_suffice
from greensource.sim.buyer.flows import Flows
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.python_policies import follow_policy
from greensource.sim.buyer.rule_arrays import instructions
from greensource.sim.buyer.simpy_engine import Buyer, Event, follow_rule
from greensource.sim.control_variates import centred_totals

# Below this chance of a negative draw, nothing is said.
_NOTABLE = 0.001


class BuyerSimulator:
    def __init__(self, sampler: Sampler) -> None:
        self.paths = Paths(sampler)

    @staticmethod
    def size(facts: Facts) -> int:
        time, items, suppliers = facts.time, len(facts.items), len(facts.suppliers)
        periods = np.arange(-time.warm_up, time.horizon)
        arrivals = sum(
            item.demand.arrival_rates(periods).sum()
            for item in facts.items.values()
            if isinstance(item.demand, PoissonProcess)
        )
        drawn = len(facts.outages) + sum(q.random for q in facts.quantities().values())
        flows = 8 * items + 4 * items * suppliers + 2 * suppliers
        return int(time.periods * (flows + time.steps * max(items, drawn)) + 3 * arrivals)

    @staticmethod
    def why_not_compiled(facts: Facts, rule: Rule) -> str | None:
        if isinstance(rule, CodeRule):
            return "it calls Python code as it runs"
        return "goods are returned" if any(item.returns for item in facts.items.values()) else None

    @staticmethod
    def warnings(facts: Facts) -> list[Notice]:
        time, warnings = facts.time, []
        for key, quantity in facts.quantities().items():
            if not quantity.signed or not (sds := quantity.sds(time.horizon)).any():
                continue
            demand = key.endswith(".demand")
            ratio = quantity.means(time.horizon)[sds > 0] / sds[sds > 0]
            chance = float(ndtr(-ratio * np.sqrt(time.step if demand else 1)).mean())
            if chance > _NOTABLE and demand:
                message = f"{key} is negative in about {chance:.1%} of steps; those are returns."
                warnings.append(Notice("negative-demand", message))
            elif chance > _NOTABLE:
                message = f"{key} is cut at zero in about {chance:.1%} of draws, raising its mean."
                warnings.append(Notice("cut-at-zero", message))
        return warnings

    def _simpy(
        self, rule: Rule, planned: Facts, spans: Ints, trace: list[Event] | None = None
    ) -> Flows:
        flows, ends = Flows.empty(self.paths.facts, self.paths.rows, len(spans)), spans.tolist()
        buyers = (Buyer(self.paths, row, flows, ends, trace) for row in range(self.paths.rows))
        if isinstance(rule, CodeRule):
            for buyer in buyers:
                follow_policy(buyer, rule.build(planned))
        else:
            steps = instructions(rule, planned)
            for buyer in buyers:
                follow_rule(buyer, steps)
        return flows

    def flows(self, rule: Rule, planned: Facts, engine: str, by_period: bool = True) -> Flows:
        spans = self.paths.clock.spans(by_period)
        if engine == "simpy":
            return self._simpy(rule, planned, spans)
        from greensource.sim.buyer.compiled_engine import run_compiled

        return run_compiled(self.paths, instructions(rule, planned), spans)

    def run(self, rule: Rule, planned: Facts, engine: str, series: bool = True) -> Accounts:
        sampler = self.paths.sampler
        by_period = series or isinstance(rule, CodeRule) or not totals_suffice(sampler)
        flows, schedule = self.flows(rule, planned, engine, by_period), None
        if isinstance(rule, Schedule):
            schedule = rule
        return Accounts(sampler, flows, by_period=by_period, schedule=schedule)

    def trace(self, rule: Rule, planned: Facts) -> list[Event]:
        events: list[Event] = []
        self._simpy(rule, planned, self.paths.clock.spans(by_period=True), events)
        return events

    def controls(self) -> dict[str, Array]:
        return centred_totals(self.paths.sampler)
