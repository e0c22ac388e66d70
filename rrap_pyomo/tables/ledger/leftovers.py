"""The verdict on each column, line and sheet that the reader left over: it has a use, is harmless, or stops the run."""

from collections.abc import Mapping, Sequence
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
from rrap_pyomo.tables.cells.units import TIME_UNITS, factor_of, is_unit
from rrap_pyomo.tables.directions import Directions, ignore_flag, rename_flag
from rrap_pyomo.tables.entry import Entry
from rrap_pyomo.tables.files.grids import Line, filled, letter
from rrap_pyomo.tables.ledger import harmless
from rrap_pyomo.tables.ledger.advice import advice_on_column, is_one_of_our_names, sets_something, table_meant_by
from rrap_pyomo.tables.ledger.computed import agrees_with_other_columns
from rrap_pyomo.tables.names import bare, formula_name, is_identifier, is_note, split_unit
from rrap_pyomo.tables.rows import Tables, part_headers, quoted, what_if_headers
from rrap_pyomo.tables.schema import OF_PARTS, SETTINGS, TABLES

_OF_A_DEMAND = ("capacity", "demand", "level")
_HOLD_RESULTS = ("design", "published")  # reports add columns of their own to these


def judged_entries(tables: Tables) -> list[Entry]:
    """The entries of the source, with a verdict on each leftover."""
    judge = _LeftoverJudge(tables)
    verdicts = {"column": judge.column, "line": judge.line, "sheet": judge.sheet}
    return [verdicts[entry.leftover](entry) if entry.leftover else entry for entry in tables["settings"].ledger]


