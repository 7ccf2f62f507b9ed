"""Every law's stated mean and sd are those of its samples, under every modifier."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import greensource
from greensource.scenarios.sampling.sampler import Sampler
from tests.builders import case, figure, near, shop

HORIZON = 6
JUMPS = {"rate": 0.4, "mean": -0.1, "sd": 0.1}
OF_LEVELS = {"trend", "season", "draw", "autocorrelation"}
# Each law, with the modifiers that it refuses.
LAWS = [
    ({"distribution": "constant", "mean": 8}, set()),
    ({"distribution": "uniform", "mean": 8, "shift": "90%"}, set()),
    ({"distribution": "triangular", "mean": 8, "shift": "30%", "factors": 3}, set()),
    (
        {
            "distribution": "two-point",
            "mean": 8,
            "shift": "40%",
            "factors": 2,
            "factor_correlation": 0.5,
        },
        set(),
    ),
    ({"distribution": "three-point", "mean": 8, "shift": "80%", "factor_mean": -0.3}, set()),
    ({"distribution": "empirical", "values": [0, 1, 5, 30], "weights": [3, 1, 2, 2]}, set()),
    ({"distribution": "normal", "mean": 8, "sd": 4}, set()),
    ({"distribution": "student-t", "mean": 8, "sd": 4, "degrees": 9}, set()),
    ({"distribution": "rounded-normal", "mean": 8, "sd": 4}, set()),
    ({"distribution": "gamma", "mean": 8, "sd": 2}, set()),
    ({"distribution": "lognormal", "mean": 8, "sd": 1}, set()),
    ({"distribution": "poisson", "mean": 8}, set()),
    ({"distribution": "negative-binomial", "mean": 8, "sd": 3}, set()),
    ({"distribution": "poisson-process", "mean": 8, "sd": 3}, {"draw", "autocorrelation", "plus"}),
    (
        {"distribution": "resample", "values": [0, 2, 20, 9, 4], "block": 2},
        {"draw", "autocorrelation"},
    ),
    ({"distribution": "resample", "values": [0.9, 1.2, 1], "block": 2, "start": 8}, OF_LEVELS),
    ({"distribution": "gbm", "start": 8, "volatility": 0.1, "jumps": JUMPS}, OF_LEVELS),
    (
        {
            "distribution": "mean-reverting",
            "start": 8,
            "level": 5,
            "reversion": 0.4,
            "volatility": 0.1,
            "jumps": JUMPS,
        },
        OF_LEVELS,
    ),
]
MODIFIERS = st.fixed_dictionaries(
    {},
    optional={
        "trend": st.sampled_from(["-25%", -2, "10%"]),
        "season": st.just([1.5, 0, 0.5]),
        "spread": st.sampled_from([2.5, 0.5, 0]),
        "scale": st.sampled_from([3, 0.5]),
        "plus": st.just(2),
        "surges": st.sampled_from([{"probability": 0.2, "size": size} for size in (3, 0)]),
        "draw": st.just("once"),
        "autocorrelation": st.sampled_from([0.7, -0.5]),
    },
).filter(lambda modifiers: not {"draw", "autocorrelation"} <= modifiers.keys())


def demand_of(law):
    return greensource.load_scenario(shop(HORIZON, {"demand": law})).facts


def agrees(values, expected):
    """Within five standard errors, since thousands of such means are checked."""
    error = values.std(axis=0) / np.sqrt(len(values))
    return np.all(np.abs(values.mean(axis=0) - expected) <= 5 * error + 1e-6)


@pytest.mark.parametrize(("law", "refused"), LAWS, ids=[law["distribution"] for law, _ in LAWS])
@given(modifiers=MODIFIERS, steps=st.sampled_from([1, 2]), elapsed=st.sampled_from([0, 2]))
@settings(max_examples=6)
def test_stated_moments_are_those_of_the_samples(law, refused, modifiers, steps, elapsed):
    facts = demand_of(law | {key: value for key, value in modifiers.items() if key not in refused})
    facts = facts.with_quantities({"items.x.demand": facts.items["x"].demand.advanced(elapsed)})
    quantity = facts.items["x"].demand
    # Counts that are split or timed take a generator for each replication, which is slow.
    is_slow = law["distribution"] == "poisson-process" or (
        steps > 1 and law["distribution"] in ("poisson", "negative-binomial")
    )
    count = 800 if is_slow else 20_000
    by_step = Sampler(facts, 1, 0, count).demand(quantity, steps)
    sample = by_step.reshape(count, HORIZON, steps).sum(axis=2)
    means = quantity.means(HORIZON)
    assert agrees(sample, means)
    squares = (sample - means) ** 2
    assert agrees(squares.sum(axis=1), (quantity.sds(HORIZON) ** 2).sum())
    if quantity.bounded:
        # Factors are centred on the written mean, which is not the law's if they have a mean.
        reach = quantity.half_widths(HORIZON) * (1 + abs(law.get("factor_mean", 0)))
        assert np.all(np.abs(sample - means) <= reach + 1e-9)


def test_a_falling_empirical_law_is_planned_as_it_is_simulated():
    # The means are 10, 9.5, ... 4.5, which sum to 87.
    results = greensource.run(case("empirical-falling-trend"), replications=4000)
    assert sum(results.policies["nominal"]["policy"]["orders"]["mill"]) == pytest.approx(87)
    demand = figure(results, "demand", "nominal")
    assert abs(demand["mean"] - 87) < 4 * demand.sd / np.sqrt(demand.n) + 1e-9


def test_a_law_is_cut_only_in_the_periods_where_it_would_be_negative():
    facts = demand_of({"distribution": "empirical", "values": [4, 16], "trend": -2})
    sample = Sampler(facts, 1, 0, 200).demand(facts.items["x"].demand, 1)
    assert sample.min(axis=0) == pytest.approx([4, 2, 0, 0, 0, 0])
    assert sample.max(axis=0) == pytest.approx([16, 14, 12, 8, 4, 0])


def test_a_fitted_falling_history_is_simulated_at_its_stated_means(tmp_path):
    weeks = np.arange(120)
    sold = np.random.default_rng(0).permutation(weeks % 3 == 0) * (400 - 3 * weeks) * 1.37
    sold = np.where(sold > 0, sold, 0.5 * (400 - 3 * weeks))
    days = np.datetime64("2022-01-03") + 7 * weeks
    rows = [f"{day},{units}" for day, units in zip(days, sold, strict=True)]
    (tmp_path / "sold.csv").write_text("\n".join(["date,units", *rows]))
    demand = {"distribution": "fitted", "file": str(tmp_path / "sold.csv")}
    facts = greensource.load_scenario(shop(12, {"demand": demand}, time={"unit": "week"})).facts
    law = facts.items["x"].demand
    assert law.distribution == "empirical"
    assert min(law.values) + 11 * law.trend < 0
    assert near(Sampler(facts, 1, 0, 20_000).demand(law, 1), law.means(12))


def test_a_share_that_is_cut_at_one_says_what_its_mean_becomes():
    # A quarter of 0.4 to 1.2 lies above one, by 0.1 on average.
    rate = {"distribution": "uniform", "mean": 0.8, "shift": 0.4}
    results = greensource.run(shop(supplier={"defect_rate": rate}), replications=2)
    [warning] = [each for each in results.warnings if "cut-at-one" in each]
    assert "25.0% of draws, so its simulated mean is 0.775 where plans count on 0.8" in warning
