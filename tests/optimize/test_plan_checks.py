"""An outside model's mistakes are named before anything is simulated."""

import pytest

import greensource
from greensource import InputError, Model, Plan, Prediction, Schedule, StandingOrder
from tests.builders import shop

STEADY = StandingOrder(quantities={"a": 10})


def planned(result):
    class Outside(Model):
        def plan(self, facts):
            return result

    return Outside(model="outside").make_plan(greensource.load_scenario(shop()).facts)


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (STEADY, "must return a greensource.Plan, not a StandingOrder"),
        (Plan(STEADY, Prediction(warnings=("careful",))), "greensource.Notice"),
        (Plan(StandingOrder(quantities={"aa": 10})), "names 'aa'.*Did you mean 'a'"),
        (Plan(StandingOrder(quantities={"y": {"a": 10}})), "names 'y'"),
        (Plan(Schedule(orders={"a": [1, 2]})), "2 orders for a, but time.horizon is 4"),
    ],
)
def test_a_plan_that_cannot_be_meant_is_refused(result, message):
    with pytest.raises(InputError, match=message):
        planned(result)


def test_a_misspelt_metric_gets_a_warning():
    warnings = planned(Plan(STEADY, Prediction({"costs": 1}))).prediction.warnings
    assert any("'costs'. Did you mean 'cost'?" in warning.message for warning in warnings)
