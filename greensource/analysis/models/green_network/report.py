"""What a network adds to a run's report: its service to each zone, and its sites and flows."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from greensource.analysis.models.green_network.figures import (
    ECHELONS,
    MOST_MARKETS_DRAWN,
    network_picture,
    service_figure,
)
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.results.run_results import Results
from greensource.formatting import MISSING, percent
from greensource.policies.rules.network import flows_of
from greensource.scenarios.overrides import Tables
from greensource.scenarios.schema.network import ONLY_LEVEL

# Figures take a while to draw, so policies and worlds beyond these get tables only.
_MOST_DRAWN = 6


def _levels(tables: Tables) -> dict[str, float]:
    return dict(tables.get("levels", {ONLY_LEVEL: 1.0}))


def flow_table(rule: Mapping[str, Any]) -> pd.DataFrame:
    """A network rule's flows, with their mean units a period."""
    rows = [
        (*route, float(np.mean(units)))
        for key in ("purchases", "deliveries")
        for route, units in flows_of(rule[key])
    ]
    return pd.DataFrame(rows, columns=["from", "to", "item", "level", "units"])


def picture(tables: Tables, rule: Mapping[str, Any]) -> Figure:
    """The network that this rule chooses, among the sites in the scenario's tables."""
    flows = flow_table(rule)
    return network_picture(
        {echelon: list(tables[echelon]) for echelon in ECHELONS},
        [*rule["suppliers"], *rule["centres"], *flows["from"], *flows["to"]],
        _levels(tables),
        flows,
        tables["time"].get("unit", "period"),
    )


def _service_rows(views: RunLookup) -> Iterator[dict[str, Any]]:
    zones = views.manifest["scenario"]["zones"]
    markets = [(name, product) for name in zones for product in zones[name].get("products", ())]
    judged = {(r.world, r.policy, r.promise): r for r in views.results.promises.itertuples()}
    for world in views.worlds:
        for policy, plan in views.results.policies.items():
            stated = {(r["zone"], r["product"]): r for r in plan["details"].get("service", ())}
            for zone, product in markets:
                row = views.figure(world, policy, f"stockouts[{zone}, {product}]")
                planned = stated.get((zone, product), {})
                # A promise has a Wilson interval, which holds even where nothing ever broke.
                promise = judged.get((world, policy, planned.get("promise")))
                yield {
                    "world": world,
                    "policy": policy,
                    "zone": zone,
                    "product": product,
                    "promised": planned.get("promised", math.nan),
                    "assured": planned.get("assured", math.nan),
                    "delivered": 1 - row.mean,
                    "low": max(1 - (promise or row).ci_high, 0.0),
                    "high": min(1 - (promise or row).ci_low, 1.0),
                    "verdict": promise.verdict if promise else MISSING,
                }


def _service(views: RunLookup) -> Section:
    service = pd.DataFrame(_service_rows(views))
    shares = ("promised", "assured", "delivered", "low", "high")
    shown = service.assign(**{name: service[name].map(percent) for name in shares})
    shown = shown.rename(columns={"assured": "assured by the plan", "low": "from", "high": "to"})
    drawn = service[service.world.isin(views.worlds[:_MOST_DRAWN])]
    many = len(service) > MOST_MARKETS_DRAWN * len(views.worlds) * len(views.policies)
    caption = f"The {MOST_MARKETS_DRAWN} served worst" if many else "Each zone and product"
    return Section(
        "Service by zone and product",
        f"The share of {views.unit}s in which all demand was met. What a plan assures counts only "
        "the goods that it sends, under its own assumptions about demand.",
        {f"{caption}, with 95% intervals.": service_figure(drawn, views.policies)},
        folded_tables={
            f"Service in the {world} world, the worst first": shown.loc[
                rows.sort_values("delivered", kind="stable").index
            ].drop(columns="world")
            for world, rows in service.groupby("world", sort=False)
        },
    )


def _goods(views: RunLookup) -> Section:
    levels = _levels(views.manifest["scenario"])
    rows = [
        {"world": world, "policy": policy}
        | {
            heading: views.realised(world, policy, metric)
            for heading, metric in (
                ("units sold", "units_sold"),
                ("units unsold", "units_unsold"),
                ("parts left over", "end_parts"),
            )
        }
        | {
            f"{kind}s: {level}": percent(views.figure(world, policy, f"{kind}_share[{level}]").mean)
            for kind in ("product", "part")
            for level in levels
        }
        for world in views.worlds
        for policy in views.policies
    ]
    text = (
        f"Units are {views.basis}. The greenness score grows with money spent, so the share of "
        "units at each level is shown too."
    )
    return Section("Unsold goods and greenness levels", text, tables={"": pd.DataFrame(rows)})


def sections(results: Results) -> list[Section]:
    views, tables = RunLookup(results), results.manifest["scenario"]
    rules = {name: plan["policy"] for name, plan in results.policies.items()}
    chosen = Section(
        "The chosen networks",
        f"Planned flows of parts and products, in units a {views.unit}. Dotted sites stay closed.",
        {
            f"The network of {name}.": picture(tables, rules[name])
            for name in list(rules)[:_MOST_DRAWN]
        },
        folded_tables={f"Flows of {name}": flow_table(rule) for name, rule in rules.items()},
    )
    return [_service(views), _goods(views), chosen]
