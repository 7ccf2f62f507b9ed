"""The answer to "which policy?" in a study, from one contest or from many."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from greensource.analysis.reporting.first_screen import Question
from greensource.analysis.results.caveats import SET_THE_ENDING, fill_in_words
from greensource.analysis.results.contests import Contests
from greensource.analysis.results.finding import VERDICT, Finding, Wording
from greensource.analysis.stats.breaches import NOTHING
from greensource.analysis.stats.standings import Standing
from greensource.analysis.stats.trades import Call, Verdict, verdict_among
from greensource.formatting import listing, number, percent
from greensource.policies.metrics import Metric, Unit, metric_named

# The weight of the sentence that a report opens with.
DECISION = VERDICT + 1

_TRADES = (Call.SERVICE_TRADE, Call.CARBON_TRADE, Call.EVEN_TRADE)
_FIGURES = ("mean", "fill_rate", "emissions")
_OTHER_CALLS = {
    Call.TIE: "there is no clear difference",
    **dict.fromkeys(_TRADES, "there is a trade-off"),
    Call.ENDING: "the closing stock decides",
    Call.NONE_ALLOWED: "none keeps the limits",
}


def choice_among(
    standings: Mapping[str, Standing], metric: Metric, basis: str, limited: Collection[Unit] = ()
) -> Finding:
    """The verdict of one contest between several policies.

    Args:
        standings: By policy.
        metric: The objective.
        basis: What the verdict rests on, to begin a sentence: "Over 8 windows of history".
        limited: As for `verdict_among`.
    """
    ranked = dict(sorted(standings.items(), key=lambda each: metric.loss(each[1].mean)))
    verdict = verdict_among(ranked, limited)
    others = [
        name for name in ranked if name not in verdict.named and ranked[name].breaks == NOTHING
    ]
    return Finding(
        kind="choice",
        subject={
            "call": verdict.call.value,
            "metric": metric.name,
            "basis": basis,
            "leaders": verdict.leaders,
            "rivals": verdict.rivals,
            "runner_up": tuple(others[:1]),
            "level": tuple(
                name for name in ranked if ranked[name].among_best and name not in verdict.leaders
            ),
        },
        figures={
            f"{figure}[{name}]": getattr(ranked[name], figure)
            for name in (*verdict.named, *others)
            for figure in _FIGURES
        },
        weight=DECISION,
    )


def _lead_in_words(finding: Finding, policy: str, other: str) -> str:
    """Such as "3.1% lower cost"."""
    own, others = (finding.figures[f"mean[{name}]"] for name in (policy, other))
    size = percent(abs(own / others - 1), 2) if others else finding.amount(number(abs(own)))
    label = metric_named(finding.name("metric")).label
    return f"{size} {'lower' if own < others else 'higher'} {label}"


def _fill(finding: Finding, policy: str) -> str:
    return fill_in_words(finding.figures[f"fill_rate[{policy}]"])


def _emits(finding: Finding, policy: str, other: str) -> str:
    own, others = (number(finding.figures[f"emissions[{name}]"]) for name in (policy, other))
    return f"emits {finding.amount(own, 'emissions')} against {others}"


def _at_equal_cost(finding: Finding, policy: str, other: str) -> str:
    label = metric_named(finding.name("metric")).label
    gaps = []
    if _fill(finding, policy) != _fill(finding, other):
        gaps.append(f"fills {_fill(finding, policy)} of demand against {_fill(finding, other)}")
    if finding.figures[f"emissions[{policy}]"] != finding.figures[f"emissions[{other}]"]:
        gaps.append(_emits(finding, policy, other))
    level = f"{policy} cannot be told apart from {other} on {label}"
    return f"{level}; it {', and '.join(gaps)}" if gaps else level


def _why_best(finding: Finding) -> str:
    leader = finding.name("leaders")
    if finding.names("level"):
        return _at_equal_cost(finding, leader, finding.names("level")[0])
    if not finding.names("runner_up"):
        return "it alone keeps the stated limits"
    other = finding.name("runner_up")
    return f"it has {_lead_in_words(finding, leader, other)} than {other}, which is a clear lead"


def _trade(finding: Finding) -> str:
    leader = finding.names("leaders")[0]
    rival = finding.name("rivals")
    if rival in finding.names("level"):
        return _at_equal_cost(finding, leader, rival)
    if Call(finding.name("call")) is Call.SERVICE_TRADE:
        price = f"fills {_fill(finding, leader)} of demand against {_fill(finding, rival)}"
    else:
        price = _emits(finding, leader, rival)
    return f"{leader} has {_lead_in_words(finding, leader, rival)} than {rival}, but {price}"


def _leading(policies: Sequence[str]) -> str:
    return f"{listing(policies)} {'are level' if len(policies) > 1 else 'leads'}"


def _say_choice(finding: Finding) -> str:
    basis = finding.name("basis")
    leaders = finding.names("leaders")
    label = metric_named(finding.name("metric")).label
    match Call(finding.name("call")):
        case Call.BEST:
            return f"Choose {leaders[0]}. {basis}, {_why_best(finding)}."
        case Call.TIE:
            worse = finding.names("level")
            service = f" Service or emissions are worse under {listing(worse)}." if worse else ""
            return (
                f"No policy is clearly best. {basis}, {listing(leaders)} cannot be told apart "
                f"on {label}.{service}"
            )
        case Call.NONE_ALLOWED:
            return f"No policy can be recommended. {basis}, every one breaks a stated limit."
        case Call.ENDING:
            return (
                f"The choice depends on the closing stock. {basis}, {_leading(leaders)} on "
                f"{label}; counting what is left at the end, {_leading(finding.names('rivals'))}. "
                f"{SET_THE_ENDING}"
            )
        case _:
            return f"No policy wins outright. {basis}, {_trade(finding)}."


def tally(verdicts: Sequence[Verdict], settings: str, preposition: str) -> Finding:
    """The verdicts of many contests, counted.

    Args:
        verdicts: One for each setting.
        settings: What those are, such as "standard shocks".
        preposition: What goes before them: "under".
    """
    wins = Counter(each.leaders[0] for each in verdicts if each.call is Call.BEST)
    calls = Counter(each.call for each in verdicts)
    decided = all(each.call in (Call.BEST, Call.TIE) for each in verdicts)
    never_beaten = [
        policy for policy in verdicts[0].leaders if all(policy in each.leaders for each in verdicts)
    ]
    return Finding(
        kind="tally",
        subject={
            "settings": settings,
            "preposition": preposition,
            "winners": tuple(policy for policy, _ in wins.most_common()),
            "never_beaten": tuple(never_beaten) if decided else (),
        },
        figures={
            "settings": len(verdicts),
            **{f"wins[{policy}]": count for policy, count in wins.items()},
            **{call.value: calls[call] for call in _OTHER_CALLS},
        },
        weight=DECISION,
    )


def over_settings(
    contests: Contests, metric: Metric, settings: str, limited: Collection[Unit] = ()
) -> Iterator[Finding]:
    """The `tally` of several contests and the terms of its first trade, or one contest's choice.

    Each contest's key begins with its preposition: "under demand up".
    """
    verdicts = {where: verdict_among(each, limited) for where, each in contests.items()}
    trades = [where for where in verdicts if verdicts[where].call in _TRADES]

    def choice(where: str) -> Finding:
        return choice_among(contests[where], metric, where[0].upper() + where[1:], limited)

    first, *others = contests
    if not others:
        yield choice(first)
        return
    yield tally(list(verdicts.values()), settings, preposition=first.split()[0])
    if trades:
        yield choice(trades[0]).model_copy(update={"kind": "trade"})


def counts_in_words(finding: Finding) -> str:
    """A tally's counts: "lean is best at 3 and there is no clear difference at 2"."""
    counts = {
        f"{policy} is best": finding.figures[f"wins[{policy}]"]
        for policy in finding.names("winners")
    }
    for call, words in _OTHER_CALLS.items():
        counts[words] = counts.get(words, 0) + finding.figures[call.value]
    preposition = finding.name("preposition")
    total = finding.figures["settings"]
    shares = {
        words: "all of them" if count == total else number(count) for words, count in counts.items()
    }
    return listing([f"{words} {preposition} {shares[words]}" for words in counts if counts[words]])


