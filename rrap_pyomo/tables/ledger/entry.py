"""One line of the account of what the reader did with a file."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Entry:
    """A header, setting, sheet, row or cell, and what became of it."""

    table: str  # "" for a sheet that is no table
    place: str
    text: str  # as typed
    read_as: str = ""  # "" if it is not used
    unit: str = ""
    cells: int = 1  # the filled cells that it stands for
    remark: str = ""
    brief: str = ""  # what the notice says of it, if anything
    own_key: str = ""  # the key in the clean rows, for a column of the user's that a resource or rule may draw on
    warning: str = ""  # what is said at its place, if it looks meant as an input
