"""`rrap template`: a workbook to fill in."""

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from rrap_pyomo.cli.delivery import show_answer, write_all
from rrap_pyomo.cli.options import Outputs
from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import data_of, from_tables, read
from rrap_pyomo.tables.files.locating import locate


def template_command(
    file: Annotated[
        Path | None, typer.Argument(metavar="[OUT]", help="The same as -o. Default: problem.xlsx, or SOURCE.xlsx.")
    ] = None,
    source: Annotated[
        str | None,
        typer.Option("--from", metavar="SOURCE", help="Copy a bundled example, a problem file or a fault tree."),
    ] = None,
    outputs: Outputs = None,
) -> None:
    """Write a workbook to fill in, with a working example."""
    from rrap_pyomo.tables.writing.template import STARTER, write_template

    problem = from_tables(**STARTER) if source is None else read(source)
    data_of(problem).check_savable()
    named = list(dict.fromkeys([*filter(None, [file]), *(outputs or ())]))
    paths = named or [Path(f"{locate(source).stem}.xlsx" if source else "problem.xlsx")]
    for path in paths:
        if os.path.isfile(path) or os.path.isfile(path / "components.csv"):
            fix = "Delete it, or choose another name with -o."
            raise InputError("It exists, and may hold your work.", fix, str(path))

    def write(path: Path) -> None:
        if path.suffix.casefold() == ".xlsx":
            write_template(path, data_of(problem).tables)
        else:
            problem.save(path)

    write_all(paths, write)
    names = [str(path) for path in paths]
    show_answer(f"Wrote {' and '.join(names)}. Fill it in, then run: rrap solve {shlex.quote(names[0])}")
