"""Reading people's judgments of suppliers, from a scenario or from a file of their own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from greensource.analysis.execution.loading import Source, load_scenario
from greensource.errors import Notice
from greensource.scenarios.error_report import Problems
from greensource.scenarios.fields import Known, Table
from greensource.scenarios.linked.ratings_table import with_ratings_table
from greensource.scenarios.linked.resolver import Resolver
from greensource.scenarios.overrides import Tables
from greensource.scenarios.scenario import Scenario
from greensource.scenarios.scenario_files import locate, read_toml
from greensource.scenarios.schema.ahp_judgments import Hierarchy
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.topsis_ratings import Panel


@dataclass(frozen=True)
class Judgments:
    """The [ahp] and [topsis] tables of a source, with its name and what reading it warned of."""

    origin: str
    ahp: Hierarchy | None
    topsis: Panel | None
    notices: Sequence[Notice]


class _JudgmentsFile(Table):
    """A file that holds nothing but judgments."""

    format: Literal[1] = 1
    name: str = ""
    description: str = ""
    ahp: Hierarchy | None = None
    topsis: Panel | None = None


def read_judgments(source: Source) -> Judgments:
    """The judgments in a scenario, or in a file or tables that hold nothing else.

    Raises:
        InputError: The source cannot be read, or has faults.
    """
    if isinstance(source, Mapping):
        if _holds_only_judgments(source):
            return _read_alone(dict(source), "judgments", Path.cwd())
    elif not isinstance(source, Scenario):
        path = locate(source)
        tables = read_toml(path)
        if _holds_only_judgments(tables):
            return _read_alone(tables, str(source), path.parent)
    scenario = load_scenario(source)
    facts = scenario.facts
    if isinstance(facts, Facts):
        return Judgments(scenario.origin, facts.ahp, facts.topsis, scenario.notices)
    return Judgments(scenario.origin, None, None, scenario.notices)


def _holds_only_judgments(tables: Mapping[str, object]) -> bool:
    """Every scenario has a [time] table, so judgments without one stand alone."""
    return ("ahp" in tables or "topsis" in tables) and "time" not in tables


def _read_alone(tables: Tables, origin: str, folder: Path) -> Judgments:
    problems = Problems(origin)
    resolver = Resolver(Known(folder=folder), problems)
    stated = problems.validate(_JudgmentsFile, with_ratings_table(tables, resolver), Known())
    problems.stop_if_any()
    assert stated is not None
    return Judgments(origin, stated.ahp, stated.topsis, resolver.notices)
