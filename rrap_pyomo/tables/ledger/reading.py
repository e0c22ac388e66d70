"""The ledger of a problem: every filled cell of its source is either used or listed here as not used."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from rrap_pyomo.problem.system import System
from rrap_pyomo.tables.cells.unit_choice import kind_of
from rrap_pyomo.tables.cells.units import TIME_UNITS, factor_of, period_of
from rrap_pyomo.tables.layouts.headers import NOTE_HEADERS
from rrap_pyomo.tables.ledger.entry import Entry
from rrap_pyomo.tables.ledger.ignored import ignored_inputs
from rrap_pyomo.tables.ledger.own_columns import uses_of_columns
from rrap_pyomo.tables.ledger.resemblance import judged
from rrap_pyomo.tables.names import bare
from rrap_pyomo.tables.rows import Tables, quoted
from rrap_pyomo.tables.schema import SETTINGS, TABLES

if TYPE_CHECKING:
    import pandas as pd

_MOST_IN_NOTICE = 10
_FIELDS = ("table", "place", "text", "read_as", "unit", "cells", "remark")


class Reading:
    """What each header was read as and in which unit, and all that the problem does not use."""

    def __init__(self, tables: Tables, system: System) -> None:
        self._tables, self._system = tables, system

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
        kind = kind_of(known)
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
            what = entry.read_as + f" ({entry.unit})" * bool(entry.unit) if entry.read_as else "not used"
            count = f", {entry.cells:,} cell{'s' * (entry.cells > 1)}" * bool(entry.cells)
            lines.append(f"  {quoted(entry.text)}{where and f' at {where}'}: {what}{count}. {entry.remark}".rstrip())
        return "\n".join(lines)

    @cached_property
    def _uses(self) -> dict[str, str]:
        return uses_of_columns(self._tables, self._system)

    @cached_property
    def _of_source(self) -> list[Entry]:
        """The source's entries, with the use of the user's own columns filled in."""
        return [self._own(entry) if entry.own_key else entry for entry in self._tables["settings"].ledger]

    def _own(self, entry: Entry) -> Entry:
        name = bare(entry.own_key)
        if entry.table == "scenarios":
            return replace(entry, remark="A note.") if name in NOTE_HEADERS else replace(entry, read_as="a change")
        if use := self._uses.get(name):
            is_renamed = use.startswith("the resource ") and bare(use.removeprefix("the resource ")) != bare(entry.text)
            return replace(entry, read_as=use, brief=f"{quoted(entry.text)} as {use}" * is_renamed)
        cells = [row[entry.own_key] for row in self._tables.get(entry.table, ()) if entry.own_key in row]
        return judged(entry, cells)

    @cached_property
    def _entries(self) -> list[Entry]:
        entries = [*self._of_source, *ignored_inputs(self._tables, self._system, self._uses)]
        order = {name: position for position, name in enumerate(TABLES)}
        return sorted(entries, key=lambda entry: order.get(entry.table, len(order)))

    def _doubts(self) -> Iterator[str]:
        """The warnings that need the whole problem."""
        yield from (f"{entry.place}: {entry.warning}" for entry in self._of_source if entry.own_key and entry.warning)
        mission_time = self._tables["settings"].get("mission_time")
        for entry in self._of_source:
            is_chance = entry.table in ("components", "parts") and entry.read_as in ("reliability", "unreliability")
            period = period_of(entry.unit) if is_chance and mission_time else None
            if period and not math.isclose(period, mission_time, rel_tol=1e-3):
                yield (
                    f"{entry.place}: {quoted(entry.text)} is for {period:,.6g} hours, but it is read as it stands, for "
                    f"the mission of {mission_time:,.6g}. Give it for the mission, or give failure_rate instead."
                )
        if "r" not in self._system.formula_names:
            for entry in self._of_source:
                if entry.read_as == "reliability_max" and self._has_range(entry.table):
                    yield (
                        f"{entry.place}: no resource depends on the unit reliability, so the top of its range costs "
                        "nothing. Use r in a formula of the limits table, or give one reliability."
                    )

    def _has_range(self, table: str) -> bool:
        return any(row.get("reliability_min", 0) < row.get("reliability_max", 0) for row in self._tables[table])
