"""What qualifies a count of wins over many settings, such as shocks or the points of a grid."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TypeAlias

from greensource.analysis.results import caveats
from greensource.analysis.results.caveats import Books
from greensource.analysis.results.finding import VERDICT, Finding, Wording
from greensource.analysis.stats.breaches import LIMITS, NOTHING, limits_in
from greensource.analysis.stats.service import much_better_server
from greensource.analysis.stats.standings import Standing
from greensource.formatting import listing
from greensource.policies.metrics import Metric

# Each policy's standing in each setting. A setting's key says where it is: "under demand up".
Contests: TypeAlias = Mapping[str, Mapping[str, Standing]]

_MOST_SERVICE_GAPS_TOLD = 3


def caveats_on_wins(contests: Contests, metric: Metric) -> Iterator[Finding]:
    """The winners that serve much worse, and the first setting that the net figure would turn."""
    yield from _service_gaps(contests)
    turned = [where for where in contests if _is_turned(contests[where])]
    if turned:
        first = contests[turned[0]].values()
        best = sorted((each for each in first if each.among_best), key=lambda each: each.mean)
        net_best = sorted(
            (each for each in first if each.net_among_best), key=lambda each: each.net_mean
        )
        where = turned[0]
        if len(turned) > 1:
            where += f" (one of {len(turned)} such cases)"
        yield from caveats.net_winner(
            metric, list(map(_books, best)), list(map(_books, net_best)), where
        )


def _is_turned(standings: Mapping[str, Standing]) -> bool:
    return any(each.among_best != each.net_among_best for each in standings.values())


def _books(standing: Standing) -> Books:
    return Books(standing.policy, standing.mean, standing.net_mean, standing.position_change)


def _service_gaps(contests: Contests) -> Iterator[Finding]:
    """For each winner, the win in which it lags furthest behind another allowed policy."""
    lags: list[Finding] = []
    for where, standings in contests.items():
        allowed = {each.policy: each.fill_rate for each in standings.values() if _keeps(each)}
        for policy in allowed:
            better = much_better_server(policy, allowed)
            if better and standings[policy].among_best:
                lags += caveats.service_gap(
                    {name: allowed[name] for name in (policy, better)}, where
                )
    worst: dict[str, Finding] = {}
    for lag in sorted(lags, key=lambda lag: lag.figures["worse"] - lag.figures["better"]):
        worst.setdefault(lag.name("worse"), lag)
    yield from list(worst.values())[:_MOST_SERVICE_GAPS_TOLD]


def _keeps(standing: Standing) -> bool:
    return standing.breaks == NOTHING


def ruled_out_in(contests: Contests, noun: str) -> Iterator[Finding]:
    """Each policy that is ruled out anywhere, and the settings in which every policy is.

    Args:
        contests: The standings.
        noun: What the settings are, such as "points".
    """
    places: dict[str, list[str]] = {}
    limits: dict[str, set[str]] = {}
    for where, standings in contests.items():
        for each in standings.values():
            if not _keeps(each):
                places.setdefault(each.policy, []).append(where)
                limits.setdefault(each.policy, set()).update(limits_in(each.breaks))
    # Policies that are ruled out alike are told together.
    alike: dict[tuple[tuple[str, ...], tuple[str, ...]], list[str]] = {}
    for policy in places:
        alike.setdefault((tuple(places[policy]), tuple(sorted(limits[policy]))), []).append(policy)
    for (wheres, broken), policies in alike.items():
        yield Finding(
            kind="ruled-out-in",
            subject={
                "policies": tuple(policies),
                "limits": broken,
                "noun": noun,
                "where": wheres[0],
            },
            figures={"count": len(wheres), "settings": len(contests)},
            weight=VERDICT,
        )
    hopeless = [
        where
        for where, standings in contests.items()
        if len(standings) > 1 and not any(map(_keeps, standings.values()))
    ]
    if hopeless:
        yield Finding(
            kind="none-allowed-in",
            subject={"noun": noun, "where": hopeless[0]},
            figures={"count": len(hopeless), "settings": len(contests)},
            weight=VERDICT,
        )


def _where(finding: Finding) -> str:
    count = int(finding.figures["count"])
    settings = int(finding.figures["settings"])
    if count == 1:
        return finding.name("where")
    if count == settings:
        return f"for all {settings} {finding.name('noun')}"
    return f"for {count} of the {settings} {finding.name('noun')} (first {finding.name('where')})"


def _deed(name: str) -> str:
    limit = LIMITS[name]
    return f"{limit.deed} in over {limit.tolerated:.0%} of runs" if limit.tolerated else limit.deed


def _say_ruled_out(finding: Finding) -> str:
    policies = finding.names("policies")
    who = "each" if len(policies) > 1 else "it"
    deeds = " or ".join(map(_deed, finding.names("limits")))
    return f"Ruled out {_where(finding)}: {listing(policies)}, as {who} {deeds}."


def _say_none_allowed(finding: Finding) -> str:
    return f"No policy is called best {_where(finding)}, as every one breaks a stated limit."


WORDING: Wording = {"ruled-out-in": _say_ruled_out, "none-allowed-in": _say_none_allowed}
