"""Showing a study, and writing it to the files that -o names."""

from pathlib import Path

from rrap_pyomo.cli.delivery import deliver_document
from rrap_pyomo.report.text.progress import ProgressDisplay
from rrap_pyomo.report.text.tables import table_text
from rrap_pyomo.studies.study import Study

_MOST_SIDE_BY_SIDE = 6  # columns that fit a terminal


def working() -> ProgressDisplay:
    """A running clock on standard error, if that is a terminal."""
    return ProgressDisplay("Studying. Ctrl-C stops, and keeps what is found.")


def deliver_study(study: Study, as_json: bool, outputs: list[Path] | None) -> None:
    deliver_document(study._document(), lambda: _text(study), as_json, outputs)


def _text(study: Study) -> str:
    main, *others = study._tables
    narrow = [table for table in others if not table.is_detail and len(table.columns) <= _MOST_SIDE_BY_SIDE]
    return "\n\n".join(table_text(table.with_headings()) for table in (main, *narrow))
