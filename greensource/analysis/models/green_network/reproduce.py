"""Sections 4.2 and 4.3 of Ma and Du (2018), on seeded instances, since theirs is unpublished."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.evaluation import Case, evaluate
from greensource.analysis.execution.loading import load_scenario
from greensource.analysis.execution.planning import make_plans
from greensource.analysis.models.green_network.paper_instances import random_network
from greensource.analysis.reporting import plot_style as figures
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.study import Study
from greensource.errors import InputError
from greensource.formatting import number, percent
from greensource.scenarios.overrides import Tables

WEIGHTS = (0.5, 0.6, 0.7, 0.8, 0.9)
SERVICE_LEVELS = (0.91, 0.93, 0.95, 0.97, 0.99)
# The paper holds each of the two at this value while it varies the other.
HELD_WEIGHT, HELD_LEVEL = 0.7, 0.99
MOST_INSTANCES, REPLICATIONS = 100, 100
_SAME, _SMALL = 1e-7, 0.01

# Table 2 as printed: the suppliers chosen, profit and greenness.
_PRINTED = {
    0.5: ("2 3 4 5", 23729670, 263829900),
    0.6: ("2 4 5", 25513290, 263200000),
    0.7: ("1 2 3 4", 33188420, 244830400),
    0.8: ("1 2 4", 33828270, 245800000),
    0.9: ("1 2 3 5", 34491430, 244400000),
}
# The paper's bills fix the level of each part.
_BILLS = {
    "product-1": {"bill": {"part-1": {"standard": 1}, "part-2": {"green": 1}}},
    "product-2": {"bill": {"part-1": {"green": 1}, "part-2": {"standard": 1}}},
}
_FORMS: dict[str, dict[str, Any]] = {
    "published": {"as_published": True, "factor_sd": 2},
    "repaired": {"factor_sd": 0.58, "hard": True},
}

# A claim's source and text, whether it holds on an instance, and the figures that decide it.
Claim = tuple[str, str, bool, str]


def _instance(seed: int) -> Tables:
    return random_network(seed) | {"products": _BILLS}


def _case(seed: int, form: str, variant: str, weight: float, level: float) -> dict[str, Any]:
    options = {"variant": variant, "profit_weight": weight, "service_level": level}
    policy = {"model": "green-network", **options, **_FORMS[form]}
    scenario = load_scenario(_instance(seed) | {"policies": {"only": policy}})
    plans = make_plans(scenario)
    with Backend(Compute(workers=1)) as backend:
        case = Case(scenario.facts, scenario.facts, plans)
        metrics = evaluate([case], REPLICATIONS, seed, backend)[0]["only"].metrics
    prediction, chosen = plans["only"].prediction, plans["only"].rule.as_table()["suppliers"]
    return {
        "seed": seed,
        "form": form,
        **options,
        "suppliers": " ".join(name.removeprefix("supplier-") for name in chosen),
        "profit": prediction.values["profit"],
        "greenness": prediction.values["greenness"],
        "objective": prediction.details["objective"],
        "realised_profit": metrics["profit"].mean(),
        "realised_service": 1 - metrics["stockouts"].mean(),
    }


def _study(rows: pd.DataFrame, form: str, variant: str, varied: str) -> pd.DataFrame:
    held = (
        rows.service_level == HELD_LEVEL
        if varied == "profit_weight"
        else rows.profit_weight == HELD_WEIGHT
    )
    return rows[held & (rows.form == form) & (rows.variant == variant)].sort_values(varied)


def _steps(values: pd.Series) -> Any:
    """-1, 0 or 1 for each step down, along or up."""
    steps = np.diff(values)
    return np.sign(steps) * (np.abs(steps) > _SAME * np.abs(values).max())


def _span(values: pd.Series) -> str:
    return f"{number(values.iloc[0])} to {number(values.iloc[-1])}"


def _claims(rows: pd.DataFrame) -> Iterator[Claim]:
    """The paper's claims, judged on its own model, for the rows of one instance."""
    weights, levels, normal_weights, normal_levels = (
        _study(rows, "published", variant, varied)
        for variant in ("robust", "gaussian")
        for varied in ("profit_weight", "service_level")
    )
    for aim, verb, sign in (("profit", "rises", 1), ("greenness", "falls", -1)):
        steps = sign * _steps(weights[aim])
        holds = steps.min() >= 0 and steps.max() > 0
        yield "Table 2", f"{aim} {verb} with the profit weight", holds, _span(weights[aim])
    choices = weights.suppliers.nunique()
    text = "the choice of suppliers depends on the profit weight"
    yield "Table 2", text, choices > 1, f"distinct choices: {choices}"
    holds = _steps(levels.profit).min() > 0
    yield "Figure 2", "profit rises with the service level", holds, _span(levels.profit)
    holds = np.ptp(levels.greenness) <= _SMALL * levels.greenness.max()
    yield "Figure 3", "the service level hardly moves greenness", holds, _span(levels.greenness)
    for source, aim in (("Figure 4", "profit"), ("Figure 5", "greenness")):
        gains = normal_weights[aim].to_numpy() - weights[aim].to_numpy()
        holds = gains.min() > _SAME * weights[aim].abs().max()
        evidence = f"Gaussian minus robust: {number(gains.min())} to {number(gains.max())}"
        yield source, f"the Gaussian model has more {aim} than the robust one", holds, evidence
    text = "the service level leaves the Gaussian model's profit unchanged"
    yield "Figure 6", text, not _steps(normal_levels.profit).any(), _span(normal_levels.profit)
    moves = np.ptp(levels.profit), np.ptp(normal_levels.profit)
    text = "the robust model's profit is the more sensitive to the service level"
    holds = moves[0] > moves[1] + _SAME * levels.profit.abs().max()
    yield "Figure 6", text, holds, f"moves by {number(moves[0])} against {number(moves[1])}"
    gap = np.abs(normal_levels.greenness.to_numpy() / levels.greenness.to_numpy() - 1).max()
    text = "the two models hardly differ in greenness"
    yield "Figure 7", text, gap <= _SMALL, f"by at most {percent(gap, 2)}"


