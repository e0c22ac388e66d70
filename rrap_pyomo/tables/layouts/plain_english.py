"""Reading headers that are not among ours, where the table has nothing else to go by."""

import re
from collections.abc import Sequence

from rrap_pyomo.tables.cells.headers import LIFE_COLUMNS, match_headers
from rrap_pyomo.tables.cells.phrases import described
from rrap_pyomo.tables.cells.values import as_text, is_number, means_nothing
from rrap_pyomo.tables.directions import ignore_flag, rename_flag
from rrap_pyomo.tables.entry import EACH_ROW, Entry
from rrap_pyomo.tables.names import bare, is_note, near_miss, split_unit
from rrap_pyomo.tables.rows import Faults, RawTable, quoted
from rrap_pyomo.tables.schema import TABLES

_FOR_A_SUBSYSTEM = ("function", "equipment", "assembly", "module", "functionalblock", "subassembly", "equipmentname")
_FOR_A_LIMIT = re.compile(
    r"(max(imum)?)?(allowed|allowable|permitted)|atmost|allowance|ceiling|upperbound|max(imum)?value"
)
_EVERYDAY_NAMES = ("duty", "availability", "unavailability", "capacity", "age", "shape", "scale")
_WEAK_SUBSYSTEMS = ("link", "station")
_NAMES_A_FILE = re.compile(r"https?:|www\.|.*\.(?:pdf|html?|docx?|xlsx?)$", re.I)
_NAMES_ALTERNATIVES = ("choice", "designchoice", "option", "alternative", "level")


def read_plain_english(raws: Sequence[RawTable], faults: Faults) -> None:
    """What can be told only once all tables are known. `find_stronger_headers` comes first, table by table."""
    of_parts = [raw for raw in raws if raw.name in ("components", "parts")]
    if any("lambda_du" in _columns(raw) for raw in of_parts):
        for raw in raws:
            _find_safety_columns(raw)
    for raw in of_parts:
        _find_everyday_words(raw)
    _find_lives(of_parts)
    for raw in of_parts:
        if raw.name == "components" and _one_subsystem_a_row(raw):
            remark = "There is no column of subsystems, so each row is one."
            faults.enter(Entry(raw.name, raw.place, EACH_ROW, "subsystem", "", 0, remark, "each row as a subsystem"))


def _columns(raw: RawTable) -> list[str]:
    """What each header is read as, or ""."""
    return [column.name if column else "" for column, _ in match_headers(TABLES[raw.name], raw.headers)]


def _names(raw: RawTable) -> list[str]:
    """The bare name of each header, or "" for a note."""
    return ["" if is_note(header) else bare(header) for header in raw.headers]


def _read_as(raw: RawTable, position: int, name: str, unit: str = "") -> None:
    raw.read_header_as(position, f"{name} ({unit})" if unit else name)


def find_stronger_headers(raw: RawTable, faults: Faults) -> None:
    """Where the subsystem or the limit has no header, or only a weak synonym, take one that says it more clearly."""
    if raw.name == "limits":
        _find_limits(raw)
    elif raw.name in ("components", "subsystems", "design"):
        _find_subsystems(raw, faults)


def _find_limits(raw: RawTable) -> None:
    names = _names(raw)
    if any(
        column == "limit" and name not in ("value", "amount") for name, column in zip(names, _columns(raw), strict=True)
    ):
        return
    for position, name in enumerate(names):
        if _FOR_A_LIMIT.fullmatch(name) and any(map(is_number, raw.cells_of(position))):
            _read_as(raw, position, "limit", split_unit(raw.headers[position])[1])
            return


def _find_subsystems(raw: RawTable, faults: Faults) -> None:
    columns, names = _columns(raw), _names(raw)
    stronger = next((names.index(word) for word in _FOR_A_SUBSYSTEM if word in names), None)
    if "subsystem" not in columns:
        if stronger is not None and not any(near_miss(name, ["subsystem"]) for name in names):
            _read_as(raw, stronger, "subsystem")
        return
    position = columns.index("subsystem")
    weak, place = raw.headers[position], raw.header_place(position)
    if raw.name != "components" or bare(weak) not in _WEAK_SUBSYSTEMS:
        return
    are_files = any(_NAMES_A_FILE.match(str(row.cells[position])) for row in raw.rows[:50])
    if are_files and stronger is not None:
        _read_as(raw, stronger, "subsystem")
    elif are_files:
        faults.stop(f"{quoted(weak)} would be the subsystem, but it names files.", f"Add {ignore_flag(weak)}.", place)
    elif stronger is not None:
        strong = raw.headers[stronger]
        fix = f"Say which with {rename_flag(strong, 'subsystem')} or {rename_flag(weak, 'subsystem')}."
        faults.stop(f"Either {quoted(weak)} or {quoted(strong)} could name the subsystems.", fix, place)
        if "component" in columns:
            _read_as(raw, stronger, "subsystem")


