"""A scenario with its plans, on which what-ifs are tried. Every figure comes from `run`."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import greensource
from greensource.app.changes import Tables, changed_facts, changed_world
from greensource.app.levers import Levers, Stated, free_name
from greensource.app.outcomes import Outcome, outcomes_of
from greensource.app.what_if import WhatIf

# Called with the tasks done and the tasks known so far.
Progress: TypeAlias = Callable[[int, int], None]

# Enough to load all that a run uses, and to have its policies checked.
FEWEST_REPLICATIONS = 2
# Most of so short a time went into loading the solver.
_SECONDS_OF_QUICK_PLANNING = 3.0


class Case(NamedTuple):
    """A what-if, and whether planners are told of it."""

    what_if: WhatIf
    plan_again: bool = False

    @classmethod
    def of(cls, what_if: WhatIf, plan_again: bool) -> Case:
        """With nothing changed, planning again would give the plans that are held."""
        return cls(what_if, plan_again and what_if != what_if.unchanged)


class Changed(NamedTuple):
    """The tables of a scenario in which `run` gives a case's figures, in this world."""

    tables: Tables
    world: str


class Loaded(NamedTuple):
    """A scenario that is ready to run for a case, in this world."""

    scenario: greensource.Scenario
    world: str


class Bench:
    """Reads the scenario's files and plans its policies, once.

    Attributes:
        scenario: With nothing left to read from files.
        policies: The names of those in view.
        warnings: Those of the scenario and of the plans that are held.
        compute: How to do whatever is not quick.
        here: The same, without other processes.

    Raises:
        InputError: A policy is unknown, or its model cannot plan for these facts.
        InfeasibleError: A model's limits cannot all hold.
    """

    def __init__(
        self,
        scenario: greensource.Scenario,
        policies: Sequence[str] | None,
        compute: greensource.Compute,
    ) -> None:
        self.policies = scenario.select("policies", policies)
        self.scenario = scenario.self_contained()
        self.compute = replace(compute, progress=None)
        self.here = replace(self.compute, workers=1, scheduler=None)
        started = time.perf_counter()
        plans = greensource.solve(self.scenario, policies=self.policies, compute=compute)
        self._plans_quickly = time.perf_counter() - started < _SECONDS_OF_QUICK_PLANNING
        self.warnings = [str(notice) for notice in scenario.notices]
        for name, plan in plans.items():
            self.warnings += [f"{warning} (policy {name})" for warning in plan["warnings"]]
        self._held = {name: self._holding(name, plan["policy"]) for name, plan in plans.items()}
        self._levers: dict[str, Levers] = {}
        self._last: dict[Case, Loaded] = {}

    def _holding(self, name: str, rule: Stated) -> Stated:
        """The policy's plan as a rule, which is replayed with no more solving, if it can be."""
        policy = self.scenario.policies[name]
        if isinstance(policy, greensource.Rule) or getattr(policy, "replan", None):
            return policy
        # A model from another package may return a rule that no file could state.
        with suppress(greensource.InputError):
            pasted = {"policies": {name: rule}, "simulation.baseline": None}
            return self.scenario.with_settings(pasted).policies[name]
        return policy

    def needs_no_solving(self, policy: str) -> bool:
        """Whether the plan that is held for this policy is a rule."""
        return isinstance(self._held[policy], greensource.Rule)

    def levers(self, world: str) -> Levers:
        """Raises `InputError` if the scenario has no such world."""
        if world not in self._levers:
            self.scenario.select("worlds", [world])
            self._levers[world] = Levers(self.scenario, world)
        return self._levers[world]

    def changed(self, case: Case) -> Changed:
        """With the plans held, the changes are a new world. Otherwise they are the new facts."""
        tables = self.scenario.tables
        start = case.what_if.world
        edits = self.levers(start).edits(case.what_if)
        if not edits:
            return Changed(tables, start)
        if case.plan_again:
            return Changed(changed_facts(tables, edits), start)
        name = free_name(self.scenario.worlds)
        worlds = tables.get("worlds", {}) | {name: changed_world(tables, start, edits)}
        return Changed(tables | {"worlds": worlds}, name)

    def loaded(self, case: Case) -> Loaded:
        """The changed scenario, checked. With the plans held, its policies are those plans.

        Raises:
            InputError: The changes make the scenario wrong.
        """
        if last := self._last.get(case):
            return last
        tables, world = self.changed(case)
        if case.plan_again:
            scenario = self.scenario.with_settings(tables)
        else:
            # Reading the other worlds and the plans again would only take time.
            only = {world: tables.get("worlds", {}).get(world, {})}
            bare = {"worlds": only, "policies": {}, "simulation.baseline": None}
            scenario = replace(self.scenario.with_settings(bare), policies=self._held)
        loaded = Loaded(scenario, world)
        self._last = {case: loaded}
        return loaded

    def results(
        self, case: Case, policies: Sequence[str], replications: int, compute: greensource.Compute
    ) -> greensource.Results:
        scenario, world = self.loaded(case)
        return greensource.run(
            scenario,
            policies=policies,
            worlds=[world],
            replications=replications,
            regret=False,
            compute=compute,
        )

    def warm_up(self, progress: Progress) -> None:
        """Load the engines in a new process and, where that is soon done, the models too."""
        case = Case(WhatIf(), plan_again=self._plans_quickly)
        self.results(case, self.policies, FEWEST_REPLICATIONS, self.here)

    def outcome(
        self, progress: Progress, case: Case, policy: str, replications: int
    ) -> dict[str, Outcome]:
        """One policy's outcome, by its name, however long that takes."""
        compute = replace(self.compute, progress=progress)
        return outcomes_of(self.results(case, [policy], replications, compute))

    def order_sheet(self, progress: Progress, case: Case, policy: str) -> bytes:
        """The workbook that `orders` writes. Plans that are held order what they did before."""
        scenario = self.loaded(case).scenario if case.plan_again else self.scenario
        compute = replace(self.compute, progress=progress)
        study = greensource.orders(scenario, policy=policy, compute=compute)
        return study.attachments["orders.xlsx"]()
