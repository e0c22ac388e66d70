"""`rrap solve` and `rrap evaluate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rrap_pyomo.cli import options
from rrap_pyomo.errors import InputError
from rrap_pyomo.report.terminal import trace_text
from rrap_pyomo.result import Result
from rrap_pyomo.solve import evaluate, solve
from rrap_pyomo.tables.output import atomic_output, write_csv

_EXTENSIONS = (".xlsx", ".html", ".json", ".csv")
_OWN_ARGUMENTS = {"problem", "method", "time_limit", "gap", "start", "seed", "progress"}


def solve_command(
    file: options.File,
    limit: options.Limits = None,
    target: options.Target = None,
    minimize: options.Minimize = None,
    scenario: options.Scenario = None,
    method: options.MethodName = "auto",
    time_limit: options.TimeLimit = None,
    gap: options.Gap = None,
    seed: options.Seed = 0,
    param: options.Params = None,
    start: Annotated[str | None, typer.Option(help="A method's name or a design file to start from.")] = None,
    trace: Annotated[bool, typer.Option("--trace", help="Show the method's steps.")] = False,
    as_json: options.AsJson = False,
    output: options.Output = None,
) -> None:
    """Find the best design, and prove it."""
    options.check_output(output, _EXTENSIONS)
    problem = options.load(file, limit, target, minimize, scenario)
    params: dict[str, Any] = options.pairs("--param", param)
    if clash := _OWN_ARGUMENTS & params.keys():
        raise InputError(f'"{clash.pop()}" is not a parameter of a method.', "Use the flag of that name.", "--param")
    result = solve(problem, method, time_limit, gap, start, seed, progress=True, **params)
    _deliver(result, as_json, output, trace, start)


def evaluate_command(
    file: options.File,
    design_file: Annotated[str | None, typer.Argument(metavar="[DESIGN]", help="The same as --design.")] = None,
    design: Annotated[str | None, typer.Option(help="A design file; by default the problem's design table.")] = None,
    limit: options.Limits = None,
    target: options.Target = None,
    minimize: options.Minimize = None,
    scenario: options.Scenario = None,
    as_json: options.AsJson = False,
    output: options.Output = None,
) -> None:
    """Score a given design, without solving."""
    options.check_output(output, _EXTENSIONS)
    if design and design_file:
        raise InputError("Two designs are given.", "Give one, or score many with rrap check.", "--design")
    source = design or design_file
    _deliver(evaluate(options.load(file, limit, target, minimize, scenario), source), as_json, output, False, source)


def _deliver(result: Result, as_json: bool, output: Path | None, trace: bool, design_file: str | None) -> None:
    """Print first, so that an output that cannot be written does not lose the result."""
    steps = list(result._answer.outcome.trace)
    data = result.to_dict() | ({"trace": steps} if trace else {})
    if as_json:
        options.print_json(data)
    else:
        if trace:
            print(trace_text(steps) if steps else f'The method "{result.method}" has no steps to show.', end="\n\n")
        print(result)
    if output:
        inputs = [*result._problem._inputs, *([Path(design_file)] if design_file else [])]
        _write(result, data, output, inputs)
    raise typer.Exit(0 if result.status in ("optimal", "feasible") else 1)


def _write(result: Result, data: dict[str, Any], output: Path, inputs: list[Path]) -> None:
    extension = output.suffix.lower()
    if extension == ".xlsx":
        from rrap_pyomo.report.workbook import write_report

        write_report(output, result._answer, result._problem._tables, inputs=inputs)
    elif extension == ".html":
        from rrap_pyomo.report.page import write_page

        write_page(output, result._answer, inputs=inputs)
    elif extension == ".csv":
        write_csv(output, data["design"], inputs)
    else:
        with atomic_output(output, inputs) as temporary:
            temporary.write_text(options.json_text(data), encoding="utf-8")
