import numpy as np
import pytest
from scipy import stats

import greensource
from greensource.scenarios.sampling.sampler import Sampler
from tests.builders import near, shop

N = 40_000


def facts(demand, horizon=3, **tables):
    return greensource.load_scenario(shop(horizon, {"demand": demand}, **tables)).facts


def draw(demand, horizon=3, steps=1, count=N):
    world = facts(demand, horizon)
    return Sampler(world, 1, 0, count).demand(world.items["x"].demand, steps)


def law(name, **keys):
    return {"distribution": name, **keys}


# Each with its mean and variance, worked out by hand.
LAWS = [
    (law("uniform", mean=100, shift=30), 100, 300),
    (law("uniform", mean=100, shift="10%", factors=3), 100, 100),
    (law("uniform", mean=100, shift=10, factors=3, factor_correlation=1), 100, 300),
    (law("uniform", mean=100, shift=30, semi_deviation=0.125), 100, 75),
    (law("triangular", mean=100, shift=30), 100, 150),
    (law("two-point", mean=100, shift=30, factors=2), 100, 1800),
    (law("three-point", mean=100, shift=10, factors=3, semi_deviation=0.05), 100, 30),
    (law("three-point", mean=100, shift=10, semi_deviation=0.1, factor_mean=0.5), 105, 20),
    (law("normal", mean=100, sd=20), 100, 400),
    (law("normal", mean=100, sd=20, scale=2, plus=5, spread=0.5), 205, 400),
    (law("student-t", mean=100, sd=20, degrees=7), 100, 400),
    (law("gamma", mean=100, sd=60), 100, 3600),
    (law("gamma", mean=1, sd=3), 1, 9),
    (law("lognormal", mean=100, sd=40), 100, 1600),
    (law("poisson", mean=3.5), 3.5, 3.5),
    (law("poisson", mean=1e6), 1e6, 1e6),
    (law("negative-binomial", mean=4, sd=3), 4, 9),
    (law("empirical", values=[0, 10, 50], weights=[2, 1, 1]), 15, 425),
    (law("poisson-process", mean=6), 6, 6),
    (law("poisson-process", mean=6, sd=5), 6, 25),
    ({"mean": 10, "surges": {"probability": 0.1, "size": 3}}, 12, 36),
    (law("normal", mean=10, sd=2, surges={"probability": 0.5, "size": 2}), 15, 35),
]


@pytest.mark.parametrize(("demand", "mean", "variance"), LAWS)
def test_samples_and_planners_have_the_theoretical_moments(demand, mean, variance):
    sample = draw(demand, count=4000 if demand.get("distribution") == "poisson-process" else N)
    assert near(sample.ravel(), mean)
    assert near((sample.ravel() - mean) ** 2, variance)
    quantity = facts(demand).items["x"].demand
    assert quantity.means(3) == pytest.approx([mean] * 3)
    assert quantity.sds(3) == pytest.approx([variance**0.5] * 3, rel=1e-5)


@pytest.mark.parametrize(
    ("demand", "peer"),
    [
        (law("gamma", mean=100, sd=50), stats.gamma(4, scale=25)),
        (law("triangular", mean=10, shift=5), stats.triang(0.5, 5, 10)),
        (law("student-t", mean=9, sd=2**0.5, degrees=4), stats.t(4, 9)),
        (law("lognormal", mean=np.exp(0.5), sd=np.sqrt(np.e**2 - np.e)), stats.lognorm(1)),
    ],
)
def test_whole_law_matches_scipy(demand, peer):
    assert stats.kstest(draw(demand, 1).ravel(), peer.cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    "demand",
    [
        law("normal", mean=100, sd=20),
        law("gamma", mean=100, sd=20),
        law("negative-binomial", mean=100, sd=20),
    ],
)
def test_steps_are_independent_with_the_variance_given_per_period(demand):
    steps = draw(demand, 1, steps=4, count=10_000)
    assert near(steps, 25)
    assert near((steps - 25) ** 2, 100)
    assert near((steps[:, 0] - 25) * (steps[:, 1] - 25), 0)


def test_trend_season_and_lists():
    demand = law("normal", mean=100, sd=[1, 2, 3, 4], trend="10%", season=[1, 0.5])
    sample = draw(demand, 4)
    assert near(sample, [100, 55, 120, 65])
    assert near((sample - [100, 55, 120, 65]) ** 2, [1, 1, 9, 4])


def test_autocorrelation_fades_geometrically_and_keeps_the_variance():
    sample = draw(law("normal", mean=50, sd=1, autocorrelation=0.7)) - 50
    assert near(sample * sample[:, :1], [1, 0.7, 0.49])
    assert near(sample**2, 1)


def test_drawn_once_means_one_value_a_run():
    sample = draw(law("uniform", mean=9, shift=1, factors=3, draw="once"), count=50)
    assert (sample == sample[:, :1]).all()
    assert len(set(sample[:, 0])) == 50


