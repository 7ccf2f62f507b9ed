"""One policy through the history: each period it is planned again, and its orders are placed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from greensource.analysis.execution.backends import Compute
from greensource.analysis.execution.evaluation import Case
from greensource.analysis.execution.planning import first_plan
from greensource.analysis.studies.backtest.rolling.history import Known
from greensource.analysis.studies.backtest.rolling.situation import Situations
from greensource.analysis.studies.backtest.rolling.span import Span
from greensource.errors import GreensourceError, InfeasibleError, Notice
from greensource.policies.rules import BuyerRule, Rule, Schedule
from greensource.scenarios.offers import Offers
from greensource.scenarios.scenario import BASE, SeesWorlds
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.buyer.live_run import LiveRun
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.today import Release, orders_to_place

# Fewer units than this are a solver's rounding, and no order.
_DUST = 1e-9


def _from_period(schedule: Schedule, period: int) -> Schedule:
    """The schedule with this period as its first. It repeats."""

    def turned(units: tuple[float, ...]) -> tuple[float, ...]:
        first = period % len(units)
        return units[first:] + units[:first]

    orders = {
        item: {supplier: turned(units) for supplier, units in by_supplier.items()}
        for item, by_supplier in schedule.orders.items()
    }
    return schedule.model_copy(update={"orders": orders})


class Player:
    """A policy and its run.

    Attributes:
        run: Its goods and money.
        placed: The orders of each period that has been played.
        decides_oftener: Whether its rule would also decide within a period, which it cannot here.
    """

    def __init__(self, name: str, paths: Paths, span: Span, compute: Compute) -> None:
        self.name = name
        self.run = LiveRun(paths)
        self.placed: list[list[Release]] = []
        self.decides_oftener = False
        self._span = span
        self._compute = compute
        self._offers = paths.offers
        self._opening = paths.facts
        self._rule: Rule | None = None
        self._planned_in = span.played.start
        self._next_review = float(span.played.start)
        self._plans = 0
        self._first_notices: dict[str, Notice] = {}
        self._times_noticed: Counter[str] = Counter()

    def play(self, known: Known, situations: Situations) -> None:
        """Plan, order and play the period, or only play it if no review is due.

        Raises:
            GreensourceError: The policy fails, or has no plan in the very first period.
        """
        releases: list[Release] = []
        if known.period >= self._next_review:
            facts = situations.of(self.run)
            try:
                rule = self._planned(known, facts)
                releases = orders_to_place(rule, facts, today_only=True)
            except GreensourceError as error:
                day = self._span.first_day(known.period)
                raise type(error)(f"As of {day}: {error}") from error
            self._next_review += self._review(rule, facts, self._offers)
        self.placed.append([each for each in releases if each.units > _DUST])
        self.run.play(self.placed[-1])

    def _planned(self, known: Known, facts: Facts) -> Rule:
        policy = known.policies[self.name]
        if isinstance(policy, SeesWorlds):
            worlds = {
                name: Situations(world, self._opening).of(self.run)
                for name, world in known.worlds.items()
            }
            policy = policy.with_worlds({BASE: facts} | worlds)
        self._plans += 1
        try:
            plan = first_plan(self.name, policy, facts, self._compute)
        except InfeasibleError as error:
            if self._rule is None:
                raise
            day = self._span.first_day(known.period)
            cause = str(error).splitlines()[-1].strip()
            self._note(Notice("no-new-plan", f"the last plan stood, first on {day}: {cause}"))
        else:
            # Choosing an engine is what refuses Python code that has not been allowed.
            Case(facts, facts, {self.name: plan}).engines(replace(self._compute, engine="auto"))
            self._rule = plan.rule
            self._planned_in = self._span.today if isinstance(policy, Rule) else known.period
            for notice in {each.name: each for each in plan.prediction.warnings}.values():
                self._note(notice)
        if isinstance(self._rule, Schedule):
            return _from_period(self._rule, known.period - self._planned_in)
        return self._rule

    def _review(self, rule: Rule, facts: Facts, offers: Offers) -> float:
        """The periods until the rule next decides: one, at least."""
        every = rule.timing(facts, offers).every if isinstance(rule, BuyerRule) else 1.0
        if every is None or every < 1:
            self.decides_oftener = True
            return 1.0
        return every

    def _note(self, notice: Notice) -> None:
        self._first_notices.setdefault(notice.name, notice)
        self._times_noticed[notice.name] += 1

    def warnings(self) -> Iterator[Notice]:
        """Each kind of warning as it was first given, with how often it was."""
        for name, notice in self._first_notices.items():
            how_often = f"policy {self.name}, {self._times_noticed[name]} of {self._plans} times"
            yield replace(notice, message=f"{notice.message} ({how_often})")
