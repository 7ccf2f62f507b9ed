"""Small networks for tests, as the tables of a scenario."""

import copy

import numpy as np

import greensource
from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.evaluation import Case, evaluate
from greensource.analysis.execution.planning import make_plans

MODEL = {"model": "green-network"}

# A bike sells for 100 and costs 10 + 2 x 5 in parts, 20 to assemble and 3 x 1 + 4 to carry.
CHAIN = {
    "format": 1,
    "time": {"horizon": 1},
    "parts": {"frame": {}, "wheel": {}},
    "products": {"bike": {"bill": {"frame": 1, "wheel": 2}}},
    "suppliers": {
        "forge": {
            "fixed": {"cost": 30},
            "parts": {"frame": {"standard": {"purchase": {"cost": 10}}}},
        },
        "rims": {
            "fixed": {"cost": 20},
            "parts": {"wheel": {"standard": {"purchase": {"cost": 5}}}},
        },
    },
    "centres": {
        "plant": {
            "fixed": {"cost": 50},
            "products": {"bike": {"standard": {"assembly": {"cost": 20}}}},
        }
    },
    "zones": {
        "town": {"products": {"bike": {"demand": 10, "price": 100, "shortage": {"cost": 7}}}}
    },
    "lanes": {
        "forge": {"plant": {"freight": {"cost": 1}}},
        "rims": {"plant": {"freight": {"cost": 1}}},
        "plant": {"town": {"freight": {"cost": 4}}},
    },
    "policies": {"p": MODEL},
}
DEMAND = "zones.town.products.bike.demand"


def chain(settings=None, **options):
    return greensource.load_scenario(CHAIN | {"policies": {"p": MODEL | options}}, settings)


def plan_of(scenario):
    [plan] = make_plans(scenario).values()
    return plan


def outcome_of(scenario, replications=1, world=None, plan=None):
    """The only policy's outcome, in the facts changed by the tables `world`."""
    facts = scenario.with_settings({"worlds.w": world}).worlds["w"] if world else scenario.facts
    case = Case(facts, scenario.facts, {"p": plan or plan_of(scenario)})
    with Backend(Compute(workers=1)) as backend:
        return evaluate([case], replications, 1, backend)[0]["p"]


def tangled(seed, horizon=1):
    """A network with nothing random, that uses every key: by period, if there are several."""
    random = np.random.default_rng(seed)
    levels = {"plain": 1, "green": 2.5}

    def amount(low, high):
        if horizon > 1 and random.random() < 0.15:
            return random.uniform(low, high, horizon).tolist()
        return random.uniform(low, high)

    def rate(low, high):
        return {"cost": amount(low, high), "emissions": amount(0, low)}

    def site():
        return {"fixed": rate(50, 400), "capacity": amount(60, 400), "lead_time": amount(0, 1.4)}

    def lane(item):
        own = {item: {"freight": {"cost": amount(1, 6)}}}
        distance = random.uniform(0, 9)
        return {
            "freight": rate(1, 4),
            "distance": distance,
            "lead_time": amount(0, 1),
            "items": own,
        }

    def offer():
        return {"purchase": rate(2, 12), "capacity": amount(30, 200), "defect_rate": amount(0, 0.2)}

    def line():
        return {"assembly": rate(3, 40), "capacity": amount(10, 50)}

    def market():
        return {"demand": amount(10, 30), "price": amount(70, 160), "shortage": rate(2, 30)}

    suppliers, centres, zones = ["s1", "s2", "s3"], ["c1", "c2"], ["z1", "z2"]
    return copy.deepcopy(
        {
            "format": 1,
            "time": {"horizon": horizon},
            "levels": levels,
            "parts": {"a": {"weight": 0.5}, "b": {}},
            "products": {
                "x": {"bill": {"a": 2}, "unsold": rate(1, 3), "weight": 3},
                "y": {
                    "bill": {"a": 1, "b": {"plain": 1}},
                    "levels": {"green": {"bill": {"a": {"green": 1}, "b": 1.5}}},
                },
            },
            "suppliers": {
                s: site() | {"parts": {r: {g: offer() for g in levels} for r in "ab"}}
                for s in suppliers
            },
            "centres": {
                c: site() | {"products": {p: {h: line() for h in levels} for p in "xy"}}
                for c in centres
            },
            "zones": {z: {"products": {p: market() for p in "xy"}} for z in zones},
            "lanes": {s: {c: lane("a") for c in centres} for s in suppliers}
            | {c: {z: lane("y") for z in zones} for c in centres},
            "transport": {"per_unit_distance": rate(0.1, 0.3)},
            "policies": {"p": MODEL},
        }
    )
