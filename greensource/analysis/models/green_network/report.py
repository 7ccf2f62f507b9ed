"""What a network adds to a run's report: its service to each zone, and its sites and flows."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import pandas as pd

from greensource.analysis.models.green_network.chosen_network import ChosenNetwork, levels_of
from greensource.analysis.models.green_network.figures import MOST_MARKETS_DRAWN, service_chart
from greensource.analysis.models.green_network.network_picture import network_picture
from greensource.analysis.reporting.display_tables import Column, display_table
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.results.run_results import Results
from greensource.formatting import MISSING, percent

# Figures take a while to draw, so policies and worlds beyond these get tables only.
_MOST_DRAWN = 6
_SERVICE_COLUMNS = (
    *map(Column.text, ("policy", "zone", "product")),
    Column.percent("promised"),
    Column.percent("assured by the plan", "assured"),
    Column.percent("delivered"),
    Column.percent("from", "low"),
    Column.percent("to", "high"),
    Column.text("verdict"),
)


class _Service(NamedTuple):
    """The share of periods in which a zone got all that it wanted of a product."""

    world: str
    policy: str
    zone: str
    product: str
    promised: float
    assured: float
    delivered: float
    low: float
    high: float
    verdict: str


def sections(results: Results) -> list[Section]:
    """The sections on service, on unsold goods and greenness, and on the chosen networks."""
    run = RunLookup(results)
    return [_service_section(run), _goods_section(run), _networks_section(run)]


def _markets(run: RunLookup) -> Iterator[tuple[str, str]]:
    """Each zone with each product that it buys."""
    for zone, table in run.manifest["scenario"]["zones"].items():
        for name in table.get("products", ()):
            yield zone, name


def _service_rows(run: RunLookup, world: str, policy: str) -> Iterator[_Service]:
    promises = {row.promise: row for row in run.promises(world) if row.policy == policy}
    stated = run.results.policies[policy]["details"].get("service", ())
    planned_for = {(entry["zone"], entry["product"]): entry for entry in stated}
    for zone, name in _markets(run):
        stockouts = run.summary(world, policy, f"stockouts[{zone}, {name}]")
        planned = planned_for.get((zone, name), {})
        promise = promises.get(planned.get("promise", ""))
        # A promise has a Wilson interval, which holds even where nothing ever broke.
        interval = promise or stockouts
        yield _Service(
            world=world,
            policy=policy,
            zone=zone,
            product=name,
            promised=planned.get("promised", math.nan),
            assured=planned.get("assured", math.nan),
            delivered=1 - stockouts.mean,
            low=max(1 - interval.ci_high, 0.0),
            high=min(1 - interval.ci_low, 1.0),
            verdict=promise.verdict if promise else MISSING,
        )


def _service_section(run: RunLookup) -> Section:
    rows: list[_Service] = []
    for world, policy in product(run.worlds, run.policies):
        rows += _service_rows(run, world, policy)
    service = pd.DataFrame(rows)
    chart = service_chart(service[service.world.isin(run.worlds[:_MOST_DRAWN])], run.policies)
    many = len(list(_markets(run))) > MOST_MARKETS_DRAWN
    caption = f"The {MOST_MARKETS_DRAWN} served worst" if many else "Each zone and product"
    return Section(
        "Service by zone and product",
        f"The share of {run.unit}s in which all demand was met. What a plan assures counts only "
        "the goods that it sends, under its own assumptions about demand.",
        charts={f"{caption}, with 95% intervals.": chart},
        folded_tables={
            f"Service in the {world} world, the worst first": display_table(
                own.sort_values("delivered", kind="stable"), _SERVICE_COLUMNS
            )
            for world, own in service.groupby("world", sort=False)
        },
    )


def _goods_section(run: RunLookup) -> Section:
    def realised(heading: str, metric: str) -> Column:
        return Column(heading, lambda row: run.realised(row["world"], row["policy"], metric))

    def share(kind: str, level: str) -> Column:
        metric = f"{kind}_share[{level}]"
        return Column(
            f"{kind}s: {level}",
            lambda row: percent(run.summary(row["world"], row["policy"], metric).mean),
        )

    levels = levels_of(run.manifest["scenario"])
    columns = [
        Column.text("world"),
        Column.text("policy"),
        realised("units sold", "units_sold"),
        realised("units unsold", "units_unsold"),
        realised("parts left over", "end_parts"),
        *(share(kind, level) for kind, level in product(("product", "part"), levels)),
    ]
    rows = [{"world": world, "policy": name} for world, name in product(run.worlds, run.policies)]
    return Section(
        "Unsold goods and greenness levels",
        f"Units are {run.basis}. The greenness score grows with money spent, so the share of "
        "units at each level is shown too.",
        tables={"": display_table(rows, columns)},
    )


def _networks_section(run: RunLookup) -> Section:
    networks = {
        policy: ChosenNetwork.of(run.manifest["scenario"], plan["policy"])
        for policy, plan in run.results.policies.items()
    }
    return Section(
        "The chosen networks",
        f"Planned flows of parts and products, in units a {run.unit}. Dotted sites stay closed.",
        figures={
            f"The network of {policy}.": network_picture(networks[policy])
            for policy in run.policies[:_MOST_DRAWN]
        },
        folded_tables={
            f"Flows of {policy}": network.flow_table() for policy, network in networks.items()
        },
    )
