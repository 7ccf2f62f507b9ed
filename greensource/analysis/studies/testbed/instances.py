"""The 146 instances of the five standard families, each as a scenario with its optimum.

What varies within a family is in `families/NAME.csv`. In each period an order is placed, what is
due arrives, demand is met, and what is left or short is paid for.

>>> first = instances("lost-sales")[0]
>>> first.name, first.optimum
('lost-poisson-L1-p4', 4.0407)
"""

from __future__ import annotations

import csv
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.resources import files
from typing import NamedTuple, TypeAlias

from greensource.errors import InputError, suggest
from greensource.scenarios.overrides import Tables

ALL = "all"
ITEM = "part"

# A run starts with no stock. The warm-up is ten times the longest lead time, to forget that.
_LONG_RUN: Tables = {"horizon": 1000, "warm_up": 100, "basis": "rate", "ending": "continue"}
_LOST_SALES_MEAN = 5

_Row: TypeAlias = Mapping[str, str]


@dataclass(frozen=True)
class Instance:
    """One problem, and the least that it can cost.

    Attributes:
        family: The name of its family.
        name: Its parameters in short, such as "lost-poisson-L2-p9".
        tables: A scenario without policies, for `load_scenario`.
        optimum: The least mean cost: a period's in the long run, or the total in lot sizing.
        is_proven: False where `optimum` is only the best known, and can be beaten.
        simple_rule: The cost of the best capped base stock or capped dual index, where known.
        max_emissions: The limit on mean emissions a period. It is no part of `tables`.
        shadow_price: The price of emissions at which the optimal policy just keeps that limit.
    """

    family: str
    name: str
    tables: Tables
    optimum: float
    is_proven: bool = True
    simple_rule: float | None = None
    max_emissions: float | None = None
    shadow_price: float | None = None


def _scenario(name: str, time: Tables, item: Tables, suppliers: Tables) -> Tables:
    return {
        "format": 1,
        "name": name,
        "time": dict(time),
        "items": {ITEM: item},
        "suppliers": suppliers,
    }


def _if_stated(cell: str) -> float | None:
    return float(cell) if cell else None


def _lost_sales(row: _Row) -> Instance:
    name = f"lost-{row['law']}-L{row['lead_time']}-p{row['penalty']}"
    demand: Tables = {"distribution": "poisson", "mean": _LOST_SALES_MEAN}
    if row["law"] == "geometric":
        # The negative binomial with this variance is the geometric law from 0.
        sd = math.sqrt(_LOST_SALES_MEAN * (1 + _LOST_SALES_MEAN))
        demand |= {"distribution": "negative-binomial", "sd": sd}
    item: Tables = {
        "demand": demand,
        "unmet": "lost",
        "whole_units": True,
        "holding": {"cost": 1},
        "shortage": {"cost": int(row["penalty"])},
    }
    return Instance(
        family="lost-sales",
        name=name,
        tables=_scenario(name, _LONG_RUN, item, {"only": {"lead_time": int(row["lead_time"])}}),
        optimum=float(row["optimum"] or row["best_known"]),
        is_proven=bool(row["optimum"]),
        simple_rule=float(row["simple_rule"]),
    )


def _two_suppliers(name: str, row: _Row) -> Tables:
    """Uniform whole demand, a slow supplier that is free, and an instant one at a premium."""
    item: Tables = {
        "demand": {"distribution": "empirical", "values": [*range(int(row["most_demand"]) + 1)]},
        "whole_units": True,
        "holding": {"cost": int(row["holding"])},
        "backlog": {"cost": int(row["backlog"])},
    }
    suppliers: Tables = {
        "slow": {"lead_time": int(row["lead_time"])},
        "fast": {"purchase": {"cost": int(row["premium"])}},
    }
    return _scenario(name, _LONG_RUN, item, suppliers)


