"""What qualifies a verdict: a broken limit, poorer service, or the end of the horizon.

A caveat is a finding that follows the one that it qualifies, and is told in the same breath.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from greensource.analysis.reporting.first_screen import Question, Statement
from greensource.analysis.results.finding import VERDICT, Finding, Wording
from greensource.analysis.stats.breaches import LIMITS
from greensource.analysis.stats.service import serves_much_worse
from greensource.formatting import listing, number, percent, plus_minus
from greensource.policies.metrics import Metric, metric_named

SET_THE_ENDING = 'Set time.ending to "continue" or "stop" to say which counts.'
# Above this, three digits would round a fill rate with shortages up to 100%.
_NEARLY_FULL = 0.999


class Gap(NamedTuple):
    """A policy's metric less the baseline's, with the `share` that is of the baseline's."""

    difference: float
    ci_low: float
    ci_high: float
    verdict: str
    share: float

    @property
    def is_clear(self) -> bool:
        return self.verdict in ("higher", "lower")

    @property
    def is_withheld(self) -> bool:
        """Whether the runs were too few for an interval, and so for any verdict."""
        return math.isnan(self.ci_low) or math.isnan(self.ci_high)

    def reversed(self) -> Gap:
        """The baseline's metric less the policy's. Its share is not known."""
        verdict = {"higher": "lower", "lower": "higher"}.get(self.verdict, self.verdict)
        return Gap(-self.difference, -self.ci_high, -self.ci_low, verdict, math.nan)

    def disagrees_with(self, other: Gap) -> bool:
        """Whether the verdicts differ or, where one is withheld, the signs."""
        if self.is_withheld or other.is_withheld:
            return self.difference * other.difference < 0
        return self.verdict != other.verdict

    def in_words(self, label: str, remark: str = "") -> str:
        """Such as "1.8% higher cost (57,000 ± 900)"."""
        amount = plus_minus(self.difference, self.ci_low, self.ci_high) + remark
        if self.is_withheld:
            return f"a difference in {label} that the runs are too few to judge ({amount})"
        if not self.is_clear:
            return f"no clear difference in {label} ({amount})"
        size = "" if math.isnan(self.share) else f"{percent(abs(self.share))} "
        return f"{size}{self.verdict} {label} ({amount})"


class Books(NamedTuple):
    """A policy's mean of a metric, the same net of its closing position, and that position."""

    policy: str
    mean: float
    net_mean: float
    position_change: float


def fill_in_words(fill_rate: float) -> str:
    """A fill rate as a percentage."""
    return percent(fill_rate, digits=4 if fill_rate > _NEARLY_FULL else 3)


def breach_in_words(limit: str, share: float) -> str:
    """What a policy does that breaks a limit, and how often, if that is known."""
    stated = LIMITS[limit]
    how_often = "" if math.isnan(share) else f" in {percent(share)} of runs"
    if stated.tolerated:
        return f"{stated.deed}{how_often} (up to {percent(stated.tolerated)} is tolerated)"
    return f"{stated.deed}{how_often}"


def winner_in_words(finding: Finding) -> str:
    """The winner's name, with whatever qualifies its win."""
    figures = finding.figures
    remarks = []
    if math.isnan(figures["winner_low"]):
        remarks.append("leads on too few runs to be sure")
    elif finding.names("tied"):
        remarks.append(f"cannot be told apart from {listing(finding.names('tied'))}")
    remarks += [breach_in_words(limit, figures[limit]) for limit in finding.names("tolerated")]
    if finding.names("better_server"):
        remarks.append(
            f"fills only {fill_in_words(figures['fill_rate'])} of demand, against "
            f"{fill_in_words(figures['better_fill_rate'])} for {finding.name('better_server')}"
        )
    winner = finding.name("winner")
    return f"{winner} (which {' and '.join(remarks)})" if remarks else winner


