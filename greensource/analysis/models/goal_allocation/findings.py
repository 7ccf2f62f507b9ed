"""What a run shows of goal-allocation policies, and how it is said."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from greensource.analysis.models.goal_allocation.attainment import (
    Strain,
    goal_policies,
    goal_rows,
    strains,
)
from greensource.analysis.results.finding import Finding, Wording
from greensource.analysis.results.run_lookup import RunLookup
from greensource.formatting import listing, number, percent


def find(run: RunLookup) -> list[Finding]:
    """The goals that each policy meets in the main world, and its first limit to break."""
    limits = [_first_to_break(policy, own, run.worlds) for policy, own in strains(run).items()]
    return [*_goals(run), *limits]


def _goals(run: RunLookup) -> Iterator[Finding]:
    """The figures are by how much each goal is missed, which is 0 for one that is met."""
    world = run.worlds[0]
    rows = [row for row in goal_rows(run) if row.world == world]
    for policy in goal_policies(run):
        missed_by = {row.goal: row.missed_by for row in rows if row.policy == policy}
        if missed_by:
            yield Finding(
                kind="goals", subject={"world": world, "policy": policy}, figures=missed_by
            )


def _first_to_break(policy: str, own: Sequence[Strain], worlds: Sequence[str]) -> Finding:
    """The limit that is most strained, in the first world in which any breaks."""
    broken = [strain for strain in own if strain.verdict == "broken"]
    if not broken:
        return Finding(kind="limits-hold", subject={"policy": policy})
    broken_worlds = {strain.world for strain in broken}
    world = min(broken_worlds, key=worlds.index)
    in_world = [strain for strain in broken if strain.world == world]
    *_, worst = sorted(in_world, key=lambda strain: strain.used)
    return Finding(
        kind="first-limit-to-break",
        subject={
            "policy": policy,
            "world": world,
            "limit": worst.limit,
            "safe_worlds": tuple(name for name in worlds if name not in broken_worlds),
        },
        figures={"used": worst.used},
    )


def _say_goals(finding: Finding) -> str:
    met = [goal for goal, miss in finding.figures.items() if not miss]
    missed = [f"{goal} by {number(miss)}" for goal, miss in finding.figures.items() if miss]
    clauses = []
    if met:
        clauses.append(f"meets {listing(met)}")
    if missed:
        clauses.append(f"misses {listing(missed)}")
    return (
        f"Of its goals in the {finding.name('world')} world, "
        f"{finding.name('policy')} {'; it '.join(clauses)}."
    )


def _say_limits_hold(finding: Finding) -> str:
    return f"No chance constraint or risk limit of {finding.name('policy')} breaks in any world."


def _say_first_limit_to_break(finding: Finding) -> str:
    text = (
        f"The first limit of {finding.name('policy')} to break is that {finding.name('limit')}: "
        f"in the {finding.name('world')} world it reaches "
        f"{percent(finding.figures['used'])} of what is allowed."
    )
    safe_worlds = finding.names("safe_worlds")
    return f"{text} None breaks in {listing(safe_worlds)}." if safe_worlds else text


WORDING: Wording = {
    "goals": _say_goals,
    "limits-hold": _say_limits_hold,
    "first-limit-to-break": _say_first_limit_to_break,
}
