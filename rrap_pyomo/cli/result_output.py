"""Showing a result with its studies, and writing them to the files that -o names."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from rrap_pyomo.cli.delivery import deliver
from rrap_pyomo.inputs import data_of
from rrap_pyomo.report.text.terminal import trace_text
from rrap_pyomo.result import Result
from rrap_pyomo.tables.writing.output import PathLike, write_by_extension, write_csv, write_json

if TYPE_CHECKING:
    from rrap_pyomo.studies.study import Study

EXTENSIONS = (".xlsx", ".html", ".json", ".csv")


def deliver_result(
    result: Result,
    pending: Iterable[tuple[str, "Study"]],
    as_json: bool,
    outputs: list[Path] | None,
    trace: bool,
    design_file: str | None,
) -> None:
    """Carry out the pending studies, deliver them with the result, and exit with the result's status."""
    studies: dict[str, Study] = {}
    other_inputs = [Path(design_file)] if design_file else []
    try:
        studies.update(pending)
    finally:  # a study that fails, as for lack of memory, must not lose the design
        answer = _data(result, studies, trace) if as_json else _text(result, studies, trace)
        deliver(answer, outputs, lambda path: _write(path, result, studies, trace, other_inputs))
    raise typer.Exit(0 if result.status in ("optimal", "feasible") else 1)


def _data(result: Result, studies: dict[str, "Study"], trace: bool) -> dict[str, Any]:
    data = result.to_dict()
    if trace:
        data["trace"] = list(result._outcome.trace)
    return data | {key: study.to_dict() for key, study in studies.items()}


def _text(result: Result, studies: dict[str, "Study"], trace: bool) -> str:
    parts = [str(result), *map(str, studies.values())]
    if trace:
        steps = list(result._outcome.trace)
        parts.insert(0, trace_text(steps) if steps else f'The method "{result.method}" has no steps to show.')
    return "\n\n".join(parts)


def _write(path: Path, result: Result, studies: dict[str, "Study"], trace: bool, other_inputs: Sequence[Path]) -> None:
    inputs = [*data_of(result._problem).inputs, *other_inputs]

    def write_report(path: PathLike) -> None:
        from rrap_pyomo.studies.study import write_with_studies

        write_with_studies(Path(path), result, list(studies.values()), other_inputs)

    writers: dict[str, Callable[[PathLike], object]] = {
        ".xlsx": write_report,
        ".html": write_report,
        ".json": lambda path: write_json(path, _data(result, studies, trace), inputs),
        ".csv": lambda path: write_csv(path, result.design.to_rows() if result.design else [], inputs),
    }
    write_by_extension(path, writers, "A result")
