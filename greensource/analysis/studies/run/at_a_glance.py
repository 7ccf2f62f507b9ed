"""A run's results, as a notebook and `repr` show them."""

from __future__ import annotations

from greensource.analysis.reporting.at_a_glance import glance_at
from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.results.run_results import Results
from greensource.analysis.studies.run.answers.screen import conclude
from greensource.formatting import first_few
from greensource.glance import Glance

_WORLDS_NAMED = 6
_FURTHER = "There is more in .summary, .comparisons, .ranking, .findings, .warnings and .plot()."


def at_a_glance(results: Results) -> Glance:
    """The first screen of its report."""
    manifest = results.manifest
    worlds = first_few(manifest["worlds"], shown=_WORLDS_NAMED)
    subtitle = f"Replications: {manifest['replications']:,}. Worlds: {worlds}."
    screen = conclude(RunLookup(results)).screen
    return glance_at(f"Results of {manifest['name']}", subtitle, screen, results.warnings, _FURTHER)