def ruled_out(policy: str, shares: Mapping[str, float]) -> Iterator[Finding]:
    """That a policy is ruled out, if it has any limits that it breaks in these shares of runs."""
    if shares:
        yield Finding(
            kind="but-ruled-out", subject={"policy": policy}, figures=dict(shares), weight=VERDICT
        )


def service_gap(fill_rates: Mapping[str, float], where: str = "") -> Iterator[Finding]:
    """The fill rates of two policies that are compared, if they differ much."""
    worse, better = sorted(fill_rates, key=fill_rates.__getitem__)
    if serves_much_worse(fill_rates[worse], fill_rates[better]):
        yield Finding(
            kind="but-service",
            subject={"worse": worse, "better": better, "where": where},
            figures={"worse": fill_rates[worse], "better": fill_rates[better]},
            weight=VERDICT,
        )


def net_differences(
    policy: str,
    baseline: str,
    gaps: Mapping[str, Gap],
    net_gaps: Mapping[str, Gap],
    position_gap: float,
) -> Iterator[Finding]:
    """The net differences that would change a verdict, if any would.

    Args:
        policy: The policy that is compared.
        baseline: What it is compared with.
        gaps: The differences as they are reported, by metric.
        net_gaps: Their net twins, by the same names.
        position_gap: How many more units the policy is left with than the baseline.
    """
    changed = tuple(name for name in net_gaps if gaps[name].disagrees_with(net_gaps[name]))
    if not changed:
        return
    figures = {"position_gap": position_gap}
    for name in changed:
        net = net_gaps[name]
        figures |= {
            f"gross[{name}]": gaps[name].difference,
            f"difference[{name}]": net.difference,
            f"ci_low[{name}]": net.ci_low,
            f"ci_high[{name}]": net.ci_high,
            f"share[{name}]": net.share,
        }
    verdicts = tuple(net_gaps[name].verdict for name in changed)
    yield Finding(
        kind="but-net-difference",
        subject={"policy": policy, "baseline": baseline, "metrics": changed, "verdicts": verdicts},
        figures=figures,
        weight=VERDICT,
    )


def net_winner(
    metric: Metric, best: Sequence[Books], net_best: Sequence[Books], where: str = ""
) -> Iterator[Finding]:
    """That other policies lead on the net figure, if they do. Both lists have the best first."""
    losers = [books for books in best if books not in net_best]
    gainers = [books for books in net_best if books not in best]
    if not losers and not gainers:
        return
    loser = (losers or best)[0]
    gainer = (gainers or net_best)[0]
    yield Finding(
        kind="but-net-winner",
        subject={
            "metric": metric.name,
            "loser": loser.policy,
            "gainer": gainer.policy,
            "net_best": tuple(books.policy for books in net_best),
            "where": where,
        },
        figures={
            "loser": loser.mean,
            "gainer": gainer.mean,
            "net_loser": loser.net_mean,
            "net_gainer": gainer.net_mean,
            "position_gap": loser.position_change - gainer.position_change,
        },
        weight=VERDICT,
    )


def unfair_contest(policies: Sequence[str]) -> str:
    """The sentence that ends a comparison of which these policies are ruled out, if any are."""
    if not policies:
        return ""
    verb = "break" if len(policies) > 1 else "breaks"
    return f" This is no fair contest, as {listing(policies)} {verb} a stated limit."


def left_in_words(position_gap: float) -> str:
    """What a run leaves behind, given how much higher its closing position is than another's."""
    state = "in stock or on order" if position_gap > 0 else "unbought"
    return f"{number(abs(position_gap), digits=3)} more units {state}"


def _opening(finding: Finding, usual: str) -> str:
    """A sentence's first words: where its finding holds, if that needs saying."""
    where = finding.name("where")
    return f"{where[0].upper()}{where[1:]}," if where else usual


