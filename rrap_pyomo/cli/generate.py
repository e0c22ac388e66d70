"""`rrap generate`."""

from typing import Annotated

import typer

from rrap_pyomo.cli import options
from rrap_pyomo.cli.delivery import show_answer, write_all
from rrap_pyomo.inputs import data_of
from rrap_pyomo.studies.generate import generate
from rrap_pyomo.tables.writing.plain import plain_tables


def generate_command(
    subsystems: Annotated[int, typer.Option(help="Subsystems in series.")] = 14,
    parts: Annotated[int, typer.Option(help="Candidate parts in each.")] = 4,
    resources: Annotated[int, typer.Option(help="Limited resources.")] = 2,
    decimals: Annotated[int, typer.Option(help="Decimals in the amounts.")] = 0,
    max_units: Annotated[int, typer.Option(help="Most units in a subsystem.")] = 6,
    seed: Annotated[int, typer.Option(help="The same seed gives the same problem.")] = 0,
    as_json: options.AsJson = False,
    outputs: options.Outputs = None,
) -> None:
    """Make a random series problem. Without -o, print it as JSON."""
    problem = generate(subsystems, parts, resources, decimals, max_units, seed)
    write_all(outputs, problem.save)
    if as_json or not outputs:
        show_answer(plain_tables(data_of(problem).tables))
