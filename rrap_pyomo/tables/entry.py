"""One line of the account of what the reader did with a file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from rrap_pyomo.errors import Fault

EACH_ROW = "each row"  # the text of the entry that says that a table has no column of subsystems


@dataclass(frozen=True, slots=True)
class Entry:
    """A header, setting, sheet, row or cell, and what became of it.

    What the reader did not take is a `leftover`, and keeps its `values`. Only the whole problem tells whether a
    leftover has a use, is harmless or stops the run, so the ledger judges it later.
    """

    table: str  # "" for a sheet that is no table
    place: str
    text: str  # as typed
    read_as: str = ""  # "" if it is not used
    unit: str = ""
    cells: int = 1  # the filled cells that it stands for
    remark: str = ""
    brief: str = ""  # what the notice says of it, if anything
    key: str = ""  # of its column in the clean rows
    leftover: Literal["", "column", "line", "sheet"] = ""
    values: Sequence[Any] = ()  # the filled cells of a column or a line, or the lines of a sheet
    is_ignored: bool = False  # the user has said that it is a note
    other_fix: str = ""  # a further way to settle it, if it stops the run
    stop: Fault | None = None
