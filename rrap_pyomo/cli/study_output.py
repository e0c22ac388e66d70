"""Showing a study, and writing it to the files that -o names."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import typer

from rrap_pyomo.cli.delivery import deliver
from rrap_pyomo.cli.streams import own_standard_error
from rrap_pyomo.inputs import data_of
from rrap_pyomo.report.text.console import table_text
from rrap_pyomo.studies.study import Study
from rrap_pyomo.tables.writing.output import IMAGES, atomic_output, write_csv, write_json

EXTENSIONS = (".xlsx", ".html", ".json", ".csv", *IMAGES)
_MOST_SIDE_BY_SIDE = 6  # columns that fit a terminal


@contextmanager
def working() -> Iterator[None]:
    """A running clock on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    with own_standard_error() as terminal:
        columns = TimeElapsedColumn(), "Studying. Ctrl-C stops, and keeps what is found."
        console = Console(file=terminal)
        with Progress(*columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False) as clock:
            clock.add_task("", total=None)
            yield


def deliver_study(study: Study, as_json: bool, outputs: list[Path] | None) -> None:
    """Exits with 1 if the study has no design."""
    deliver(study.to_dict() if as_json else _text(study), outputs, partial(_write, study))
    raise typer.Exit(0 if study.designs else 1)


def _text(study: Study) -> str:
    main, *others = study._tables
    narrow = [table for table in others if not table.is_detail and len(table.columns) <= _MOST_SIDE_BY_SIDE]
    return "\n\n".join(map(table_text, [main, *narrow]))


def _write(study: Study, output: Path) -> None:
    extension, inputs = output.suffix.lower(), data_of(study._problem).inputs
    if extension == ".xlsx":
        study.to_excel(output)
    elif extension == ".html":
        study.to_html(output)
    elif extension == ".csv":
        write_csv(output, study._tables[0].records(), inputs)
    elif extension == ".json":
        write_json(output, study.to_dict(), inputs)
    else:
        from rrap_pyomo.report.plots.results import chart_image

        with atomic_output(output, inputs) as temporary:
            temporary.write_bytes(chart_image(study._tables[0], extension[1:]))
