"""`rrap solve` and `rrap evaluate`."""

import json
import time
from collections.abc import Iterable
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rrap_pyomo.cli import options
from rrap_pyomo.cli.delivery import check_outputs, deliver
from rrap_pyomo.cli.problem_flags import ProblemFlags, with_problem_flags
from rrap_pyomo.cli.streams import own_standard_error
from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import data_of
from rrap_pyomo.report.text.terminal import trace_text
from rrap_pyomo.result import Result
from rrap_pyomo.solve import evaluate, solve
from rrap_pyomo.tables.writing.output import write_csv, write_json

if TYPE_CHECKING:
    from rrap_pyomo.studies.study import Study

_EXTENSIONS = (".xlsx", ".html", ".json", ".csv")


def _study(flag: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(flag, help=text, metavar=metavar, rich_help_panel="Studies of the result")


Importance = Annotated[bool, _study("--importance", "Each subsystem's share of the failures.")]
OverTime = Annotated[bool, _study("--over-time", "The reliability at each time, up to twice the mission.")]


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
    importance: Importance = False,
    over_time: OverTime = False,
    top: Annotated[int | None, _study("--top", "The K best distinct designs.", "K")] = None,
    worth: Annotated[bool, _study("--worth", "What raising each limit buys.")] = False,
    margins: Annotated[bool, _study("--margins", "How far each part can fall before another design wins.")] = False,
    rule_costs: Annotated[bool, _study("--rule-costs", "Which rules bind, and what each costs.")] = False,
    frontier: Annotated[
        list[str] | None, _study("--frontier", "The trade-off against this resource. Repeatable.", "RESOURCE")
    ] = None,
    as_json: options.AsJson = False,
    outputs: options.Outputs = None,
) -> None:
    """Find the best design, and prove it."""
    problem = flags.read(file)
    params = options.method_params(param, solve)
    check_outputs(outputs, _EXTENSIONS, [*data_of(problem).inputs, *filter(None, [start])])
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
    _finish(result, requests.studies(result, deadline) if requests else (), as_json, outputs, trace, start)


def _typed(text: str) -> Any:
    """A number, true or false as such, and all else as text."""
    try:
        return json.loads(text.lower() if text.lower() in ("true", "false") else text)
    except ValueError:
        return text


@with_problem_flags
def evaluate_command(
    flags: ProblemFlags,
    file: options.File,
    design_file: Annotated[str | None, typer.Argument(metavar="[DESIGN]", help="The same as --design.")] = None,
    design: Annotated[str | None, typer.Option(help="A design file; by default the problem's design table.")] = None,
    importance: Importance = False,
    over_time: OverTime = False,
    as_json: options.AsJson = False,
    outputs: options.Outputs = None,
) -> None:
    """Score a given design, without solving."""
    if design and design_file:
        raise InputError("Two designs are given.", "Give one, or score many with rrap check.", "--design")
    source = design or design_file
    problem = flags.read(file)
    check_outputs(outputs, _EXTENSIONS, [*data_of(problem).inputs, *filter(None, [source])])
    requests = None
    if importance or over_time:
        from rrap_pyomo.cli.solve_studies import Requests

        requests = Requests(importance, over_time)
        requests.check(problem)
    result = evaluate(problem, source)
    _finish(result, requests.studies(result, None) if requests else (), as_json, outputs, False, source)


def _finish(
    result: Result,
    pending: Iterable[tuple[str, "Study"]],
    as_json: bool,
    outputs: list[Path] | None,
    trace: bool,
    design_file: str | None,
) -> None:
    """Carry out the pending studies, deliver them with the result, and exit."""
    studies: dict[str, Study] = {}
    steps, others = list(result._answer.outcome.trace), [Path(design_file)] if design_file else []
    inputs = [*data_of(result._problem).inputs, *others]

    def data() -> dict[str, Any]:
        found = {key: study.to_dict() for key, study in studies.items()}
        return result.to_dict() | ({"trace": steps} if trace else {}) | found

    def text() -> str:
        traced = [trace_text(steps) if steps else f'The method "{result.method}" has no steps to show.'] * trace
        return "\n\n".join(map(str, [*traced, result, *studies.values()]))

    def write(output: Path) -> None:
        extension = output.suffix.lower()
        if extension == ".csv":
            write_csv(output, result.design.to_rows() if result.design else [], inputs)
        elif extension == ".json":
            write_json(output, data(), inputs)
        else:
            from rrap_pyomo.studies.study import write_with_studies

            write_with_studies(output, result, list(studies.values()), others)

    try:
        studies.update(pending)
    finally:  # a study that fails, as for lack of memory, must not lose the design
        deliver(data() if as_json else text(), outputs, write)
    raise typer.Exit(0 if result.status in ("optimal", "feasible") else 1)