def _dual_sourcing(row: _Row) -> Instance:
    name = "dual-u{most_demand}-L{lead_time}-c{premium}-h{holding}-b{backlog}".format_map(row)
    return Instance(
        family="dual-sourcing",
        name=name,
        tables=_two_suppliers(name, row),
        optimum=float(row["optimum"]),
        simple_rule=_if_stated(row["simple_rule"]),
    )


def _emission_limit(row: _Row) -> Instance:
    name = f"limit-L{row['lead_time']}-e{row['limit']}"
    tables = _two_suppliers(name, row)
    tables["suppliers"]["fast"]["purchase"]["emissions"] = 1
    # The optimum may mix two policies, and fractional orders can do the same.
    tables["items"][ITEM]["whole_units"] = False
    return Instance(
        family="emission-limit",
        name=name,
        tables=tables,
        optimum=float(row["optimum"]),
        max_emissions=float(row["limit"]),
        shadow_price=float(row["shadow_price"]),
    )


def _fixed_cost(row: _Row) -> Instance:
    name = f"sS-poisson{row['mean']}"
    item: Tables = {
        "demand": {"distribution": "poisson", "mean": int(row["mean"])},
        "whole_units": True,
        "holding": {"cost": 1},
        "backlog": {"cost": 9},
    }
    tables = _scenario(name, _LONG_RUN, item, {"only": {}})
    tables["ordering"] = {"cost": 64}
    return Instance("fixed-cost", name, tables, float(row["optimum"]))


def _lot_sizing(row: _Row) -> Instance:
    name = f"lots-{row['pattern']}"
    means = [int(mean) for mean in row["means"].split()]
    demand: Tables = {"distribution": row["law"], "mean": means}
    if row["law"] == "rounded-normal":
        demand["sd"] = [mean / 4 for mean in means]
    item: Tables = {
        "demand": demand,
        "whole_units": True,
        "holding": {"cost": 1},
        "backlog": {"cost": 10},
    }
    tables = _scenario(name, {"horizon": len(means), "ending": "stop"}, item, {"only": {}})
    tables["ordering"] = {"cost": int(row["ordering"])}
    return Instance("lot-sizing", name, tables, float(row["optimum"]))


class Family(NamedTuple):
    """How a row of a family's file becomes an instance, and whose work the family is."""

    instance: Callable[[_Row], Instance]
    credit: str


FAMILIES = {
    "lost-sales": Family(
        _lost_sales,
        'Zipkin (2008), "Old and new methods for lost-sales inventory systems". Optima by dynamic '
        "programming. From a lead time of 6, the best known costs are those in the published logs "
        "of Deep Controlled Learning (Temizöz and others).",
    ),
    "dual-sourcing": Family(
        _dual_sourcing,
        "Böttcher, Asikis and Fragkos (2023), after Veeraraghavan and Scheller-Wolf (2008). "
        "Optima by dynamic programming.",
    ),
    "emission-limit": Family(
        _emission_limit,
        "This project's own, made from the dual-sourcing family. Optima by dynamic programming.",
    ),
    "fixed-cost": Family(_fixed_cost, "The classic (s, S) problem. Optima by dynamic programming."),
    "lot-sizing": Family(
        _lot_sizing,
        "Demand patterns from Rossi's jsdp and inventoryanalytics. Optima by dynamic programming.",
    ),
}


def instances(family: str = ALL) -> list[Instance]:
    """The instances of one family, or of "all". Each call gives tables that are free to change.

    Raises:
        InputError: There is no such family.
    """
    if family == ALL:
        return [instance for name in FAMILIES for instance in instances(name)]
    if family not in FAMILIES:
        advice = suggest(str(family), [*FAMILIES, ALL])
        raise InputError(f"There is no test bed {family!r}. {advice}")
    text = (files(__package__) / "families" / f"{family}.csv").read_text(encoding="utf-8")
    return [FAMILIES[family].instance(row) for row in csv.DictReader(text.splitlines())]
