"""How each kind of model is given an emission limit, and is held to a level of service."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from greensource.analysis.execution.catalogue import policy_class
from greensource.errors import InputError
from greensource.optimize.model import LimitOptions, Model
from greensource.optimize.models.order_splitting.options import Caps, SplittingOptions
from greensource.policies.rules import FactoryRule
from greensource.scenarios.fields import Table
from greensource.scenarios.scenario import Scenario

_DEFAULT_MODEL = "adaptive"
# Fill rates are equal within a tenth of a point, or within a twentieth of the shortages.
_SAME_FILL_RATE = 0.001
_SAME_SHORTAGES = 0.05
# A stated fill rate that the plan passes by fewer tolerances than this is what sets its service.
_BINDS_WITHIN = 4
# A tuned rule's service has some luck in it, which further tunings would only chase.
_MOST_TUNINGS = 3
# A first guess: so many periods of further stock would remove as many shortages as there are.
_COVER_FOR_ALL_SHORTAGES = 0.5
_MOST_COVER_AT_ONCE = 2.0
# A floor that moved nothing was not yet binding, so the next step is this many times as long.
_LONGER_STEP = 3


class Attempt(NamedTuple):
    """A lever's setting, and the fill rate that came of it."""

    setting: float
    fill_rate: float


class Service(NamedTuple):
    """The fill rate of the plan without a limit, which every other plan is to match."""

    fill_rate: float

    @property
    def tolerance(self) -> float:
        return max(_SAME_FILL_RATE, _SAME_SHORTAGES * (1 - self.fill_rate))

    def is_kept_by(self, fill_rate: float) -> bool:
        return fill_rate >= self.fill_rate - self.tolerance


@dataclass(frozen=True)
class Lever:
    """A model with `max_emissions`, and with nothing by which to hold its service.

    A subclass has a setting, which is higher for better service.
    """

    name: str
    model: Table

    def policy(self, limit: float | None, setting: float) -> Table:
        """The model under this limit."""
        return self.model.model_copy(update={"max_emissions": limit})

    @property
    def has_fixed_shares(self) -> bool:
        return getattr(self.model, "shares", None) not in (None, "free")

    @property
    def own_setting(self) -> float:
        """The setting at which the model is as the scenario states it."""
        return 0.0

    def first_setting(self, service: Service, items: int) -> float:
        return self.own_setting

    def next_setting(self, attempts: Sequence[Attempt], service: Service) -> float | None:
        """One that should come nearer to the service, or None if none is worth trying."""
        return None


class _Custom(Lever):
    """The caller's own class, which takes the limit as an argument."""

    def policy(self, limit: float | None, setting: float) -> Table:
        assert isinstance(self.model, FactoryRule)
        arguments = (self.model.parameters or {}) | {"max_emissions": limit}
        return self.model.model_copy(update={"parameters": arguments})


class _Splitting(Lever):
    def policy(self, limit: float | None, setting: float) -> Table:
        objective = "cost" if limit is None else Caps(max_emissions=limit)
        return self.model.model_copy(update={"objective": objective})


class _Arrivals(Lever):
    """A schedule whose goods come no later than without the limit.

    That alone keeps service where lead times are as planned. Elsewhere the setting corrects it,
    by periods of cover.
    """

    def policy(self, limit: float | None, setting: float) -> Table:
        model = self.model.model_copy(update={"max_emissions": limit, "keep_service": True})
        assert isinstance(model, LimitOptions)
        return model.with_extra_cover(setting)

    def next_setting(self, attempts: Sequence[Attempt], service: Service) -> float | None:
        last = attempts[-1]
        lacking = service.fill_rate - last.fill_rate
        if len(attempts) == 1:
            shortages = 1 - min(service.fill_rate, last.fill_rate)
            return _COVER_FOR_ALL_SHORTAGES * lacking / shortages
        opposite = [each for each in attempts if (service.fill_rate - each.fill_rate) * lacking < 0]
        other = opposite[-1] if opposite else attempts[-2]
        moved = last.setting - other.setting
        gained = last.fill_rate - other.fill_rate
        if gained * moved > 0 and abs(gained) > service.tolerance / 10:
            step = lacking * moved / gained
        elif lacking > 0 and abs(moved) < _MOST_COVER_AT_ONCE / 2:
            step = _LONGER_STEP * abs(moved)
        else:
            return None
        return last.setting + float(np.clip(step, -_MOST_COVER_AT_ONCE, _MOST_COVER_AT_ONCE))