def test_geometric_brownian_motion_with_jumps():
    jumps = {"rate": 0.5, "mean": -0.1, "sd": 0.2}
    demand = law("gbm", start=50, drift=0.05, volatility=0.2, jumps=jumps)
    sample, t = draw(demand, 4), np.arange(4)
    assert near(sample, 50 * np.exp(0.05 * t))
    logs = np.log(sample)
    assert near((logs - logs.mean(axis=0)) ** 2, (0.04 + 0.5 * (0.01 + 0.04)) * t)
    quantity = facts(demand, 4).items["x"].demand
    assert near((sample - quantity.means(4)) ** 2, quantity.sds(4) ** 2)


def test_mean_reversion():
    demand = law("mean-reverting", start=20, level=80, reversion=0.5, volatility=0.3)
    logs, fade = np.log(draw(demand, 6)), np.exp(-0.5 * np.arange(6))
    centre, variance = np.log(80) + fade * np.log(20 / 80), 0.09 * (1 - fade**2)
    assert near(logs, centre)
    assert near((logs - centre) ** 2, variance)
    means = facts(demand, 6).items["x"].demand.means(6)
    assert means == pytest.approx(np.exp(centre + variance / 2))


def test_correlation_between_demand_and_the_carbon_price():
    world = facts(
        law("normal", mean=100, sd=1),
        carbon={"regime": "tax", "price": law("lognormal", mean=5, sd=2)},
        correlations={"boom": {"between": ["items.x.demand", "carbon.price"], "value": -0.6}},
    )
    sampler = Sampler(world, 1, 0, N)
    demand = sampler.demand(world.items["x"].demand, 1) - 100
    price = np.log(sampler.per_period(world.carbon.price))
    assert near(demand * (price - price.mean()) / np.sqrt(np.log(1.16)), -0.6)
    assert near(demand**2, 1)


def test_lead_times_correlate_shipment_by_shipment():
    lead = {"lead_time": law("normal", mean=10, sd=1)}
    keys = ["suppliers.a.lead_time", "suppliers.b.lead_time"]
    world = facts(
        1,
        time={"step": 0.5},
        suppliers={"a": lead, "b": dict(lead)},
        correlations={"port": {"between": keys, "value": 0.8}},
    )
    sampler = Sampler(world, 1, 0, N)
    a, b = (sampler.per_step(world.suppliers[name].lead_time) - 10 for name in "ab")
    assert near(a * b, 0.8)
    assert near(a[:, 0] * a[:, 1], 0)


def test_outages_strike_together_for_the_theoretical_share_of_time():
    outage = {"suppliers": ["a", "b"], "rate": 0.1, "length": law("two-point", mean=2, shift=1)}
    world = facts(1, 6, suppliers={"b": {}, "c": {}}, outages={"flood": outage})
    sampler = Sampler(world, 1, 0, N)
    onset = 1 - np.exp(-0.1)
    # Up now: no onset now, and none in the last two periods that lasted three.
    assert near(1.0 * sampler.down("a")[:, 2:], 1 - (1 - onset) * (1 - onset / 2) ** 2)
    assert (sampler.down("a") == sampler.down("b")).all()
    assert not sampler.down("c").any()


def test_planners_get_half_width_semi_deviation_and_points():
    quantity = facts(law("uniform", mean=[100, 200], shift="10%"), 2).items["x"].demand
    assert quantity.half_widths(2) == pytest.approx([10, 20])
    assert quantity.semi_deviations(2) == pytest.approx([2.5, 5])
    assert sorted(quantity.scenario_points(2, 2)[:, 0]) == pytest.approx([95, 105])


@pytest.mark.parametrize("demand", [row[0] for row in LAWS])
def test_a_replication_is_the_same_in_any_range(demand):
    world = facts(demand, time={"step": 0.5})
    quantity = world.items["x"].demand
    whole, part = (
        Sampler(world, 7, a, b).demand(quantity, 2) for a, b in ((1000, 1030), (1023, 1026))
    )
    assert (whole[23:26] == part).all()


@pytest.mark.parametrize(("mean", "sd"), [(20, 5), (1, 3), (2.3, 0.2), (0, 8.1), (3, 20)])
def test_a_rounded_normal_has_the_moments_of_its_whole_values(mean, sd):
    """Against sums over SciPy's chances, with everything below zero counted as zero."""
    counts = np.arange(400)
    chances = np.diff(stats.norm.cdf(counts + 0.5, mean, sd), prepend=0)
    expected = stats.rv_discrete(values=(counts, chances))
    demand = law("rounded-normal", mean=mean, sd=sd)
    quantity = facts(demand).items["x"].demand
    assert quantity.means(3) == pytest.approx([expected.mean()] * 3, abs=1e-6)
    assert quantity.sds(3) == pytest.approx([expected.std()] * 3, abs=1e-6)
    sample = draw(demand).ravel()
    assert set(sample) <= set(counts)
    assert near(sample, expected.mean())
