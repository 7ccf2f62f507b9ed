"""All the policies through the history, side by side, a period at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, product

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.studies.backtest.rolling.hindsight import Replay
from greensource.analysis.studies.backtest.rolling.history import History, Known
from greensource.analysis.studies.backtest.rolling.player import Player
from greensource.analysis.studies.backtest.rolling.ranges import (
    Range,
    Stretch,
    simulated_ranges,
    stretch_length,
)
from greensource.analysis.studies.backtest.rolling.situation import Situations
from greensource.errors import Notice
from greensource.policies.rules import BuyerRule, CodeRule, WeeksOfCover
from greensource.policies.rules.weeks_of_cover import Cover
from greensource.scenarios.offers import Offers
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.supply import opening_pairs

# So many stretches wait for the workers together. Each holds a period's facts.
_STRETCHES_AT_ONCE = 6


def _offers(history: History) -> Offers:
    """The offers that exist or are thought to, and any others that a policy may order from."""
    facts = history.first.facts
    actual = history.sampler.facts
    pairs = {*Offers.of(facts).pairs, *opening_pairs(actual)}
    for policy in history.first.policies.values():
        if isinstance(policy, CodeRule):
            pairs.update(product(facts.items, facts.suppliers))
        elif isinstance(policy, BuyerRule):
            pairs.update(policy.pairs(facts))
    return Offers.of(actual, pairs)


class Game:
    """Plays a history.

    Args:
        history: The facts of each period.
        baseline: The policy that is a `WeeksOfCover`.
        replications: For each simulated range.
        compute: Where to plan and simulate.

    Attributes:
        players: By policy.
        stretch: The periods that a range is for.
        ranges: Those of every policy.
        notices: What was noticed in reading the files for the first period that is scored.
    """

    def __init__(self, history: History, baseline: str, replications: int, compute: Compute):
        self._history = history
        self._baseline = baseline
        self._replications = replications
        self._compute = compute
        sampler = history.sampler
        self._paths = Paths(sampler, sampler.facts, _offers(history))
        self.players = {
            name: Player(name, self._paths, history.span, compute)
            for name in history.first.policies
        }
        self.stretch = min(stretch_length(history.first.facts), len(history.span.scored))
        self.ranges: list[Range] = []
        self.notices: Sequence[Notice] = ()
        self._covers: list[Cover | None] = []
        self._stretches: list[list[Stretch]] = []

    def play(self, backend: Backend) -> None:
        """From the first period of the run-in to the last that is scored."""
        played = self._history.span.played
        for known in self._history.known(backend):
            self._show_progress(known.period - played.start)
            self._play_period(known, backend)
        self._simulate_stretches(backend)
        self._show_progress(len(played))

    def _show_progress(self, done: int) -> None:
        if self._compute.progress:
            self._compute.progress(done, len(self._history.span.played))

    def _play_period(self, known: Known, backend: Backend) -> None:
        scored = self._history.span.scored
        situations = Situations(known.facts, self._paths.facts)
        count = known.period - scored.start
        if count == 0:
            self.notices = known.notices
        if count >= 0 and count % self.stretch == 0 and known.period + self.stretch <= scored.stop:
            if len(self._stretches) >= _STRETCHES_AT_ONCE:
                self._simulate_stretches(backend)
            begun = [
                Stretch(name, count, situations.of(player.run), placed=())
                for name, player in self.players.items()
            ]
            self._stretches.append(begun)
        self._covers.append(self._cover(known))
        for player in self.players.values():
            player.play(known, situations)

    def _cover(self, known: Known) -> Cover | None:
        rule = known.policies[self._baseline]
        assert isinstance(rule, WeeksOfCover)
        if len(self._covers) % rule.review:
            return None
        # A copy, since offers keep every set of facts whose terms they have given.
        return rule.parameters(known.facts, replace(self._paths.offers))

    def _simulate_stretches(self, backend: Backend) -> None:
        """Those that are waiting, all of which have been played."""
        engine = "simpy" if self._compute.engine == "simpy" else "compiled"
        how = (self._paths.closing_values, self._replications, self._history.seed, engine)
        tasks = [(list(map(self._with_orders, each)), *how) for each in self._stretches]
        self.ranges += chain.from_iterable(backend.map(simulated_ranges, tasks))
        self._stretches = []

    def _with_orders(self, stretch: Stretch) -> Stretch:
        first = self._history.span.run_in + stretch.first
        placed = self.players[stretch.policy].placed
        return stretch._replace(placed=placed[first : first + self.stretch])

    def replay(self) -> Replay:
        """The history that has been played, for trying other covers on."""
        offers = replace(self._paths.offers)
        return Replay(self._paths.facts, self._history.seed, offers, self._covers)
