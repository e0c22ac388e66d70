"""`rrap compare --copies`."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from rrap_pyomo.cli.delivery import check_outputs, deliver
from rrap_pyomo.cli.study_output import EXTENSIONS
from rrap_pyomo.inputs import Problem, data_of
from rrap_pyomo.report.excel.workbook import write_study_workbook
from rrap_pyomo.report.html.page import write_study_page
from rrap_pyomo.studies.copies import Copies, compare_copies
from rrap_pyomo.tables.writing.output import IMAGES, PathLike, atomic_output, write_by_extension, write_csv, write_json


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
    data, tables = data_of(problem), copies._study.tables()
    rows = [{"table": table.title, **record} for table in tables[1:] for record in table.records()]
    writers: dict[str, Callable[[PathLike], object]] = {
        ".xlsx": lambda path: write_study_workbook(path, data, tables),
        ".html": lambda path: write_study_page(path, data, tables),
        ".json": lambda path: write_json(path, copies.to_dict(), data.inputs),
        ".csv": lambda path: write_csv(path, rows, data.inputs),
        **dict.fromkeys(IMAGES, partial(_write_plots, copies, data.inputs)),
    }
    answer = copies.to_dict() if as_json else str(copies)
    deliver(answer, outputs, lambda path: write_by_extension(path, writers, "A study"))


def _write_plots(copies: Copies, inputs: Sequence[Path], path: PathLike) -> None:
    from matplotlib.figure import Figure

    with atomic_output(path, inputs) as temporary:
        figure = Figure(figsize=(11, 8), layout="constrained")
        copies.plot(figure.subplots(2, 2))
        figure.savefig(temporary, dpi=150)