def say_ruled_out(finding: Finding) -> str:
    """Why a policy is ruled out. The figures are the shares of runs in which it breaks limits."""
    deeds = [breach_in_words(limit, share) for limit, share in finding.figures.items()]
    return f"The policy {finding.name('policy')} is ruled out: it {listing(deeds)}."


def _say_service(finding: Finding) -> str:
    figures = finding.figures
    return (
        f"{_opening(finding, 'The policy')} {finding.name('worse')} "
        f"fills {fill_in_words(figures['worse'])} of demand, "
        f"against {fill_in_words(figures['better'])} for {finding.name('better')}."
    )


def _say_net_difference(finding: Finding) -> str:
    figures = finding.figures
    clauses = []
    for name, verdict in zip(finding.names("metrics"), finding.names("verdicts"), strict=True):
        net = Gap(
            difference=figures[f"difference[{name}]"],
            ci_low=figures[f"ci_low[{name}]"],
            ci_high=figures[f"ci_high[{name}]"],
            verdict=verdict,
            share=figures[f"share[{name}]"],
        )
        remark = f", not {number(figures[f'gross[{name}]'], digits=3)}"
        clauses.append(net.in_words(metric_named(name).label, remark))
    return (
        f"But {finding.name('policy')} ends with {left_in_words(figures['position_gap'])} than "
        f"{finding.name('baseline')}. Net of those, it has {listing(clauses)}."
    )


def _say_net_winner(finding: Finding) -> str:
    figures = finding.figures
    loser = finding.name("loser")
    gainer = finding.name("gainer")
    leader, *tied = finding.names("net_best")
    ties = f" (tied with {listing(tied)})" if tied else ""

    def net(who: str) -> str:
        gross = number(figures[who])
        counted = number(figures[f"net_{who}"])
        return f"{gross} as before" if counted == gross else f"{counted}, not {gross}"

    return (
        f"{_opening(finding, 'But')} {loser} ends with {left_in_words(figures['position_gap'])} "
        f"than {gainer}. Net of closing positions, {leader} leads{ties}: the "
        f"{metric_named(finding.name('metric')).label} of {loser} would be "
        f"{net('loser')}, and that of {gainer} {net('gainer')}."
    )


_CAVEATS: Wording = {
    "but-ruled-out": say_ruled_out,
    "but-service": _say_service,
    "but-net-difference": _say_net_difference,
    "but-net-winner": _say_net_winner,
}
_ON_THE_ENDING = ("but-net-difference", "but-net-winner", "but-net-shock")


def in_one_breath(findings: Iterable[Finding], wording: Wording) -> str:
    """Findings and their caveats as one paragraph. It names `time.ending` if that would matter."""
    findings = list(findings)
    sentences = [{**_CAVEATS, **wording}[finding.kind](finding) for finding in findings]
    on_ending = [index for index, each in enumerate(findings) if each.kind in _ON_THE_ENDING]
    if on_ending:
        sentences.insert(on_ending[-1] + 1, SET_THE_ENDING)
    return " ".join(sentences)


def _with_their_caveats(findings: Iterable[Finding]) -> list[list[Finding]]:
    groups: list[list[Finding]] = []
    for finding in findings:
        if finding.kind not in (*_CAVEATS, *_ON_THE_ENDING) or not groups:
            groups.append([])
        groups[-1].append(finding)
    return groups


def in_paragraphs(findings: Iterable[Finding], wording: Wording) -> list[str]:
    """The findings in words, in their order, each with the caveats that follow it."""
    return [in_one_breath(group, wording) for group in _with_their_caveats(findings)]


def in_statements(
    findings: Iterable[Finding], wording: Wording, questions: Mapping[str, Question]
) -> list[Statement]:
    """The same paragraphs for a first screen, of the kinds that answer one of its `questions`."""
    return [
        Statement(questions[group[0].kind], in_one_breath(group, wording), group[0].weight)
        for group in _with_their_caveats(findings)
        if group[0].kind in questions
    ]
