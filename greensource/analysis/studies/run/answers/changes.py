"""The fourth answer: the worlds, the ending and the prices that would change the advice."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from greensource.analysis.reporting.first_screen import Question, Statement
from greensource.analysis.reporting.warning_groups import Concern, grouped, kind_of
from greensource.analysis.results.caveats import (
    SET_THE_ENDING,
    fill_in_words,
    in_one_breath,
    left_in_words,
)
from greensource.analysis.results.run_lookup import RunLookup, share_of
from greensource.analysis.stats.service import serves_much_worse
from greensource.analysis.studies.run import winners
from greensource.analysis.studies.run.answers import weights
from greensource.analysis.studies.run.answers.phrases import (
    amount,
    counted,
    few,
    in_short,
    in_worlds,
)
from greensource.analysis.studies.run.choice import FILL_RATE, Advice, Verdict
from greensource.analysis.studies.run.findings import newly_broken_promises
from greensource.formatting import listing, percent

_MOST_OUTCOMES_TOLD = 2
# A world that worsens the objective by less than this share is no hardship.
_NOTABLE_CHANGE = 0.005


def _otherwise(run: RunLookup, main: Advice, other: Advice) -> str:
    """What holds in another world."""
    lost = [name for name in main.choice.named if name in run.ruled_out(other.world)]
    if not run.rivals and lost:
        return f"{lost[0]} is ruled out"
    text = in_short(run, other.choice)
    if lost and other.choice.verdict is not Verdict.NONE_ALLOWED:
        text = f"{few(lost)} {'are' if len(lost) > 1 else 'is'} ruled out, and {text}"
    if other.hangs_on_ending:
        return f"{text} unless the business goes on after the horizon"
    return text


def _worlds(run: RunLookup, advice: Sequence[Advice]) -> Iterator[Statement]:
    main, *others = advice
    if not others:
        text = (
            f"Only the {main.world} world was simulated. To see what higher demand, late "
            "deliveries or dearer carbon would do, add worlds to the scenario or run a stress test."
        )
        yield Statement(Question.CHANGES, text, weights.ASIDE)
        return
    outcomes: dict[str, list[str]] = {}
    for other in others:
        if not other.agrees_with(main):
            outcomes.setdefault(_otherwise(run, main, other), []).append(other.world)
    if not outcomes:
        state = "keeps the stated limits" if main.choice.named else "is also ruled out"
        same = "The answer is the same" if run.rivals else f"The policy {run.baseline} {state}"
        text = f"{same} in {in_worlds([other.world for other in others])}."
        yield Statement(Question.CHANGES, text, weights.ANSWER if run.rivals else weights.ASIDE)
        return
    told = list(outcomes.items())[:_MOST_OUTCOMES_TOLD]
    sentences = [f"In {in_worlds(worlds)}, {outcome}." for outcome, worlds in told]
    untold = [world for worlds in list(outcomes.values())[len(told) :] for world in worlds]
    if untold:
        sentences.append(f"The answer also differs in {in_worlds(untold)}.")
    yield Statement(Question.CHANGES, " ".join(sentences), weights.ANSWER)


def _hardest_world(run: RunLookup, policy: str) -> Iterator[Statement]:
    """The world that harms the policy's objective most, and the one that harms its service most."""
    first = run.worlds[0]
    objective = run.objective
    means = {world: run.summary(world, policy, objective.name).mean for world in run.worlds}
    fills = {world: run.fill_rate(world, policy) for world in run.worlds}
    dearest = max(means, key=lambda world: objective.loss(means[world]))
    shortest = min(fills, key=fills.__getitem__)
    harms: dict[str, list[str]] = {}
    change = means[dearest] - means[first]
    if abs(change) > _NOTABLE_CHANGE * abs(means[first]):
        share = share_of(abs(change), means[first])
        size = amount(run, objective, abs(change)) if math.isnan(share) else percent(share, 2)
        if math.isnan(run.summary(dearest, policy, objective.name).ci_low):
            size = f"roughly {size}"
        harms[dearest] = [f"its {objective.label} {'rises' if change > 0 else 'falls'} by {size}"]
    if serves_much_worse(fills[shortest], fills[first]):
        fall = f"from {fill_in_words(fills[first])} to {fill_in_words(fills[shortest])}"
        harms.setdefault(shortest, []).append(f"its fill rate falls {fall}")
    if harms:
        parts = [f"in the {world} world, where {listing(own)}" for world, own in harms.items()]
        text = f"The policy {policy} fares worst {', and '.join(parts)}."
        yield Statement(Question.CHANGES, text, weights.HARDEST_WORLD)


