"""Reading a scenario together with its policies, which only the upper layers know."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from pydantic import BaseModel
from pydantic.json_schema import JsonSchemaValue, models_json_schema

from greensource.analysis.execution.catalogue import model_names, policy_class
from greensource.policies.registry import rule_names
from greensource.scenarios.linked.network_tables import with_sheets
from greensource.scenarios.linked.row_tables import settings_for_rows
from greensource.scenarios.scenario import Frame, Scenario, build_scenario
from greensource.scenarios.scenario_files import locate, read_toml
from greensource.scenarios.schema.buyer import Facts, Item
from greensource.scenarios.schema.network import NetworkFacts

# What every public function takes: a scenario, its path, an example's name, or its tables.
Source: TypeAlias = Scenario | str | Path | Mapping[str, object]


def load_scenario(source: Source, settings: Mapping[str, object] | None = None) -> Scenario:
    """Read and check a scenario.

    Args:
        source: A path, an example's name, the tables of a scenario file, or a `Scenario`.
        settings: Values by dotted key, which replace the scenario's own as `--set` does.

    Returns:
        The scenario, with its data files read.

    Raises:
        InputError: It cannot be read, or is wrong. The message lists every fault.

    >>> load_scenario("phones", {"carbon.cap": 29000}).facts.time.horizon
    6
    """
    if isinstance(source, Scenario):
        return source.with_settings(settings or {})
    if isinstance(source, Mapping):
        tables = copy.deepcopy(dict(source))
        origin = "scenario"
        folder = Path.cwd()
    else:
        path = locate(source)
        tables = read_toml(path)
        origin = str(source)
        folder = path.resolve().parent
    settings = settings or {}
    later = {key: settings[key] for key in settings_for_rows(list(settings), tables)}
    first = {key: value for key, value in settings.items() if key not in later}
    tables, notices, files = with_sheets(tables, first, folder, origin)
    built = build_scenario(tables, origin, folder, policy_class, later)
    return replace(built, notices=(*notices, *built.notices), files=(*files, *built.files))


def _either(buyer: JsonSchemaValue, network: JsonSchemaValue) -> JsonSchemaValue:
    """The keys of both kinds of scenario. One that they define differently may follow either."""
    properties = dict(buyer)
    for key, definition in network.items():
        if key not in buyer:
            properties[key] = definition
        elif buyer[key] != definition:
            properties[key] = {"anyOf": [buyer[key], definition]}
    return properties


def scenario_schema() -> JsonSchemaValue:
    """The JSON Schema of a scenario file, for editors and other tools.

    Returns:
        A schema of draft 2020-12, which covers the options of every installed model.
    """
    choices = [("rule", name) for name in rule_names()]
    choices += [("model", name) for name in model_names()]
    policies = {(key, name): policy_class({key: name}) for key, name in choices}
    tables: list[type[BaseModel]] = [Frame, Facts, NetworkFacts, *policies.values()]
    references, schema = models_json_schema([(table, "validation") for table in tables])
    frame = schema["$defs"].pop(Frame.__name__)
    buyer = schema["$defs"].pop(Facts.__name__)
    network = schema["$defs"].pop(NetworkFacts.__name__)
    frame["properties"]["policies"]["additionalProperties"] = {
        "anyOf": [
            {
                **references[table, "validation"],
                "properties": {key: {"const": name}},
                "required": [key],
            }
            for (key, name), table in policies.items()
        ]
    }
    item = schema["$defs"][Item.__name__]
    # `[item_defaults]` or a table's row may have whatever an item lacks.
    del item["required"]
    frame["properties"]["item_defaults"] = {"$ref": f"#/$defs/{Item.__name__}"}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "greensource scenario",
        "type": "object",
        "properties": frame["properties"] | _either(buyer["properties"], network["properties"]),
        "required": frame["required"] + buyer["required"],
        "additionalProperties": False,
        **schema,
    }
