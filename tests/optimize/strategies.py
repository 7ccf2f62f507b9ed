"""Small buyer scenarios in which any fact may be stated."""

from hypothesis import strategies as st

pick = st.sampled_from


def by_period(horizon, *values):
    """One of the values throughout, or one for each period."""
    return pick(values) | st.lists(pick(values), min_size=horizon, max_size=horizon)


def sometimes(draw, **options):
    """Each of the options, with an even chance."""
    return {key: draw(strategy) for key, strategy in options.items() if draw(st.booleans())}


def rate(horizon, *costs):
    return st.fixed_dictionaries({"cost": by_period(horizon, *costs), "emissions": pick([0, 1])})


def open_order(sellers):
    return st.fixed_dictionaries(
        {"supplier": pick(sellers), "units": pick([1, 2]), "due": pick([1, 0, 2, 0.5, 9])}
    )


def purchasing_terms(draw, horizon):
    cheaper = {"from": 2, "cost": draw(by_period(horizon, 0.5, 1.5))}
    dearer = {"from": 3, "cost": 6}
    return sometimes(
        draw, pack_size=pick([2, 1]), price_breaks=pick([[cheaper], [dearer], [cheaper, dearer]])
    )


def item(draw, horizon, sellers):
    table = {"demand": draw(by_period(horizon, 1, 2, 0))} | sometimes(
        draw,
        initial_stock=pick([2, -1, -2]),
        max_stock=st.just(2),
        unmet=pick(["lost", "backlog"]),
        leftover=pick(["discard", "keep"]),
        backlog=rate(horizon, 6, 0.5),
        closing_value=pick([None, 0.5, 9]),
        whole_units=st.just(True),
        shelf_life=pick([2, 1, 3]),
        open_orders=st.lists(open_order(sellers), min_size=1, max_size=2),
    )
    table |= {"holding": draw(rate(horizon, 1, 0.2, 0)), "shortage": draw(rate(horizon, 8, 0, 3))}
    return {key: value for key, value in table.items() if value is not None}


def supplier(draw, horizon):
    table = {"purchase": draw(rate(horizon, 2, 1, 5)), "distance": 1}
    table |= purchasing_terms(draw, horizon)
    if draw(st.booleans()):
        own = purchasing_terms(draw, horizon) | sometimes(draw, lead_time=pick([1, 0, 0.5]))
        table |= {"items": {"x": own}, "sells": draw(pick(["all", "listed"]))}
    table |= sometimes(
        draw,
        lead_time=by_period(horizon, 1, 0.25, 2, 1.5, 0),
        capacity=by_period(horizon, 2, 3, 0),
        min_order=pick([2, 3]),
        defect_rate=pick([0.5, 0]),
        delivery=rate(horizon, 1, 4),
    )
    if "capacity" in table and "min_order" in table:
        # Terms that allow no order at all are refused.
        table["min_order"] = 2
    return table


def carbon(draw, horizon):
    price = draw(by_period(horizon, 1, 3))
    regime = draw(pick(["none", "tax", "cap-and-trade", "penalty"]))
    if regime in ("none", "tax"):
        return {"regime": regime, "price": price}
    terms = sometimes(
        draw, settle=st.just("period"), banking=st.just(True), sell_price=st.just(0.5)
    )
    return {"regime": regime, "price": price, "cap": 2} | terms


@st.composite
def certain_scenarios(draw, sizes):
    """Without chance or policies. `sizes` lists the choices of items, suppliers and periods."""
    items, suppliers, horizon = draw(pick(sizes))
    time = {"horizon": horizon} | sometimes(
        draw, ending=pick(["continue", "stop"]), interest=pick([0, 0.1]), basis=st.just("rate")
    )
    return {
        "format": 1,
        "time": time,
        "items": {name: item(draw, horizon, "abc"[:suppliers]) for name in "xy"[:items]},
        "suppliers": {name: supplier(draw, horizon) for name in "abc"[:suppliers]},
        "carbon": carbon(draw, horizon),
    } | sometimes(
        draw,
        ordering=rate(horizon, 1, 5),
        transport=st.just({"truck_size": 2, "per_truck_distance": {"cost": 1, "emissions": 1}}),
    )


@st.composite
def uncertain_scenarios(draw, sizes):
    """The same, with random demand, and perhaps random lead times and a random carbon price."""
    tables = draw(certain_scenarios(sizes))
    for table in tables["items"].values():
        table["demand"] = {"distribution": "uniform", "mean": 2, "shift": 2}
        table.pop("max_stock", None)
    late = {"distribution": "empirical", "values": [0, 1, 2.5]}
    tables["suppliers"]["a"] |= sometimes(draw, lead_time=st.just(late))
    price = {"distribution": "gbm", "start": 2, "drift": 0.05, "volatility": 0.3}
    tables["carbon"] |= sometimes(draw, price=st.just(price))
    return tables
