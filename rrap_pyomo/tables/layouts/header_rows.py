"""Headers of more than one line: a row of units above or under the names, or names under a heading."""

import re
from typing import Any

from rrap_pyomo.tables.cells.headers import match_headers
from rrap_pyomo.tables.cells.numbers import number_in
from rrap_pyomo.tables.cells.phrases import described
from rrap_pyomo.tables.cells.units import TIME_UNITS, factor_of, is_unit
from rrap_pyomo.tables.cells.values import is_number, means_nothing
from rrap_pyomo.tables.files.grids import Line, filled, letter
from rrap_pyomo.tables.names import bare, same_unit, split_unit
from rrap_pyomo.tables.rows import Faults, quoted
from rrap_pyomo.tables.schema import NUMERIC, TABLES

_RESOURCE = re.compile(r"(unit)?(cost|price|weight|mass|volume|power)")


def _unbracketed(cell: Any) -> Any:
    return cell.strip("()[] ") if type(cell) is str else cell


def continues_header(name: str, header: list[Any], below: list[Any]) -> bool:
    """Whether the next line holds units, or the lower half of a header of two lines."""
    if name not in ("components", "parts", "scenarios"):
        units = units_in(below)
        names_a_row = name not in ("demand", "targets") and header.index(filled(header)[0]) in units
        return bool(units) and not names_a_row and not any(map(is_number, units.values()))
    if not all(type(cell) is str and len(cell) < 30 and _may_head_a_column(cell) for cell in filled(below)):
        return False
    pairs = [(TABLES[name].column(a), a, b) for a, b in zip(header, below, strict=False) if type(a) is str]
    under_names = [lower for column, upper, lower in pairs if column and column.kind == "name" and lower != upper]
    names_a_row = any(_unbracketed(cell) not in (None, "", "-", "–", "—") for cell in under_names)
    return not names_a_row and any(lower for _, _, lower in pairs)


def _may_head_a_column(text: str) -> bool:
    """Whether the text is no number. "1/h" and "1e-6/h" start like one, but are units."""
    return number_in(text) is None or (text[:2] in ("1/", "1e", "10") and is_unit(text) and not text[-1].isdigit())


def units_in(cells: list[Any]) -> dict[int, str]:
    """The units of a line by their positions, if it holds nothing else but dashes."""
    texts = {position: text for position, text in enumerate(map(_unbracketed, cells)) if not means_nothing(text)}
    return texts if all(type(text) is str and is_unit(text) for text in texts.values()) else {}


def joined(name: str, header: list[Any], below: list[Any], place: str, faults: Faults) -> list[Any]:
    """One header from two lines. A lower cell is the unit of the upper one, or a column under a heading that spans
    several.
    """
    size = max(len(header), len(below)) + 1
    uppers, lowers = ((line + [None] * size)[:size] for line in (header, below))
    names, heading = [], None
    for position, (upper, lower) in enumerate(zip(uppers[:-1], lowers, strict=False)):
        if upper is not None or lower is None:
            spans = type(upper) is str and lower is not None and uppers[position + 1] is None and lowers[position + 1]
            heading = upper if spans else None
        whole = _under_heading(name, heading, lower) if heading else None
        if whole:
            names.append(whole)
        else:
            names.append(lower if upper is None else with_unit(upper, "" if lower == upper else lower, place, faults))
    return names


def _under_heading(name: str, heading: str, lower: str) -> str | None:
    """The header that a cell under a wide heading stands for, as "Cost" under "Per unit" does. None for a unit."""
    table = TABLES[name]
    if is_unit(_unbracketed(lower)):
        return None
    for whole in (f"{heading} {lower}", f"{lower} {heading}"):
        if table.column(whole):
            return whole
    is_header = table.column(lower) or described(lower)[0] or _RESOURCE.fullmatch(bare(lower))
    return lower if is_header and not table.column(heading) and not _RESOURCE.fullmatch(bare(heading)) else None


def with_unit(header: Any, cell: Any, place: str, faults: Faults) -> Any:
    """The header with the unit in this cell. If the header has another unit of its own, the run stops."""
    unit, own = _unbracketed(cell), split_unit(str(header))[1]
    if means_nothing(unit):
        return header
    if not own:
        return f"{header} ({unit})"
    factors = [(factor_of(kind, own), factor_of(kind, unit)) for kind in TIME_UNITS]
    if is_unit(unit) and not same_unit(own, unit) and not any(a and a == b for a, b in factors):
        is_symbol = not is_unit(own) and any(a == 1 for a, _ in factors)
        if is_symbol:
            return f"{split_unit(header)[0]} ({unit})"
        faults.stop(f"{quoted(header)} has a second unit, {quoted(unit)}.", "Keep one unit.", place)
    return header


def with_units_above(
    name: str, header: list[Any], above: Line, body: list[Line], place: str, faults: Faults
) -> tuple[list[Any], list[int]]:
    """The header with the units of the line above it, and their positions."""
    header, used = list(header), []
    for position, (text, cell) in enumerate(zip(header, above[1], strict=False)):
        if type(text) is not str or type(cell) is not str or means_nothing(unit := _unbracketed(cell)):
            continue
        column = match_headers(TABLES[name], [text])[0][0] or TABLES[name].by_name.get(described(text)[0])
        kind, at = column.item_kind if column else "amount", f"{place}, cell {letter(position)}{above[0]}"
        if kind in (*TIME_UNITS, "probability"):
            suits = factor_of(kind, unit) is not None
        else:
            suits = kind in NUMERIC - {"count"} and not is_number(unit)
        has_cells = any(position < len(cells) and cells[position] is not None for _, cells in body)
        if is_unit(unit) and suits and (not is_number(unit) or (has_cells and units_in(above[1]))):
            header[position] = with_unit(text, unit, at, faults)
            used.append(position)
        elif kind in TIME_UNITS and not suits and (unit != cell or unit.islower()) and not split_unit(text)[1]:
            faults.stop(
                f"{quoted(unit)} is not understood as a unit of {quoted(text)}.", f"Use {TIME_UNITS[kind]}.", at
            )
    return header, used
