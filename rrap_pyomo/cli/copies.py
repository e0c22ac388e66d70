"""`rrap compare --copies`."""

from functools import partial
from pathlib import Path

from rrap_pyomo.cli.delivery import check_outputs, deliver
from rrap_pyomo.cli.study_output import EXTENSIONS
from rrap_pyomo.inputs import Problem, data_of
from rrap_pyomo.report.content.copies import plot_copies
from rrap_pyomo.studies.copies import Copies, compare_copies
from rrap_pyomo.tables.writing.output import atomic_output, write_csv, write_json


def show_copies(
    problem: Problem,
    goal: float | None = None,
    resource: str | None = None,
    time_limit: float | None = None,
    as_json: bool = False,
    outputs: list[Path] | None = None,
) -> None:
    """Print the study and write it."""
    check_outputs(outputs, EXTENSIONS, data_of(problem).inputs)
    copies = compare_copies(problem, goal, resource, time_limit=time_limit)
    deliver(copies.to_dict() if as_json else str(copies), outputs, partial(_write, copies, problem))


def _write(copies: Copies, problem: Problem, output: Path) -> None:
    extension, tables = output.suffix.lower(), copies._study.tables()
    if extension == ".xlsx":
        from rrap_pyomo.report.excel.workbook import write_study_workbook

        write_study_workbook(output, data_of(problem), tables)
    elif extension == ".html":
        from rrap_pyomo.report.html.page import write_study_page

        write_study_page(output, data_of(problem), tables)
    elif extension == ".csv":
        rows = [{"table": table.title, **record} for table in tables[1:] for record in table.records()]
        write_csv(output, rows, data_of(problem).inputs)
    elif extension == ".json":
        write_json(output, copies.to_dict(), data_of(problem).inputs)
    else:
        from matplotlib.figure import Figure

        with atomic_output(output, data_of(problem).inputs) as temporary:
            figure = Figure(figsize=(11, 8), layout="constrained")
            plot_copies(copies._study, figure.subplots(2, 2))
            figure.savefig(temporary, dpi=150)
