"""Each policy's gap to the optimum, in a run that has one: its rows, findings and sentences."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping

import pandas as pd

from greensource.analysis.execution.evaluation import Case
from greensource.analysis.execution.mixed_timing import review_of
from greensource.analysis.reporting.display_tables import Column, display_table
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.finding import VERDICT, Finding, Wording
from greensource.analysis.results.rows import GapRow
from greensource.analysis.results.run_lookup import RunLookup, share_of
from greensource.analysis.stats import estimates
from greensource.analysis.stats.summaries import Contest
from greensource.formatting import MISSING, listing, number, percent, percent_plus_minus
from greensource.policies.metrics import Metric, as_judged, metric_named
from greensource.policies.yardstick import Yardstick
from greensource.scenarios.schema.buyer import Facts

# Verdicts in place of a gap. The optimum is the best only among policies that do none of these.
ORDERS_LATER = "orders after seeing demand"
BREAKS_LIMIT = "breaks a stated limit"
EMITS_MORE = "passes the optimum's emission limit"
GAINS_AT_ENDS = "gains from how the run begins or ends, even on net cost"
_OTHER_TERMS = (ORDERS_LATER, BREAKS_LIMIT, EMITS_MORE)
_UNFAIR = (*_OTHER_TERMS, GAINS_AT_ENDS)
OPTIMUM = "optimum"

_MOST_GAPS_TOLD = 3


def yardstick_in(case: Case) -> tuple[str, Yardstick] | None:
    """The policy that is optimal in this case's world: one without an emission limit, if any."""
    claims = [
        (policy, claim)
        for policy, plan in case.plans.items()
        if (claim := Yardstick.in_details(plan.prediction.details))
    ]
    if not claims or len(case.plans) < 2 or case.world != case.planned:
        return None
    return min(claims, key=lambda each: each[1].max_emissions is not None)


def as_compared(total: str, case: Case) -> Metric:
    """The figure of "cost" or "emissions" on which policies are set against the optimum.

    A long-run optimum keeps its stock up to the end, so against it only the net figure is fair.
    """
    found = yardstick_in(case)
    is_long_run = found is not None and found[1].long_run
    return as_judged(total, "continue" if is_long_run else case.planned.time.ending)


def _orders_as_periods_start(case: Case, policy: str) -> bool:
    assert isinstance(case.planned, Facts)
    review = review_of(case.plans[policy].rule, case.planned)
    return review is not None and float(review).is_integer()


def _why_unfair(
    case: Case, policy: str, ruled_out: Collection[str], emits_more: bool
) -> str | None:
    """What the policy does that the optimum may not, if anything."""
    if policy in ruled_out:
        return BREAKS_LIMIT
    if not _orders_as_periods_start(case, policy):
        return ORDERS_LATER
    return EMITS_MORE if emits_more else None


def gap_rows(
    world: str,
    case: Case,
    contest: Contest,
    ruled_out: Collection[str],
    least_emissions: Mapping[str, float],
) -> Iterator[GapRow]:
    """A row for each policy, if one of them is the optimum in this world.

    Args:
        world: The name of the case's world.
        case: The facts and the plans.
        contest: On the cost, as compared.
        ruled_out: The policies that break a stated limit.
        least_emissions: By policy, the low end of the interval of its mean emissions, as compared.
    """
    found = yardstick_in(case)
    if found is None:
        return
    optimum, claim = found
    limit = math.inf if claim.max_emissions is None else claim.max_emissions
    verdicts = {optimum: OPTIMUM}
    for policy in contest.policies:
        reason = _why_unfair(case, policy, ruled_out, least_emissions[policy] > limit)
        if reason and policy != optimum:
            verdicts[policy] = reason
    fair = [policy for policy in contest.policies if policy not in verdicts]
    differences = {policy: contest.difference(policy, optimum) for policy in fair}
    verdicts |= zip(fair, estimates.verdicts(list(differences.values())), strict=True)
    if claim.long_run:
        # A closing value leaves out charges by the order or truck, and the holding that is saved.
        for policy in fair:
            if differences[policy].high < 0:
                verdicts[policy] = GAINS_AT_ENDS
                del differences[policy]
    least = contest.level(optimum).value
    for policy in contest.policies:
        ends = [0.0 if policy == optimum else math.nan] * 3
        if policy in differences:
            ends = [differences[policy].value, differences[policy].low, differences[policy].high]
        gap, low, high = (share_of(end, least) for end in ends)
        yield GapRow(
            world, policy, optimum, contest.metric.name, ends[0], gap, low, high, verdicts[policy]
        )


def _in_words(row: GapRow) -> str:
    if row.verdict == OPTIMUM:
        return OPTIMUM
    return MISSING if math.isnan(row.gap) else percent_plus_minus(row.gap, row.ci_low, row.ci_high)


def gap_column(run: RunLookup, world: str) -> Iterator[Column]:
    """The gaps, for a table with a row for each policy, if this world has any."""
    rows = run.gaps(world)
    if rows:
        cells = {row.policy: _in_words(row) for row in rows}
        heading = "gap to optimum" if rows[0].metric == run.objective.name else "net gap to optimum"
        yield Column(heading, lambda row: cells[row["policy"]])


def _yardstick(run: RunLookup, row: GapRow) -> Yardstick:
    return Yardstick.in_details(run.results.policies[row.optimum]["details"]) or Yardstick(False)


