"""Whether the policy that costs least may be called best, or only one side of a trade."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from enum import Enum
from typing import NamedTuple

from greensource.analysis.stats.breaches import NOTHING
from greensource.analysis.stats.service import much_better_server
from greensource.analysis.stats.standings import Standing
from greensource.policies.metrics import Unit

# A policy that emits this share more than another has bought its saving with carbon.
_EMISSIONS_GAP = 0.05


class Call(Enum):
    """What a contest comes to. The values are how tables spell it."""

    BEST = "best"
    TIE = "tie"
    SERVICE_TRADE = "cost against service"
    CARBON_TRADE = "cost against emissions"
    ENDING = "depends on closing stock"
    NONE_ALLOWED = "none keeps the limits"


class Verdict(NamedTuple):
    """A call, and the policies that it is about.

    Attributes:
        leaders: Those that lead on cost (or profit), or are level with the one that does.
        rivals: In a trade, the one that serves better or emits less. Where the closing stock
            decides, those that lead net of it.
    """

    call: Call
    leaders: tuple[str, ...] = ()
    rivals: tuple[str, ...] = ()

    @property
    def named(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.leaders, *self.rivals)))


def emits_much_more(emissions: float, other: float) -> bool:
    """Whether the first emissions are so far above the other that a saving must mention it."""
    return emissions - other > _EMISSIONS_GAP * abs(other)


def verdict_among(standings: Mapping[str, Standing], limited: Collection[Unit] = ()) -> Verdict:
    """Who is best, if anyone is.

    Args:
        standings: By policy.
        limited: The units of any limits that the user has set. Where there is one on service or
            on emissions, to meet it is enough, and to do better is no trade.
    """
    allowed = {policy: each for policy, each in standings.items() if each.breaks == NOTHING}
    best = tuple(policy for policy in allowed if allowed[policy].among_best)
    net_best = tuple(policy for policy in allowed if allowed[policy].net_among_best)
    if not best:
        return Verdict(Call.NONE_ALLOWED)
    fill_rates = {policy: each.fill_rate for policy, each in allowed.items()}
    serving = [policy for policy in allowed if not much_better_server(policy, fill_rates)]
    if Unit.SHARE in limited:
        serving = list(allowed)
    # Of policies that are level on cost, one that serves much worse has lost.
    leaders = tuple(policy for policy in best if policy in serving)
    if not leaders:
        return Verdict(Call.SERVICE_TRADE, best, (max(fill_rates, key=fill_rates.__getitem__),))
    if set(leaders) != {policy for policy in net_best if policy in serving}:
        return Verdict(Call.ENDING, best, net_best)
    # Leaving demand unserved is no way to be the greener policy.
    greenest = min(serving, key=lambda policy: allowed[policy].emissions)
    emitted = min(allowed[policy].emissions for policy in leaders)
    if emits_much_more(emitted, allowed[greenest].emissions) and Unit.EMISSIONS not in limited:
        return Verdict(Call.CARBON_TRADE, leaders, (greenest,))
    return Verdict(Call.TIE if len(leaders) > 1 else Call.BEST, leaders)
