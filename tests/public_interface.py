"""The public names, with their parameters and attributes, and each command's flags.

As a script, it prints them as JSON, for a release's `stored/VERSION/interface.json`.
"""

import dataclasses
import inspect
import json

import typer

import wardcast
import wardcast.cli

_VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


def parameters(function):
    """Those that can be given by position, in order; those that can be given by name; and those that must be given."""
    every = [each for each in inspect.signature(function).parameters.values() if each.kind not in _VARIADIC]
    return {
        "positional": [each.name for each in every if each.kind is not each.KEYWORD_ONLY],
        "named": [each.name for each in every if each.kind is not each.POSITIONAL_ONLY],
        "required": [each.name for each in every if each.default is each.empty],
    }


def attributes(cls):
    inherited = {name for base in cls.__mro__ if not base.__module__.startswith("wardcast") for name in dir(base)}
    fields = [each.name for each in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    names = {*dir(cls), *fields, *getattr(cls, "model_fields", ())} - inherited
    return sorted(name for name in names if not name.startswith("_"))


def flags(command, name="wardcast"):
    options = [each for each in command.params if each.param_type_name == "option"]
    found = {name: sorted(flag for each in options for flag in (*each.opts, *each.secondary_opts))}
    for word, child in getattr(command, "commands", {}).items():
        found |= flags(child, f"{name} {word}")
    return found


def interface():
    names = {name: getattr(wardcast, name) for name in wardcast.__all__}
    for module in ("charts", "hub"):
        names |= {f"{module}.{name}": getattr(names[module], name) for name in names[module].__all__}
    return {
        "names": sorted(names),
        "functions": {name: parameters(each) for name, each in names.items() if inspect.isfunction(each)},
        "classes": {name: attributes(each) for name, each in names.items() if inspect.isclass(each)},
        "commands": flags(typer.main.get_command(wardcast.cli.app)),
    }


if __name__ == "__main__":
    print(json.dumps(interface()))
