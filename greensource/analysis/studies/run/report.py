"""The report of a run, built from nothing but what its folder holds."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure

from greensource.analysis.models.registry import missing_models, model_sections
from greensource.analysis.reporting.html_page import Section, render_page
from greensource.analysis.reporting.labels import horizon_in_words, with_remarks
from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.results.run_results import Results
from greensource.analysis.studies.run import figures, tables
from greensource.analysis.studies.run.findings import is_tournament
from greensource.analysis.studies.run.gaps import gap_sections
from greensource.analysis.studies.run.item_section import item_sections
from greensource.formatting import number

# Figures take a while to draw, so worlds beyond these get tables only.
_MOST_WORLDS_DRAWN = 12
# A longer table of promises is folded away.
_MOST_PROMISES_SHOWN = 20
# Each world's first table has these, after the headline metrics.
_ALSO_SHOWN = ("fill_rate", "cycle_service", "on_hand")


def _world_figures(run: RunLookup, world: str) -> dict[str, Figure]:
    drawings = {
        "Predicted against realised.": figures.predicted_against_realised,
        f"The distribution of {run.objective.label} over runs.": figures.distributions,
        "Stock over time: the median, half of runs and 90% of runs.": figures.stock_fans,
        "Cost components.": figures.cost_components,
    }
    if is_tournament(run):
        drawings = {"The policies, the best allowed first.": figures.ranking, **drawings}
    return {caption: draw(run, world) for caption, draw in drawings.items()}


def _world_section(run: RunLookup, world: str) -> Section:
    shown = {}
    folded = {}
    if is_tournament(run):
        caption = "Ranking (a range of ranks marks policies that cannot be told apart)"
        shown[caption] = tables.ranking_table(run, world)
    main_metrics = [*(metric.name for metric in run.headline), *_ALSO_SHOWN]
    shown["Predicted and realised"] = tables.outcomes_table(run, world, main_metrics)
    breaches = tables.breaches_table(run, world)
    if not breaches.empty:
        shown["Stated limits that were broken"] = breaches
    items = tables.items_table(run, world)
    if not items.empty:
        folded["The items served worst"] = items
    promises = tables.promises_table(run, world)
    if len(promises) > _MOST_PROMISES_SHOWN:
        folded["Promises"] = promises
    elif not promises.empty:
        shown["Promises"] = promises
    folded["Every metric"] = tables.outcomes_table(run, world, run.metrics)
    is_drawn = world in run.worlds[:_MOST_WORLDS_DRAWN]
    return Section(
        run.world_title(world),
        figures=_world_figures(run, world) if is_drawn else {},
        tables=shown,
        folded_tables=folded,
    )


def _on_net_figures(run: RunLookup) -> str:
    """What "net" means, wherever the report may use the word."""
    if run.ending != "continue" and not run.net_twin(run.objective):
        return ""
    return (
        " Net figures count the change in stock, backlog and open orders over the horizon at its "
        "closing value; time.ending says whether verdicts use them."
    )


def _price_section(run: RunLookup) -> Section:
    worse = "less" if run.objective.higher_is_better else "more"
    return Section(
        "The price of robustness",
        f"How much {worse} {run.objective.label} each policy has than {run.baseline}, "
        f"and what that buys.{_on_net_figures(run)}",
        figures={f"Price against {run.baseline} in each world.": figures.prices(run)},
        tables={"": tables.prices_table(run)},
    )


def _method_section(run: RunLookup) -> Section:
    manifest = run.manifest
    narrowed = ", narrowed by control variates" if manifest["control_variates"] else ""
    text = (
        f"Every policy met the same {number(manifest['replications'])} sampled futures "
        f"(seed {manifest['seed']}). ± and interval bars are 95% intervals of the mean{narrowed}. "
        "A lopsided interval is given by its ends, and ~ marks a figure that has none. "
        "Differences are paired, and their verdicts use Holm's correction across policies. "
        "Predictions are made once, from the stated facts; other worlds change only the simulation."
        f"{_on_net_figures(run)}"
    )
    versions = pd.DataFrame(manifest["versions"].items(), columns=["package", "version"])
    return Section(
        "Plans and method",
        text,
        tables={"": tables.plans_table(run)},
        folded_tables={"Versions": versions},
    )


def report_page(results: Results) -> str:
    """The HTML of a run's report: its worlds, the rivals' prices, what models add, the method."""
    run = RunLookup(results)
    sections = [_world_section(run, world) for world in run.worlds]
    sections += gap_sections(run)
    sections += item_sections(run)
    if run.rivals:
        sections.append(_price_section(run))
    sections += model_sections(results)
    sections.append(_method_section(run))
    warnings = [*map(str, missing_models(results)), *results.warnings]
    dates = horizon_in_words(run.manifest["time"])
    subtitle = with_remarks(run.manifest["description"], dates, run.labels.in_words())
    return render_page(run.manifest["name"], subtitle, results.findings, warnings, sections)
