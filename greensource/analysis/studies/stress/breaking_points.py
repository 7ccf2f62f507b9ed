"""Breaking points: the smallest shock at which a promise, or the user's own limit, fails."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from greensource.analysis.studies.stress.checks import Checks, Failing
from greensource.analysis.studies.stress.data import FINEST_SHARE, NO_SHOCK
from greensource.analysis.studies.stress.shocks import Shock
from greensource.analysis.studies.stress.trials import Trial, TrialRunner

# The search starts from these shares of a shock's largest size.
_FIRST_SHARES = (1 / 256, 1 / 64, 1 / 16, 1 / 4, 1.0)
# A bracket is narrowed to this share of its size: closely for the point, less for its interval.
_RESOLUTION = {Failing.MAYBE: 0.06, Failing.LIKELY: 0.01, Failing.SURELY: 0.06}
# A bracket one grain wide has no size inside it. The extra half allows for round-off.
_NARROWEST_IN_GRAINS = 1.5


class _Failure(NamedTuple):
    """The check that comes nearest to failing in a trial."""

    level: Failing = Failing.NO
    check: str = ""


class _Bracket(NamedTuple):
    """The last size that passes, and the first that fails: infinite if none does."""

    passing: float
    failing: float


class _Row(NamedTuple):
    """A row of the table. The defaults are those of a check that needs no shock to fail."""

    policy: str
    shock: str = NO_SHOCK
    breaking_point: float = 0.0
    ci_low: float = 0.0
    ci_high: float = 0.0
    searched_to: float = 0.0
    unit: str = ""
    fails: str = ""


class _Bisection:
    """The search for the size at which one shock breaks one policy."""

    def __init__(self, shock: Shock, policy: str, checks: Checks) -> None:
        self.shock = shock
        self.policy = policy
        self._tried: dict[float, _Failure] = {}
        failed = checks.failed_already(policy)
        levels = checks.unshocked[policy]
        self._unshocked = _worst({check: levels[check] for check in levels if check not in failed})

    def record(self, size: float, levels: Mapping[str, Failing]) -> None:
        """Note how surely each check failed at this size."""
        self._tried[size] = _worst(levels)

    def next_sizes(self) -> Iterator[float]:
        """The sizes to try next: a coarse grid, and then the middle of each wide bracket."""
        shock = self.shock
        if not self._tried:
            yield from (shock.rounded_up(share * shock.largest) for share in _FIRST_SHARES)
        for level, resolution in _RESOLUTION.items():
            passing, failing = self._bracket(level)
            narrowest = max(
                resolution * failing,
                shock.largest * FINEST_SHARE,
                _NARROWEST_IN_GRAINS * shock.grain,
            )
            if narrowest < failing - passing < math.inf:
                yield shock.rounded_up((passing + failing) / 2)

    def row(self) -> _Row:
        """The breaking point, between the sizes at which a check may fail and surely fails."""
        point = self._bracket(Failing.LIKELY).failing
        last_safe = self._bracket(Failing.MAYBE).passing
        return _Row(
            policy=self.policy,
            shock=self.shock.name,
            breaking_point=point,
            ci_low=min(last_safe + self.shock.grain, point),
            ci_high=self._bracket(Failing.SURELY).failing,
            searched_to=float(self.shock.largest),
            unit=self.shock.unit,
            fails=self._tried.get(point, _Failure()).check,
        )

    def _bracket(self, level: Failing) -> _Bracket:
        passing = 0.0
        known = {0.0: self._unshocked} | self._tried
        for size, failure in sorted(known.items()):
            if failure.level >= level:
                return _Bracket(passing, size)
            passing = size
        return _Bracket(passing, math.inf)


def _worst(levels: Mapping[str, Failing]) -> _Failure:
    return max((_Failure(level, check) for check, level in levels.items()), default=_Failure())


def _advance(bisections: Sequence[_Bisection], runner: TrialRunner, checks: Checks) -> bool:
    """Take a step in every search at once. Returns False when none has a size left to try."""
    wanted: dict[tuple[Shock, float], list[_Bisection]] = defaultdict(list)
    for bisection in bisections:
        for size in set(bisection.next_sizes()):
            wanted[bisection.shock, size].append(bisection)
    if not wanted:
        return False
    trials = [
        Trial({shock: size}, [bisection.policy for bisection in waiting])
        for (shock, size), waiting in wanted.items()
    ]
    for (shock, size), outcomes in zip(wanted, runner.run(trials), strict=True):
        for bisection in wanted[shock, size]:
            policy = bisection.policy
            bisection.record(size, checks.under_shock(policy, outcomes[policy]))
    return True


def _search(
    runner: TrialRunner, shocks: Sequence[Shock], checks: Checks, policies: Sequence[str]
) -> dict[str, list[_Row]]:
    """By policy, its breaking point under each shock."""
    bisections = [_Bisection(shock, policy, checks) for policy in policies for shock in shocks]
    while _advance(bisections, runner, checks):
        pass
    return {
        policy: [each.row() for each in bisections if each.policy == policy] for policy in policies
    }


def breaking_points(runner: TrialRunner, shocks: Sequence[Shock], checks: Checks) -> pd.DataFrame:
    """A row for each check that fails with no shock, and then for each policy under each shock.

    Checks that no shock breaks may be empty ones, as that emissions stay at zero. A policy that
    has only those is given a default limit in `checks`, and searched again.
    """
    policies = list(runner.case.plans)
    found: dict[str, list[_Row]] = {}
    waiting = policies
    while waiting:
        found |= _search(runner, shocks, checks, waiting)
        unbroken = [
            policy
            for policy in waiting
            if all(math.isinf(row.breaking_point) for row in found[policy])
        ]
        waiting = [policy for policy in unbroken if checks.add_default(policy)]
    rows = [
        _Row(policy, fails=check) for policy in policies for check in checks.failed_already(policy)
    ]
    rows += [row for policy in policies for row in found[policy]]
    return pd.DataFrame(rows, columns=_Row._fields)
