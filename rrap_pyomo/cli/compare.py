"""`rrap compare`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from rrap_pyomo.cli import options
from rrap_pyomo.cli.delivery import check_outputs, deliver_document
from rrap_pyomo.cli.problem_flags import ProblemFlags, with_problem_flags
from rrap_pyomo.cli.study_output import deliver_study, working
from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import data_of
from rrap_pyomo.report.files import STUDY_EXTENSIONS
from rrap_pyomo.studies.compare import compare
from rrap_pyomo.studies.copies import compare_copies


@with_problem_flags
def compare_command(
    flags: ProblemFlags,
    file: options.File,
    sweep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUES",
            help="Sweep a limit, a setting or component.column over FIRST:LAST, FIRST:LAST:STEP or A,B,C, "
            "in place of the scenarios table. Repeatable.",
        ),
    ] = None,
    copies: Annotated[
        bool,
        typer.Option("--copies", help="Compare copies of the whole system with copies of each stage, for --target."),
    ] = False,
    method: options.MethodName = "auto",
    time_limit: options.TimeLimit = None,
    gap: options.Gap = None,
    seed: options.Seed = 0,
    param: options.Params = None,
    as_json: options.AsJson = False,
    outputs: options.Outputs = None,
) -> None:
    """Solve the scenarios of a problem, or a sweep, and show them side by side."""
    if copies:
        given = {"--sweep": sweep, "--method": method != "auto", "--gap": gap, "--seed": seed, "--param": param}
        if clash := [flag for flag, value in given.items() if value]:
            raise InputError(f"--copies does not take {clash[0]}.", "Leave one of them out.")
        _compare_copies(flags, file, time_limit, as_json, outputs)
        return
    swept = options.pairs("--sweep", sweep) or None
    if flags.minimize and flags.target is None and "target" in map(str.casefold, swept or ()):
        flags = replace(flags, target=0.0)  # a minimised resource needs a target, which the sweep is about to give
    problem = flags.read(file)
    check_outputs(outputs, STUDY_EXTENSIONS, data_of(problem).inputs)
    params = options.method_params(param, compare)
    with working():
        study = compare(problem, swept, method=method, time_limit=time_limit, gap=gap, seed=seed, **params)
    deliver_study(study, as_json, outputs)
    raise typer.Exit(0 if study.designs else 1)


def _compare_copies(
    flags: ProblemFlags, file: str, time_limit: float | None, as_json: bool, outputs: list[Path] | None
) -> None:
    """Here --target and --minimize are the goal and the resource of the study, and do not change the problem."""
    problem = replace(flags, target=None, minimize=None).read(file)
    check_outputs(outputs, STUDY_EXTENSIONS, data_of(problem).inputs)
    copies = compare_copies(problem, flags.target, flags.minimize, time_limit=time_limit)
    deliver_document(copies._document(data_of(problem)), lambda: str(copies), as_json, outputs)
