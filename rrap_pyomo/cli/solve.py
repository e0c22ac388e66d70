"""`rrap solve`."""

import json
import time
from contextlib import ExitStack, redirect_stdout
from typing import Annotated, Any

import typer

from rrap_pyomo.cli import options
from rrap_pyomo.cli.delivery import check_outputs
from rrap_pyomo.cli.problem_flags import ProblemFlags, with_problem_flags
from rrap_pyomo.cli.result_output import deliver_result
from rrap_pyomo.cli.streams import own_standard_error
from rrap_pyomo.inputs import data_of
from rrap_pyomo.report.files import RESULT_EXTENSIONS
from rrap_pyomo.solve import solve


@with_problem_flags
def solve_command(
    flags: ProblemFlags,
    file: options.File,
    method: options.MethodName = "auto",
    time_limit: options.TimeLimit = None,
    gap: options.Gap = None,
    seed: options.Seed = 0,
    param: options.Params = None,
    start: Annotated[str | None, typer.Option(help="A method's name or a design file to start from.")] = None,
    solver: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Solve the Pyomo model with this MILP solver, such as scip_direct."),
    ] = None,
    solver_option: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="An option of the MILP solver. Repeatable.")
    ] = None,
    log: Annotated[bool, typer.Option("--log", help="Solve the Pyomo model, and show the MILP solver's log.")] = False,
    trace: Annotated[bool, typer.Option("--trace", help="Show the method's steps.")] = False,
    importance: options.Importance = False,
    over_time: options.OverTime = False,
    top: Annotated[int | None, options.study_flag("--top", "The K best distinct designs.", "K")] = None,
    worth: Annotated[bool, options.study_flag("--worth", "What raising each limit buys.")] = False,
    margins: Annotated[
        bool, options.study_flag("--margins", "How far each part can fall before another design wins.")
    ] = False,
    rule_costs: Annotated[bool, options.study_flag("--rule-costs", "Which rules bind, and what each costs.")] = False,
    frontier: Annotated[
        list[str] | None,
        options.study_flag("--frontier", "The trade-off against this resource. Repeatable.", "RESOURCE"),
    ] = None,
    as_json: options.AsJson = False,
    outputs: options.Outputs = None,
) -> None:
    """Find the best design, and prove it."""
    problem = flags.read(file)
    params = options.method_params(param, solve)
    check_outputs(outputs, RESULT_EXTENSIONS, [*data_of(problem).inputs, *filter(None, [start])])
    requests = None
    if importance or over_time or top is not None or worth or margins or rule_costs or frontier:
        from rrap_pyomo.cli.solve_studies import Requests

        requests = Requests(importance, over_time, top, worth, margins, rule_costs, frontier)
        requests.check(problem)
    deadline = None if time_limit is None else time.perf_counter() + time_limit
    settings = {key: _typed(text) for key, text in options.pairs("--solver-option", solver_option).items()}
    params |= {"solver": solver, "solver_options": settings or None, "tee": log, "progress": not log}
    with ExitStack() as stack:
        if log and as_json:
            stack.enter_context(redirect_stdout(stack.enter_context(own_standard_error())))
        result = solve(problem, method, time_limit, gap, start, seed, **params)
    deliver_result(result, requests.studies(result, deadline) if requests else (), as_json, outputs, trace)


def _typed(text: str) -> Any:
    """A number, true or false as such, and all else as text."""
    try:
        return json.loads(text.lower() if text.lower() in ("true", "false") else text)
    except ValueError:
        return text
