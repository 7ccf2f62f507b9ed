"""The examples and numerical studies of Konur, Campbell and Monfared (2016)."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.models.order_splitting import paper_studies as studies
from greensource.analysis.models.order_splitting.comparison import NAMES
from greensource.analysis.models.order_splitting.figures import Fronts, examples_figure
from greensource.analysis.models.order_splitting.findings import predicted_verdict
from greensource.analysis.models.order_splitting.paper_examples import gamma_example, paper_example
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.study import Study
from greensource.errors import InputError
from greensource.formatting import listing, number
from greensource.optimize.models.order_splitting.dominance import dominance
from greensource.optimize.models.order_splitting.instance import Instance
from greensource.optimize.models.order_splitting.solve import Objective, best_plan, pareto_front

_LARGEST = 100
_VERDICTS = {
    "first": "splitting dominates",
    "second": "delivery dominates",
    "neither": "the fronts cross",
    "tie": "the fronts are equal",
}
# Each example, with the verdict of section 5.3 or appendix A.11.
_EXAMPLES = {
    "Example 1": (paper_example(1), "first"),
    "Example 2": (paper_example(2), "neither"),
    "Example 3": (paper_example(3), "second"),
    "Example 1, gamma": (gamma_example(1), "first"),
    "Example 2, gamma": (gamma_example(2), "first"),
    "Example 3, gamma": (gamma_example(3), "neither"),
}
# Tables 2 and 3, averaged: the per cent of enumeration's supplier sets that each search finds.
_PRINTED_RECOVERY = {"adaptive-epsilon": (88.8, 92.4), "evolutionary": (97.3, 98.7)}


def _optima(examples: Mapping[str, Instance]) -> pd.DataFrame:
    rows = []
    for example, instance in examples.items():
        for schedule, name in NAMES.items():
            for least, objective in (("cost", Objective()), ("emissions", Objective(0, 1))):
                solution = best_plan(instance, schedule, objective)
                plan = solution.plan
                figures = (plan.reorder_point, plan.cost, plan.emissions, solution.status)
                rows.append((example, name, least, " ".join(plan.suppliers), *figures))
    columns = ["example", "schedule", "least", "suppliers", "reorder_point", "cost", "emissions"]
    return pd.DataFrame(rows, columns=[*columns, "status"])


def _verdicts(fronts: Mapping[str, Fronts]) -> pd.DataFrame:
    rows = []
    for example, (_, printed) in _EXAMPLES.items():
        found = dominance(*fronts[example].values())
        status = "matches" if found == printed else "DIFFERS"
        rows.append((example, _VERDICTS[printed], _VERDICTS[found], status))
    return pd.DataFrame(rows, columns=["example", "printed", "computed", "status"])


def _readable(table: pd.DataFrame, decimals: int) -> pd.DataFrame:
    shown = table.copy()
    for name in table.select_dtypes(float):
        shown[name] = [f"{value:,.{decimals + (name == 'seconds')}f}" for value in table[name]]
    return shown.rename(columns=lambda name: name.replace("_", " "))


def _study_findings(races: pd.DataFrame, means: pd.DataFrame) -> list[str]:
    by_algorithm = races.groupby("algorithm", sort=False)
    found, seconds = by_algorithm.sets_recovered.mean(), by_algorithm.seconds.sum()
    recovered = [
        f"{name} {found[name]:.1f}% (printed: {sum(printed) / 2:.1f}%)"
        for name, printed in _PRINTED_RECOVERY.items()
    ]
    speeds = [
        f"{name} {number(seconds['enumeration'] / max(seconds[name], 1e-3), 2)}"
        for name in seconds.index.drop("enumeration")
    ]
    calm, wild = means.iloc[0], means.iloc[-1]
    return [
        f"Section 5.1, with {races.suppliers.min()} to {races.suppliers.max()} suppliers: of the "
        f"supplier sets that enumeration finds, the default solver recovers "
        f"{found['default']:.1f}%, {listing(recovered)}. Speed, with enumeration's as 1: "
        f"{listing(speeds)}.",
        f"Section 5.2: as the sd of demand goes from {calm.demand_sd:,.0f} to "
        f"{wild.demand_sd:,.0f}, the mean cost of splitting goes from {calm.splitting_cost:,.0f} "
        f"to {wild.splitting_cost:,.0f} (printed: 13,868 to 19,407), and its share of the joint "
        f"front from {calm.splitting_share:.0f}% to {wild.splitting_share:.0f}% (printed: 10% to "
        "73%). The paper's instances are unpublished, so compare trends, not digits.",
    ]


def reproduce(size: int = 2, seed: int = 0, compute: Compute | None = None) -> Study:
    """`size` is the instances of each kind; section 5.1 goes up to `size` + 4 suppliers, or 10.

    The paper's size is 10.
    """
    if size > _LARGEST:
        raise InputError(f"size must be at most {_LARGEST}, not {size}. The paper's is 10.")
    instances = {name: instance for name, (instance, _) in _EXAMPLES.items()}
    fronts = {name: {s: pareto_front(i, s) for s in NAMES} for name, i in instances.items()}
    optima, verdicts = _optima(instances), _verdicts(fronts)
    with Backend(compute) as backend:
        races = studies.algorithm_study(range(3, min(size + 4, 10) + 1), size, seed, backend)
        variance = studies.variance_study((3, 5, 7, 9), size, seed, backend)
    keys = ["schedule", "suppliers", "algorithm"]
    race_means = races.drop(columns="instance_seed").groupby(keys, sort=False).mean().reset_index()
    race_means["schedule"] = race_means.schedule.map(NAMES)
    means = variance.drop(columns=["suppliers", "instance_seed"]).groupby("demand_sd").mean()
    means = means.reset_index()
    figures = {"examples": examples_figure(fronts), "variance": studies.variance_figure(means)}
    crossings = [
        f"{name}. {predicted_verdict(pair)}"
        for name, pair in fronts.items()
        if dominance(*pair.values()) == "neither"
    ]
    return Study(
        "Konur, Campbell and Monfared (2016), printed beside computed",
        [
            f"{(verdicts.status == 'matches').sum()} of the paper's {len(verdicts)} verdicts on "
            "its examples are reproduced.",
            *crossings,
            *_study_findings(races, means),
        ],
        {"optima": optima, "verdicts": verdicts, "algorithms": races, "variance": variance},
        figures,
        [
            Section(
                "The examples (section 5.3 and appendix A.11)",
                "The paper draws these fronts, and prints no optima.",
                {"The fronts of the examples": figures["examples"]},
                {"Verdicts": verdicts, "Optima, a year": _readable(optima, 2)},
            ),
            Section(
                "The algorithms (section 5.1)",
                "Sets recovered and hypervolume are per cent of those of total enumeration.",
                tables={"Section 5.1, means": _readable(race_means.sort_values(keys[:2]), 2)},
            ),
            Section(
                "The variance of demand (section 5.2)",
                "Solved by the default solver, where the paper uses its evolutionary search. "
                "The saving and the columns after it are per cent.",
                {"Splitting against delivery as demand varies more": figures["variance"]},
                {"Section 5.2, means": _readable(means, 1)},
                {"Section 5.2, as printed": _readable(studies.PRINTED, 1)},
            ),
        ],
        subtitle=f"{size} instance{'s' * (size > 1)} of each kind, seed {seed}",
        settings={"size": size, "seed": seed},
    )
