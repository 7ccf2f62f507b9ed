"""The report of a run, built from nothing but its saved tables."""

from __future__ import annotations

from pathlib import Path
from textwrap import shorten

import pandas as pd

from greensource.analysis.reporting.html_page import Section, render_page
from greensource.analysis.reporting.rule_text import describe_rule
from greensource.analysis.results.folder import write_bytes
from greensource.analysis.results.run_results import Results, load_results
from greensource.analysis.studies.run import figures as draw
from greensource.analysis.studies.run.findings import FEW, extras
from greensource.analysis.studies.run.tables import Views

# Figures take a while to draw, so worlds beyond these get tables only.
_MOST_WORLDS_DRAWN = 12
_MOST_PROMISES_SHOWN = 20


def _world(views: Views, world: str, drawn: bool) -> Section:
    figures = {}
    tables = {}
    if len(views.policies) > FEW:
        tables["Ranking (a range of ranks marks policies that cannot be told apart)"] = (
            views.ranking(world)
        )
        if drawn:
            figures["The policies, best first."] = draw.ranking(views, world)
    if drawn:
        figures |= {
            "Predicted against realised.": draw.predicted_against_realised(views, world),
            f"The distribution of {views.objective} over runs.": draw.distributions(views, world),
            "Stock over time: the median, half of runs and 90% of runs.": draw.stock_fans(
                views, world
            ),
            "Cost components.": draw.components(views, world),
        }
    tables["Predicted and realised"] = views.outcomes(
        world, [*views.headline, "fill_rate", "on_hand"]
    )
    folded: dict[str, pd.DataFrame] = {}
    if not (promises := views.promises(world)).empty:
        (tables if len(promises) <= _MOST_PROMISES_SHOWN else folded)["Promises"] = promises
    folded["Every metric"] = views.outcomes(world, views.metrics)
    return Section(f"World: {world}", figures=figures, tables=tables, folded_tables=folded)


def _method(views: Views) -> Section:
    manifest = views.manifest
    plans = pd.DataFrame(
        {
            "policy": name,
            "model": plan["model"] or "written by hand",
            "status": plan["status"],
            "engine": manifest["engines"][name],
            "rule": shorten(
                "; ".join(describe_rule(plan["policy"])),
                400,
                placeholder=" ... (see policies.json)",
            ),
        }
        for name, plan in views.results.policies.items()
    )
    text = (
        f"Every policy met the same {manifest['replications']:,} sampled futures "
        f"(seed {manifest['seed']}). "
        "± and interval bars are 95% intervals of the mean"
        + (", narrowed by control variates" if manifest["control_variates"] else "")
        + ". Differences are paired, and their verdicts use Holm's correction across policies. "
        "Predictions are made once, from the stated facts; other worlds change only the simulation."
    )
    versions = pd.DataFrame(manifest["versions"].items(), columns=["package", "version"])
    return Section(
        "Plans and method", text, tables={"": plans}, folded_tables={"Versions": versions}
    )


def report_page(results: Results) -> str:
    views = Views(results)
    sections = [
        _world(views, world, n < _MOST_WORLDS_DRAWN) for n, world in enumerate(views.worlds)
    ]
    if views.rivals:
        worse = "less profit" if views.objective == "profit" else "more cost"
        sections.append(
            Section(
                "The price of robustness",
                f"How much {worse} each policy has than {views.baseline}, and what that buys.",
                {f"Price against {views.baseline} in each world.": draw.prices(views)},
                {"": views.prices()},
            )
        )
    sections += extras(results, "sections")
    return render_page(
        views.manifest["name"],
        views.manifest["description"],
        results.findings,
        results.warnings,
        [*sections, _method(views)],
    )


def report(folder: str | Path) -> Path:
    """Rebuild report.html from the results saved in this folder, and return its path."""
    path = Path(folder).expanduser() / "report.html"
    write_bytes(path, report_page(load_results(folder)).encode())
    return path
