"""Planning several policies side by side."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier
from typing import ClassVar

import pytest

import greensource
from greensource.analysis.execution import backends
from greensource.analysis.execution.planning import first_plans
from greensource.policies.plan import Plan
from greensource.policies.rules import StandingOrder
from tests.builders import shop

MEETING = Barrier(2, timeout=30)


class Tuned(greensource.Model):
    """Finishes only once another is being planned too."""

    plans_by_simulation: ClassVar[bool] = True
    units: float

    def plan(self, facts):
        MEETING.wait()
        if self.units < 0:
            raise greensource.InfeasibleError("None will do.")
        return Plan(StandingOrder(quantities={"a": self.units}))


@pytest.fixture
def planned(monkeypatch):
    """Plans a model for each number of units, with threads standing in for the default pool."""
    monkeypatch.setattr(backends, "process_pool", ThreadPoolExecutor)
    monkeypatch.setattr(backends, "default_workers", lambda: 2)
    monkeypatch.setattr(backends, "_WORTH_A_POOL", 8.0)
    scenario = greensource.load_scenario(shop())

    def plan(**units):
        models = {name: Tuned(model="tuned", units=each) for name, each in units.items()}
        return first_plans({**scenario.policies, **models}, scenario.facts, greensource.Compute())

    return plan


def test_slow_models_are_planned_at_once_and_keep_their_order(planned):
    plans = planned(more=7, fewer=3)
    assert list(plans) == ["p", "more", "fewer"]
    ordered = [plan.rule.as_table()["quantities"]["a"] for plan in plans.values()]
    assert ordered == [10, 7, 3]


def test_the_first_policy_that_fails_is_named(planned):
    with pytest.raises(greensource.InfeasibleError, match="'one': None will do"):
        planned(one=-1, other=-1)
