"""Showing a study, and writing it to the files that -o names."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from rrap_pyomo.cli.delivery import deliver
from rrap_pyomo.inputs import data_of
from rrap_pyomo.report.text.progress import ProgressDisplay
from rrap_pyomo.report.text.tables import table_text
from rrap_pyomo.studies.study import Study
from rrap_pyomo.tables.writing.output import IMAGES, PathLike, atomic_output, write_by_extension, write_csv, write_json

EXTENSIONS = (".xlsx", ".html", ".json", ".csv", *IMAGES)
_MOST_SIDE_BY_SIDE = 6  # columns that fit a terminal


def working() -> ProgressDisplay:
    """A running clock on standard error, if that is a terminal."""
    return ProgressDisplay("Studying. Ctrl-C stops, and keeps what is found.")


def deliver_study(study: Study, as_json: bool, outputs: list[Path] | None, other_inputs: Sequence[Path] = ()) -> None:
    inputs = [*data_of(study._problem).inputs, *other_inputs]
    writers: dict[str, Callable[[PathLike], object]] = {
        ".xlsx": study.to_excel,
        ".html": study.to_html,
        ".json": lambda path: write_json(path, study.to_dict(), inputs),
        ".csv": lambda path: write_csv(path, study._tables[0].records(), inputs),
        **dict.fromkeys(IMAGES, partial(_write_chart, study, inputs)),
    }
    answer = study.to_dict() if as_json else _text(study)
    deliver(answer, outputs, lambda path: write_by_extension(path, writers, "A study"))


def _text(study: Study) -> str:
    main, *others = study._tables
    narrow = [table for table in others if not table.is_detail and len(table.columns) <= _MOST_SIDE_BY_SIDE]
    return "\n\n".join(map(table_text, [main, *narrow]))


def _write_chart(study: Study, inputs: Sequence[Path], path: PathLike) -> None:
    from rrap_pyomo.report.plots.results import chart_image

    with atomic_output(path, inputs) as temporary:
        temporary.write_bytes(chart_image(study._tables[0], temporary.suffix.lower().removeprefix(".")))
