"""The ledger of a problem: every filled cell of its source is either used or listed here as not used."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from rrap_pyomo.errors import Fault
from rrap_pyomo.tables.cells.units import TIME_UNITS, factor_of, period_of
from rrap_pyomo.tables.entry import Entry
from rrap_pyomo.tables.ledger.idle_inputs import idle_inputs
from rrap_pyomo.tables.ledger.leftovers import judged_entries, uses_of_columns
from rrap_pyomo.tables.rows import Tables, quoted
from rrap_pyomo.tables.schema import SETTINGS, TABLES

if TYPE_CHECKING:
    import pandas as pd

_MOST_IN_NOTICE = 10
_FIELDS = ("table", "place", "text", "read_as", "unit", "cells", "remark")


class Reading:
    """What each header was read as and in which unit, and all that the problem does not use."""

    def __init__(self, tables: Tables, entries: Sequence[Entry], stops: Sequence[Fault]) -> None:
        """`entries` and `stops` come from building the system. Those from reading the source are in `tables`."""
        self._tables, self._building_entries, self._building_stops = tables, entries, stops

    @cached_property
    def stops(self) -> tuple[Fault, ...]:
        """What must be settled before anything is computed, each with its `place`, `cause` and `fix`."""
        judged = [entry.stop for entry in self._entries if entry.stop]
        return tuple(dict.fromkeys([*self._tables["settings"].stops, *judged, *self._building_stops]))

    @property
    def ignored(self) -> list[str]:
        """The columns, sheets and settings that `ignore` has made notes."""
        return list(dict.fromkeys(str(entry.text) for entry in self._entries if entry.is_ignored))

    @property
    def notice(self) -> str:
        """What commands print: headers read under another name, and what is not used. "" for a clean file."""
        lines = []
        for title, is_used in (("Read", True), ("Not used:", False)):
            said = list(dict.fromkeys(e.brief for e in self._entries if e.brief and bool(e.read_as) == is_used))
            left = len(said) - _MOST_IN_NOTICE
            more = f"; and {left:,} more, which a report lists" if left > 0 else ""
            lines += [f"{title} {'; '.join(said[:_MOST_IN_NOTICE])}{more}."] if said else []
        return "\n".join(lines)

    def to_rows(self) -> list[dict[str, Any]]:
        """A dict for each entry, by table. `read_as` is "" for what is not used, and `remark` then says why."""
        return [{name: getattr(entry, name) for name in _FIELDS} | {"text": str(entry.text)} for entry in self._entries]

    def to_frame(self) -> "pd.DataFrame":
        """The same rows as a DataFrame."""
        import pandas as pd

        return pd.DataFrame(self.to_rows(), columns=list(_FIELDS))

    def unit(self, table: str, column: str) -> tuple[str, float] | None:
        """The unit in which a column or setting was typed, if any, and what its numbers were multiplied by."""
        text = self._tables["settings"].units.get((table, column))
        known = (SETTINGS if table == "settings" else TABLES[table]).by_name.get(column)
        if not text or not known:
            return None
        kind = known.item_kind
        factor = factor_of(kind, text) if kind in (*TIME_UNITS, "probability") else 1
        is_symbol = factor == 1 and kind != "amount" and (kind not in TIME_UNITS or period_of(text) is None)
        return None if factor is None or is_symbol else (text, float(factor))

    def __repr__(self) -> str:
        lines, table = [], None
        for entry in self._entries:
            if entry.table != table:
                table = entry.table
                lines.append(table or "other sheets")
            where = entry.place.rpartition(", ")[2] if re.search(r", (cell|row)s? [^,]*$", entry.place) else ""
            what = entry.read_as or ("stops the run" if entry.stop else "not used")
            if entry.read_as and entry.unit:
                what += f" ({entry.unit})"
            count = f", {entry.cells:,} {'cells' if entry.cells > 1 else 'cell'}" if entry.cells else ""
            lines.append(f"  {quoted(entry.text)}{where and f' at {where}'}: {what}{count}. {entry.remark}".rstrip())
        return "\n".join(lines)

    @cached_property
    def _entries(self) -> list[Entry]:
        tables = self._tables
        entries = [*judged_entries(tables), *idle_inputs(tables, uses_of_columns(tables)), *self._building_entries]
        order = {name: position for position, name in enumerate(TABLES)}
        return sorted(entries, key=lambda entry: order.get(entry.table, len(order)))
