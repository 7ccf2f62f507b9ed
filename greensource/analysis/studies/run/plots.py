"""The figures of a run's report, for use outside it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.results.run_results import Results
from greensource.errors import InputError, suggest

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plots(results: Results, world: str | None) -> dict[str, Figure]:
    """What `Results.plot` returns."""
    # Imported late, since every run hands this function to its results, and few call it.
    from greensource.analysis.reporting.charts.as_figure import as_figure
    from greensource.analysis.studies.run.choice import advice_by_world
    from greensource.analysis.studies.run.report import sections

    run = RunLookup(results)
    if world is not None and world not in run.worlds:
        raise InputError(f"The run has no world {world!r}. {suggest(world, run.worlds)}")
    figures: dict[str, Figure] = {}
    for section in sections(run, advice_by_world(run), only=world or run.worlds[0]):
        figures |= {chart.name: as_figure(chart) for chart in section.charts.values()}
        figures |= {caption.rstrip("."): figure for caption, figure in section.figures.items()}
    return figures
