"""A run's first screen, and all its conclusions in the order in which to read them."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from greensource.analysis.models.registry import model_findings
from greensource.analysis.reporting.first_screen import FirstScreen, Question, Statement
from greensource.analysis.results.caveats import in_paragraphs, in_statements
from greensource.analysis.results.finding import Finding, labelled
from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.results.run_results import Results
from greensource.analysis.studies.run import tables, winners
from greensource.analysis.studies.run.answers import (
    changes,
    outcome,
    predictions,
    weights,
    which_policy,
)
from greensource.analysis.studies.run.answers.phrases import on_average
from greensource.analysis.studies.run.carbon import capped_worlds
from greensource.analysis.studies.run.choice import Advice, advice_by_world, foremost
from greensource.analysis.studies.run.findings import main_findings, world_findings
from greensource.analysis.studies.run.wording import WORDING
from greensource.policies.metrics import NET

_MOST_ROWS = 10

# The kinds of finding that add to an answer. The others say again, in full, what an answer says.
_QUESTIONS = {
    "ruled-out": Question.CHOICE,
    "in-sample": Question.CHOICE,
    "ahead-of-optimum": Question.CHOICE,
    "gaps": Question.CHOICE,
    "items-poorly-served": Question.OUTCOME,
    "largest-shares": Question.OUTCOME,
    "least-regret": Question.OUTCOME,
    "promise-broken": Question.PREDICTIONS,
}


class Conclusions(NamedTuple):
    """A run's first screen, its `further` findings, and the advice in each world behind them."""

    screen: FirstScreen
    further: list[str]
    advice: list[Advice]


def _weight(finding: Finding, named: Collection[str], ahead: Collection[str]) -> float:
    """How much a finding matters, given the policies that are named, and those passed over."""
    concerned = {*finding.names("policy"), *finding.names("tuned")}
    is_of_named = not concerned.isdisjoint(named)
    match finding.kind:
        case "ruled-out" if is_of_named or not concerned.isdisjoint(ahead):
            return weights.RULED_OUT_THOUGH_AHEAD
        case "items-poorly-served" if is_of_named:
            return weights.ITEMS_POORLY_SERVED
        case "in-sample" | "ahead-of-optimum":
            return weights.UNFAIR_TEST
        case "gaps":
            return weights.GAP_TO_OPTIMUM
        case "promise-broken" if is_of_named:
            return weights.BROKEN_PROMISE + finding.figures["observed"] - finding.figures["allowed"]
    return weights.ASIDE


def _statements(
    run: RunLookup, advice: Sequence[Advice], findings: Sequence[Finding]
) -> Iterator[Statement]:
    world = run.worlds[0]
    named = advice[0].policies or [run.ranks_on(world, run.objective)[0].policy]
    yield from which_policy.statements(run, advice)
    yield from outcome.statements(run, named[0])
    yield from predictions.statements(run, named)
    yield from changes.statements(run, advice, named[0])
    ahead = winners.passed_over(run, world, run.objective)
    weighed = [each.model_copy(update={"weight": _weight(each, named, ahead)}) for each in findings]
    yield from in_statements(weighed, WORDING, _QUESTIONS)
    for text in model_findings(run.results):
        yield Statement(Question.PREDICTIONS, text, weights.OF_A_MODEL)


def _note(run: RunLookup, rows: int) -> str:
    remarks = [f"{on_average(run)}, ± their 95% intervals."]
    if run.objective.name in NET.values() and run.worlds[0] in capped_worlds(run):
        remarks.append("The cap is on what is emitted within the horizon, not on net emissions.")
    if rows < len(run.policies):
        remarks.append(f"These are {rows} of {len(run.policies):,} policies.")
    unnamed = [key for key, name in run.labels._asdict().items() if not name]
    if unnamed:
        remarks.append(f"To name the units, set {' and '.join(unnamed)} in the scenario.")
    return " ".join(remarks)


def conclude(run: RunLookup) -> Conclusions:
    """Everything that a run found."""
    advice = advice_by_world(run)
    main = labelled(main_findings(run), run.labels)
    policies = foremost(run, advice[:1], _MOST_ROWS)
    screen = FirstScreen(
        list(_statements(run, advice, main)),
        table=tables.overview_table(run, run.worlds[0], policies),
        note=_note(run, len(policies)),
    )
    in_full = in_paragraphs([*main, *labelled(world_findings(run), run.labels)], WORDING)
    return Conclusions(screen, screen.further(in_full), advice)


def conclusions(results: Results) -> list[str]:
    """The findings of the first screen, and then the further ones."""
    screen, further, _ = conclude(RunLookup(results))
    return [*screen.shown(), *further]
