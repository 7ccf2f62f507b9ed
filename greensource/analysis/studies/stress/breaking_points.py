"""Breaking points: the smallest shock at which a promise, or the user's own limit, fails."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from greensource.analysis.stats import estimates as stats
from greensource.analysis.stats.metrics import HIGHER_IS_BETTER, objective
from greensource.analysis.stats.summaries import assess
from greensource.analysis.studies.stress.shocks import Shock
from greensource.analysis.studies.stress.trials import Bench
from greensource.errors import InputError, suggest
from greensource.formatting import number
from greensource.sim.outcome import Outcome

COLUMNS = ["policy", "shock", "breaking_point", "ci_low", "ci_high", "searched_to", "unit", "fails"]
# A policy with no promise or limit left to break fails when it does this much worse.
DEFAULT_WORSENING = 0.1

# A check may fail (its interval reaches past the limit), fails as estimated, or surely fails.
_MAYBE, _LIKELY, _SURELY = 1, 2, 3
_RESOLUTION = {_MAYBE: 0.06, _LIKELY: 0.01, _SURELY: 0.06}
FINEST = 2.0**-13
_FIRST_SIZES = 4.0 ** np.arange(-4, 1)


@dataclass(frozen=True)
class UserLimit:
    """A bound on a metric's mean or, for a name that ends in _cvar95, on its CVaR."""

    metric: str
    tail: bool
    at_most: bool
    bound: float

    @classmethod
    def parse(cls, text: str) -> UserLimit:
        found = re.fullmatch(r"\s*(.+?)(_cvar95)?\s*([<>])=?\s*([-+\d._eE]+)\s*(%?)\s*", text)
        try:
            bound = float(found[4]) / (100 if found[5] else 1) if found else math.nan
        except ValueError:
            bound = math.nan
        if not found or not math.isfinite(bound):
            raise InputError(f"{text!r} is not a limit such as 'cost<=3.5e6' or 'fill_rate>=95%'.")
        return cls(found[1], bool(found[2]), found[3] == "<", bound)

    def __str__(self) -> str:
        relation = "<=" if self.at_most else ">="
        return f"{self.metric}{'_cvar95' * self.tail} {relation} {number(self.bound, 6)}"

    def check_known(self, metrics: Collection[str]) -> None:
        if self.metric not in metrics:
            raise InputError(f"There is no metric {self.metric!r}. {suggest(self.metric, metrics)}")

    def failure(self, outcome: Outcome) -> int:
        values = outcome.metrics[self.metric]
        if self.tail:
            values = stats.tail_scores(values, self.metric in HIGHER_IS_BETTER)
        excess = stats.mean((values - self.bound) * (1 if self.at_most else -1))
        slack = 1e-9 * abs(self.bound)
        return sum(value > slack for value in (excess.high, excess.value, excess.low))


def _default_limit(calm: Outcome) -> UserLimit:
    metric = objective(calm.metrics)
    usual, sign = float(calm.metrics[metric].mean()), -1 if metric == "profit" else 1
    return UserLimit(metric, False, sign > 0, usual + sign * DEFAULT_WORSENING * abs(usual))


class BreakingPoints:
    """`tolerance` is how often a promise that allows for no failures may fail."""

    def __init__(
        self, bench: Bench, calm: dict[str, Outcome], limits: Sequence[UserLimit], tolerance: float
    ) -> None:
        self._bench, self._tolerance = bench, tolerance
        self._limits: dict[str, list[UserLimit]] = {}
        for name, outcome in calm.items():
            self._limits[name] = [limit for limit in limits if limit.metric in outcome.metrics]
            if all(level >= _LIKELY for level in self.failures(name, outcome).values()):
                self._limits[name].append(_default_limit(outcome))
        self._calm = {name: self.failures(name, outcome) for name, outcome in calm.items()}
        # For each shock and policy: at each size tried, the worst failure and its check.
        self._seen: dict[tuple[Shock, str], dict[float, tuple[int, str]]] = defaultdict(dict)

    def failures(self, policy: str, outcome: Outcome) -> dict[str, int]:
        """How surely each of the policy's checks fails."""
        case, found = self._bench.case, {}
        for promise, broken in zip(
            case.plans[policy].prediction.promises, outcome.broken, strict=True
        ):
            row, allowed = (
                assess(promise, broken, case.world.time.horizon),
                promise.allowed or self._tolerance,
            )
            found[promise.text] = sum(
                row[key] > allowed for key in ("ci_high", "observed", "ci_low")
            )
        return found | {str(limit): limit.failure(outcome) for limit in self._limits[policy]}

    def failed(self, policy: str, outcome: Outcome) -> list[str]:
        return [text for text, level in self.failures(policy, outcome).items() if level >= _LIKELY]

    def _worst(self, policy: str, failures: dict[str, int]) -> tuple[int, str]:
        holding = {
            text: level for text, level in failures.items() if self._calm[policy][text] < _LIKELY
        }
        return max(((level, text) for text, level in holding.items()), default=(0, ""))

    def _bracket(self, shock: Shock, policy: str, level: int) -> tuple[float, float]:
        """The last size that passes and the first that fails; infinite if none fails."""
        passing = 0.0
        seen = {0.0: self._worst(policy, self._calm[policy])} | self._seen[shock, policy]
        for size, (found, _) in sorted(seen.items()):
            if found >= level:
                return passing, size
            passing = size
        return passing, math.inf

    def _next_sizes(self, shock: Shock, policy: str) -> Iterator[float]:
        if not self._seen[shock, policy]:
            yield from map(shock.snapped, (_FIRST_SIZES * shock.most).tolist())
        for level, resolution in _RESOLUTION.items():
            passing, failing = self._bracket(shock, policy, level)
            finest = max(resolution * failing, shock.most * FINEST, 1.5 * shock.grain)
            if math.inf > failing - passing > finest:
                yield shock.snapped((passing + failing) / 2)

    def search(self, shocks: Sequence[Shock]) -> pd.DataFrame:
        """Bisects between the sizes of a coarse grid, all shocks and policies at once."""
        policies = list(self._calm)
        while True:
            wanted: dict[tuple[Shock, float], list[str]] = defaultdict(list)
            for shock in shocks:
                for policy in policies:
                    for size in set(self._next_sizes(shock, policy)):
                        wanted[shock, size].append(policy)
            if not wanted:
                break
            results = self._bench.run(
                [({shock: size}, names) for (shock, size), names in wanted.items()]
            )
            for (shock, size), outcomes in zip(wanted, results, strict=True):
                for policy, outcome in outcomes.items():
                    self._seen[shock, policy][size] = self._worst(
                        policy, self.failures(policy, outcome)
                    )
        rows = [
            [policy, "none", 0.0, 0.0, 0.0, 0.0, "", text]
            for policy, calm in self._calm.items()
            for text, level in calm.items()
            if level >= _LIKELY
        ]
        return pd.DataFrame(
            rows + [self._row(s, p) for p in policies for s in shocks], columns=COLUMNS
        )

    def _row(self, shock: Shock, policy: str) -> list[Any]:
        point = self._bracket(shock, policy, _LIKELY)[1]
        low, high = (
            self._bracket(shock, policy, _MAYBE)[0],
            self._bracket(shock, policy, _SURELY)[1],
        )
        low = min(low + shock.grain, point)
        fails = self._seen[shock, policy].get(point, (0, ""))[1]
        return [policy, shock.name, point, low, high, float(shock.most), shock.unit, fails]
