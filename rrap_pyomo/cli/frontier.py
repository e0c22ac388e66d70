"""`rrap frontier`."""

from typing import Annotated

import typer

from rrap_pyomo.cli import options
from rrap_pyomo.cli.delivery import check_outputs
from rrap_pyomo.cli.study_output import EXTENSIONS, deliver_study, working
from rrap_pyomo.inputs import data_of
from rrap_pyomo.studies.frontier import frontier


def frontier_command(
    file: options.File,
    resource: Annotated[
        list[str] | None,
        typer.Option(help="Trade against this resource; by default the minimised or first limited one. Repeatable."),
    ] = None,
    grid: Annotated[
        int | None, typer.Option(metavar="POINTS", help="Solve only at this many limits on each resource.")
    ] = None,
    limit: options.Limits = None,
    target: options.Target = None,
    minimize: options.Minimize = None,
    scenario: options.Scenario = None,
    time_limit: options.TimeLimit = None,
    as_json: options.AsJson = False,
    quiet: options.Quiet = False,
    outputs: options.Outputs = None,
) -> None:
    """List every undominated trade-off of reliability against resources."""
    problem = options.load(file, limit, target, minimize, scenario, quiet)
    check_outputs(outputs, EXTENSIONS, data_of(problem).inputs)
    with working():
        study = frontier(problem, resource, grid=grid, time_limit=time_limit)
    deliver_study(study, as_json, outputs)