def _newly_broken(run: RunLookup, policies: Sequence[str]) -> Iterator[Statement]:
    """Where these policies break promises that they keep in the main world."""
    first, *others = run.worlds
    broken = [
        row
        for world in others
        for row in newly_broken_promises(run, first, world)
        if row.policy in policies
    ]
    if broken:
        worst = max(broken, key=lambda row: row.observed - row.allowed)
        worlds = list(dict.fromkeys(row.world for row in broken))
        where = f" in the {worst.world} world" if len(worlds) > 1 else ""
        text = (
            f"More promises break in {in_worlds(worlds)}. The worst is that of {worst.policy} "
            f"that {worst.promise}: it breaks in {percent(worst.observed, 2)} of "
            f"{worst.per}s{where}."
        )
        yield Statement(Question.CHANGES, text, weights.BROKEN_ELSEWHERE)


def _ending(run: RunLookup, main: Advice) -> Iterator[Statement]:
    """What lies behind a choice that the closing positions would change."""
    if main.net is None:
        return
    caveats = [
        each.model_copy(update={"subject": each.subject | {"where": f"in the {main.world} world"}})
        for each in winners.net_winner(run, main.world, run.objective)
    ]
    text = in_one_breath(caveats, {})
    if not caveats:
        compared = main.policies if len(main.policies) > 1 else run.policies
        left = {name: run.position_change(main.world, name) for name in compared}
        least = min(left, key=left.__getitem__)
        most = max(left, key=left.__getitem__)
        gap = left_in_words(left[least] - left[most])
        text = f"The policy {least} ends with {gap} than {most}. {SET_THE_ENDING}"
    yield Statement(Question.CHANGES, text, weights.ENDING)


def _break_even(run: RunLookup, main: Advice) -> Iterator[Statement]:
    """In a trade, what a shortage or an emission must be worth for the dearer policy to pay."""
    world, choice, _ = main
    if choice.verdict is not Verdict.TRADE:
        return

    def excess(policy: str, over: str, metric: str) -> float:
        return run.summary(world, policy, metric).mean - run.summary(world, over, metric).mean

    prices: dict[str, list[str]] = {}
    for policy, over, metric in choice.edges:
        is_service = metric == FILL_RATE
        avoided = excess(over, policy, "units_short" if is_service else metric.name)
        extra = choice.objective.loss(excess(policy, over, choice.objective.name))
        if policy in choice.level or avoided <= 0:
            continue
        emitted = f"{run.labels.emissions_unit or 'unit'} emitted"
        price = amount(run, choice.objective, extra / avoided, digits=2)
        each = "unit short" if is_service else emitted
        prices.setdefault(policy, []).append(f"each {each} cost about {price} more")
    if prices:
        turns = [
            f"{policy} would overtake {choice.named[0]} if {', or if '.join(own)}"
            for policy, own in prices.items()
        ]
        text = f"With the plans as they are, {'; '.join(turns)}."
        yield Statement(Question.CHANGES, text, weights.BREAK_EVEN)


def _grave_warnings(run: RunLookup) -> Iterator[Statement]:
    grave = grouped(run.results.warnings).get(Concern.VERDICT)
    if grave:
        kinds = few(list(dict.fromkeys(map(kind_of, grave))))
        text = f"The verdict could change with {counted(len(grave), 'warning')} below: {kinds}."
        yield Statement(Question.CHANGES, text, weights.GRAVE_WARNINGS)


def statements(run: RunLookup, advice: Sequence[Advice], policy: str) -> Iterator[Statement]:
    """All that would change the advice, and where this policy, its foremost, fares worst."""
    yield from _worlds(run, advice)
    yield from _ending(run, advice[0])
    yield from _hardest_world(run, policy)
    yield from _break_even(run, advice[0])
    yield from _newly_broken(run, advice[0].policies)
    yield from _grave_warnings(run)
