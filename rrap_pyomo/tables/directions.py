"""How the user says that a file is to be read: which names are notes, and which mean something else."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from rrap_pyomo.tables.names import bare, fold, split_unit
from rrap_pyomo.tables.rows import RawTable, quoted
from rrap_pyomo.tables.schema import SETTINGS, TABLES, ColumnSpec


@dataclass
class Directions:
    """The settings `ignore`, `rename` and `hidden_rows`.

    To ignore something is to put _ before its name, which makes it a note for the rest of the reader.
    """

    ignore: Sequence[str] = ()
    rename: Mapping[str, str] = field(default_factory=dict)
    hidden_rows: str = ""
    followed: set[str] = field(default_factory=set)  # the names that have met something in the file

    def ignores(self, *texts: str) -> bool:
        """Whether something that goes by any of these names is to be ignored."""
        found = [name for name in self.ignore if any(_names(name, text) for text in texts)]
        self.followed.update(found)
        return bool(found)

    def name_for(self, typed: str, *other_names: str) -> str:
        """The name under which a header, a sheet or a setting is read. It keeps its unit unless it gets another."""
        return f"_{typed}" if self.ignores(typed, *other_names) else self.renamed(typed)

    def renamed(self, typed: str) -> str:
        for old, new in self.rename.items():
            if _names(old, typed):
                self.followed.add(old)
                unit = split_unit(typed)[1]
                return f"{new} ({unit})" if unit and not split_unit(new)[1] else new
        return typed

    def follow(self, raw: RawTable) -> None:
        """Rename and ignore the headers of a table, or the names of the settings."""
        if not self.ignore and not self.rename:
            return
        for position, header in enumerate(raw.headers):
            column = TABLES[raw.name].column(header)
            if column and column.name == "setting":
                self._follow_in_settings(raw, position)
            if is_always_read(raw.name, column):
                continue
            typed = raw.typed_header(position)
            name = self.name_for(typed, column.name if column else header)
            if name != typed:
                raw.read_header_as(position, name)
                raw.directed.add(position)

    def _follow_in_settings(self, raw: RawTable, position: int) -> None:
        for index, row in enumerate(raw.rows):
            typed = row.cells[position]
            if type(typed) is str:
                setting = SETTINGS.column(typed)
                cells = list(row.cells)
                cells[position] = self.name_for(typed, setting.name if setting else typed)
                raw.rows[index] = row._replace(cells=cells)


def is_always_read(table: str, column: ColumnSpec | None) -> bool:
    """Whether the table needs the column, so that `ignore` passes it over. Ignoring Qty then leaves a design its
    Qty.
    """
    return column is not None and column.required and table != "components"


def _names(name: str, text: str) -> bool:
    """Whether the name that the user gives matches a header. A name with no unit matches it in any unit."""
    return fold(name) == fold(text) or (not split_unit(name)[1] and fold(name) == bare(text))


def flag(name: str, value: str) -> str:
    """A flag with its value, quoted so that it can be pasted into a shell."""
    if re.fullmatch(r"[\w.=+/-]+", value):
        return f"{name} {value}"
    if len(value) <= 80 and value.isprintable() and not re.search(r'["$`\\!]', value):
        return f'{name} "{value}"'
    return f"{name} {shlex.quote(quoted(value)[1:-1])}"


def ignore_flag(name: str) -> str:
    return flag("--ignore", name)


def rename_flag(old: str, new: str) -> str:
    return flag("--rename", f"{old}={new}")


def set_flag(name: str, value: str) -> str:
    return flag("--set", f"{name}={value}")
