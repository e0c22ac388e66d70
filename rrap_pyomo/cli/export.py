"""`rrap export`: write the model for another solver."""

from pathlib import Path
from typing import Annotated

import typer

from rrap_pyomo.cli import options
from rrap_pyomo.cli.delivery import check_outputs, show_answer, write_all
from rrap_pyomo.cli.problem_flags import ProblemFlags, with_problem_flags
from rrap_pyomo.inputs import data_of
from rrap_pyomo.modelling import MODEL_EXTENSIONS, export, formulation_for

ModelFiles = Annotated[
    list[Path],
    typer.Option("--output", "-o", metavar="OUT", help="A file to write, ending in .lp, .mps or .nl. Repeatable."),
]
Formulation = Annotated[
    str, typer.Option("--formulation", help="choice, piecewise or binary; or textbook, for an .nl file.")
]


@with_problem_flags
def export_command(
    flags: ProblemFlags,
    file: options.File,
    outputs: ModelFiles,
    formulation: Formulation = "auto",
    as_json: options.AsJson = False,
) -> None:
    """Write the problem as a file for another solver: linear as LP or MPS, or the textbook model as NL."""
    problem = flags.read(file)
    check_outputs(outputs, MODEL_EXTENSIONS, data_of(problem).inputs)
    write_all(outputs, lambda path: export(problem, path, formulation))
    names = [str(path) for path in dict.fromkeys(outputs)]
    advice = "Solve it with a relative gap of 0; its comments say how to read the answer."
    data = {"output": names[0], "outputs": names, "formulation": formulation_for(names[0], formulation)}
    show_answer(data if as_json else f"Wrote {' and '.join(names)}. {advice}")
