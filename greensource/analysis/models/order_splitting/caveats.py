"""What a win on cost or emissions leaves unsaid: worse service, or a limit that is broken."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from greensource.analysis.results.caveats import fill_in_words
from greensource.analysis.results.finding import VERDICT, Finding, Wording
from greensource.analysis.stats.breaches import LIMITS, broken_limits
from greensource.analysis.stats.ratios import for_mean, needed_for
from greensource.analysis.stats.service import serves_much_worse
from greensource.arrays import Array
from greensource.formatting import listing, number
from greensource.policies.metrics import BREACHES, METRICS
from greensource.scenarios.schema.common import CommonFacts

# The metrics that `Conduct` is made from.
CONDUCT_METRICS = (*needed_for(METRICS["fill_rate"]), *BREACHES)


class Conduct(NamedTuple):
    """How well a plan served, and the names of the stated limits that rule it out."""

    fill_rate: float
    broken: tuple[str, ...] = ()

    @classmethod
    def of(cls, metrics: Mapping[str, Array], planned: CommonFacts, world: CommonFacts) -> Conduct:
        fill_rate = float(for_mean(METRICS["fill_rate"], metrics).mean())
        broken = broken_limits(metrics, planned, world)
        return cls(fill_rate, tuple(breach.limit.name for breach in broken))


class Win(NamedTuple):
    """A comparison with a clear winner: its name, and how it and the other schedule did."""

    schedule: str
    winner: Conduct
    loser: Conduct

    @property
    def service_lost(self) -> float:
        return self.loser.fill_rate - self.winner.fill_rate


def caveats(wins: Sequence[Win]) -> Iterator[Finding]:
    """The wins that break a limit, and those that come with much less service."""
    if illegal := [win for win in wins if win.winner.broken]:
        limits = dict.fromkeys(name for win in illegal for name in win.winner.broken)
        yield Finding(
            kind="winner-breaks-limit",
            subject={"limits": tuple(limits)},
            figures={"count": len(illegal), "wins": len(wins)},
            weight=VERDICT,
        )
    poorer = [win for win in wins if serves_much_worse(win.winner.fill_rate, win.loser.fill_rate)]
    if poorer:
        widest = max(poorer, key=lambda win: win.service_lost)
        yield Finding(
            kind="winner-serves-less",
            subject={"schedule": widest.schedule},
            figures={
                "count": len(poorer),
                "wins": len(wins),
                "fill_rate": widest.winner.fill_rate,
                "other_fill_rate": widest.loser.fill_rate,
            },
            weight=VERDICT,
        )


def _share_of_wins(finding: Finding) -> str:
    figures = finding.figures
    return f"In {number(figures['count'])} of the {number(figures['wins'])} clear comparisons"


def _say_breaks_limit(finding: Finding) -> str:
    deeds = listing([LIMITS[name].deed for name in finding.names("limits")])
    return f"{_share_of_wins(finding)} the plan that is ahead is not allowed: it {deeds}."


def _say_serves_less(finding: Finding) -> str:
    figures = finding.figures
    return (
        f"{_share_of_wins(finding)} the winner serves less: at worst, {finding.name('schedule')} "
        f"has a fill rate of {fill_in_words(figures['fill_rate'])} against "
        f"{fill_in_words(figures['other_fill_rate'])}."
    )


WORDING: Wording = {
    "winner-breaks-limit": _say_breaks_limit,
    "winner-serves-less": _say_serves_less,
}