def uses_of_columns(tables: Tables) -> dict[str, str]:
    """For each column of components or parts that a resource, formula, rule or scenario uses, a phrase that says
    how.
    """
    settings, limits = tables["settings"], tables.get("limits", ())
    headers = sorted((header for header in part_headers(tables) if header != "subsystem"), key=is_note)
    uses = dict.fromkeys(named_in_rules(tables, headers), "a value that rules select by")
    in_formulas = names_in_formulas(tables)
    uses |= {header: "a parameter of formulas" for header in headers if formula_name(header) in in_formulas}
    what_ifs = what_if_headers(tables)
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
    """Gives a verdict on what the reader left over. Each public method takes an entry and returns it with its
    verdict.
    """

    def __init__(self, tables: Tables) -> None:
        self.tables, self.uses = tables, uses_of_columns(tables)
        self.directions = Directions(tables["settings"].get("ignore", ()))
        self.counts_all_money = LIFE_CYCLE_COST in derived_resources(tables, part_headers(tables))
        units, has_demand = tables["settings"].units, "demand" in (*tables, *tables["settings"])
        self.units_of_demand = {unit for (_, name), unit in units.items() if has_demand and name in _OF_A_DEMAND}
        self.modelled = subsystems_with_own_model(tables)

    def column(self, entry: Entry) -> Entry:
        if use := self._use_of(entry):
            is_renamed = use.startswith("the resource ") and bare(use.removeprefix("the resource ")) != bare(entry.text)
            return replace(entry, read_as=use, brief=f"{quoted(entry.text)} as {use}" if is_renamed else "")
        if (is_note(entry.key) and not entry.other_fix) or self.directions.ignores(entry.text):
            return replace(entry, remark="It is ignored.", is_ignored=not is_note(entry.text))
        if entry.table in _HOLD_RESULTS:
            return replace(entry, remark="A note.")
        header, cells = entry.key.lstrip("_"), list(dict.fromkeys(entry.values))
        if value := harmless.our_value_among(cells):
            return self._stopped(entry, f"says {quoted(value)}, and nothing uses it", cells)
        return self._numbers(entry, header, cells) if harmless.are_numbers(cells) else self._text(entry, header, cells)

    def _numbers(self, entry: Entry, header: str, cells: Sequence[Any]) -> Entry:
        # Beside a limit or a setting, a bare number under "Notes" is likelier one that slipped out of its column.
        has_slipped = entry.table not in OF_PARTS and bare(header).startswith(("note", "comment", "remark"))
        if (harmless.identifies(header, entry.values) and not has_slipped) or self._names_its_rows(entry.table, header):
            return replace(entry, remark="It only identifies or dates its rows.")
        if remark := self._why_numbers_are_harmless(entry, header):
            return replace(entry, remark=remark, brief=f"{quoted(entry.text)} in {entry.table}")
        return self._stopped(entry, "holds numbers that nothing uses", cells)

    def _text(self, entry: Entry, header: str, cells: Sequence[Any]) -> Entry:
        if harmless.may_switch_rows_off(cells) and not is_identifier(header):
            what = f"says {quoted(cells[0])}, which may switch rows or features on and off, and nothing uses it"
            return self._stopped(entry, what, cells, "Delete or strike out the rows that it switches off.")
        if all(type(cell) is str and _is_unit_of_time(cell) for cell in cells) and not is_identifier(header):
            return self._stopped(entry, "holds a unit that nothing uses", cells, "Put it in the header that it is for.")
        if header and not entry.other_fix and is_one_of_our_names(entry.table, header):
            return self._stopped(entry, f"is not one of those of {entry.table}", cells)
        return replace(entry, remark="A note.")

    def _use_of(self, entry: Entry) -> str:
        """What the problem uses a column of the user's own for, or ""."""
        if entry.table == "scenarios" and entry.key:
            is_change = find_name(entry.key, self.uses) is not None or not is_note(entry.key)
            return "a change" if is_change and bare(entry.key) not in NOTE_HEADERS else ""
        if entry.table == "design" and entry.key and formula_name(entry.key) in decisions_of_own_models(self.tables):
            return "a decision of your model"
        if entry.table in OF_PARTS and entry.key in self.uses:
            return self.uses[entry.key]
        if entry.table in (*OF_PARTS, "subsystems") and entry.key and not is_note(entry.key):
            if entry.key in columns_of_kinds():
                return entry.key
            if self.modelled and self._is_only_for_own_models(entry):
                return "an input of your model"
        return ""

    def _is_only_for_own_models(self, entry: Entry) -> bool:
        """Whether every row that fills the column belongs to a subsystem with a model of the user's own."""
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
        """The remark for the ledger, or "" if they are not harmless."""
        if entry.table not in (*OF_PARTS, "subsystems") or not header:
            return ""
        if agrees_with_other_columns(self.tables, entry.table, entry.key):
            return "It agrees with the columns from which it follows."
        is_misplaced = not entry.other_fix and is_one_of_our_names(entry.table, header)
        may_be_a_capacity = bool(entry.unit) and entry.unit in self.units_of_demand
        is_money = harmless.is_money(header, entry.unit)
        # On a subsystem, money or a resource may be a charge or a limit of its own.
        may_be_a_limit = entry.table == "subsystems" and (is_money or self._is_like_a_resource(header, entry.unit))
        if is_misplaced or may_be_a_capacity or may_be_a_limit or (is_money and self.counts_all_money):
            return ""
        return "No limit, formula or rule names it." if harmless.is_plain_amount(header, entry.unit) else ""

    def _is_like_a_resource(self, header: str, unit: str) -> bool:
        has_its_name = any(find_name(word, self.uses) is not None for word in harmless.words_of(header).split())
        return has_its_name or (bool(unit) and unit in (split_unit(key)[1] for key in self.uses))

    def _stopped(self, entry: Entry, what: str, cells: Sequence[Any], advice: str = "") -> Entry:
        if entry.key:
            advice = entry.other_fix or advice or advice_on_column(self.tables, entry.table, entry.text, cells)
            cause = f"The column {quoted(entry.text)} {what}."
            fix = f"{advice} If it is a note, add {ignore_flag(entry.text)}."
        else:
            cause, fix = f"This has no header, and {what}.", "Move it under its header, or delete it."
        return replace(entry, remark=cause, stop=Fault(cause, fix, entry.place))

    def line(self, entry: Entry) -> Entry:
        """Judge a line outside a table, such as a title, or a line of headers with nothing under them."""
        line = _parts_of(entry.values)
        label = line[0] if type(line[0]) is str and not harmless.is_plain_number(line[0]) else ""
        if label and (is_note(label) or self.directions.ignores(label)):
            return replace(entry, remark="It is ignored.", is_ignored=not is_note(label))
        is_empty_headers = not entry.cells
        if is_empty_headers:
            looks_meant = any(map(harmless.is_plain_number, line))
        else:
            looks_meant = _first_input(entry.values) is not None or sets_something(line)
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
        if not address and not meant:
            return replace(entry, remark="A sheet of notes.")
        why = f"it looks like the {meant} table" if meant else f"cell {address} looks like an input"
        cause = f"The sheet {quoted(entry.text)} is not read, though {why}."
        if not meant:
            advice = "Move inputs to their tables."
        elif any(each.table == meant for each in self.tables["settings"].ledger):
            advice = f"Move its rows to the {meant} table."
        else:
            advice = f"If it is that table, add {rename_flag(entry.text, meant)}."
        fix = f"{entry.other_fix or advice} If it is a note, add {ignore_flag(entry.text)}."
        return replace(entry, remark="Its name is not that of a table.", stop=Fault(cause, fix, entry.place))