def leads_or_else(findings: Iterable[Finding], kind: str) -> dict[str, Question]:
    """The kinds that say which policy to choose. A stored study may have only the `kind` given."""
    kinds = [each.kind for each in findings if each.kind in WORDING] or [kind]
    return dict.fromkeys(kinds, Question.CHOICE)


def _say_tally(finding: Finding) -> str:
    never_beaten = finding.names("never_beaten")
    if len(never_beaten) == 1:
        opening = f"Choose {never_beaten[0]}, which no policy beats."
    elif never_beaten:
        opening = f"No policy is clearly best: nothing separates {listing(never_beaten)}."
    else:
        opening = "No policy is best throughout."
    settings = f"{number(finding.figures['settings'])} {finding.name('settings')}"
    ending = f" {SET_THE_ENDING}" if finding.figures[Call.ENDING.value] else ""
    return f"{opening} Of {settings}, {counts_in_words(finding)}.{ending}"


def verdict_in_brief(verdict: Verdict) -> str:
    """A verdict as a cell of a table or an entry of a legend: "tie: lean and safe"."""
    if verdict.call is Call.BEST:
        return f"{verdict.leaders[0]} is best"
    if verdict.call is Call.NONE_ALLOWED:
        return str(verdict.call.value)
    if verdict.call is Call.TIE:
        return f"tie: {listing(verdict.named)}"
    return f"{verdict.call.value}: {' or '.join(sorted(verdict.named))}"


WORDING: Wording = {
    "choice": _say_choice,
    "tally": _say_tally,
    "trade": lambda finding: f"{finding.name('basis')}, {_trade(finding)}.",
}
