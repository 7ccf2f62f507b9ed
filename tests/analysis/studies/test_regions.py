"""Regions of failure and the map of the best policy, where both are known in closed form."""

import numpy as np
import pytest

import greensource
from greensource.analysis.studies.stress.boxes import find_boxes
from tests.analysis.studies.test_stress import ALONE, search_roughly
from tests.builders import shop
from tests.rebuilding import assert_rebuilds

# A stock of 100 meets a demand of 100 (1 + d), so the cost is 100 |d|. An order that arrives too
# late to matter emits 100 (1 + e), unless its supplier is out. Both d and e span -10% to 10%.
STOCKED = shop(
    1,
    {"demand": 100, "initial_stock": 100, "holding": {"cost": 1}, "backlog": {"cost": 1}},
    {"purchase": {"emissions": 10}, "lead_time": 4},
    carbon={"regime": "penalty", "cap": 110, "price": 1e-6},
)
LIMITS = ["emissions<=103", "cost<=6", "excess_emissions<=0", "cost<=1000", "demand<=1"]


def stress(tables, **options):
    with pytest.MonkeyPatch.context() as patch:
        search_roughly(patch)
        return greensource.stress(tables, replications=2, compute=ALONE, **options)


@pytest.fixture(scope="module")
def known():
    return stress(STOCKED, limits=LIMITS, samples=64)


def of_check(study, table, check):
    return study.tables[table].query("check == @check")


def test_a_box_is_found_with_no_side_on_an_idle_shock(known):
    [region] = of_check(known, "regions", "emissions <= 103").itertuples()
    ranges = of_check(known, "region_ranges", "emissions <= 103").set_index("input")
    assert set(ranges.index) == {"emission factors", "outage of a"}
    assert ranges.above["emission factors"] == pytest.approx(0.03, abs=0.003)
    assert region.region.endswith("% up and there is no outage of a")
    assert min(region.coverage, region.density) > 0.93
    [failures] = of_check(known, "failures", "emissions <= 103").itertuples()
    assert failures.ci_low < 0.35 * 0.5 < failures.ci_high
    assert any("when emission factors are over" in text for text in known.first_screen.shown())


def test_two_separate_regions_are_both_found(known):
    ranges = of_check(known, "region_ranges", "cost <= 6").sort_values("above")
    assert list(ranges.input) == ["demand level"] * 2
    assert ranges[["above", "at_most"]].to_numpy() == pytest.approx(
        np.array([[-np.inf, -0.06], [0.06, np.inf]]), abs=0.003
    )
    regions = of_check(known, "regions", "cost <= 6")
    assert (regions.coverage_low < 0.5).all()
    assert (regions.coverage_high > 0.5).all()
    assert regions.coverage_so_far.iloc[-1] > 0.95


def test_the_intervals_hold_the_true_coverage_and_density_of_a_slanted_edge(known):
    e, cut = np.meshgrid(np.linspace(-0.1, 0.1, 400), np.linspace(-0.2, 0.2, 400))
    sizes = {"emission factors": e, "cap cut": cut, "outage of a": np.arange(2)[:, None, None]}
    fails = (100 * (1 + e) > 110 * (1 - cut)) & (sizes["outage of a"] == 0)
    region = of_check(known, "regions", "excess_emissions <= 0").iloc[0]
    inside = np.ones_like(fails)
    for side in of_check(known, "region_ranges", region.check).itertuples():
        if side.region == region.region:
            inside &= (sizes[side.input] > side.above) & (sizes[side.input] <= side.at_most)
    assert region.coverage_low < inside[fails].mean() < region.coverage_high
    assert region.density_low < fails[inside].mean() < region.density_high
    assert min(region.coverage, region.density) > 0.6


def test_no_region_is_claimed_where_nothing_or_everything_fails(known, tmp_path):
    patterns = known.tables["failures"].set_index("check").pattern
    assert patterns["cost <= 1,000"] == "never fails"
    assert patterns["demand <= 1"] == "fails nearly everywhere"
    regions = known.tables["regions"]
    assert list(regions.columns[:5]) == ["policy", "check", "region", "coverage", "density"]
    assert not regions.check.isin(["cost <= 1,000", "demand <= 1"]).any()
    assert_rebuilds(known, tmp_path)


def test_scattered_failures_make_no_box_and_opposite_corners_make_two():
    generator = np.random.default_rng(0)
    points = generator.uniform(-1, 1, (400, 6))
    assert find_boxes(points, generator.random(400) < 0.2) == []
    corners = (points[:, :2] > 0.3).all(axis=1) | (points[:, :2] < -0.3).all(axis=1)
    boxes = find_boxes(points, corners)
    assert [box.bounded for box in boxes] == [[0, 1], [0, 1]]
    assert np.mean((boxes[0].holds(points) | boxes[1].holds(points)) == corners) > 0.99


@pytest.fixture(scope="module")
def contest():
    """Demand is 100 (1 + d), and a unit over or short costs 1. Any delay loses the whole period."""
    orders = {"low": 98, "high": 104, "twin": 104}
    tables = shop(1, {"demand": 100, "holding": {"cost": 1}, "backlog": {"cost": 1}})
    tables["time"]["ending"] = "stop"
    tables["policies"] = {
        name: {"rule": "standing-order", "quantities": {"a": units}}
        for name, units in orders.items()
    }
    return stress(tables, limits=["fill_rate>=60%"], samples=16)


def test_a_shock_that_bites_at_once_is_absent_from_half_of_the_cases(contest):
    regions = of_check(contest, "regions", "fill_rate >= 0.6").query("policy == 'low'")
    assert set(regions.region) == {
        "lead times are longer at all",
        "the outage of a lasts 1 period or more",
    }
    assert (regions.density == 1).all()


def test_the_map_shows_winners_ties_and_missed_limits(contest):
    table = contest.tables["best_policy"]
    assert table.first_input.iloc[0] == "demand level"
    named = table[table.named & (table.second_size == 0)].groupby("first_size")
    assert named.policy.agg(list).to_dict() == {
        **{size: ["low"] for size in (-0.1, -0.05, 0)},
        **{size: ["high", "twin"] for size in (0.05, 0.1)},
    }
    assert list(named.verdict.first()) == ["best"] * 3 + ["tie"] * 2
    assert set(table.verdict[table.fill_rate < 0.6]) <= {"none keeps the limits"}
