"""A description of the public API as plain data. `python tests/released.py` prints it, to be stored at a release."""

import inspect
import json

import typer.main

import rrap_pyomo as rrap
from rrap_pyomo.cli.app import _build_app

# A Design has further members without an underscore, which the docs reserve for the solvers.
_OF_A_DESIGN = ["reliability", "unreliability", "loss", "usage", "feasible", "violations", "to_frame", "to_rows"]


def _arguments(function):
    """Each as "name kind default"."""
    return [
        f"{each.name} {each.kind.name} {'required' if each.default is each.empty else repr(each.default)}"
        for each in inspect.signature(function).parameters.values()
    ]


def functions():
    """The arguments of each public function and method. Any other member has None."""
    found = {}
    for name in rrap.__all__:
        value = getattr(rrap, name)
        found[name] = _arguments(value) if inspect.isfunction(value) else None
        if inspect.isclass(value) and not issubclass(value, Exception):
            for member in _OF_A_DESIGN if value is rrap.Design else dir(value):
                if not member.startswith("_"):
                    held = getattr(value, member)
                    found[f"{name}.{member}"] = _arguments(held) if inspect.isfunction(held) else None
    return found


def commands():
    """The flags of each command, and its arguments by position."""
    found = {}
    for name, command in typer.main.get_command(_build_app("")).commands.items():
        options = [each for each in command.params if each.param_type_name == "option"]
        found[name] = sorted(flag for each in options for flag in each.opts + each.secondary_opts)
        found[name] += [f"argument {k + 1}" for k in range(len(command.params) - len(options))]
    return found


if __name__ == "__main__":
    print(json.dumps({"functions": functions(), "commands": commands(), "examples": rrap.examples()}, indent=1))
