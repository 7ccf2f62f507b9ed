"""Saving a run's results in a folder, and reading them back."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import cast

import pandas as pd

from greensource.analysis.results.files import read_csv, reading, write_bytes, write_csv, write_json
from greensource.analysis.results.folder import FORMAT, REPORT, ResultsFolder
from greensource.analysis.results.records import Manifest
from greensource.analysis.results.replications import PublishedParts, Replications
from greensource.analysis.results.rows import COLUMNS, TEXT_COLUMNS
from greensource.analysis.results.run_results import Results
from greensource.analysis.studies.run.answers.screen import conclusions
from greensource.analysis.studies.run.at_a_glance import at_a_glance
from greensource.analysis.studies.run.plots import plots
from greensource.analysis.studies.run.shared_storage import RecordedParts
from greensource.errors import InputError

_PLANS = "policies.json"
# Results in format 1 may lack these.
_ADDED_TABLES = ("items", "groups", "breaches", "gaps", "leads")
_WRITTEN_UNLESS_EMPTY = ("groups", "gaps", "leads")
_ADDED_COLUMNS = ("breaks",)


def save_results(results: Results, target: ResultsFolder, staging: Path) -> Results:
    """Add the tables and the report to the replications in `staging`, and publish them all.

    Returns:
        The same results, reading their replications from where they were published.
    """
    # Imported late, so that results which are only read or held never load what draws them.
    from greensource.analysis.studies.run.report import report_page

    for table in COLUMNS:
        if table not in _WRITTEN_UNLESS_EMPTY or not getattr(results, table).empty:
            write_csv(staging / f"{table}.csv", getattr(results, table))
    write_json(staging / _PLANS, {"format": FORMAT, "policies": results.policies})
    write_bytes(staging / REPORT, report_page(results).encode())
    manifest = cast(Manifest, target.publish(staging, results.manifest))
    parts = results._parts if "storage" in manifest else PublishedParts(target.path)
    return replace(results, manifest=manifest, _parts=parts)


def _parts_of(folder: Path, manifest: Manifest) -> Replications:
    return RecordedParts(manifest["storage"]) if "storage" in manifest else PublishedParts(folder)


def _read_table(folder: Path, name: str, manifest: Manifest) -> pd.DataFrame:
    if name in _ADDED_TABLES and f"{name}.csv" not in manifest.get("files", ()):
        return pd.DataFrame(columns=COLUMNS[name])
    with reading(folder / f"{name}.csv") as path:
        stored = read_csv(path, TEXT_COLUMNS)
        absent = set(_ADDED_COLUMNS) - set(stored)
        table = stored[[column for column in COLUMNS[name] if column not in absent]]
        numeric = [column for column in table if column not in TEXT_COLUMNS]
        return table.assign(**{column: pd.to_numeric(table[column]) for column in numeric})


def load_results(folder: str | Path) -> Results:
    """Read the results of a run.

    Args:
        folder: The `out` of that run.

    Returns:
        The results, as `run` returned them. Single replications are read only when asked for.

    Raises:
        InputError: The folder holds no finished run, or a damaged one, or one in a later format.
    """
    source = ResultsFolder(folder)
    manifest = source.manifest()
    if manifest.get("kind") != "run":
        raise InputError(
            f"{source.path} holds a study, not a run. Its report.html is made with it."
        )
    with reading(source.path / _PLANS) as path:
        policies = json.loads(path.read_bytes())["policies"]
    return Results(
        **{name: _read_table(source.path, name, cast(Manifest, manifest)) for name in COLUMNS},
        policies=policies,
        manifest=cast(Manifest, manifest),
        _parts=_parts_of(source.path, cast(Manifest, manifest)),
        _conclude=conclusions,
        _draw=plots,
        _summarise=at_a_glance,
    )
