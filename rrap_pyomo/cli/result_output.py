"""Showing a result with its studies, and writing them to the files that -o names."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from rrap_pyomo.cli.delivery import deliver_document
from rrap_pyomo.report.text.terminal import trace_text
from rrap_pyomo.result import Result

if TYPE_CHECKING:
    from rrap_pyomo.studies.study import Study


def deliver_result(
    result: Result,
    pending: Iterable[tuple[str, "Study"]],
    as_json: bool,
    outputs: list[Path] | None,
    trace: bool,
) -> None:
    """Carry out the pending studies, deliver them with the result, and exit with the result's status."""
    studies: dict[str, Study] = {}
    try:
        studies.update(pending)
    finally:  # a study that fails, as for lack of memory, must not lose the design
        document = result._document(lambda: [table for study in studies.values() for table in study._tables])
        document = replace(document, json=partial(_data, result, studies, trace))
        deliver_document(document, partial(_text, result, studies, trace), as_json, outputs)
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
