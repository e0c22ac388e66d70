"""Files that are marked as format 1 or 2. They keep their meaning, and no other module knows of formats.

A name that has gained a meaning since the file was written stays the user's own: it is read with a leading _.
"""

from collections.abc import Sequence

from rrap_pyomo.errors import Origin
from rrap_pyomo.tables.cells.headers import match_headers
from rrap_pyomo.tables.directions import ignore_flag, rename_flag, set_flag
from rrap_pyomo.tables.files.grids import Grid
from rrap_pyomo.tables.names import bare, fold
from rrap_pyomo.tables.rows import Faults, RawTable, Row, Tables, part_headers
from rrap_pyomo.tables.schema import FORMAT, MAY_STAND_BESIDE_PARTS, OF_PARTS, SETTINGS, TABLES, table_named

# The columns of each table, by the format that brought them.
_OF_A_UNIT = {
    1: "component reliability unreliability failure_rate mtbf life shape scale reliability_min reliability_max "
    "dormant_rate mttr min_units max_units",
    2: "availability unavailability fail_to_start common_cause age capacity yearly_cost lambda_du lambda_dd lambda_s "
    "test_cost common_cause_detected",
}
_COLUMNS = {
    "components": {1: f"subsystem {_OF_A_UNIT[1]}", 2: f"installed {_OF_A_UNIT[2]}"},
    "parts": {1: f"stock {_OF_A_UNIT[1]}", 2: _OF_A_UNIT[2]},
    "limits": {1: "resource limit formula unit", 2: "sunk"},
    "subsystems": {
        1: "subsystem required min_units max_units mixing strategy switch switch_model common_cause from to one_way",
        2: "crews common_cause_detected voting test_interval",
    },
    "scenarios": {1: "scenario target mission_time", 2: "probability rate_factor demand strategy mixing"},
    "design": {
        1: "subsystem component units reliability strategy source scenario run",
        2: "active required test_interval",
    },
}
_LATER_TABLES = {1: ("demand", "targets", "gates"), 2: ("gates",)}
_LATER_SYNONYMS = ("opex", "device", "standby", "architecture", "for")
_LATER_IN_PARTS = ("ccf", "type")
_TIMED_KINDS = ("time", "times", "rate")


def upgrade_sheets(grids: Sequence[Grid], version: int, faults: Faults) -> None:
    """Give each sheet the name that it is read under today."""
    reports = {fold(grid.title) for grid in grids if grid.is_of_report}
    for grid in grids if version < FORMAT else ():
        if grid.name != grid.title or grid.is_of_report:
            continue
        if grid.title.endswith("1") and grid.title[:-1] in reports & TABLES.keys():
            grid.name = grid.title[:-1]  # a sheet of the report had taken the name, as "Targets" did
        table = table_named(grid.title)
        if table and grid.title.startswith("_"):
            cause = f"In format {version} this sheet was read, and today a name that starts with _ is a note."
            fix = f"Choose with {rename_flag(grid.title, table.name)} or {ignore_flag(grid.title)}."
            faults.stop(cause, fix, grid.place)
        elif table and table.name in _LATER_TABLES[version]:
            grid.name, grid.other_fix = "", _to_give_it_its_meaning(version)


def upgrade_headers(raw: RawTable, version: int) -> None:
    """Give each header the name that it is read under today. A header that the user has renamed stays so."""
    if version >= FORMAT:
        return
    matched = match_headers(TABLES[raw.name], raw.headers)
    known = {name for since, names in _COLUMNS.get(raw.name, {}).items() if since <= version for name in names.split()}
    for position, (header, (column, _)) in enumerate(zip(list(raw.headers), matched, strict=True)):
        if position in raw.directed:
            continue
        if version == 1 and _is_a_least_number(raw, header):
            raw.read_header_as(position, "min_units")
        elif known and _has_gained_a_meaning(raw.name, header, column.name if column else "", known):
            raw.read_header_as(position, f"_{header}")
            raw.other_fixes[position] = _to_give_it_its_meaning(version)
        elif column and header == column.name and column.kind in _TIMED_KINDS:
            raw.in_hours.add(position)  # as earlier releases saved it
    if raw.name == "settings":
        _upgrade_settings(raw, version)


def _is_a_least_number(raw: RawTable, header: str) -> bool:
    """Whether the header is "installed" and was read as min_units, as it was in format 1 if there was no such
    column.
    """
    table = TABLES[raw.name]
    has_better = any(column and column.name == "min_units" for column in map(table.column, raw.headers))
    return bare(header) == "installed" and "min_units" in table.by_name and not has_better


def _has_gained_a_meaning(table: str, header: str, column: str, known: set[str]) -> bool:
    if table in OF_PARTS and bare(header) in _LATER_IN_PARTS:
        return True
    of_subsystems = match_headers(TABLES["subsystems"], [header])[0][0]
    if table == "components" and of_subsystems and of_subsystems.name in (*MAY_STAND_BESIDE_PARTS, "parent"):
        return True
    return bool(column) and (column not in known or bare(header) in _LATER_SYNONYMS)


def _to_give_it_its_meaning(version: int) -> str:
    return (
        f"The file is marked as format {version}, in which this name had no meaning. "
        f"To give it today's, add {set_flag('format', str(FORMAT))}."
    )


def _upgrade_settings(raw: RawTable, version: int) -> None:
    for index, row in enumerate(raw.rows):
        name = str(row.cells[0])
        if version == 1 and bare(name) == "installed":
            raw.rows[index] = row._replace(cells=["min_units", *row.cells[1:]])
        elif name in SETTINGS.by_name:
            raw.in_hours.add(index)


def upgrade_values(tables: Tables, version: int) -> None:
    """Change the values whose meaning has changed, so that they say today what they said then."""
    settings = tables["settings"]
    if version == 2 and settings.lacks("measure") and {"availability", "unavailability"} & {*part_headers(tables)}:
        settings["measure"] = "availability"
    if version < FORMAT:
        _empty_mixing(tables)


def _empty_mixing(tables: Tables) -> None:
    """`mixing` = true had no effect with standby, crews, a common cause or a vote, which is what empty means today."""
    settings = tables["settings"]
    if settings.get("mixing") is not False:
        for values in (settings, *tables.get("subsystems", ()), *tables.get("scenarios", ())):
            if values.get("mixing"):
                del values["mixing"]
        return
    # Here true undoes the setting, so it stays, and the subsystems that could not mix say false for themselves.
    if not any(row.get("mixing") for row in (*tables.get("subsystems", ()), *tables.get("scenarios", ()))):
        return
    rows = {fold(row["subsystem"]): row for row in tables.setdefault("subsystems", [])}
    for name in dict.fromkeys(row["subsystem"] for row in tables.get("components", ())):
        if fold(name) not in rows:
            rows[fold(name)] = Row({"subsystem": name}, Origin())
            tables["subsystems"].append(rows[fold(name)])
        values = {**settings, **rows[fold(name)]}
        is_standby = values.get("strategy", "active") != "active"
        if is_standby or values.get("crews") or values.get("common_cause") or values.get("measure") == "pfd":
            rows[fold(name)]["mixing"] = False
