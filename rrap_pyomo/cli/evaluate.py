"""`rrap evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

from rrap_pyomo.cli import options
from rrap_pyomo.cli.delivery import check_outputs
from rrap_pyomo.cli.problem_flags import ProblemFlags, with_problem_flags
from rrap_pyomo.cli.result_output import deliver_result
from rrap_pyomo.cli.solve_studies import Requests
from rrap_pyomo.cli.study_output import deliver_study
from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import data_of
from rrap_pyomo.report.files import RESULT_EXTENSIONS
from rrap_pyomo.result import Result
from rrap_pyomo.studies.evaluation import evaluate


@with_problem_flags
def evaluate_command(
    flags: ProblemFlags,
    file: options.File,
    design_file: Annotated[str | None, typer.Argument(metavar="[DESIGN]", help="The same as --design.")] = None,
    design: Annotated[str | None, typer.Option(help="A design file; by default the problem's design table.")] = None,
    optimum: Annotated[
        bool, typer.Option("--optimum", help="Solve too, and show the best design beside yours.")
    ] = False,
    time_limit: options.TimeLimit = None,
    importance: options.Importance = False,
    over_time: options.OverTime = False,
    as_json: options.AsJson = False,
    outputs: options.Outputs = None,
) -> None:
    """Score a design of your own. Several, told apart by the column `run`, are shown side by side."""
    if design and design_file:
        raise InputError("Two design files are given.", "Put the designs in one, with a column run.", "--design")
    source = design or design_file
    problem, other_inputs = flags.read(file), [Path(source)] if source else []
    check_outputs(outputs, RESULT_EXTENSIONS, [*data_of(problem).inputs, *other_inputs])
    requests = Requests(importance, over_time)
    requests.check(problem)
    found = evaluate(problem, source, optimum=optimum, time_limit=time_limit)
    if isinstance(found, Result):
        deliver_result(found, requests.studies(found, None), as_json, outputs, trace=False)
        return
    if importance or over_time:
        raise InputError("--importance and --over-time are studies of one design.", "Give one, without --optimum.")
    deliver_study(found, as_json, outputs)
    own = [result for result in found.results.values() if result.method == "evaluate"]
    raise typer.Exit(0 if any(result.status == "feasible" for result in own) else 1)
