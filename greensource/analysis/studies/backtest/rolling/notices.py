"""What a reader should know of how a history was played."""

from __future__ import annotations

from collections.abc import Iterator

from greensource.analysis.studies.backtest.rolling.game import Game
from greensource.analysis.studies.backtest.rolling.history import History
from greensource.analysis.studies.backtest.windows import REPLAY_NOTICES, applies_to_backtest
from greensource.errors import Notice
from greensource.formatting import first_few, listing, percent
from greensource.policies.rules import CodeRule
from greensource.scenarios.scenario import Scenario
from greensource.scenarios.timeline import Timeline


def warnings(scenario: Scenario, timeline: Timeline, history: History, game: Game) -> list[Notice]:
    """What holds for the files, for the facts, and for each policy. Each is said once."""
    replayed = (each for each in history.recorded.notices if each.name in REPLAY_NOTICES)
    notices = [
        *filter(applies_to_backtest, (*timeline.notices, *scenario.notices)),
        *replayed,
        *_out_of_stock(timeline, history),
        *_short_histories(scenario, game),
        *_of_the_facts(scenario, history),
        *_timing(game),
        *_without_a_past(history),
        *(notice for player in game.players.values() for notice in player.warnings()),
    ]
    return list({str(notice): notice for notice in notices}.values())


def _out_of_stock(timeline: Timeline, history: History) -> Iterator[Notice]:
    scored = history.span.scored
    if count := timeline.out_of_stock(scored):
        share = count / (len(scored) * len(history.first.facts.items))
        yield Notice(
            "sales-as-demand",
            f"Items were out of stock in {count:,} of their scored periods ({percent(share, 2)}). "
            "Their sales are taken as the demand, so stock that a policy held then earns nothing.",
        )


def _short_histories(scenario: Scenario, game: Game) -> Iterator[Notice]:
    for notice in game.notices:
        if notice.name == "short-history" and notice not in scenario.notices:
            yield Notice(notice.name, f"{notice.message} (as scoring began)", notice.key)


def _of_the_facts(scenario: Scenario, history: History) -> Iterator[Notice]:
    facts = scenario.facts
    if drawn := history.drawn():
        yield Notice(
            "drawn-once",
            f"What has no history is drawn once, the same for every policy: {first_few(drawn)}. "
            "Another --seed gives another draw.",
        )
    if facts.time.interest:
        yield Notice(
            "no-interest", "time.interest is left out: costs do not grow over the history."
        )
    if dated := [name for name, outage in facts.outages.items() if outage.start is not None]:
        yield Notice(
            "outage-ahead",
            f"The stated start of {listing(dated)} lies after the history, and is left out.",
        )
    if any(item.life > 1 for item in history.first.facts.items.values()):
        yield Notice(
            "ignores-stock-age",
            "Stock expires by its true age, but each plan takes it to be fresh, as `orders` does.",
        )


def _without_a_past(history: History) -> Iterator[Notice]:
    policies = history.first.policies
    if names := [name for name, policy in policies.items() if isinstance(policy, CodeRule)]:
        yield Notice(
            "no-past",
            f"Each period, {listing(names)} is made anew and shown that day's stock, open orders "
            "and forecast. If it relies on past demand or its own notes, it does worse here.",
        )


def _timing(game: Game) -> Iterator[Notice]:
    if names := [name for name, player in game.players.items() if player.decides_oftener]:
        yield Notice(
            "once-a-period",
            f"Orders are placed as each period starts. So {listing(names)}, which would also "
            "decide within a period, may do worse here than in `run`.",
        )
