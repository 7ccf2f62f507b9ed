"""The third answer: whether the models' predictions and promises held."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

from greensource.analysis.reporting.first_screen import Question, Statement
from greensource.analysis.results.run_lookup import RunLookup, share_of
from greensource.analysis.studies.run.answers import weights
from greensource.analysis.studies.run.answers.phrases import amount, counted
from greensource.analysis.studies.run.findings import covers_prediction
from greensource.formatting import percent
from greensource.policies.metrics import NET, Metric, Unit

# With enough runs any prediction is missed, but by less than this share nobody would mind.
_CLOSE_ENOUGH = 0.01
_MOST_TOLD = 2


class _Result(Enum):
    HELD = auto()
    MISSED = auto()
    # The runs are too few, or the prediction is a bound, whose side is not recorded.
    UNJUDGED = auto()


class _Check(NamedTuple):
    """A prediction against the simulated mean. `kind` is such as "worst case"."""

    policy: str
    metric: Metric
    kind: str
    predicted: float
    mean: float
    result: _Result

    @property
    def error(self) -> float:
        """The outcome less the prediction, as a share of the prediction."""
        return share_of(self.mean - self.predicted, self.predicted)


def _check(run: RunLookup, world: str, policy: str, total: str) -> Iterator[_Check]:
    """The policy's prediction of a total, net where verdicts are and it predicts that."""
    names = [NET[total], total] if run.ending == "continue" and total in NET else [total]
    rows = [run.summary(world, policy, name) for name in names]
    row = next((row for row in rows if not math.isnan(row.predicted)), None)
    # That nothing emits is no prediction to be proud of.
    if row is None or (total == "emissions" and not row.mean and not row.predicted):
        return
    metric = run.metric(row.metric)
    kind = run.kind_of_prediction(policy, row.metric)
    is_close = abs(row.mean - row.predicted) <= _CLOSE_ENOUGH * abs(row.predicted)
    is_inside = kind == "worst case" and metric.loss(row.mean) <= metric.loss(row.predicted)
    if math.isnan(row.ci_low) or kind == "bound":
        result = _Result.UNJUDGED
    elif is_close or is_inside or covers_prediction(row):
        result = _Result.HELD
    else:
        result = _Result.MISSED
    yield _Check(policy, metric, kind, row.predicted, row.mean, result)


def _in_words(run: RunLookup, check: _Check) -> str:
    """Such as "cost is 4.4% above the predicted 3,109,189"."""
    verb = "are" if check.metric.unit is Unit.EMISSIONS else "is"
    what = f"{check.kind} of " if check.kind in ("worst case", "bound") else ""
    predicted = f"the predicted {what}{amount(run, check.metric, check.predicted)}"
    if check.result is _Result.HELD and not what:
        return f"{check.metric.label} {verb} in line with {predicted}"
    if math.isnan(check.error):
        size = amount(run, check.metric, abs(check.mean))
    else:
        size = percent(round(abs(check.error), 4), digits=2)
    side = "above" if check.mean > check.predicted else "below"
    standing = "at" if size in ("0%", "0") else f"{size} {side}"
    return f"{check.metric.label} {verb} {standing} {predicted}"


def _of_policy(run: RunLookup, checks: Sequence[_Check], policy: str) -> str:
    """Its first prediction, and any other that was missed."""
    first, *others = (check for check in checks if check.policy == policy)
    told = [first, *(check for check in others if check.result is _Result.MISSED)]
    return f"For {policy}, {', and '.join(_in_words(run, check) for check in told)}."


def _promises_broken(run: RunLookup, world: str) -> str:
    """How many broke, and how often: one failure in a thousand runs breaks a promise of "never"."""
    made = len(run.promises(world))
    broken = run.broken_promises(world)
    if not broken:
        return "the one promise did not break" if made == 1 else f"none of {made:,} promises broke"
    worst = max(broken, key=lambda row: row.observed)
    often = f"{'up to ' if len(broken) > 1 else ''}{percent(worst.observed, 2)} of {worst.per}s"
    return f"{len(broken):,} of {counted(made, 'promise')} broke, in {often}"


def _tally(run: RunLookup, world: str, checks: Sequence[_Check]) -> str:
    judged = [check for check in checks if check.result is not _Result.UNJUDGED]
    held = sum(check.result is _Result.HELD for check in judged)
    verdicts = [row.verdict for row in run.promises(world)]
    counts = []
    if judged:
        counts.append(f"{held} of {counted(len(judged), 'prediction')} held")
    if verdicts:
        counts.append(_promises_broken(run, world))
    successes = held + verdicts.count("kept")
    failures = len(judged) - held + verdicts.count("broken")
    if not successes and not failures:
        return "The runs cannot tell."
    tally = ", and ".join(counts)
    if failures:
        return f"{'Partly' if successes else 'No'}: {tally}."
    is_open = len(judged) < len(checks) or "unclear" in verdicts
    return f"{'As far as the runs can tell' if is_open else 'Yes'}: {tally}."


def statements(run: RunLookup, foremost: Sequence[str]) -> Iterator[Statement]:
    """The tally in the main world, the predictions of the foremost policies, and the worst miss."""
    world = run.worlds[0]
    totals = ("profit" if "profit" in run.metrics else "cost", "emissions")
    checks = [
        check
        for policy in run.policies
        for total in totals
        for check in _check(run, world, policy, total)
    ]
    if not checks and not run.promises(world):
        text = "There are none to check: no policy here comes with a prediction or a promise."
        yield Statement(Question.PREDICTIONS, text, weights.ANSWER)
        return
    predictors = {check.policy for check in checks}
    told = [policy for policy in dict.fromkeys([*foremost, *run.policies]) if policy in predictors]
    if len(told) > _MOST_TOLD:
        misses = [
            check for check in checks if check.result is _Result.MISSED and check.policy != told[0]
        ]
        worst = max(misses, key=lambda check: abs(check.error), default=None)
        told = [told[0], worst.policy] if worst else told[:_MOST_TOLD]
    sentences = [_tally(run, world, checks), *(_of_policy(run, checks, policy) for policy in told)]
    if world != "base":
        sentences.append(f"They were made for the stated facts, not for the {world} world.")
    yield Statement(Question.PREDICTIONS, " ".join(sentences), weights.ANSWER)
