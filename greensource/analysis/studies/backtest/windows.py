"""The stretches of history that a backtest replays, each planned from its past alone."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from greensource.analysis.execution.backends import Compute
from greensource.analysis.execution.planning import make_plans
from greensource.data.series.calendar_units import ONE_DAY, Dates
from greensource.errors import GreensourceError, InfeasibleError, InputError, Notice
from greensource.policies.plan import Plan
from greensource.scenarios.scenario import Scenario
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.timeline import Timeline

# The warnings that only replaying a file can raise.
REPLAY_NOTICES = ("empty-periods", "spread-evenly", "returns")


@dataclass(frozen=True)
class Window:
    """One horizon of history.

    Attributes:
        days: The first day of each period, and the day after the last.
        known: The scenario as it could have been fitted before the first day.
        actual: The scenario with what really happened.
        plans: Each policy's plan for `known`.
    """

    days: Dates
    known: Scenario
    actual: Scenario
    plans: dict[str, Plan]

    @property
    def start(self) -> str:
        """Its first day, as an ISO date."""
        return str(self.days[0])

    @property
    def end(self) -> str:
        """Its last day, as an ISO date."""
        return str(self.days[-1] - ONE_DAY)


def plan_windows(
    timeline: Timeline,
    starts: Sequence[int],
    lookback: int | None,
    policies: Sequence[str],
    compute: Compute | None = None,
) -> tuple[list[Window], list[Notice]]:
    """Each window with its plans, and a warning for each that had to be left out.

    Raises:
        InputError, InfeasibleError: No window can be tested. The error is that of the first.
    """
    windows = []
    faults: dict[str, GreensourceError] = {}
    for start in starts:
        days = timeline.days(start)
        try:
            known = timeline.known(start, lookback)
            plans = make_plans(known, policies, compute)
            windows.append(Window(days, known, timeline.actual(start), plans))
        except (InputError, InfeasibleError) as fault:
            faults[str(days[0])] = fault
    if not windows:
        day, first = next(iter(faults.items()))
        raise type(first)(f"No window can be tested. In the one from {day}: {first}")
    return windows, [_left_out(day, fault) for day, fault in faults.items()]


def _left_out(day: str, fault: GreensourceError) -> Notice:
    reason = str(fault).splitlines()[-1].strip()
    return Notice("window-left-out", f"from {day}, for all policies: {reason}")


def not_overlapping(windows: Sequence[Window]) -> list[Window]:
    """The first window, and each later one that begins after the last one kept has ended."""
    kept = [windows[0]]
    for window in windows[1:]:
        if window.days[0] >= kept[-1].days[-1]:
            kept.append(window)
    return kept


def warnings(scenario: Scenario, timeline: Timeline, windows: Sequence[Window]) -> list[Notice]:
    """What holds for the files, and then what the models warned of. Each is said once."""
    notices = [
        *_file_warnings(scenario, timeline, windows[0]),
        *_open_orders(scenario),
        *_model_warnings(windows),
    ]
    return list({str(notice): notice for notice in notices}.values())


def applies_to_backtest(notice: Notice) -> bool:
    """A backtest gives no plan foresight, and has no use for the scenario's worlds."""
    return notice.name != "foresight" and notice.key[:1] != ("worlds",)


def _file_warnings(scenario: Scenario, timeline: Timeline, first: Window) -> Iterator[Notice]:
    yield from filter(applies_to_backtest, (*timeline.notices, *scenario.notices))
    yield from (notice for notice in first.actual.notices if notice.name in REPLAY_NOTICES)
    for notice in first.known.notices:
        if notice.name == "short-history" and notice not in scenario.notices:
            yield replace(notice, message=f"{notice.message} (in the first window)")


def _open_orders(scenario: Scenario) -> Iterator[Notice]:
    facts = scenario.facts
    items = facts.items.values() if isinstance(facts, Facts) else ()
    count = sum(len(item.open_orders) for item in items)
    if count:
        yield Notice(
            "open-orders-repeated",
            f"Every window starts with the scenario's own stock and open orders ({count:,}), each "
            "due as long after the window's first day as it is after the scenario's start. "
            "What was really on order then is not known.",
        )


def _model_warnings(windows: Sequence[Window]) -> Iterator[Notice]:
    """Each kind of warning of each policy as it was first given, with how often it was."""
    earliest: dict[tuple[str, str], Notice] = {}
    counts: Counter[tuple[str, str]] = Counter()
    for window in windows:
        for policy, plan in window.plans.items():
            by_name = {notice.name: notice for notice in plan.prediction.warnings}
            for name, notice in by_name.items():
                earliest.setdefault((policy, name), notice)
                counts[policy, name] += 1
    for (policy, name), notice in earliest.items():
        how_often = f"policy {policy}, in {counts[policy, name]} of {len(windows)} windows"
        yield replace(notice, message=f"{notice.message} ({how_often})")
