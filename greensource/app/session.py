"""Answers the page's questions: at once where that can be done, and then in full."""

from __future__ import annotations

import asyncio
import threading
import time
from collections.abc import AsyncGenerator, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing
from dataclasses import asdict
from typing import NamedTuple, TypeAlias, TypeVar

import greensource
from greensource.app.bench import FEWEST_REPLICATIONS, Bench, Case
from greensource.app.levers import check_name
from greensource.app.outcomes import Outcome, outcomes_of
from greensource.app.sliders import sliders
from greensource.app.what_if import Question, WhatIf
from greensource.app.wording import heading
from greensource.app.worker import Job, Worker

Json: TypeAlias = dict[str, object]
_Result = TypeVar("_Result")

# The CPU time that a first answer may take, so that it is on the page within a second.
_SECONDS_FOR_A_QUICK_RUN = 0.6
# Where fixed costs alone take longer, it may take this many times those.
_SLACK_OVER_FIXED_COSTS = 1.3
_FEWEST_FOR_A_FIRST_LOOK = 8
_GROWTH = 4
_OUTCOMES_KEPT = 500
_SECONDS_BETWEEN_REPORTS = 0.25


class _Step(NamedTuple):
    case: Case
    policy: str


class Session:
    """Serves any number of pages of one scenario.

    Compiled policies are run in a thread of this process, on as many replications as are quick.
    All else goes to a worker, policy by policy.

    Raises:
        InputError: A policy cannot be simulated, as one in Python without leave to run code.
    """

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self._in_full = bench.scenario.simulation.replications
        self._outcomes: dict[_Step, Outcome] = {}
        self._keeping = threading.Lock()
        trial = bench.results(Case(WhatIf()), bench.policies, FEWEST_REPLICATIONS, bench.here)
        self._sample = outcomes_of(trial)[bench.policies[0]]
        engines = trial.manifest["engines"]
        compiled = [name for name in bench.policies if engines[name] == "compiled"]
        self._quick_policies = list(filter(bench.needs_no_solving, compiled))
        self._quick_replications = self._most_that_are_quick()
        self._worker = Worker(bench, warm_up=Job(Bench.warm_up, ()))
        self._quick = ThreadPoolExecutor(1)
        self._slow = ThreadPoolExecutor(1)
        self._slow.submit(self._worker.start)

    def close(self) -> None:
        self._worker.interrupt()
        self._quick.shutdown(wait=False, cancel_futures=True)
        self._slow.shutdown(cancel_futures=True)
        self._worker.close()

    def _most_that_are_quick(self) -> int:
        def seconds(replications: int) -> float:
            # Each trial is a new case, so that reading it counts, and has the dearest change.
            outage = self.bench.scenario.facts.time.step
            case = Case(WhatIf(demand=-1 / replications, outage=outage))
            started = time.process_time()
            self._run_here(case, replications)
            return time.process_time() - started

        count = min(_FEWEST_FOR_A_FIRST_LOOK, self._in_full)
        if not self._quick_policies:
            return count
        taken = seconds(count)
        allowed = max(_SECONDS_FOR_A_QUICK_RUN, _SLACK_OVER_FIXED_COSTS * taken)
        while count < self._in_full:
            more = min(count * _GROWTH, self._in_full)
            longer = seconds(more)
            if longer > allowed:
                return count + int((more - count) * (allowed - taken) / (longer - taken))
            count = more
            taken = longer
        return count

    def _keep(self, case: Case, outcomes: dict[str, Outcome]) -> None:
        with self._keeping:
            for policy, outcome in outcomes.items():
                known = self._outcomes.pop(_Step(case, policy), outcome)
                better = max(outcome, known, key=lambda each: each.replications)
                self._outcomes[_Step(case, policy)] = better
            while len(self._outcomes) > _OUTCOMES_KEPT:
                del self._outcomes[next(iter(self._outcomes))]

    def _recall(self, case: Case) -> dict[str, Outcome]:
        """What is known of a case. That is then the last to be forgotten."""
        found = {name: self._outcomes.get(_Step(case, name)) for name in self.bench.policies}
        known = {name: outcome for name, outcome in found.items() if outcome is not None}
        self._keep(case, known)
        return known

    def _run_here(self, case: Case, replications: int) -> None:
        results = self.bench.results(case, self._quick_policies, replications, self.bench.here)
        self._keep(case, outcomes_of(results))

    async def here(self, function: Callable[..., _Result], *arguments: object) -> _Result:
        """Call a function in the thread that has the bench, unless cancelled before its turn."""
        return await asyncio.wrap_future(self._quick.submit(function, *arguments))

    def check(self, question: Question) -> str:
        """Raise `InputError` for whatever the scenario lacks, and return the policy in view."""
        levers = self.bench.levers(question.what_if.world)
        levers.check(question.what_if)
        check_name("item", question.item, levers.items)
        check_name("policy", question.policy, self.bench.policies)
        return question.policy or self.bench.policies[0]

    def description(self, world: str) -> Json:
        """What the page needs to lay itself out for one world."""
        scenario = self.bench.scenario
        levers = self.bench.levers(world)
        ranges = sliders(levers, self._sample)
        return {
            "name": scenario.name,
            "description": scenario.description,
            "currency": scenario.currency,
            "emissionsUnit": scenario.emissions_unit,
            "time": levers.facts.time.model_dump(mode="json"),
            "isNetwork": not isinstance(scenario.facts, greensource.Facts),
            "policies": self.bench.policies,
            "worlds": list(scenario.worlds),
            "items": levers.items,
            "suppliers": levers.suppliers,
            "replications": self._in_full,
            "sliders": {name: asdict(slider) for name, slider in ranges.items()},
        }

    async def answers(self, question: Question) -> AsyncGenerator[Json]:
        """Ever fuller answers, with reports of progress between them. The last is `complete`.

        Raises:
            GreensourceError: The question is wrong, or so is the scenario that it makes.
        """
        policy = await self.here(self.check, question)
        what_if = question.what_if
        series = {"before": Case(what_if.unchanged), "held": Case(what_if)}
        for case in series.values():
            await self.here(self._first_look, case)
        if question.plan_again:
            series["again"] = Case.of(what_if, plan_again=True)
        in_order = dict.fromkeys([policy, *self.bench.policies])
        cases = dict.fromkeys(reversed(series.values()))
        steps = [_Step(case, name) for name in in_order for case in cases]
        steps = [step for step in steps if not self._is_complete(step)]
        failures: list[str] = []
        for index, step in enumerate(steps):
            yield self._answer(question, series, failures, complete=False)
            try:
                async with aclosing(self._in_worker(step)) as shares:
                    async for share in shares:
                        yield _progress(step, index, len(steps), share)
            except greensource.GreensourceError as failure:
                failures.append(str(failure))
        yield self._answer(question, series, failures, complete=True)

    def _first_look(self, case: Case) -> None:
        if not self._quick_policies:
            self.bench.loaded(case)
        elif not self._recall(case).keys() >= set(self._quick_policies):
            self._run_here(case, self._quick_replications)

    def _is_complete(self, step: _Step) -> bool:
        outcome = self._outcomes.get(step)
        return outcome is not None and outcome.replications == self._in_full

    async def _in_worker(self, step: _Step) -> AsyncGenerator[float | None]:
        """Work out a step in full, and meanwhile tell what share of it is done."""
        job = Job(Bench.outcome, (*step, self._in_full))

        def work() -> None:
            if not self._is_complete(step):
                self._keep(step.case, self._worker.do(job))

        future = asyncio.wrap_future(self._slow.submit(work))
        try:
            while not future.done():
                yield job.share_done
                await asyncio.wait([future], timeout=_SECONDS_BETWEEN_REPORTS)
            future.result()
        finally:
            job.abandoned.set()
            future.cancel()

    async def order_sheet(self, question: Question) -> bytes:
        """The workbook for the policy in view."""
        policy = await self.here(self.check, question)
        job = Job(Bench.order_sheet, (Case.of(question.what_if, question.plan_again), policy))
        try:
            sheet: bytes = await asyncio.wrap_future(self._slow.submit(self._worker.do, job))
        finally:
            job.abandoned.set()
        return sheet

    def _answer(
        self, question: Question, series: dict[str, Case], failures: Sequence[str], complete: bool
    ) -> Json:
        known = {name: self._recall(case) for name, case in series.items()}
        in_view = known["again" if question.plan_again else "held"].values()
        warnings = [text for each in in_view for text in self._warnings(each)]
        if not question.plan_again or series["again"] == series["held"]:
            warnings = [*self.bench.warnings, *warnings]
        return {
            "heading": heading(question.what_if, self.bench.scenario),
            "isChanged": series["held"] != series["before"],
            "series": {
                name: [_shown(outcomes.get(each), question.item) for each in self.bench.policies]
                for name, outcomes in known.items()
            },
            "warnings": list(dict.fromkeys(warnings)),
            "failures": list(dict.fromkeys(failures)),
            "complete": complete,
        }

    def _warnings(self, outcome: Outcome) -> list[str]:
        """A first look would only warn that it is one."""
        return outcome.warnings if outcome.replications == self._in_full else []


def _shown(outcome: Outcome | None, item: str | None) -> Json | None:
    if outcome is None:
        return None
    return {
        "figures": {name: each._asdict() for name, each in outcome.figures(item).items()},
        "stock": outcome.stock,
        "breaks": outcome.breaks,
        "replications": outcome.replications,
    }


def _progress(step: _Step, index: int, steps: int, share: float | None) -> Json:
    doing = "Planning again" if step.case.plan_again and share is None else "Simulating"
    return {
        "progress": f"{doing}: {step.policy} ({index + 1} of {steps})",
        "share": (index + (share or 0.0)) / steps,
    }
