"""Sections 4.1 to 4.5 of Mirzaee, Samarghandi and Willoughby, on a seeded instance."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.loading import load_scenario
from greensource.analysis.execution.planning import make_plans
from greensource.analysis.models.closed_loop.paper_instances import instance
from greensource.analysis.models.closed_loop.paper_trends import ABSENT, APPEARS, trends
from greensource.analysis.reporting import plot_style as figures
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.study import Study
from greensource.errors import InputError
from greensource.formatting import percent
from greensource.scenarios.overrides import Tables

VARIANTS = ("published", "default")
_POLICY = "policies.plan"
_IMBALANCE_PRICES = (0, 25, 50, 100, 200, 400, 1600)
_DEVIATION_WEIGHTS = (0, 2, 5, 15, 24)
_CAP_CUTS = (0, 15, 30, 45, 60, 80)

# Each figure: its heading, what is on its x axis, the studies drawn, and the columns shown.
_FIGURES = {
    "imbalance-price": (
        "4.1 The price of imbalance",
        "price of imbalance (omega)",
        ("imbalance price", "imbalance price, nominal"),
        ("imbalance", "cost_objective", "compromise", "fill_rate"),
    ),
    "cost-deviation": (
        "4.2 The weight on the deviation of cost",
        "weight (lambda 1)",
        ("cost deviation weight",),
        ("cost_deviation", "cost_objective", "compromise"),
    ),
    "emission-deviation": (
        "4.2 The weight on the deviation of emissions",
        "weight (lambda 2)",
        ("emission deviation weight",),
        ("emission_deviation", "emission_objective", "compromise"),
    ),
    "cap": (
        "4.3 The cap",
        "cut in the cap, %",
        ("cap cut",),
        ("cost_objective", "net_bought", "emissions"),
    ),
    "prices": (
        "4.4 Bids and offers",
        "change in price, %",
        ("bid change", "offer change"),
        ("cost_objective", "net_bought", "compromise"),
    ),
    "penalty": (
        "4.5 Cap-and-trade against a penalty",
        "cut in the cap, %",
        ("cap cut", "cap cut, penalty"),
        ("cost_objective", "emissions", "compromise"),
    ),
}


def _points() -> Iterator[tuple[str, float, dict[str, Any]]]:
    for price in _IMBALANCE_PRICES:
        priced = {f"{_POLICY}.imbalance_price": price}
        yield "imbalance price", price, priced
        yield "imbalance price, nominal", price, priced | {f"{_POLICY}.nominal": True}
    for study, side in (("cost", "cost"), ("emission", "emissions")):
        for weight in _DEVIATION_WEIGHTS:
            yield (
                f"{study} deviation weight",
                weight,
                {f"{_POLICY}.deviation_weights.{side}": weight},
            )
    for cut in _CAP_CUTS:
        lowered = {"carbon.cap.scale": 1 - cut / 100}
        yield "cap cut", cut, lowered
        yield "cap cut, penalty", cut, lowered | {"carbon.regime": "penalty"}
    for change in (-20, -10, -5, 0, 5):
        yield "bid change", change, {"carbon.sell_price.scale": 1 + change / 100}
        yield "offer change", -change, {"carbon.price.scale": 1 - change / 100}


def _solve(tables: Tables, variant: str, settings: dict[str, Any]) -> dict[str, Any]:
    policy = {"model": "closed-loop", "as_published": variant == "published"}
    try:
        scenario = load_scenario(tables | {"policies": {"plan": policy}}, settings)
    except InputError as error:
        return {"status": "refused", "reason": str(error).splitlines()[-1].strip()}
    plan = make_plans(scenario)["plan"]
    details, values = plan.prediction.details, plan.prediction.values
    return {
        "status": plan.prediction.status,
        "compromise": details["compromise"],
        "cost_objective": details["objectives"]["cost"],
        "emission_objective": details["objectives"]["emissions"],
        "green_score": details["objectives"]["green_score"],
        "imbalance": details["imbalance"],
        "cost_deviation": details["deviations"]["cost"],
        "emission_deviation": details["deviations"]["emissions"],
        "net_bought": sum(plan.rule.as_table().get("trades", ())),
        "emissions": values["emissions"],
        "fill_rate": values["fill_rate"],
    }


@figures.styled
def _figure(
    points: pd.DataFrame, axis: str, studies: tuple[str, ...], shown: tuple[str, ...]
) -> Figure:
    figure, axes = figures.panels(len(VARIANTS) * len(shown), 2.3, len(shown), sharex=True)
    styles: list[dict[str, Any]] = [
        {"color": figures.colour(n), "marker": "os"[n], "ms": 4, "ls": ("-", "--")[n]}
        for n in (0, 1)
    ]
    for panel, (variant, column) in zip(
        axes, ((v, c) for v in VARIANTS for c in shown), strict=True
    ):
        for study, style in zip(studies, styles, strict=False):
            rows = points[(points.variant == variant) & (points.study == study)]
            # Rounded, or a flat line would be stretched to show the solver's noise.
            panel.plot(rows.setting, [float(f"{y:.6g}") for y in rows[column].round(6)], **style)
        panel.set_title(f"{variant}: {column.replace('_', ' ')}")
        figures.plain_numbers(panel.yaxis)
    if studies[0] == "imbalance price":
        axes[0].set_xscale("symlog", linthresh=25, linscale=0.3)
        axes[0].set_xticks((0, 25, 100, 400, 1600), ("0", "25", "100", "400", "1,600"))
    for panel in axes[-len(shown) :]:
        panel.set_xlabel(axis)
    if len(studies) > 1:
        figures.key(figure, list(zip(studies, styles, strict=True)))
    return figure


def _findings(points: pd.DataFrame, claims: pd.DataFrame) -> Iterator[str]:
    as_given = points[(points.study == "cap cut") & (points.setting == 0)].set_index("variant")
    for variant in VARIANTS:
        absent = [
            f"{r.trend} ({r.section})" for r in claims[claims[variant] == ABSENT].itertuples()
        ]
        clear, filled = int((claims[variant] == APPEARS).sum()), as_given.fill_rate[variant]
        yield (
            f"The {variant} model fills {percent(filled)} of demand. Of the paper's {len(claims)} "
            f"trends it shows {clear}, and {len(claims) - clear - len(absent)} with exceptions."
            + f" It does not show that {'; that '.join(absent)}."
            * bool(absent)
        )
    refused = points[points.status == "refused"].drop_duplicates(["study", "setting"])
    for row in refused.itertuples():
        yield f"The {row.study} of {row.setting:+g}% in Table 5 is refused: {row.reason}."


def run_studies(tables: Tables, seed: int, compute: Compute | None = None) -> Study:
    cases = [(variant, *point) for variant in VARIANTS for point in _points()]
    with Backend(compute) as backend:
        found = backend.map(_solve, [(tables, variant, change) for variant, *_, change in cases])
    points = pd.DataFrame(
        {"variant": variant, "study": study, "setting": setting} | row
        for (variant, study, setting, _), row in zip(cases, found, strict=True)
    ).sort_values(["variant", "study", "setting"], ascending=[False, True, True], ignore_index=True)
    published, default = (list(trends(points[points.variant == name])) for name in VARIANTS)
    claims = pd.DataFrame(
        [(*first, second[2]) for first, second in zip(published, default, strict=True)],
        columns=["section", "trend", *VARIANTS],
    )

    drawn = {name: _figure(points, *layout[1:]) for name, layout in _FIGURES.items()}
    sections = [
        Section(
            heading,
            figures={"The published model above, the default below.": drawn[name]},
            folded_tables={
                "Points": points[points.study.isin(studies)][
                    ["variant", "study", "setting", "status", *shown]
                ]
            },
        )
        for name, (heading, _, studies, shown) in _FIGURES.items()
    ]
    unproven = int((points.status == "feasible").sum())
    return Study(
        "Mirzaee, Samarghandi and Willoughby: which trends appear",
        list(_findings(points, claims)),
        {"trends": claims, "points": points},
        drawn,
        [Section("The paper's trends", tables={"": claims}), *sections],
        [f"{unproven} of the plans are not proven optimal."] * bool(unproven),
        f"The paper's instance is unpublished. This one is drawn from its ranges with seed {seed}.",
        {"seed": seed},
    )


def reproduce(seed: int = 1, compute: Compute | None = None) -> Study:
    return run_studies(instance(seed), seed, compute)
