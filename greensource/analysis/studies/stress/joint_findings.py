"""What shocks do together: where each check fails and which policy is best, and how it is said."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from greensource.analysis.results.choices import counts_in_words, tally
from greensource.analysis.results.finding import DETAIL, EVIDENCE, VERDICT, Finding, Wording
from greensource.analysis.stats.trades import Verdict
from greensource.analysis.studies.stress.check_words import about_check, failure_in_words
from greensource.analysis.studies.stress.data import Bound, Pattern
from greensource.formatting import listing, percent

# What the user asked about comes before what the models promised, and the map between them.
_ASKED_ABOUT = VERDICT + 0.5
_MAP = VERDICT + 0.25
_SHARE_DIGITS = 2


def find_failures(
    failures: pd.DataFrame, regions: pd.DataFrame, bounds: Mapping[str, Bound]
) -> Iterator[Finding]:
    """For each check of each policy: its regions, or why it has none."""
    for row in failures.itertuples():
        own = regions[(regions.policy == row.policy) & (regions.check == row.check)]
        figures = {"share": row.share, "share_high": row.ci_high}
        for index, region in enumerate(own.itertuples()):
            figures |= {f"coverage[{index}]": region.coverage, f"density[{index}]": region.density}
            figures["together"] = region.coverage_so_far
        bound = bounds.get(row.check)
        finding = Finding(
            kind="failures",
            subject={"policy": row.policy, "pattern": row.pattern, "regions": tuple(own.region)},
            figures=figures,
            weight=_weight(Pattern(row.pattern), bound),
        )
        yield about_check(finding, row.check, bound)


def _weight(pattern: Pattern, bound: Bound | None) -> float:
    if bound and not bound.is_default:
        return _ASKED_ABOUT
    if pattern is Pattern.REGIONS:
        return VERDICT
    return DETAIL if pattern in (Pattern.NEVER, Pattern.TOO_FEW) else EVIDENCE


def find_in_map(verdicts: Sequence[Verdict], inputs: Sequence[str]) -> Finding:
    """How often each policy is best on the map."""
    counted = tally(verdicts, "combinations", "at")
    subject = counted.subject | {"inputs": tuple(inputs)}
    return counted.model_copy(update={"kind": "map", "subject": subject, "weight": _MAP})


def _share(finding: Finding, name: str) -> str:
    return percent(finding.figures[name], _SHARE_DIGITS)


def _say_regions(finding: Finding, failure: str) -> str:
    first, *others = finding.names("regions")
    text = (
        f"{failure} when {first}. That holds {_share(finding, 'coverage[0]')} of its failures, "
        f"and {_share(finding, 'density[0]')} of the cases there fail."
    )
    for index, region in enumerate(others, 1):
        text += (
            f" It also fails when {region} ({_share(finding, f'coverage[{index}]')} of failures; "
            f"{_share(finding, f'density[{index}]')} there fail)."
        )
    return f"{text} Together these hold {_share(finding, 'together')}." if others else text


def _say_failures(finding: Finding) -> str:
    failure = f"For {finding.name('policy')}, {failure_in_words(finding)}"
    often = f"{failure} in {_share(finding, 'share')} of the combinations of shocks"
    match Pattern(finding.name("pattern")):
        case Pattern.REGIONS:
            return _say_regions(finding, failure)
        case Pattern.NEVER:
            return (
                f"{failure} in none of the combinations of shocks that were tried, and so in "
                f"under {_share(finding, 'share_high')} of all within their spans."
            )
        case Pattern.EVERYWHERE:
            return f"{often}: nearly everywhere, so no region stands out."
        case Pattern.TOO_FEW:
            return f"{often}. The cases are too few to say where."
        case Pattern.SCATTERED:
            return f"{often}, but no range of shocks clearly holds those failures."


def _say_map(finding: Finding) -> str:
    return (
        f"The shocks that bear most on the choice are {listing(finding.names('inputs'))}. "
        f"Of {int(finding.figures['settings'])} combinations of the two, "
        f"{counts_in_words(finding)}."
    )


WORDING: Wording = {"failures": _say_failures, "map": _say_map}
