"""Columns of the subsystems table that were typed beside the parts, as a lone sheet or CSV file must have them."""

from collections.abc import Collection, Sequence

from rrap_pyomo.tables.cells.headers import column_names
from rrap_pyomo.tables.names import Lookup, bare
from rrap_pyomo.tables.rows import Faults, RawTable, Row, Tables, quoted
from rrap_pyomo.tables.schema import MAY_STAND_BESIDE_PARTS


def split_off_subsystem_columns(raws: Sequence[RawTable], resources: Collection[str]) -> list[RawTable]:
    """Move columns such as `required` out of components, into a further subsystems table with a row for each part."""
    for raw in raws:
        if raw.name != "components":
            continue
        own = column_names(raw)
        moved = [
            position
            for position, name in enumerate(column_names(raw, "subsystems"))
            if name in MAY_STAND_BESIDE_PARTS and not own[position]
            # A lone k may as well be a number of phases or a parameter of a formula.
            if bare(raw.headers[position]) not in ("k", *resources)
        ]
        if moved and "subsystem" in own:
            kept = [position for position in range(len(own)) if position not in moved]
            split = [
                raw.with_columns("components", kept),
                raw.with_columns("subsystems", [own.index("subsystem"), *moved]),
            ]
            return [*(other for other in raws if other is not raw), *split]
    return list(raws)


def merge_subsystem_rows(tables: Tables, faults: Faults) -> None:
    """Merge the rows that were split off into one for each subsystem. They must agree with each other and with its
    own.
    """
    if not tables.get("components") or "subsystems" not in tables:
        return
    of_parts = tables["components"][0].origin.table
    rows: list[Row] = [row for row in tables["subsystems"] if row.origin.table != of_parts]
    listed, added = Lookup(row["subsystem"] for row in rows), dict[str, Row]()
    by_name = {row["subsystem"]: row for row in rows}
    for row in tables["subsystems"]:
        if row.origin.table != of_parts or (len(row) == 1 and not row.faulty):
            continue
        position = listed.find(row["subsystem"])
        first = added.setdefault(row["subsystem"], row) if position is None else [*by_name.values()][position]
        first.faulty += row.faulty
        for column, value in row.items():
            if column != "subsystem" and first.setdefault(column, value) != value:
                cause = f"{column} holds for a whole subsystem, but {quoted(row['subsystem'])} has two values of it."
                faults.add(cause, "Give all its rows the same.", row.origin.at(column))
    tables["subsystems"] = [*rows, *added.values()]
