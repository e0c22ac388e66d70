"""`rrap check`."""

from typing import Annotated

import typer

from rrap_pyomo.cli import options
from rrap_pyomo.cli.delivery import check_outputs, deliver
from rrap_pyomo.cli.problem_flags import ProblemFlags, with_problem_flags
from rrap_pyomo.inputs import data_of


@with_problem_flags
def check_command(
    flags: ProblemFlags,
    file: options.File,
    claim: Annotated[
        str | None,
        typer.Option(
            metavar="VALUE", help="A reliability, a PFD or the minimised amount, with the digits it was printed to."
        ),
    ] = None,
    design: Annotated[
        str | None, typer.Option(metavar="FILE", help="A design table. With a `run` column, each run is judged.")
    ] = None,
    time_limit: options.TimeLimit = None,
    as_json: options.AsJson = False,
    outputs: options.Outputs = None,
) -> None:
    """Judge a claim or a design against the proven optimum; with neither, those that FILE holds."""
    from rrap_pyomo.studies.check.audit import EXTENSIONS
    from rrap_pyomo.studies.check.study import check

    problem = flags.read(file)
    check_outputs(outputs, EXTENSIONS, [*data_of(problem).inputs, *filter(None, [design])])
    audit = check(problem, claim, design, time_limit=time_limit)
    deliver(audit.to_dict() if as_json else str(audit), outputs, audit.save)
    raise typer.Exit(0 if audit.verdict in ("optimal", "suboptimal") else 1)
