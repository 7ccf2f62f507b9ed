"""Play one unbroken history: each period forecast, plan, order, and carry the state forward."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.custom_policies import chosen_policies
from greensource.analysis.results.study import Study
from greensource.analysis.stats.block_bootstrap import BlockBootstrap
from greensource.analysis.studies.backtest.rolling import tables
from greensource.analysis.studies.backtest.rolling.data import RollingData
from greensource.analysis.studies.backtest.rolling.findings import find
from greensource.analysis.studies.backtest.rolling.game import Game
from greensource.analysis.studies.backtest.rolling.hindsight import best_margin, margins_tried
from greensource.analysis.studies.backtest.rolling.history import History
from greensource.analysis.studies.backtest.rolling.notices import warnings
from greensource.analysis.studies.backtest.rolling.outcome import Outcome
from greensource.analysis.studies.backtest.rolling.report import present
from greensource.analysis.studies.backtest.rolling.span import span_of
from greensource.data.series.selection import Day
from greensource.errors import InputError
from greensource.policies.rules import WeeksOfCover
from greensource.scenarios.fields import dotted
from greensource.scenarios.scenario import Scenario
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.timeline import Timeline

_BASELINE = "weeks-of-cover"
_HINDSIGHT = "best-cover-in-hindsight"


class _LineUp(NamedTuple):
    """The scenario with a baseline among its policies, and the ones to play."""

    scenario: Scenario
    policies: list[str]
    baseline: str


def _unused(name: str, taken: Collection[str]) -> str:
    return _unused(f"{name}-2", taken) if name in taken else name


def _line_up(scenario: Scenario, policies: Sequence[str] | None) -> _LineUp:
    """The baseline is the scenario's own weeks of cover, or else one with the default options."""
    names = chosen_policies(scenario, policies) if policies or scenario.policies else []
    preferred = [scenario.simulation.baseline or "", *names, *scenario.policies]
    covers = [name for name in preferred if isinstance(scenario.policies.get(name), WeeksOfCover)]
    baseline = covers[0] if covers else _unused(_BASELINE, scenario.policies)
    if not covers:
        scenario = scenario.with_settings({dotted(["policies", baseline]): {"rule": _BASELINE}})
    return _LineUp(scenario, list(dict.fromkeys([*names, baseline])), baseline)


def rolling_backtest(
    scenario: Scenario,
    *,
    start: Day | None,
    end: Day | None,
    run_in: int | None,
    lookback: int | None,
    policies: Sequence[str] | None,
    seed: int,
    replications: int,
    compute: Compute,
) -> Study:
    """`backtest` with `rolling=True`, which has the arguments and errors."""
    facts = scenario.facts
    if not isinstance(facts, Facts):
        raise InputError(
            f"A rolling backtest is for a single buyer, and {scenario.name} is a network. "
            "Leave out --rolling to test it window by window."
        )
    line_up = _line_up(scenario, policies)
    timeline = Timeline(line_up.scenario)
    span = span_of(timeline, facts, start=start, end=end, run_in=run_in, lookback=lookback)
    history = History(line_up.scenario, timeline, span, line_up.policies, lookback, seed)
    game = Game(history, line_up.baseline, replications, compute)
    # Progress is counted in periods played, and not in tasks.
    with Backend(replace(compute, progress=None)) as backend:
        game.play(backend)
        replay = game.replay()
        tried = margins_tried(replay, backend)
    hindsight = _unused(_HINDSIGHT, line_up.scenario.policies)
    outcomes = {name: Outcome.of(player.run) for name, player in game.players.items()}
    outcomes[hindsight] = tried[best_margin(tried)]
    bootstrap = BlockBootstrap(len(span.scored), game.stretch, seed)
    data = RollingData(
        scenario=scenario.name,
        time_unit=facts.time.unit,
        baseline=line_up.baseline,
        hindsight=hindsight,
        first_day=span.first_day(span.scored.start),
        last_day=span.last_day,
        periods=len(span.scored),
        run_in=span.run_in,
        opens_as_stated=span.opens_as_stated,
        block=bootstrap.block,
        stretch=game.stretch,
        emits=any(outcome.totals["emissions"] for outcome in outcomes.values()),
        tables={
            "summary": tables.summary(outcomes, bootstrap),
            "comparisons": tables.comparisons(outcomes, line_up.baseline, hindsight, bootstrap),
            "periods": tables.periods(outcomes, span),
            "ranges": tables.ranges(game.ranges, outcomes, span),
            "covers": tables.covers(tried, replay.lead_times()),
            "items": tables.items(outcomes, list(facts.items)),
            "orders": tables.orders(game.players.values(), span),
        },
        warnings=tuple(warnings(scenario, timeline, history, game)),
        settings={
            "scenario": line_up.scenario.tables,
            "data": scenario.digests(),
            "seed": seed,
            "replications": replications,
            "lookback": lookback,
            "from": str(span.first_day(span.scored.start)),
            "to": str(span.last_day),
            "run_in": span.run_in,
        },
    )
    totals = {name: outcome.totals for name, outcome in outcomes.items()}
    return present(data.model_copy(update={"findings": find(data, totals)}))
