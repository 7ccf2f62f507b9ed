"""The results of a run, and reading them back from their folder."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from greensource.analysis.results.folder import FORMAT, ResultsFolder, read_csv, read_manifest
from greensource.analysis.results.replications import Parts
from greensource.analysis.stats.summaries import COLUMNS
from greensource.errors import InputError

_TEXT = ("world", "policy", "baseline", "metric", "promise", "verdict", "per")


@dataclass(frozen=True, eq=False)
class Results:
    """Each table is the CSV file of the same name; `policies` is what `solve` returns."""

    summary: pd.DataFrame = field(repr=False)
    comparisons: pd.DataFrame = field(repr=False)
    promises: pd.DataFrame = field(repr=False)
    ranking: pd.DataFrame = field(repr=False)
    histograms: pd.DataFrame = field(repr=False)
    stock: pd.DataFrame = field(repr=False)
    policies: dict[str, dict[str, Any]] = field(repr=False)
    manifest: dict[str, Any] = field(repr=False)
    _parts: Parts = field(repr=False)

    @property
    def findings(self) -> list[str]:
        """The conclusions, in sentences."""
        from greensource.analysis.studies.run.findings import findings

        return findings(self)

    @property
    def warnings(self) -> list[str]:
        return list(self.manifest["warnings"])

    def replications(self) -> pd.DataFrame:
        """A row for each world, policy and replication."""
        rows = self._parts.table().to_pandas()
        groups = rows.groupby(["world", "policy"], sort=False).ngroup()
        return rows.iloc[groups.argsort(kind="stable")].reset_index(drop=True)


def load_results(folder: str | Path) -> Results:
    """The results that `run` saved in this folder."""
    target = ResultsFolder(folder)
    path, manifest = target.path, read_manifest(target.path)
    if manifest is None:
        advice = "Its run is unfinished: repeat it with --resume." if target.unfinished() else ""
        raise InputError(
            f"{path} holds no results: it has no manifest.json of a run. {advice}".strip()
        )
    if manifest.get("format") != FORMAT:
        raise InputError(
            f"{path} has results in format {manifest.get('format')}, and this release reads "
            f"format {FORMAT}. Upgrade greensource."
        )
    if manifest.get("kind") != "run":
        raise InputError(f"{path} holds a study, not a run. Its report.html is made with it.")
    tables = {}
    name = "policies.json"
    try:
        policies = json.loads((path / name).read_bytes())["policies"]
        for table, columns in COLUMNS.items():
            name = f"{table}.csv"
            numeric = {column: pd.to_numeric for column in columns if column not in _TEXT}
            frame = read_csv(path / name, _TEXT)[columns]
            tables[table] = frame.assign(**{c: read(frame[c]) for c, read in numeric.items()})
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path / name} is missing or has been changed: {error}") from None
    return Results(**tables, policies=policies, manifest=manifest, _parts=Parts(path))
