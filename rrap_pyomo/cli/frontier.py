"""`rrap frontier`."""

from typing import Annotated

import typer

from rrap_pyomo.cli import options
from rrap_pyomo.cli.delivery import check_outputs
from rrap_pyomo.cli.problem_flags import ProblemFlags, with_problem_flags
from rrap_pyomo.cli.study_output import deliver_study, working
from rrap_pyomo.inputs import data_of
from rrap_pyomo.report.files import STUDY_EXTENSIONS
from rrap_pyomo.studies.frontier import frontier


@with_problem_flags
def frontier_command(
    flags: ProblemFlags,
    file: options.File,
    resource: Annotated[
        list[str] | None,
        typer.Option(help="Trade against this resource; by default the minimised or first limited one. Repeatable."),
    ] = None,
    grid: Annotated[
        int | None, typer.Option(metavar="POINTS", help="Solve only at this many limits on each resource.")
    ] = None,
    time_limit: options.TimeLimit = None,
    as_json: options.AsJson = False,
    outputs: options.Outputs = None,
) -> None:
    """List every undominated trade-off of reliability against resources."""
    problem = flags.read(file)
    check_outputs(outputs, STUDY_EXTENSIONS, data_of(problem).inputs)
    with working():
        study = frontier(problem, resource, grid=grid, time_limit=time_limit)
    deliver_study(study, as_json, outputs)
    raise typer.Exit(0 if study.designs else 1)
