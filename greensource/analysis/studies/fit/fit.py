"""Fits to a user's file, with an account of them to read."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import pandas as pd

from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.study import Study
from greensource.data.series.selection import Selection
from greensource.formatting import listing, number, percent
from greensource.scenarios.fitting import fit as fitting
from greensource.scenarios.fitting.result import SeriesFit, inline

# With more series than these, only the largest are described in full, or listed.
MOST_DESCRIBED, MOST_LISTED = 4, 20
_COLUMNS = {
    "demand": ("zeros", "pattern"),
    "lead-times": ("median", "zeros", "late"),
    "prices": ("volatility", "drift"),
}
_ROLES = {"date": "dates", "value": "values", "by": "series", "promised": "promised dates"}
_MEASURES = (
    "Lower is better. The distance is the largest gap between the law's distribution function and "
    "the data's."
)


@dataclass(frozen=True)
class Fit(fitting.Fit):
    """`series` has each series' `n`, `mean`, `sd`, `fit` and more. See also `block` and `save`."""

    path: str
    selection: Selection

    def largest(self, count: int) -> list[SeriesFit]:
        """The series with the most demand, or else the most rows."""
        usable = [each for each in self.series.values() if each.fit is not None]
        return sorted(usable, key=lambda each: -each.statistics.get("total", each.n))[:count]

    def file_block(self, name: str) -> str:
        """The line that makes a scenario fit this series itself, each time it is read."""
        table: dict[str, Any] = {"distribution": "fitted", "file": self.path}
        for field in fields(Selection):
            value = getattr(self.selection, field.name)
            if value not in (field.default, {}):
                key = {"start": "from", "end": "to"}.get(field.name, field.name)
                table[key] = str(value) if key in ("from", "to") else value
        table.pop("promised", None)
        if len(self.series) > 1:
            table["select"] = name
        return f"{fitting.KEYS[self.read.topic]} = {inline(table)}"

    def account(self) -> list[str]:
        """What was read, what was not and why, and what had to be inferred."""
        read = self.read
        roles = _ROLES | {"delivered": "deliveries"}
        roles |= {"date": "order dates"} if read.topic == "lead-times" else {}
        used = listing([f"{roles[role]} from {name!r}" for role, name in read.columns.items()])
        return [
            f"Read {read.rows:,} rows of {read.source} ({read.format}){used and ': '}{used}.",
            *(f"Not selected: {each}." for each in read.excluded),
            *([f"Skipped {each}." for each in read.skipped] or ["No row was skipped."]),
            *read.notes,
        ]

    def table(self) -> pd.DataFrame:
        """A row for each series."""
        rows = [
            {"series": name, "n": each.n, "mean": each.mean, "sd": each.sd, "skipped": each.skipped}
            | {key: each.statistics.get(key) for key in _COLUMNS[self.read.topic]}
            | {"law": each.fit and each.fit["distribution"], "block": each.fit and self.block(name)}
            for name, each in self.series.items()
        ]
        table = pd.DataFrame(rows).dropna(axis="columns", how="all")
        return table.astype({name: "Int64" for name in ("zeros", "late") if name in table})

    def study(self) -> Study:
        from greensource.analysis.studies.fit.figures import diagnostic

        table, described = self.table(), self.largest(MOST_DESCRIBED)
        figure = diagnostic(described, self.read.topic, self.read.dated)
        candidates = pd.DataFrame(
            [
                (name, c.name, c.aic, c.distance)
                for name, s in self.series.items()
                for c in s.candidates
            ],
            columns=["series", "law", "aic", "distance"],
        )
        sections = [
            Section(
                "Series",
                figures={"The data over time, and their spread beside the law's.": figure},
                tables={"": table.drop(columns="block")},
            ),
            Section("Candidate laws", _MEASURES, tables={"": candidates}),
            Section("To paste into a scenario", tables={"": table[["series", "block"]]}),
        ]
        return Study(
            f"{self.read.source}: {self.read.topic.replace('-', ' ')}",
            self.account() + [f"{s.name}: {text}" for s in described for text in sentences(s)],
            {"series": table, "candidates": candidates},
            {"fit": figure},
            sections,
            self.warnings(),
        )

    def warnings(self) -> list[str]:
        """Those of the largest series, and a count of the others'."""
        if len(self.series) == 1:
            return [str(each) for series in self.series.values() for each in series.warnings]
        described = {each.name for each in self.largest(MOST_DESCRIBED)}
        found, others = [], dict[str, list[str]]()
        for name, series in self.series.items():
            for each in series.warnings:
                if name in described:
                    found.append(f"{each} (series {name})")
                else:
                    others.setdefault(each.name, []).append(name)
        return found + [
            f"{kind}: in {len(names):,} of the smaller series, such as {names[0]}; see --select"
            for kind, names in others.items()
        ]

    def save(self, folder: str | Path) -> Path:
        """Write report.html, the diagnostic figure fit.png, series.csv and candidates.csv."""
        return self.study().save(folder)