def _is_unit_of_time(text: str) -> bool:
    return is_unit(text.strip("()[]")) and any(factor_of(kind, text.strip("()[]")) for kind in TIME_UNITS)


def _parts_of(cells: Sequence[Any]) -> list[Any]:
    """The filled cells, with a text such as "Budget: 20" split into its name and its value."""
    return [part for cell in filled(cells) for part in harmless.as_statement(cell)]


def _first_input(cells: Sequence[Any], headers: Mapping[int, str] | None = None) -> int | None:
    """The position of the first cell that looks like an input, or None.

    A number is none if the text before it, or its header in `headers`, calls it an identifier.
    """
    label = ""
    for position, cell in enumerate(cells):
        if cell is None:
            continue
        *named, value = harmless.as_statement(cell)
        label = named[0] if named else label
        if label:
            looks_like_one = harmless.holds_a_number(value) or harmless.our_value_among([value])
        else:  # a title may start with a number
            looks_like_one = harmless.is_plain_number(value) or harmless.is_one_of_our_values(value)
        if looks_like_one:
            header = (headers or {}).get(position, "")
            is_named_an_identifier = is_identifier(label, [value]) or is_identifier(header, [value])
            if not (is_named_an_identifier or _numbers_its_line(cells, position, header)):
                return position
        elif type(cell) is str:
            label = cell
    return None


def _numbers_its_line(cells: Sequence[Any], position: int, header: str) -> bool:
    """Whether the cell is the 1 of "1 | Prices are those of May"."""
    first, *others = filled(cells)
    is_first = first is cells[position] and str(first).rstrip(".").isdigit()
    is_before_prose = bool(others) and type(others[0]) is str and " " in others[0] and not SETTINGS.column(others[0])
    return is_first and (is_before_prose or harmless.counts_rows(header))


def _first_input_of_sheet(lines: Sequence[Line], is_cover: bool) -> str:
    """The address of the first cell that looks like an input, or "". A cover may hold any number but a setting."""
    headers: dict[int, str] = {}
    for number, cells in lines:
        if sets_something(_parts_of(cells)):
            return f"{letter(cells.index(filled(cells)[0]))}{number}"
        if not is_cover and (position := _first_input(cells, headers)) is not None:
            return f"{letter(position)}{number}"
        if len(filled(cells)) > 1:
            headers = {position: cell for position, cell in enumerate(cells) if type(cell) is str} | headers
    return ""
