"""Describes a release's Python API and command line. Run it to store a new release's."""

import dataclasses
import inspect
import json

import typer

import greensource
from greensource.cli.main import application


def _arguments(function):
    return [
        {"name": name, "kind": argument.kind.name, "required": _is_required(argument)}
        | ({"default": argument.default} if _is_plain(argument.default) else {})
        for name, argument in inspect.signature(function).parameters.items()
        if not name.startswith("_")
    ]


def _is_required(argument):
    variable = argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
    return argument.default is argument.empty and not variable


def _is_plain(value):
    return value is None or isinstance(value, bool | int | float | str)


def _members(kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    names = {*dir(kind), *(field.name for field in fields), *getattr(kind, "model_fields", ())}
    inherited = dir(Exception) if issubclass(kind, Exception) else ()
    return sorted(name for name in names if not name.startswith("_") and name not in inherited)


def python_api():
    """The arguments of every public function, class and method, and every class's members."""
    arguments = {}
    members = {}
    for name in greensource.__all__:
        value = getattr(greensource, name)
        if inspect.isfunction(value) or dataclasses.is_dataclass(value):
            arguments[name] = _arguments(value)
        if inspect.isclass(value):
            members[name] = _members(value)
            for member in members[name]:
                if inspect.isfunction(method := getattr(value, member, None)):
                    arguments[f"{name}.{member}"] = _arguments(method)
    return {"arguments": arguments, "members": members}


def command_line(command=None, name="greensource"):
    """For every command, the arguments that it needs and takes, and which flags are switches."""
    command = command or typer.main.get_command(application())
    positional = [each for each in command.params if each.param_type_name == "argument"]
    flags = {
        flag: option.is_flag
        for option in command.params
        if option.param_type_name == "option"
        for flag in (*option.opts, *option.secondary_opts)
    }
    needs = sum(each.required for each in command.params)
    found = {name: {"needs": needs, "takes": len(positional), "flags": flags}}
    for word, inner in getattr(command, "commands", {}).items():
        found |= command_line(inner, f"{name} {word}")
    return found


if __name__ == "__main__":
    print(json.dumps(python_api() | {"commands": command_line()}, indent=1))
