"""The flags that say how a FILE is read and changed. Every command that takes a problem has all of them."""

import dataclasses
import functools
import inspect
import runpy
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from rrap_pyomo.cli.options import pairs
from rrap_pyomo.cli.streams import show
from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import Problem, read

# These keywords of `read` are no settings, so --set does not take them.
_OWN_FLAGS = {"limits": "--limit", "ignore": "--ignore", "rename": "--rename", "models": "--models"}


def _flag(*names: str, help: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel="Reading and changing the problem")


@dataclasses.dataclass(frozen=True)
class ProblemFlags:
    limit: Annotated[
        list[str] | None, _flag("--limit", metavar="RESOURCE=AMOUNT", help="Set a limit, or lift it with `none`.")
    ] = None
    target: Annotated[float | None, _flag("--target", help="The least reliability, when a resource is minimised.")] = (
        None
    )
    minimize: Annotated[str | None, _flag("--minimize", metavar="RESOURCE", help="Use the least of this.")] = None
    scenario: Annotated[str | None, _flag("--scenario", help="Take this row of the scenarios table.")] = None
    setting: Annotated[
        list[str] | None, _flag("--set", metavar="NAME=VALUE", help="Give any setting. With no value, its default.")
    ] = None
    ignore: Annotated[
        list[str] | None, _flag("--ignore", metavar="NAME", help="Take this column, sheet or setting as a note.")
    ] = None
    rename: Annotated[
        list[str] | None, _flag("--rename", metavar="OLD=NEW", help="Read a column, sheet or setting by another name.")
    ] = None
    models: Annotated[
        Path | None, _flag("--models", metavar="FILE.py", help="Run this file, which defines your subsystem models.")
    ] = None
    quiet: Annotated[bool, _flag("--quiet", "-q", help="Leave out the notice of how the file was read.")] = False

    def read(self, file: str) -> Problem:
        """The problem in the file, with the flags applied. What was read under another name goes to standard error."""
        limits, settings = self._limits(), self._settings()
        problem = read(file, limits, **self._reading_keywords(), **settings)
        if self.scenario is not None:
            problem = _in_scenario(problem, self.scenario, file).replace(limits, **settings)
        if not self.quiet and (notice := problem.reading.notice):
            show(notice, sys.stderr)
        return problem

    def _limits(self) -> dict[str, str | None]:
        given = pairs("--limit", self.limit)
        return {name: None if amount.casefold() == "none" else amount for name, amount in given.items()}

    def _settings(self) -> dict[str, Any]:
        given = pairs("--set", self.setting, may_be_empty=True)
        for name, flag in _OWN_FLAGS.items():
            if name in given:
                raise InputError(f"{name} has a flag of its own.", f"Use {flag}.", "--set")
        settings: dict[str, Any] = {name: value or None for name, value in given.items()}
        for name, value in (("target", self.target), ("minimize", self.minimize)):
            if value is None:
                continue
            if name in settings:
                raise InputError(f"{name} is given twice, by --{name} and by --set.", "Keep one.", "--set")
            settings[name] = value
        return settings

    def _reading_keywords(self) -> dict[str, Any]:
        keywords: dict[str, Any] = {}
        if self.ignore:
            keywords["ignore"] = self.ignore
        if self.rename:
            keywords["rename"] = pairs("--rename", self.rename, name_may_hold_sign=True)
        if self.models:
            keywords["models"] = _names_defined_in(self.models)
        return keywords


def with_problem_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer a command's parameter `flags` as one option for each field of ProblemFlags."""
    own = [each for each in inspect.signature(command).parameters.values() if each.name != "flags"]
    shared = inspect.signature(ProblemFlags).parameters

    @functools.wraps(command)
    def expanded(**arguments: Any) -> None:
        flags = ProblemFlags(**{name: arguments.pop(name) for name in shared})
        command(flags=flags, **arguments)

    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *shared.values())]
    expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    expanded.__annotations__ = {each.name: each.annotation for each in parameters}
    return expanded


def _in_scenario(problem: Problem, scenario: str, file: str) -> Problem:
    scenarios = problem.scenarios()
    if scenario not in scenarios:
        fix = f"Its scenarios are {', '.join(scenarios)}." if scenarios else "It has no scenarios table."
        raise InputError(f'{file} has no scenario "{scenario}".', fix, "--scenario")
    return scenarios[scenario]


def _names_defined_in(file: Path) -> dict[str, Any]:
    """Run the user's Python file, and return its public names. The problem says which of them are its models."""
    if not file.is_file():
        raise InputError("There is no such file.", "Name a Python file that defines your models.", str(file))
    try:
        names = runpy.run_path(str(file))
    except Exception as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(file)]
        place = f"{file}, line {lines[-1]}" if lines else str(file)
        raise InputError(f"Running it raised {type(error).__name__}: {error}", "Correct the file.", place) from None
    return {name: value for name, value in names.items() if not name.startswith("_")}