class _FillRate(Lever):
    """A model that takes a `fill_rate` for each item, which is the setting."""

    def policy(self, limit: float | None, setting: float) -> Table:
        return self.model.model_copy(update={"max_emissions": limit, "fill_rate": setting or None})

    @property
    def own_setting(self) -> float:
        return getattr(self.model, "fill_rate", None) or 0.0

    def first_setting(self, service: Service, items: int) -> float:
        """Items differ, so asking each for the fill rate of all would raise that."""
        binds = service.fill_rate - self.own_setting < _BINDS_WITHIN * service.tolerance
        return self.own_setting if binds or items > 1 else service.fill_rate - service.tolerance / 2

    def next_setting(self, attempts: Sequence[Attempt], service: Service) -> float | None:
        last = attempts[-1]
        lacking = service.fill_rate - last.fill_rate
        is_close_enough = len(attempts) >= _MOST_TUNINGS and any(
            service.is_kept_by(each.fill_rate) for each in attempts
        )
        if abs(lacking) <= service.tolerance or is_close_enough:
            return None
        if lacking > 0 and len(attempts) == 1 and last.setting < last.fill_rate:
            # Some items serve more than they are asked to, so all are asked for a little less.
            for_each = service.fill_rate - _BINDS_WITHIN * service.tolerance
            return min(1.0, max(last.setting + lacking, for_each))
        if lacking > 0:
            return min(1.0, last.setting + lacking)
        is_floor_the_cause = last.setting > self.own_setting and (
            len(attempts) > 1 or -lacking < _BINDS_WITHIN * service.tolerance
        )
        return max(self.own_setting, last.setting + lacking) if is_floor_the_cause else None


def _lever_of(name: str, policy: Table) -> Lever | None:
    if isinstance(policy, FactoryRule):
        return _Custom(name, policy) if policy.argument("max_emissions") else None
    if not isinstance(policy, Model):
        return None
    if isinstance(policy, SplittingOptions):
        return _Splitting(name, policy)
    if isinstance(policy, LimitOptions):
        return None if policy.replan else _Arrivals(name, policy.for_many_limits())
    options = type(policy).model_fields
    if "max_emissions" not in options:
        return None
    return _FillRate(name, policy) if "fill_rate" in options else Lever(name, policy)


def lever_for(scenario: Scenario, policy: str | None) -> Lever:
    """The named policy's lever, or else the most suitable one's, or else the default model's.

    The caller's own is the most suitable, then one that states a limit, then one that can best
    hold its service, and then one that is free to choose its suppliers.

    Raises:
        InputError: The named policy is unknown, or cannot take a limit.
    """
    names = scenario.select("policies", [policy]) if policy else list(scenario.policies)
    levers = [lever for name in names if (lever := _lever_of(name, scenario.policies[name]))]
    if levers:
        custom = [lever for lever in levers if lever.name in scenario.custom]
        return custom[0] if custom else min(levers, key=_preference)
    if policy:
        raise InputError(
            f"Policy {policy!r} cannot take an emission limit. A front needs the model adaptive or "
            "order-splitting, one with the option max_emissions and without replan, or a class "
            "of your own with the argument max_emissions."
        )
    table = {"model": _DEFAULT_MODEL}
    lever = _lever_of(_DEFAULT_MODEL, policy_class(table).model_validate(table))
    assert lever is not None
    return lever


def _preference(lever: Lever) -> tuple[bool, int, bool]:
    holds_service = [_FillRate, _Arrivals, Lever, _Splitting].index(type(lever))
    return not _states_limit(lever.model), holds_service, lever.has_fixed_shares


def _states_limit(policy: Table) -> bool:
    return getattr(policy, "max_emissions", None) is not None


def is_for_schedule_fronts(scenario: Scenario, policy: str | None) -> bool:
    """Whether to compare the two schedules of order splitting, where no cut is asked for.

    That is also what a buyer of one item gets by default, unless a policy is made for a limit.
    """
    names = scenario.select("policies", [policy]) if policy else list(scenario.policies)
    policies = [scenario.policies[name] for name in names]
    if scenario.custom:
        return False
    if any(isinstance(each, SplittingOptions) for each in policies):
        return True
    if policy:
        return False
    levers = map(_lever_of, names, policies)
    is_made_for_limit = any(
        lever and (_states_limit(lever.model) or not isinstance(lever, _Arrivals))
        for lever in levers
    )
    return not is_made_for_limit and len(getattr(scenario.facts, "items", ())) == 1
