"""The verdict on each column, line and sheet that the reader left over: it has a use, is harmless, or stops the run."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from rrap_pyomo.errors import Fault
from rrap_pyomo.tables.building.kinds import columns_of_kinds
from rrap_pyomo.tables.building.resources import (
    LIFE_CYCLE_COST,
    charged_position,
    decisions_of_own_models,
    derived_resources,
    find_name,
    names_in_formulas,
)
from rrap_pyomo.tables.building.subsystems import named_in_rules, subsystems_with_own_model
from rrap_pyomo.tables.cells.headers import NOTE_HEADERS
from rrap_pyomo.tables.cells.units import is_unit
from rrap_pyomo.tables.directions import Directions, ignore_flag, rename_flag
from rrap_pyomo.tables.entry import Entry
from rrap_pyomo.tables.files.grids import Line, filled, letter
from rrap_pyomo.tables.ledger import harmless
from rrap_pyomo.tables.ledger.advice import advice_on_column, is_one_of_our_names, sets_something, table_meant_by
from rrap_pyomo.tables.ledger.computed import agrees_with_other_columns
from rrap_pyomo.tables.names import bare, formula_name, is_identifier, is_note
from rrap_pyomo.tables.rows import Tables, headers_of, part_headers, quoted
from rrap_pyomo.tables.schema import TABLES

_OF_PARTS = ("components", "parts")
_HOLD_RESULTS = ("design", "published")  # reports add columns of their own to these


def judged_entries(tables: Tables) -> list[Entry]:
    """The entries of the source, with a verdict on each leftover."""
    judge = _LeftoverJudge(tables)
    verdicts = {"column": judge.column, "line": judge.line, "sheet": judge.sheet}
    return [verdicts[entry.leftover](entry) if entry.leftover else entry for entry in tables["settings"].ledger]


def uses_of_columns(tables: Tables) -> dict[str, str]:
    """What a resource, formula, rule or scenario draws on each column of components or parts for, by its header."""
    settings, limits = tables["settings"], tables.get("limits", ())
    headers = sorted((header for header in part_headers(tables) if header != "subsystem"), key=is_note)
    uses = dict.fromkeys(named_in_rules(tables, headers), "a value that rules select by")
    in_formulas = names_in_formulas(tables)
    uses |= {header: "a parameter of formulas" for header in headers if formula_name(header) in in_formulas}
    what_ifs = [*settings.what_ifs, *headers_of(tables.get("scenarios", ()))]
    resources = [row["resource"] for row in limits if "formula" not in row]
    resources += [header for header in what_ifs if header not in TABLES["scenarios"].by_name]
    with_formula = [row["resource"] for row in limits if "formula" in row]
    if "minimize" in settings:
        minimised = "cost" if LIFE_CYCLE_COST in derived_resources(tables, headers) else settings["minimize"]
        if find_name(minimised, [*resources, *with_formula], headers) is None:
            resources.append(minimised)
    for name in resources:
        if bare(name) not in NOTE_HEADERS and (position := find_name(name, headers)) is not None:
            uses[headers[position]] = f"the resource {name}"
    limited = [*resources, *with_formula]
    for header in headers:
        if (position := charged_position(header, limited, headers)) is not None:
            uses[header] = f"a fixed charge of {limited[position]}"
    # Components and parts may spell one column differently.
    by_name = {(is_note(header), bare(header)): use for header, use in uses.items()}
    return {header: by_name[key] for header in headers if (key := (is_note(header), bare(header))) in by_name}


class _LeftoverJudge:
    def __init__(self, tables: Tables) -> None:
        self.tables, self.uses = tables, uses_of_columns(tables)
        self.directions = Directions(tables["settings"].get("ignore", ()))
        self.counts_all_money = LIFE_CYCLE_COST in derived_resources(tables, part_headers(tables))
        self.modelled = subsystems_with_own_model(tables)

    def column(self, entry: Entry) -> Entry:
        if use := self._use_of(entry):
            is_renamed = use.startswith("the resource ") and bare(use.removeprefix("the resource ")) != bare(entry.text)
            return replace(entry, read_as=use, brief=f"{quoted(entry.text)} as {use}" if is_renamed else "")
        if (is_note(entry.key) and not entry.other_fix) or self.directions.ignores(entry.text):
            return replace(entry, remark="It is ignored.", is_ignored=not is_note(entry.text))
        if entry.table in _HOLD_RESULTS:
            return replace(entry, remark="A note.")
        header = entry.key.lstrip("_")
        cells = list(dict.fromkeys(entry.values))
        label = f"The column {quoted(entry.text)}" if header else "This has no header. It"
        if any(map(harmless.holds_a_number, cells)):
            if harmless.identifies(header, entry.values) or self._names_its_rows(entry.table, header):
                return replace(entry, remark="It only identifies or dates its rows.")
            if remark := self._why_numbers_are_harmless(entry, header):
                return replace(entry, remark=remark, brief=f"{quoted(entry.text)} in {entry.table}")
            return self._stopped(entry, f"{label} holds numbers that nothing uses.", cells)
        if value := next(filter(harmless.is_one_of_our_values, cells), None):
            return self._stopped(entry, f"{label} says {quoted(value)}, and nothing uses it.", cells)
        if harmless.may_switch_rows_off(cells) and not is_identifier(header):
            cause = (
                f"{label} says {quoted(cells[0])}, which may switch rows or features on and off, and nothing uses it."
            )
            return self._stopped(entry, cause, cells, "Delete or strike out the rows that it switches off.")
        if all(type(cell) is str and is_unit(cell) for cell in cells) and not header:
            return self._stopped(entry, "This looks like a unit, and nothing uses it.", cells)
        if header and not entry.other_fix and is_one_of_our_names(entry.table, header):
            return self._stopped(entry, f"{label} is not a column of {entry.table}.", cells)
        return replace(entry, remark="A note.")

    def _use_of(self, entry: Entry) -> str:
        if entry.table == "scenarios" and entry.key:
            is_change = find_name(entry.key, self.uses) is not None or not is_note(entry.key)
            return "a change" if is_change and bare(entry.key) not in NOTE_HEADERS else ""
        if entry.table == "design" and entry.key and formula_name(entry.key) in decisions_of_own_models(self.tables):
            return "a decision of your model"
        if entry.table in _OF_PARTS and entry.key in self.uses:
            return self.uses[entry.key]
        if entry.table in (*_OF_PARTS, "subsystems") and entry.key and not is_note(entry.key):
            if entry.key in columns_of_kinds():
                return entry.key
            if self.modelled and self._is_only_for_own_models(entry):
                return "an input of your model"
        return ""

    def _is_only_for_own_models(self, entry: Entry) -> bool:
        if entry.table == "subsystems":
            return False
        rows = self.tables["components"]
        listed = {row["component"] for row in self.tables.get("parts", ()) if entry.key in row}
        holders = {row["subsystem"] for row in rows if entry.key in row or row.get("component") in listed}
        return bool(holders) and holders <= self.modelled

    def _names_its_rows(self, table: str, header: str) -> bool:
        """Whether the header is a further synonym of a name, as "Item" is beside "Part"."""
        column = TABLES[table].column(header)
        return column is not None and column.kind == "name" and bare(header) != "level"

    def _why_numbers_are_harmless(self, entry: Entry, header: str) -> str:
        if entry.table not in _OF_PARTS or not header:
            return ""
        if agrees_with_other_columns(self.tables, entry.table, entry.key):
            return "It agrees with the columns from which it follows."
        is_misplaced = not entry.other_fix and is_one_of_our_names(entry.table, header)
        if is_misplaced or (self.counts_all_money and harmless.is_money(header, entry.unit)):
            return ""
        return "No limit, formula or rule names it." if harmless.is_plain_amount(header, entry.unit) else ""

    def _stopped(self, entry: Entry, cause: str, cells: Sequence[Any], advice: str = "") -> Entry:
        if entry.key:
            advice = entry.other_fix or advice or advice_on_column(entry.table, entry.text, cells)
            fix = f"{advice} If it is a note, add {ignore_flag(entry.text)}."
        else:
            fix = "Move it under its header, or delete it."
        return replace(entry, remark=cause, stop=Fault(cause, fix, entry.place))

    def line(self, entry: Entry) -> Entry:
        """A title, a note or a stray number above or below a table, or headers with nothing under them."""
        line = [part for cell in entry.values for part in harmless.as_statement(cell)]
        label = line[0] if type(line[0]) is str and not harmless.holds_a_number(line[0]) else ""
        if label and (is_note(label) or self.directions.ignores(label)):
            return replace(entry, remark="It is ignored.", is_ignored=not is_note(label))
        is_empty_headers = not entry.cells
        looks_meant = _first_input(line) is not None if is_empty_headers else _looks_meant(line)
        if not looks_meant or entry.table in _HOLD_RESULTS:
            return replace(entry, remark=entry.remark or "A note.")
        if is_empty_headers:
            cause = f"{quoted(entry.text)} is read as headers, with nothing under them."
            return replace(entry, stop=Fault(cause, "Give a name and a value a row, under a header.", entry.place))
        cause = f"{quoted(entry.text)} stands outside the table, where nothing uses it."
        fix = "Move it into its table, " + (f"or add {ignore_flag(label)}." if label else "or delete it.")
        return replace(entry, remark="Outside the table.", stop=Fault(cause, fix, entry.place))

    def sheet(self, entry: Entry) -> Entry:
        lines: Sequence[Line] = entry.values
        meant = table_meant_by(entry.text, lines)
        address = _first_input_of_sheet(lines, harmless.is_cover(entry.text))
        if not address and (not meant or harmless.is_cover(entry.text)):
            return replace(entry, remark="A sheet of notes.")
        why = f"it looks like the {meant} table" if meant else f"cell {address} looks like an input"
        cause = f"The sheet {quoted(entry.text)} is not read, though {why}."
        if (meant in self.tables and meant != "settings") or (meant == "settings" and self._has_settings_sheet):
            advice = f"Move its rows to the {meant} table."
        else:
            advice = (
                f"If it is that table, add {rename_flag(entry.text, meant)}."
                if meant
                else "Move inputs to their tables."
            )
        fix = f"{entry.other_fix or advice} If it is a note, add {ignore_flag(entry.text)}."
        return replace(entry, remark="Its name is not that of a table.", stop=Fault(cause, fix, entry.place))

    @property
    def _has_settings_sheet(self) -> bool:
        return any(entry.table == "settings" for entry in self.tables["settings"].ledger)


def _first_input(line: Sequence[Any]) -> int | None:
    """The position of the first cell that looks like an input, unless the text before it calls it an identifier."""
    label = ""
    for position, cell in enumerate(line):
        if harmless.holds_a_number(cell) or harmless.is_one_of_our_values(cell):
            if not is_identifier(label):
                return position
        elif type(cell) is str:
            label = cell
    return None


def _looks_meant(line: Sequence[Any]) -> bool:
    return _first_input(line) is not None or sets_something(line)


def _first_input_of_sheet(lines: Sequence[Line], is_cover: bool) -> str:
    """The address of the first cell that looks like an input, or "". A cover may hold any number but a setting."""
    headers: dict[int, str] = {}
    for number, cells in lines:
        line = [part for cell in filled(cells) for part in harmless.as_statement(cell)]
        if sets_something(line):
            return f"{letter(cells.index(filled(cells)[0]))}{number}"
        if is_cover:
            continue
        label = ""
        for position, cell in enumerate(cells):
            *named, value = harmless.as_statement(cell)
            if harmless.holds_a_number(value) or harmless.is_one_of_our_values(value):
                header = headers.get(position, "")
                is_serial = bool(re.fullmatch(r"no|nr|#|item", bare(header)))
                if not is_serial and not any(map(is_identifier, named or [label, header])):
                    return f"{letter(position)}{number}"
            elif type(cell) is str:
                label = cell
                if len(filled(cells)) > 1:
                    headers.setdefault(position, cell)
    return ""
