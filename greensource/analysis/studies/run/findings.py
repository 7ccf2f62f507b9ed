"""A run's conclusions in plain sentences."""

from __future__ import annotations

import math
from collections.abc import Iterator
from importlib import import_module
from typing import TYPE_CHECKING, Any

from greensource.analysis.results.run_lookup import share_of
from greensource.analysis.stats.estimates import NO_CLEAR_DIFFERENCE
from greensource.analysis.stats.metrics import in_words, tail_name
from greensource.analysis.studies.run.tables import Views
from greensource.formatting import listing, number, percent, plus_minus

if TYPE_CHECKING:
    from greensource.analysis.results.run_results import Results

# With more policies than this, sentences rank them instead of taking each in turn.
FEW = 3
_UNCHANGED = 0.0005

# Rules and models with more to tell: a module with `sections`, `findings` or both.
_EXTRAS = {"network": "green_network", "goal-allocation": "goal_allocation"}


def extras(results: Results, part: str) -> list[Any]:
    used = {
        name for p in results.policies.values() for name in (p["model"], p["policy"].get("rule"))
    }
    modules = [
        import_module(f"greensource.analysis.models.{_EXTRAS[name]}.report")
        for name in _EXTRAS
        if name in used
    ]
    return [each for m in modules if hasattr(m, part) for each in getattr(m, part)(results)]


def _outcome(views: Views, world: str, policy: str) -> str:
    row, metric = views.figure(world, policy, views.objective), views.objective
    realised = views.realised(world, policy, metric)
    text = f"In the {world} world, the {metric} of {policy} is {realised} {views.basis}"
    if math.isnan(row.predicted):
        return text + "."
    kind = {"worst case": "predicted worst case", "bound": "predicted bound"}.get(
        views.kind(policy, metric), "prediction"
    )
    slack = 1e-9 * abs(row.mean)
    if min(row.mean, row.ci_low) - slack <= row.predicted <= max(row.mean, row.ci_high) + slack:
        return f"{text}, in line with its {kind} of {number(row.predicted)}."
    error = share_of(row.mean - row.predicted, row.predicted)
    size = number(abs(row.mean)) if math.isnan(error) else percent(abs(error))
    side = "above" if row.mean > row.predicted else "below"
    return f"{text}, {size} {side} its {kind} of {number(row.predicted)}."


def _price(views: Views, world: str, policy: str) -> str:
    predicted, realised, *_ = views.price(world, policy)
    gap = views.gap(world, policy, views.objective)
    amount = plus_minus(gap.difference, gap.ci_low, gap.ci_high)
    if gap.verdict == NO_CLEAR_DIFFERENCE:
        outcome = f"no clear difference in {views.objective} ({amount})"
    else:
        outcome = f"{percent(abs(realised))} {gap.verdict} {views.objective} ({amount})"
    text = f"Against {views.baseline}, the simulation gives {policy} {outcome}."
    if not math.isnan(predicted):
        text = (
            f"The price of {policy} over {views.baseline} was predicted at "
            f"{percent(predicted, signed=True)}; the simulation finds {outcome}."
        )
    changes = [
        f"{in_words(metric)} {'up' if row.difference > 0 else 'down'} "
        + number(abs(row.difference), 3)
        for metric in (tail_name(views.objective), *views.headline[1:])
        if (row := views.gap(world, policy, metric)).verdict != NO_CLEAR_DIFFERENCE
    ]
    return text + (f" What changes with it: {listing(changes)}." if changes else "")


def _leaders(views: Views, world: str, metric: str) -> list[str]:
    ranks = views.results.ranking
    return list(
        ranks[(ranks.world == world) & (ranks.metric == metric) & (ranks.best_rank == 1)].policy
    )


def _winner(views: Views, world: str, metric: str) -> str:
    first, *tied = _leaders(views, world, metric)
    remarks = [f"cannot be told apart from {listing(tied)}"] if tied else []
    fills = [views.figure(world, policy, "fill_rate").mean for policy in views.policies]
    # Buying little is the easy way to cost and emit little.
    if (own := fills[views.policies.index(first)]) < max(fills) - 0.1:
        remarks.append(f"fills only {percent(own)} of demand")
    return first + (f" (which {' and '.join(remarks)})" if remarks else "")


