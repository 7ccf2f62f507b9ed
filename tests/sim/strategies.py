"""Random buyer scenarios for property tests."""

from hypothesis import strategies as st

pick = st.sampled_from


def laws(mean, *names):
    spread = {"uniform": {"shift": "60%"}, "three-point": {"shift": "50%"}, "poisson": {}}
    return pick(
        [mean]
        + [{"distribution": n, "mean": mean} | spread.get(n, {"sd": mean * 0.9}) for n in names]
    )


def some(**options):
    return st.fixed_dictionaries({}, optional=options)


RATE = some(cost=laws(2, "gamma"), emissions=laws(0.5, "uniform"))
CARBON = st.builds(
    lambda regime, price: regime | {"price": price},
    pick(
        [
            {"regime": "tax"},
            {"regime": "cap-and-trade", "cap": 9, "settle": "period"},
            {"regime": "cap-and-trade", "cap": 9, "settle": "period", "banking": True},
            {"regime": "cap-and-trade", "cap": 20, "settle": "horizon", "sell_price": 1},
            {"regime": "penalty", "cap": 20, "settle": "horizon"},
        ]
    ),
    laws(2, "gamma"),
)
DEMAND = laws(
    10,
    "normal",
    "gamma",
    "poisson",
    "uniform",
    "three-point",
    "lognormal",
    "student-t",
    "negative-binomial",
    "poisson-process",
) | pick(
    [
        0,
        {"distribution": "poisson-process", "mean": 4},
        {"distribution": "empirical", "values": [0, 5, 30]},
        {
            "distribution": "normal",
            "mean": 10,
            "sd": 4,
            "autocorrelation": 0.5,
            "trend": 1,
            "season": [1, 2],
            "surges": {"probability": 0.2, "size": 2},
        },
    ]
)
OPEN_ORDER = st.fixed_dictionaries(
    {"supplier": st.just("a"), "units": pick([3, 14]), "due": laws(1.5, "gamma") | pick([0, 1, 99])}
)
RETURNS = st.fixed_dictionaries(
    {"rejected": laws(0.2, "uniform"), "rejected_usable": laws(0.5, "uniform")},
    optional={
        "collected": st.just(0.3),
        "collected_usable": st.just(1),
        "follow": st.just("purchases"),
        "lag": pick([2, 99]),
        "disassembly": RATE,
        "disposal": RATE,
    },
)
ITEM = st.builds(
    lambda demand, rest: {"demand": demand} | rest,
    DEMAND,
    some(
        initial_stock=pick([-7, 25]),
        max_stock=st.just(20),
        unmet=st.just("lost"),
        leftover=st.just("discard"),
        holding=RATE,
        backlog=RATE,
        shortage=RATE,
        whole_units=st.just(True),
        shelf_life=pick([1, 2, 3]),
        open_orders=st.lists(OPEN_ORDER, max_size=2),
        returns=RETURNS,
    ),
)
SUPPLIER = some(
    lead_time=laws(1.5, "gamma", "poisson") | pick([0.25, 1, 99]),
    capacity=laws(9, "uniform"),
    defect_rate=laws(0.2, "uniform"),
    min_order=pick([5, 4.5]),
    distance=st.just(3),
    purchase=RATE,
    delivery=RATE,
    rejection=st.just({"cost": 3}),
    pack_size=pick([2, 5]),
    price_breaks=st.just([{"from": 4, "cost": 1.5}, {"from": 10, "cost": 1}]),
    items=st.just({"x": {"lead_time": 2}}),
    sells=st.just("listed"),
)


@st.composite
def scenarios(draw, periodic=False, longest=8):
    """With `periodic`, everything happens once a period and nothing is warmed up."""
    horizon = draw(st.integers(1, longest))
    item = ITEM.filter(lambda table: not periodic or "process" not in str(table))
    items = {name: draw(item) for name in "xy"[: draw(st.integers(1, 2))]}
    suppliers = {name: draw(SUPPLIER) for name in "abc"[: draw(st.integers(1, 3))]}
    step, warm_up = (1, 0) if periodic else (draw(pick([1, 0.5, 0.1])), draw(pick([0, 2])))

    def each(strategy):
        return {item: {name: draw(strategy) for name in suppliers} for item in items}

    levels = {item: draw(pick([-5, 0, 20, 35.5])) for item in items}
    rule = draw(pick(["reorder-point", "order-up-to", "schedule", "standing-order"]))
    if rule == "schedule":
        policy = {"orders": each(st.lists(pick([0, 3, 12.5]), min_size=horizon, max_size=horizon))}
    elif rule == "standing-order":
        policy = {"quantities": each(pick([0, 4, 10]))}
    elif rule == "order-up-to":
        policy = {"level": levels, "shares": dict.fromkeys(suppliers, 1 / len(suppliers))}
        policy |= draw(
            some(
                review=pick([2, 3 if periodic else 1.5, step]),
                reorder_point=st.just(dict.fromkeys(items, 8)),
            )
        )
    else:
        policy = {"reorder_point": levels, "quantities": each(pick([0.7, 4, 10]))}
        policy["schedule"] = draw(pick(["sequential-splitting", "sequential-delivery"]))
    policy |= draw(some(round_to_terms=st.just(True)))
    extras = some(
        ordering=RATE,
        transport=st.just({"truck_size": 6, "per_truck_distance": {"cost": 1, "emissions": 2}}),
        carbon=CARBON,
        outages=st.just({"o": {"suppliers": ["a"], "rate": 0.4, "length": 1.2}}),
    )
    return {
        "format": 1,
        "time": {"horizon": horizon, "step": step, "warm_up": warm_up},
        "items": items,
        "suppliers": suppliers,
        "policies": {"p": {"rule": rule} | policy},
    } | draw(extras)


def opening_position(tables):
    """The stock and the open orders of all the items."""
    return sum(
        item.get("initial_stock", 0) + sum(order["units"] for order in item.get("open_orders", ()))
        for item in tables["items"].values()
    )


def made_plain(tables):
    """The same with one review and one demand a period, steady terms, and goods that keep."""

    def without(table, *keys):
        return {key: value for key, value in table.items() if key not in keys}

    def steady(supplier):
        drawn = [key for key in ("capacity", "defect_rate") if isinstance(supplier.get(key), dict)]
        return supplier | {key: supplier[key]["mean"] for key in drawn}

    return without(tables, "outages") | {
        "time": tables["time"] | {"step": 1},
        "items": {
            name: without(item, "shelf_life", "returns") for name, item in tables["items"].items()
        },
        "suppliers": {name: steady(supplier) for name, supplier in tables["suppliers"].items()},
        "policies": {"p": without(tables["policies"]["p"], "review")},
    }
