"""Reading a scenario together with its policies, which only the upper layers know."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from pydantic.json_schema import models_json_schema

from greensource.analysis.execution.catalogue import find_model, model_names
from greensource.errors import suggest
from greensource.policies.registry import RULES
from greensource.scenarios.fields import Table
from greensource.scenarios.linked.network_tables import with_sheets
from greensource.scenarios.overrides import Tables
from greensource.scenarios.scenario import Frame, Scenario, build_scenario
from greensource.scenarios.scenario_files import locate, read_toml
from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.network import NetworkFacts

# What every public function takes: a scenario, its path, an example's name, or its tables.
Source: TypeAlias = Scenario | str | Path | Mapping[str, Any]


def policy_class(table: Tables) -> type[Table]:
    if ("model" in table) == ("rule" in table):
        raise ValueError("needs exactly one of the keys model and rule")
    if "rule" in table:
        name = str(table["rule"])
        if name not in RULES:
            raise ValueError(f"unknown rule {name!r}. {suggest(name, RULES)}")
        return RULES[name]
    name = str(table["model"])
    if (model := find_model(name)) is None:
        raise ValueError(f"unknown model {name!r}. {suggest(name, model_names())}")
    return model


def load_scenario(source: Source, settings: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario: a path, an example's name, or the tables of a scenario file.

    `settings` replaces dotted keys, as `--set` does. Raises `InputError`, listing every fault.

    >>> load_scenario("phones", {"carbon.cap": 29000}).facts.time.horizon
    6
    """
    if isinstance(source, Scenario):
        return source.with_settings(settings or {})
    if isinstance(source, Mapping):
        tables, origin, folder = copy.deepcopy(dict(source)), "scenario", Path.cwd()
    else:
        path = locate(source)
        tables, origin, folder = read_toml(path), str(source), path.resolve().parent
    tables, notices, files = with_sheets(tables, settings or {}, folder, origin)
    built = build_scenario(tables, origin, folder, policy_class)
    return replace(built, notices=(*notices, *built.notices), files=(*files, *built.files))


def scenario_schema() -> dict[str, Any]:
    """The JSON Schema of a scenario file, for editors and other tools."""
    kinds: dict[tuple[str, str], type[Table]] = {
        ("rule", name): rule for name, rule in RULES.items()
    }
    kinds |= {("model", name): model for name in model_names() if (model := find_model(name))}
    tables: list[type[Table]] = [Frame, Facts, NetworkFacts, *kinds.values()]
    references, schema = models_json_schema([(table, "validation") for table in tables])
    frame, facts = schema["$defs"].pop("Frame"), schema["$defs"].pop("Facts")
    for key, own in schema["$defs"].pop("NetworkFacts")["properties"].items():
        shared = facts["properties"].setdefault(key, own)
        if shared != own:
            facts["properties"][key] = {"anyOf": [shared, own]}
    frame["properties"]["policies"]["additionalProperties"] = {
        "anyOf": [
            {
                **references[table, "validation"],
                "properties": {key: {"const": name}},
                "required": [key],
            }
            for (key, name), table in kinds.items()
        ]
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "greensource scenario",
        "type": "object",
        "properties": frame["properties"] | facts["properties"],
        "required": frame["required"] + facts["required"],
        "additionalProperties": False,
        **schema,
    }
