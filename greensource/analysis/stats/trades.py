"""Whether the policy that costs least may be called best, or only one side of a trade."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from enum import Enum
from typing import NamedTuple

from greensource.analysis.stats.breaches import NOTHING
from greensource.analysis.stats.standings import Standing
from greensource.policies.metrics import Unit


class Call(Enum):
    """What a contest comes to. The values are how tables spell it."""

    BEST = "best"
    TIE = "tie"
    SERVICE_TRADE = "cost against service"
    CARBON_TRADE = "cost against emissions"
    EVEN_TRADE = "service against emissions"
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

    def trade_against(policy: str) -> Verdict | None:
        own = allowed[policy]
        for call, unit, better in (
            (Call.SERVICE_TRADE, Unit.SHARE, own.better_servers),
            (Call.CARBON_TRADE, Unit.EMISSIONS, own.cleaner),
        ):
            rivals = [name for name in allowed if name in better]
            if rivals and unit not in limited:
                rival = allowed[rivals[0]]
                is_even = rival.among_best and policy in (*rival.better_servers, *rival.cleaner)
                return Verdict(Call.EVEN_TRADE if is_even else call, (policy,), (rival.policy,))
        return None

    # Of policies that are level on cost, one that another beats on something else has lost.
    leaders = tuple(policy for policy in best if not trade_against(policy))
    if not leaders:
        return next(filter(None, map(trade_against, best)))
    net_leaders = {policy for policy in net_best if not trade_against(policy)}
    if set(leaders) != net_leaders:
        return Verdict(Call.ENDING, best, net_best)
    return Verdict(Call.TIE if len(leaders) > 1 else Call.BEST, leaders)
