"""The report of a run, built from nothing but what its folder holds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pandas as pd

from greensource.analysis.models.registry import missing_models, model_sections
from greensource.analysis.reporting.charts.chart import Chart
from greensource.analysis.reporting.html_page import Section, render_page
from greensource.analysis.reporting.labels import horizon_in_words, with_remarks
from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.results.run_results import Results
from greensource.analysis.studies.run import figures, overview_figures, tables
from greensource.analysis.studies.run.answers.phrases import in_short, on_average
from greensource.analysis.studies.run.answers.screen import conclude
from greensource.analysis.studies.run.carbon import capped_worlds
from greensource.analysis.studies.run.choice import Advice, foremost
from greensource.analysis.studies.run.findings import is_tournament
from greensource.analysis.studies.run.gaps import gap_sections
from greensource.analysis.studies.run.item_section import item_sections
from greensource.formatting import number

# More would make a page of many megabytes, so further worlds get tables only.
_MOST_WORLDS_DRAWN = 30
# More lanes than this in a world's row could not be told apart by their colours.
_MOST_LANES = 10
# A longer table of promises is folded away.
_MOST_PROMISES_SHOWN = 20
# Each world's first table has these, after the headline metrics.
_ALSO_SHOWN = ("fill_rate", "cycle_service", "on_hand")


def _overview_sections(run: RunLookup, advice: Sequence[Advice]) -> Iterator[Section]:
    """The one figure that compares all worlds, unless it would hold a single point."""
    if len(run.worlds) > 1:
        policies = foremost(run, advice, _MOST_LANES)
        caption = "Means, with 95% intervals where those are wider than the dots."
        if len(policies) < len(run.policies):
            caption += f" These are the foremost {len(policies)} of {len(run.policies)} policies."
        yield Section(
            "All worlds",
            charts={caption: overview_figures.worlds(run, policies)},
            folded_tables={"The figures of every world": tables.worlds_table(run)},
        )
    elif run.rivals:
        chart = overview_figures.worlds(run, foremost(run, advice, len(run.policies)))
        caption = f"The {run.worlds[0]} world, with the best on {run.objective.label} first."
        yield Section("The policies side by side", charts={caption: chart})


def _carbon_sections(run: RunLookup, world: str) -> Iterator[Section]:
    """Emissions and what is paid for them: in this world, or else in the first that has a cap."""
    capped = capped_worlds(run)
    costs = (run.summary(each, name, "carbon_cost") for each in run.worlds for name in run.policies)
    if not capped and not any(row.mean for row in costs):
        return
    folded = {"In every world": tables.carbon_table(run, run.worlds)} if run.worlds[1:] else {}
    if not capped:
        text = f"Emissions are taxed, and have no cap. {on_average(run)}."
        shown = {f"In the {world} world": tables.carbon_table(run, [world])}
        yield Section("Emissions and the carbon tax", text, tables=shown, folded_tables=folded)
        return
    world = world if world in capped else next(iter(capped))
    yield Section(
        "Emissions against the cap",
        f"{on_average(run)}. A policy can be above the cap in some "
        "runs or periods and below it in others, so it may pay even if its average is below.",
        charts={f"The {world} world.": overview_figures.against_the_cap(run, capped[world])},
        tables={"": tables.carbon_table(run, [world])},
        folded_tables=folded,
    )


def _world_charts(run: RunLookup, world: str) -> dict[str, Chart]:
    drawings = {
        "Predicted against realised.": figures.predicted_against_realised,
        f"The distribution of {run.objective.label} over runs.": figures.distributions,
        "Stock on hand less backlog: the median, half of runs and 90% of runs.": figures.stock_fans,
        "Cost components.": figures.cost_components,
    }
    if is_tournament(run):
        drawings = {"The policies, the best allowed first.": figures.ranking, **drawings}
    return {caption: draw(run, world) for caption, draw in drawings.items()}


def _world_section(run: RunLookup, advice: Advice, is_drawn: bool) -> Section:
    world = advice.world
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
    text = f"Here {in_short(run, advice.choice)}." if run.rivals else ""
    if advice.net:
        text += f" If the business goes on after the horizon, {in_short(run, advice.net)}."
    return Section(
        run.world_title(world),
        text,
        charts=_world_charts(run, world) if is_drawn else {},
        tables=shown,
        folded_tables=folded,
        folded=len(run.worlds) > 1 or bool(run.rivals),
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
        charts={f"Price against {run.baseline} in each world.": overview_figures.prices(run)},
        tables={"": tables.prices_table(run)},
        folded=True,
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
        folded=True,
    )


def sections(run: RunLookup, advice: Sequence[Advice], only: str | None = None) -> list[Section]:
    """All that follows the first screen, with the detail of every world, or of `only` one."""
    drawn = [only] if only else run.worlds[:_MOST_WORLDS_DRAWN]
    detailed = [each for each in advice if only in (None, each.world)]
    return [
        *_overview_sections(run, advice),
        *(_world_section(run, each, each.world in drawn) for each in detailed),
        *_carbon_sections(run, drawn[0]),
        *gap_sections(run),
        *item_sections(run),
        *model_sections(run.results),
        *([_price_section(run)] if run.rivals else []),
        _method_section(run),
    ]


def report_page(results: Results) -> str:
    """The HTML of a run's report."""
    run = RunLookup(results)
    screen, further, advice = conclude(run)
    warnings = [*map(str, missing_models(results)), *results.warnings]
    dates = horizon_in_words(run.manifest["time"])
    subtitle = with_remarks(run.manifest["description"], dates, run.labels.in_words())
    name = run.manifest["name"]
    return render_page(name, subtitle, further, warnings, sections(run, advice), screen)
