"""A stress test's tables as sentences and sections."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from greensource.analysis.reporting.html_page import Section
from greensource.analysis.studies.stress import figures as pictures
from greensource.analysis.studies.stress.breaking_points import FINEST
from greensource.analysis.studies.stress.shocks import Shock
from greensource.analysis.studies.stress.worst_runs import FORESEEN, SAMPLED
from greensource.formatting import listing, number, percent, plus_minus

Tables = Mapping[str, pd.DataFrame]


def _point(row: Any, shock: Shock) -> str:
    if math.isinf(row.breaking_point):
        return f"holds to {shock.size_in_words(shock.most)}"
    ends = [
        number(100 * x if shock.unit == "%" else x, 3)
        for x in (row.ci_low, min(row.ci_high, shock.most))
    ]
    if row.ci_low == 0 and row.ci_high <= shock.most * FINEST:
        return f"under {shock.size_in_words(row.ci_high)}"
    if row.ci_low == row.ci_high:
        return shock.size_in_words(row.breaking_point)
    beyond = "+" if math.isinf(row.ci_high) else ""
    return f"{shock.size_in_words(row.breaking_point)} ({ends[0]} to {ends[1]}{beyond})"


def _of_policy(policy: str, tables: Tables, shocks: Mapping[str, Shock]) -> Iterator[str]:
    own = {name: table[table.policy == policy] for name, table in tables.items()}
    metric = own["shocks"].metric.iloc[0]
    hit = own["shocks"].sort_values("change", ascending=metric == "profit", kind="stable").iloc[0]
    yield (
        f"The standard shock that hurts {policy} most is {hit.shock} "
        f"({shocks[hit.shock].size_in_words(hit['size'])}): "
        f"{metric} {percent(hit.relative_change, 3, True)}."
    )
    points = own["breaking_points"]
    if already := list(points[points.shock == "none"].fails):
        more = f", and {len(already) - 1} more" if len(already) > 1 else ""
        yield f'With no shock at all, it fails on "{already[0]}"{more}.'
    if found := [
        r for r in points[points.shock != "none"].itertuples() if r.breaking_point < math.inf
    ]:
        first = min(found, key=lambda row: row.breaking_point / shocks[row.shock].usual)
        point = _point(first, shocks[first.shock])
        yield f'It breaks soonest under {first.shock}, at {point}, where "{first.fails}" fails.'
    else:
        yield "No shock in the range searched breaks " + ("anything else." if already else "it.")
    leading = own["sobol"].nlargest(2, "total").query("total > 0.005")
    if len(leading):
        indices = [
            f"{r.input} ({r.total:.2f} ± {r.total_high - r.total:.2f})"
            for r in leading.itertuples()
        ]
        yield f"By total Sobol index, its {metric} depends most on {listing(indices)}."
    runs = own["worst_runs"].set_index("run")
    text = f"Its worst sampled run (replication {runs.replication[SAMPLED]}) has a {metric} of "
    text += number(runs[metric][SAMPLED])
    if FORESEEN in runs.index:
        text += f", and the worst case of its own set {number(runs[metric][FORESEEN])}, "
        text += f"against a prediction of {number(runs.predicted[FORESEEN])}"
    yield text + "."


def findings(tables: Tables, shocks: Mapping[str, Shock]) -> list[str]:
    table = tables["shocks"]
    policies, metric = list(dict.fromkeys(table.policy)), table.metric.iloc[0]
    sentences = [" ".join(_of_policy(policy, tables, shocks)) for policy in policies]
    if len(policies) > 1:
        wins = table[table.among_best].policy.value_counts()
        fills = table.groupby("policy").fill_rate.mean()
        thin = {
            n: f" (filling only {percent(f)})" for n, f in fills.items() if f < fills.max() - 0.1
        }
        counts = listing(
            [f"{name} under {count}{thin.get(name, '')}" for name, count in wins.items()]
        )
        sentences.insert(
            0, f"Best or tied for best on {metric}, of {len(shocks)} standard shocks: {counts}."
        )
    return sentences


def _grid(table: pd.DataFrame, cells: list[str], names: Mapping[str, str]) -> pd.DataFrame:
    """A row for each shock and a column for each policy."""
    policies = list(dict.fromkeys(table.policy))
    found = dict(zip(zip(table.shock, table.policy, strict=True), cells, strict=True))
    rows = [[name, *(found[shock, policy] for policy in policies)] for shock, name in names.items()]
    return pd.DataFrame(rows, columns=["shock", *policies])


def layout(
    tables: Tables, shocks: Mapping[str, Shock], unit: str, tolerance: float
) -> tuple[dict[str, Figure], list[Section]]:
    names = {name: f"{name}, {shock.size_in_words(shock.usual)}" for name, shock in shocks.items()}
    hits, points = tables["shocks"], tables["breaking_points"]
    searched, metric = points[points.shock != "none"], hits.metric.iloc[0]
    drawn = {
        "shocks": pictures.policy_by_shock(hits, names),
        "breaking_points": pictures.breaking_points(points, shocks, names),
        "tornado": pictures.tornado(tables["tornado"]),
        "sobol": pictures.sobol(tables["sobol"]),
        "worst_runs": pictures.worst_runs(tables["worst_stock"], unit),
    }
    changes = [plus_minus(r.change, r.ci_low, r.ci_high) for r in hits.itertuples()]
    breaks = [_point(row, shocks[row.shock]) for row in searched.itertuples()]
    return drawn, [
        Section(
            "Policy by shock",
            "Each policy stays as it was planned, and meets the same futures, with one change.",
            {"The standard shocks.": drawn["shocks"]},
            {f"Change in mean {metric}": _grid(hits, changes, names)},
            {"With fill rates and emissions": hits},
        ),
        Section(
            "Breaking points",
            "The smallest shock at which a promise or a limit fails that held without it, "
            "with a 95% interval. A promise that allows for no failures "
            f"counts as failing above {percent(tolerance)}.",
            {"Further left breaks sooner.": drawn["breaking_points"]},
            {"Breaking points": _grid(searched, breaks, {name: name for name in shocks})},
            {"What fails first": points},
        ),
        Section(
            "What matters most",
            "The tornado moves one input at a time. Sobol indices move all at once, "
            "uniformly over the same spans.",
            {
                "Tornado chart.": drawn["tornado"],
                "Sobol indices, with 95% intervals.": drawn["sobol"],
            },
            folded_tables={
                "Tornado": tables["tornado"],
                "Spans and Sobol indices": tables["sobol"].round(3),
            },
        ),
        Section(
            "Worst runs",
            "For every event of a run, give its replication to the trace command.",
            {"Stock in each replay.": drawn["worst_runs"]},
            {
                "Worst runs": tables["worst_runs"].rename(
                    columns=lambda name: name.replace("_", " ")
                )
            },
        ),
    ]
