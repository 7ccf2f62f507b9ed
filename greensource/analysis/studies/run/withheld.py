"""The warnings that say which intervals a run leaves out, and how many replications they need."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from greensource.analysis.execution.probing import too_few_seen
from greensource.analysis.stats.estimates import FEWEST_FOR_TAIL, fewest_for_quantile
from greensource.analysis.stats.evidence import Evidence
from greensource.errors import Notice
from greensource.formatting import listing

# The replications that each kind of interval needs wherever something is random.
_FEWEST = {
    "a mean": 2,
    "a median": fewest_for_quantile(0.5),
    "the 5th and 95th percentiles": fewest_for_quantile(0.95),
    "an sd or a CVaR": FEWEST_FOR_TAIL,
}


def withheld_notices(evidence: Mapping[str, Evidence], count: int) -> Iterator[Notice]:
    """At most one warning of rare events, and one of too few replications, for all the worlds."""
    by_world = {world: each.shortfalls() for world, each in evidence.items()}
    shortfalls = [shortfall for found in by_world.values() for shortfall in found]
    if shortfalls:
        figures = "figures" if any(each.for_means for each in shortfalls) else "sds and CVaRs"
        worlds = ", ".join(world for world, found in by_world.items() if found)
        yield Notice(
            "rare-event",
            f"{too_few_seen(shortfalls, count)} Until then, the {figures} that it can move "
            f"may be far off, and have no interval and no verdict. (world {worlds})",
        )
    lacking = [f"{fewest} for {figure}" for figure, fewest in _FEWEST.items() if count < fewest]
    if lacking and not all(each.exact for each in evidence.values()):
        yield Notice(
            "few-replications",
            f"Some intervals are left out: the replications needed are {listing(lacking)}, "
            f"and this run has {count}.",
        )