def sentences(series: SeriesFit) -> Iterator[str]:
    """What the fit found, and the sizes that it suggests for an uncertainty set."""
    facts, sizes, law = series.statistics, series.uncertainty, series.fit or {}
    coverage = percent(sizes.get("coverage"))
    if "lines" in facts:
        unit, found = facts["unit"], []
        if "trend" in law:
            found.append(f"a trend of {number(law['trend'])} a {unit}")
        if season := law.get("season"):
            reach = f"{min(season):.2f} to {max(season):.2f} times the mean"
            found.append(f"a season of {len(season)} {unit}s ({reach})")
        if facts["intermittent"]:
            share = percent(facts["zeros"] / series.n, 2)
            found.append(f"intermittent demand ({share} of {unit}s are zero)")
        yield (
            f"{series.n:,} {unit}s from {facts['first']} show "
            f"{listing(found) or 'no trend or season'}. The law is for the {unit}s that follow."
        )
        if sizes:
            yield (
                f"{coverage} of {unit}s lay within {number(sizes['half_width'])} of the fitted mean"
                f"{' (times the season)' * bool(season)}. To cover as much of cumulative demand, "
                f"give robust-inventory demand_radius = {sizes['demand_radius']:g}."
            )
    elif facts.get("volatility") is not None:
        yield (
            f"At {facts['per_year']:.4g} prices a year, volatility is "
            f"{percent(facts['volatility'])} and drift {percent(facts['drift'])} a year."
        )
        if "reversion" in law:
            months = number(12 * 0.6931 / law["reversion"], 2)
            yield f"The price reverts to {number(law['level'])}, by half in {months} months."
        elif "dickey_fuller" in facts:
            yield f"There is no clear mean reversion (Dickey-Fuller {facts['dickey_fuller']:.2f})."
        if sizes:
            low, high = number(sizes["low"]), number(sizes["high"])
            yield f"In a year the price lies between {low} and {high}, with probability {coverage}."
    elif sizes:
        yield (
            f"{coverage} of orders arrived within {number(sizes['at_most'])} days, and as many "
            f"within {number(sizes['half_width'])} days of the mean."
        )


def fit(
    topic: str, path: str | os.PathLike[str], *, coverage: float = fitting.COVERAGE, **options: Any
) -> Fit:
    """Fit "demand", "lead-times" or "prices" to a CSV, TSV, Excel or Parquet file.

    The options are those of the command: `date`, `value`, `by`, `select`, `where` (a mapping),
    `ordered`, `delivered`, `promised`, `every`, `gaps`, `start`, `end`, `day_first`, `sheet`,
    `encoding` and `decimal`. `coverage` is the share that the suggested uncertainty sets hold.
    """
    found = fitting.fit(topic, path, coverage=coverage, **options)
    return Fit(found.read, found.series, os.fspath(path), Selection(**options))