def _find_lives(raws: Sequence[RawTable]) -> None:
    """Read a described column where it gives rows what they lack."""
    tables = [(raw, _columns(raw)) for raw in raws]
    for raw, columns in tables:
        found = {p: pair for p, header in enumerate(raw.headers) if not columns[p] and (pair := described(header))[0]}
        if not found or any({*others} & {*LIFE_COLUMNS} for other, others in tables if other is not raw):
            continue
        lives = [p for p, name in enumerate(columns) if name in LIFE_COLUMNS]
        bare_rows = [row for row in raw.rows if not any(is_number(row.cells[p]) for p in lives)]
        for p, (name, unit) in sorted(found.items(), key=lambda item: item[1][0] not in LIFE_COLUMNS):
            if name in LIFE_COLUMNS:
                is_lacking = any(is_number(row.cells[p]) for row in bare_rows)
            elif name == "shape":
                is_lacking = "scale" in columns
            else:
                is_lacking = bool({"mtbf", "failure_rate", "lambda_du"} & {*columns}) and _are_numbers(raw, p)
            if bare(raw.headers[p]) in ("α", "alpha"):  # which is more often a parameter of a cost formula
                is_lacking &= "life" in columns
            is_alone = name not in columns and [each for each, _ in found.values()].count(name) == 1
            if is_lacking and is_alone:
                _read_as(raw, p, name, unit)
                columns[p] = name
                if index := re.fullmatch(r"[rqλ](_?ij?)", split_unit(raw.typed_headers[p])[0], re.I):
                    _drop_index(raw, index[1])


def _are_numbers(raw: RawTable, position: int) -> bool:
    return all(is_number(cell) or means_nothing(cell) for cell in raw.cells_of(position))


def _find_safety_columns(raw: RawTable) -> None:
    """In a safety function, β can only be the common cause, and a type of A or B only that of the device."""
    columns = _columns(raw)
    for position, name in enumerate(_names(raw)):
        if name in ("β", "beta") and "common_cause" in TABLES[raw.name].by_name and "common_cause" not in columns:
            _read_as(raw, position, "common_cause", split_unit(raw.headers[position])[1])
        is_type = name == "type" and "device_type" in TABLES[raw.name].by_name and "device_type" not in columns
        if is_type and all(means_nothing(cell) or cell in ("A", "B", "a", "b") for cell in raw.cells_of(position)):
            _read_as(raw, position, "device_type")


def _find_everyday_words(raw: RawTable) -> None:
    """A column "Duty" over "cooling water", or "Availability" over "in stock", is text and not ours."""
    for position, column in enumerate(_columns(raw)):
        if column in _EVERYDAY_NAMES and position not in raw.directed:
            cells = [cell for cell in raw.cells_of(position) if not means_nothing(cell)]
            if cells and all(type(cell) is str and not re.search(r"\d", cell) for cell in cells):
                raw.read_header_as(position, f"_{raw.headers[position]}")
                raw.other_fixes[position] = f"As {column}, it must hold numbers."


def _drop_index(raw: RawTable, index: str) -> None:
    """Beside r_i, c_i is the cost."""
    for position, header in enumerate(raw.headers):
        name, unit = split_unit(header)
        if name[1:] == index and name[0].casefold() in "cwv":
            _read_as(raw, position, name[0], unit)


def _one_subsystem_a_row(raw: RawTable) -> bool:
    """Make each row a subsystem, in a table that has lives but no column that could group its rows."""
    columns, names = _columns(raw), _names(raw)
    if "subsystem" in columns or not {*columns} & {*LIFE_COLUMNS} or not raw.rows:
        return False
    if any(near_miss(name, ["subsystem"]) or name in _NAMES_ALTERNATIVES for name in names):
        return False
    first_known = next(position for position, name in enumerate(columns) if name)
    leading = {p: raw.cells_of(p) for p in range(first_known) if not is_note(raw.headers[p])}
    for cells in leading.values():
        if len({*cells} - {None}) < len(cells) and not all(type(cell) is float for cell in cells):
            return False
    named = (position for position, cells in leading.items() if not any(map(is_number, cells)))
    source = columns.index("component") if "component" in columns else next(named, None)
    for index, row in enumerate(raw.rows):
        name = as_text(index + 1) if source is None else row.cells[source]
        letters = (*row.letters, row.letters[source or 0]) if row.letters else ()
        raw.rows[index] = row._replace(cells=[*row.cells, name], letters=letters)
    raw.headers.append("subsystem")
    if raw.header_places:
        raw.header_places.append(raw.place)
    return True
