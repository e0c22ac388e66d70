"""`rrap template`: a workbook to fill in."""

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from rrap_pyomo.cli.options import Output
from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import example, from_tables
from rrap_pyomo.tables.locating import example_path


def template_command(
    file: Annotated[
        Path | None, typer.Argument(metavar="[OUT]", help="The same as -o. Default: problem.xlsx, or EXAMPLE.xlsx.")
    ] = None,
    source: Annotated[str | None, typer.Option("--from", metavar="EXAMPLE", help="Copy a bundled example.")] = None,
    output: Output = None,
) -> None:
    """Write a workbook to fill in, with a working example."""
    from rrap_pyomo.tables.template import STARTER, write_template

    if file and output and file != output:
        raise InputError(f'Two outputs are named: "{file}" and "{output}".', "Name one.", "-o")
    problem = from_tables(**STARTER) if source is None else example(source)
    path = file or output or Path(example_path(source).name if source else "problem.xlsx")
    if os.path.isfile(path) or os.path.isfile(path / "components.csv"):
        raise InputError("It exists, and may hold your work.", "Delete it, or choose another name with -o.", str(path))
    if path.suffix.casefold() == ".xlsx":
        write_template(path, problem._tables)
    else:
        problem.save(path)
    print(f"Wrote {path}. Fill it in, then run: rrap solve {shlex.quote(str(path))}")