def _properties(rows: pd.DataFrame) -> Iterator[Claim]:
    """What must hold for any optimal plans, in both forms of both models."""
    for aim, varied, sign, text in (
        ("profit", "profit_weight", 1, "profit never falls as its weight grows"),
        ("greenness", "profit_weight", -1, "greenness never rises as the profit weight grows"),
        (
            "objective",
            "service_level",
            -1,
            "the weighted optimum never rises with the service level",
        ),
    ):
        studies = [_study(rows, f, v, varied) for f in _FORMS for v in ("robust", "gaussian")]
        held = [(sign * _steps(study[aim])).min() >= 0 for study in studies]
        yield "theory", text, all(held), f"in {sum(held)} of {len(held)} studies"


def _verdicts(rows: pd.DataFrame) -> pd.DataFrame:
    found = pd.DataFrame(
        [claim for _, own in rows.groupby("seed") for claim in (*_claims(own), *_properties(own))],
        columns=["source", "claim", "holds", "evidence"],
    )
    grouped = found.groupby(["source", "claim"], sort=False, as_index=False)
    table = grouped.agg(
        held=("holds", "sum"), instances=("holds", "size"), evidence=("evidence", "first")
    )
    verdicts = np.where(
        table.held == table.instances, "holds", np.where(table.held, "sometimes", "fails")
    )
    return table.assign(verdict=verdicts)[
        ["source", "claim", "verdict", "held", "instances", "evidence"]
    ]


@figures.styled
def _figure(rows: pd.DataFrame, form: str) -> Figure:
    figure, axes = figures.panels(4, 2.6, 2)
    pairs = [
        (v, aim) for v in ("profit_weight", "service_level") for aim in ("profit", "greenness")
    ]
    styles: dict[str, dict[str, Any]] = {
        "robust": {"color": figures.colour(0), "marker": "o"},
        "gaussian": {"color": figures.colour(1), "marker": "x", "ls": "--"},
    }
    for panel, (varied, aim) in zip(axes, pairs, strict=True):
        for variant, style in styles.items():
            study = _study(rows, form, variant, varied)
            panel.plot(study[varied], study[aim].round(), **style)
        panel.set(xlabel=varied.replace("_", " "), ylabel=aim, xticks=study[varied])
        figures.plain_numbers(panel.yaxis)
    figures.key(figure, list(styles.items()))
    return figure


def _shown(rows: pd.DataFrame) -> pd.DataFrame:
    shown = rows.drop(columns=["seed", "form"]).assign(
        realised_service=rows.realised_service.map(percent)
    )
    return shown.rename(columns=lambda name: name.replace("_", " "))


