"""`rrap compare --copies`."""

from pathlib import Path

from rrap_pyomo.cli import options
from rrap_pyomo.inputs import Problem
from rrap_pyomo.report.copies import plot_copies
from rrap_pyomo.studies.copies import Copies, compare_copies
from rrap_pyomo.tables.output import IMAGES, atomic_output, check_output, write_csv, write_json

_EXTENSIONS = (".xlsx", ".html", ".csv", ".json", *IMAGES)


def show_copies(
    problem: Problem,
    goal: float | None = None,
    resource: str | None = None,
    time_limit: float | None = None,
    as_json: bool = False,
    output: Path | None = None,
) -> int:
    """Print the study and write it, and return the exit status."""
    options.check_output(output, _EXTENSIONS)
    if output:
        check_output(output, problem._inputs)
    copies = compare_copies(problem, goal, resource, time_limit=time_limit)
    if as_json:
        options.print_json(copies.to_dict())
    else:
        print(copies)
    if output:
        _write(copies, problem, output)
    return 0


def _write(copies: Copies, problem: Problem, output: Path) -> None:
    extension, tables = output.suffix.lower(), copies._study.tables()
    if extension == ".xlsx":
        from rrap_pyomo.report.workbook import write_study_report

        write_study_report(output, problem._system, tables, problem._tables, problem._inputs)
    elif extension == ".html":
        from rrap_pyomo.report.page import write_study_page

        write_study_page(output, problem._system, tables, problem._inputs)
    elif extension == ".csv":
        rows = [{"table": table.title, **record} for table in tables[1:] for record in table.records()]
        write_csv(output, rows, problem._inputs)
    elif extension == ".json":
        write_json(output, copies.to_dict(), problem._inputs)
    else:
        from matplotlib.figure import Figure

        with atomic_output(output, problem._inputs) as temporary:
            figure = Figure(figsize=(11, 8), layout="constrained")
            plot_copies(copies._study, figure.subplots(2, 2))
            figure.savefig(temporary, dpi=150)
