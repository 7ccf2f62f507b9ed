"""Random networks, each with a rule written by hand, for property tests."""

from itertools import product

from hypothesis import strategies as st

from tests.sim.strategies import DEMAND, laws, pick

LEVELS = {"plain": 1, "green": 2.5}
PARTS = "ab"
SUPPLIERS = ("s1", "s2")
CENTRES = ("c1", "c2", "c3")
ZONES = ("z1", "z2")
BILLS = [
    {"a": 2},
    {"a": 1, "b": 0.7},
    {"a": {"green": 1}, "b": 1.5},
    {"a": {"green": 1, "plain": 0.3}, "b": {"plain": 1}},
]
CARBON = [
    {"regime": "none"},
    {"regime": "tax", "price": {"distribution": "gbm", "start": 2, "volatility": 0.2}},
    {"regime": "cap-and-trade", "cap": 90, "price": 2, "sell_price": 1},
    {"regime": "penalty", "cap": 9, "price": 2, "settle": "period", "banking": True},
]


class _Maker:
    """Draws from one generator, since Hypothesis would take long over so many choices."""

    def __init__(self, random, horizon, is_random):
        self.random = random
        self.horizon = horizon
        self.is_random = is_random

    def one_of(self, *choices):
        return self.random.choice(choices)

    def some(self, **options):
        return {key: value for key, value in options.items() if self.random.random() < 0.5}

    def by_period(self, mean):
        return [mean * self.one_of(0, 0.5, 1, 1.3) for _ in range(self.horizon)]

    def amount(self, mean):
        law = {"distribution": "uniform", "mean": mean, "shift": "90%"} | self.some(draw="once")
        return self.one_of(mean, self.by_period(mean), law if self.is_random else mean)

    def rate(self):
        return self.some(cost=self.amount(2), emissions=self.amount(0.5))

    def lead_time(self):
        # Round times make ties, and the last tick of a period is when customers come.
        round_time = self.one_of(0.25, 0.5, 1, 2, 0.999999, 1e9)
        return self.one_of(self.amount(0.25), self.amount(1), round_time)

    def site(self, capacity):
        return self.some(
            fixed=self.rate(), capacity=self.amount(capacity), lead_time=self.lead_time()
        )

    def offer(self):
        return self.some(
            purchase=self.rate(), capacity=self.amount(30), defect_rate=self.amount(0.3)
        )

    def line(self):
        return self.some(assembly=self.rate(), capacity=self.amount(8))

    def lane(self, item):
        own = {item: {"freight": self.rate()}}
        return self.some(freight=self.rate(), distance=3, lead_time=self.lead_time(), items=own)

    def product(self):
        green = {"green": {"bill": self.one_of(*BILLS)}}
        rest = self.some(levels=green, weight=3, leftover="keep", unsold=self.rate())
        return {"bill": self.one_of(*BILLS)} | rest

    def market(self, demand):
        return {"demand": demand} | self.some(price=self.amount(50), shortage=self.rate())

    def outages(self):
        return self.some(
            fire={"suppliers": ["s1"], "rate": 0.5, "length": self.amount(0.7)},
            strike={"centres": ["c1", "c3"], "rate": 0.5, "length": self.amount(0.7)},
            storm={"suppliers": ["s2"], "centres": ["c2"], "start": 0, "length": 1.5},
        )

    def flows(self, origins, ends, goods, mean):
        table = {}
        density = self.one_of(0, 0.3, 0.6, 0.6, 0.9, 0.9, 1, 1)
        routes = list(product(origins, ends, goods, LEVELS))
        self.random.shuffle(routes)
        for origin, end, item, level in routes:
            if self.random.random() < density:
                units = self.one_of(mean, self.by_period(mean), self.random.uniform(0, 2 * mean))
                table.setdefault(origin, {}).setdefault(end, {}).setdefault(item, {})[level] = units
        return table


@st.composite
def networks(draw):
    """Every fact that a network can state. The rule need not balance: parts run short or over."""
    horizon = draw(pick([4, 1, 2, 9]))
    make = _Maker(draw(st.randoms(use_true_random=True)), horizon, draw(pick([True, False])))
    demands = [draw(DEMAND), draw(laws(25, "normal"))]

    def at_each_level(goods, terms):
        return {item: {level: terms() for level in LEVELS} for item in goods}

    rule = {
        "rule": "network",
        "advance": draw(pick([0, 1, 3, 12])),
        "purchases": make.flows(SUPPLIERS, CENTRES, PARTS, 9.1),
        "deliveries": make.flows(CENTRES, ZONES, "xy", 3.3),
    }
    time = make.some(step=make.one_of(0.5, 0.1), warm_up=2, basis="rate", interest=0.1)
    return {
        "format": 1,
        "time": {"horizon": horizon} | time,
        "levels": LEVELS,
        "parts": {part: make.some(weight=0.5) for part in PARTS},
        "products": {name: make.product() for name in "xy"},
        "suppliers": {
            name: make.site(70) | {"parts": at_each_level(PARTS, make.offer)} for name in SUPPLIERS
        },
        "centres": {
            name: make.site(15) | {"products": at_each_level("xy", make.line)} for name in CENTRES
        },
        "zones": {
            name: {"products": {item: make.market(make.one_of(*demands)) for item in "xy"}}
            for name in ZONES
        },
        "lanes": {name: {end: make.lane("a") for end in CENTRES} for name in SUPPLIERS}
        | {name: {end: make.lane("y") for end in ZONES} for name in CENTRES},
        "transport": {"per_unit_distance": make.rate()},
        "carbon": make.one_of(*CARBON),
        "outages": make.outages(),
        "policies": {"p": rule | make.some(suppliers=["s2"], centres=["c3"])},
    }
