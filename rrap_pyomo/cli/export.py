"""`rrap export`: write the model for another solver."""

from pathlib import Path
from typing import Annotated

import typer

from rrap_pyomo.cli import options
from rrap_pyomo.modelling import export

ModelFile = Annotated[Path, typer.Option("--output", "-o", help="The file to write, ending in .lp or .mps.")]
Formulation = Annotated[str, typer.Option("--formulation", "--method", help="choice, piecewise or binary.")]


def export_command(
    file: options.File,
    output: ModelFile,
    formulation: Formulation = "choice",
    limit: options.Limits = None,
    target: options.Target = None,
    minimize: options.Minimize = None,
    scenario: options.Scenario = None,
    as_json: options.AsJson = False,
) -> None:
    """Write the problem as an LP or MPS file that is exact in any solver."""
    export(options.load(file, limit, target, minimize, scenario), output, formulation)
    if as_json:
        options.print_json({"output": str(output), "formulation": formulation})
    else:
        print(f"Wrote {output}. Solve it with a relative gap of 0; its first lines say how to read the answer.")
