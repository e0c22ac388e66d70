"""`rrap export`: write the model for another solver."""

from pathlib import Path
from typing import Annotated

import typer

from rrap_pyomo.cli import options
from rrap_pyomo.cli.delivery import check_outputs, show_answer, write_all
from rrap_pyomo.cli.problem_flags import ProblemFlags, with_problem_flags
from rrap_pyomo.inputs import data_of
from rrap_pyomo.modelling import export

ModelFiles = Annotated[
    list[Path],
    typer.Option("--output", "-o", metavar="OUT", help="A file to write, ending in .lp or .mps. Repeatable."),
]
Formulation = Annotated[str, typer.Option("--formulation", help="choice, piecewise or binary.")]


@with_problem_flags
def export_command(
    flags: ProblemFlags,
    file: options.File,
    outputs: ModelFiles,
    formulation: Formulation = "choice",
    as_json: options.AsJson = False,
) -> None:
    """Write the problem as an LP or MPS file that is exact in any solver."""
    problem = flags.read(file)
    check_outputs(outputs, (".lp", ".mps"), data_of(problem).inputs)
    write_all(outputs, lambda path: export(problem, path, formulation))
    names = [str(path) for path in dict.fromkeys(outputs)]
    advice = "Solve it with a relative gap of 0; its first lines say how to read the answer."
    data = {"output": names[0], "outputs": names, "formulation": formulation}
    show_answer(data if as_json else f"Wrote {' and '.join(names)}. {advice}")
