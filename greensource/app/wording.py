"""A what-if in words, for the page's heading and for the top of a downloaded scenario."""

from __future__ import annotations

import re
import shlex

import tomli_w

import greensource
from greensource.app.bench import Bench, Case
from greensource.app.changes import Tables
from greensource.app.what_if import WhatIf

_LONGEST_FILE_NAME = 60
_LARGEST_SCENARIO_IN_MB = 10
_AFTER_THE_FACTS = ("policies", "worlds", "simulation")
# The writer gives each number of a list its own line. It never breaks a line inside a text.
_COLUMN_OF_NUMBERS = re.compile(r"\[\n((?: *[-+.e0-9]+,\n)+) *\]")


def _number(value: float) -> str:
    return f"{value:,.10g}"


def _periods(count: float, unit: str) -> str:
    return f"{_number(count)} {unit}" if count == 1 else f"{_number(count)} {unit}s"


def changes_in_words(what_if: WhatIf, scenario: greensource.Scenario) -> list[str]:
    """A clause for each change, such as "demand is 10% higher"."""
    unit = scenario.facts.time.unit
    clauses = []
    if what_if.demand:
        subject = f"demand for {what_if.demand_item}" if what_if.demand_item else "demand"
        direction = "higher" if what_if.demand > 0 else "lower"
        clauses.append(f"{subject} is {_number(abs(what_if.demand))}% {direction}")
    if what_if.lead_time:
        supplier = what_if.lead_time_supplier
        subject = f"lead times from {supplier}" if supplier else "lead times"
        direction = "longer" if what_if.lead_time > 0 else "shorter"
        clauses.append(f"{subject} are {_periods(abs(what_if.lead_time), unit)} {direction}")
    if what_if.outage:
        length = _periods(what_if.outage, unit)
        start = what_if.outage_start
        when = f"after {_periods(start, unit)}" if start else "from the start"
        clauses.append(f"{what_if.outage_supplier or 'every supplier'} stops for {length} {when}")
    if what_if.carbon_price is not None:
        price = f"{_number(what_if.carbon_price)} {scenario.currency or ''}"
        clauses.append(f"the carbon price is {price.rstrip()}")
    if what_if.cap is not None:
        cap = f"{_number(what_if.cap)} {scenario.emissions_unit or ''}"
        clauses.append(f"the cap is {cap.rstrip()}")
    return clauses


def heading(what_if: WhatIf, scenario: greensource.Scenario) -> str:
    clauses = changes_in_words(what_if, scenario)
    if not clauses:
        return "As it stands"
    *others, last = clauses
    return f"What if {', '.join(others)} and {last}?" if others else f"What if {last}?"


def file_stem(*names: str) -> str:
    """Names joined as any file system, shell and HTTP header takes them."""
    stem = re.sub(r"[^A-Za-z0-9_]+", "-", "-".join(names)).strip("-")
    return stem[-_LONGEST_FILE_NAME:].lstrip("-")


def scenario_file(bench: Bench, case: Case, file_name: str) -> str:
    """The changed scenario as TOML, under a comment that says how to get the page's figures."""
    tables, world = bench.changed(case)
    command = ["greensource", "run", file_name, "--world", world]
    lines = [heading(case.what_if, bench.scenario)]
    if case.plan_again:
        lines.append("The changes are in the facts, so the models plan for them.")
    elif world != case.what_if.world:
        lines.append(f"The changes are in the world {world}, which the models do not see.")
    if any(isinstance(each, greensource.PythonRule) for each in bench.scenario.policies.values()):
        lines.append("Keep this file beside the modules of its Python policies.")
        command.append("--allow-code")
    lines.append(f"For the page's figures: {shlex.join(command)}")
    printable = ("".join(each if each.isprintable() else " " for each in line) for line in lines)
    comments = "".join(f"# {line}\n" for line in printable)
    # Under its old name, a run of it would replace the results of the original.
    renamed = tables | {"name": file_name.removesuffix(".toml")}
    text = f"{comments}\n{_toml(renamed)}"
    if len(text.encode()) > _LARGEST_SCENARIO_IN_MB * 10**6:
        raise greensource.InputError(
            f"With its data written in, this scenario is larger than the {_LARGEST_SCENARIO_IN_MB} "
            "MB that a file may have. State the changes in the original, as a world or with --set."
        )
    return text


def _toml(tables: Tables) -> str:
    in_order = dict(sorted(tables.items(), key=lambda entry: entry[0] in _AFTER_THE_FACTS))
    text = tomli_w.dumps(in_order)
    return _COLUMN_OF_NUMBERS.sub(lambda found: f"[{' '.join(found[1].split())[:-1]}]", text)