def _tournament(views: Views, world: str) -> Iterator[str]:
    metric = views.objective
    best = _leaders(views, world, metric)[0]
    yield (
        f"In the {world} world, the best {metric} is that of {_winner(views, world, metric)}: "
        f"{views.realised(world, best, metric)} {views.basis}."
    )
    others = [m for m in dict.fromkeys(views.results.ranking.metric) if m != metric]
    yield " ".join(f"Best on {in_words(m)}: {_winner(views, world, m)}." for m in others)
    rows = [views.figure(world, policy, metric) for policy in views.policies]
    errors = {r.policy: share_of(r.predicted - r.mean, r.mean) for r in rows}
    known = sorted((p for p in errors if not math.isnan(errors[p])), key=lambda p: abs(errors[p]))
    if len(known) > 1:
        yield (
            f"The prediction of {metric} closest to its outcome is that of {known[0]} "
            f"({percent(errors[known[0]], 2, True)}); the furthest is that of {known[-1]} "
            f"({percent(errors[known[-1]], 2, True)})."
        )


def _promises(views: Views, world: str) -> Iterator[str]:
    promises = views.results.promises[views.results.promises.world == world]
    broken = promises[promises.verdict == "broken"]
    for row in (
        broken.sort_values("observed", ascending=False, kind="stable").head(FEW).itertuples()
    ):
        allowed = f"{percent(row.allowed)} is allowed" if row.allowed else "it allows for none"
        yield (
            f"The promise of {row.policy} that {row.promise} breaks in "
            f"{percent(row.observed, 2)} of {row.per}s, where {allowed}."
        )
    if len(broken) > FEW:
        yield f"In all, {len(broken)} of the {len(promises)} promises break in the {world} world."
    if len(promises) and broken.empty:
        unclear = int((promises.verdict == "unclear").sum())
        doubt = f", though more replications are needed to be sure of {unclear}" if unclear else ""
        yield f"No promise is broken in the {world} world{doubt}."


def _regret(views: Views, world: str) -> Iterator[str]:
    if "regret" in views.metrics:
        best = min(views.policies, key=lambda policy: views.figure(world, policy, "regret").mean)
        yield (
            f"With hindsight the cost would be {views.realised(world, best, 'hindsight')}; "
            f"{best} has the least regret, {views.realised(world, best, 'regret')}."
        )


def _other_worlds(views: Views, first: str, others: list[str]) -> Iterator[str]:
    metric, alike = views.objective, []
    broken = views.results.promises.query("verdict == 'broken'")
    old = {(row.policy, row.promise) for row in broken[broken.world == first].itertuples()}
    for world in others:
        changes = {
            policy: share_of(views.figure(world, policy, metric).mean - before, before)
            for policy in views.policies
            for before in [views.figure(first, policy, metric).mean]
        }
        rows = broken[broken.world == world].itertuples()
        new = [row for row in rows if (row.policy, row.promise) not in old]
        if not new and all(abs(change) < _UNCHANGED for change in changes.values()):
            alike.append(world)
            continue
        best = _leaders(views, world, metric)[0]
        who = f"the {metric} of {best} is"
        if views.rivals:
            who = f"the best {metric} is that of {_winner(views, world, metric)}:"
        text = (
            f"In the {world} world, {who} {views.realised(world, best, metric)}, "
            f"{percent(round(changes[best], 3), 2, True)} on the {first} world."
        )
        if new:
            worst = max(new, key=lambda row: row.observed - row.allowed)
            more = f", and {len(new) - 1} more" if len(new) > 1 else ""
            text += (
                f" Newly broken: the promise of {worst.policy} that {worst.promise}, in "
                f"{percent(worst.observed, 2)} of {worst.per}s{more}."
            )
        yield text
    if alike:
        yield (
            f"In the {listing(alike)} world{'s' * (len(alike) > 1)}, every mean {metric} is within "
            f"{percent(_UNCHANGED)} of the {first} world's, and no other promise breaks."
        )


def findings(results: Results) -> list[str]:
    views = Views(results)
    first, *others = views.worlds
    if len(views.policies) > FEW:
        sentences = list(_tournament(views, first))
    else:
        sentences = [_outcome(views, first, policy) for policy in views.policies]
        sentences += [_price(views, first, policy) for policy in views.rivals]
    sentences += _regret(views, first)
    sentences += [
        f"The policy {policy} fills only {percent(row.mean)} of demand."
        for policy in views.policies
        if (row := views.figure(first, policy, "fill_rate")) and row.mean < 0.8
    ]
    return [
        *sentences,
        *_promises(views, first),
        *extras(results, "findings"),
        *_other_worlds(views, first, others),
    ]