def _table_two(rows: pd.DataFrame) -> pd.DataFrame:
    computed = _study(rows, "published", "robust", "profit_weight")
    return pd.DataFrame(
        {"weight": row.profit_weight}
        | dict(
            zip(
                ("printed suppliers", "printed profit", "printed greenness"),
                (printed[0], *map(float, printed[1:])),
                strict=True,
            )
        )
        | {"suppliers": row.suppliers, "profit": row.profit, "greenness": row.greenness}
        for row, printed in zip(computed.itertuples(), _PRINTED.values(), strict=True)
    )


def _findings(verdicts: pd.DataFrame, rows: pd.DataFrame) -> Iterator[str]:
    claims = verdicts[verdicts.source != "theory"]
    yield (
        f"Of the paper's {len(claims)} claims, {(claims.verdict == 'holds').sum()} hold on "
        f"{'every instance' if claims.instances.max() > 1 else 'this instance'}. Its own instance "
        "is unpublished, so its figures can be matched in pattern only."
    )
    for row in verdicts.itertuples():
        verdict = (
            f"Holds on {row.held} of {row.instances}"
            if row.verdict == "sometimes"
            else row.verdict.capitalize()
        )
        yield f"{verdict} ({row.source}): {row.claim} ({row.evidence})."
    for weight, (_, *aims) in _PRINTED.items():
        for other, (_, *better) in _PRINTED.items():
            if np.all(np.less(aims, better)):
                yield (
                    f"In the printed Table 2, the row for {weight} is worse on both aims than "
                    f"the row for {other}, so it cannot be optimal."
                )
    levels = _study(rows, "published", "robust", "service_level")
    if not _steps(levels.objective).any():
        yield (
            "The service level changes nothing in the published robust model: with sigma = 2, "
            "the box binds at every level studied. The Gaussian model, whose factors are not "
            "held to that box, is then the more cautious of the two. It would be the bolder only "
            "with 22 factors or more, which at 10% each would let demand go negative."
        )
    held = levels[levels.service_level == HELD_LEVEL].iloc[0]
    yield (
        f"At weight {HELD_WEIGHT} the published model plans a profit of {number(held.profit)}, "
        f"counting every unit shipped as sold; selling only to demand, the simulator finds "
        f"{number(held.realised_profit)}."
    )


def reproduce(size: int = 1, seed: int = 1, compute: Compute | None = None) -> Study:
    """`size` instances, from the seeds that start at `seed`. Figures are of the first."""
    if size > MOST_INSTANCES:
        raise InputError(f"size must be at most {MOST_INSTANCES}, not {size}.")
    settings = {(w, HELD_LEVEL) for w in WEIGHTS} | {(HELD_WEIGHT, a) for a in SERVICE_LEVELS}
    tasks = [
        (each, form, variant, *setting)
        for each in range(seed, seed + size)
        for form in _FORMS
        for variant in ("robust", "gaussian")
        for setting in sorted(settings)
    ]
    with Backend(compute) as backend:
        rows = pd.DataFrame(backend.map(_case, tasks))
    verdicts, first = _verdicts(rows), rows[rows.seed == seed]
    drawn = {form: _figure(first, form) for form in _FORMS}
    texts = {
        "published": "Revenue on every unit shipped, a slack in the service level, and sigma = 2.",
        "repaired": "Revenue only from expected demand, a hard service level, and sigma = 0.58, "
        "which is valid for uniform factors.",
    }
    return Study(
        "Ma and Du (2018): the studies of sections 4.2 and 4.3",
        list(_findings(verdicts, first)),
        {"claims": verdicts, "cases": rows},
        drawn,
        [
            Section("Claims", tables={"": verdicts.drop(columns="evidence")}),
            Section("Table 2, printed beside computed", tables={"": _table_two(first)}),
            *(
                Section(
                    f"The {form} model",
                    f"{text} Realised figures are means of {REPLICATIONS} runs.",
                    {"Figures 2 to 7, on the seeded instance.": drawn[form]},
                    folded_tables={"Every case": _shown(first[first.form == form])},
                )
                for form, text in texts.items()
            ),
        ],
        subtitle=f"Seed {seed}: 5 suppliers, 12 centres, 4 zones, and three factors of 10% each.",
        settings={"seed": seed, "size": size},
    )
