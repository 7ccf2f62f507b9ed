"""A tiny closed loop, solved from the paper's equations by one linear programme a truck plan."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import greensource

CHANCE = np.array([0.3, 0.7])
DEMAND = np.array([[40, 50], [55, 70]])  # scenario, period
PRICE = np.array([[10, 12], [14, 13]])  # scenario, supplier
DELAY = np.array([[[0.1, 0.3], [0.2, 0]], [[0.4, 0.3], [0.2, 0.1]]])  # scenario, supplier, period
REJECTED, COLLECTED = np.array([0.05, 0.1]), np.array([0.1, 0.2])  # scenario
MAKING, SCORE, GROWTH = np.array([0.05, 0.02]), np.array([3, 8]), np.array([1, 1.1])
CAP, OFFER, BID = np.array([4, 2]), np.array([30, 34]), np.array([25, 33])
# Name, least and most load, owner, cost and emissions a kilometre.
FLEET = [
    [
        ("small", 0, 30, "buyer", 20, 0.1),
        ("large", 30, 80, "buyer", 35, 0.3),
        ("hired", 0, 45, "supplier", 60, 0.5),
    ],
    [("van", 0, 50, "buyer", 25, 0.2)],
]
DISTANCE, WEIGHTS = (4, 6), {"cost": 0.8, "emissions": 2.0}
# The variables of one linear programme, and its constant.
SIZE = 27


def tables(**options):
    def supplier(j):
        trucks = {
            name: {
                "size": size,
                "owner": owner,
                "per_trip": {"cost": cost},
                "per_distance": {"emissions": rate},
            }
            for name, _, size, owner, cost, rate in FLEET[j]
        }
        return {
            "purchase": {"cost": 1, "emissions": MAKING[j]},
            "delay": 1,
            "lateness": {"cost": 9},
            "rejection": {"cost": 5 + j},
            "distance": DISTANCE[j],
            "transport": {"trucks": trucks},
            "scores": {"one": 1, "other": int(SCORE[j]) - 1},
        }

    def scenario(s):
        values = {
            "items.unit.demand": DEMAND[s].tolist(),
            "items.unit.returns.rejected": REJECTED[s],
            "items.unit.returns.collected": COLLECTED[s],
        }
        for j in (0, 1):
            values[f"suppliers.s{j}.purchase.cost"] = int(PRICE[s, j])
            values[f"suppliers.s{j}.delay"] = DELAY[s, j].tolist()
        return {"probability": CHANCE[s], "values": values}

    returns = {
        "follow": "purchases",
        "rejected": 0,
        "collected": 0,
        "rejected_usable": 0.8,
        "collected_usable": 0.6,
        "disassembly": {"cost": 2},
        "remanufacturing": {"cost": 4, "emissions": 0.03},
        "disposal": {"cost": 1},
    }
    return {
        "format": 1,
        "time": {"horizon": 2, "interest": 0.1},
        "items": {
            "unit": {
                "demand": 1,
                "holding": {"cost": 3},
                "backlog": {"cost": 4},
                "returns": returns,
            }
        },
        "transport": {"delays": "fine-only"},
        "carbon": {
            "regime": "cap-and-trade",
            "settle": "period",
            "cap": CAP.tolist(),
            "price": OFFER.tolist(),
            "sell_price": BID.tolist(),
        },
        "suppliers": {f"s{j}": supplier(j) for j in (0, 1)},
        "scenarios": {f"case {s}": scenario(s) for s in (0, 1)},
        "policies": {
            "plan": {"model": "closed-loop", "gap": 0, "deviation_weights": WEIGHTS, **options}
        },
    }


def linear_programme(trucks, omega, published):
    """Rows are vectors over the variables, with a constant in the last place."""
    basis = iter(np.eye(SIZE))

    def new(*shape):
        return np.array([next(basis) for _ in range(np.prod(shape))]).reshape(*shape, SIZE)

    x, held, owed, sold, bought = new(2, 2), new(2), new(2), new(2), new(2)
    over, under, theta, overdue, one = new(2, 2), new(2, 2), new(2, 2), new(2), next(basis)
    at_most, equal, cost, emitted, supplied = [], [], [], [], []
    for s in (0, 1):
        usable, back = REJECTED[s] * 0.8 + COLLECTED[s] * 0.6, REJECTED[s] + COLLECTED[s]
        total, by_period = 0, []
        for t in (0, 1):
            spent, emissions = 3 * held[t] + 4 * owed[t], 0
            for j in (0, 1):
                handling = 2 * back + 4 * usable + (back - usable)
                spent = (
                    spent
                    + (PRICE[s, j] + 9 * DELAY[s, j, t] + (5 + j) * REJECTED[s] + handling)
                    * x[j, t]
                )
                emissions = emissions + (MAKING[j] + 0.03 * usable) * x[j, t]
                _, least, most, owner, fee, rate = trucks[j][t]
                spent = spent + fee * one
                emissions = emissions + (owner == "buyer") * rate * DISTANCE[j] * one
                at_most += [least * one - x[j, t], x[j, t] - most * one]
            total = total + GROWTH[t] * spent + OFFER[t] * bought[t] - BID[t] * sold[t]
            at_most.append(emissions - CAP[t] * one + sold[t] - bought[t])
            before = held[0] - owed[0] if t else 0
            arriving = (1 + usable) * x[:, t].sum(axis=0)
            equal.append(
                arriving
                + before
                + under[s, t]
                - over[s, t]
                - DEMAND[s, t] * one
                - held[t]
                + owed[t]
            )
            by_period.append(emissions)
        cost.append(total)
        emitted.append(sum(by_period))
        supplied.append((1 + usable) * x.sum(axis=0))
    imbalance = CHANCE @ (over + under).sum(axis=1)
    if not published:
        expected, mean = np.tensordot(CHANCE, supplied, axes=1), CHANCE @ DEMAND
        at_most += [owed[1] - held[1], expected.sum(axis=0) - DEMAND.sum(axis=1).max() * one]
        for t in (0, 1):
            backlog = mean[: t + 1].sum() * one - expected[: t + 1].sum(axis=0)
            at_most.append(backlog - 0.05 * mean[t] * one - overdue[t])
        imbalance = imbalance + overdue.sum(axis=0)
    rows = {"imbalance": imbalance, "green_score": -SCORE @ x.sum(axis=1)}
    for k, (name, totals) in enumerate(
        (("cost", np.array(cost)), ("emissions", np.array(emitted)))
    ):
        gaps = totals - CHANCE @ totals
        at_most += list(-gaps - theta[k])
        rows[name] = CHANCE @ totals + WEIGHTS[name] * CHANCE @ (gaps + 2 * theta[k])
        rows[name] = rows[name] + (omega * imbalance if published or name == "cost" else 0)
    return rows, at_most, np.array(equal)


class Enumeration:
    def __init__(self, omega, published):
        choices = [[("none", 0, 0, "", 0, 0), *fleet] for fleet in FLEET]
        plans = itertools.product(*(itertools.product(each, repeat=2) for each in choices))
        self.programmes = [linear_programme(trucks, omega, published) for trucks in plans]

    def least(self, weights, held=()):
        results = []
        for rows, at_most, equal in self.programmes:
            goal = sum(weight * rows[name] for name, weight in weights.items())
            upper = np.array(
                at_most
                + [rows[name] - (x + 1e-8) * np.eye(SIZE)[-1] for name, x in dict(held).items()]
            )
            found = linprog(goal[:-1], upper[:, :-1], -upper[:, -1], equal[:, :-1], -equal[:, -1])
            if found.success:
                point = np.append(found.x, 1)
                results.append((goal @ point, {name: row @ point for name, row in rows.items()}))
        return min(results, key=lambda result: result[0])[1]


OBJECTIVES = ("cost", "emissions", "green_score")


def solved(**options):
    details = greensource.solve(tables(**options))["plan"]["details"]
    ideal = {name: details["payoff"][name][name] for name in OBJECTIVES}
    return details, ideal | {"green_score": -ideal["green_score"]}


def test_the_published_model():
    search = Enumeration(50, published=True)
    ideal = {name: search.least({name: 1})[name] for name in OBJECTIVES}
    best = search.least({name: 1 / abs(value) for name, value in ideal.items()})
    details, found = solved(as_published=True)
    assert found == pytest.approx(ideal, rel=1e-7)
    total = sum((best[name] - value) / abs(value) for name, value in ideal.items())
    assert details["compromise"] == pytest.approx(total, rel=1e-6)


def test_the_default_model():
    search = Enumeration(90, published=False)
    service = {"imbalance": search.least({"cost": 1})["imbalance"]}
    payoff = {}
    for name in OBJECTIVES:
        alone = search.least({name: 1}, service)
        others = {other: 1 / (1 + abs(alone[other])) for other in OBJECTIVES if other != name}
        payoff[name] = search.least(others, service | {name: alone[name]})
    ideal = {name: payoff[name][name] for name in OBJECTIVES}
    ranges = {name: max(row[name] for row in payoff.values()) - ideal[name] for name in OBJECTIVES}
    best = search.least({name: 1 / span for name, span in ranges.items()}, service)
    details, found = solved(imbalance_price=90)
    assert found == pytest.approx(ideal, rel=1e-7)
    total = sum((best[name] - ideal[name]) / span for name, span in ranges.items())
    assert details["compromise"] == pytest.approx(total, rel=1e-5)


@pytest.mark.parametrize("published", [True, False])
def test_replaying_a_scenario_gives_its_accounts(published):
    """The simulator's cost is (15), once stock is as it really falls and spare allowances sell."""
    stated = tables(as_published=published) | {
        "worlds": {f"w{s}": {"replay": f"case {s}"} for s in (0, 1)}
    }
    results = greensource.run(stated, replications=1, worlds=["w0", "w1"])
    plan, summary = results.policies["plan"], results.summary.set_index(["world", "metric"])["mean"]
    ordered = np.sum(list(plan["policy"]["orders"].values()), axis=0)
    nets = np.cumsum(np.outer(1 + REJECTED * 0.8 + COLLECTED * 0.6, ordered) - DEMAND, axis=1)
    trades = np.array(plan["policy"]["trades"])
    planned_stock_costs = []
    for s, books in enumerate(plan["details"]["scenarios"].values()):
        real = summary[f"w{s}"]
        assert real["emissions"] == pytest.approx(books["emissions"], rel=1e-9)
        assert real["cost"] == pytest.approx(books["replayed"]["cost"], rel=1e-9)
        assert real["unplanned_allowances_bought"] == pytest.approx(0, abs=1e-9)
        stock = GROWTH @ np.maximum(3 * nets[s], -4 * nets[s])
        traded = trades @ np.where(trades > 0, OFFER, BID)
        planned_stock_costs.append(
            books["cost"] - traded - (real["cost"] - stock - real["carbon_cost"])
        )
    # All that is left of (15) is the one stock plan that the scenarios share.
    assert planned_stock_costs[0] == pytest.approx(planned_stock_costs[1], abs=1e-6)
    assert planned_stock_costs[0] >= -1e-6