def ahead_of_optimum(run: RunLookup, world: str) -> Iterator[Finding]:
    """Why policies on the same terms rank clearly above a long-run optimum, if any do."""
    rows = run.gaps(world)
    if not rows or not _yardstick(run, rows[0]).long_run:
        return
    ranks = {row.policy: row for row in run.ranks_on(world, run.objective)}
    optimum = ranks[rows[0].optimum]
    ahead = tuple(
        row.policy
        for row in rows
        if row.verdict not in _OTHER_TERMS and ranks[row.policy].value < optimum.value
    )
    if ahead and optimum.best_rank > 1:
        yield Finding(
            kind="ahead-of-optimum",
            subject={"policies": ahead, "optimum": optimum.policy, "metric": run.objective.name},
            weight=VERDICT,
        )


def _claim(run: RunLookup, row: GapRow) -> Finding:
    claim = _yardstick(run, row)
    if claim.long_run:
        span = "in the long run"
    elif run.manifest["time"]["warm_up"]:
        span = "over the warm-up and the horizon together"
    else:
        span = "over the horizon"
    return Finding(
        kind="optimum",
        subject={
            "world": row.world,
            "policy": row.optimum,
            "metric": run.objective.name,
            "compared": row.metric,
            "span": span,
        },
        figures={} if claim.max_emissions is None else {"max_emissions": claim.max_emissions},
        weight=VERDICT,
    )


def gap_findings(run: RunLookup, world: str) -> Iterator[Finding]:
    """What the optimum is the best of, the policies nearest to it, and those that have no gap."""
    rows = run.gaps(world)
    if not rows:
        return
    yield _claim(run, rows[0])
    measured = [row for row in rows if row.verdict != OPTIMUM and not math.isnan(row.gap)]
    measured.sort(key=lambda row: row.gap)
    if measured:
        told = measured[:_MOST_GAPS_TOLD]
        figures = {"others": len(measured) - len(told), "widest": measured[-1].gap}
        for place, row in enumerate(told):
            figures[f"gap {place}"] = row.gap
            figures[f"low {place}"] = row.ci_low
            figures[f"high {place}"] = row.ci_high
        subject: dict[str, str | tuple[str, ...]] = {
            "policies": tuple(row.policy for row in told),
            "verdicts": tuple(row.verdict for row in told),
        }
        yield Finding(kind="gaps", subject=subject, figures=figures, weight=VERDICT)
    for reason in _UNFAIR:
        policies = tuple(row.policy for row in rows if row.verdict == reason)
        if policies:
            yield Finding(kind="no-gap", subject={"policies": policies, "reason": reason})


def _say_optimum(finding: Finding) -> str:
    limit = finding.figures.get("max_emissions")
    within = "" if limit is None else f" and keep mean emissions within {number(limit)}"
    text = (
        f"Of all policies that order as each period starts{within}, {finding.name('policy')} has "
        f"the least expected {metric_named(finding.name('metric')).label} {finding.name('span')}. "
        f"That holds in the {finding.name('world')} world only, so only there are gaps given."
    )
    if finding.name("compared") != finding.name("metric"):
        text += (
            f" They are on {metric_named(finding.name('compared')).label}, which charges a policy "
            "for the stock that it runs down."
        )
    return text


def _say_ahead(finding: Finding) -> str:
    return (
        f"The lead of {listing(finding.names('policies'))} over {finding.name('optimum')} in "
        f"{metric_named(finding.name('metric')).label} comes from how the run begins or ends: "
        f"{finding.name('optimum')} is the optimum of a business that goes on. For the optimum of "
        "this horizon, give it long_run = false."
    )


def _say_gaps(finding: Finding) -> str:
    figures = finding.figures
    parts = []
    for place, policy in enumerate(finding.names("policies")):
        gap = percent_plus_minus(*(figures[f"{key} {place}"] for key in ("gap", "low", "high")))
        is_unclear = finding.names("verdicts")[place] == estimates.NO_CLEAR_DIFFERENCE
        parts.append(f"{policy} {gap}{' (no clear difference)' if is_unclear else ''}")
    text = f"Gap to the optimum: {listing(parts)}."
    if figures["others"]:
        text += f" The widest is {percent(figures['widest'], digits=2, signed=True)}."
    return text


def _say_no_gap(finding: Finding) -> str:
    policies = finding.names("policies")
    subject = "it" if len(policies) == 1 else "each"
    return f"No gap is given for {listing(policies)}, since {subject} {finding.name('reason')}."


WORDING: Wording = {
    "optimum": _say_optimum,
    "gaps": _say_gaps,
    "no-gap": _say_no_gap,
    "ahead-of-optimum": _say_ahead,
}


def _table(run: RunLookup, world: str) -> pd.DataFrame:
    rows = sorted(run.gaps(world), key=lambda row: (math.isnan(row.gap), row.gap))
    heading = run.labels.heading(run.metric(rows[0].metric))
    columns = [
        Column.text("policy"),
        Column(heading, lambda row: run.realised(world, row["policy"], row["metric"])),
        *gap_column(run, world),
        Column.text("verdict"),
    ]
    return display_table([row._asdict() for row in rows], columns)


def gap_sections(run: RunLookup) -> Iterator[Section]:
    """The report's section on the gaps, if the run has any."""
    for world in run.worlds:
        rows = run.gaps(world)
        if rows:
            text = (
                f"{_say_optimum(_claim(run, rows[0]))} A gap is the paired difference from it on "
                "the same runs, as a share of its mean."
            )
            yield Section("The gap to the optimum", text, tables={"": _table(run, world)})
            return
