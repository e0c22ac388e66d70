"""Headers whose meaning depends on the other columns or on their own cells, such as "β" or "Duty"."""

import re
from collections.abc import Sequence

from rrap_pyomo.tables.cells.headers import LIFE_COLUMNS, column_names, never_both
from rrap_pyomo.tables.cells.phrases import described
from rrap_pyomo.tables.cells.values import as_text, is_number, means_nothing
from rrap_pyomo.tables.directions import ignore_flag, rename_flag
from rrap_pyomo.tables.entry import EACH_ROW, Entry
from rrap_pyomo.tables.names import bare, is_note, near_miss, split_unit
from rrap_pyomo.tables.rows import Faults, RawTable, quoted
from rrap_pyomo.tables.schema import OF_PARTS, TABLES

_EVERYDAY_NAMES = ("duty", "availability", "unavailability", "capacity", "age", "shape", "scale")
_WEAK_SUBSYSTEMS = ("link", "station")
_NAMES_A_FILE = re.compile(r"https?:|www\.|.*\.(?:pdf|html?|docx?|xlsx?)$", re.I)
_NAMES_ALTERNATIVES = ("choice", "designchoice", "option", "alternative", "level")


def read_plain_english(raws: Sequence[RawTable], faults: Faults) -> None:
    """Give such headers the names under which they are read, in place."""
    of_parts = [raw for raw in raws if raw.name in OF_PARTS]
    if any("lambda_du" in column_names(raw) for raw in of_parts):
        for raw in raws:
            _find_safety_columns(raw)
    for raw in of_parts:
        _find_everyday_words(raw)
        _find_repeats_in_other_units(raw)
        _stop_at_weak_subsystems(raw, faults)
    _find_lives(of_parts)
    for raw in of_parts:
        if raw.name == "components" and _one_subsystem_a_row(raw):
            remark = "There is no column of subsystems, so each row is one."
            faults.enter(Entry(raw.name, raw.place, EACH_ROW, "subsystem", "", 0, remark, "each row as a subsystem"))


def _names(raw: RawTable) -> list[str]:
    """The bare name of each header, or "" for a note."""
    return ["" if is_note(header) else bare(header) for header in raw.headers]


def _read_as(raw: RawTable, position: int, name: str, unit: str = "") -> None:
    raw.read_header_as(position, f"{name} ({unit})" if unit else name)


def _stop_at_weak_subsystems(raw: RawTable, faults: Faults) -> None:
    """A column "Link" may hold addresses of datasheets, and "Station" may be the site and not the subsystem."""
    columns = column_names(raw)
    for position, name in enumerate(_names(raw)):
        if name not in _WEAK_SUBSYSTEMS or "subsystem" not in columns:
            continue
        weak, chosen, place = raw.headers[position], raw.headers[columns.index("subsystem")], raw.header_place(position)
        names_files = any(_NAMES_A_FILE.match(str(row.cells[position])) for row in raw.rows[:50])
        if names_files and weak == chosen:
            cause = f"{quoted(weak)} would be the subsystem, but it names files."
            faults.stop(cause, f"Add {ignore_flag(weak)}.", place)
        elif not names_files and weak != chosen and not bare(chosen).startswith(("subsystem", "stage", "block")):
            fix = f"Say which with {rename_flag(chosen, 'subsystem')} or {rename_flag(weak, 'subsystem')}."
            faults.stop(f"Either {quoted(weak)} or {quoted(chosen)} could name the subsystems.", fix, place)


def _find_repeats_in_other_units(raw: RawTable) -> None:
    """After "MTBF (h)", a column "MTBF (years)" is left to the ledger, which passes it if the two agree."""
    first: dict[str, int] = {}
    for position, name in enumerate(column_names(raw)):
        earlier = first.setdefault(name, position)
        if name in (*LIFE_COLUMNS, "mttr") and earlier != position and not never_both(raw, earlier, position):
            header, other = raw.headers[position], raw.typed_header(earlier)
            if split_unit(header)[1] != split_unit(other)[1]:
                raw.read_header_as(position, f"_{header}")
                raw.other_fixes[position] = f"It disagrees with {quoted(other)}, which is read. Correct one of them."


def _find_lives(raws: Sequence[RawTable]) -> None:
    """Read a header such as "Probability of failure" as our column, if some rows would otherwise lack that input."""
    tables = [(raw, column_names(raw)) for raw in raws]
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


def _are_numbers(raw: RawTable, position: int) -> bool:
    return all(is_number(cell) or means_nothing(cell) for cell in raw.cells_of(position))


def _find_safety_columns(raw: RawTable) -> None:
    """In a safety function, β can only be the common cause, and a type of A or B only that of the device."""
    columns = column_names(raw)
    for position, name in enumerate(_names(raw)):
        if name in ("β", "beta") and "common_cause" in TABLES[raw.name].by_name and "common_cause" not in columns:
            _read_as(raw, position, "common_cause", split_unit(raw.headers[position])[1])
        is_type = name == "type" and "device_type" in TABLES[raw.name].by_name and "device_type" not in columns
        if is_type and all(means_nothing(cell) or cell in ("A", "B", "a", "b") for cell in raw.cells_of(position)):
            _read_as(raw, position, "device_type")


def _find_everyday_words(raw: RawTable) -> None:
    """A column "Duty" over "cooling water", or "Availability" over "in stock", is text and not ours."""
    for position, column in enumerate(column_names(raw)):
        if column in _EVERYDAY_NAMES and position not in raw.directed:
            cells = [cell for cell in raw.cells_of(position) if not means_nothing(cell)]
            if cells and all(type(cell) is str and not re.search(r"\d", cell) for cell in cells):
                raw.read_header_as(position, f"_{raw.headers[position]}")
                raw.other_fixes[position] = f"As {column}, it must hold numbers."


def _one_subsystem_a_row(raw: RawTable) -> bool:
    """Make each row a subsystem, in a table that has lives but no column that could group its rows."""
    columns, names = column_names(raw), _names(raw)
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
