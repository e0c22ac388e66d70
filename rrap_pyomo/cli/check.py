"""`rrap check`."""

from typing import Annotated

import typer

from rrap_pyomo.cli import options
from rrap_pyomo.tables.output import check_output


def check_command(
    file: options.File,
    claim: Annotated[
        str | None,
        typer.Option(
            metavar="VALUE", help="A reliability, or the minimised amount, with the digits it was printed to."
        ),
    ] = None,
    design: Annotated[
        str | None, typer.Option(metavar="FILE", help="A design table. With a `run` column, each run is judged.")
    ] = None,
    limit: options.Limits = None,
    target: options.Target = None,
    minimize: options.Minimize = None,
    scenario: options.Scenario = None,
    time_limit: options.TimeLimit = None,
    as_json: options.AsJson = False,
    output: options.Output = None,
) -> None:
    """Judge a claim or a design against the proven optimum; with neither, those that FILE holds."""
    from rrap_pyomo.studies.check.audit import EXTENSIONS
    from rrap_pyomo.studies.check.study import check

    options.check_output(output, EXTENSIONS)
    problem = options.load(file, limit, target, minimize, scenario)
    if output:
        check_output(output, [*problem._inputs, *filter(None, [design])])
    audit = check(problem, claim, design, time_limit=time_limit)
    if as_json:
        options.print_json(audit.to_dict())
    else:
        print(audit)
    if output:
        audit.save(output)
    raise typer.Exit(0 if audit.verdict in ("optimal", "suboptimal") else 1)
